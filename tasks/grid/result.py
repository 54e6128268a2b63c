"""A verified grid plan as the variables of its result.

``layout`` lists those variables with their dimensions. ``unit_mw`` is the output of a cost segment.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...models.arrays import Floats
from ...models.grid.adequacy import running_capacity_mw, starts
from ...models.grid.loading import OVERLOAD
from ...models.grid.operation import Readout, mean_excess, mean_operation
from ...models.grid.physical.entitlements import SIGNS
from ...models.grid.plan import Plan, plan_of
from ...models.grid.problem import MAIN, Grid
from ...models.grid.solve import Solved
from ...models.stochastic.evaluation import Evaluation
from ..layout import laid_out
from .layout import STATE_VARIABLES, VARIABLES

_COORDINATES = ("slot", "clock_h", "time", "bus", "generator", "line", "renewable", "flexible")
_ATTRIBUTES = (
    *("network_model", "angle_limits", "trade", "objective", "time_zone"),
    *("commitment", "schedule"),
)


def grid_result(inputs: xr.Dataset, solved: Solved, evaluation: Evaluation) -> xr.Dataset:
    """Return the variables of a verified plan's result.

    ``evaluation`` must have been made with a ``Readout`` and an ``AdequacyMonitor``.
    """
    compiled = solved.flowgates.compiled
    grid, plan = compiled.grid, plan_of(compiled, solved.point)
    hours, plants = grid.clock.slot_hours, len(grid.renewables)
    operation = mean_operation(solved.flowgates, plan, Readout(compiled), evaluation)
    mean = np.tensordot(evaluation.weights, evaluation.outcomes, axes=1)
    schedule_mw = np.full((len(grid.network.generators), len(grid.clock.slots)), np.nan)
    schedule_mw[[grid.owner[g.bus] == MAIN for g in grid.network.generators]] = plan.schedule_mw
    flowgates, entitlements = _entitlements(solved, evaluation)
    generation_mw = inputs["generator_min_mw"].data * plan.on + operation["unit_mw"].sum(axis=1)
    values = {
        **{name: inputs[name] for name in VARIABLES if name in inputs},
        **_ties(grid),
        **operation,
        **entitlements,
        **_loadings(evaluation),
        "schedule_mw": schedule_mw,
        "interchange_mw": plan.interchange_mw,
        "planned_renewable_mw": grid.sampler.mean[:plants],
        "planned_demand_mw": grid.demand_mw(grid.sampler.mean),
        "renewable_mw": mean[:plants],
        "demand_mw": grid.demand_mw(mean),
        "generation_mw": generation_mw,
        **_commitment(grid, plan),
        "headroom_mw": (running_capacity_mw(grid, plan) - generation_mw).clip(min=0),
        "unmet_probability": evaluation.readings.means["short"].clip(max=1),
        "any_unmet_probability": evaluation.readings.means["ever_short"].clip(max=1),
        "unmet_mwh": hours * operation["unmet_mw"].sum(),
        "scenario_renewable_mwh": hours * evaluation.outcomes[:, :plants].sum(axis=(1, 2)),
    }
    result = laid_out(values | _by_agent(grid, values), VARIABLES)
    result.coords.update({name: inputs[name].variable for name in _COORDINATES if name in inputs})
    result.coords["tie"] = np.array([tie.name for tie in grid.ties], dtype=str)
    result.coords["flowgate"] = np.array(flowgates, dtype=str)
    result["clock_h"].attrs = {"long_name": "start of the slot on the wall clock", "units": "h"}
    if "previous" in inputs.attrs:
        result = _with_account(result, inputs)
    attributes = {name: inputs.attrs[name] for name in _ATTRIBUTES}
    return result.assign_attrs(attributes, ties="physical" if grid.is_physical else "scheduled")


def _commitment(grid: Grid, plan: Plan) -> dict[str, Any]:
    """Return the on/off states, the starts, and each agent's cost of starts and minimum output."""
    counts, costs = starts(grid, plan).sum(axis=1), np.zeros(len(grid.agents))
    for each, on, count in zip(grid.network.generators, plan.on, counts, strict=True):
        if each.switching:
            running = grid.clock.slot_hours * each.min_cost_per_h[on].sum()
            costs[grid.owner[each.bus]] += running + count * each.rules.start_cost
    return {
        "on": plan.on.astype(np.int8),
        "generator_starts": counts,
        "agent_commitment_cost": costs,
    }


