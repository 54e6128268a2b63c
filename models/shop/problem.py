"""What a shop is asked to plan: its jobs, its machines and its supply of energy.

Schedules count time in ticks, and energy is billed by slot, on the slot's mean load. A slot is a
whole number of ticks. Everything is numbered from 0. These classes trust their values: bad input is
refused where it is read, with its place.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints

NONE = -1  # in place of a family, a crew, an operation or a tick
NEVER = 1 << 29  # a tick beyond every horizon


class TimeObjective(StrEnum):
    """The measure of time that is minimised, in hours. C is the end of a job's last operation."""

    TWCT = "twct"  # total weighted completion time, Σ weight · C
    TARDINESS = "tardiness"  # Σ weight · max(C − due, 0)
    MAKESPAN = "makespan"  # max C


class Export(StrEnum):
    """When renewable power may be sold. A battery's energy never is."""

    NET = "net"  # in slots where sell ≤ buy, before any carbon price
    GROSS = "gross"  # always
    NONE = "none"  # never


def whole_ticks(duration: Floats) -> Ints:
    """Round durations up to the ticks for which they hold a machine."""
    return np.ceil(duration).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Jobs:
    """The jobs. No operation starts before ``release_tick``, though its setup may.

    ``due_h`` counts from the horizon's start, and is infinite for a job that has no due time. It
    is soft: it counts in weighted tardiness and nowhere else. ``deadline_tick`` is hard, and is
    ``NEVER`` for a job that has none.
    """

    names: tuple[str, ...]
    family: Ints
    weight: Floats
    release_tick: Ints
    due_h: Floats
    deadline_tick: Ints


@dataclass(frozen=True, eq=False)
class Operations:
    """The operations, sorted by job and then along the job's route. Every job has at least one.

    An operation starts at least ``wait_ticks`` after the previous step ends. A negative wait lets
    the two overlap, but the operation neither starts nor ends before that step does. An operation
    whose start is fixed at tick 0 is under way: it needs no setup, and its machine is on. ``step``
    is only a label.
    """

    job: Ints
    step: Ints
    wait_ticks: Ints
    fixed_start_tick: Ints  # NONE where the start is free
    # (link, 2): each row is an operation, and a job that must be complete before it starts. These
    # assembly links form no cycle.
    after: Ints

    def __len__(self) -> int:
        return len(self.job)

    @property
    def is_first(self) -> Bools:
        """Whether each operation opens its job's route."""
        return np.diff(self.job, prepend=-1).astype(bool)

    @property
    def is_last(self) -> Bools:
        """Whether each operation closes its job's route."""
        return np.diff(self.job, append=-1).astype(bool)


@dataclass(frozen=True, eq=False)
class Modes:
    """The ways to carry out the operations, sorted by operation. A schedule picks one for each.

    A mode holds its machine for its ``duration`` rounded up to whole ticks, and takes one member
    of its crew in each. It draws ``power_kw`` for the duration itself, and idles through the rest.
    Unless it can pause, it must fit within one open stretch of its machine. A mode of no duration
    takes place within an open stretch or at either end of one, between two other operations.
    """

    operation: Ints
    machine: Ints
    duration: Floats  # in ticks
    power_kw: Floats
    crew: Ints  # NONE where it needs none
    can_pause: Bools

    def __len__(self) -> int:
        return len(self.operation)

    @cached_property
    def ticks(self) -> Ints:
        return whole_ticks(self.duration)


@dataclass(frozen=True, eq=False)
class MachineSwitching:
    """Whether each machine can be switched off, and what that takes. Durations are in ticks.

    Such a machine begins the horizon off, unless work is under way on it, and ends it off. It warms
    up and shuts down whatever the calendar, and is off at most once between two activities.
    """

    can_switch: Bools
    warm_up_duration: Floats
    warm_up_kw: Floats
    shut_down_duration: Floats
    shut_down_kw: Floats

    @classmethod
    def none(cls, machines: int) -> "MachineSwitching":
        """Return the values for this number of machines, none of which can be switched off."""
        return cls(np.zeros(machines, dtype=bool), *np.zeros((4, machines)))


@dataclass(frozen=True, eq=False)
class Machines:
    """The machines. A work centre of several identical machines has one entry for each.

    **Setups.** Between consecutive operations of families f ≠ g there is one setup, of
    ``setup_duration[machine, f, g]`` (which may be 0, and is 0 for f = g), anywhere in the gap. It
    can pause if its operation can. A machine begins in ``start_family``, and then may need a setup
    before its first operation. With ``NONE`` it begins in the family of that operation.

    **Calendar.** Where ``available`` is false a machine neither processes nor sets up. It keeps
    its family meanwhile.

    **Idling.** At all other times a machine draws ``idle_kw`` of the family that it is in: the old
    one up to a setup, and the new one after it. Where the setup has no length, the old one holds
    until the next operation starts. A machine with no operation and no starting family draws the
    least of its idle powers. One that can be switched off idles while it is on; any other idles
    while it is open.
    """

    names: tuple[str, ...]
    available: Bools  # (machine, tick)
    start_family: Ints
    idle_kw: Floats  # (machine, family)
    setup_duration: Floats  # (machine, from family, to family), in ticks
    setup_kw: Floats  # (machine, from family, to family)
    switching: MachineSwitching

    @cached_property
    def setup_ticks(self) -> Ints:
        return whole_ticks(self.setup_duration)


