"""Ruin and recreate: take out a few routes or parts of them, and put each back at least cost.

A job's *route* is its chain of operations, also called steps. A *segment* is a run of consecutive
steps, given by its first and last operation. Dynamic programming places a segment, choosing each
step's mode and start, among the gaps that the other operations leave. The result is accepted as in
simulated annealing. Only what a move changes is costed, on the separable model of energy cost and
tardiness in ``cost_tables``. Times are in ticks.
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
    earliest_setup_end,
    family_before,
    finish,
    first_operation_start,
    first_staffed,
    latest_setup_start,
)
from .cost_tables import (
    SeparableCosts,
    accumulate,
    added_cost,
    drawn_kw,
    new_running_sums,
    tardiness_cost,
    work_cost,
)
from .gaps import gap_cost
from .random_state import RandomState, below, either_way, exponential, mostly_small, uniform

MOST_RUINED = 5  # the most segments that one move takes out
LONGEST_PART = 4  # the most steps of a partial route on either side of the one that is drawn


class Occupancy(NamedTuple):
    """A partial schedule, with each machine's operations in a linked list, and working arrays.

    Invariant: between the operations that are placed, every setup has room.
    """

    spots: Records  # by operation: its mode, times (start NONE if it is out) and neighbours
    former: Records  # by operation: its mode and start before the ruin
    first: Ints  # by machine: its first operation, or NONE
    free_members: FreeMembers
    load_kw: Floats  # by slot
    cheapest: Floats  # (k, tick): the least cost of a segment's first k steps, ended by that tick
    choices: Records  # (k, tick): the mode and start with which the k-th step ends at that tick
    sums: Records  # by tick: running costs, which ``accumulate`` fills
    ruined: Ints  # (segment, 2): its first and last operation
    scanned: Ints  # counters of the steps and of the ticks that were tried, to know the work


class RuinParameters(NamedTuple):
    """The parameters of one run of ruin and recreate."""

    initial_temperature: float
    final_temperature: float
    reach: int  # the ticks by which a segment may move
    partial_share: float  # the chance that a move takes out parts of routes, not whole jobs
    step_work: float  # the share of the run's budget that reinserting one operation takes
    tick_work: float  # the share that scanning one tick takes


def new_occupancy(shop: ShopArrays, mode: Ints, start: Ints, load_kw: Floats) -> Occupancy:
    """Return an empty occupancy on top of a base load, with these modes and starts as ``former``.

    ``ruin_and_recreate`` places the operations there, except those whose start is ``NONE``.
    """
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
        ruined=np.empty((MOST_RUINED, 2), dtype=np.int64),
        scanned=np.zeros(2, dtype=np.int64),
    )


@kernel
def ruin_and_recreate(
    shop: ShopArrays,
    occupancy: Occupancy,
    costs: SeparableCosts,
    missing: Ints,
    parameters: RuinParameters,
    random: RandomState,
) -> bool:
    """Place the operations as in ``occupancy.former``, insert the ``missing`` jobs, and anneal.

    The temperature falls quadratically until the budget is spent. The last accepted schedule is
    left in ``occupancy.spots``. False means that a missing job found no room.
    """
    for job in shop.jobs:
        _restore(shop, occupancy, costs, job.first, job.last)
    for number in missing:
        first, last = shop.jobs[number].first, shop.jobs[number].last
        _remove(shop, occupancy, costs, first, last)
        if _insert(shop, occupancy, costs, first, last, shop.horizon) == math.inf:
            return False
    while True:
        steps, ticks = occupancy.scanned[0], occupancy.scanned[1]
        spent = parameters.step_work * steps + parameters.tick_work * ticks
        if spent >= 1:
            return True
        count = _choose_ruined(shop, occupancy, uniform(random) < parameters.partial_share, random)
        above = parameters.initial_temperature - parameters.final_temperature
        threshold = (parameters.final_temperature + above * (1 - spent) ** 2) * exponential(random)
        _reinsert_ruined(shop, occupancy, costs, count, parameters.reach, threshold)


@inlined
def _reinsert_ruined(
    shop: ShopArrays,
    occupancy: Occupancy,
    costs: SeparableCosts,
    count: int,
    reach: int,
    threshold: float,
) -> None:
    """Remove and reinsert the ruined segments. Undo that if the change in cost > threshold."""
    ruined, change = occupancy.ruined, 0.0
    for each in range(count):
        for index in range(ruined[each, 0], ruined[each, 1] + 1):
            former, spot = occupancy.former[index], occupancy.spots[index]
            former.mode, former.start = spot.mode, spot.start
            occupancy.scanned[0] += 1
        change += _remove(shop, occupancy, costs, ruined[each, 0], ruined[each, 1])
    for each in range(count):
        if change < math.inf:
            change += _insert(shop, occupancy, costs, ruined[each, 0], ruined[each, 1], reach)
    if change > threshold:
        for each in range(count):
            _remove(shop, occupancy, costs, ruined[each, 0], ruined[each, 1])
        for each in range(count):
            _restore(shop, occupancy, costs, ruined[each, 0], ruined[each, 1])


@inlined
def _choose_ruined(
    shop: ShopArrays, occupancy: Occupancy, is_partial: bool, random: RandomState
) -> int:
    """Fill ``occupancy.ruined`` with the segments of one move, and return how many there are.

    The first is drawn at random. The others belong to other jobs, and are near it in time or linked
    to it by assembly. They are listed in random order, except that assemblies follow their parts.
    """
    ruined, index, count, first, last = (
        occupancy.ruined,
        below(random, len(shop.operations)),
        0,
        0,
        0,
    )
    for _ in range(1 + 2 * below(random, MOST_RUINED)):
        if count:
            index = _related(
                shop, occupancy, first + below(random, last + 1 - first), is_partial, random
            )
        if index == NONE or count == MOST_RUINED:
            continue
        job, is_new = shop.jobs[shop.operations[index].job], True
        for each in range(count):
            is_new &= not job.first <= ruined[each, 0] <= job.last
        if is_new:
            low, high = job.first, job.last
            if is_partial:
                low = max(low, index + 1 - mostly_small(random, LONGEST_PART + 1))
                high = min(high, index - 1 + mostly_small(random, LONGEST_PART + 1))
            first, last = (first, last) if count else (low, high)
            _list_ruined(shop, ruined, count, below(random, count + 1), (low, high))
            count += 1
    return count


@inlined
def _list_ruined(
    shop: ShopArrays, ruined: Ints, count: int, wanted: int, segment: tuple[int, int]
) -> None:
    """Insert a segment into the list, as near index ``wanted`` as keeps parts before assemblies."""
    depth, place = shop.jobs[shop.operations[segment[0]].job].depth, count
    while place > 0:
        other = shop.jobs[shop.operations[ruined[place - 1, 0]].job].depth
        if other < depth or (other == depth and place <= wanted):
            break
        ruined[place, 0], ruined[place, 1] = ruined[place - 1, 0], ruined[place - 1, 1]
        place -= 1
    ruined[place, 0], ruined[place, 1] = segment


@inlined
def _related(
    shop: ShopArrays, occupancy: Occupancy, index: int, is_partial: bool, random: RandomState
) -> int:
    """Draw an operation to ruin with this one; ``NONE`` if the draw finds an idle machine.

    It is either linked to this one's job by assembly, or runs at a random nearby tick on a machine
    that this one could use.
    """
    operation, spot = shop.operations[index], occupancy.spots[index]
    job = shop.jobs[operation.job]
    if operation.links_to > operation.links_from and uniform(random) < 0.5:
        links = operation.links_to - operation.links_from
        return int(shop.links[operation.links_from + below(random, links)])
    if job.links_to > job.links_from and uniform(random) < 0.2:
        return int(shop.links[job.links_from + below(random, job.links_to - job.links_from)])
    mode = operation.modes_from + below(random, operation.modes_to - operation.modes_from)
    far = 16 * (spot.end - spot.start + 1) if is_partial else shop.horizon
    tick = (spot.start + either_way(random, far)) % shop.horizon
    previous, following = _around(shop, occupancy, shop.modes[mode].machine, 2 * tick + 1, index)
    if previous != NONE and occupancy.spots[previous].end > tick:
        return previous
    is_there = following != NONE and occupancy.spots[following].start <= tick
    return following if is_there else NONE


@helper
def _around(
    shop: ShopArrays, occupancy: Occupancy, machine: int, middle: int, hint: int
) -> tuple[int, int]:
    """Return a machine's last operation with start + end < ``middle``, and the one that follows.

    So ``middle`` is twice a time, to be compared with midpoints. Either result may be ``NONE``. The
    scan begins at the operation ``hint``, or at its former predecessor if it is taken out, provided
    that this is on the machine.
    """
    spots = occupancy.spots
    previous = hint if spots[hint].start != NONE else spots[hint].previous
    if previous != NONE and (
        spots[previous].start == NONE or shop.modes[spots[previous].mode].machine != machine
    ):
        previous = NONE
    while previous != NONE and spots[previous].start + spots[previous].end >= middle:
        previous = spots[previous].previous
    following = occupancy.first[machine] if previous == NONE else spots[previous].following
    while following != NONE and spots[following].start + spots[following].end < middle:
        previous, following = following, spots[following].following
    return previous, following


@helper
def _insert(
    shop: ShopArrays, occupancy: Occupancy, costs: SeparableCosts, first: int, last: int, reach: int
) -> float:
    """Place a segment at least cost and return that cost, or infinity if it has no room.

    A negative wait lets a step overlap the one before. The recursion does not check the segment's
    own steps against each other, so two that overlap may need the same machine or a crew's last
    free member. It is then run again with overlaps forbidden.
    """
    for overlaps in range(1, -1, -1):
        low, high = _window(shop, occupancy, first, last, reach, overlaps == 1)
        if not _recurse(shop, occupancy, costs, (first, last), (low, high), overlaps == 1):
            break
        # Trace the cheapest path back from the last step, and place each step on it.
        cost, end_by = 0.0, high
        for index in range(last, first - 1, -1):
            cheapest = occupancy.cheapest[index + 1 - first]
            while end_by > low and cheapest[end_by - 1] == cheapest[end_by]:
                end_by -= 1
            choice = occupancy.choices[index + 1 - first, end_by]
            cost += _put(shop, occupancy, costs, index, choice.mode, choice.start)
            end_by = min(choice.start - _wait(shop, index, overlaps == 1), end_by)
        if cost < math.inf:
            return cost
        _remove(shop, occupancy, costs, first, last)
    return math.inf


@inlined
def _window(
    shop: ShopArrays, occupancy: Occupancy, first: int, last: int, reach: int, overlaps: bool
) -> tuple[int, int]:
    """Return the first start and last end of a segment that is to be reinserted.

    It must stay within ``reach`` of where it was, between its job's other steps, and before any
    assembly that waits for the job.
    """
    spots, former = occupancy.spots, occupancy.former[last]
    low, mode = max(occupancy.former[first].start - reach, 0), shop.modes[former.mode]
    high = min(finish(shop.calendars, mode, max(former.start, 0) + reach, mode.ticks), shop.horizon)
    if not shop.operations[first].is_first:
        low = max(low, spots[first - 1].end + min(_wait(shop, first, overlaps), 0))
    if not shop.operations[last].is_last:
        following = spots[last + 1]
        return low, min(high, following.start - _wait(shop, last + 1, overlaps), following.end)
    job = shop.jobs[shop.operations[last].job]
    for link in range(job.links_from, job.links_to):
        waiting = spots[shop.links[link]].start
        high = high if waiting == NONE else min(high, waiting)
    return low, high


@inlined
def _wait(shop: ShopArrays, index: int, overlaps: bool) -> int:
    """Return the least time lag from the previous step's end to this operation's start.

    It is negative only if ``overlaps``, and never lets this step start before the previous one.
    """
    operation = shop.operations[index]
    if operation.is_first:
        return 0
    return int(max(operation.wait, -shop.operations[index - 1].least_ticks if overlaps else 0))


@inlined
def _recurse(
    shop: ShopArrays,
    occupancy: Occupancy,
    costs: SeparableCosts,
    segment: tuple[int, int],
    window: tuple[int, int],
    overlaps: bool,
) -> bool:
    """Fill ``cheapest`` and ``choices`` within a window of ticks; False if there is no room.

    For each step, ``_try_gaps`` finds the least cost of ending exactly at each tick. A running
    minimum then turns that into the cost of ending by each tick.
    """
    (first, last), (low, high) = segment, window
    # The first tick by which the route so far can have ended
    reached = 0 if shop.operations[first].is_first else occupancy.spots[first - 1].end
    for tick in range(max(low - max(_wait(shop, first, overlaps), 0), 0), high + 1):
        occupancy.cheapest[0, tick] = 0.0 if tick >= reached else math.inf
    for index in range(first, last + 1):
        operation, step = shop.operations[index], index + 1 - first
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
        for tick in range(low, high + 1):
            cost = cheapest[np.uint64(tick)]
            if cost < least:
                cost += tardiness_cost(costs, operation.job, tick) if operation.is_last else 0.0
                least, reached = min(least, cost), min(reached, tick)
            cheapest[np.uint64(tick)] = least
        occupancy.scanned[1] += max(high - low, 0) // 2
        if least == math.inf:
            return False
    return True


@inlined
def _try_gaps(
    shop: ShopArrays,
    occupancy: Occupancy,
    costs: SeparableCosts,
    index: int,
    number: int,
    step: int,
    wait: int,
    window: tuple[int, int],
) -> None:
    """Try each start of an operation in mode ``number``, in each gap of that mode's machine.

    Where that is the cheapest way so far to end at a tick, it is written into row ``step`` of
    ``cheapest`` and ``choices``.
    """
    operation, mode, spots = shop.operations[index], shop.modes[number], occupancy.spots
    machine, idle_kw = shop.machines[mode.machine], shop.idle_kw[mode.machine, operation.family]
    before, after = occupancy.cheapest[step - 1], occupancy.cheapest[step]
    draw_kw, calendar = drawn_kw(shop, operation, mode), shop.calendars[mode.calendar]
    previous, following = _around(shop, occupancy, mode.machine, 2 * window[0], index)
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
    costs: SeparableCosts,
    index: int,
    mode: Record,
    previous: int,
    following: int,
) -> tuple[int, int, float]:
    """Return an operation's first start and last end between two others, and its setups' cost.

    That is the energy of the setups into and out of it, less that of the direct setup which they
    replace, at the horizon's mean price. Either neighbour may be ``NONE``.
    """
    operation, machine = shop.operations[index], shop.machines[mode.machine]
    setups, spots = shop.setups[mode.machine], occupancy.spots
    family = machine.start_family if previous == NONE else shop.operations[previous].family
    free = (
        machine.warm_up * (operation.fixed_start != 0) if previous == NONE else spots[previous].end
    )
    into = setups[family_before(operation, family), operation.family]
    first, last = (
        earliest_setup_end(shop.calendars, mode, free, into.ticks),
        shop.horizon - machine.shut_down,
    )
    idle_kw = shop.idle_kw[mode.machine]
    setup_kw_ticks = into.ticks * (into.extra_kw + idle_kw[operation.family])
    if following != NONE:
        other, spot = shop.operations[following], spots[following]
        out = setups[family_before(other, operation.family), other.family]
        direct = setups[family_before(other, family), other.family]
        last = latest_setup_start(shop.calendars, shop.modes[spot.mode], spot.start, out.ticks)
        setup_kw_ticks += out.ticks * (out.extra_kw + idle_kw[other.family])
        setup_kw_ticks -= direct.ticks * (direct.extra_kw + idle_kw[other.family])
    return first, last, setup_kw_ticks * costs.price_before[-1] / shop.horizon


@helper
def _switching_cost(
    machine: Record, idle_kw: float, costs: SeparableCosts, ticks: tuple[int, int, int, int]
) -> float:
    """Return the change in the cost of a switchable machine's gap, once work splits it in two.

    ``ticks`` holds the gap's start, the work's start and end, and the gap's end.
    """
    (freed, start, end, needed), prices = ticks, costs.price_before
    split = gap_cost(machine, idle_kw, prices, freed, start)
    split += gap_cost(machine, idle_kw, prices, end, needed)
    return split - gap_cost(machine, idle_kw, prices, freed, needed)


@helper
def _remove(
    shop: ShopArrays, occupancy: Occupancy, costs: SeparableCosts, first: int, last: int
) -> float:
    """Take a segment out, and return the change in cost; infinity if a setup then has no room."""
    change, spots = 0.0, occupancy.spots
    for index in range(first, last + 1):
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
            set_up = _gap(shop, occupancy, costs, spot.following, mode, spot.previous, NONE)[0]
            change = change if set_up <= other.start else math.inf
    return change


@helper
def _restore(
    shop: ShopArrays, occupancy: Occupancy, costs: SeparableCosts, first: int, last: int
) -> None:
    """Put a segment's operations back at their ``former`` modes and starts, if they have any."""
    for index in range(first, last + 1):
        former = occupancy.former[index]
        if former.start != NONE:
            _put(shop, occupancy, costs, index, former.mode, former.start)


