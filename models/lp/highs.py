"""Runs the HiGHS solver on an LP, on one thread, and tries other algorithms if the first fails."""

import math
import threading
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from ..arrays import Floats
from ..deadline import Deadline
from ..errors import InfeasibleError, InputError, SolverError
from .program import LinearProgram

Options = Mapping[str, Any]

# Options that choose an algorithm. HiGHS's simplex strategy 1 is dual, and 4 is primal.
SIMPLEX: Options = {"solver": "simplex", "presolve": "choose", "simplex_strategy": 1}
INTERIOR_POINT: Options = {**SIMPLEX, "solver": "ipm", "run_crossover": "on"}
INTERIOR_ONLY: Options = {**INTERIOR_POINT, "run_crossover": "off"}
_PRIMAL_SIMPLEX: Options = {"solver": "simplex", "presolve": "off", "simplex_strategy": 4}

_LONG_NONZEROS = 100_000  # a solve of this size can take seconds
_CANCEL_S = 2.0  # how long to wait for an interrupted solve to stop

_ModelStatus = highspy.HighsModelStatus


class OutOfTimeError(Exception):
    """The deadline passed. The method that catches this returns its best plan so far."""


class UnboundedError(InputError):
    """An LP has no least cost."""


def load(lp: LinearProgram) -> highspy.Highs:
    """Return a silent solver that holds ``lp``."""
    rows, columns = lp.matrix.shape
    matrix = lp.matrix.tocsc()
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    # A solve that cycles must end, and at a point that does not depend on the clock.
    highs.setOptionValue("simplex_iteration_limit", min(10_000 + 100 * (rows + columns), 2**31 - 1))
    highs.setOptionValue("ipm_iteration_limit", 1000)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_, model.offset_ = rows, columns, lp.constant
    model.col_cost_, model.col_lower_, model.col_upper_ = lp.cost, lp.lower, lp.upper
    model.row_lower_, model.row_upper_ = lp.row_lower, lp.row_upper
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused an LP: a coefficient or bound is too large or no number")
    return highs


def set_options(highs: highspy.Highs, options: Options) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)


def run(
    highs: highspy.Highs, what: str, deadline: Deadline | None = None, first: Options = SIMPLEX
) -> None:
    """Solve to optimality; failing that, try the other algorithms from cold.

    ``what`` names the LP in errors. Raises ``OutOfTimeError``, ``InfeasibleError``,
    ``UnboundedError``, or ``SolverError`` if no algorithm reaches a verdict.
    """
    endings = []
    for options in (first, SIMPLEX if first is INTERIOR_POINT else INTERIOR_POINT, _PRIMAL_SIMPLEX):
        ending = attempt(highs, options, deadline)
        if ending in (_ModelStatus.kOptimal, _ModelStatus.kModelEmpty):
            return
        if ending == _ModelStatus.kTimeLimit:
            raise OutOfTimeError
        endings.append(ending)
        highs.clearSolver()
    if _ModelStatus.kInfeasible in endings[1:]:
        raise InfeasibleError(f"{what} is proven infeasible")
    if _ModelStatus.kUnbounded in endings[1:]:
        raise UnboundedError(f"{what} is unbounded; give its variables limits")
    told = ", ".join(highs.modelStatusToString(ending) for ending in endings)
    raise SolverError(f"HiGHS failed on {what} in each of three ways: {told}")


def minimise(
    lp: LinearProgram, what: str, deadline: Deadline | None = None, first: Options = SIMPLEX
) -> Floats:
    """Return an optimal point of ``lp``."""
    highs = load(lp)
    run(highs, what, deadline, first)
    return np.array(highs.getSolution().col_value)


def attempt(
    highs: highspy.Highs, options: Options, deadline: Deadline | None, is_long: bool = False
) -> _ModelStatus:
    """Run the solver once with ``options``, and return HiGHS's model status.

    Raises ``OutOfTimeError`` if the deadline has already passed. On the main thread, a signal such
    as Ctrl-C can interrupt the run if the model is large or ``is_long`` is set.
    """
    set_options(highs, options)
    remaining_s = math.inf if deadline is None else deadline.remaining_s
    if remaining_s == 0:
        raise OutOfTimeError
    highs.setOptionValue("time_limit", highs.getRunTime() + remaining_s)
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and (is_long or highs.getNumNz() >= _LONG_NONZEROS):
        _run_interruptibly(highs)
    else:
        highs.run()
    return highs.getModelStatus()


def _run_interruptibly(highs: highspy.Highs) -> None:
    """Solve on another thread, since Python handles no signal while this one is inside HiGHS."""
    highs.HandleUserInterrupt = True
    done = threading.Event()

    def solve() -> None:
        try:
            highs.run()
        finally:
            done.set()

    try:
        threading.Thread(target=solve, daemon=True).start()
        done.wait()
    except BaseException:
        highs.cancelSolve()
        done.wait(_CANCEL_S)
        raise
    highs.HandleUserInterrupt = False
