"""Scenario reduction: search on fewer scenarios, and evaluate only the front on all of them.

It serves where exact evaluations would take most of a search's work.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...deadline import Deadline
from ...executor import Executor
from ..energy.recourse import EnergyRecourse
from ..energy.site import pools_exactly
from ..problem import Energy, ShopProblem
from ..scenarios import reduced
from ..schedule import load_kw
from .population import Candidate, archive_of, candidate_of
from .settings import TEXTBOOK, SearchTask
from .work import affordable_recourse_work, recourse_work, search_work

Method = Callable[[SearchTask, Executor, str], tuple[list[Candidate], bool]]

LEAST_SCENARIOS = 16  # the fewest to which the scenarios are reduced
LEAST_POINTS = 24  # so many points of the front may be evaluated exactly, whatever work that takes
SEARCH_SHARE = 0.6  # of a time limit; the rest is for the exact evaluations


def needs_reduction(task: SearchTask) -> bool:
    """Whether exact evaluations would take too much of the search's work.

    Batteries that cannot be pooled into one need an LP for each evaluation. That is always too slow
    for the methods of Wang (2020), which evaluate every schedule.
    """
    energy = task.problem.energy
    if task.settings.method in TEXTBOOK and not pools_exactly(energy.batteries):
        return True
    return recourse_work(energy) > affordable_recourse_work(task.problem)


def reduced_search(
    method: Method, task: SearchTask, executor: Executor
) -> tuple[list[Candidate], bool]:
    """Run ``method`` on fewer scenarios and pooled batteries, and evaluate its front exactly.

    Returns the archive at its exact costs, and whether the time limit cut the search short. If no
    point keeps the import limit in the full problem, the search is repeated on that.
    """
    problem, name = task.problem, task.settings.method
    deadline = Deadline(SEARCH_SHARE * task.deadline.remaining_s)
    simpler = replace(problem, energy=_reduced_energy(problem))
    found, cut_short = method(replace(task, problem=simpler, deadline=deadline), executor, name)
    if found[0].violation:
        return found, cut_short
    count = max(int(search_work(problem) / recourse_work(problem.energy) / 2), LEAST_POINTS)
    evaluated = executor.map(_evaluate_exactly, task, list(enumerate(_ends_first(found)[:count])))
    archive = archive_of(each for each in evaluated if each)
    if not archive[0].feasible:  # the reduced plant misjudged the import limit
        return method(task, executor, f"{name} on the whole plant")
    return archive, cut_short


def _reduced_energy(problem: ShopProblem) -> Energy:
    """Return the energy supply with as many scenarios as the search can afford.

    Under an import limit it adds a scenario with each slot's least renewable output. Its tiny
    probability leaves the cost almost as it is, but the limit must hold in it too.
    """
    energy = problem.energy
    each = recourse_work(reduced(energy, 1))
    kept = reduced(energy, max(int(affordable_recourse_work(problem) / each / 2), LEAST_SCENARIOS))
    if energy.import_limit_kw == math.inf or kept.scenarios == energy.scenarios:
        return kept
    return replace(
        kept,
        probability=np.append(kept.probability * (1 - 1e-6), 1e-6),
        renewable_kw=np.vstack([kept.renewable_kw, energy.renewable_kw.min(axis=0)]),
        buy_per_kwh=np.vstack([kept.buy_per_kwh, kept.buy_per_kwh[0]]),
        sell_per_kwh=np.vstack([kept.sell_per_kwh, kept.sell_per_kwh[0]]),
    )


def _ends_first(front: list[Candidate]) -> list[Candidate]:
    """Order a front as its ends, middle, quarters and so on, so that any first few span it."""
    last = len(front) - 1
    halvings = range(last.bit_length() + 2)
    places = (step * last >> depth for depth in halvings for step in range(2**depth + 1))
    return [front[place] for place in dict.fromkeys(places)]


def _evaluate_exactly(task: SearchTask, item: tuple[int, Candidate]) -> Candidate | None:
    """Evaluate a (rank, candidate) on all scenarios. Past the deadline only rank 0 is."""
    rank, candidate = item
    if rank and task.deadline.passed:
        return None
    load = load_kw(task.problem, candidate.schedule)
    cut = EnergyRecourse(task.problem.energy).cut(load)
    return candidate_of(candidate.time_h, candidate.schedule, load, cut)
