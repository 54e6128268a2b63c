"""The annealing's neighbourhood: random changes to a schedule's order, modes and target times.

A schedule is an ``order`` (an activity list of all operations) and, in ``placed``, each operation's
mode and times in ticks. A move only sets targets. The builder's repair follows it and pushes other
operations out of the way, so no move checks a rule. A target start of 0 means as early as possible.
``index`` is an operation's number, and ``position`` its place in the order.

A new move gets a name in ``Move``, a weight in ``Parameters``, and a call in ``apply_move``.
"""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from ...arrays import Ints
from ..arrays import Records, ShopArrays, records
from ..builder import STAYS_ON, Schedule, restore_precedence
from ..jit import inlined
from ..problem import NONE
from .random_state import RandomState, below, either_way, mostly_small, uniform

ONE_MORE_SHIFT = 0.28  # the chance of each further shift, in a shop of up to SMALL_SHOP operations
SMALL_SHOP = 27  # above this, that chance falls in inverse proportion to the operations
CLOSING_UP = 0.3  # the chance that a move also left-shifts the operations that had no slack


class Move(IntEnum):
    """The kinds of move. Those before ``SHIFT`` also serve a search of semi-active schedules."""

    INSERT = 0  # take an operation past a few others on its machine or of its crew
    INSERT_JOB = 1  # put each step of a job next to the same step of another
    SWAP_JOBS = 2  # exchange the places of two jobs
    REASSIGN = 3  # give an operation another mode
    SWAP_MACHINES = 4  # the same, and one from that machine takes its place
    SHIFT = 5  # move an operation in time
    SHIFT_ROUTE = 6  # move a part of its job
    SHIFT_RUN = 7  # move the operations near it in the order
    SHIFT_SETUP = 8  # move a setup in time
    SWITCH = 9  # change whether or when a machine is off in a gap


def move_table(shop: ShopArrays, weights: Mapping[Move, float]) -> Records:
    """Return each move's cumulative weight, and counters of how often it is tried and accepted."""
    has_choice = len(shop.modes) > len(shop.operations)
    applies = {
        Move.REASSIGN: has_choice,
        Move.SWAP_MACHINES: has_choice,
        Move.SHIFT_SETUP: shop.setups["ticks"].any(),
        Move.SWITCH: shop.has_switching,
    }
    cumulative = np.cumsum([weights[move] * applies.get(move, True) for move in Move], dtype=float)
    return records(cumulative=cumulative, tried=np.int64(0), accepted=np.int64(0))


@inlined
def choose_move(moves: Records, random: RandomState, is_timed: bool) -> int:
    """Draw a move by its weight, and count it as tried. Shifts and switches need ``is_timed``."""
    last = len(moves) - 1 if is_timed else Move.SHIFT.value - 1
    draw, move = uniform(random) * moves[last].cumulative, 0
    while moves[move].cumulative <= draw:
        move += 1
    moves[move].tried += 1
    return move


