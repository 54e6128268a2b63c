"""The master problem: the schedule's MILP as matrices, with either of two forms of its cost.

The MILP is time-indexed, and its columns count events up to a slot, such as "the operation has
started by t". The extensive form adds every scenario's energy LP. The L-shaped form adds one column
for the expected cost, which cuts bound from below. In both, the schedule's columns and rows come
first. The ε-constraint is an upper bound on the column of the time objective.
"""

import math
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints
from ...deadline import Deadline
from ...errors import SolverError
from ...lp import highs
from ...lp.compile import compile_model
from ...lp.program import LinearProgram
from ..builder import Schedule
from ..energy.formulation import compile_energy, scenario_programs
from ..energy.recourse import EnergyRecourse
from ..front import Point
from ..problem import ShopProblem
from ..schedule import load_kw, schedule_from, time_objective_h
from .formulation import Count, Formulation
from .windows import least_times_h

_MOST_ROWS_FOR_COLD_SIMPLEX = 2500
_Ending = highspy.HighsModelStatus
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-7,
    "mip_feasibility_tolerance": 1e-8,
    "simplex_iteration_limit": highspy.kHighsIInf,
}


@dataclass(frozen=True, eq=False)
class EventColumns:
    """The columns that count an event, and the slot up to which each counts it."""

    slots: Ints
    columns: Ints

    def events(self, values: Floats) -> Ints:
        """Return the slot of each event in an integral solution."""
        return np.repeat(self.slots, np.diff(np.rint(values[self.columns]), prepend=0).astype(int))


@dataclass(frozen=True, eq=False)
class Master:
    """The MILP whose solutions are a shop's schedules, with no cost yet.

    ``time_if_later_h`` is, for each column "has started by t", the least time objective of a
    schedule in which the operation has not; it is −∞ for the other columns.
    """

    problem: ShopProblem
    lp: LinearProgram
    integer: Bools
    load_columns: Ints
    time_column: int
    starts: tuple[EventColumns, ...]  # by operation
    setups: dict[tuple[int, int, int], EventColumns]  # by machine, old and new family
    time_if_later_h: Floats

    @property
    def is_large(self) -> bool:
        """Whether interior point solves its relaxation sooner than a cold simplex does."""
        return len(self.lp.row_lower) > _MOST_ROWS_FOR_COLD_SIMPLEX

    def within(self, limit_h: float) -> tuple[Floats, Floats]:
        """Return the columns' lower and upper bounds under the constraint  time ≤ ``limit_h``.

        An operation is also forced to have started by t wherever a later start would break that
        limit.
        """
        lower = np.where(self.time_if_later_h > limit_h, 1.0, self.lp.lower)
        upper = self.lp.upper.copy()
        upper[self.time_column] = limit_h
        return lower, upper

    def schedule(self, values: Floats) -> Schedule:
        """Return the schedule of an integral solution."""
        modes = self.problem.modes
        start = np.concatenate([counted.events(values) for counted in self.starts])
        setup_start = start.copy()
        for key, counted in self.setups.items():
            on_machine = np.flatnonzero(modes.machine == key[0])
            on_machine = on_machine[np.argsort(start[on_machine])]
            for slot in counted.events(values):
                setup_start[on_machine[np.searchsorted(start[on_machine], slot)]] = slot
        return schedule_from(self.problem, start, setup_start)

    def counts(self, schedule: Schedule) -> tuple[Ints, Floats]:
        """Return the columns and values that encode a schedule, as a starting solution for HiGHS.

        They are the counts of the starts, and of the setups that take time. The rows determine the
        others.
        """
        setup_ticks = self.problem.machines.setup_ticks
        begins: dict[tuple[int, int, int], list[int]] = {
            key: [] for key in self.setups if setup_ticks[key]
        }
        machine, family = self.problem.modes.machine, self.problem.operation_family
        for index in np.argsort(schedule.placed["start"]):
            placement = schedule.placed[index]
            if placement["setup_end"] > placement["setup_start"]:
                begins[machine[index], placement["old_family"], family[index]].append(
                    placement["setup_start"]
                )
        all_counted = [*self.starts, *(self.setups[key] for key in begins)]
        events = [*([slot] for slot in schedule.placed["start"]), *begins.values()]
        values = [
            np.searchsorted(slots, counted.slots, side="right")
            for counted, slots in zip(all_counted, events, strict=True)
        ]
        columns = np.concatenate([counted.columns for counted in all_counted])
        return columns, np.concatenate(values, dtype=float)


