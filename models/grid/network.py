"""The power network and its generators, before they are split between agents."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Bus:
    """A bus, with its known demand by slot and a constant infeed that can be curtailed.

    ``demand_shares`` gives its share of each uncertain demand, by that series' place in an outcome.
    """

    number: int
    demand_mw: Floats
    infeed_mw: float
    demand_shares: dict[int, float]


@dataclass(frozen=True, eq=False)
class CostSegment:
    """One straight piece of a generator's cost curve, with its width and slope by slot."""

    width_mw: Floats
    cost_per_mwh: Floats


@dataclass(frozen=True, eq=False)
class Switching:
    """The rules by which the plan switches a generator on and off. The arrays are by slot.

    ``up_slots`` and ``down_slots`` are its minimum up and down times, and ``was_on`` is its state
    before the first slot. ``start_stop_mw`` is its start-up and shut-down ramp limit: its greatest
    output in the slot of a start, and in the last slot before a stop.
    """

    up_slots: int
    down_slots: int
    start_cost: float
    was_on: bool
    must_be_on: Bools
    may_be_on: Bools
    start_stop_mw: Floats


@dataclass(frozen=True, eq=False)
class Generator:
    """A generator in service. Its output is ``min_mw`` plus whatever its cost segments add.

    The arrays are by slot. Running at ``min_mw`` costs ``min_cost_per_h``, and the segments go from
    the cheapest to the dearest. ``step_mw`` is the ramp limit: the most by which output may change
    from the slot before. ``initial_mw`` is the output before the first slot, or NaN if no ramp
    starts from it. A generator with ``switching`` is subject to commitment, and has no output or
    cost while it is off.
    """

    name: str
    bus: int
    min_mw: Floats
    min_cost_per_h: Floats
    segments: tuple[CostSegment, ...]
    step_mw: Floats
    initial_mw: float
    switching: Switching | None = None

    @property
    def rules(self) -> Switching:
        """The switching rules of a generator that is known to be subject to commitment."""
        assert self.switching is not None
        return self.switching

    @property
    def firm_mw(self) -> Floats:
        """The minimum output that holds under every plan, which is 0 if it can be switched off."""
        return 0 * self.min_mw if self.switching else self.min_mw

    @cached_property
    def max_mw(self) -> Floats:
        return self.min_mw + sum(segment.width_mw for segment in self.segments)

    @cached_property
    def ramped_slots(self) -> list[int]:
        """The slots in which its ramp limit can bind."""
        before = [np.append(self.initial_mw, mw[:-1]) for mw in (self.min_mw, self.max_mw)]
        widest_mw = np.maximum(self.max_mw - before[0], before[1] - self.min_mw)
        return np.flatnonzero(self.step_mw < widest_mw).tolist()

    @property
    def is_ramp_limited(self) -> bool:
        return bool(self.ramped_slots)

    @property
    def dumpable_mw(self) -> Floats:
        """The most output that it can be forced to give, by its minimum or by its ramp."""
        return np.maximum(self.max_mw if self.is_ramp_limited else self.min_mw, 0.0)

    @property
    def sheddable_mw(self) -> Floats:
        """The most power that it can be forced to take, as a load is."""
        return np.maximum(-(self.min_mw if self.is_ramp_limited else self.max_mw), 0.0)


def ramp_steps(ramp_mw: float, min_mw: Floats, initial_mw: float) -> Floats:
    """Return the most by which output may move into each slot, given the ramp over one slot.

    Output may always change by as much as the minimum does, as it must into and out of an outage.
    If ``initial_mw`` is NaN, which means unknown, the first slot has no limit.
    """
    before_mw = np.append(min(initial_mw, min_mw[0]), min_mw[:-1])
    step_mw = np.maximum(ramp_mw, np.abs(min_mw - before_mw))
    return np.where(np.isnan(step_mw), np.inf, step_mw)


@dataclass(frozen=True)
class Line:
    """A branch or a DC line in service. Flow is positive from ``start`` to ``end``.

    A branch obeys ``θ_start − θ_end = rad_per_mw · flow + shift_rad``, where ``rad_per_mw`` is
    ``x · tap / baseMVA``. A DC line has no ``rad_per_mw``: its flow is a free choice.
    """

    name: str
    start: int
    end: int
    rad_per_mw: float | None
    min_mw: float = -math.inf
    max_mw: float = math.inf
    shift_rad: float = 0.0
    min_angle_rad: float = -math.inf
    max_angle_rad: float = math.inf

    @property
    def is_ac(self) -> bool:
        return self.rad_per_mw is not None

    @property
    def is_plain(self) -> bool:
        """Whether it has a positive reactance and no phase shift, and so can merge with others."""
        return (self.rad_per_mw or 0.0) > 0 and not self.shift_rad

    @property
    def rating_mw(self) -> float:
        """The larger of its limits in the two directions."""
        return max(self.max_mw, -self.min_mw)

    def flow_range(self, angle_limits: bool) -> tuple[float, float]:
        """Return the range of flow within the rating and, if asked, the limits on the angles."""
        if not angle_limits or not self.rad_per_mw:
            return self.min_mw, self.max_mw
        low, high = sorted(
            (angle - self.shift_rad) / self.rad_per_mw
            for angle in (self.min_angle_rad, self.max_angle_rad)
        )
        return max(low, self.min_mw), min(high, self.max_mw)


@dataclass(frozen=True, eq=False)
class Network:
    """The buses, generators and lines that are in service."""

    buses: tuple[Bus, ...]
    generators: tuple[Generator, ...]
    lines: tuple[Line, ...]
