"""The cheapest schedule under one limit ε on the time objective, by HiGHS's own MILP solver.

It solves the extensive form, which holds every scenario's energy LP, and serves as a reference for
the other methods.
"""

import math
from dataclasses import replace

from ...deadline import Deadline
from ..energy.recourse import EnergyRecourse
from ..front import Point, checked_bound
from ..problem import ShopProblem
from .branch_and_cut import as_fast_as
from .infeasibility import (
    feasible_windows,
)
from .master import build_master, evaluate_schedule, extensive_form, minimise


def cheapest_within(
    problem: ShopProblem,
    limit_h: float = math.inf,
    start: Point | None = None,
    time_limit_s: float | None = None,
) -> Point | None:
    """Return the cheapest schedule found whose time objective is within the limit, or None.

    It is never dearer than ``start``. Its ``cost_bound`` holds for every schedule within the limit.
    """
    if start is not None and start.time_h > limit_h:
        raise ValueError(f"the start takes {start.time_h} h, which is over the limit of {limit_h}")
    deadline = Deadline(time_limit_s)
    master = build_master(problem, feasible_windows(problem, deadline))
    within_h = as_fast_as(limit_h)
    schedule = None if start is None else start.schedule
    result = minimise(master, extensive_form(master), deadline, within_h, schedule)
    points = [] if start is None else [start]
    if result.schedule is not None:
        points.append(evaluate_schedule(problem, result.schedule, EnergyRecourse(problem.energy)))
    best = min(points, key=lambda point: point.expected_cost, default=None)
    if best is None:
        return None
    return replace(best, cost_bound=checked_bound(result.bound, best.expected_cost, "cost"))
