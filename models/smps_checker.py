"""Rechecks the result of a two-stage problem in SMPS format, from its dataset alone.

It shares no code with the solvers. The dataset holds the constraint matrix as triplets
(``entry_row``, ``entry_column``, ``entry_value``). Its ``value`` is the plan in first-stage
columns, and the mean over the scenarios in second-stage columns.
"""

import numpy as np
import xarray as xr

from .arrays import Floats
from .audit import (
    RELATIVE_TOLERANCE,
    check_expectations,
    cost_tolerance,
    outside,
    unequal,
)


def check(result: xr.Dataset) -> list[str]:
    """Return every violation in an SMPS result.

    The rows are linear, so the mean recourse must satisfy them at the mean right-hand side.
    """
    value, tolerance = result["value"], cost_tolerance(result)
    terms = result["entry_value"].data * value.data[result["entry_column"].data]
    moved = result["mean_rhs"] - result["row_rhs"]
    low, high = result["row_lower"] + moved, result["row_upper"] + moved
    row_tolerance = 10 * RELATIVE_TOLERANCE * (1 + _by_row(result, np.abs(terms)))
    column_tolerance = RELATIVE_TOLERANCE * (1 + abs(value))
    cost, is_first = result["column_cost"] * value, result["column_stage"] == 1
    first_stage = cost[is_first].sum() + result["constant_cost"]
    return [
        *outside(
            "the value", value, result["column_lower"], result["column_upper"], column_tolerance
        ),
        *outside("the activity", _by_row(result, terms), low, high, row_tolerance),
        *unequal("the first-stage cost", result["first_stage_cost"], first_stage, tolerance),
        *unequal("the recourse", result["agent_cost"], cost[~is_first].sum(), tolerance),
        *check_expectations(result),
    ]


def _by_row(result: xr.Dataset, terms: Floats) -> xr.DataArray:
    """Return each row's sum of ``terms``, which has one value for each entry of the matrix."""
    return result["row_rhs"].copy(data=np.bincount(result["entry_row"], terms, result.sizes["row"]))
