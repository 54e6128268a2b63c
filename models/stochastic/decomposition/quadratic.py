"""Minimises an LP's cost plus a diagonal quadratic term, with the interior-point solver PIQP."""

import threading
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Floats
from ...lp.program import LinearProgram
from .piqp_process import solve, solve_apart

MOST_AGENTS = 30
"""With more agents (second stages) than this in a master problem, HiGHS is used in place of PIQP.

The fill-in of PIQP's factors grows with the cube of the number of agents whose LPs link time slots.
At 100 agents the simplex method takes 5 s, and PIQP over 25 s.
"""

_ITERATIONS = 100  # PIQP's iteration limit
# A solve of this size may keep a signal waiting for seconds, so it runs in a child process.
_LONG_NONZEROS = 10_000
# An unfinished solve is accepted if its primal residual is below _RESIDUAL, and its duality gap is
# below _NEAR times the accuracy asked for.
_RESIDUAL = 1e-6
_NEAR = 30


@dataclass(frozen=True, eq=False)
class QuadraticOptimum:
    """A solution, in which a row's dual is positive if its lower bound is active.

    ``bound`` is the dual objective, or −∞ if the solver stopped just short of proving it.
    """

    point: Floats
    row_duals: Floats
    bound: float


def minimise_quadratic(
    lp: LinearProgram, curvature: Floats, accuracy: float
) -> QuadraticOptimum | None:
    """Minimise ``lp`` + ½ Σ curvature_j · y_j² to within ``accuracy``; None if every try fails.

    PIQP works best when variables and costs are near 1, so the problem is first tried scaled to
    that size, and then unscaled.
    """
    for y_scale, c_scale in ((_typical(lp.upper - lp.lower), _typical(lp.cost)), (1.0, 1.0)):
        if found := _attempt(lp, curvature, accuracy, y_scale, c_scale):
            return found
    return None


def _attempt(
    lp: LinearProgram, curvature: Floats, accuracy: float, y_scale: float, c_scale: float
) -> QuadraticOptimum | None:
    """Solve once, with variables divided by ``y_scale`` and costs by ``c_scale``."""
    lower, upper = lp.row_lower / y_scale, lp.row_upper / y_scale
    equal = np.flatnonzero(lower == upper)
    unequal = np.flatnonzero((lower != upper) & (np.isfinite(lower) | np.isfinite(upper)))
    settings = {"max_iter": _ITERATIONS, "eps_duality_gap_abs": accuracy / (y_scale * c_scale)}
    arrays = (
        sparse.csc_matrix(sparse.diags_array(curvature * y_scale / c_scale)),
        lp.cost / c_scale,
        sparse.csc_matrix(lp.matrix[equal]),
        lower[equal],
        sparse.csc_matrix(lp.matrix[unequal]),
        lower[unequal],
        upper[unequal],
        lp.lower / y_scale,
        lp.upper / y_scale,
    )
    is_main = threading.current_thread() is threading.main_thread()
    found = solve_apart(settings, arrays) if is_main and lp.matrix.nnz >= _LONG_NONZEROS else None
    found, duals = found or solve(settings, arrays), np.zeros(len(lower))
    is_solved, objectives = found["is_solved"], (found["primal_obj"], found["dual_obj"])
    gap = y_scale * c_scale * abs(objectives[0] - objectives[1])
    if not (is_solved or (y_scale * found["primal_res"] < _RESIDUAL and gap < _NEAR * accuracy)):
        return None
    duals[equal], duals[unequal] = -found["y"], found["z_l"] - found["z_u"]
    bound = lp.constant + y_scale * c_scale * min(objectives)
    return QuadraticOptimum(y_scale * found["x"], c_scale * duals, bound if is_solved else -np.inf)


def _typical(values: Floats) -> float:
    """Return the median size of the finite, nonzero values, or 1 if there are none."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) if len(sizes) else 1.0
