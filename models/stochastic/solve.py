"""The one entry to every method for two-stage programs."""

import math
from dataclasses import replace

from ..arrays import Floats
from ..deadline import Deadline
from ..errors import SolverError
from ..executor import SERIAL, Executor
from ..lp.highs import OutOfTimeError
from ..scenarios.sampler import Listed
from .decompose import solve_decomposed
from .extensive import solve_extensive
from .feasibility import GIVEN_UP, MOST_CUTS, NoResponseError, with_cut
from .program import Program
from .settings import Method, Settings
from .solution import Solution
from .start import mean_value_start, solution_at

SMALL_NONZEROS = 150_000
"""Up to about this size the extensive form is quicker than decomposition."""


def solve(
    program: Program,
    settings: Settings,
    executor: Executor = SERIAL,
    deadline: Deadline | None = None,
    warm: Floats | None = None,
) -> Solution:
    """Find a plan. ``deadline`` holds the time limit, and is the clock of ``solve_seconds``.

    ``warm`` is a good plan, from which a decomposition starts. A method that meets a plan with no
    response, and cannot go on by itself, starts again with that plan cut off.
    """
    deadline = deadline or Deadline()
    settings = replace(settings, method=method_for(program, settings))
    for _ in range(MOST_CUTS):
        try:
            return _solve(program, settings, executor, deadline, warm)
        except NoResponseError as error:
            program, warm = with_cut(program, error.cut), None
    raise SolverError(GIVEN_UP)


def _solve(
    program: Program,
    settings: Settings,
    executor: Executor,
    deadline: Deadline,
    warm: Floats | None,
) -> Solution:
    start = replace(mean_value_start(program, deadline), warm=warm)
    is_one_lp = all(agent.certain and agent.weight for agent in program.agents)
    if is_one_lp or not math.isfinite(start.cost):
        return solution_at(program, start, settings.method, deadline)
    try:
        if settings.method == "extensive":
            return solve_extensive(program, settings, start, deadline)
        return solve_decomposed(program, settings, start, executor, deadline)
    except OutOfTimeError:
        return solution_at(program, start, settings.method, deadline)


def method_for(program: Program, settings: Settings) -> Method:
    """``auto`` goes by size, never by the clock. With no uncertainty there is only one LP."""
    uncertain = [agent for agent in program.agents if not agent.certain]
    if not uncertain:
        return "extensive"
    if settings.method != "auto":
        return settings.method
    if not isinstance(program.sampler, Listed) or settings.textbook:
        return "ma-sd"
    nonzeros = len(program.sampler.values) * sum(agent.recourse.matrix.nnz for agent in uncertain)
    return "extensive" if nonzeros <= SMALL_NONZEROS else "ma-sd"
