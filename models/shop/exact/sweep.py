"""The exact Pareto front by the ε-constraint method: least cost subject to  time objective ≤ ε.

The values of ε are divided into ranges, and each range is searched by one branch-and-cut tree that
starts from the known points. If the time runs out before the front is proven, each point still gets
a lower bound on its cost.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np

from ...arrays import Floats, Ints
from ...deadline import Deadline
from ...executor import SERIAL, Executor
from ...lp.highs import OutOfTimeError
from ...lp.program import LinearProgram
from ...status import Status
from ..energy.recourse import EnergyRecourse, LoadCut
from ..front import Front, Point, checked_bound
from ..problem import ShopProblem
from ..schedule import load_kw
from .branch_and_cut import BranchAndCut, TimeRange, UpperBoundSet, as_fast_as, faster_than
from .infeasibility import (
    NONE_FOUND,
    NoneFoundError,
    any_schedule,
    feasible_windows,
    import_limit_error,
)
from .master import Master, build_master, evaluate_schedule, extensive_form, with_cost_column
from .relaxation import Cuts, Relaxation
from .size import can_build
from .windows import time_step_h

_RANGES = 4  # the most ranges of ε; each is a job that can run in parallel

# The limits of ``_relaxed_bounds``, which runs only under a time limit.
_CUT_ROUNDS = 30  # rounds of cuts at each point
_FEW_SCENARIOS = 20  # up to this many, the extensive form is solved in place of those rounds
_MOST_POINTS = 16  # more points would tighten the bounds little, and take time from the proof


@dataclass(frozen=True)
class CostBound:
    """A lower bound on the cost of schedules whose time objective is in the span."""

    span: TimeRange
    cost: float


@dataclass(frozen=True, eq=False)
class _Sweep:
    """What every range starts from."""

    master: Master
    lp: LinearProgram
    cuts: Cuts | None
    known: tuple[Point, ...]
    step_h: float
    deadline: Deadline


def exact_front(
    problem: ShopProblem,
    known: Sequence[Point] = (),
    *,
    extensive: bool = False,
    deadline: Deadline | None = None,
    executor: Executor = SERIAL,
) -> Front:
    """Find the whole front by the L-shaped method, or by the extensive form.

    ``known`` holds feasible schedules at their exact cost; the better they are, the sooner it ends.
    Each point comes with its bound, which is its own cost once the front is proven.
    """
    deadline = deadline or Deadline()
    windows = feasible_windows(problem, deadline)
    upper_bounds = UpperBoundSet(known, time_step_h(problem))
    first_bound = _first_bound(problem, windows, upper_bounds.points)
    relaxed_bounds, open_bounds = [first_bound], [first_bound]
    if can_build(problem, extensive, deadline):
        master = build_master(problem, windows)
        if not known and (schedule := any_schedule(master, deadline)):
            upper_bounds.add(evaluate_schedule(problem, schedule, EnergyRecourse(problem.energy)))
        lp = extensive_form(master) if extensive else with_cost_column(master, first_bound.cost)
        cuts = None if extensive else _cuts_at(problem, upper_bounds.points, deadline)
        if math.isfinite(half_s := deadline.remaining_s / 2):
            relaxed_bounds += _relaxed_bounds(
                master, lp, cuts, upper_bounds.points, Deadline(half_s)
            )
        sweep = _Sweep(master, lp, cuts, upper_bounds.points, upper_bounds.step_h, deadline)
        open_bounds = _search_ranges(sweep, upper_bounds, executor)
    if not upper_bounds.points:
        raise NoneFoundError(NONE_FOUND) if open_bounds else import_limit_error(problem)
    points = tuple(_with_bound(point, relaxed_bounds, open_bounds) for point in upper_bounds.points)
    return Front(points, Status.TIME_LIMIT if open_bounds else Status.OPTIMAL, deadline.elapsed_s)


def _first_bound(problem: ShopProblem, windows: list[Ints], known: Sequence[Point]) -> CostBound:
    """Return a lower bound on every schedule's cost, from one optimality cut.

    The cut is made at the cheapest known schedule's load, or at the base load if none is known.
    """
    load = load_kw(problem, known[-1].schedule) if known else problem.base_load_kw
    cut = EnergyRecourse(problem.energy).cut(load)
    if not cut.feasible:  # the base load alone breaks the limit
        raise import_limit_error(problem)
    return CostBound(TimeRange(-math.inf, math.inf), _least_cost(problem, windows, cut, load))


def _cuts_at(problem: ShopProblem, known: Sequence[Point], deadline: Deadline) -> Cuts:
    """Return the cuts at the known schedules' loads, as many as the deadline allows."""
    recourse, cuts = EnergyRecourse(problem.energy), Cuts.none(problem.slots)
    for point in takewhile(lambda _: not deadline.passed, known):
        load = load_kw(problem, point.schedule)
        cuts = cuts.plus(recourse.cut(load), load)
    return cuts


