"""HiGHS's own branch and bound, for a single ε."""

import math
from dataclasses import dataclass

import highspy
import numpy as np

from ...deadline import Deadline
from ...errors import SolverError
from ...lp import highs
from ...lp.program import LinearProgram
from ..builder import Schedule
from .master import Master

_Ending = highspy.HighsModelStatus
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-7,
    "mip_feasibility_tolerance": 1e-8,
    "simplex_iteration_limit": highspy.kHighsIInf,
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best schedule found, if any, and a bound on the objective: ∞ where none exists."""

    schedule: Schedule | None
    bound: float
    proven: bool


def minimise(
    master: Master,
    lp: LinearProgram,
    deadline: Deadline,
    limit_h: float = math.inf,
    start: Schedule | None = None,
) -> Outcome:
    """Solve ``lp``, whose first columns are the master's, with the time objective limited."""
    lower, upper = master.within(limit_h)
    if (lower > upper).any():
        return Outcome(None, math.inf, proven=True)
    solver = highs.load(lp)
    columns = np.arange(len(lower), dtype=np.int32)
    solver.changeColsBounds(len(columns), columns, lower, upper)
    solver.changeColsIntegrality(len(columns), columns, master.integer.astype(np.uint8))
    if start is not None:
        given, values = master.counts(start)
        solver.setSolution(len(given), given.astype(np.int32), values)
    highs.set_options(solver, {**_OPTIONS, "time_limit": deadline.remaining_s})
    if master.is_large:
        solver.setOptionValue("mip_lp_solver", "ipm")
    solver.run()
    return _outcome(master, solver)


def _outcome(master: Master, solver: highspy.Highs) -> Outcome:
    ending, info = solver.getModelStatus(), solver.getInfo()
    if ending in (_Ending.kInfeasible, _Ending.kUnboundedOrInfeasible):  # it cannot be unbounded
        return Outcome(None, math.inf, proven=True)
    if ending not in (_Ending.kOptimal, _Ending.kTimeLimit):
        raise SolverError(f"HiGHS failed on the shop's MILP: {solver.modelStatusToString(ending)}")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    schedule = master.schedule(np.array(solver.getSolution().col_value)) if found else None
    return Outcome(schedule, info.mip_dual_bound, proven=ending == _Ending.kOptimal)
