"""Ruin and recreate: take a few jobs out, and put each back at least cost.

Dynamic programming places a whole job, with its modes, among the gaps that the others leave. Only
what a move changes is costed, on the tables of ``cost_tables``.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..arrays import Record, Records, ShopArrays, records
from ..jit import helper, inlined, kernel
from ..problem import NONE
from ..timing import (
    FreeMembers,
    book_crew,
    family_before,
    finish,
    first_operation_start,
    first_staffed,
    set_up_by,
    vacated_by,
)
from .cost_tables import (
    Costs,
    accumulate,
    added_cost,
    drawn_kw,
    lateness_cost,
    new_running_sums,
    work_cost,
)
from .gaps import gap_cost
from .random_state import RandomState, below, either_way, exponential, uniform

MOST_RUINED = 5


class Occupancy(NamedTuple):
    """The operations that are placed. Invariant: between them, every setup has room."""

    spots: Records  # by operation: its mode, times (start NONE if it is out) and neighbours
    former: Records  # by operation: its mode and start before the ruin
    first: Ints  # by machine: its first operation
    free_members: FreeMembers
    load_kw: Floats
    cheapest: Floats  # (step of a route, tick): the least cost of the route so far, ended by then
    choices: Records  # (step, tick): the mode and start with which the step ends there
    sums: Records
    ruined: Ints
    scanned: Ints  # counters of the steps and of the ticks that were tried, to know the work


class Budget(NamedTuple):
    """The shares of a run's work that one step of a route takes, and one tick that it scans."""

    step: float
    tick: float


def new_occupancy(shop: ShopArrays, mode: Ints, start: Ints, load_kw: Floats) -> Occupancy:
    """Return an empty shop that is to be laid out with these starts, on top of this load."""
    none = np.full(len(shop.operations), NONE)
    shape = (shop.jobs["last"] - shop.jobs["first"]).max() + 2, shop.horizon + 1
    return Occupancy(
        spots=records(mode=none * 0, start=none, end=none, previous=none, following=none),
        former=records(mode=mode.astype(np.int64), start=start.astype(np.int64)),
        first=np.full(len(shop.machines), NONE),
        free_members=np.repeat(shop.crew_size[:, None], shop.horizon, axis=1).astype(np.int16),
        load_kw=load_kw.copy(),
        cheapest=np.empty(shape),
        choices=np.empty(shape, [("mode", "i4"), ("start", "i4")]),
        sums=new_running_sums(shop),
        ruined=np.empty(MOST_RUINED, dtype=np.int64),
        scanned=np.zeros(2, dtype=np.int64),
    )


@kernel
def ruin_and_recreate(
    shop: ShopArrays,
    occupancy: Occupancy,
    costs: Costs,
    missing: Ints,
    reach: int,
    temperature: float,
    budget: Budget,
    random: RandomState,
) -> bool:
    """Lay out ``occupancy.former``, insert the ``missing`` jobs, and anneal down to 0.

    A job is put back within ``reach`` ticks of where it was. False means that a missing job found
    no room.
    """
    for job in range(len(shop.jobs)):
        _restore(shop, occupancy, costs, job)
    for job in missing:
        _remove(shop, occupancy, costs, job)
        if _insert(shop, occupancy, costs, job, shop.horizon) == math.inf:
            return False
    while True:
        spent = budget.step * occupancy.scanned[0] + budget.tick * occupancy.scanned[1]
        if spent >= 1:
            return True
        threshold = temperature * (1 - spent) ** 2 * exponential(random)
        ruined = occupancy.ruined[: _choose_ruined(shop, occupancy, random)]
        change = 0.0
        for job in ruined:
            for index in range(shop.jobs[job].first, shop.jobs[job].last + 1):
                former, spot = occupancy.former[index], occupancy.spots[index]
                former.mode, former.start = spot.mode, spot.start
                occupancy.scanned[0] += 1
            change += _remove(shop, occupancy, costs, job)
        for job in ruined:
            if change < math.inf:
                change += _insert(shop, occupancy, costs, job, reach)
        if change > threshold:
            for job in ruined:
                _remove(shop, occupancy, costs, job)
            for job in ruined:
                _restore(shop, occupancy, costs, job)


