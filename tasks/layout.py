"""How each kind of study declares the variables of its ``result.nc``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

# By a variable's name: its dimensions, separated by spaces; its unit; and its meaning.
Layout = Mapping[str, tuple[str, str, str]]


def laid_out(values: Mapping[str, Any], layout: Layout, currency: str = "$") -> xr.Dataset:
    """Return the values as a dataset, with the layout's order, dimensions, units and meanings.

    ``currency`` replaces ``$`` in the units.
    """
    variables = {}
    for name, (dimensions, unit, meaning) in layout.items():
        units = {"units": unit.replace("$", currency)} if unit else {}
        attributes = {"long_name": meaning, **units}
        variables[name] = xr.Variable(dimensions.split(), np.asarray(values[name]), attributes)
    return xr.Dataset(variables)