def _search_ranges(
    sweep: _Sweep, upper_bounds: UpperBoundSet, executor: Executor
) -> list[CostBound]:
    """Add what the ranges find to ``upper_bounds``, and return the bounds of unfinished ones."""
    spans = _spans(sweep.known, sweep.step_h)
    open_bounds = []
    results = executor.jobs("ε-range", _search_range, sweep, spans)
    for span, (points, cost) in zip(spans, results, strict=True):
        for point in points:
            upper_bounds.add(point)
        if cost < math.inf:
            open_bounds.append(CostBound(span, cost))
    return open_bounds


def _spans(known: Sequence[Point], step_h: float) -> list[TimeRange]:
    """Divide ε into ranges of about as many known points each. The fastest comes first."""
    groups = np.array_split(
        [point.time_h for point in known], max(min(_RANGES, len(known) // 2), 1)
    )
    edges = [faster_than(float(group[0]), step_h) for group in groups[1:]]
    return [TimeRange(*pair) for pair in pairwise([-math.inf, *edges, math.inf])]


def _search_range(sweep: _Sweep, span: TimeRange) -> tuple[tuple[Point, ...], float]:
    """Search one range; return the points then known, and the open nodes' bound (∞ if none)."""
    upper_bounds = UpperBoundSet(sweep.known, sweep.step_h)
    relaxation = Relaxation(sweep.master, sweep.lp, sweep.cuts)
    open_cost = BranchAndCut(sweep.master, relaxation, upper_bounds, sweep.deadline).search(span)
    return upper_bounds.points, open_cost


def _relaxed_bounds(
    master: Master,
    lp: LinearProgram,
    cuts: Cuts | None,
    points: Sequence[Point],
    deadline: Deadline,
) -> list[CostBound]:
    """Return the LP relaxation's bounds with ε at the times of some points, until the deadline.

    With few scenarios, one solve of the extensive form is quicker than rounds of cuts.
    """
    energy = master.problem.energy
    if cuts is not None and energy.scenarios <= _FEW_SCENARIOS:
        lp, cuts = extensive_form(master), None
    recourse, bounds = EnergyRecourse(energy), []
    with suppress(OutOfTimeError):
        for point in _coarse_to_fine(points)[:_MOST_POINTS]:
            span = TimeRange(-math.inf, as_fast_as(point.time_h))
            relaxation = Relaxation(master, lp, cuts)
            for _ in range(_CUT_ROUNDS):
                relaxed = relaxation.solve(*master.within(span.limit_h), deadline)
                if relaxed is None:
                    break
                bounds.append(CostBound(span, relaxed.cost))
                if cuts is None or not relaxation.tighten(relaxed, recourse.cut(relaxed.load_kw)):
                    break
    return bounds


def _coarse_to_fine(points: Sequence[Point]) -> list[Point]:
    """Order points so that any first few are spread along the front, starting with the slowest.

    Counted from the slowest, places that are divisible by higher powers of 2 come first. The bound
    at a point also holds for all faster points.
    """
    places = sorted(range(len(points)), key=lambda place: -math.gcd(place, 2**30))
    return [points[-1 - place] for place in places]


def _with_bound(
    point: Point, relaxed_bounds: Sequence[CostBound], open_bounds: Sequence[CostBound]
) -> Point:
    """Return the point with a lower bound on the cost of any schedule that is at least as fast.

    Each of ``relaxed_bounds`` holds for every schedule up to its limit on time. ``open_bounds``
    hold for the schedules in the unfinished ranges' open nodes; any other schedule that is as fast
    costs no less than the point.
    """
    relaxed = max(bound.cost for bound in relaxed_bounds if point.time_h <= bound.span.limit_h)
    open_costs = [bound.cost for bound in open_bounds if bound.span.above_h < point.time_h]
    cost = min([*open_costs, point.expected_cost])
    return replace(point, cost_bound=max(checked_bound(relaxed, point.expected_cost, "cost"), cost))


def _least_cost(problem: ShopProblem, windows: list[Ints], cut: LoadCut, at_kw: Floats) -> float:
    """Return a bound on every schedule's cost, from the optimality cut at the load ``at_kw``.

    The cut puts a price on each slot. Each operation takes its cheapest start as if it were alone,
    and a machine otherwise draws whichever of its idle and setup powers costs least.
    """
    machines, modes = problem.machines, problem.modes
    other_kw = np.hstack([machines.idle_kw, machines.setup_kw.reshape(len(machines.names), -1)])
    least_otherwise = (other_kw[:, :, None] * cut.slope).min(axis=1) * machines.available
    cost = cut.value + cut.slope @ (problem.base_load_kw - at_kw) + least_otherwise.sum()
    for operation, starts in enumerate(windows):
        extra = modes.power_kw[operation] * cut.slope - least_otherwise[modes.machine[operation]]
        so_far = np.append(0.0, np.cumsum(extra))
        ends, rounding = (
            starts + modes.ticks[operation],
            modes.ticks[operation] - modes.duration[operation],
        )
        cost += (so_far[ends] - so_far[starts] - rounding * extra[ends - 1]).min()
    return float(cost)
