"""The cheapest use of the gap before an operation: when to set up, and whether to switch off.

Energy is costed here at fixed prices, given as ``price_before``: by tick, the cost of drawing one
kW from the horizon's start until then. An *activity* is an operation or a setup.
"""

import math

import numpy as np

from ...arrays import Floats
from ..arrays import Record, Records, ShopArrays
from ..builder import STAYS_ON
from ..jit import helper, inlined
from ..problem import NONE
from ..timing import finish, first_start


def cumulative_price(shop: ShopArrays, price_by_slot: Floats) -> Floats:
    """Return ``price_before`` for prices of one kW through each slot."""
    by_tick = np.repeat(price_by_slot * shop.slots_per_tick, round(1 / shop.slots_per_tick))
    return np.append(0.0, by_tick.cumsum())


@inlined
def gap_cost(machine: Record, idle_kw: float, price_before: Floats, start: int, end: int) -> float:
    """Return the cost of a switchable machine's gap: idling or switching off, whichever is less.

    ``start`` is the end of the activity before, and ``end`` the start of the next. ``NONE`` for
    either means that there is no such activity, and so the machine is off.
    """
    off = _off_cost(machine, price_before, start, end)
    if start == NONE or end == NONE:
        return 0.0 if start == end else off
    return min(off, idle_kw * (price_before[end] - price_before[start]))


@inlined
def _off_cost(machine: Record, price_before: Floats, start: int, end: int) -> float:
    """Return the cost of shutting down at once and warming up just in time; infinite if no room."""
    if start != NONE and end != NONE and end - start < machine.shut_down + machine.warm_up:
        return math.inf
    cost = 0.0
    if start != NONE:
        cost += machine.shut_down_kw * _price(price_before, start, machine.shut_down_duration)
    if end != NONE:
        warm_up = max(end - machine.warm_up, 0)
        cost += machine.warm_up_kw * _price(price_before, warm_up, machine.warm_up_duration)
    return cost


@inlined
def _price(price_before: Floats, start: int, duration: float) -> float:
    """Return what one kW costs for a duration, which may end within a tick."""
    whole, last = int(duration), len(price_before) - 1
    until, beyond = (
        price_before[min(start + whole, last)],
        price_before[min(start + whole + 1, last)],
    )
    return float(until - price_before[start] + (duration - whole) * (beyond - until))


@helper
def cheapen_gaps(shop: ShopArrays, placed: Records, price_before: Floats, former: Records) -> None:
    """Choose the cheapest setup start and off time in each gap that differs from ``former``.

    ``placed`` is a feasible schedule, which is changed in place. No operation moves.
    """
    for index in range(len(placed)):
        own, was = placed[index], former[index]
        has_setup = own.setup_end > own.setup_start
        if not (has_setup or shop.has_switching):
            continue
        is_same = own.start == was.start and own.mode == was.mode and own.previous == was.previous
        if is_same and (
            own.previous == NONE or placed[own.previous].end == former[own.previous].end
        ):
            continue
        if has_setup:
            _place_setup(shop, placed, price_before, index)
        if shop.machines[shop.modes[own.mode].machine].can_switch:
            _choose_off_times(shop, placed, price_before, index)


@inlined
def _place_setup(shop: ShopArrays, placed: Records, price_before: Floats, index: int) -> None:
    """Move an operation's setup to its cheapest start in the gap before the operation.

    ``idling`` is the extra cost of having idled until a start in the old family, not the new one.
    """
    own, family = placed[index], shop.operations[index].family
    mode = shop.modes[own.mode]
    machine, calendar = shop.machines[mode.machine], shop.calendars[mode.calendar]
    setup = shop.setups[mode.machine, own.old_family, family]
    old_kw, new_kw = shop.idle_kw[mode.machine, own.old_family], shop.idle_kw[mode.machine, family]
    freed = NONE if own.previous == NONE else placed[own.previous].end
    idling, least = 0.0, math.inf
    for start in range(machine.warm_up if freed == NONE else freed, own.start - setup.ticks + 1):
        if calendar[start].ahead < 0:
            continue
        end = finish(shop.calendars, mode, start, setup.ticks)
        if end <= own.start and first_start(shop.calendars, mode, start, setup.ticks) == start:
            price = _price(price_before, start, end - start - setup.rounding)
            for tick in range(start, end if end > start + setup.ticks else start):
                price -= (price_before[tick + 1] - price_before[tick]) * (calendar[tick].ahead < 0)
            cost = setup.extra_kw * price
            if machine.can_switch:
                cost += gap_cost(machine, old_kw, price_before, freed, start)
                cost += new_kw * (price_before[end] - price_before[start])
                cost += gap_cost(machine, new_kw, price_before, end, own.start)
            else:
                cost += idling
            if cost < least:
                own.setup_start, own.setup_end, least = start, end, cost
        idling += (old_kw - new_kw) * (price_before[start + 1] - price_before[start])


@inlined
def _choose_off_times(shop: ShopArrays, placed: Records, price_before: Floats, index: int) -> None:
    """Decide whether the machine is off before an operation's setup, and between the two."""
    own, family = placed[index], shop.operations[index].family
    number = shop.modes[own.mode].machine
    machine, old_kw = shop.machines[number], shop.idle_kw[number, own.old_family]
    opening = STAYS_ON if shop.operations[index].fixed_start == 0 else 0
    if own.previous != NONE:
        before = placed[own.previous]
        opening = _idle_ticks(machine, old_kw, price_before, before.end, own.setup_start)
        before.idle_after = opening
    own.idle_before = opening
    if own.setup_end > own.setup_start:
        new_kw, own.setup_idle_before = shop.idle_kw[number, family], opening
        own.idle_before = _idle_ticks(machine, new_kw, price_before, own.setup_end, own.start)
        own.setup_idle_after = own.idle_before


@inlined
def _idle_ticks(machine: Record, idle_kw: float, price_before: Floats, start: int, end: int) -> int:
    """Return 0 where switching off pays in a gap, and else ``STAYS_ON``."""
    off = _off_cost(machine, price_before, start, end)
    return 0 if off < idle_kw * (price_before[end] - price_before[start]) else STAYS_ON
