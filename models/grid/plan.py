"""A plan as people read it, by generator and tie, from the vector that the program holds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from .network import Generator
from .physical.entitlements import Flowgates
from .program import GridProgram


@dataclass(frozen=True, eq=False)
class Plan:
    """The schedules, the scheduled ties' transfers and the agents' net exports, each by slot."""

    schedule_mw: Floats
    transfer_mw: Floats
    interchange_mw: Floats


def tidied(flowgates: Flowgates, point: Floats) -> Floats:
    """Clip a solver's plan to its limits, and fill each generator's segments cheapest first.

    No other split of a generator's schedule costs less.
    """
    first_stage = flowgates.program.first_stage
    point = np.asarray(point.clip(first_stage.lower, first_stage.upper) + 0.0)  # no −0.0
    for _, columns in _segment_columns(flowgates.compiled):
        widths = first_stage.upper[columns]
        point[columns] = (point[columns].sum(axis=0) - widths.cumsum(axis=0) + widths).clip(
            0, widths
        )
    return point


def plan_of(compiled: GridProgram, point: Floats) -> Plan:
    grid = compiled.grid
    schedule_mw = [each.min_mw + point[own].sum(axis=0) for each, own in _segment_columns(compiled)]
    transfer_mw = point[compiled.plan_columns["transfer"]]
    interchange_mw = np.zeros((len(grid.agents), len(grid.clock.slots)))
    for zone, columns in zip(grid.zones, compiled.plan_columns["interchange"], strict=True):
        interchange_mw[zone.agent] += point[columns]
    for tie, power_mw in zip(grid.scheduled_ties, transfer_mw, strict=True):
        interchange_mw[grid.owner[tie.low]] += power_mw
        interchange_mw[grid.owner[tie.high]] -= power_mw
    return Plan(np.reshape(schedule_mw, (-1, len(grid.clock.slots))), transfer_mw, interchange_mw)


def _segment_columns(compiled: GridProgram) -> Iterator[tuple[Generator, Ints]]:
    """Yield each scheduled generator with the places of its segments, as (segment, slot)."""
    start = 0
    for generator in compiled.grid.scheduled:
        end = start + len(generator.segments)
        yield generator, compiled.plan_columns["schedule"][start:end]
        start = end
