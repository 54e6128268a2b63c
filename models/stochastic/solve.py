"""Chooses a method for a two-stage stochastic program, and runs it.

A *plan* is a first-stage decision, and an *agent* is one of the separate second stages.
``Settings`` describes the methods.
"""

import math
from dataclasses import replace

from ..arrays import Floats
from ..deadline import Deadline
from ..errors import SolverError
from ..executor import SERIAL, Executor
from ..lp.highs import OutOfTimeError
from ..scenarios.sampler import Listed
from .decompose import solve_decomposed
from .extensive import PROVEN_NONZEROS, solve_extensive
from .feasibility import GIVEN_UP, MOST_CUTS, InfeasibleRecourseError, with_cut
from .partition.method import solve_partitioned
from .program import Program
from .settings import Method, Settings
from .solution import Solution
from .start import mean_value_start, solution_at

SMALL_NONZEROS = 150_000
"""Up to about this many nonzeros, the extensive form is quicker than decomposition."""


def solve(
    program: Program,
    settings: Settings,
    executor: Executor = SERIAL,
    deadline: Deadline | None = None,
    warm: Floats | None = None,
) -> Solution:
    """Find a plan. ``deadline`` holds the time limit, and is the clock of ``solve_seconds``.

    ``warm`` is a good plan, from which a decomposition starts. If a method stops at a plan whose
    recourse is infeasible, the feasibility cut joins the first stage and the method starts again.
    """
    deadline = deadline or Deadline()
    warnings = method_warnings(program, settings)
    settings = replace(settings, method=method_for(program, settings))
    for _ in range(MOST_CUTS):
        try:
            solution = _solve(program, settings, executor, deadline, warm)
            return replace(solution, warnings=(*warnings, *solution.warnings))
        except InfeasibleRecourseError as error:
            program, warm = with_cut(program, error.cut), None
    raise SolverError(GIVEN_UP)


def _solve(
    program: Program,
    settings: Settings,
    executor: Executor,
    deadline: Deadline,
    warm: Floats | None,
) -> Solution:
    """Run the method from the mean-value plan.

    That plan is itself returned if it solves the program, or if time runs out before the method has
    a plan.
    """
    start = replace(mean_value_start(program, deadline), warm=warm)
    is_one_lp = all(agent.certain and agent.weight for agent in program.agents)
    if (is_one_lp and not program.is_integer) or not math.isfinite(start.cost):
        return solution_at(program, start, settings.method, deadline)
    try:
        if settings.method == "extensive":
            return solve_extensive(program, settings, start, deadline)
        if settings.method == "partition":
            return solve_partitioned(program, settings, start, executor, deadline)
        return solve_decomposed(program, settings, start, executor, deadline)
    except OutOfTimeError:
        return solution_at(program, start, settings.method, deadline)


def method_for(program: Program, settings: Settings) -> Method:
    """Return the method that will run. ``auto`` chooses by the extensive form's nonzeros.

    A program with no uncertainty always gets ``extensive``. Only that and ``partition`` take
    integer columns, so ``partition`` replaces any other method for a program that has them.
    """
    uncertain = [agent for agent in program.agents if not agent.certain]
    if not uncertain or settings.method == "extensive":
        return "extensive"
    if settings.method != "auto":
        return "partition" if program.is_integer else settings.method
    count = len(program.sampler.values) if isinstance(program.sampler, Listed) else math.inf
    nonzeros = count * sum(agent.recourse.matrix.nnz for agent in uncertain)
    if program.is_integer:
        return "extensive" if nonzeros <= PROVEN_NONZEROS or count == 1 else "partition"
    return "extensive" if nonzeros <= SMALL_NONZEROS and not settings.textbook else "ma-sd"


def method_warnings(program: Program, settings: Settings) -> tuple[str, ...]:
    """Return a warning if the method that was asked for cannot plan the program's integers."""
    if method_for(program, settings) != "partition" or settings.method in ("auto", "partition"):
        return ()
    return (
        f'solve.method is "{settings.method}", which cannot switch generators on and off, so '
        '"partition" made the plan',
    )
