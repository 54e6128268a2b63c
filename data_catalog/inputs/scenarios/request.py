"""Describes an uncertain series, as a grid or a shop asks for its scenarios."""

from dataclasses import dataclass
from typing import Literal

from ...study.scenarios import Uncertain

KW_PER_UNIT = {"kW": 1.0, "MW": 1000.0}


@dataclass(frozen=True)
class UncertainSeries:
    """One plant's output, one demand, or one price.

    ``name`` is its column in ``scenarios.file``, and that column may be absent if the series is
    ``optional``. ``origin`` names its history and forecast, and ``key`` is where the study gives
    them, such as ``plant[0]``. A history is scaled to ``capacity``, or so that it averages
    ``mean_output`` over the days fitted; both are in ``unit``.
    """

    name: str
    key: str
    unit: Literal["kW", "MW", "/kWh"]
    origin: Uncertain | None = None
    capacity: float | None = None
    mean_output: float | None = None
    optional: bool = False
    is_demand: bool = False

    @property
    def is_price(self) -> bool:
        return self.unit == "/kWh"

    @property
    def kw_per_unit(self) -> float:
        return KW_PER_UNIT.get(self.unit, 1.0)

    @property
    def capacity_kw(self) -> float | None:
        return None if self.capacity is None else self.capacity * self.kw_per_unit
