"""Optimal timing of one machine's sequence, by dynamic programming over its on and off states.

The other machines stay as they are. The recursion moves all of the machine's *activities*, its
operations and setups, at once, and chooses where it is switched off. It minimises the separable
model of energy cost and tardiness in ``cost_tables``. Activity by activity, it labels each possible
start with the least cost of having the machine on and free by then. Times are in ticks.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..arrays import ALWAYS_OPEN, Record, Records, ShopArrays, records
from ..builder import STAYS_ON, BuilderState
from ..jit import helper, inlined, kernel
from ..load import draw_last_gap, draw_operation, new_steps
from ..problem import NONE
from ..timing import book_crew, finish, first_start, latest_end, ready_tick
from .cost_tables import SeparableCosts, accumulate, new_running_sums, tardiness_cost, work_cost

MOST_LABELS = 1_000_000  # the windows of starts are narrowed to need about so many at most

# A label is the cheapest way to be in a state at a tick. ``origin`` is the start of the activity
# before. ``shut_down`` and ``warm_up`` are the ticks at which those began since then, or NONE.
LABEL = np.dtype(
    [("cost", "f8"), ("origin", "i4"), ("shut_down", "i4"), ("warm_up", "i4")], align=True
)


class RetimingWorkspace(NamedTuple):
    """The arrays that the recursion works in.

    An entry of ``activities`` has its ``operation``, whether it ``is_setup``, its ``first`` and
    ``last`` possible start, and an offset: the label of a start is ``ready[labels + start]``.
    """

    activities: Records
    ready: Records  # for each start of each activity: the label of being on by then
    on: Records  # by tick: the label of having stayed on since the activity before
    off: Records  # by tick: the label of having shut down since the activity before
    sums: Records  # (4, tick): running costs of working, idling, warming up and shutting down
    steps: Floats  # by slot: working space for the changes in load from one slot to the next


def new_retiming_workspace(shop: ShopArrays) -> RetimingWorkspace:
    """Allocate the labels of the recursion for this shop."""
    zero = np.zeros(2 * len(shop.operations) + 1, dtype=np.int64)
    labels = min(len(zero) * (shop.horizon + 1), MOST_LABELS + 3 * len(zero) + 2 * shop.horizon)
    return RetimingWorkspace(
        records(operation=zero, is_setup=False, first=zero, last=zero, labels=zero),
        np.empty(labels, LABEL),
        np.empty(shop.horizon + 1, LABEL),
        np.empty(shop.horizon + 1, LABEL),
        np.stack([new_running_sums(shop)] * 4, dtype=new_running_sums(shop).dtype),
        new_steps(shop),
    )


@kernel
def retime(
    shop: ShopArrays,
    placed: Records,
    state: BuilderState,
    load_kw: Floats,
    costs: SeparableCosts,
    machines: Ints,
    reach: int,
    space: RetimingWorkspace,
) -> int:
    """Retime these machines in turn, moving each operation by at most ``reach`` ticks.

    ``state`` and ``load_kw`` are those of the schedule ``placed``, which is feasible. All three are
    updated in place. Returns the number of ticks scanned, as a measure of the work.
    """
    scanned = 0
    for number in machines:
        last = state.machines[number].last
        if last == NONE:
            continue
        count = _list_activities(shop, placed, last, reach, space.activities)
        # Take the machine's load and crews off, retime it, and put them back.
        for sign in range(-1, 2, 2):
            _book(shop, placed, state, load_kw, number, sign, space.steps)
            if sign < 0:
                scanned += _label_activities(
                    shop, placed, state, load_kw, costs, number, count, space
                )
                _trace_back(shop, placed, shop.machines[number], count, space)
    return scanned


@inlined
def _book(
    shop: ShopArrays,
    placed: Records,
    state: BuilderState,
    load_kw: Floats,
    number: int,
    sign: int,
    steps: Floats,
) -> None:
    """Add a machine's load and crews, or with ``sign`` −1 take them off."""
    index = state.machines[number].last
    draw_last_gap(shop, placed, number, index, steps)
    while index != NONE:
        own = placed[index]
        draw_operation(shop, placed, index, steps)
        if shop.modes[own.mode].crew != NONE:
            start = own.start
            book_crew(shop.calendars, state.free_members, shop.modes[own.mode], start, sign)
        index = own.previous
    drawn_kw = 0.0
    for slot in range(len(load_kw)):
        drawn_kw, steps[slot] = drawn_kw + steps[slot], 0.0
        load_kw[slot] += sign * drawn_kw


