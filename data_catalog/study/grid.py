"""The keys of a grid study: a day's generation, storage and trade on a power network.

The network is divided among *agents*: the main grid, and any microgrids. The plan is the first
stage of a stochastic program, and each agent's response to a scenario is the second. ``Pd`` is
MATPOWER's name for the real power demand at a bus. docs/studies.md describes every key.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from ...models.grid.flexible import Kind
from ...models.grid.problem import NetworkModel, Ties, Trade
from .base import LARGEST, Amount, DailyWindow, Horizon, Section, Study
from .scenarios import ScenarioKeys, Uncertain, Verify
from .series import Series
from .state import GridState
from .stochastic import StochasticSolve
from .tables import TableFile

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Number = Annotated[int, Field(ge=0, le=int(LARGEST))]  # of a bus or an area
Signed = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
PerSlot = Amount | tuple[Amount, ...]
Power = PerSlot | Series
Price = Signed | tuple[Signed, ...] | Series
Efficiency = Annotated[float, Field(ge=0.01, le=1)]

EFFICIENCY_KEYS = ("charge_efficiency", "discharge_efficiency")

_FLEXIBLE_KEYS: dict[Kind, tuple[tuple[str, ...], tuple[str, ...]]] = {  # required, optional
    "industrial": (("window_h", "max_mw", "energy_mwh"), ("min_mw",)),
    "appliance": (("window_h", "max_mw", "energy_mwh"), ()),
    "hvac": (("base_mw", "band_mw"), ()),
    "storage": (("max_mw", "capacity_mwh"), ("initial_mwh", "final_mwh", *EFFICIENCY_KEYS)),
    "ev": (
        ("window_h", "max_mw", "capacity_mwh", "target_mwh"),
        ("min_mw", "initial_mwh", *EFFICIENCY_KEYS),
    ),
}


class NetworkKeys(Section):
    """The keys of ``[network]``. It is a MATPOWER case, tables of buses and lines, or one bus."""

    case: Name | None = None
    buses: TableFile | None = None
    lines: TableFile | None = None
    generators: TableFile | None = None
    renewables: TableFile | None = None
    ties: Ties = "scheduled"
    commitment: Literal["ignored", "all-on", "planned"] = "ignored"
    schedule: Literal["balanced", "free"] | None = None
    model: NetworkModel = "capacitated"
    angle_limits: bool = False
    trade: Trade = "buy"
    objective: Literal["system", "arbiter"] = "system"
    sale_per_mwh: Amount | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.objective == "arbiter" and self.sale_per_mwh is None:
            raise ValueError('objective "arbiter" needs sale_per_mwh, the price of its sales')
        if self.case is not None and (self.buses or self.lines):
            raise ValueError("give either a case, or tables of buses and lines")
        return self

    @property
    def is_balanced(self) -> bool:
        """Whether the main grid's planned supply must add up to its demand.

        Unless ``schedule`` says, that is required with a MATPOWER case and not otherwise.
        """
        return self.schedule == "balanced" if self.schedule else self.case is not None


class LoadKeys(Section):
    """The keys of ``[load]``. Demand is each bus's ``Pd`` times ``shape``.

    If ``shape`` is a time series of power, it is divided by ``reference_mw``, or else by its peak
    within the horizon. ``flexible`` and ``demands`` are tables that add to any ``[[flexible]]`` and
    ``[[demand]]``. Flexible loads of the kinds in ``fixed`` are held to a fixed profile.
    """

    shape: PerSlot | Series = 1.0
    reference_mw: float | None = Field(None, gt=0)
    flexible: TableFile | None = None
    demands: TableFile | None = None
    fixed: tuple[Kind, ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.reference_mw is not None and not isinstance(self.shape, Series):
            raise ValueError("reference_mw scales a shape from a file or source; leave it out")
        return self


class PenaltyKeys(Section):
    """The keys of ``[penalties]``, which are an agent's costs in the second stage."""

    unmet_per_mwh: Amount
    unused_per_mwh: Amount
    curtailed_per_mwh: Amount
    redispatch_per_mwh: Amount


class MicrogridKeys(Section):
    """The keys of a ``[[microgrid]]``, which owns its ``buses`` and every bus of its ``areas``."""

    name: Name
    areas: tuple[Number, ...] = ()
    buses: tuple[Number, ...] = ()
    weight: Amount = 1.0

    @model_validator(mode="after")
    def _owns_something(self) -> Self:
        if not self.areas and not self.buses:
            raise ValueError("give its areas, its buses or both")
        return self


class RenewableKeys(Uncertain):
    """The keys of a ``[[renewable]]``, which is a wind or solar plant.

    Its history is scaled to ``capacity_mw``, or to ``energy_share`` of its agent's demand.
    """

    name: Name
    bus: Number | None = None
    capacity_mw: float | None = Field(None, gt=0, le=LARGEST)
    energy_share: float | None = Field(None, gt=0, le=10)

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if self.energy_share is not None and self.capacity_mw is not None:
            raise ValueError("give either capacity_mw or energy_share")
        if self.energy_share is not None and self.history is None:
            raise ValueError("energy_share scales a history; give one, or leave the share out")
        return self