@helper
def _put(
    shop: ShopArrays,
    occupancy: Occupancy,
    costs: SeparableCosts,
    index: int,
    number: int,
    start: int,
) -> float:
    """Place an operation, and return the change in cost; infinity if it clashes with another."""
    spots, spot, mode = occupancy.spots, occupancy.spots[index], shop.modes[number]
    end = finish(shop.calendars, mode, start, mode.ticks)
    previous, following = _around(shop, occupancy, mode.machine, start + end, index)
    spot.mode, spot.start, spot.end = number, start, end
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
    """Make two operations neighbours in a machine's list. ``NONE`` stands for either end."""
    if previous == NONE:
        occupancy.first[machine] = following
    else:
        occupancy.spots[previous].following = following
    if following != NONE:
        occupancy.spots[following].previous = previous


@helper
def _account(
    shop: ShopArrays, occupancy: Occupancy, costs: SeparableCosts, index: int, sign: int
) -> float:
    """Add an operation's load and crew, or with ``sign`` −1 take them off.

    The operation must be in its machine's list. Returns what its presence costs, whatever the sign:
    its energy, setups, tardiness and missed deadline, and its effect on switching off.
    """
    operation, spots, spot = shop.operations[index], occupancy.spots, occupancy.spots[index]
    mode, load_kw = shop.modes[spot.mode], occupancy.load_kw
    cost = _gap(shop, occupancy, costs, index, mode, spot.previous, spot.following)[2]
    cost += costs.violation * max(spot.end - mode.latest_end, 0)
    if operation.is_last:
        cost += tardiness_cost(costs, operation.job, spot.end)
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
