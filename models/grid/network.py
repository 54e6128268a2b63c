"""The power network and its generators, before they are split between agents."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats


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
class Generator:
    """A generator in service. It gives ``min_mw`` for ``min_cost_per_h``, and its segments on top.

    The arrays are by slot, and the segments run from the cheapest to the dearest. ``step_mw`` is
    the most by which the output may move into each slot: into the first, from ``initial_mw``.
    """

    name: str
    bus: int
    min_mw: Floats
    min_cost_per_h: Floats
    segments: tuple[CostSegment, ...]
    step_mw: Floats
    initial_mw: float

    @cached_property
    def max_mw(self) -> Floats:
        return self.min_mw + sum(segment.width_mw for segment in self.segments)

    @cached_property
    def is_ramp_limited(self) -> bool:
        return bool(np.isfinite(self.step_mw).any())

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

    A generator may always follow its minimum, as into and out of an outage. Without an initial
    output, which is then NaN, the first slot is free.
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

    def flow_range(self, angle_limits: bool) -> tuple[float, float]:
        """The flows that keep the rating and, if asked, the limits on ``θ_start − θ_end``."""
        if not angle_limits or not self.rad_per_mw:
            return self.min_mw, self.max_mw
        low, high = sorted(
            (angle - self.shift_rad) / self.rad_per_mw
            for angle in (self.min_angle_rad, self.max_angle_rad)
        )
        return max(low, self.min_mw), min(high, self.max_mw)


@dataclass(frozen=True, eq=False)
class Network:
    buses: tuple[Bus, ...]
    generators: tuple[Generator, ...]
    lines: tuple[Line, ...]