@inlined
def _choose_ruined(shop: ShopArrays, occupancy: Occupancy, random: RandomState) -> int:
    """Choose a job and some that are near it or linked to it, and return how many.

    They are in random order, but for assemblies, which follow their parts.
    """
    ruined, spots, count = occupancy.ruined, occupancy.spots, 1
    ruined[0] = below(random, len(shop.jobs))
    job = shop.jobs[ruined[0]]
    for _ in range(2 * below(random, MOST_RUINED)):
        index = job.first + below(random, job.last + 1 - job.first)
        operation = shop.operations[index]
        mode = operation.modes_from + below(random, operation.modes_to - operation.modes_from)
        tick = (spots[index].start + either_way(random, shop.horizon)) % shop.horizon
        other = occupancy.first[shop.modes[mode].machine]
        while other != NONE and spots[other].end <= tick:
            other = spots[other].following
        other = other if other != NONE and spots[other].start <= tick else NONE
        if operation.links_to > operation.links_from and uniform(random) < 0.5:
            links = operation.links_to - operation.links_from
            other = shop.links[operation.links_from + below(random, links)]
        elif job.links_to > job.links_from and uniform(random) < 0.2:
            other = shop.links[job.links_from + below(random, job.links_to - job.links_from)]
        is_new = other != NONE and count < MOST_RUINED
        for each in ruined[:count]:
            is_new = is_new and each != shop.operations[other].job
        if is_new:
            place = below(random, count + 1)
            ruined[count] = ruined[place]
            ruined[place], count = shop.operations[other].job, count + 1
    for last in range(1, count):
        for place in range(last, 0, -1):
            if shop.jobs[ruined[place - 1]].depth > shop.jobs[ruined[place]].depth:
                ruined[place - 1], ruined[place] = ruined[place], ruined[place - 1]
    return count


@helper
def _insert(shop: ShopArrays, occupancy: Occupancy, costs: Costs, number: int, reach: int) -> float:
    """Place a job at least cost and return that cost, or infinity if it has no room.

    The recursion does not see where the job's own steps meet. If two that overlap need the same
    machine or the last of a crew, it is run again without overlaps.
    """
    job, spots = shop.jobs[number], occupancy.spots
    low = max(occupancy.former[job.first].start - reach, 0)
    last = occupancy.former[job.last]
    high = min(max(last.start, 0) + shop.modes[last.mode].ticks + reach, shop.horizon)
    if shop.modes[last.mode].can_pause:
        high = min(finish(shop.calendars, shop.modes[last.mode], high, 1) + reach, shop.horizon)
    for link in range(job.links_from, job.links_to):
        waiting = spots[shop.links[link]].start
        high = high if waiting == NONE else min(high, waiting)
    for overlaps in range(1, -1, -1):
        if not _recurse(shop, occupancy, costs, number, (low, high), overlaps == 1):
            break
        cost, end_by = 0.0, high
        for index in range(job.last, job.first - 1, -1):
            cheapest = occupancy.cheapest[index + 1 - job.first]
            while end_by > low and cheapest[end_by - 1] == cheapest[end_by]:
                end_by -= 1
            choice = occupancy.choices[index + 1 - job.first, end_by]
            cost += _put(shop, occupancy, costs, index, choice.mode, choice.start)
            end_by = min(choice.start - _wait(shop, index, overlaps == 1), end_by)
        if cost < math.inf:
            return cost
        _remove(shop, occupancy, costs, number)
    return math.inf


@inlined
def _wait(shop: ShopArrays, index: int, overlaps: bool) -> int:
    """Return the least time after the previous step's end that also keeps the starts in order."""
    operation = shop.operations[index]
    if operation.is_first:
        return 0
    return int(max(operation.wait, -shop.operations[index - 1].least_ticks if overlaps else 0))


@inlined
def _recurse(
    shop: ShopArrays,
    occupancy: Occupancy,
    costs: Costs,
    number: int,
    window: tuple[int, int],
    overlaps: bool,
) -> bool:
    """Fill ``cheapest`` and ``choices`` within a window of ticks; False if the job has no room."""
    job, (low, high) = shop.jobs[number], window
    for tick in range(low, high + 1):
        occupancy.cheapest[0, tick] = 0.0
    reached = low  # the first tick by which the route so far can have ended
    for index in range(job.first, job.last + 1):
        operation, step = shop.operations[index], index + 1 - job.first
        cheapest, wait = occupancy.cheapest[step], _wait(shop, index, overlaps)
        ready = max(reached + wait, operation.release, low)
        for link in range(operation.links_from, operation.links_to):
            awaited = occupancy.spots[shop.links[link]]
            ready = ready if awaited.start == NONE else max(ready, awaited.end)
        for tick in range(low, high + 1):
            cheapest[tick] = math.inf
        for mode in range(operation.modes_from, operation.modes_to):
            _try_gaps(shop, occupancy, costs, index, mode, step, wait, (ready, high))
        least, reached = math.inf, high + 1
        for tick in range(np.uint64(low), np.uint64(high + 1)):
            if cheapest[tick] < least:
                late = lateness_cost(costs, number, np.int64(tick)) if operation.is_last else 0.0
                least, reached = min(least, cheapest[tick] + late), min(reached, np.int64(tick))
            cheapest[tick] = least
        occupancy.scanned[1] += (high - low) // 2
        if least == math.inf:
            return False
    return True


