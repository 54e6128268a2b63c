"""Solves an LP in HiGHS block by block, where its matrix is block diagonal.

The simplex method slows down with the square of an LP's size or worse, so 24 hours that no row
links take far longer as one LP than as 24. One hour's optimal basis is also a good start for the
next hour.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Floats, Ints
from ..deadline import Deadline
from . import highs
from .program import LinearProgram

LEAST_NONZEROS = 2_000
"""An independent part of an LP needs this many nonzeros to be a block. The rest share one block."""

Basis = NDArray[np.int8]
"""HiGHS's status of each column and then of each row, in a form that can travel with a task."""

_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(5)], dtype=object)


@dataclass(frozen=True, eq=False)
class Optimum:
    """An LP's solution. A row's dual is the rise in cost for a unit rise of its bounds."""

    cost: float
    values: Floats
    row_duals: Floats


@dataclass(frozen=True, eq=False)
class _LpBlock:
    """Some rows and columns of the LP. Blocks with one ``pattern`` have the same matrix."""

    rows: Ints
    columns: Ints
    solver: highspy.Highs
    pattern: int


class BlockSolver:
    """Solves an LP repeatedly as its bounds change, with one HiGHS instance for each block.

    Each solve starts from the basis of the last. ``what`` names the LP in errors.
    """

    def __init__(self, lp: LinearProgram, what: str) -> None:
        self._lp, self._what = lp, what
        self._row_block, self._column_block = _block_numbers(lp)
        self._blocks = [self._block(number) for number in np.unique(self._column_block)]
        self._is_cold = True

    def restart(self, basis: Basis | None = None) -> None:
        """Forget every earlier solve; start the next from ``basis``, or from cold."""
        self._is_cold = basis is None
        for block in self._blocks:
            block.solver.clearSolver()
            if basis is not None:
                start = highspy.HighsBasis()
                start.col_status = _STATUSES[basis[block.columns]].tolist()
                start.row_status = _STATUSES[basis[len(self._lp.cost) + block.rows]].tolist()
                start.valid, start.alien = True, False
                block.solver.setBasis(start)

    def bound_rows(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        """Set the bounds of ``rows``, which must be in ascending order."""
        for number, block in enumerate(self._blocks):
            own = self._row_block[rows] == number
            at = np.searchsorted(block.rows, rows[own]).astype(np.int32)
            block.solver.changeRowsBounds(len(at), at, lower[own], upper[own])  # type: ignore[attr-defined]  # missing from the stubs

    def bound_columns(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Set the bounds of ``columns``, which must be in ascending order."""
        for number, block in enumerate(self._blocks):
            own = self._column_block[columns] == number
            at = np.searchsorted(block.columns, columns[own]).astype(np.int32)
            block.solver.changeColsBounds(len(at), at, lower[own], upper[own])

    def solve(
        self, deadline: Deadline | None = None, first: highs.Options = highs.SIMPLEX
    ) -> Optimum:
        """Solve every block, and return the whole LP's solution. ``first`` is the algorithm to try.

        On a cold start, a block that has the same matrix as an earlier one starts the simplex
        method from that block's basis, unless ``first`` leaves no basis. Raises as ``highs.run``
        does.
        """
        lp = self._lp
        cost, values, duals = lp.constant, np.zeros(len(lp.cost)), np.zeros(len(lp.row_lower))
        solved: dict[int, highspy.Highs] = {}
        for block in self._blocks:
            options = first
            if self._is_cold and block.pattern in solved and first is not highs.INTERIOR_ONLY:
                block.solver.setBasis(solved[block.pattern].getBasis())
                options = highs.SIMPLEX
            highs.run(block.solver, self._what, deadline, options)
            found, solved[block.pattern] = block.solver.getSolution(), block.solver
            values[block.columns], duals[block.rows] = found.col_value, found.row_dual
            cost += block.solver.getObjectiveValue()
        self._is_cold = False
        return Optimum(cost, values, duals)

    def basis(self) -> Basis:
        """Return the basis of the last solve."""
        width = len(self._lp.cost)
        basis = np.empty(width + len(self._lp.row_lower), np.int8)
        for block in self._blocks:
            end = block.solver.getBasis()
            basis[block.columns] = [status.value for status in end.col_status]
            basis[width + block.rows] = [status.value for status in end.row_status]
        return basis

    def _block(self, number: int) -> _LpBlock:
        lp = self._lp
        rows = np.flatnonzero(self._row_block == number)
        columns = np.flatnonzero(self._column_block == number)
        matrix = lp.matrix[rows][:, columns]
        bounds = (lp.row_lower[rows], lp.row_upper[rows], lp.lower[columns], lp.upper[columns])
        solver = highs.load(LinearProgram(lp.cost[columns], matrix, *bounds))
        parts = (matrix.indptr, matrix.indices, matrix.data)
        pattern = hash((matrix.shape, *(part.tobytes() for part in parts)))
        return _LpBlock(rows, columns, solver, pattern)


def minimise(
    lp: LinearProgram,
    what: str,
    deadline: Deadline | None = None,
    first: highs.Options = highs.SIMPLEX,
) -> Floats:
    """Return an optimal point of ``lp``, found block by block."""
    return BlockSolver(lp, what).solve(deadline, first).values


def _block_numbers(lp: LinearProgram) -> tuple[Ints, Ints]:
    """Return the block of each row and of each column. Blocks are numbered from 0, without gaps."""
    rows, columns = lp.matrix.shape
    one_block = np.zeros(rows, np.int64), np.zeros(columns, np.int64)
    if lp.matrix.nnz < 2 * LEAST_NONZEROS:
        return one_block
    graph = sparse.block_array([[None, lp.matrix], [sparse.csr_array((columns, rows)), None]])
    count, parts = connected_components(graph, directed=False)
    is_large = np.bincount(parts[:rows], np.diff(lp.matrix.indptr), count) >= LEAST_NONZEROS
    if is_large.sum() < 2:
        return one_block
    numbers = np.where(is_large, np.cumsum(is_large) - 1, is_large.sum())[parts]
    numbers = numbers.clip(max=numbers[rows:].max())  # empty rows alone make no block
    return numbers[:rows], numbers[rows:]
