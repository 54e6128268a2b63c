"""What a schedule draws: its work, its gaps, and the switching of its machines.

A machine's idle power lies under all that it does while it is on, so work draws only what it needs
beyond that. Draws are noted as steps of the slots' mean load, up where one begins and down where it
ends. A step inside a slot is shared with the next slot, so no duration is rounded.
"""

import numpy as np

from ..arrays import Floats
from .arrays import ALWAYS_OPEN, Record, Records, ShopArrays
from .builder import STAYS_ON, BuilderState
from .jit import helper, inlined, signed, unsigned
from .problem import NONE


def new_steps(shop: ShopArrays) -> Floats:
    """Return room for the steps. Those at or after the horizon's end go into two spare slots."""
    return np.zeros(len(shop.resting_kw) + 2)


@inlined
def fill_load(
    shop: ShopArrays, placed: Records, state: BuilderState, steps: Floats, load_kw: Floats
) -> None:
    """Fill in the load of the schedule that was repaired last, as far as the horizon goes."""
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
    """Note the steps of an operation, of its setup, and of the idling and switching around them."""
    own, family = placed[index], shop.operations[index].family
    mode = shop.modes[own.mode]
    pauses = mode.calendar if mode.can_pause else ALWAYS_OPEN
    _draw(shop, pauses, own.start, own.end - mode.rounding, mode.extra_kw, steps)
    if own.setup_end > own.setup_start:
        setup = shop.setups[mode.machine, own.old_family, family]
        end = own.setup_end - setup.rounding
        _draw(shop, pauses, own.setup_start, end, setup.extra_kw, steps)
    if shop.machines[mode.machine].idling_varies:
        _draw_idling(shop, placed, index, steps)


@inlined
def draw_last_gap(shop: ShopArrays, placed: Records, number: int, last: int, steps: Floats) -> None:
    """Note how a machine that is never switched off idles after its last operation."""
    machine = shop.machines[number]
    if machine.idling_varies and not machine.can_switch:
        family = machine.start_family if last == NONE else shop.operations[last].family
        if family != NONE:
            start, idle_kw = 0 if last == NONE else placed[last].end, shop.idle_kw[number, family]
            _draw(shop, machine.calendar, start, float(shop.horizon), idle_kw, steps)


@helper
def _draw_idling(shop: ShopArrays, placed: Records, index: int, steps: Floats) -> None:
    """Note the idle power under a setup and its operation, each with the gap before it."""
    own = placed[index]
    number = shop.modes[own.mode].machine
    machine, kw = shop.machines[number], shop.idle_kw[number, own.old_family]
    since = 0 if own.previous == NONE else placed[own.previous].end
    for is_process in range(0 if own.setup_end > own.setup_start else 1, 2):
        start = own.start if is_process else own.setup_start
        end = own.end if is_process else own.setup_end
        idle_before = own.idle_before if is_process else own.setup_idle_before
        idle_after = own.idle_after if is_process else own.setup_idle_after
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
    """Note a draw in the ticks of a span in which a calendar is open."""
    if calendar == ALWAYS_OPEN:
        _draw_span(shop, start, end, kw, steps)
    else:
        _draw_stretches(shop.calendars[calendar], shop.slots_per_tick, start, end, kw, steps)


@helper
def _draw_stretches(
    calendar: Record, slots_per_tick: float, start: int, end: float, kw: float, steps: Floats
) -> None:
    end = min(end, len(calendar) - 1.0)
    while start < end:
        stretch = calendar[start].ahead
        if stretch > 0:
            _step(steps, start * slots_per_tick, kw)
            _step(steps, min(start + stretch, end) * slots_per_tick, -kw)
        start += abs(stretch)


@inlined
def _draw_span(shop: ShopArrays, start: int, end: float, kw: float, steps: Floats) -> None:
    if shop.has_whole_slots:
        steps[unsigned(min(start, shop.horizon))] += kw
        steps[unsigned(min(signed(end), shop.horizon))] -= kw
        return
    _step(steps, min(start, shop.horizon) * shop.slots_per_tick, kw)
    _step(steps, min(end, shop.horizon) * shop.slots_per_tick, -kw)


@inlined
def _step(steps: Floats, time_in_slots: float, kw: float) -> None:
    slot = signed(time_in_slots)
    later_kw = kw * (time_in_slots - slot)
    steps[np.uint64(slot)] += kw - later_kw
    if later_kw != 0.0:
        steps[np.uint64(slot + 1)] += later_kw
