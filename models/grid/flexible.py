"""The five flexible loads (2.4)–(2.9), reduced to one form: a range per slot, and duties."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..arrays import Floats, Ints
from ..days import HOURS_A_DAY

Kind = Literal["industrial", "appliance", "hvac", "storage", "ev"]

_ROUNDING_H = 1e-9


@dataclass(frozen=True, eq=False)
class Clock:
    """When each slot starts, in hours on the wall clock since the first day's midnight."""

    start_h: Floats
    slot_hours: float

    @property
    def slots(self) -> range:
        return range(len(self.start_h))


@dataclass(frozen=True)
class Need:
    """At least ``energy_mwh`` must be drawn over ``slots``."""

    slots: tuple[int, ...]
    energy_mwh: float


@dataclass(frozen=True)
class Reservoir:
    """A level that follows the draw through ``slots``, in their order.

    It ends at exactly ``target_mwh`` if that is given, and at ``final_mwh`` or more.
    """

    slots: tuple[int, ...]
    capacity_mwh: float
    initial_mwh: float
    target_mwh: float | None = None
    final_mwh: float = 0.0


@dataclass(frozen=True, eq=False)
class FlexibleLoad:
    """A draw between ``min_mw`` and ``max_mw`` in each slot that meets its needs and reservoirs."""

    name: str
    kind: Kind
    bus: int
    min_mw: Floats
    max_mw: Floats
    needs: tuple[Need, ...] = ()
    reservoirs: tuple[Reservoir, ...] = ()
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0

    @property
    def is_lossy(self) -> bool:
        return bool(self.reservoirs) and self.charge_efficiency * self.discharge_efficiency < 1

    @property
    def sheddable_mw(self) -> Floats:
        """How much of the draw may go unmet. That of storage may only if it has to charge."""
        must_charge = any(each.final_mwh > each.initial_mwh for each in self.reservoirs)
        if self.kind == "storage" and not must_charge:
            return np.maximum(self.min_mw, 0.0)
        return np.maximum(self.max_mw, 0.0)

    def stored(self, drawn: float) -> float:
        """Return what the level gains from a draw, which is below 0 for a discharge."""
        return drawn * self.charge_efficiency if drawn > 0 else drawn / self.discharge_efficiency

    def fixed(self, slot_hours: float) -> "FlexibleLoad":
        """The same load without a choice: its energy spread evenly over its window.

        HVAC stays at its base and storage stays idle unless it has to charge.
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
class Opening:
    """One day's window: its slots in order, and the share of the day's requirement that it owes."""

    slots: tuple[int, ...]
    share: float


def openings(clock: Clock, window_h: tuple[float, float]) -> list[Opening]:
    """Each time that the daily window ``[a, b)`` is open. A slot counts by its start.

    A window still open at the horizon's end carries on in the one that is open at its start, so
    that ``[19, 7]`` over one day is 19–24 h and then 0–7 h. Where there are several openings, one
    that the horizon cuts short owes in proportion to its length.
    """
    opens_h, closes_h = window_h
    length_h = (closes_h - opens_h) % HOURS_A_DAY or HOURS_A_DAY
    day, open_for_h = np.divmod(clock.start_h - opens_h + _ROUNDING_H, HOURS_A_DAY)
    inside = open_for_h < length_h
    runs: list[Ints] = [np.flatnonzero(inside & (day == each)) for each in np.unique(day[inside])]
    if len(runs) > 1 and inside[0] and inside[-1] and open_for_h[-1] < open_for_h[0] - _ROUNDING_H:
        runs = [*runs[1:-1], np.concatenate([runs[-1], runs[0]])]

    def share(run: Ints) -> float:
        starts_late = run[0] == 0 and open_for_h[0] >= clock.slot_hours
        ends_early = run[-1] == len(inside) - 1 and open_for_h[-1] + clock.slot_hours < length_h
        is_joined = bool(np.any(np.diff(run) < 0))
        if len(runs) == 1 or not (starts_late or ends_early or is_joined):
            return 1.0
        return min(len(run) * clock.slot_hours / length_h, 1.0)

    return [Opening(tuple(run.tolist()), share(run)) for run in runs]
