"""The one door to every shop method."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Literal

from ..deadline import Deadline
from ..errors import InfeasibleError, InputError
from ..executor import SERIAL, Executor
from .exact.size import MOST_VARIABLES, can_build, is_tiny, variables
from .features import plant_features, refuse_unfit_method
from .front import Front
from .problem import ShopProblem
from .search.settings import Heuristic, SearchSettings
from .search.solve import search, warm_up

Exact = Literal["lshaped", "milp"]
Method = Literal["auto"] | Exact | Heuristic

_START_EFFORT = 0.25  # the proof mends what the start misses, so it need not be polished


@dataclass(frozen=True)
class Settings:
    """``effort`` scales the work of a heuristic, or of the one that starts an exact method."""

    method: Method = "auto"
    seed: int = 0
    effort: float = 1.0
    time_limit_s: float | None = None


def solve(problem: ShopProblem, settings: Settings, executor: Executor = SERIAL) -> Front:
    """The front of time against expected cost. Raises InfeasibleError if no schedule is found."""
    method = choose_method(problem, settings.method)
    if method == "lshaped" or method == "milp":
        return _prove(problem, method, settings, executor)
    heuristic = SearchSettings(method, settings.seed, settings.effort, settings.time_limit_s)
    return search(problem, heuristic, executor)


def choose_method(problem: ShopProblem, method: Method) -> Exact | Heuristic:
    """Return the method to run, and refuse one that lacks a feature of the shop.

    ``auto`` proves the front of a tiny plain shop, and searches any other. It never reads a clock.
    """
    if method == "auto":
        return "lshaped" if not plant_features(problem) and is_tiny(problem) else "nsga2"
    refuse_unfit_method(problem, method)
    return method


def _prove(problem: ShopProblem, method: Exact, settings: Settings, executor: Executor) -> Front:
    """Start from the heuristic's front, or from nothing if it finds no schedule."""
    # Pyomo is slow to import, and no heuristic needs it.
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
        raise  # the heuristic says how near it came
    return prove(problem, known)


def _start_settings(problem: ShopProblem, method: Exact, settings: Settings) -> SearchSettings:
    """The heuristic gets half of a time limit, or all if the model could not then be built."""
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
