"""Builds the grid problem from a study's input dataset."""

import math
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np
import xarray as xr

from ....models.grid.flexible import SlotClock
from ....models.grid.network import Bus, CostSegment, Generator, Line, Network, ramp_steps
from ....models.grid.problem import Grid, GridAgent, Penalties, Renewable
from ....models.grid.switching import UnitRules, switching
from ..scenarios.read import sampler_of
from .flexible import flexible_loads


def grid_of(inputs: xr.Dataset) -> Grid:
    """Return the grid problem that a dataset from ``read_grid`` describes."""
    agents = tuple(GridAgent(*row) for row in _rows(inputs, "agent", "weight"))
    number = {agent.name: index for index, agent in enumerate(agents)}
    return Grid(
        network=Network(tuple(_buses(inputs)), tuple(_generators(inputs)), tuple(_lines(inputs))),
        agents=agents,
        owner={bus: number[agent] for bus, agent in _rows(inputs, "bus", "agent")},
        clock=SlotClock(inputs["clock_h"].to_numpy(), float(inputs["slot_hours"])),
        penalties=Penalties(*(float(inputs[field.name]) for field in fields(Penalties))),
        renewables=tuple(Renewable(*row) for row in _rows(inputs, "renewable", "bus")),
        sampler=sampler_of(inputs),
        flexible=flexible_loads(inputs),
        model=inputs.attrs["network_model"],
        trade=inputs.attrs["trade"],
        tie_model=inputs.attrs["ties"],
        balanced=inputs.attrs["schedule"] == "balanced",
        angle_limits=bool(inputs.attrs["angle_limits"]),
        sale_per_mwh=float(inputs["sale_per_mwh"]),
    )


def _buses(inputs: xr.Dataset) -> Iterator[Bus]:
    """Yield the buses. In an outcome, the uncertain demands come after the renewables."""
    known_mw, shares = inputs["known_demand_mw"].to_numpy(), inputs["demand_share"].to_numpy()
    first = inputs.sizes["renewable"]
    for row, (number, infeed_mw) in enumerate(_rows(inputs, "bus", "infeed_mw")):
        own = {first + int(d): float(shares[row, d]) for d in np.flatnonzero(shares[row])}
        yield Bus(number, known_mw[row], infeed_mw, own)


def _generators(inputs: xr.Dataset) -> Iterator[Generator]:
    """Yield the generators, with switching rules for those that are subject to commitment.

    The variables ``unit_slot_*`` hold the cost segments, as (generator, segment, slot). A unit that
    starts the horizon off has no initial output to ramp from, so its ``initial_mw`` is NaN.
    """
    names = ("generator_min_mw", "generator_max_mw", "generator_min_cost_per_h")
    min_mw, max_mw, min_cost_per_h = (inputs[name].to_numpy() for name in names)
    widths, costs = (inputs[f"unit_slot_{n}"].to_numpy() for n in ("capacity_mw", "cost_per_mwh"))
    hours = float(inputs["slot_hours"])
    rows = _rows(inputs, "generator", "bus", "is_committed", *(f.name for f in fields(UnitRules)))
    for g, (name, bus, is_committed, *stated) in enumerate(rows):
        unit, pairs = UnitRules(*stated), zip(widths[g], costs[g], strict=True)
        segments = tuple(CostSegment(width, cost) for width, cost in pairs if width.any())
        initial_mw = math.nan if is_committed and unit.initial_h < 0 else unit.initial_mw
        step_mw = ramp_steps(unit.ramp_mw_per_h * hours, min_mw[g], initial_mw)
        rules = None
        if is_committed:
            is_free_to_keep_on = not (min_mw[g].any() or min_cost_per_h[g].any() or unit.start_cost)
            # Stopping such a unit could gain nothing, so it is treated as must-run.
            unit = replace(unit, must_run=unit.must_run or is_free_to_keep_on)
            rules = switching(unit, np.array([min_mw[g], max_mw[g]]), step_mw, hours)
        yield Generator(
            name, bus, min_mw[g], min_cost_per_h[g], segments, step_mw, initial_mw, rules
        )


def _lines(inputs: xr.Dataset) -> Iterator[Line]:
    """Yield the lines. A reactance of NaN marks a DC line."""
    base_mva = float(inputs["base_mva"])
    columns = ("from", "to", "reactance_pu", "tap", "min_mw", "max_mw")
    angles = ("shift_deg", "min_angle_deg", "max_angle_deg")
    for name, start, end, x, tap, low, high, *degrees in _rows(inputs, "line", *columns, *angles):
        rad_per_mw = None if math.isnan(x) else x * tap / base_mva
        yield Line(name, start, end, rad_per_mw, low, high, *map(math.radians, degrees))


def _rows(inputs: xr.Dataset, dimension: str, *suffixes: str) -> Iterator[tuple[Any, ...]]:
    """Yield each label of a dimension, with its values of the variables ``dimension_suffix``."""
    names = [dimension, *(f"{dimension}_{suffix}" for suffix in suffixes)]
    return zip(*(inputs[name].to_numpy().tolist() for name in names), strict=True)
