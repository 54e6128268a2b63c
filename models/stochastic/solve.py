"""The one entry to every method for two-stage programs."""

from dataclasses import replace

from ..deadline import Deadline
from ..executor import SERIAL, Executor
from ..lp.highs import OutOfTimeError
from ..scenarios.sampler import Listed
from .decompose import solve_decomposed
from .extensive import solve_extensive
from .program import Program
from .settings import Method, Settings
from .solution import Solution
from .start import mean_value_start, out_of_time

SMALL_NONZEROS = 150_000
"""Up to about this size the extensive form is quicker than decomposition."""


def solve(
    program: Program,
    settings: Settings,
    executor: Executor = SERIAL,
    deadline: Deadline | None = None,
) -> Solution:
    """Find a plan. ``deadline`` holds the time limit, and is the clock of ``solve_seconds``."""
    deadline = deadline or Deadline()
    settings = replace(settings, method=method_for(program, settings))
    start = mean_value_start(program, deadline)
    try:
        if settings.method == "extensive":
            return solve_extensive(program, settings, start, deadline)
        return solve_decomposed(program, settings, start, executor, deadline)
    except OutOfTimeError:
        return out_of_time(program, start, settings.method, deadline)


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
