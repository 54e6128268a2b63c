"""Checks and unpacks a row of MATPOWER's ``gencost``, which is one generator's cost curve.

A row holds the cost model, the startup cost, the shutdown cost and a count n. Then come n
polynomial coefficients, or n breakpoints as pairs of MW and cost per hour.
"""

import numpy as np

from ....models.arrays import Floats

_PIECEWISE, _POLYNOMIAL = 1, 2
_LARGEST_COST = 1e12


def cost_figures(row: Floats) -> Floats:
    """Return a polynomial, highest power first, or the points as two rows: MW, and cost per hour.

    Raises ``ValueError`` with what is wrong with the row.
    """
    model, count = row[0], row[3]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise ValueError(f"the cost model is {model:g}; it must be 1 (piecewise) or 2 (polynomial)")
    needed = count * (2 if model == _PIECEWISE else 1)
    if not (count.is_integer() and 0 <= needed <= len(row) - 4):
        raise ValueError(f"n is {count:g}, but {len(row) - 4} cost figures follow it")
    figures = row[4 : 4 + int(needed)]
    if not np.all(np.abs(figures) < _LARGEST_COST):
        raise ValueError(f"each cost figure must be a number below {_LARGEST_COST:g}")
    return _points(figures) if model == _PIECEWISE else figures


def _points(figures: Floats) -> Floats:
    """Return the breakpoints as rows of MW and cost, without any that repeats the one before."""
    power_mw, cost = figures[0::2], figures[1::2]
    is_new = np.append(True, (np.diff(power_mw) != 0) | (np.diff(cost) != 0))[: len(cost)]
    if is_new.sum() < 2 or not np.all(np.diff(power_mw[is_new]) > 0):
        listed = ", ".join(f"{each:g}" for each in power_mw)
        raise ValueError(f"the cost's points are at [{listed}] MW; it needs two or more that rise")
    return np.array([power_mw[is_new], cost[is_new]])
