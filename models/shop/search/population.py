"""Evaluated schedules, and NSGA-II's way of choosing among them (Deb et al. 2002)."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from ...arrays import Floats, Ints
from ..builder import Schedule
from ..energy.recourse import LoadCut
from ..front import Point, non_dominated, objectives


@dataclass(frozen=True, eq=False)
class Candidate(Point):
    """An evaluated schedule. Its cost is infinite if it has a violation or breaks the import limit.

    ``violation`` is the ticks by which it misses deadlines, fixed starts and the horizon.
    ``excess_kwh`` is the expected energy that it buys above the import limit. ``slope`` is a
    subgradient of a finite cost at ``load_kw``, by slot.
    """

    violation: int = 0
    excess_kwh: float = 0.0
    load_kw: Floats | None = None
    slope: Floats | None = None

    @property
    def feasible(self) -> bool:
        return self.expected_cost < math.inf


def candidate_of(time_h: float, schedule: Schedule, load_kw: Floats, cut: LoadCut) -> Candidate:
    """Return the candidate of a schedule with no violation, given the cut at its load.

    An optimality cut's value is the cost, and a feasibility cut's is the excess over the limit.
    """
    if cut.feasible:
        return Candidate(time_h, cut.value, schedule, load_kw=load_kw, slope=cut.slope)
    return Candidate(time_h, math.inf, schedule, excess_kwh=cut.value, load_kw=load_kw)


def archive_of(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Return the non-dominated candidates, the fastest first; or else the least infeasible one."""
    pool = list(candidates)
    if feasible := [candidate for candidate in pool if candidate.feasible]:
        return list(non_dominated(feasible))
    return [min(pool, key=lambda each: (each.violation, each.excess_kwh))] if pool else []


def with_candidate(archive: list[Candidate], candidate: Candidate) -> list[Candidate]:
    """Return ``archive_of([*archive, candidate])``, comparing only entries that can be affected."""
    if not (archive and archive[0].feasible and candidate.feasible):
        return archive_of([*archive, candidate])
    first = max(bisect_left(archive, candidate.time_h, key=lambda each: each.time_h) - 2, 0)
    last = bisect_left(archive, -candidate.expected_cost, first, key=lambda e: -e.expected_cost) + 2
    return [*archive[:first], *non_dominated([*archive[first:last], candidate]), *archive[last:]]


def thinned(archive: list[Candidate], count: int) -> list[Candidate]:
    """Cut an archive to ``count`` points, dropping in turn the one that adds least hypervolume.

    The two ends are always kept.
    """
    kept = list(archive)
    values = objectives(kept)
    while len(kept) > count:
        place = 1 + int(np.argmin(np.diff(values[1:, 0]) * -np.diff(values[:-1, 1])))
        values = np.delete(values, place, axis=0)
        del kept[place]
    return kept


def survivors(candidates: Sequence[Candidate], count: int) -> list[Candidate]:
    """Return the best ``count`` that differ in their values, the best first."""
    distinct = {
        (each.time_h, each.expected_cost, each.violation, each.excess_kwh): each
        for each in candidates
    }
    pool = list(distinct.values())
    return [pool[index] for index in best_first(np.array(list(distinct)))[:count]]


def best_first(values: Floats) -> Ints:
    """Return the indices that sort rows of (time, cost, violation, excess), the best first.

    They rank by violation, then excess, then non-domination rank, then greatest crowding distance.
    """
    feasible = np.flatnonzero(np.isfinite(values[:, 1]))
    front, crowding = np.zeros(len(values)), np.zeros(len(values))
    if len(feasible):
        front[feasible] = moocore.pareto_rank(values[feasible, :2])
        crowding[feasible] = crowding_distance(values[feasible, :2], front[feasible])
    return np.lexsort((-crowding, front, values[:, 3], values[:, 2]))


def crowding_distance(objectives: Floats, front: Floats) -> Floats:
    """Return each point's crowding distance within its front: (4.21) and (4.22) of Wang (2020).

    ``objectives`` is by (point, objective), and ``front`` has each point's non-domination rank. The
    distance sums, over the objectives, the gap between the point's two neighbours as a share of the
    front's range. It is infinite at a front's ends.
    """
    distance = np.zeros(len(objectives))
    for objective in objectives.T:
        order = np.lexsort((objective, front))
        ordered, ends = objective[order], np.diff(front[order], prepend=-1, append=-1) != 0
        first, last = ends[:-1], ends[1:]
        span = (ordered[last] - ordered[first])[np.cumsum(first) - 1]
        gap = np.zeros(len(order))
        gap[1:-1] = ordered[2:] - ordered[:-2]
        distance[order] += np.where(first | last, math.inf, gap / np.where(span > 0, span, 1.0))
    return distance
