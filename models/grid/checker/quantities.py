"""The quantities that several checks derive from a result's own copy of the study.

In the result, the dimension ``unit`` and the variables ``unit_*`` are generators' cost segments. An
argument ``buses`` is the name of a variable that holds bus numbers, such as ``generator_bus``.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...audit import RELATIVE_TOLERANCE, outside


def power_tolerance(result: xr.Dataset) -> float:
    """Return the tolerance in MW, which is a millionth of the system's peak demand."""
    peak_mw = (result["demand_mw"].max("slot") + result["bus_infeed_mw"]).sum()
    return RELATIVE_TOLERANCE * (float(peak_mw) + 1)


def owner(result: xr.Dataset, buses: str) -> xr.DataArray:
    """Return the agent of each bus that the variable ``buses`` holds."""
    return result["bus_agent"].sel(bus=result[buses]).drop_vars("bus")


def in_main_grid(result: xr.Dataset, buses: str) -> xr.DataArray:
    return owner(result, buses).isin(result["agent"].data[:1])


def sales_sign(result: xr.Dataset) -> xr.DataArray:
    """Return, by tie, 1 if a positive transfer leaves the main grid, −1 if it enters, or 0."""
    return in_main_grid(result, "tie_from") * 1 - in_main_grid(result, "tie_to") * 1


def while_on(result: xr.Dataset, name: str) -> xr.DataArray:
    """Return a generator's limit or cost, and 0 in the slots in which it is off."""
    return result[name] * result["on"]


def scheduled_unit_mw(result: xr.Dataset) -> xr.DataArray:
    """Return the schedule above each generator's minimum, split into segments cheapest first."""
    capacity_mw = result["unit_slot_capacity_mw"]
    cheaper_mw = capacity_mw.cumsum("unit") - capacity_mw
    above_min_mw = (result["schedule_mw"] - while_on(result, "generator_min_mw")).fillna(0)
    return (above_min_mw - cheaper_mw).clip(0, capacity_mw)


def check_ramps(what: str, output_mw: xr.DataArray, result: xr.Dataset) -> Iterator[str]:
    """Check that output moves by at most the ramp, or by as much as the generator's minimum does.

    The minimum of a unit that is off is 0, so this also limits output at starts and stops.
    """
    is_committed, stated_mw = result["generator_is_committed"], result["generator_min_mw"]
    was_off = is_committed & (result["generator_initial_h"] < 0)
    is_out = is_committed & (result["generator_max_mw"].isel(slot=0, drop=True) == 0)
    initial_mw = result["generator_initial_mw"].where(~was_off, 0.0).where(~is_out)
    min_mw, is_first = while_on(result, "generator_min_mw"), result["slot"] == 0
    min_before_mw = min_mw.shift(slot=1).where(~is_first, np.fmin(initial_mw, stated_mw))
    ramp_mw = result["generator_ramp_mw_per_h"] * result["slot_hours"]
    step_mw = np.maximum(abs(min_mw - min_before_mw), ramp_mw)
    change_mw = (output_mw - output_mw.shift(slot=1).where(~is_first, initial_mw)).fillna(0)
    yield from outside(f"the ramp of {what}", change_mw, -step_mw, step_mw, power_tolerance(result))


def at_buses(result: xr.Dataset, values: xr.DataArray, buses: str) -> xr.DataArray:
    """Return values by (item, slot), summed at the buses that the variable ``buses`` holds."""
    summed = np.zeros((result.sizes["bus"], result.sizes["slot"]))
    np.add.at(summed, result.indexes["bus"].get_indexer(result[buses].data), values.data)
    return result["unmet_mw"].copy(data=summed)


def by_agent(result: xr.Dataset, values: xr.DataArray, buses: str = "bus") -> xr.DataArray:
    """Sum values by agent, over the items (such as generators) whose buses are in ``buses``."""
    agents = result["bus_agent"] if buses == "bus" else owner(result, buses)
    return ((agents == result["agent"]) * 1.0).dot(values, dim=agents.dims)
