"""Reads a plan, by generator and tie, from the program's vector of first-stage variables."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import SolverError
from .commitment import segment_spans
from .network import Generator
from .physical.entitlements import Flowgates
from .program import GridProgram

_INTEGRALITY_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Plan:
    """The first-stage decisions. Each array has a column for each slot.

    The rows of ``schedule_mw`` are the main grid's generators, those of ``transfer_mw`` the
    scheduled ties, and those of ``interchange_mw``, the net exports, the agents. ``on`` has a row
    for every generator. One that is not subject to commitment is always on.
    """

    schedule_mw: Floats
    transfer_mw: Floats
    interchange_mw: Floats
    on: Bools


def tidied(flowgates: Flowgates, point: Floats) -> Floats:
    """Return a solver's first-stage vector within its bounds, and with its binaries rounded.

    Each generator's schedule is also spread over its cost segments cheapest first, as no other
    split costs less.
    """
    first_stage = flowgates.program.first_stage
    point = np.asarray(point.clip(first_stage.lower, first_stage.upper) + 0.0)  # no −0.0
    integer = flowgates.program.integer
    if not np.allclose(point[integer], point[integer].round(), rtol=0, atol=_INTEGRALITY_TOLERANCE):
        raise SolverError("the plan has a generator that is neither on nor off")
    point[integer] = point[integer].round()
    for _, columns in _segment_columns(flowgates.compiled):
        widths = first_stage.upper[columns]
        point[columns] = (point[columns].sum(axis=0) - widths.cumsum(axis=0) + widths).clip(
            0, widths
        )
    return point


def plan_of(compiled: GridProgram, point: Floats) -> Plan:
    """Return the plan that the first-stage vector ``point`` stands for."""
    grid = compiled.grid
    states = dict(zip(grid.committed, point[compiled.plan_columns["on"]] > 0.5, strict=True))
    always = np.ones(len(grid.clock.slots), dtype=bool)
    schedule_mw = [
        each.min_mw * states.get(each, always) + point[own].sum(axis=0)
        for each, own in _segment_columns(compiled)
    ]
    on = [states.get(each, always) for each in grid.network.generators]
    transfer_mw = point[compiled.plan_columns["transfer"]]
    interchange_mw = np.zeros((len(grid.agents), len(grid.clock.slots)))
    for zone, columns in zip(grid.zones, compiled.plan_columns["interchange"], strict=True):
        interchange_mw[zone.agent] += point[columns]
    for tie, power_mw in zip(grid.scheduled_ties, transfer_mw, strict=True):
        interchange_mw[grid.owner[tie.low]] += power_mw
        interchange_mw[grid.owner[tie.high]] -= power_mw
    shape = (-1, len(grid.clock.slots))
    return Plan(np.reshape(schedule_mw, shape), transfer_mw, interchange_mw, np.reshape(on, shape))


def _segment_columns(compiled: GridProgram) -> Iterator[tuple[Generator, Ints]]:
    """Yield each scheduled generator with its first-stage columns, as (segment, slot)."""
    generators = compiled.grid.scheduled
    for generator, span in zip(generators, segment_spans(generators), strict=True):
        yield generator, compiled.plan_columns["schedule"][span.start : span.stop]
