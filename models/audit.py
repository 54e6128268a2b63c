"""Checks shared by the checkers of two-stage results, which are those of grids and SMPS problems.

A checker tests a result dataset before it is published, and gives a message for each violation.
Nothing here is used to find or evaluate a plan.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

RELATIVE_TOLERANCE = 1e-6


def outside(what: str, values: xr.DataArray, low: Any, high: Any, tolerance: Any) -> Iterator[str]:
    """Yield one message if any value breaks low − tolerance ≤ value ≤ high + tolerance.

    The message calls the quantity ``what``, names the worst value and counts the others. NaN counts
    as a violation.
    """
    values, low, high = xr.broadcast(values, xr.DataArray(low), xr.DataArray(high))
    excess = (np.maximum(low - values, values - high) - tolerance).fillna(np.inf)
    if not (count := int((excess > 0).sum())):
        return
    worst = dict(
        zip(excess.dims, np.unravel_index(excess.data.argmax(), excess.shape), strict=True)
    )
    place = "".join(f", {name} {values[name][index].item()}" for name, index in worst.items())
    value, least, most = (float(each.isel(worst)) for each in (values, low, high))
    wanted = f"{least:.9g}" if least == most else f"from {least:.9g} to {most:.9g}"
    others = f" (and {count - 1} more)" if count > 1 else ""
    yield f"{what}{place}: it is {value:.9g}, but must be {wanted}{others}"


def unequal(what: str, values: xr.DataArray, expected: Any, tolerance: Any) -> Iterator[str]:
    """Yield one message if any value differs from ``expected`` by more than ``tolerance``."""
    return outside(what, values, expected, expected, tolerance)


def cost_tolerance(result: xr.Dataset) -> float:
    """Return the absolute tolerance for comparing costs, which scales with the result's costs."""
    size = abs(result["first_stage_cost"]) + abs(result["agent_cost"]).sum()
    return RELATIVE_TOLERANCE * (float(size) + 1)


def check_expectations(result: xr.Dataset) -> Iterator[str]:
    """Check that the scenarios' costs add up as reported, and no proven bound lies above them."""
    tolerance, probability = cost_tolerance(result), result["probability"]
    recourse, verified = result["scenario_agent_cost"], result["verified_cost"]
    totals = result["first_stage_cost"] + recourse.dot(result["agent_weight"])
    yield from unequal("the sum of the probabilities", probability.sum(), 1.0, RELATIVE_TOLERANCE)
    yield from unequal("the total cost", result["scenario_cost"], totals, tolerance)
    yield from unequal(
        "the mean recourse", result["agent_cost"], probability.dot(recourse), tolerance
    )
    yield from unequal("the verified cost", verified, probability.dot(totals), tolerance)
    yield from outside(
        "the verified cost", verified, result["ci_low"], result["ci_high"], tolerance
    )
    if (result.attrs["verification"], result.attrs["lower_bound_kind"]) == ("exact", "proven"):
        bound = result["lower_bound"].clip(min=-1e300)
        yield from outside("the lower bound", bound, -np.inf, verified, 10 * tolerance)
