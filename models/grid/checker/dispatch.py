"""Checks the second stage of a grid result. Each check yields a message for each violation.

The constraints are linear, so the mean dispatch over the scenarios must satisfy them. In the
result, the dimension ``unit`` and the variables ``unit_*`` are generators' cost segments.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ...arrays import Floats, Ints
from ...audit import outside, unequal
from .quantities import (
    at_buses,
    by_agent,
    check_ramps,
    in_main_grid,
    owner,
    power_tolerance,
    scheduled_unit_mw,
    while_on,
)

_OVERLOAD_MARGIN = 1e-4  # a line is overloaded if its loading exceeds 1 by more than this


def check_generation(result: xr.Dataset) -> Iterator[str]:
    """Check the generators' limits, ramps, dumping and redispatch."""
    tolerance, unit_mw = power_tolerance(result), result["unit_mw"]
    output_mw = result["generation_mw"]
    min_mw, max_mw, width_mw = (
        while_on(result, name)
        for name in ("generator_min_mw", "generator_max_mw", "unit_slot_capacity_mw")
    )
    yield from outside("generation", unit_mw, 0.0, width_mw, tolerance)
    yield from unequal("generation", output_mw, min_mw + unit_mw.sum("unit"), tolerance)
    yield from outside("generation", output_mw, min_mw, max_mw, tolerance)
    yield from check_ramps("generation", output_mw, result)
    dumpable_mw = output_mw - min_mw.clip(max=0)
    yield from outside("dumped_mw", result["dumped_mw"], 0.0, dumpable_mw, tolerance)
    for name in ("raised_mw", "lowered_mw"):
        yield from outside(name, result[name], 0.0, np.inf, tolerance)
    change_mw = (unit_mw - scheduled_unit_mw(result)) * in_main_grid(result, "generator_bus")
    yield from unequal(
        "redispatch", result["raised_mw"] - result["lowered_mw"], change_mw, tolerance
    )


def check_buses(result: xr.Dataset) -> Iterator[str]:
    """Check each bus's balance and the limits of its slacks.

    Without a network an agent is one bus.
    """

    def at_nodes(values: xr.DataArray) -> xr.DataArray:
        return by_agent(result, values) if result.attrs["network_model"] == "none" else values

    def net(values: xr.DataArray, prefix: str) -> xr.DataArray:
        return at_buses(result, values, f"{prefix}_to") - at_buses(result, values, f"{prefix}_from")

    tolerance, demand_mw = power_tolerance(result), result["demand_mw"]
    output_mw = at_buses(result, result["renewable_mw"], "renewable_bus") + result["bus_infeed_mw"]
    supply_mw = at_buses(result, result["generation_mw"], "generator_bus") + output_mw
    is_own = owner(result, "line_from") == owner(result, "line_to")
    own_flow_mw = result["flow_mw"].fillna(0) * is_own
    supply_mw += net(result["transfer_mw"], "tie") + net(own_flow_mw, "line")
    supply_mw += result["unmet_mw"] - result["unused_mw"] - result["curtailed_mw"]
    use_mw = demand_mw + at_buses(result, result["draw_mw"], "flexible_bus")
    yield from unequal("the supply", at_nodes(supply_mw), at_nodes(use_mw), tolerance)

    ends = np.concatenate([result["tie_from"], result["tie_to"]])
    tie_ends = at_nodes(result["bus"].isin(ends) * 1.0)
    # At the end of a tie, which is a line between two agents, unmet and unused power have no limit.
    unbounded = tie_ends.where(tie_ends == 0, np.inf)
    must_charge = (result["flexible_final_mwh"] > result["flexible_initial_mwh"]).any("window")
    may_idle = (result["flexible_kind"] == "storage") & ~must_charge
    largest_mw = result["flexible_max_mw"].where(~may_idle, result["flexible_min_mw"]).clip(min=0)
    sheddable_mw = demand_mw + at_buses(result, largest_mw, "flexible_bus")
    sheddable_mw += at_buses(result, -result["generator_min_mw"].clip(max=0), "generator_bus")
    dumped_mw = at_buses(result, result["dumped_mw"], "generator_bus")
    for name, most_mw in (
        ("unmet_mw", at_nodes(sheddable_mw) + unbounded),
        ("unused_mw", at_nodes(dumped_mw) + unbounded),
        ("curtailed_mw", at_nodes(output_mw)),
    ):
        yield from outside(name, at_nodes(result[name]), 0.0, most_mw, tolerance)


def check_lines(result: xr.Dataset) -> Iterator[str]:
    """Check the lines' ratings and the DC flow law."""
    model, tolerance = result.attrs["network_model"], power_tolerance(result)
    is_physical = result.attrs["ties"] == "physical"
    is_own = owner(result, "line_from") == owner(result, "line_to")
    is_ac = result["line_reactance_pu"].notnull()
    is_modelled = (is_own | (is_ac & is_physical)) & (model != "none")
    stray_mw = result["flow_mw"].isel(line=~is_modelled.data).fillna(0)
    yield from unequal("the flow outside any agent's network", stray_mw, 0.0, tolerance)
    # Under physical ties an agent may overload an AC line at a penalty, so ``check_loadings``
    # checks those lines instead.
    has_hard_limit = is_modelled & (model == "capacitated") & ~(is_ac & is_physical)
    limited_lines = result.isel(line=has_hard_limit.data)
    yield from outside(
        "the flow",
        limited_lines["flow_mw"],
        limited_lines["line_min_mw"],
        limited_lines["line_max_mw"],
        tolerance,
    )
    branches = result.isel(line=(is_modelled & is_ac).data)
    if branches.sizes["line"]:
        is_limited = (has_hard_limit & bool(result.attrs["angle_limits"])).sel(
            line=branches["line"]
        )
        yield from _check_angles(branches, is_limited, tolerance)


