"""The entry to the heuristics: it runs one, and explains a failure to find any schedule."""

import numpy as np

from ...deadline import Deadline
from ...errors import InfeasibleError
from ...executor import SERIAL, Executor
from ...messages import first_few
from ...status import Status
from ..arrays import arrays_of
from ..bounds.time_objective import time_bound_h
from ..builder import Schedule
from ..energy.recourse import EnergyRecourse
from ..front import Front, Point
from ..generators import smallest_shop
from ..problem import NONE, ShopProblem
from ..schedule import time_objective_h
from .fast_end import FastEnd
from .goals import CHEAPEST
from .improver import Improver
from .memetic import memetic_search
from .parameters import Parameters
from .population import Candidate
from .scenario_reduction import needs_reduction, reduced_search
from .settings import TEXTBOOK, Heuristic, SearchSettings, SearchTask
from .textbook import Evaluator, textbook_search

_MOST_NAMED = 10  # jobs or operations that an error message lists


def search(problem: ShopProblem, settings: SearchSettings, executor: Executor = SERIAL) -> Front:
    """Return a front whose every point is feasible, at its exact cost.

    Raises InfeasibleError if it finds no feasible schedule, which does not prove that none exists.
    """
    warm_up(executor, settings.method)
    task = SearchTask(problem, settings, Deadline(settings.time_limit_s), time_bound_h(problem))
    method = textbook_search if settings.method in TEXTBOOK else memetic_search
    if needs_reduction(task):
        archive, cut_short = reduced_search(method, task, executor)
    else:
        archive, cut_short = method(task, executor, settings.method)
    if not archive[0].feasible:
        raise InfeasibleError(_why_none(task, archive[0]))
    points = tuple(
        Point(time_objective_h(problem, each.schedule), each.expected_cost, each.schedule)
        for each in archive
    )
    status = Status.TIME_LIMIT if cut_short or task.deadline.passed else Status.HEURISTIC
    return Front(points, status, task.deadline.elapsed_s, task.time_bound_h)


def warm_up(executor: Executor = SERIAL, method: Heuristic = "nsga2") -> None:
    """Compile or load a method's kernels, here and then on the workers, before any clock starts."""
    executor.progress("Loading the search (its first use compiles it)", 0)
    _load_kernels(method, 0)
    executor.map(_load_kernels, method, range(executor.workers))


def _why_none(task: SearchTask, nearest: Candidate) -> str:
    """Return the error message of a failed search, from its least infeasible schedule."""
    problem = task.problem
    if nearest.violation:
        fault = "; and ".join(_violations(problem, nearest.schedule))
    else:
        fault = (
            f"fits the horizon, but buys an expected {nearest.excess_kwh:.4g} kWh above the import "
            f"limit of {problem.energy.import_limit_kw:g} kW. Raise the limit, or plan fewer jobs"
        )
    cut_short = " before its time limit" if task.deadline.passed else ""
    return (
        f"{task.settings.method} found no feasible schedule{cut_short}; it is not proven that none "
        f"exists. The best that it found {fault}."
    )


def _violations(problem: ShopProblem, schedule: Schedule) -> list[str]:
    """Return in words how a schedule breaks the deadlines, the fixed starts and the horizon."""
    shop, placed, hours = arrays_of(problem), schedule.placed, problem.tick_hours
    late = placed["end"][problem.operations.is_last] - problem.jobs.deadline_tick
    fixed_start = problem.operations.fixed_start_tick
    delay = np.where(fixed_start == NONE, 0, placed["start"] - fixed_start)
    shut_down = shop.machines["shut_down"][shop.modes["machine"][placed["mode"]]]
    overrun = int((placed["end"] + shut_down).max()) - problem.ticks
    faults = []
    if jobs := [
        f'job "{problem.jobs.names[job]}" by {late[job] * hours:.4g} h'
        for job in np.argsort(-late, kind="stable")[: (late > 0).sum()]
    ]:
        faults.append(f"misses the deadline of {first_few(jobs, _MOST_NAMED)}")
    if starts := [
        f"{problem.describe(int(index))} by {delay[index] * hours:.4g} h"
        for index in np.flatnonzero(delay)
    ]:
        faults.append(f"misses the fixed start of {first_few(starts, _MOST_NAMED)}")
    if overrun > 0:
        faults.append(
            f"overruns the horizon of {problem.describe_ticks(problem.ticks)} by "
            f"{problem.describe_ticks(overrun)}. Lengthen the horizon, or plan fewer jobs"
        )
    return faults


def _load_kernels(method: Heuristic, _worker: int) -> None:
    """Call each kernel once, on a shop of one operation."""
    problem, rng = smallest_shop(), np.random.default_rng(0)
    if method in TEXTBOOK:
        task = SearchTask(problem, SearchSettings(method), Deadline())
        Evaluator(task, EnergyRecourse(problem.energy).cuts, rng)(np.zeros((1, 1)))
        return
    improver = Improver(problem, [], Parameters(), rng)
    seed = improver.dispatch(np.zeros(1))
    improver.anneal(seed, improver.sampler.polishing(1.0), budget=1.0)
    improver.ruin_and_recreate(seed, CHEAPEST, budget=1.0)
    FastEnd(improver, Parameters(), 0.0, rng).improve([], 1, 1.0, Deadline())
