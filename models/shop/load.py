"""Computes a schedule's load by slot, from its operations, setups, idling and switching.

The load is built as a difference array, ``steps``: each draw of power adds its kW where it begins
and subtracts them where it ends, and a running sum gives each slot's mean load. A step that falls
inside a slot is split between that slot and the next, so no duration is rounded. Times are in
ticks, of which a whole number make a slot.

Idle power is counted for the whole time that a machine is on, so operations and setups add only
their ``extra_kw`` beyond it. ``shop.resting_kw`` already holds the base load, and the least idle
power of the machines that are never switched off.
"""

import numpy as np

from ..arrays import Floats
from .arrays import ALWAYS_OPEN, Record, Records, ShopArrays
from .builder import STAYS_ON, BuilderState
from .jit import helper, inlined, signed, unsigned
from .problem import NONE


def new_steps(shop: ShopArrays) -> Floats:
    """Allocate the difference array. Two spare slots take the steps from the horizon's end on."""
    return np.zeros(len(shop.resting_kw) + 2)


@inlined
def fill_load(
    shop: ShopArrays, placed: Records, state: BuilderState, steps: Floats, load_kw: Floats
) -> None:
    """Fill ``load_kw`` for the schedule that was repaired last with ``state``.

    Whatever lies beyond the horizon is left out. Within the horizon, ``steps`` must be zero on
    entry, and is left zero.
    """
    for index in range(len(placed)):
        draw_operation(shop, placed, index, steps)
    for machine in range(len(shop.machines)):
        draw_last_gap(shop, placed, machine, state.machines[machine].last, steps)
    drawn_kw = 0.0
    for slot in range(len(load_kw)):
        drawn_kw, steps[slot] = drawn_kw + steps[slot], 0.0
        load_kw[slot] = max(shop.resting_kw[slot] + drawn_kw, 0.0)


@inlined
def draw_operation(shop: ShopArrays, placed: Records, index: int, steps: Floats) -> None:
    """Add to ``steps`` an operation, its setup, and the idling and switching around them."""
    placement, family = placed[index], shop.operations[index].family
    mode = shop.modes[placement.mode]
    calendar = mode.calendar if mode.can_pause else ALWAYS_OPEN
    _draw(shop, calendar, placement.start, placement.end - mode.rounding, mode.extra_kw, steps)
    if placement.setup_end > placement.setup_start:
        setup = shop.setups[mode.machine, placement.old_family, family]
        end = placement.setup_end - setup.rounding
        _draw(shop, calendar, placement.setup_start, end, setup.extra_kw, steps)
    if shop.machines[mode.machine].idling_varies:
        _draw_idling(shop, placed, index, steps)


@inlined
def draw_last_gap(shop: ShopArrays, placed: Records, number: int, last: int, steps: Floats) -> None:
    """Add the idling of machine ``number`` after its ``last`` operation, which may be ``NONE``.

    A machine that can be switched off is left out, because its shut-down is drawn with the
    operation.
    """
    machine = shop.machines[number]
    if machine.idling_varies and not machine.can_switch:
        family = machine.start_family if last == NONE else shop.operations[last].family
        if family != NONE:
            start, idle_kw = 0 if last == NONE else placed[last].end, shop.idle_kw[number, family]
            _draw(shop, machine.calendar, start, float(shop.horizon), idle_kw, steps)


@helper
def _draw_idling(shop: ShopArrays, placed: Records, index: int, steps: Floats) -> None:
    """Add the idle power during a setup, its operation, and the gap before each.

    The loop takes the setup, if there is one, and then the operation. Any warm-up before either,
    and any shut-down after it, is added too. ``since`` is the tick up to which idling has been
    counted.
    """
    placement = placed[index]
    number = shop.modes[placement.mode].machine
    machine, kw = shop.machines[number], shop.idle_kw[number, placement.old_family]
    since = 0 if placement.previous == NONE else placed[placement.previous].end
    for is_operation in range(0 if placement.setup_end > placement.setup_start else 1, 2):
        start = placement.start if is_operation else placement.setup_start
        end = placement.end if is_operation else placement.setup_end
        idle_before = placement.idle_before if is_operation else placement.setup_idle_before
        idle_after = placement.idle_after if is_operation else placement.setup_idle_after
        if idle_before != STAYS_ON:
            since = start - idle_before - machine.warm_up
            _draw_span(
                shop, since, since + machine.warm_up_duration, machine.warm_up_kw - kw, steps
            )
        _draw(shop, machine.idle_calendar, since, float(start), kw, steps)
        kw, since = shop.idle_kw[number, shop.operations[index].family], end + max(idle_after, 0)
        _draw(shop, machine.idle_calendar, start, float(since), kw, steps)
        if idle_after != STAYS_ON:
            _draw_span(shop, since, since + machine.shut_down_duration, machine.shut_down_kw, steps)


@inlined
def _draw(
    shop: ShopArrays, calendar: int, start: int, end: float, kw: float, steps: Floats
) -> None:
    """Add a draw of ``kw`` from ``start`` to ``end``, in the ticks in which a calendar is open."""
    if calendar == ALWAYS_OPEN:
        _draw_span(shop, start, end, kw, steps)
    else:
        _draw_stretches(shop.calendars[calendar], shop.slots_per_tick, start, end, kw, steps)


@helper
def _draw_stretches(
    calendar: Record, slots_per_tick: float, start: int, end: float, kw: float, steps: Floats
) -> None:
    """Add a draw for each of the calendar's open stretches between ``start`` and ``end``."""
    end = min(end, len(calendar) - 1.0)
    while start < end:
        stretch = calendar[start].ahead
        if stretch > 0:
            _step(steps, start * slots_per_tick, kw)
            _step(steps, min(start + stretch, end) * slots_per_tick, -kw)
        start += abs(stretch)


@inlined
def _draw_span(shop: ShopArrays, start: int, end: float, kw: float, steps: Floats) -> None:
    """Add an unbroken draw of ``kw`` from ``start`` to ``end``, cut off at the horizon."""
    if shop.has_whole_slots:
        steps[unsigned(min(start, shop.horizon))] += kw
        steps[unsigned(min(signed(end), shop.horizon))] -= kw
        return
    _step(steps, min(start, shop.horizon) * shop.slots_per_tick, kw)
    _step(steps, min(end, shop.horizon) * shop.slots_per_tick, -kw)


@inlined
def _step(steps: Floats, time_in_slots: float, kw: float) -> None:
    """Raise the load by ``kw`` from a time on. That time's slot gets only its share of the rise."""
    slot = signed(time_in_slots)
    later_kw = kw * (time_in_slots - slot)
    steps[np.uint64(slot)] += kw - later_kw
    if later_kw != 0.0:
        steps[np.uint64(slot + 1)] += later_kw
