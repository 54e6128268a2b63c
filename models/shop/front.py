"""Pareto fronts of time against cost: merging them, choosing a point, and measuring quality."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import moocore
import numpy as np

from ..arrays import Floats
from ..errors import SolverError
from ..status import Status
from .builder import Schedule

TOLERANCE = 1e-9  # values this close, relative to their size or to 1, are the same
BOUND_TOLERANCE = 1e-5  # likewise, for what an LP or a MILP solver returns
CORNER_MARGIN = 0.1  # how far beyond the fronts a hypervolume's reference point lies
NEGLIGIBLE_SAVING = 0.01  # of the fastest schedule's bill


@dataclass(frozen=True, eq=False)
class Point:
    """A schedule with its time objective, and its exact cost over the planning scenarios.

    Where a method gives ``cost_bound``, no schedule that is at least as fast costs less than it.
    """

    time_h: float
    expected_cost: float
    schedule: Schedule
    cost_bound: float | None = None


@dataclass(frozen=True, eq=False)
class Front:
    """What every method returns: at least one point, none dominated, the fastest first.

    No schedule is faster than ``time_bound_h``.
    """

    points: tuple[Point, ...]
    status: Status
    solve_seconds: float
    time_bound_h: float = 0.0


AnyPoint = TypeVar("AnyPoint", bound=Point)


def checked_bound(bound: float, achieved: float, what: str) -> float:
    """Return a lower bound, capped at the value that a schedule has ``achieved``.

    Raises SolverError, naming ``what`` is bounded, if it exceeds that value by more than rounding.
    """
    if bound > achieved + BOUND_TOLERANCE * max(abs(achieved), 1.0):
        raise SolverError(
            f"the lower bound on {what}, {bound:.8g}, is above the {achieved:.8g} of a schedule "
            "that was found, so one of them is wrong"
        )
    return min(bound, achieved)


def non_dominated(points: Iterable[AnyPoint]) -> tuple[AnyPoint, ...]:
    """Return the points that no other beats, the fastest first. Of equal points, one stays."""
    kept: list[AnyPoint] = []
    for point in sorted(points, key=lambda point: (point.time_h, point.expected_cost)):
        if kept and not _below(point.expected_cost, kept[-1].expected_cost):
            continue
        if kept and not _below(kept[-1].time_h, point.time_h):
            kept.pop()
        kept.append(point)
    return tuple(kept)


def recommend(time_h: Floats, cost: Floats, tardiness_h: Floats, hour_value: float | None) -> int:
    """Return the index of the point to carry out, in a front whose fastest point comes first.

    Given ``hour_value``, it minimises cost + hour_value · time. Otherwise it is the knee among the
    points of least tardiness, or the fastest point if the whole front saves less than
    ``NEGLIGIBLE_SAVING``.
    """
    if hour_value is not None:
        return int(np.argmin(np.round(cost + hour_value * time_h, 9)))
    if cost[0] - cost.min() < NEGLIGIBLE_SAVING * abs(cost[0]):
        return 0
    punctual = np.flatnonzero(
        tardiness_h <= tardiness_h.min() + TOLERANCE * max(tardiness_h.min(), 1)
    )
    return int(punctual[knee(time_h[punctual], cost[punctual])])


def knee(time_h: Floats, cost: Floats) -> int:
    """Return the point farthest below the line between the front's ends; the faster one of a tie.

    With both objectives scaled to [0, 1], that is the point with the least sum.
    """
    scaled = [(values - values.min()) / (np.ptp(values) or 1.0) for values in (time_h, cost)]
    return int(np.argmin(np.round(np.sum(scaled, axis=0), 9)))


def super_front(fronts: Iterable[Iterable[Point]]) -> tuple[Point, ...]:
    """Return the non-dominated points of several fronts together."""
    return non_dominated(point for front in fronts for point in front)


def objectives(points: Iterable[Point]) -> Floats:
    """Return time and cost by (point, 2). The measures below take fronts in this form."""
    return np.array([(point.time_h, point.expected_cost) for point in points]).reshape(-1, 2)


def performance_ratios(fronts: Sequence[Sequence[Point]]) -> list[float]:
    """Return the share of the super front that each front found (Wang 2020, section 4.5)."""
    best = objectives(super_front(fronts))[:, None]
    matches = (np.isclose(best, objectives(front), TOLERANCE, TOLERANCE) for front in fronts)
    return [float(np.mean(np.any(match.all(axis=2), axis=1))) for match in matches]


def reference_point(*fronts: Floats) -> Floats:
    """Return a reference point for hypervolumes, 10% beyond the box that holds these fronts.

    Where the box has no width, its distance from 0 stands in, or 1 if that is more.
    """
    values = np.vstack(fronts)
    worst, width = values.max(axis=0), np.ptp(values, axis=0)
    size = np.maximum(np.abs(worst), 1.0)
    beyond: Floats = worst + CORNER_MARGIN * np.where(width > TOLERANCE * size, width, size)
    return beyond


def hypervolume(front: Floats, reference: Floats) -> float:
    """Return the area that a front dominates, up to the reference point."""
    return float(moocore.hypervolume(front, ref=reference))


def _below(value: float, other: float) -> bool:
    """Whether ``value`` is less than ``other`` by more than the tolerance."""
    return value < other - TOLERANCE * max(abs(value), 1.0)
