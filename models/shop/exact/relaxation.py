"""The master MILP's linear relaxation, kept warm for a tree search, with its pool of Benders cuts.

The cuts of the L-shaped method bound the expected energy cost as a function of the load alone. So
they hold at every node, and under every limit ε on the time objective.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import csr_array

from ...arrays import Floats
from ...deadline import Deadline
from ...lp import highs
from ...lp.program import LinearProgram
from ..energy.lp import has_optimum
from ..energy.recourse import LoadCut
from .master import Master

_MOST_CUT_ROWS = 60  # with more cuts than this in the LP, old slack ones are taken out
_ROWS_PER_ROUND = 5  # the most cuts that one call of ``tighten`` moves from the pool into the LP
_LEAST_VIOLATION = 1e-7  # a cut that is broken by less counts as satisfied
_WARM: highs.Options = {"solver": "simplex", "presolve": "off"}
_OPTIONS: highs.Options = {
    "simplex_dual_edge_weight_strategy": 1,  # Devex, whose weights cost nothing to set up again
    "dual_feasibility_tolerance": 1e-9,  # a scenario's prices are scaled by its probability
    "small_matrix_value": 1e-12,
}


@dataclass(frozen=True, eq=False)
class Cuts:
    """The rows  coefficients · (load, θ) ≥ rhs,  where θ stands for the expected cost.

    θ has the coefficient 1 in an optimality cut, (3.24) of Wang (2020), and 0 in a feasibility cut.
    """

    coefficients: Floats
    rhs: Floats

    @classmethod
    def none(cls, slots: int) -> "Cuts":
        """Return the empty set of cuts."""
        return cls(np.empty((0, slots + 1)), np.empty(0))

    def __len__(self) -> int:
        return len(self.rhs)

    def plus(self, cut: LoadCut, load_kw: Floats) -> "Cuts":
        """Return these cuts and the one made at ``load_kw``."""
        row = np.append(-cut.slope, float(cut.feasible))
        rhs = cut.value - cut.slope @ load_kw
        return Cuts(np.vstack([self.coefficients, row]), np.append(self.rhs, rhs))

    def violations(self, load_kw: Floats, cost: float) -> Floats:
        """Return by how much each cut is broken, if this load is said to cost so much."""
        heights: Floats = self.coefficients @ np.append(load_kw, cost)
        return self.rhs - heights


@dataclass(frozen=True, eq=False)
class RelaxedOptimum:
    """An optimum of the relaxation: a lower bound on cost, and the master's columns there."""

    cost: float
    values: Floats
    load_kw: Floats


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A simplex basis, and the positions in the pool of the cuts that were then rows of the LP."""

    basis: highspy.HighsBasis
    rows: tuple[int, ...]


class Relaxation:
    """The master's LP in HiGHS. Every cut stays in the pool ``cuts``, but only a few are rows.

    ``cuts`` is None for the extensive form, which needs none.
    """

    def __init__(self, master: Master, lp: LinearProgram, cuts: Cuts | None) -> None:
        self.cuts = cuts
        self._master = master
        self._solver = highs.load(lp)
        highs.set_options(self._solver, _OPTIONS)
        highs.set_options(self._solver, highs.INTERIOR_POINT if master.is_large else _WARM)
        self._bounds = master.lp.lower, master.lp.upper
        self._first_cut_row = len(lp.row_lower)
        self._cut_columns = np.append(master.load_columns, len(lp.cost) - 1).astype(np.int32)
        self._rows: list[int] = []
        self._add_rows(list(range(len(cuts or ())))[-_MOST_CUT_ROWS:])

    def set_cutoff(self, cost: float) -> None:
        """Let later solves stop, with no optimum, once they are sure to cost more than this."""
        highs.set_options(self._solver, {"objective_bound": cost})

    def solve(self, lower: Floats, upper: Floats, deadline: Deadline) -> RelaxedOptimum | None:
        """Return the optimum within these column bounds; None if infeasible or above the cutoff."""
        if (lower > upper).any():
            return None
        moved = np.flatnonzero((lower != self._bounds[0]) | (upper != self._bounds[1]))
        self._solver.changeColsBounds(
            len(moved), moved.astype(np.int32), lower[moved], upper[moved]
        )
        self._bounds = lower, upper
        solved = has_optimum(self._solver, "the schedule's relaxation", deadline)
        highs.set_options(self._solver, _WARM)
        if not solved:
            return None
        values = np.array(self._solver.getSolution().col_value[: len(lower)])
        load_kw = np.maximum(values[self._master.load_columns], 0.0)
        return RelaxedOptimum(self._solver.getObjectiveValue(), values, load_kw)

    def tighten(self, relaxed: RelaxedOptimum, cut: LoadCut) -> bool:
        """Add a cut made at this optimum to the pool, and the most violated cuts to the LP.

        Returns whether any row was added, so that the LP must be solved again.
        """
        if self.cuts is None:
            return False
        self.cuts = self.cuts.plus(cut, relaxed.load_kw)
        violations = self.cuts.violations(relaxed.load_kw, relaxed.cost)
        violations[self._rows] = 0.0
        worst = np.argsort(-violations, kind="stable")[:_ROWS_PER_ROUND]
        broken = worst[violations[worst] > _LEAST_VIOLATION].tolist()
        self._add_rows(broken)
        return bool(broken)

    def snapshot(self) -> Snapshot:
        """Return the last optimum's basis and cut rows.

        If there are too many cut rows, the older ones that are slack are first taken out of the LP.
        """
        if len(self._rows) > _MOST_CUT_ROWS:
            statuses = self._solver.getBasis().row_status[self._first_cut_row :]
            older = enumerate(statuses[: -_MOST_CUT_ROWS // 3])
            self._drop_rows([row for row, it in older if it == highspy.HighsBasisStatus.kBasic])
        return Snapshot(self._solver.getBasis(), tuple(self._rows))

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a snapshot's cut rows and basis."""
        self._drop_rows(list(range(len(self._rows))))
        self._add_rows(list(snapshot.rows))
        self._solver.setBasis(snapshot.basis)

    def _add_rows(self, chosen: list[int]) -> None:
        if self.cuts is None or not chosen:
            return
        rows = csr_array(self.cuts.coefficients[chosen])
        self._solver.addRows(
            len(chosen),
            self.cuts.rhs[chosen],
            np.full(len(chosen), np.inf),
            rows.nnz,
            rows.indptr,
            self._cut_columns[rows.indices],
            rows.data,
        )
        self._rows += chosen

    def _drop_rows(self, positions: list[int]) -> None:
        rows = self._first_cut_row + np.array(positions, dtype=np.int32)
        self._solver.deleteRows(len(rows), rows)
        self._rows = np.delete(np.array(self._rows, dtype=np.int64), positions).tolist()
