"""The checker's two entries: for a shop's front, and for a re-plan of its batteries.

Both work from the result's dataset alone. A front is a list of points, each a schedule with its
load and costs. A re-plan keeps a published schedule, and dispatches the batteries anew.
"""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np
import xarray as xr

from .energy import ServedLoad, bill_violations, flow_violations
from .schedules import schedule_violations
from .timetable import StoredShop
from .values import Values, differs, exceeds, values_of

_FLOWS = [field.name for field in fields(ServedLoad)][2:]  # all but the load and the renewables


def check_front(dataset: xr.Dataset) -> list[str]:
    """Return every violation in a shop's result. An empty list is a pass."""
    result = values_of(dataset)
    shop = StoredShop(result)
    violations = [
        f"point {point}: {violation}"
        for point in range(len(result["point"]))
        for violation in (
            *schedule_violations(shop, point),
            *_energy_violations(result, point),
            *_cost_violations(result, point),
        )
    ]
    return [*violations, *_front_violations(result)]


def check_replan(dataset: xr.Dataset) -> list[str]:
    """Return every violation in a re-plan's flows and cost."""
    result = values_of(dataset)
    served = ServedLoad(*(result[field.name] for field in fields(ServedLoad)))
    return [
        *flow_violations(result, served, may_pass_limit=bool(result["over_limit"])),
        *bill_violations(result, served, result["buy_per_kwh"], float(result["expected_cost"])),
    ]


def _energy_violations(result: Values, point: int) -> Iterator[str]:
    """Check a point's mean flows and emissions, and its flows and bill in its example scenario."""
    load_kw, over_limit = result["load_kw"][point], result["over_limit"][point]
    mean = ServedLoad(load_kw, result["balance_renewable_kw"], *(result[n][point] for n in _FLOWS))
    for violation in flow_violations(result, mean, over_limit.any()):
        yield f"in the mean flows, {violation}"
    if "carbon_kg_per_kwh" in result:
        emitted = result["slot_hours"] * np.sum(result["carbon_kg_per_kwh"] * mean.bought_kw)
        if differs(stated := result["emissions_kg"][point], emitted):
            yield f"emissions_kg is {stated:g}, but the mean flows emit {emitted:g}"

    scenario = result["example_scenario"][point]
    flows = (result[f"example_{name}"][point] for name in _FLOWS)
    example = ServedLoad(load_kw, result["renewable_kw"][scenario], *flows)
    buy, cost = result["buy_per_kwh"][scenario], result["scenario_cost"][point, scenario]
    for violation in (
        *flow_violations(result, example, over_limit[scenario]),
        *bill_violations(result, example, buy, cost),
    ):
        yield f"in scenario {scenario}, {violation}"


def _cost_violations(result: Values, point: int) -> Iterator[str]:
    """Check that a point's mean cost, interval, risk measure and bound agree with its scenarios."""
    names = ("expected_cost", "verified_cost", "ci_low", "ci_high", "cvar_95", "cost_bound")
    expected, verified, low, high, cvar, bound = (result[name][point] for name in names)
    costs = result["scenario_cost"][point]
    if differs(verified, mean := np.sum(result["probability"] * costs)):
        yield f"verified_cost is {verified:.8g}, but the scenarios' costs average {mean:.8g}"
    if exceeds(low, verified) or exceeds(verified, high):
        yield f"verified_cost, {verified:.8g}, is outside its interval"
    if exceeds(verified, cvar) or exceeds(cvar, costs.max()):
        yield f"cvar_95, {cvar:.8g}, is not between the mean cost and the highest"
    if not np.isnan(bound) and exceeds(bound, expected):
        yield f"cost_bound, {bound:.8g}, is above the expected cost"
    if result["verification"] == "exact":
        if result["over_limit"][point].any():
            yield "the import limit cannot hold in a scenario that was planned for"
        if differs(expected, verified):
            yield f"expected_cost is {expected:.8g}, but its scenarios give {verified:.8g}"


def _front_violations(result: Values) -> Iterator[str]:
    """Check what concerns the whole front: the baseline, time bound, dominance and replay.

    The baseline is the schedule of a planner who ignores energy. The replay dispatches the
    batteries with one hour's foresight, so within the import limit it cannot beat perfect
    foresight.
    """
    if not np.isnan(baseline := result["baseline_cost"]):  # NaN in a result stored in format 1
        if differs(baseline, np.sum(result["probability"] * result["baseline_scenario_cost"])):
            yield f"baseline_cost, {baseline:.8g}, is not the mean of its scenarios' costs"
        if differs(result["saving_vs_baseline"], baseline - result["verified_cost"]).any():
            yield "saving_vs_baseline is not baseline_cost less verified_cost"
    time_h, cost = result[f"{result['objective']}_h"], result["expected_cost"]
    if not np.isnan(result["time_bound_h"]) and exceeds(result["time_bound_h"], time_h[0]):
        yield f"time_bound_h, {result['time_bound_h']:.8g}, is above the fastest point's time"
    for point in np.flatnonzero((np.diff(time_h) <= 0) | (np.diff(cost) >= 0))[:1]:
        yield f"point {point + 1} is not both slower and cheaper than point {point}"
    foresight = result["scenario_cost"][result["recommended_point"], result["replay_scenario"]]
    if differs(result["foresight_cost"], foresight).any():
        yield "foresight_cost is not the recommended point's cost in the replayed scenarios"
    if (exceeds(foresight, result["replay_cost"]) & ~result["replay_over_limit"]).any():
        yield "a replay with one hour's sight is cheaper than full foresight"
