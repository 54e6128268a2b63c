"""The entry to every shop method: it chooses one, runs it, and bounds its front.

The front is the Pareto front of the time objective against the expected energy cost. The exact
methods are ``lshaped`` and ``milp``, the extensive form; the others are heuristics.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from ..deadline import Deadline
from ..errors import InfeasibleError, InputError
from ..executor import SERIAL, Executor
from ..status import Status
from .bounds.time_objective import time_bound_h
from .energy.falling_rates import convex_pieces, convex_relaxation, has_falling_rates
from .energy.recourse import EnergyRecourse
from .exact.size import MOST_VARIABLES, can_build, is_tiny, variables
from .features import plant_features, refuse_unfit_method
from .front import Front, Point, checked_bound, non_dominated
from .problem import ShopProblem
from .schedule import load_kw
from .search.settings import Heuristic, SearchSettings
from .search.solve import search, warm_up
from .search.work import recourse_work, search_work

Exact = Literal["lshaped", "milp"]
Method = Literal["auto"] | Exact | Heuristic

_SEARCH_SHARE = 0.95  # of a time limit; the rest is for the bound on the cost
# The number of Benders cuts for that bound is limited to this share of the search's work, and to
# this count. One cut is always made besides.
_CUTS_SHARE, _MOST_CUTS = 0.02, 8
# Scales the effort of the heuristic that starts an exact method on a tiny shop. The exact method
# finds whatever the heuristic misses.
_START_EFFORT = 0.25
_PILOT_SHARE = 0.1  # of the effort and the time, for the pilot search of ``_search_tiers``


@dataclass(frozen=True)
class ShopSettings:
    """The method and its limits. ``effort`` also scales the search that starts an exact method."""

    method: Method = "auto"
    seed: int = 0
    effort: float = 1.0
    time_limit_s: float | None = None


def solve(problem: ShopProblem, settings: ShopSettings, executor: Executor = SERIAL) -> Front:
    """Return the front of time against expected cost, or raise InfeasibleError if none is found."""
    method = choose_method(problem, settings.method)
    if method == "lshaped" or method == "milp":
        front = _solve_exactly(problem, method, settings, executor)
        is_proven = front.status == Status.OPTIMAL
        bound_h = front.points[0].time_h if is_proven else time_bound_h(problem)
    else:
        front = _search(problem, method, settings, executor)
        bound_h = front.time_bound_h
    return replace(front, time_bound_h=checked_bound(bound_h, front.points[0].time_h, "time"))


def _search(
    problem: ShopProblem, method: Heuristic, settings: ShopSettings, executor: Executor
) -> Front:
    """Run a heuristic, and give every point the same lower bound: one on any schedule's cost."""
    from .bounds.cost import cost_bound  # Pyomo is slow to import, and the workers do not need it

    limit_s = math.inf if settings.time_limit_s is None else settings.time_limit_s
    heuristic = SearchSettings(method, settings.seed, settings.effort, limit_s * _SEARCH_SHARE)
    searcher = _search_tiers if has_falling_rates(problem.energy) else search
    front = searcher(problem, heuristic, executor)
    deadline = Deadline(limit_s - front.solve_seconds)
    cuts = min(int(_CUTS_SHARE * search_work(problem) / recourse_work(problem.energy)), _MOST_CUTS)
    # Half of the cuts are made at the cheapest points' loads, and half in rounds of the bound's LP.
    loads_kw = [load_kw(problem, each.schedule) for each in front.points[: -2 - cuts // 2 : -1]]
    relaxed = replace(problem, energy=convex_relaxation(problem.energy))
    bound = cost_bound(relaxed, loads_kw, cuts // 2, deadline)
    bound = checked_bound(bound, front.points[-1].expected_cost, "cost")
    return replace(
        front,
        points=tuple(replace(point, cost_bound=bound) for point in front.points),
        status=Status.TIME_LIMIT if deadline.passed else front.status,
        solve_seconds=front.solve_seconds + deadline.elapsed_s,
    )


def _search_tiers(problem: ShopProblem, settings: SearchSettings, executor: Executor) -> Front:
    """Search a shop whose demand rates fall as the peak rises, and return the front at true costs.

    Such a cost is the minimum of several convex pieces, one for each choice of tiers, and the
    search needs a convex cost. So a short pilot search runs on the first piece. The main search
    then runs on the piece that is lowest at the pilot's cheapest schedule, and the two fronts are
    merged.
    """
    pieces, recourse = convex_pieces(problem.energy), EnergyRecourse(problem.energy)

    def search_piece(number: int, share: float, limit_s: float) -> Front:
        scaled = replace(settings, effort=share * settings.effort, time_limit_s=limit_s)
        return search(replace(problem, energy=pieces[number].energy), scaled, executor)

    def at_true_cost(point: Point) -> Point:
        cost = recourse.expected_cost(load_kw(problem, point.schedule))
        return replace(point, expected_cost=cost)

    limit_s, best, fronts = settings.time_limit_s or math.inf, 0, []
    with suppress(InfeasibleError):
        fronts.append(search_piece(0, _PILOT_SHARE, _PILOT_SHARE * limit_s))
        load = load_kw(problem, fronts[0].points[-1].schedule)
        costs = [each.paid + EnergyRecourse(each.energy).expected_cost(load) for each in pieces]
        best = costs.index(min(costs))
    fronts.append(search_piece(best, 1.0, (1 - _PILOT_SHARE) * limit_s))
    is_cut_short = any(front.status == Status.TIME_LIMIT for front in fronts)
    return replace(
        fronts[-1],
        points=non_dominated(at_true_cost(point) for front in fronts for point in front.points),
        status=Status.TIME_LIMIT if is_cut_short else fronts[-1].status,
        solve_seconds=sum(front.solve_seconds for front in fronts),
    )


def choose_method(problem: ShopProblem, method: Method) -> Exact | Heuristic:
    """Return the method to run, and refuse one that lacks a feature of the shop.

    ``auto`` is the L-shaped method for a tiny shop with none of the ``plant_features``, and the
    memetic algorithm ``nsga2`` for any other. The choice never depends on a clock.
    """
    if method == "auto":
        return "lshaped" if not plant_features(problem) and is_tiny(problem) else "nsga2"
    refuse_unfit_method(problem, method)
    return method


def _solve_exactly(
    problem: ShopProblem, method: Exact, settings: ShopSettings, executor: Executor
) -> Front:
    """Run an exact method from the heuristic's front, or from nothing if that finds no schedule."""
    # Pyomo is slow to import, and the workers of a heuristic do not need it.
    from .exact.infeasibility import NoneFoundError
    from .exact.sweep import exact_front

    start = _start_settings(problem, method, settings)
    warm_up(executor)
    deadline = Deadline(settings.time_limit_s)
    prove = partial(exact_front, extensive=method == "milp", deadline=deadline, executor=executor)
    try:
        known = search(problem, start, executor).points
    except InfeasibleError:
        with suppress(NoneFoundError):
            return prove(problem)
        raise  # the heuristic's error, which says how near to feasible it came
    return prove(problem, known)


def _start_settings(problem: ShopProblem, method: Exact, settings: ShopSettings) -> SearchSettings:
    """Return the settings of the heuristic that starts an exact method.

    It gets half of a time limit, or all of it if the model could not be built in the other half.
    """
    limit_s, extensive = settings.time_limit_s, method == "milp"
    if limit_s is None and not can_build(problem, extensive, Deadline()):
        raise InputError(
            f'solve.method is "{method}", whose model of this shop would have about '
            f"{variables(problem, extensive):,} variables; the limit is {MOST_VARIABLES:,}. "
            'Use "nsga2", or longer slots'
        )
    if limit_s is not None and can_build(problem, extensive, Deadline(limit_s / 2)):
        limit_s /= 2
    effort = settings.effort * (_START_EFFORT if is_tiny(problem) else 1.0)
    return SearchSettings("nsga2", settings.seed, effort, limit_s)