def check_loadings(result: xr.Dataset) -> Iterator[str]:
    """Check the reported overloads against the highest loadings, and those against the flows."""
    if result["max_line_loading"].isnull():
        return
    highest = result["line_max_loading"]
    overloaded = float((highest.data > 1 + _OVERLOAD_MARGIN).any(axis=1).sum())
    most = highest.data.max(initial=0.0)
    yield from unequal("the highest loading", result["max_line_loading"], most, 1e-9)
    yield from unequal("the overloaded lines", result["overloaded_lines"], overloaded, 0)
    if result.attrs["ties"] == "physical":
        rating_mw = result["line_max_mw"].clip(min=-result["line_min_mw"])
        is_rated = result["line_reactance_pu"].notnull() & np.isfinite(rating_mw)
        most_mw = (highest * rating_mw.where(is_rated)).fillna(np.inf)
        flow_mw = result["flow_mw"].fillna(0)
        yield from outside("the flow", flow_mw, -most_mw, most_mw, power_tolerance(result))


def _check_angles(
    branches: xr.Dataset, is_limited: xr.DataArray, tolerance_mw: float
) -> Iterator[str]:
    """Check the DC flow law: some bus angles must give the differences that the flows imply."""
    per_mw = (
        np.degrees(1) * branches["line_reactance_pu"] * branches["line_tap"] / branches["base_mva"]
    )
    implied = branches["flow_mw"] * per_mw + branches["line_shift_deg"]
    tolerance = tolerance_mw * float(abs(per_mw).median()) + 1e-5
    start, end = (
        branches.indexes["bus"].get_indexer(branches[name].data)
        for name in ("line_from", "line_to")
    )
    fitted = implied.copy(data=_nearest_differences(start, end, implied.fillna(0).data))
    yield from unequal("the angle difference in degrees", implied, fitted, tolerance)
    low = branches["line_min_angle_deg"].where(is_limited, -np.inf)
    high = branches["line_max_angle_deg"].where(is_limited, np.inf)
    yield from outside("the angle difference in degrees", implied, low, high, tolerance)


def _nearest_differences(start: Ints, end: Ints, differences: Floats) -> Floats:
    """Return the angle differences nearest to these, by least squares over the bus angles."""
    lines = np.arange(len(start))
    signs = np.repeat([1.0, -1.0], len(start))
    incidence = csc_array((signs, (np.r_[lines, lines], np.r_[start, end])))
    _, island = connected_components(incidence.T @ incidence, directed=False)
    free = np.setdiff1d(np.arange(len(island)), np.unique(island, return_index=True)[1])
    incidence = incidence[:, free]
    angles = splu(csc_array(incidence.T @ incidence)).solve(incidence.T @ differences)
    return np.asarray(incidence @ angles)


def check_flexible_loads(result: xr.Dataset) -> Iterator[str]:
    """Check each flexible load's power limits, energy needs and storage levels."""
    tolerance, hours = power_tolerance(result), float(result["slot_hours"])
    low, high = result["flexible_min_mw"], result["flexible_max_mw"]
    yield from outside("the draw", result["draw_mw"], low, high, tolerance)
    discharge_mw = result["discharge_mw"]
    charge_mw = result["draw_mw"] + discharge_mw
    yield from outside("the discharge", discharge_mw, 0.0, -low.clip(max=0), tolerance)
    yield from outside("the charge", charge_mw, 0.0, high.clip(min=0), tolerance)
    stored_mw = charge_mw * result["flexible_charge_efficiency"]
    gain_mw = (stored_mw - discharge_mw / result["flexible_discharge_efficiency"]).data
    window, step = result["flexible_window"].data, result["flexible_step"].data
    energy, capacity, initial, target, final = (
        result[f"flexible_{key}_mwh"].data
        for key in ("energy", "capacity", "initial", "target", "final")
    )
    for load, name in enumerate(result["flexible"].data):
        for number in range(window[load].max() + 1):
            slots = np.flatnonzero(window[load] == number)
            drawn_mwh = hours * np.cumsum(gain_mw[load, slots[np.argsort(step[load, slots])]])
            at, place = (load, number), f"{name}, window {number}"
            level_mwh = initial[at] + drawn_mwh
            # A requirement that the load does not have is NaN, which fails every comparison.
            if drawn_mwh[-1] < energy[at] - tolerance:
                yield f"{place}: it draws {drawn_mwh[-1]:g} MWh, but needs {energy[at]:g}"
            if level_mwh.min() < -tolerance or level_mwh.max() > capacity[at] + tolerance:
                yield f"{place}: its level leaves the range from 0 to {capacity[at]:g} MWh"
            if abs(level_mwh[-1] - target[at]) > tolerance:
                yield f"{place}: it ends at {level_mwh[-1]:g} MWh, but its target is {target[at]:g}"
            if level_mwh[-1] < final[at] - tolerance:
                yield f"{place}: it ends at {level_mwh[-1]:g} MWh, but must keep {final[at]:g}"