@helper
def _list_activities(
    shop: ShopArrays, placed: Records, last: int, reach: int, activities: Records
) -> int:
    """List a machine's activities with their windows, the last first, and return how many.

    Entry 0 stands for the horizon's end. Each window holds the activity's present start.
    """
    count, index = 1, last
    while index != NONE:
        count, index = count + 2, placed[index].previous
    reach = min(reach, MOST_LABELS // (2 * count))
    activities[0].operation, activities[0].is_setup = last, False
    activities[0].first = activities[0].last = shop.horizon
    count, index = 1, last
    while index != NONE:
        own, entry = placed[index], activities[count]
        mode, free = shop.modes[own.mode], reach * (shop.operations[index].fixed_start == NONE)
        entry.operation, entry.is_setup = index, False
        entry.first = min(max(ready_tick(shop, placed, index, mode), own.start - free), own.start)
        entry.last = min(own.start + free, shop.horizon)
        count += 1
        if own.setup_end > own.setup_start:
            setup = activities[count]
            setup.operation, setup.is_setup, setup.last = index, True, entry.last
            setup.first = 0 if own.previous == NONE else max(placed[own.previous].start - reach, 0)
            count += 1
        index = own.previous
    labels = 0
    for entry in activities[:count]:
        entry.labels, labels = labels - entry.first, labels + entry.last + 1 - entry.first
    return count


@helper
def _label_activities(
    shop: ShopArrays,
    placed: Records,
    state: BuilderState,
    load_kw: Floats,
    costs: SeparableCosts,
    number: int,
    count: int,
    space: RetimingWorkspace,
) -> int:
    """Label every start of every activity, in order of time. Return the ticks scanned."""
    machine, on, sums = shop.machines[number], space.on, space.sums
    opening = space.activities[count - 1].operation
    family, is_off = placed[opening].old_family, shop.operations[opening].fixed_start != 0
    for row in range(2, 4 if machine.can_switch else 2):
        kw = machine.warm_up_kw if row == 2 else machine.shut_down_kw
        _sum(
            shop, state, load_kw, costs, ALWAYS_OPEN, NONE, (kw, 0.0), (0, shop.horizon), sums[row]
        )
    _label(on[0], math.inf if machine.can_switch and is_off else 0.0, NONE, NONE, NONE)
    ended, scanned = (0, 0), 0  # the first and last tick at which the activity before can end
    for position in range(count - 1, -1, -1):
        entry = space.activities[position]
        idle_kw, span = shop.idle_kw[number, family], (ended[0], max(entry.last, ended[0]))
        idle_calendar = machine.idle_calendar
        _sum(shop, state, load_kw, costs, idle_calendar, NONE, (idle_kw, 0.0), span, sums[1])
        _cross_gap(machine, entry, ended, position == count - 1 and is_off, position == 0, space)
        scanned += span[1] - span[0] + entry.last - entry.first
        if position > 0:
            family = shop.operations[entry.operation].family
            ended = _label_ends(shop, placed, state, load_kw, costs, entry, space)
    return scanned


@helper
def _sum(
    shop: ShopArrays,
    state: BuilderState,
    load_kw: Floats,
    costs: SeparableCosts,
    calendar: int,
    crew: int,
    draw_kw: tuple[float, float],
    span: tuple[int, int],
    sums: Records,
) -> None:
    """Fill ``sums`` with the running cost of a draw over a span of ticks: see ``accumulate``."""
    accumulate(
        costs, load_kw, shop.calendars[calendar], state.free_members, crew, draw_kw, span, sums
    )


@inlined
def _label(label: Record, cost: float, origin: int, shut_down: int, warm_up: int) -> None:
    label.cost, label.origin, label.shut_down, label.warm_up = cost, origin, shut_down, warm_up


@inlined
def _cross_gap(
    machine: Record,
    entry: Record,
    ended: tuple[int, int],
    begins_off: bool,
    ends_off: bool,
    space: RetimingWorkspace,
) -> None:
    """Label an activity's starts in ``ready``, from the previous one's ends in ``on``.

    In the gap the machine either idles, or shuts down and warms up again. ``ended`` is the first
    and last tick at which the previous activity can end. A machine that can be switched off is off
    at the start of its first gap if ``begins_off``, and must be off at the end of its last
    (``ends_off``).
    """
    on, off, sums = space.on, space.off, space.sums
    for tick in range(entry.first, entry.last + 1):
        space.ready[entry.labels + tick].cost = math.inf
    warm_cost, warm_up = math.inf, 0  # of being on again after a warm-up
    for tick in range(ended[0], entry.last + 1):
        if tick > ended[0]:
            idling = sums[1, tick].cost - sums[1, tick - 1].cost
            warm_cost += idling
            if tick > ended[1] or on[tick - 1].cost + idling <= on[tick].cost:
                _label(on[tick], on[tick - 1].cost + idling, on[tick - 1].origin, NONE, NONE)
        if machine.can_switch:
            _label_off(machine, tick, ended[0], begins_off, space)
            begun = tick - machine.warm_up
            if begun >= ended[0]:
                rounding = machine.warm_up - machine.warm_up_duration
                cost = off[begun].cost + work_cost(sums[2], begun, tick, rounding)
                warm_cost, warm_up = (cost, begun) if cost <= warm_cost else (warm_cost, warm_up)
        if tick >= entry.first:
            ready = space.ready[entry.labels + tick]
            source = off[tick] if ends_off and machine.can_switch else on[tick]
            _label(ready, source.cost, source.origin, source.shut_down, NONE)
            if warm_cost < ready.cost and not ends_off:
                _label(ready, warm_cost, off[warm_up].origin, off[warm_up].shut_down, warm_up)


@inlined
def _label_off(
    machine: Record, tick: int, first: int, begins_off: bool, space: RetimingWorkspace
) -> None:
    """Label being off at a tick: it was off a tick earlier, or a shut-down ends at this one."""
    on, off = space.on, space.off
    _label(off[tick], 0.0 if begins_off else math.inf, NONE, NONE, NONE)
    if tick > first:
        off[tick] = off[tick - 1]
    begun = tick - machine.shut_down
    if begun >= first:
        rounding = machine.shut_down - machine.shut_down_duration
        cost = on[begun].cost + work_cost(space.sums[3], begun, tick, rounding)
        if cost < off[tick].cost:
            _label(off[tick], cost, on[begun].origin, begun, NONE)


@inlined
def _label_ends(
    shop: ShopArrays,
    placed: Records,
    state: BuilderState,
    load_kw: Floats,
    costs: SeparableCosts,
    entry: Record,
    space: RetimingWorkspace,
) -> tuple[int, int]:
    """Label in ``on`` each end of an activity, and return the first and last tick labelled.

    The cost of an end is that of its start in ``ready``, plus the work's energy and any tardiness.
    """
    index, on = entry.operation, space.on
    operation, own = shop.operations[index], placed[index]
    mode = shop.modes[own.mode]
    ticks, rounding, extra_kw, crew = mode.ticks, mode.rounding, mode.extra_kw, mode.crew
    end_by = max(latest_end(shop, placed, index, mode), own.end)
    if entry.is_setup:
        setup = shop.setups[mode.machine, own.old_family, operation.family]
        ticks, rounding, extra_kw, crew = setup.ticks, setup.rounding, setup.extra_kw, NONE
    idle_kw = shop.idle_kw[mode.machine, operation.family]
    draw_kw = idle_kw + extra_kw, idle_kw * shop.machines[mode.machine].can_switch
    span = entry.first, min(finish(shop.calendars, mode, entry.last, ticks), end_by)
    _sum(shop, state, load_kw, costs, mode.calendar, crew, draw_kw, span, space.sums[0])
    for tick in range(span[0], span[1] + 1):
        _label(on[tick], math.inf, NONE, NONE, NONE)
    for start in range(entry.first, entry.last + 1):
        end = finish(shop.calendars, mode, start, ticks)
        valid = first_start(shop.calendars, mode, start, ticks)
        if end <= span[1] and (start == valid or start == operation.fixed_start == 0):
            cost = space.ready[entry.labels + start].cost
            cost += work_cost(space.sums[0], start, end, rounding)
            if operation.is_last and not entry.is_setup:
                cost += tardiness_cost(costs, operation.job, end)
            _label(on[end], cost, start, NONE, NONE)
    return span


@helper
def _trace_back(
    shop: ShopArrays, placed: Records, machine: Record, count: int, space: RetimingWorkspace
) -> None:
    """Write the cheapest path into the schedule, from the horizon's end backwards."""
    label = space.ready[space.activities[0].labels + shop.horizon]
    if label.cost == math.inf:
        return
    for entry in space.activities[1:count]:
        own, start = placed[entry.operation], label.origin
        mode, family = shop.modes[own.mode], shop.operations[entry.operation].family
        ticks = shop.setups[mode.machine, own.old_family, family].ticks
        end = finish(shop.calendars, mode, start, ticks if entry.is_setup else mode.ticks)
        after = STAYS_ON if label.shut_down == NONE else label.shut_down - end
        label = space.ready[entry.labels + start]
        before = STAYS_ON if label.warm_up == NONE else start - machine.warm_up - label.warm_up
        if entry.is_setup:
            own.setup_start, own.setup_end = start, end
            own.setup_idle_before, own.setup_idle_after = before, after
        else:
            own.start, own.end, own.setup_start, own.setup_end = start, end, start, start
            own.idle_before, own.idle_after = before, after