def _with_account(result: xr.Dataset, inputs: xr.Dataset) -> xr.Dataset:
    """Copy earlier plans' slots and totals (``past_*`` and ``carried_*``) into the result."""
    layout = {name: entry for name, entry in STATE_VARIABLES.items() if name in inputs}
    labels = {name: inputs[name].variable for name in ("metered", "breakpoint") if name in inputs}
    account = laid_out({name: inputs[name] for name in layout}, layout).assign_coords(labels)
    return result.assign(account).assign_attrs(previous=inputs.attrs["previous"])


def _loadings(evaluation: Evaluation) -> dict[str, Any]:
    """Return the lines' highest loadings and chances of overload over the verified scenarios."""
    highest = evaluation.readings.maxima["loading"]
    return {
        "line_max_loading": highest,
        "line_overload_probability": evaluation.readings.means["overloaded"],
        "max_line_loading": highest.max(initial=0.0),
        "overloaded_lines": (highest > OVERLOAD).any(axis=1).sum(),
    }


def _entitlements(solved: Solved, evaluation: Evaluation) -> tuple[list[str], dict[str, Any]]:
    """Return the flowgates' names, and their variables, with arrays as (flowgate, agent, slot).

    An entitlement is an agent's share of a line's limit. The model has a flowgate for each line,
    direction and slot, and the result has one for each line and direction. In a slot without
    entitlements, ``entitlement_mw`` is NaN and the other two arrays are 0.
    """
    gates = solved.flowgates
    grid = gates.compiled.grid
    distinct, rank = np.unique(2 * gates.lines + gates.sides, return_inverse=True)
    lines, sides = [grid.network.lines[line].name for line in distinct // 2], distinct % 2

    def by_slot(values: Floats, elsewhere: float) -> Floats:
        spread = np.full((len(distinct), len(grid.agents), len(grid.clock.slots)), elsewhere)
        spread[rank, :, gates.slots] = values
        return spread

    excess_mw, price = mean_excess(gates, evaluation)
    return [line + "-+"[side] for line, side in zip(lines, sides, strict=True)], {
        "flowgate_line": np.array(lines, dtype=str),
        "flowgate_direction": SIGNS[sides].astype(int),
        "entitlement_mw": by_slot(gates.entitlements_mw(solved.point), np.nan),
        "entitlement_excess_mw": by_slot(excess_mw, 0.0),
        "entitlement_excess_per_mwh": by_slot(price, 0.0),
    }


def _ties(grid: Grid) -> dict[str, Any]:
    def owners(buses: list[int]) -> Any:
        return np.array([grid.agents[grid.owner[bus]].name for bus in buses], dtype=str)

    low, high = [tie.low for tie in grid.ties], [tie.high for tie in grid.ties]
    return {
        "tie_from": np.array(low, dtype=int),
        "tie_to": np.array(high, dtype=int),
        "tie_from_agent": owners(low),
        "tie_to_agent": owners(high),
        "tie_min_mw": [tie.min_mw for tie in grid.ties],
        "tie_max_mw": [tie.max_mw for tie in grid.ties],
    }


def _by_agent(grid: Grid, values: Mapping[str, Any]) -> dict[str, Floats]:
    """Return the variables ``agent_*_mw``: powers summed over each agent's buses, by slot."""

    def total(power_mw: Floats, buses: Iterable[int]) -> Floats:
        summed = np.zeros((len(grid.agents), len(grid.clock.slots)))
        np.add.at(summed, np.array([grid.owner[int(bus)] for bus in buses], dtype=int), power_mw)
        return summed

    def located(name: str, bus: str) -> Floats:
        return total(values[name], np.asarray(values[bus]))

    buses = [bus.number for bus in grid.network.buses]
    infeed_mw = total(np.array([[bus.infeed_mw] for bus in grid.network.buses]), buses)
    return {
        "agent_generation_mw": located("generation_mw", "generator_bus"),
        "agent_headroom_mw": located("headroom_mw", "generator_bus"),
        "agent_renewable_mw": located("renewable_mw", "renewable_bus") + infeed_mw,
        "agent_import_mw": located("transfer_mw", "tie_to") - located("transfer_mw", "tie_from"),
        "agent_demand_mw": total(values["demand_mw"], buses),
        "agent_flexible_mw": located("draw_mw", "flexible_bus"),
        **{
            f"agent_{name}": total(values[name], buses)
            for name in ("unmet_mw", "curtailed_mw", "unused_mw")
        },
    }
