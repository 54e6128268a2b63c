"""The keys of a shop study: jobs to schedule on machines, and the energy that they draw.

Energy is billed by *slot*, a period of the horizon. The schedule's time step is a *tick*, which
divides a slot. A ``Profile`` is a value for each slot, given as one number, a list or a time
series. docs/studies.md describes every key.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from ..limits import MAX_DEMAND_CHARGES, MAX_ENERGY_PERIODS, MAX_SCENARIOS, MAX_TICKS
from .base import LARGEST, Amount, DailyWindow, Horizon, Section, Solve, Study
from .scenarios import ScenarioKeys, Uncertain, Verify
from .series import Series
from .state import ShopState
from .tables import FileSection, TableFile

MAX_KW = LARGEST
MAX_PRICE = 1e6

Efficiency = Annotated[float, Field(ge=0.01, le=1)]


def _form(value: Any) -> str:
    """Return the form of a profile or price: "number", "list", "series" or "model" (uncertain).

    Pydantic then validates the value as that form alone, and reports no errors for the others.
    """
    if isinstance(value, list | tuple):
        return "list"
    if isinstance(value, Mapping):
        return "model" if set(value) & set(Uncertain.model_fields) else "series"
    if isinstance(value, Series) or (isinstance(value, str) and any(map(str.isalpha, value))):
        return "series"
    return "model" if isinstance(value, Uncertain) else "number"


_Known = (
    Annotated[float, Tag("number")]
    | Annotated[tuple[float, ...], Tag("list")]
    | Annotated[Series, Tag("series")]
)
Profile = Annotated[_Known, Discriminator(lambda value: _form(value).replace("model", "series"))]
Price = Annotated[_Known | Annotated[Uncertain, Tag("model")], Discriminator(_form)]
_Kwh = Annotated[float, Field(ge=0, le=1e12)]
MonthlyEnergy = Annotated[
    Annotated[_Kwh, Tag("number")] | Annotated[tuple[_Kwh, ...], Tag("list")],
    Discriminator(lambda value: "list" if isinstance(value, list | tuple) else "number"),
]


class Benchmark(FileSection):
    """An OR-Library or Taillard file. ``instance`` is a name in it, or a position from 1."""

    file: str = Field(min_length=1)
    instance: str | None = None
    power_kw: Amount = 100.0


class Shop(Section):
    """The keys of ``[shop]``: its tables, its time objective and its other loads.

    ``twct`` is total weighted completion time. ``hour_value`` is the money that an hour of the time
    objective is worth, and chooses the recommended schedule on the front of time against cost.
    """

    operations: TableFile | None = None
    benchmark: Benchmark | None = None
    setups: TableFile | None = None
    machines: TableFile | None = None
    calendar: TableFile | None = None
    objective: Literal["twct", "tardiness", "makespan"] = "twct"
    idle_kw: Amount = 0.0
    base_load_kw: Profile = 0.0
    import_limit_kw: Amount | None = None
    crews: TableFile | None = None
    tick_minutes: int | None = Field(None, ge=1, le=1440)
    can_pause: bool = False
    hour_value: Amount | None = None

    @model_validator(mode="after")
    def _has_one_source_of_jobs(self) -> Self:
        if (self.operations is None) == (self.benchmark is None):
            raise ValueError("give either operations (a table) or benchmark (a file)")
        return self


class BatteryKeys(Section):
    """The keys of a ``[[battery]]``.

    ``initial_kwh`` defaults to ``min_kwh``. The level at the end must be at least ``final_kwh``.
    """

    name: str | None = Field(None, min_length=1)
    capacity_kwh: Amount
    charge_kw: Amount
    discharge_kw: Amount
    min_kwh: Amount = 0.0
    initial_kwh: Amount | None = None
    final_kwh: Amount | None = None
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    holding_per_kwh_h: float = Field(0.0, ge=0, le=MAX_PRICE)

    @model_validator(mode="after")
    def _levels_fit(self) -> Self:
        for key in ("min_kwh", "initial_kwh", "final_kwh"):
            if (level := getattr(self, key) or 0.0) > self.capacity_kwh:
                raise ValueError(
                    f"{key} is {level:g}; it must be at most capacity_kwh, {self.capacity_kwh:g}"
                )
        if self.initial_kwh is not None and self.initial_kwh < self.min_kwh:
            raise ValueError(
                f"initial_kwh is {self.initial_kwh:g}; "
                f"it must be at least min_kwh, {self.min_kwh:g}"
            )
        return self


class Plant(Uncertain):
    """A solar or wind plant.

    Its output comes from a ``history``, a known ``output_kw``, or its column in ``scenarios.file``.
    """

    name: str = Field(min_length=1)
    capacity_kw: float | None = Field(None, gt=0, le=MAX_KW)
    output_kw: Profile | None = None

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.output_kw is not None and (self.history or self.forecast):
            raise ValueError("output_kw is known, so leave out history and forecast")
        if self.forecast and not self.history:
            raise ValueError(
                "a forecast needs a history, from which its errors are learned; "
                "to take the forecast as certain, name it as output_kw"
            )
        return self


class Prices(Section):
    """The keys of ``[prices]``.

    ``buy_per_kwh`` and ``sell_per_kwh`` override a tariff's prices. With no selling price from
    either, selling earns nothing.

    ``peak_so_far_kw`` is this month's peak under the tariff's demand charges: one number for all
    of them, or one for each by its name. ``month_kwh`` and ``month_peak_kw`` are what the whole
    month is expected to reach, and choose among the tariff's tiers. ``period_kwh`` says how the
    use is shared among the tariff's energy periods.
    """

    buy_per_kwh: Price | None = None
    sell_per_kwh: Profile | None = None
    export: Literal["net", "gross", "none"] = "net"
    tariff: str | None = Field(None, min_length=1)
    peak_so_far_kw: Amount | dict[str, Amount] | None = None
    currency: str | None = Field(None, pattern=r"^\S{1,10}$")
    month_kwh: MonthlyEnergy | None = None
    month_peak_kw: Amount | None = None
    daily_demand: Literal["day", "month"] | None = None
    period_kwh: tuple[Amount, ...] | None = Field(None, min_length=1, max_length=MAX_ENERGY_PERIODS)

    @model_validator(mode="after")
    def _peak_has_a_tariff(self) -> Self:
        if self.peak_so_far_kw is not None and self.tariff is None:
            raise ValueError(
                "peak_so_far_kw is for a tariff's demand charges, and there is no tariff; "
                "each [[demand_charge]] has its own peak_so_far_kw"
            )
        for key in ("month_kwh", "month_peak_kw", "daily_demand", "period_kwh"):
            if getattr(self, key) is not None and self.tariff is None:
                raise ValueError(f"{key} says how a tariff is billed, and there is no tariff")
        if isinstance(self.month_kwh, tuple) and len(self.month_kwh) != 12:
            raise ValueError(
                f"month_kwh has {len(self.month_kwh)} values; give one, or 12 from January on"
            )
        return self


class DemandChargeKeys(Section):
    """The keys of a ``[[demand_charge]]``, a monthly charge on peak power.

    It is ``per_kw`` times the amount by which the highest import, in the hours ``window_h`` of the
    weekdays ``days``, exceeds ``peak_so_far_kw``.
    """

    name: str | None = Field(None, min_length=1)
    per_kw: float = Field(ge=0, le=MAX_PRICE)
    peak_so_far_kw: Amount = 0.0
    window_h: DailyWindow = (0.0, 24.0)
    days: str = "all"


class Carbon(Section):
    """The keys of ``[carbon]``: the emissions of bought energy, and the price put on them."""

    kg_per_kwh: Profile
    price_per_tonne: float = Field(0.0, ge=0, le=MAX_PRICE)


class ShopVerify(Verify):
    """A shop's ``[verify]``.

    ``count`` defaults to 1,000, or to fewer for a large shop with many points on its Pareto front.
    """

    count: int | None = Field(None, ge=2, le=MAX_SCENARIOS)  # type: ignore[assignment]


class ShopSolve(Solve):
    """A shop's ``[solve]``. ``effort`` multiplies the work of a heuristic search."""

    method: Literal["auto", "lshaped", "milp", "nsga2", "nsga2-5", "nsga2-1", "tabu"] = "auto"
    effort: float = Field(1.0, gt=0, le=1000)


