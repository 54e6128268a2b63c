"""Checks the first stage: generators' limits, the balance, the ties, and the entitlements.

Each check yields a message for each violation. A *tie* is a line between two agents, of which the
first is the main grid and the others are microgrids.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...audit import outside, unequal
from .quantities import (
    by_agent,
    check_ramps,
    in_main_grid,
    owner,
    power_tolerance,
    sales_sign,
    while_on,
)


def check_schedule(result: xr.Dataset) -> Iterator[str]:
    """Check the main grid's schedule: its limits, its ramps and, unless it is free, its balance."""
    tolerance, is_main = power_tolerance(result), in_main_grid(result, "generator_bus")
    schedule_mw = result["schedule_mw"].where(is_main | result["schedule_mw"].notnull(), 0.0)
    low, high = (while_on(result, f"generator_{end}_mw") * is_main for end in ("min", "max"))
    yield from outside("scheduled generation", schedule_mw, low, high, tolerance)
    yield from check_ramps("the schedule", result["schedule_mw"], result)
    if result.attrs["schedule"] == "free":
        return

    own_mw = (result["planned_demand_mw"] - result["bus_infeed_mw"]).where(
        result["bus_agent"] == result["agent"][0]
    )
    renewable_mw = result["planned_renewable_mw"] * in_main_grid(result, "renewable_bus")
    sales_mw = result["transfer_mw"] * sales_sign(result)
    needed_mw = own_mw.sum("bus") - renewable_mw.sum("renewable") + sales_mw.sum("tie")
    yield from unequal("the schedule's total", schedule_mw.sum("generator"), needed_mw, tolerance)


def check_transfers(result: xr.Dataset) -> Iterator[str]:
    """Check the ties' transfers against their ratings, the net exports and the trade rule."""
    ratings = _tie_ratings(result)
    ends = list(zip(result["tie_from"].data.tolist(), result["tie_to"].data.tolist(), strict=True))
    if sorted(ends) != sorted(ratings):
        yield f"the ties are {ends}, but the lines between agents make {sorted(ratings)}"
        return
    tolerance, transfer_mw = power_tolerance(result), result["transfer_mw"]
    low, high = (
        result["tie_from"].copy(data=np.array([ratings[tie][side] for tie in ends], dtype=float))
        for side in (0, 1)
    )
    if result.attrs["ties"] == "scheduled":  # a physical tie is checked as the lines that it is
        yield from outside("the transfer", transfer_mw, low, high, tolerance)
    trade, sign = result.attrs["trade"], sales_sign(result)
    leaving_mw, arriving_mw = (
        by_agent(result, transfer_mw, f"tie_{end}") for end in ("from", "to")
    )
    interchange_mw = result["interchange_mw"]
    yield from unequal("the interchange", interchange_mw, leaving_mw - arriving_mw, tolerance)
    if result.attrs["ties"] == "physical":
        most_mw = 0.0 if trade == "buy" else np.inf
        exports_mw = interchange_mw.isel(agent=slice(1, None))
        yield from outside(f'the export under "{trade}"', exports_mw, -np.inf, most_mw, tolerance)
        return
    if trade != "peer":
        between = transfer_mw * (sign == 0)
        yield from unequal(f'trade between microgrids under "{trade}"', between, 0.0, tolerance)
    if trade == "buy":
        yield from outside('the sale under "buy"', transfer_mw * sign, 0.0, np.inf, tolerance)


def check_entitlements(result: xr.Dataset) -> Iterator[str]:
    """Check that entitlements sum to at most the rating, and with any excess cover the flow.

    A flowgate is a line in one direction, and an entitlement is the flow that an agent may cause on
    it. Entitlements are NaN in a slot in which the flowgate has none, and nothing is checked there.
    """
    if not result.sizes["flowgate"]:
        return
    tolerance, direction = power_tolerance(result), result["flowgate_direction"]
    lines = result[["line_min_mw", "line_max_mw", "flow_mw"]].sel(line=result["flowgate_line"])
    rating_mw = lines["line_max_mw"].where(direction > 0, -lines["line_min_mw"])
    total_mw = result["entitlement_mw"].sum("agent", min_count=1).fillna(rating_mw)
    yield from outside("the sum of the entitlements", total_mw, -np.inf, rating_mw, tolerance)
    excess_mw = result["entitlement_excess_mw"]
    yield from outside("the excess over an entitlement", excess_mw, 0.0, np.inf, tolerance)
    most_mw = (result["entitlement_mw"] + excess_mw).sum("agent", min_count=1).fillna(1e300)
    flow_mw = direction * lines["flow_mw"]
    yield from outside("the flow on a flowgate", flow_mw, -np.inf, most_mw, tolerance)


def _tie_ratings(result: xr.Dataset) -> dict[tuple[int, int], list[float]]:
    """Return each tie's [lowest, highest] transfer, keyed by its (lower, higher) bus number."""
    crosses = (owner(result, "line_from") != owner(result, "line_to")).data
    columns = (result[f"line_{key}"].data[crosses] for key in ("from", "to", "min_mw", "max_mw"))
    ratings: dict[tuple[int, int], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for start, end, low, high in zip(*(column.tolist() for column in columns), strict=True):
        tie = ratings[min(start, end), max(start, end)]
        tie[0] += low if start < end else -high
        tie[1] += high if start < end else -low
    return ratings
