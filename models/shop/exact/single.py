"""The extensive form handed to HiGHS one ε at a time: a reference for the other methods."""

import math
from dataclasses import replace

from ...deadline import Deadline
from ...status import Status
from ..energy.pricing import Pricer
from ..front import Front, Point, checked_bound, non_dominated
from ..problem import ShopProblem
from .infeasibility import (
    NONE_FOUND,
    NoneFoundError,
    any_schedule,
    feasible_windows,
    import_limit_error,
)
from .master import build_master
from .mip import minimise
from .points import priced
from .second_stage import extensive_form
from .staircase import as_fast_as, faster_than
from .windows import time_step_h


def cheapest_within(
    problem: ShopProblem,
    limit_h: float = math.inf,
    start: Point | None = None,
    time_limit_s: float | None = None,
) -> Point | None:
    """The cheapest schedule found whose time objective is within the limit, or None.

    It is never dearer than ``start``. Its ``cost_bound`` holds for every schedule within the limit.
    """
    if start is not None and start.time_h > limit_h:
        raise ValueError(f"the start takes {start.time_h} h, which is over the limit of {limit_h}")
    deadline = Deadline(time_limit_s)
    master = build_master(problem, feasible_windows(problem, deadline))
    within_h = as_fast_as(limit_h)
    schedule = None if start is None else start.schedule
    outcome = minimise(master, extensive_form(master), deadline, within_h, schedule)
    points = [] if start is None else [start]
    if outcome.schedule is not None:
        points.append(priced(problem, outcome.schedule, Pricer(problem.energy)))
    best = min(points, key=lambda point: point.expected_cost, default=None)
    return best and _bounded(best, outcome.bound)


def _bounded(point: Point, bound: float) -> Point:
    return replace(point, cost_bound=checked_bound(bound, point.expected_cost, "cost"))


def cold_sweep(problem: ShopProblem, time_limit_s: float | None = None) -> Front:
    """Figure 3.3 of Wang (2020), with no start: ε steps down from the time just achieved."""
    deadline = Deadline(time_limit_s)
    master = build_master(problem, feasible_windows(problem, deadline))
    lp, step_h, pricer = extensive_form(master), time_step_h(problem), Pricer(problem.energy)
    points, limit_h = [], math.inf
    while (outcome := minimise(master, lp, deadline, limit_h)).schedule is not None:
        point = priced(problem, outcome.schedule, pricer)
        points.append(_bounded(point, outcome.bound))
        if not outcome.proven:
            break
        limit_h = faster_than(min(point.time_h, limit_h), step_h)
    status = Status.OPTIMAL if outcome.proven else Status.TIME_LIMIT
    if not points:
        any_schedule(master, deadline)
        raise import_limit_error(problem) if outcome.proven else NoneFoundError(NONE_FOUND)
    return Front(non_dominated(points), status, deadline.elapsed_s)