class ShopStudy(Study):
    """A whole study of the kind ``shop``, with a field for each of its tables."""

    kind: Literal["shop"]
    horizon: Horizon
    shop: Shop
    battery: tuple[BatteryKeys, ...] = Field((), max_length=100)
    plant: tuple[Plant, ...] = ()
    prices: Prices = Prices()
    demand_charge: tuple[DemandChargeKeys, ...] = Field((), max_length=MAX_DEMAND_CHARGES)
    carbon: Carbon | None = None
    scenarios: ScenarioKeys = ScenarioKeys()
    verify: ShopVerify = ShopVerify()
    solve: ShopSolve = ShopSolve()
    state: ShopState = ShopState()

    @property
    def tick_minutes(self) -> int:
        return self.shop.tick_minutes or self.horizon.slot_minutes

    @property
    def tick_count(self) -> int:
        return self.horizon.slot_count * self.horizon.slot_minutes // self.tick_minutes

    @model_validator(mode="after")
    def _ticks_fill_the_slots(self) -> Self:
        slot, tick = self.horizon.slot_minutes, self.tick_minutes
        if slot % tick:
            divisors = ", ".join(str(each) for each in range(1, slot + 1) if not slot % each)
            raise ValueError(
                f"shop.tick_minutes is {tick}; it must divide horizon.slot_minutes, which is "
                f"{slot}, as do {divisors}"
            )
        if self.tick_count > MAX_TICKS:
            raise ValueError(
                f"shop.tick_minutes is {tick}, which makes {self.tick_count:,} ticks; "
                f"the limit is {MAX_TICKS:,}"
            )
        return self

    @model_validator(mode="after")
    def _state_has_a_date(self) -> Self:
        self.state.require_date(self.horizon)
        return self

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        for key in ("battery", "plant", "demand_charge"):
            names = [entry.name.casefold() for entry in getattr(self, key) if entry.name]
            if repeated := [name for name in names if names.count(name) > 1]:
                raise ValueError(f'two [[{key}]] are named "{repeated[0]}"; give each its own name')
        return self