@dataclass(frozen=True)
class Crew:
    """A pool of ``size`` interchangeable workers: a renewable resource that modes may need."""

    name: str
    size: int


@dataclass(frozen=True)
class Battery:
    """A battery, whose level follows E_t = E_(t−1) + l · (η_in · charge − discharge / η_out).

    Here l is a slot's length in hours, and the η are the two efficiencies. The kW limits apply on
    the plant's side, and the battery may charge and discharge in one slot. The holding cost is paid
    on the whole level at the end of each slot. The last level is at least ``final_kwh``, which
    charging at ``charge_kw`` must be able to reach.
    """

    capacity_kwh: float
    charge_kw: float
    discharge_kw: float
    min_kwh: float = 0.0
    initial_kwh: float = 0.0
    final_kwh: float = 0.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    holding_per_kwh_h: float = 0.0


@dataclass(frozen=True, eq=False)
class DemandCharge:
    """A charge on the peak of the power that is bought in the slots of ``mask``.

    In each scenario it costs rate · max(0, peak − peak so far). A tiered tariff is several charges
    with the same mask, each with its tier's threshold as ``peak_so_far_kw`` and the change in rate
    there as its rate. That change may be negative, but the sum of the rates that apply at any peak
    may not.
    """

    rate_per_kw: float
    mask: Bools  # by slot
    peak_so_far_kw: float = 0.0


@dataclass(frozen=True, eq=False)
class Energy:
    """The second stage: what it costs to serve a load. In each scenario and slot of l hours,

        bought + used = load + Σ (charge − discharge),  used + sold ≤ renewable,  all ≥ 0,

    at a cost of l · ((buy + carbon price · intensity) · bought − sell · sold + Σ holding · E),
    plus the demand charges. ``used`` is the renewable power that is consumed on site, and E is a
    battery's level. Within a scenario the batteries are dispatched with perfect foresight.

    ``bought ≤ import_limit_kw`` is a hard limit. A load that cannot be served within it costs
    infinity in that scenario, and a schedule is feasible only if it can be served in all of them.
    """

    slot_hours: float
    probability: Floats  # by scenario: above 0, and summing to 1
    renewable_kw: Floats  # (scenario, slot), summed over the plants
    buy_per_kwh: Floats  # (scenario, slot)
    sell_per_kwh: Floats  # (scenario, slot)
    export: Export = Export.NET
    batteries: tuple[Battery, ...] = ()
    import_limit_kw: float = math.inf
    demand_charges: tuple[DemandCharge, ...] = ()
    carbon_kg_per_kwh: Floats | None = None  # by slot, of what is bought; selling earns no credit
    carbon_price_per_kg: float = 0.0

    @property
    def scenarios(self) -> int:
        return len(self.probability)

    @property
    def slots(self) -> int:
        return int(self.renewable_kw.shape[1])

    @property
    def import_per_kwh(self) -> Floats:
        """(scenario, slot): the price of buying, with its carbon."""
        if self.carbon_kg_per_kwh is None:
            return self.buy_per_kwh
        return self.buy_per_kwh + self.carbon_price_per_kg * self.carbon_kg_per_kwh

    @property
    def export_per_kwh(self) -> Floats:
        """(scenario, slot): what spare renewable power earns; 0 where it is better curtailed."""
        pays = (self.sell_per_kwh > 0) & (self.export != Export.NONE)
        if self.export == Export.NET:
            pays &= self.sell_per_kwh <= self.buy_per_kwh
        return np.where(pays, self.sell_per_kwh, 0.0)


@dataclass(frozen=True, eq=False)
class ShopProblem:
    """The problem of finishing every job within the horizon, at least time and expected cost."""

    jobs: Jobs
    operations: Operations
    modes: Modes
    machines: Machines
    families: tuple[str, ...]
    base_load_kw: Floats  # by slot, at least 0: what the plant draws besides its machines
    energy: Energy
    objective: TimeObjective = TimeObjective.TWCT
    crews: tuple[Crew, ...] = ()
    ticks_per_slot: int = 1

    @property
    def slots(self) -> int:
        return self.energy.slots

    @property
    def slot_hours(self) -> float:
        return self.energy.slot_hours

    @property
    def operation_family(self) -> Ints:
        return self.jobs.family[self.operations.job]

    @property
    def ticks(self) -> int:
        return self.slots * self.ticks_per_slot

    @property
    def tick_hours(self) -> float:
        return self.slot_hours / self.ticks_per_slot

    def describe(self, operation: int) -> str:
        """Name an operation for a message: ``step 20 of job "gears"``."""
        job = self.jobs.names[self.operations.job[operation]]
        return f'step {self.operations.step[operation]} of job "{job}"'

    def describe_ticks(self, ticks: int) -> str:
        """Give a length of time for a message: ``1.5 h (6 slots)``."""
        unit = "slot" if self.ticks_per_slot == 1 else "tick"
        return f"{round(ticks * self.tick_hours, 2):g} h ({ticks} {unit}{'s' * int(ticks != 1)})"