@inlined
def _try_gaps(
    shop: ShopArrays,
    occupancy: Occupancy,
    costs: Costs,
    index: int,
    number: int,
    step: int,
    wait: int,
    window: tuple[int, int],
) -> None:
    """Note the route's cost for each end of an operation, in each gap of one mode's machine."""
    operation, mode, spots = shop.operations[index], shop.modes[number], occupancy.spots
    machine, idle_kw = shop.machines[mode.machine], shop.idle_kw[mode.machine, operation.family]
    before, after = occupancy.cheapest[step - 1], occupancy.cheapest[step]
    draw_kw, calendar = drawn_kw(shop, operation, mode), shop.calendars[mode.calendar]
    previous, following = NONE, occupancy.first[mode.machine]
    while previous == NONE or spots[previous].end <= window[1]:
        freed = NONE if previous == NONE else spots[previous].end
        needed = NONE if following == NONE else spots[following].start
        if needed == NONE or needed - max(freed, window[0]) >= mode.ticks:
            first, last, fixed = _gap(shop, occupancy, costs, index, mode, previous, following)
            start, last = max(first, window[0]), min(last, window[1])
            start = first_operation_start(shop, operation, mode, start)
            if start + mode.ticks <= last:
                accumulate(
                    costs,
                    occupancy.load_kw,
                    calendar,
                    occupancy.free_members,
                    mode.crew,
                    draw_kw,
                    (start, last),
                    occupancy.sums,
                )
                occupancy.scanned[1] += last - start
            while True:
                end = finish(shop.calendars, mode, start, mode.ticks)
                if end > last or start > operation.fixed_start != NONE:
                    break
                cost = fixed + before[np.uint64(min(start - wait, end))]
                cost += work_cost(occupancy.sums, start, end, mode.rounding)
                cost += costs.violation * max(end - mode.latest_end, 0)
                if machine.can_switch:
                    cost += _switching_cost(machine, idle_kw, costs, (freed, start, end, needed))
                if cost < after[np.uint64(end)]:
                    choice = occupancy.choices[step, end]
                    after[np.uint64(end)], choice.mode, choice.start = cost, number, start
                start = first_operation_start(shop, operation, mode, start + 1)
        if following == NONE:
            break
        previous, following = following, spots[following].following


@helper
def _gap(
    shop: ShopArrays,
    occupancy: Occupancy,
    costs: Costs,
    index: int,
    mode: Record,
    previous: int,
    following: int,
) -> tuple[int, int, float]:
    """Return an operation's first start and last end between two others, and its setups' cost."""
    operation, machine = shop.operations[index], shop.machines[mode.machine]
    setups, spots = shop.setups[mode.machine], occupancy.spots
    family = machine.start_family if previous == NONE else shop.operations[previous].family
    free = (
        machine.warm_up * (operation.fixed_start != 0) if previous == NONE else spots[previous].end
    )
    into = setups[family_before(operation, family), operation.family]
    first, last = (
        set_up_by(shop.calendars, mode, free, into.ticks),
        shop.horizon - machine.shut_down,
    )
    idle_kw = shop.idle_kw[mode.machine]
    setup_kwt = into.ticks * (into.extra_kw + idle_kw[operation.family])
    if following != NONE:
        other, spot = shop.operations[following], spots[following]
        out = setups[family_before(other, operation.family), other.family]
        direct = setups[family_before(other, family), other.family]
        last = vacated_by(shop.calendars, shop.modes[spot.mode], spot.start, out.ticks)
        setup_kwt += out.ticks * (out.extra_kw + idle_kw[other.family])
        setup_kwt -= direct.ticks * (direct.extra_kw + idle_kw[other.family])
    return first, last, setup_kwt * costs.price_before[-1] / shop.horizon


