"""Unit commitment in the first stage: which generators are on, and their output limits.

The formulation has three binaries a unit and slot. Minimum up and down times follow Rajan and
Takriti (2005). Output is counted above the minimum, as by Morales-España, Latorre and Ramos (2013),
and each cost segment is limited in the slots of starts and stops, as by Knueven, Ostrowski and
Watson (2020). A ramp constraint then needs no binary, so the intertemporal constraints of the
second stage do not depend on the plan.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from ..arrays import Floats
from ..lp.slots import SlotModel
from .network import Generator, Switching
from .problem import Grid


def add_commitment(m: SlotModel, grid: Grid) -> None:
    """Add the commitment variables, with their costs and the minimum up and down times.

    Each is a binary by unit and slot. ``on`` is the state, ``start`` marks a start-up, and ``last``
    marks the last slot before a stop. ``edge`` marks a slot that is either of those two, in which
    the start-up and shut-down ramp limit applies. It is fixed at 0 where that limit can never bind.
    """
    units, rules = range(len(grid.committed)), [each.rules for each in grid.committed]
    weights = [grid.agents[grid.owner[each.bus]].weight for each in grid.committed]
    hours = grid.clock.slot_hours
    m.variable(
        "on",
        units,
        lower=[rule.must_be_on for rule in rules],
        upper=[rule.may_be_on for rule in rules],
        cost=[hours * w * g.min_cost_per_h for w, g in zip(weights, grid.committed, strict=True)],
        integer=True,
    )
    start_costs = [[w * rule.start_cost] for w, rule in zip(weights, rules, strict=True)]
    m.variable("start", units, upper=1.0, cost=start_costs, integer=True)
    m.variable("last", units, upper=np.arange(m.slots) < m.slots - 1, integer=True)
    has_edges = [[held_back_mw(each).any()] for each in grid.committed]
    m.variable("edge", units, upper=has_edges, integer=True)
    for unit, rule in enumerate(rules):
        _add_min_up_down_times(m, unit, rule)
        if has_edges[unit][0]:
            _add_edges(m, unit, rule)


def _add_min_up_down_times(m: SlotModel, unit: int, rule: Switching) -> None:
    """Add one unit's start and stop logic, and its minimum up and down times."""
    on, start, last = (_of_unit(m, name, unit) for name in ("on", "start", "last"))
    # stop[t] is 1 if the unit is off in slot t, and was on just before it.
    stop = [1 - on[0] if rule.was_on else 0, *last[:-1]]
    m.link(0, start[0] - (0 if rule.was_on else on[0]), 0)
    for t in range(1, m.slots):
        m.link(0, on[t] - on[t - 1] - start[t] + stop[t], 0)
        m.link(-np.inf, sum(start[max(t + 1 - rule.up_slots, 0) : t + 1]) - on[t], 0)
        m.link(-np.inf, sum(stop[max(t + 1 - rule.down_slots, 0) : t + 1]) + on[t], 1)


def _add_edges(m: SlotModel, unit: int, rule: Switching) -> None:
    """Define ``edge`` as 1 in a unit's slots of start-up and in its last before a stop.

    One slot can be both only if the minimum up time is a single slot.
    """
    names = ("on", "start", "last", "edge")
    for on, start, last, edge in zip(*(_of_unit(m, name, unit) for name in names), strict=True):
        m.link(-np.inf if rule.up_slots == 1 else 0, edge - start - last, 0)
        m.link(-np.inf, edge - on, 0)
        if rule.up_slots == 1:
            m.link(0, edge - start, np.inf)
            m.link(0, edge - last, np.inf)


def _of_unit(m: SlotModel, name: str, unit: int) -> list[Any]:
    """Return one unit's variable ``name`` in each slot."""
    return [m.over_time(name)[unit, t] for t in range(m.slots)]


def add_committed_limits(
    m: SlotModel, grid: Grid, generators: Sequence[Generator], by_segment: Any
) -> None:
    """Limit the output of the generators that are subject to commitment by their on/off state.

    ``by_segment`` is the variable of output above the minimum, by cost segment. Each segment gets

        by_segment ≤ width · on − held_back · edge,

    where ``held_back`` is the part that the start-up and shut-down ramp limit rules out. This also
    defines ``m.minimum[g]`` as generator g's minimum output times ``on``.
    """
    minimum, width, held_back = {}, {}, {}
    for g, (each, span) in enumerate(zip(generators, segment_spans(generators), strict=True)):
        if each.switching:
            unit = grid.unit_numbers[each]
            minimum[g] = unit, each.min_mw
            for s, segment, held_mw in zip(span, each.segments, held_back_mw(each), strict=True):
                width[s], held_back[s] = (unit, segment.width_mw), (unit, held_mw)
    m.product("minimum", "on", minimum)
    m.product("width", "on", width)
    m.product("held_back", "edge", held_back)
    m.constraint("room", width, lambda s: m.width[s] - m.held_back[s] - by_segment[s], 0.0, np.inf)


def segment_spans(generators: Sequence[Generator]) -> list[range]:
    """Return each generator's range of indices in the list of all these generators' segments."""
    ends = accumulate(len(each.segments) for each in generators)
    return [range(end - len(g.segments), end) for g, end in zip(generators, ends, strict=True)]


def held_back_mw(generator: Generator) -> Floats:
    """Return the part of each cost segment above the start-up and shut-down ramp limit.

    The shape is (segment, slot). A unit cannot use that part in the slot of a start, or in the last
    slot before a stop.
    """
    widths = np.reshape([s.width_mw for s in generator.segments], (-1, len(generator.min_mw)))
    tops_mw = generator.min_mw + widths.cumsum(axis=0)
    return np.asarray((tops_mw - generator.rules.start_stop_mw).clip(0.0, widths))
