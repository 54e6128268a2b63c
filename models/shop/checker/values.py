"""A result's values as plain arrays, and the tolerance within which they must agree."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...arrays import Bools

Values = dict[str, Any]

# Two values agree if they differ by at most ABSOLUTE + RELATIVE · |the second|.
ABSOLUTE = 1e-4
RELATIVE = 1e-6


def values_of(result: xr.Dataset) -> Values:
    """Return the attributes and variables by name, and ``slot_hours``."""
    arrays = {str(name): variable.values for name, variable in result.variables.items()}
    return {**result.attrs, **arrays, "slot_hours": result.attrs["slot_minutes"] / 60}


def exceeds(value: ArrayLike, limit: ArrayLike) -> Bools:
    """Return where a value is above its limit by more than the tolerance, or either is NaN."""
    slack = ABSOLUTE + RELATIVE * np.abs(limit)
    return np.asarray(~np.less_equal(value, np.add(limit, slack)))


def differs(value: ArrayLike, other: ArrayLike) -> Bools:
    """Return where two values differ by more than the tolerance, or either is NaN."""
    return np.asarray(~np.isclose(value, other, RELATIVE, ABSOLUTE))
