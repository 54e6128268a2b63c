"""The five kinds of flexible load, (2.4)–(2.9) of Wang (2020), in one form.

Each is a range of power in each slot, with energy needs and storage levels that link the slots.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..arrays import Floats, Ints
from ..days import HOURS_A_DAY

Kind = Literal["industrial", "appliance", "hvac", "storage", "ev"]

_ROUNDING_H = 1e-9

_SLACK = 1e-9  # relative, for rounding in the user's figures


@dataclass(frozen=True, eq=False)
class SlotClock:
    """The slots' start times, in hours on the wall clock since the first day's midnight."""

    start_h: Floats
    slot_hours: float

    @property
    def slots(self) -> range:
        return range(len(self.start_h))


@dataclass(frozen=True)
class EnergyNeed:
    """A requirement to draw at least ``energy_mwh`` over ``slots``."""

    slots: tuple[int, ...]
    energy_mwh: float


@dataclass(frozen=True)
class Reservoir:
    """A storage level that follows the load's draw through ``slots``, in their order.

    It ends at exactly ``target_mwh`` if that is given, and at ``final_mwh`` or more.
    """

    slots: tuple[int, ...]
    capacity_mwh: float
    initial_mwh: float
    target_mwh: float | None = None
    final_mwh: float = 0.0


@dataclass(frozen=True, eq=False)
class FlexibleLoad:
    """A load that draws from ``min_mw`` to ``max_mw`` in each slot, within its requirements."""

    name: str
    kind: Kind
    bus: int
    min_mw: Floats
    max_mw: Floats
    needs: tuple[EnergyNeed, ...] = ()
    reservoirs: tuple[Reservoir, ...] = ()
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0

    @property
    def is_lossy(self) -> bool:
        return bool(self.reservoirs) and self.charge_efficiency * self.discharge_efficiency < 1

    @property
    def sheddable_mw(self) -> Floats:
        """The most of the draw that may go unmet. Storage counts only if it has to charge."""
        must_charge = any(each.final_mwh > each.initial_mwh for each in self.reservoirs)
        if self.kind == "storage" and not must_charge:
            return np.maximum(self.min_mw, 0.0)
        return np.maximum(self.max_mw, 0.0)

    def stored(self, drawn: float) -> float:
        """Return the change in the level for a draw. A negative draw is a discharge."""
        return drawn * self.charge_efficiency if drawn > 0 else drawn / self.discharge_efficiency

    def fixed(self, slot_hours: float) -> "FlexibleLoad":
        """Return the same load without flexibility, with its energy spread evenly over its window.

        Heating and cooling (HVAC) stays at its base, and storage is idle unless it has to charge.
        """
        draw_mw = self.min_mw.copy() if self.kind == "hvac" else np.zeros_like(self.min_mw)
        for need in self.needs:
            slots = list(need.slots)
            even_mw = need.energy_mwh / (len(slots) * slot_hours)
            draw_mw[slots] = np.maximum(even_mw, self.min_mw[slots])
        for reservoir in self.reservoirs:
            gain_mwh = max(reservoir.final_mwh - reservoir.initial_mwh, 0.0)
            if reservoir.target_mwh is not None:
                gain_mwh = reservoir.target_mwh - reservoir.initial_mwh
            drawn_mwh = gain_mwh / abs(self.stored(np.sign(gain_mwh) or 1.0))
            draw_mw[list(reservoir.slots)] = drawn_mwh / (len(reservoir.slots) * slot_hours)
        return replace(self, min_mw=draw_mw, max_mw=draw_mw, needs=(), reservoirs=())


@dataclass(frozen=True)
class WindowOccurrence:
    """One day's window: its slots in order, and the share of the daily requirement that it has."""

    slots: tuple[int, ...]
    share: float


def window_occurrences(clock: SlotClock, window_h: tuple[float, float]) -> list[WindowOccurrence]:
    """Return each occurrence of the daily window ``[a, b)``. A slot counts by its start.

    A window still open at the horizon's end carries on in the one that is open at its start, so
    that ``[19, 7]`` over one day is 19–24 h and then 0–7 h. Where there are several occurrences,
    one that the horizon cuts short has a share of the requirement in proportion to its length.
    """
    opens_h, closes_h = window_h
    length_h = (closes_h - opens_h) % HOURS_A_DAY or HOURS_A_DAY
    day, open_for_h = np.divmod(clock.start_h - opens_h + _ROUNDING_H, HOURS_A_DAY)
    inside = open_for_h < length_h
    runs: list[Ints] = [np.flatnonzero(inside & (day == each)) for each in np.unique(day[inside])]
    # Join the last occurrence to the first, if no time of day would then be covered twice.
    if len(runs) > 1 and inside[0] and inside[-1] and open_for_h[-1] < open_for_h[0] - _ROUNDING_H:
        runs = [*runs[1:-1], np.concatenate([runs[-1], runs[0]])]

    def share(run: Ints) -> float:
        starts_late = run[0] == 0 and open_for_h[0] >= clock.slot_hours
        ends_early = run[-1] == len(inside) - 1 and open_for_h[-1] + clock.slot_hours < length_h
        is_joined = bool(np.any(np.diff(run) < 0))
        if len(runs) == 1 or not (starts_late or ends_early or is_joined):
            return 1.0
        return min(len(run) * clock.slot_hours / length_h, 1.0)

    return [WindowOccurrence(tuple(run.tolist()), share(run)) for run in runs]


def unattainable_requirements(load: FlexibleLoad, slot_hours: float) -> list[str]:
    """Return a message if the load cannot meet a need or a target, whatever power it is offered."""
    for need in load.needs:
        most_mwh = slot_hours * load.max_mw[list(need.slots)].sum()
        if need.energy_mwh > most_mwh * (1 + _SLACK):
            return [
                f"energy_mwh is {need.energy_mwh:g}, but {load.name} can draw at most {most_mwh:g} "
                f"in the {len(need.slots) * slot_hours:g} h of its window; "
                "lower it, raise max_mw or widen window_h"
            ]
    reasons = (_missed_target(load, each, slot_hours) for each in load.reservoirs)
    return [reason for reason in reasons if reason][:1]


def _missed_target(load: FlexibleLoad, reservoir: Reservoir, slot_hours: float) -> str | None:
    """Propagate the range of levels that can be reached, and return a message if it falls short."""
    slack_mwh = _SLACK * reservoir.capacity_mwh
    low = high = reservoir.initial_mwh
    for slot in reservoir.slots:
        low = max(low + slot_hours * load.stored(load.min_mw[slot]), 0.0)
        high = min(high + slot_hours * load.stored(load.max_mw[slot]), reservoir.capacity_mwh)
        if low > high + slack_mwh:
            return (
                f"min_mw is {load.min_mw[slot]:g}, which fills {load.name} past its capacity_mwh "
                f"of {reservoir.capacity_mwh:g}; lower it"
            )
    if reservoir.final_mwh > high + slack_mwh:
        return (
            f"final_mwh is {reservoir.final_mwh:g}, but {load.name} can reach at most {high:g}; "
            "lower it, or raise max_mw or initial_mwh"
        )
    target_mwh = reservoir.target_mwh
    if target_mwh is None or low - slack_mwh <= target_mwh <= high + slack_mwh:
        return None
    return (
        f"target_mwh is {target_mwh:g}, but {load.name} can only end its window between "
        f"{low:g} and {high:g}; change the target, the power limits or window_h"
    )