class DemandKeys(Uncertain):
    """The keys of a ``[[demand]]``, which replaces the ``Pd`` of some buses, or by default of all.

    With ``demand_mw`` it is known in advance, and without it is uncertain. A history may be scaled
    so that it averages ``mean_mw``.
    """

    name: Name
    areas: tuple[Number, ...] = ()
    buses: tuple[Number, ...] = ()
    demand_mw: Power | None = None
    mean_mw: float | None = Field(None, gt=0, le=LARGEST)

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.demand_mw is not None and (self.history or self.forecast):
            raise ValueError("give either demand_mw, or a history with its forecast")
        if self.mean_mw is not None and self.history is None:
            raise ValueError("mean_mw scales a history; give one, or leave the mean out")
        return self


class GeneratorKeys(Section):
    """The keys of a ``[[generator]]``, which adds a generator or amends one of the MATPOWER case.

    With ``min_mw`` below 0 it can also take power, as a connection to a wider grid does, and then
    earns ``sell_per_mwh``. ``initial_h`` is how long it has been on at the start or, if negative,
    off.
    """

    name: Name
    bus: Number | None = None
    min_mw: Signed | None = None
    max_mw: Signed | None = None
    available_mw: Power | None = None
    cost_per_mwh: Price | None = None
    sell_per_mwh: Price | None = None
    no_load_cost_per_h: Amount | None = None
    ramp_mw_per_h: Amount | None = None
    initial_mw: Signed | None = None
    min_up_h: Amount | None = None
    min_down_h: Amount | None = None
    start_cost: Amount | None = None
    initial_h: Signed | None = None
    must_run: bool | None = None


class FlexibleKeys(Section):
    """The keys of a ``[[flexible]]`` load. ``_FLEXIBLE_KEYS`` says which each ``kind`` takes."""

    kind: Kind
    bus: Number | None = None
    name: Name | None = None
    window_h: DailyWindow | None = None
    min_mw: float = Field(0.0, ge=-LARGEST, le=LARGEST)
    max_mw: Amount | None = None
    energy_mwh: Amount | None = None
    base_mw: PerSlot | None = None
    band_mw: PerSlot | None = None
    capacity_mwh: Amount | None = None
    initial_mwh: Amount = 0.0
    target_mwh: Amount | None = None
    final_mwh: Amount = 0.0
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        required, optional = _FLEXIBLE_KEYS[self.kind]
        given = self.model_dump(exclude_defaults=True, exclude={"kind", "bus", "name"})
        if missing := [key for key in required if key not in given]:
            raise ValueError(f'kind "{self.kind}" needs {" and ".join(missing)}')
        if foreign := [key for key in given if key not in required + optional]:
            raise ValueError(
                f'kind "{self.kind}" has no {" or ".join(foreign)}; '
                f"its keys are {', '.join(required + optional)}"
            )
        return self

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.min_mw < 0 and self.kind != "ev":
            raise ValueError(f"min_mw is {self.min_mw:g}; only an EV may feed power back")
        for low, high in (
            ("min_mw", "max_mw"),
            ("initial_mwh", "capacity_mwh"),
            ("target_mwh", "capacity_mwh"),
            ("final_mwh", "capacity_mwh"),
        ):
            value, limit = getattr(self, low), getattr(self, high)
            if value is not None and limit is not None and value > limit:
                raise ValueError(f"{low} is {value:g}; it must be at most {high}, {limit:g}")
        return self


class GridSolve(StochasticSolve):
    """A grid's ``[solve]``.

    ``ma-sd`` is multi-agent stochastic decomposition, with a subproblem for each agent, and
    ``2-sd`` is stochastic decomposition with one subproblem for all. ``extensive`` solves the
    extensive form, and ``partition`` solves over groups of scenarios that it refines.
    """

    method: Literal["auto", "ma-sd", "2-sd", "lshaped", "extensive", "partition"] = "auto"


class GridStudy(Study):
    """A whole study of the kind ``grid``, with a field for each of its tables."""

    kind: Literal["grid"]
    horizon: Horizon
    network: NetworkKeys = NetworkKeys()
    load: LoadKeys = LoadKeys()
    penalties: PenaltyKeys
    microgrid: tuple[MicrogridKeys, ...] = ()
    generator: tuple[GeneratorKeys, ...] = ()
    renewable: tuple[RenewableKeys, ...] = ()
    demand: tuple[DemandKeys, ...] = ()
    flexible: tuple[FlexibleKeys, ...] = ()
    scenarios: ScenarioKeys = ScenarioKeys()
    solve: GridSolve = GridSolve()
    verify: Verify = Verify()
    state: GridState = GridState()

    @model_validator(mode="after")
    def _state_has_a_date(self) -> Self:
        self.state.require_date(self.horizon)
        return self
