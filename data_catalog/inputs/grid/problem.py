"""A grid study's input dataset as the frozen problem."""

import math
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from ....models.grid.flexible import Clock
from ....models.grid.network import Bus, CostSegment, Generator, Line, Network, ramp_steps
from ....models.grid.problem import Agent, Grid, Penalties, Renewable
from ..scenarios.read import sampler_of
from .flexible import flexible_loads


def grid_of(inputs: xr.Dataset) -> Grid:
    agents = tuple(Agent(*row) for row in _rows(inputs, "agent", "weight"))
    number = {agent.name: index for index, agent in enumerate(agents)}
    return Grid(
        network=Network(tuple(_buses(inputs)), tuple(_generators(inputs)), tuple(_lines(inputs))),
        agents=agents,
        owner={bus: number[agent] for bus, agent in _rows(inputs, "bus", "agent")},
        clock=Clock(inputs["clock_h"].to_numpy(), float(inputs["slot_hours"])),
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
    """An outcome holds the renewables first, and then the uncertain demands."""
    known_mw, shares = inputs["known_demand_mw"].to_numpy(), inputs["demand_share"].to_numpy()
    first = inputs.sizes["renewable"]
    for row, (number, infeed_mw) in enumerate(_rows(inputs, "bus", "infeed_mw")):
        own = {first + int(d): float(shares[row, d]) for d in np.flatnonzero(shares[row])}
        yield Bus(number, known_mw[row], infeed_mw, own)


def _generators(inputs: xr.Dataset) -> Iterator[Generator]:
    names = ("generator_min_mw", "generator_min_cost_per_h")
    min_mw, min_cost_per_h = (inputs[name].to_numpy() for name in names)
    widths, costs = (inputs[f"unit_slot_{n}"].to_numpy() for n in ("capacity_mw", "cost_per_mwh"))
    rows = _rows(inputs, "generator", "bus", "ramp_mw_per_h", "initial_mw")
    for g, (name, bus, ramp, initial_mw) in enumerate(rows):
        pairs = zip(widths[g], costs[g], strict=True)
        segments = tuple(CostSegment(width, cost) for width, cost in pairs if width.any())
        step_mw = ramp_steps(ramp * float(inputs["slot_hours"]), min_mw[g], initial_mw)
        yield Generator(name, bus, min_mw[g], min_cost_per_h[g], segments, step_mw, initial_mw)


def _lines(inputs: xr.Dataset) -> Iterator[Line]:
    base_mva = float(inputs["base_mva"])
    columns = ("from", "to", "reactance_pu", "tap", "min_mw", "max_mw")
    angles = ("shift_deg", "min_angle_deg", "max_angle_deg")
    for name, start, end, x, tap, low, high, *degrees in _rows(inputs, "line", *columns, *angles):
        rad_per_mw = None if math.isnan(x) else x * tap / base_mva
        yield Line(name, start, end, rad_per_mw, low, high, *map(math.radians, degrees))


def _rows(inputs: xr.Dataset, dimension: str, *suffixes: str) -> Iterator[tuple[Any, ...]]:
    """Each label of a dimension, with its values of the variables ``dimension_suffix``."""
    names = [dimension, *(f"{dimension}_{suffix}" for suffix in suffixes)]
    return zip(*(inputs[name].to_numpy().tolist() for name in names), strict=True)