def build_master(problem: ShopProblem, windows: list[Ints]) -> Master:
    """Build the Pyomo formulation for these start windows, and compile it to matrices."""
    formulation = Formulation(problem, windows)
    compiled = compile_model(formulation.model)

    def counted(count: Count) -> EventColumns:
        positions = [variable.index() - 1 for variable in count.variables]
        return EventColumns(count.slots, compiled.columns["counts"][positions])

    starts = tuple(counted(count) for count in formulation.started)
    time_if_later_h = np.full(len(compiled.integer), -np.inf)
    for start_columns, least_h in zip(starts, least_times_h(problem, windows), strict=True):
        time_if_later_h[start_columns.columns[:-1]] = least_h[1:]
    return Master(
        problem,
        compiled.lp,
        compiled.integer,
        compiled.columns["load_kw"],
        int(compiled.columns["time_h"][0]),
        starts,
        {key: counted(count) for key, count in formulation.setups.items()},
        time_if_later_h,
    )


def extensive_form(master: Master) -> LinearProgram:
    """Return the master with an energy LP for each scenario: (4.20) of Wang (2020)."""
    energy, first = master.problem.energy, master.lp
    compiled = compile_energy(energy)
    programs = scenario_programs(compiled, energy)
    load = compiled.columns["load_kw"]
    recourse_columns = np.setdiff1d(np.arange(len(compiled.lp.cost)), load)
    pick_load = sparse.eye_array(len(first.cost), format="csr")[master.load_columns]
    link = sparse.kron(
        np.ones((energy.scenarios, 1)), compiled.lp.matrix[:, load] @ pick_load, "csr"
    )
    copies = sparse.kron(
        sparse.eye_array(energy.scenarios), compiled.lp.matrix[:, recourse_columns], "csr"
    )
    costs = energy.probability[:, None] * np.array([lp.cost[recourse_columns] for lp in programs])
    return LinearProgram(
        cost=np.append(first.cost, costs),
        matrix=sparse.block_array([[first.matrix, None], [link, copies]], format="csr"),
        row_lower=np.concatenate([lp.row_lower for lp in (first, *programs)]),
        row_upper=np.concatenate([lp.row_upper for lp in (first, *programs)]),
        lower=np.append(first.lower, [lp.lower[recourse_columns] for lp in programs]),
        upper=np.append(first.upper, [lp.upper[recourse_columns] for lp in programs]),
        constant=compiled.lp.constant,
    )


def with_cost_column(master: Master, least_cost: float) -> LinearProgram:
    """Return the master that minimises a last column θ, with no cut yet: (3.23) of Wang (2020)."""
    first = master.lp
    empty = sparse.csr_array((len(first.row_lower), 1))
    return LinearProgram(
        cost=np.append(first.cost, 1.0),
        matrix=sparse.hstack([first.matrix, empty], format="csr"),
        row_lower=first.row_lower,
        row_upper=first.row_upper,
        lower=np.append(first.lower, least_cost),
        upper=np.append(first.upper, np.inf),
    )


def evaluate_schedule(problem: ShopProblem, schedule: Schedule, recourse: EnergyRecourse) -> Point:
    """Return a schedule's point. Its cost is infinite if it breaks the import limit."""
    cost = recourse.expected_cost(load_kw(problem, schedule))
    return Point(time_objective_h(problem, schedule), cost, schedule)


@dataclass(frozen=True, eq=False)
class MipResult:
    """The best schedule found, if any, and a lower bound on the objective: ∞ if infeasible.

    ``proven`` says that the schedule is optimal, or that there is none.
    """

    schedule: Schedule | None
    bound: float
    proven: bool


def minimise(
    master: Master,
    lp: LinearProgram,
    deadline: Deadline,
    limit_h: float = math.inf,
    start: Schedule | None = None,
) -> MipResult:
    """Solve ``lp`` by HiGHS's own branch and bound, with the time objective limited.

    The first columns of ``lp`` are the master's.
    """
    lower, upper = master.within(limit_h)
    if (lower > upper).any():
        return MipResult(None, math.inf, proven=True)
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


def _outcome(master: Master, solver: highspy.Highs) -> MipResult:
    ending, info = solver.getModelStatus(), solver.getInfo()
    if ending in (_Ending.kInfeasible, _Ending.kUnboundedOrInfeasible):  # it cannot be unbounded
        return MipResult(None, math.inf, proven=True)
    if ending not in (_Ending.kOptimal, _Ending.kTimeLimit):
        raise SolverError(f"HiGHS failed on the shop's MILP: {solver.modelStatusToString(ending)}")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    schedule = master.schedule(np.array(solver.getSolution().col_value)) if found else None
    return MipResult(schedule, info.mip_dual_bound, proven=ending == _Ending.kOptimal)