@helper
def _switching_cost(
    machine: Record, idle_kw: float, costs: Costs, ticks: tuple[int, int, int, int]
) -> float:
    """Return how a switchable machine's gap changes in cost, once work takes a part of it."""
    (freed, start, end, needed), prices = ticks, costs.price_before
    split = gap_cost(machine, idle_kw, prices, freed, start)
    split += gap_cost(machine, idle_kw, prices, end, needed)
    return split - gap_cost(machine, idle_kw, prices, freed, needed)


@helper
def _remove(shop: ShopArrays, occupancy: Occupancy, costs: Costs, job: int) -> float:
    """Take a job out, and return the change in cost; infinity if a setup then has no room."""
    change, spots = 0.0, occupancy.spots
    for index in range(shop.jobs[job].first, shop.jobs[job].last + 1):
        spot = spots[index]
        if spot.start == NONE:
            continue
        machine = shop.modes[spot.mode].machine
        change -= _account(shop, occupancy, costs, index, -1)
        _link(occupancy, machine, spot.previous, spot.following)
        spot.start = NONE
        if spot.following != NONE:
            other = spots[spot.following]
            mode = shop.modes[other.mode]
            first = _gap(shop, occupancy, costs, spot.following, mode, spot.previous, NONE)[0]
            change = change if first <= other.start else math.inf
    return change


@helper
def _restore(shop: ShopArrays, occupancy: Occupancy, costs: Costs, job: int) -> None:
    for index in range(shop.jobs[job].first, shop.jobs[job].last + 1):
        former = occupancy.former[index]
        if former.start != NONE:
            _put(shop, occupancy, costs, index, former.mode, former.start)


@helper
def _put(
    shop: ShopArrays, occupancy: Occupancy, costs: Costs, index: int, number: int, start: int
) -> float:
    """Place an operation, and return the change in cost; infinity if it clashes with another."""
    spots, spot, mode = occupancy.spots, occupancy.spots[index], shop.modes[number]
    spot.mode, spot.start, spot.end = number, start, finish(shop.calendars, mode, start, mode.ticks)
    previous, following = NONE, occupancy.first[mode.machine]
    while following != NONE and spots[following].start + spots[following].end < start + spot.end:
        previous, following = following, spots[following].following
    _link(occupancy, mode.machine, previous, index)
    _link(occupancy, mode.machine, index, following)
    fits = previous == NONE or spots[previous].end <= start
    fits &= following == NONE or spot.end <= spots[following].start
    if mode.crew != NONE:
        fits &= first_staffed(shop.calendars, occupancy.free_members, mode, start) == start
    cost = _account(shop, occupancy, costs, index, 1)
    return cost if fits else math.inf


@inlined
def _link(occupancy: Occupancy, machine: int, previous: int, following: int) -> None:
    if previous == NONE:
        occupancy.first[machine] = following
    else:
        occupancy.spots[previous].following = following
    if following != NONE:
        occupancy.spots[following].previous = previous


@helper
def _account(shop: ShopArrays, occupancy: Occupancy, costs: Costs, index: int, sign: int) -> float:
    """Add a linked operation's load and crew, or with ``sign`` −1 take them off.

    Returns what its presence costs.
    """
    operation, spots, spot = shop.operations[index], occupancy.spots, occupancy.spots[index]
    mode, load_kw = shop.modes[spot.mode], occupancy.load_kw
    cost = _gap(shop, occupancy, costs, index, mode, spot.previous, spot.following)[2]
    cost += costs.violation * max(spot.end - mode.latest_end, 0)
    if operation.is_last:
        cost += lateness_cost(costs, operation.job, spot.end)
    if shop.machines[mode.machine].can_switch:
        freed = NONE if spot.previous == NONE else spots[spot.previous].end
        needed = NONE if spot.following == NONE else spots[spot.following].start
        machine, idle_kw = shop.machines[mode.machine], shop.idle_kw[mode.machine, operation.family]
        cost += _switching_cost(machine, idle_kw, costs, (freed, spot.start, spot.end, needed))
    if mode.crew != NONE:
        book_crew(shop.calendars, occupancy.free_members, mode, spot.start, sign)
    (working_kw, paused_kw), share = drawn_kw(shop, operation, mode), sign * shop.slots_per_tick
    for tick in range(spot.start, spot.end):
        now = shop.calendars[mode.calendar, tick]
        power_kw = share * (working_kw if now.ahead > 0 else paused_kw)
        power_kw *= 1 - mode.rounding if tick == spot.end - 1 else 1.0
        cost += sign * added_cost(costs, now.slot, load_kw[now.slot], power_kw)
        load_kw[now.slot] += power_kw
    return cost
