"""The schedule's MILP as matrices, and the way between its columns and a ``Schedule``."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...lp.compile import compile_model
from ...lp.program import LinearProgram
from ..builder import Schedule
from ..problem import ShopProblem
from ..schedule import schedule_from
from .formulation import Count, Formulation
from .windows import least_times_h

_MOST_ROWS_FOR_COLD_SIMPLEX = 2500


@dataclass(frozen=True, eq=False)
class Tally:
    """The columns that count an event, and the slot up to which each counts it."""

    slots: Ints
    columns: Ints

    def events(self, values: Floats) -> Ints:
        """The slot of each event in a whole-numbered solution."""
        return np.repeat(self.slots, np.diff(np.rint(values[self.columns]), prepend=0).astype(int))


@dataclass(frozen=True, eq=False)
class Master:
    """Every schedule of a shop, with no cost yet.

    ``time_if_later_h`` is, for each column "has started by t", the least time objective of a
    schedule in which the operation has not; it is −∞ for the other columns.
    """

    problem: ShopProblem
    lp: LinearProgram
    integer: Bools
    load_columns: Ints
    time_column: int
    starts: tuple[Tally, ...]  # by operation
    setups: dict[tuple[int, int, int], Tally]  # by machine, old and new family
    time_if_later_h: Floats

    @property
    def is_large(self) -> bool:
        """Whether interior point solves its relaxation sooner than a cold simplex does."""
        return len(self.lp.row_lower) > _MOST_ROWS_FOR_COLD_SIMPLEX

    def within(self, limit_h: float) -> tuple[Floats, Floats]:
        """The columns' bounds under the ε-constraint, which also shrinks the start windows."""
        lower = np.where(self.time_if_later_h > limit_h, 1.0, self.lp.lower)
        upper = self.lp.upper.copy()
        upper[self.time_column] = limit_h
        return lower, upper

    def schedule(self, values: Floats) -> Schedule:
        """The schedule of a whole-numbered solution."""
        modes = self.problem.modes
        start = np.concatenate([tally.events(values) for tally in self.starts])
        setup_start = start.copy()
        for key, tally in self.setups.items():
            own = np.flatnonzero(modes.machine == key[0])
            own = own[np.argsort(start[own])]
            for slot in tally.events(values):
                setup_start[own[np.searchsorted(start[own], slot)]] = slot
        return schedule_from(self.problem, start, setup_start)

    def counts(self, schedule: Schedule) -> tuple[Ints, Floats]:
        """Columns and their values that pin a schedule down; the rows settle the others."""
        setup_ticks = self.problem.machines.setup_ticks
        begins: dict[tuple[int, int, int], list[int]] = {
            key: [] for key in self.setups if setup_ticks[key]
        }
        machine, family = self.problem.modes.machine, self.problem.operation_family
        for index in np.argsort(schedule.placed["start"]):
            own = schedule.placed[index]
            if own["setup_end"] > own["setup_start"]:
                begins[machine[index], own["old_family"], family[index]].append(own["setup_start"])
        tallies = [*self.starts, *(self.setups[key] for key in begins)]
        events = [*([slot] for slot in schedule.placed["start"]), *begins.values()]
        values = [
            np.searchsorted(slots, tally.slots, side="right")
            for tally, slots in zip(tallies, events, strict=True)
        ]
        columns = np.concatenate([tally.columns for tally in tallies])
        return columns, np.concatenate(values, dtype=float)


def build_master(problem: ShopProblem, windows: list[Ints]) -> Master:
    formulation = Formulation(problem, windows)
    compiled = compile_model(formulation.model)

    def tally(count: Count) -> Tally:
        positions = [variable.index() - 1 for variable in count.variables]
        return Tally(count.slots, compiled.columns["counts"][positions])

    starts = tuple(tally(count) for count in formulation.started)
    time_if_later_h = np.full(len(compiled.integer), -np.inf)
    for own, least_h in zip(starts, least_times_h(problem, windows), strict=True):
        time_if_later_h[own.columns[:-1]] = least_h[1:]
    return Master(
        problem,
        compiled.lp,
        compiled.integer,
        compiled.columns["load_kw"],
        int(compiled.columns["time_h"][0]),
        starts,
        {key: tally(count) for key, count in formulation.setups.items()},
        time_if_later_h,
    )
