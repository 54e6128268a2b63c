"""Solves a mixed-integer LP in HiGHS: first near its LP relaxation, and then by branch and bound.

Effort is limited by a count of nodes, so a result is reproducible unless a deadline cuts it short.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import highspy
import numpy as np
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Floats, Ints
from ..deadline import Deadline
from ..errors import InfeasibleError, SolverError
from . import highs
from .program import LinearProgram

PROVEN = 1e-6
"""The relative gap at which a point is called optimal."""

NODE_NONZEROS = 20_000_000
"""The work limit of branch and bound: its node limit is this divided by the problem's nonzeros."""

_INTEGRALITY_TOLERANCE = 1e-6
# The relative gap to which a neighbourhood of the relaxation is searched.
_NEIGHBOURHOOD_GAP = 1e-3
# The node limit in a neighbourhood, as a multiple of that for the full problem.
_NEIGHBOURHOOD_NODES = 5
_NO_LIMIT = 2**31 - 1
# Turns off strong branching, restarts and four primal heuristics. In a neighbourhood of the
# relaxation, they cost five times as much as the search itself.
_NEIGHBOURHOOD_OPTIONS: highs.Options = {
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
}

_Ending = highspy.HighsModelStatus


@dataclass(frozen=True, eq=False)
class Incumbent:
    """The best integer point found, its cost, and a lower bound on the optimum."""

    point: Floats
    cost: float
    bound: float

    @property
    def gap(self) -> float:
        return (self.cost - self.bound) / max(abs(self.cost), 1e-9)


@dataclass(frozen=True, eq=False)
class Milp:
    """An LP in which the columns listed in ``integer`` are integer. ``what`` names it in errors."""

    lp: LinearProgram
    integer: Ints
    what: str

    def relaxation(
        self, deadline: Deadline | None = None, warm_start: Floats | None = None
    ) -> Floats:
        """Return an optimal point of the LP relaxation.

        ``warm_start`` is the solution of a similar problem, if there is one. The integer
        columns that are integral in it are fixed at first, which lets presolve remove much of the
        LP. They are then freed, and from that basis the optimum is a few pivots away.
        """
        if warm_start is None or not len(self.integer):
            return highs.minimise(self.lp, self.what, deadline)
        solver = highs.load(self.lp.fixing(self._integral_columns(warm_start), warm_start.round()))
        highs.attempt(solver, highs.SIMPLEX, deadline)
        at = self.integer.astype(np.int32)
        solver.changeColsBounds(len(at), at, self.lp.lower[at], self.lp.upper[at])
        highs.run(solver, self.what, deadline)
        return np.array(solver.getSolution().col_value)

    def minimise(
        self, relaxed: Floats, gap: float, deadline: Deadline | None = None, effort: float = 1.0
    ) -> Incumbent:
        """Return the best integer point found, given the relaxation's optimum ``relaxed``.

        1. Fix the columns that are integral in ``relaxed``, and search the rest, as in relaxation
           enforced neighbourhood search (RENS; Berthold 2014).
        2. Unless that ends within twice ``_NEIGHBOURHOOD_GAP`` of the bound, also free the columns
           that are linked to a fractional one.
        3. If more than the relative ``gap`` is still left, search the full problem.
        4. If no step has found a point, search without a node limit until one is found.

        With an infinite ``gap``, the first step that finds a point is the last. ``effort``
        multiplies the node limits. Raises ``OutOfTimeError`` if the deadline precedes any point.
        """
        bound, integral = self.lp.value(relaxed), self._integral_columns(relaxed)
        if len(integral) == len(self.integer):
            return self._incumbent(relaxed, bound)
        nodes = math.ceil(effort * NODE_NONZEROS / self.lp.matrix.nnz)
        best, local_nodes = None, _NEIGHBOURHOOD_NODES * nodes
        with suppress(highs.OutOfTimeError):
            for fixed in (integral, self._unlinked_to_fractional(integral)):
                neighbourhood = replace(self, lp=self.lp.fixing(fixed, relaxed.round()))
                with suppress(InfeasibleError):
                    found = neighbourhood._branch(
                        _NEIGHBOURHOOD_GAP, local_nodes, deadline, best, _NEIGHBOURHOOD_OPTIONS
                    )
                    best = replace(found, bound=min(bound, found.cost)) if found else best
                if best and (best.gap <= 2 * _NEIGHBOURHOOD_GAP or gap == math.inf):
                    break
            if best is None or best.gap > gap:
                best = self._branch(min(gap, 1.0), nodes, deadline, best) or best
        best = best or self._branch(math.inf, _NO_LIMIT, deadline)
        if best is None:
            raise highs.OutOfTimeError
        return replace(best, bound=min(max(best.bound, bound), best.cost))

    def _integral_columns(self, point: Floats) -> Ints:
        values = point[self.integer]
        is_integral: Bools = np.abs(values - values.round()) <= _INTEGRALITY_TOLERANCE
        return self.integer[is_integral]

    def _unlinked_to_fractional(self, integral: Ints) -> Ints:
        """Return the integer columns that are not linked to a fractional one.

        Two columns are linked if a chain of rows joins them, and those rows hold only integer
        columns. In unit commitment, the result is the columns of the generators whose decisions are
        integral in every slot.
        """
        entries = self.lp.matrix[:, self.integer] != 0
        is_all_integer = np.diff(entries.indptr) == np.diff((self.lp.matrix != 0).indptr)  # by row
        links = entries[is_all_integer]
        _, component = connected_components(links.T @ links, directed=False)
        is_fractional = ~np.isin(self.integer, integral)
        return self.integer[~np.isin(component, component[is_fractional])]

    def _incumbent(self, point: Floats, bound: float) -> Incumbent:
        rounded = point.copy()
        rounded[self.integer] = point[self.integer].round()
        return Incumbent(rounded, self.lp.value(point), bound)

    def _branch(
        self,
        gap: float,
        nodes: int,
        deadline: Deadline | None,
        start: Incumbent | None = None,
        options: highs.Options | None = None,
    ) -> Incumbent | None:
        """Run HiGHS's branch and bound. Return None if it ends without a point."""
        solver, at = highs.load(self.lp), self.integer.astype(np.int32)
        solver.changeColsIntegrality(len(at), at, np.ones(len(at), np.uint8))
        if start is not None:
            columns = np.arange(len(start.point), dtype=np.int32)
            solver.setSolution(len(columns), columns, start.point)
        limits = {
            "mip_rel_gap": gap,
            "mip_max_nodes": min(nodes, _NO_LIMIT),
            "simplex_iteration_limit": _NO_LIMIT,
        }
        ending = highs.attempt(solver, {**limits, **(options or {})}, deadline, is_long=True)
        if ending in (_Ending.kInfeasible, _Ending.kUnboundedOrInfeasible):
            raise InfeasibleError(f"{self.what} is proven infeasible")
        # HiGHS reports a node limit as kSolutionLimit.
        if ending not in (_Ending.kOptimal, _Ending.kTimeLimit, _Ending.kSolutionLimit):
            raise SolverError(f"HiGHS failed on {self.what}: {solver.modelStatusToString(ending)}")
        found = solver.getSolution()
        if not found.value_valid:
            return None
        return self._incumbent(np.array(found.col_value), solver.getInfo().mip_dual_bound)