@inlined
def apply_move(
    shop: ShopArrays,
    schedule: Schedule,
    scratch: Ints,
    random: RandomState,
    move: int,
    is_timed: bool,
) -> tuple[int, bool]:
    """Apply a move, in place, to a repaired schedule whose order is by start.

    Unless ``is_timed``, all target starts become 0, so the repaired schedule is semi-active.
    Returns the operation that the move is about, and whether the repair should begin with its
    backward pass, in which the earlier of two clashing operations gives way.
    """
    order, placed = schedule
    if is_timed:
        _shift_others(shop, placed, random)
    position, earlier = below(random, len(order)), uniform(random) < 0.5
    index = order[position]
    if move <= Move.SWAP_JOBS:
        _reorder(shop, schedule, scratch, random, position, move, earlier)
    elif move <= Move.SWAP_MACHINES:
        index = _reassign(shop, schedule, random, position, move == Move.SWAP_MACHINES)
    elif move == Move.SWITCH:
        _switch(shop, schedule, random, position)
    else:
        distance = 1 if uniform(random) < 0.3 else mostly_small(random, shop.horizon // 2)
        _retime(shop, schedule, random, position, move, -distance if earlier else distance)
    closes_up = not is_timed or (move <= Move.SHIFT_RUN and uniform(random) < CLOSING_UP)
    if closes_up:
        for own in placed:
            own.start = own.start if is_timed and own.slack > 0 else 0
    pulls = uniform(random) < 0.5 if move < Move.SHIFT else earlier
    return index, pulls and not closes_up


@inlined
def sort_by_start(schedule: Schedule) -> None:
    """Sort the order by insertion, since a move leaves it nearly sorted. Ties keep their places."""
    order, placed = schedule
    for position in range(1, len(order)):
        index = order[position]
        while position > 0 and placed[order[position - 1]].start > placed[index].start:
            order[position] = order[position - 1]
            position -= 1
        order[position] = index


@inlined
def _reorder(
    shop: ShopArrays,
    schedule: Schedule,
    scratch: Ints,
    random: RandomState,
    position: int,
    move: int,
    earlier: bool,
) -> None:
    """Move the operation at a position in the order, or its whole job."""
    order = schedule.order
    if move == Move.INSERT:
        _insert(shop, schedule, scratch[0], position, mostly_small(random, 3), earlier)
    else:
        near = order[(position + either_way(random, len(order))) % len(order)]
        job, other = shop.operations[order[position]].job, shop.operations[near].job
        if job != other and move == Move.INSERT_JOB:
            _insert_job(shop, schedule, scratch[0], job, other, earlier)
        elif job != other:
            _swap_jobs(shop, schedule, scratch[0], job, other)
    if len(shop.links) > 0:
        restore_precedence(shop, order, scratch)


@inlined
def _retime(
    shop: ShopArrays, schedule: Schedule, random: RandomState, position: int, move: int, shift: int
) -> None:
    """Shift an operation, part of its route, a run of the order, or a setup."""
    order, placed = schedule
    index = order[position]
    if move == Move.SHIFT:
        _shift(placed, index, shift)
    elif move == Move.SHIFT_ROUTE:
        job, part = shop.jobs[shop.operations[index].job], below(random, 3)
        for other in range(
            index if part == 0 else job.first, (index if part == 1 else job.last) + 1
        ):
            _shift(placed, other, shift)
    elif move == Move.SHIFT_RUN:
        reach, any_machine = mostly_small(random, len(order)), uniform(random) < 0.5
        machine = shop.modes[placed[index].mode].machine
        for other in order[max(position - reach, 0) : position + reach]:
            if any_machine or shop.modes[placed[other].mode].machine == machine:
                _shift(placed, other, shift)
    else:
        for step in range(len(order)):
            own = placed[order[(position + step) % len(order)]]
            if own.setup_end > own.setup_start:
                own.setup_start += shift
                break


@inlined
def _shift_others(shop: ShopArrays, placed: Records, random: RandomState) -> None:
    """Shift a random number of random operations, often none.

    Operations share the renewable output and the battery, so some changes pay only together.
    """
    while uniform(random) * max(len(placed) / SMALL_SHOP, 1.0) < ONE_MORE_SHIFT:
        _shift(placed, below(random, len(placed)), either_way(random, shop.horizon))


@inlined
def _shift(placed: Records, index: int, shift: int) -> None:
    placed[index].start += shift
    placed[index].slack = 1  # so that it keeps its target when ``apply_move`` left-shifts others


@inlined
def _insert(
    shop: ShopArrays, schedule: Schedule, spare: Ints, position: int, count: int, earlier: bool
) -> None:
    """Move an operation in the order past ``count`` others that share its machine or its crew.

    Operations of its own job that lie on the way move with it, so the job's precedence holds.
    """
    order, placed = schedule
    index, target, step = order[position], position, -1 if earlier else 1
    mode, job = shop.modes[placed[index].mode], shop.operations[index].job
    for place in range(position + step, -1 if earlier else len(order), step):
        other = shop.modes[placed[order[place]].mode]
        if other.machine == mode.machine or (mode.crew != NONE and other.crew == mode.crew):
            target, count = place, count - 1
            if count == 0:
                break
    passed = placed[order[target]]
    placed[index].start = passed.start if earlier else passed.end - mode.ticks
    carried, write = 0, position
    for place in range(position, target + step, step):
        if shop.operations[order[place]].job == job:
            spare[carried], carried = order[place], carried + 1
        else:
            order[write], write = order[place], write + step
    for each in range(carried):
        order[write + each * step] = spare[each]


@inlined
def _insert_job(
    shop: ShopArrays, schedule: Schedule, spare: Ints, job: int, leader: int, ahead: bool
) -> None:
    """Put each step of ``job`` next to the same step of ``leader``: before it if ``ahead``.

    Surplus steps go next to the leader's last. In a flow shop this is the usual insertion move.
    """
    order, placed = schedule
    waiting, stop, write = shop.jobs[job].first, shop.jobs[job].last + 1, 0
    for index in order:
        operation = shop.operations[index]
        if operation.job == job:
            continue
        spare[write], own = index, write
        write += 1
        if operation.job == leader:
            for _ in range(min(stop - waiting, len(spare) if operation.is_last else 1)):
                placed[waiting].start = placed[index].start
                spare[write] = waiting
                if ahead:
                    spare[own], spare[write], own = waiting, index, write
                waiting, write = waiting + 1, write + 1
    for position in range(len(order)):
        order[position] = spare[position]


@inlined
def _swap_jobs(shop: ShopArrays, schedule: Schedule, spare: Ints, one: int, two: int) -> None:
    """Exchange two jobs' places and starts, as far as the shorter route goes."""
    order, placed = schedule
    first, second = shop.jobs[one], shop.jobs[two]
    steps = min(first.last - first.first, second.last - second.first) + 1
    for step in range(steps):
        left, right = placed[first.first + step], placed[second.first + step]
        left.start, right.start = right.start, left.start
        left.slack, right.slack = right.slack, left.slack
    spare[one], spare[two] = first.first, second.first  # each job's next operation
    for position in range(len(order)):
        job = shop.operations[order[position]].job
        if job == one or job == two:  # noqa: SIM109 (a tuple is slower to compile)
            if order[position] - shop.jobs[job].first < steps:
                job = one if job == two else two
            order[position] = spare[job]
            spare[job] += 1


@inlined
def _reassign(
    shop: ShopArrays, schedule: Schedule, random: RandomState, position: int, swaps: bool
) -> int:
    """Give another mode to the first operation from ``position`` on that has a choice.

    If ``swaps``, its nearest neighbour on the new machine, in a random direction, moves to the old
    machine if it has a mode there. Returns the operation chosen first.
    """
    order, placed = schedule
    operation = shop.operations[order[position]]
    while operation.modes_to - operation.modes_from < 2:
        position = (position + 1) % len(order)
        operation = shop.operations[order[position]]
    own = placed[order[position]]
    old_machine = shop.modes[own.mode].machine
    mode = operation.modes_from + below(random, operation.modes_to - operation.modes_from - 1)
    own.mode = mode + (mode >= own.mode)
    step = 2 * below(random, 2) - 1
    stop = -1 if step < 0 else len(order)
    for place in range(position + step, stop if swaps else position, step):
        other, rival = shop.operations[order[place]], placed[order[place]]
        if shop.modes[rival.mode].machine == shop.modes[own.mode].machine:
            for mode in range(other.modes_from, other.modes_to):
                rival.mode = mode if shop.modes[mode].machine == old_machine else rival.mode
            break
    return int(order[position])


@inlined
def _switch(shop: ShopArrays, schedule: Schedule, random: RandomState, position: int) -> None:
    """Change a warm-up or a shut-down at the next operation whose machine can be switched off.

    It redraws the idle ticks between the warm-up and the operation or its setup, or between either
    and the shut-down. A draw of −1 is ``STAYS_ON``: the machine is not switched off.
    """
    order, placed = schedule
    own = placed[order[position]]
    for step in range(len(order)):
        own = placed[order[(position + step) % len(order)]]
        if shop.machines[shop.modes[own.mode].machine].can_switch:
            break
    idle = below(random, 2) - 1 if uniform(random) < 0.5 else mostly_small(random, shop.horizon)
    which = below(random, 4 if own.setup_end > own.setup_start else 2)
    if which == 0:
        own.idle_before = 0 if idle == own.idle_before == STAYS_ON else idle
    elif which == 1:
        own.idle_after = idle
    elif which == 2:
        own.setup_idle_before = 0 if idle == own.setup_idle_before == STAYS_ON else idle
    else:
        own.setup_idle_after = idle
