"""The schedule builder: from an order, modes and target starts to a schedule that keeps the rules.

It is a serial schedule generation scheme. The *order* is its activity list, a *mode* is one way to
run an operation, on one machine, and a *target* is the time that the caller would like. Times are
in ticks, of which a whole number make a slot. A fixed start of 0 marks work that is under way.

In the result every rule holds, except that an operation may end after the horizon or its deadline,
or start after its fixed start. The sum of the ticks by which they do is the schedule's *violation*.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from .arrays import Record, Records, ShopArrays, records
from .jit import helper, inlined, unsigned
from .problem import NEVER, NONE
from .timing import (
    FreeMembers,
    book_crew,
    earliest_setup_end,
    family_before,
    finish,
    first_operation_start,
    first_staffed,
    first_start,
    last_staffed,
    last_start,
    latest_end,
    latest_setup_start,
    ready_tick,
)

STAYS_ON = -1  # in place of idle ticks, where the machine is not switched off

PLACEMENT = np.dtype(
    [
        ("mode", "u4"),
        ("start", "i4"),
        ("end", "i4"),
        ("setup_start", "i4"),  # without a setup, this and its end are the operation's start
        ("setup_end", "i4"),
        ("previous", "i4"),  # the operation before it on its machine
        ("old_family", "u4"),  # the family that it is set up from; its own if nothing changes
        ("slack", "i4"),  # how much earlier it could start, with all before it left in place
        # On a machine that can be switched off: the ticks from a warm-up's end to the start, and
        # from the end to a shut-down; or STAYS_ON where there is none. The last two fields are the
        # same for the operation's setup.
        ("idle_before", "i4"),
        ("idle_after", "i4"),
        ("setup_idle_before", "i4"),
        ("setup_idle_after", "i4"),
    ],
    align=True,
)


class Schedule(NamedTuple):
    """A mode and a time for each operation. Until it is repaired, the times are only targets."""

    order: Ints  # the operations, each after its predecessors in its job and on its machine
    placed: Records  # by operation: its PLACEMENT

    def copy(self) -> "Schedule":
        return Schedule(self.order.copy(), self.placed.copy())


class BuilderState(NamedTuple):
    """The state of the machines and crews during a pass over a schedule's order."""

    machines: Records  # when each is free, the family that it is in, and its last operation
    free_members: FreeMembers
    scratch: Ints  # (3, operation): working space, so that the kernels allocate nothing


def new_schedule(shop: ShopArrays) -> Schedule:
    """Return a schedule with targets of 0, each operation in its first mode, and no switching."""
    placed = np.zeros(len(shop.operations), PLACEMENT)
    placed["mode"] = shop.operations["modes_from"]
    for name in ("idle_before", "idle_after", "setup_idle_before", "setup_idle_after"):
        placed[name] = STAYS_ON
    return Schedule(np.arange(len(placed)), placed)


def new_builder_state(shop: ShopArrays) -> BuilderState:
    """Allocate the arrays that a pass over a schedule works in."""
    zero = np.zeros(len(shop.machines), dtype=np.int64)
    return BuilderState(
        records(free=zero, family=zero, last=zero),
        np.zeros((len(shop.crew_size), shop.horizon), dtype=np.int16),
        np.zeros((3, len(shop.operations)), dtype=np.int64),
    )


@inlined
def repair(shop: ShopArrays, schedule: Schedule, state: BuilderState, pull_first: bool) -> int:
    """Make the schedule keep the rules, as near its targets as can be, and return its violation.

    Where targets clash, a forward pass delays the later operation. If that leaves a violation, a
    backward pass moves operations earlier, and the forward pass is repeated. With ``pull_first``
    the backward pass comes first, so it is the earlier operation that gives way.

    Without crews, a violation remains only if no timing of this order and these modes avoids it.
    """
    while True:
        if pull_first:
            pull_back(shop, schedule, state)
        violation = push_forward(shop, schedule, state)
        if pull_first or violation == 0:
            break
        pull_first = True
    if shop.has_switching:
        _fit_switching(shop, schedule)
    return violation


@inlined
def begin_pass(shop: ShopArrays, state: BuilderState) -> None:
    """Reset the state for a new pass: no operation is placed, and every crew member is free."""
    for index in range(len(state.machines)):
        machine, status = shop.machines[index], state.machines[index]
        status.free, status.family, status.last = machine.warm_up, machine.start_family, NONE
    for crew in range(len(shop.crew_size)):
        free, size = state.free_members[crew], shop.crew_size[crew]
        for tick in range(len(free)):
            free[tick] = size


@inlined
def earliest_start(
    shop: ShopArrays, placed: Records, state: BuilderState, index: int, mode: Record
) -> int:
    """Return an operation's earliest start in this mode after those placed, ignoring its crew."""
    operation, status = shop.operations[index], state.machines[mode.machine]
    free = 0 if operation.fixed_start == 0 and status.last == NONE else status.free
    setup = shop.setups[mode.machine, family_before(operation, status.family), operation.family]
    set_up = earliest_setup_end(shop.calendars, mode, free, setup.ticks)
    ready = max(ready_tick(shop, placed, index, mode), set_up)
    return first_operation_start(shop, operation, mode, ready)


@inlined
def place(shop: ShopArrays, placed: Records, state: BuilderState, index: int, start: int) -> None:
    """Put an operation next on its machine, with its setup as near its target as fits the gap."""
    operation, own = shop.operations[index], placed[index]
    mode, start = shop.modes[own.mode], min(start, NEVER)
    status = state.machines[mode.machine]
    own.old_family, own.previous = family_before(operation, status.family), status.last
    ticks = shop.setups[mode.machine, own.old_family, operation.family].ticks
    latest = latest_setup_start(shop.calendars, mode, min(start, shop.horizon), ticks)
    target = first_start(
        shop.calendars, mode, max(min(own.setup_start, latest), status.free), ticks
    )
    own.setup_start = target = target if ticks > 0 else start
    own.setup_end = finish(shop.calendars, mode, target, ticks)
    own.start, own.end = start, finish(shop.calendars, mode, start, mode.ticks)
    status.free, status.family, status.last = own.end, operation.family, index
    if mode.crew != NONE:
        book_crew(shop.calendars, state.free_members, mode, start, 1)


@inlined
def push_forward(shop: ShopArrays, schedule: Schedule, state: BuilderState) -> int:
    """Start each operation at its target or as soon after as can be, and return the violation."""
    begin_pass(shop, state)
    placed, violation = schedule.placed, 0
    for position in range(len(placed)):
        index = unsigned(schedule.order[position])
        own, fixed_start = placed[index], shop.operations[index].fixed_start
        mode = shop.modes[own.mode]
        start = earliest = earliest_start(shop, placed, state, index, mode)
        if mode.crew != NONE:
            start = earliest = first_staffed(shop.calendars, state.free_members, mode, start)
        if fixed_start != NONE:
            violation += start - fixed_start
        else:
            start = first_start(shop.calendars, mode, max(own.start, earliest), mode.ticks)
            if mode.crew != NONE and start > earliest:
                start = first_staffed(shop.calendars, state.free_members, mode, start)
        place(shop, placed, state, index, start)
        own.slack = start - earliest
        violation += max(own.end - mode.latest_end, 0)
    return violation


@inlined
def pull_back(shop: ShopArrays, schedule: Schedule, state: BuilderState) -> None:
    """Move targets earlier, just enough to fit their successors, the deadlines and the horizon."""
    begin_pass(shop, state)
    placed, calendars = schedule.placed, shop.calendars
    for position in range(len(schedule.order) - 1, -1, -1):
        index = unsigned(schedule.order[position])
        operation, own = shop.operations[index], placed[index]
        mode = shop.modes[own.mode]
        status, end_by = state.machines[mode.machine], latest_end(shop, placed, index, mode)
        if status.last != NONE:
            after = placed[status.last]
            setup = shop.setups[mode.machine, operation.family, unsigned(status.family)]
            begins = min(after.start, shop.horizon)
            end_by = min(
                end_by, latest_setup_start(calendars, shop.modes[after.mode], begins, setup.ticks)
            )
        end_by = min(end_by, finish(calendars, mode, own.start, mode.ticks))
        start = last_start(calendars, mode, end_by, mode.ticks)
        if operation.fixed_start != NONE:
            start = operation.fixed_start
        elif mode.crew != NONE:
            start = last_staffed(calendars, state.free_members, mode, start)
        start = max(start, 0)
        if mode.crew != NONE:
            book_crew(calendars, state.free_members, mode, start, 1)
        own.start, own.end = start, finish(calendars, mode, start, mode.ticks)
        status.family, status.last = operation.family, index


@helper
def _fit_switching(shop: ShopArrays, schedule: Schedule) -> None:
    """Fit warm-ups and shut-downs into the gaps. A machine stays on where they have no room.

    Invariant: the last operation so far on each machine is followed by a shut-down.
    """
    placed = schedule.placed
    for index in schedule.order:
        own = placed[index]
        machine = shop.machines[shop.modes[own.mode].machine]
        if not machine.can_switch:
            own.idle_before = own.idle_after = STAYS_ON
            own.setup_idle_before = own.setup_idle_after = STAYS_ON
            continue
        has_setup = own.setup_end > own.setup_start
        # The idle ticks from the warm-up to the setup, or to the operation if it has no setup.
        lead_idle = own.setup_idle_before if has_setup else own.idle_before
        if own.previous != NONE:
            before = placed[own.previous]
            gap = own.setup_start - before.end
            before.idle_after, lead_idle = _fit_off_time(machine, gap, before.idle_after, lead_idle)
        elif shop.operations[index].fixed_start == 0:
            lead_idle = STAYS_ON
        else:
            lead_idle = min(max(lead_idle, 0), own.setup_start - machine.warm_up)
        if has_setup:
            own.setup_idle_before = lead_idle
            own.setup_idle_after, own.idle_before = _fit_off_time(
                machine, own.start - own.setup_end, own.setup_idle_after, own.idle_before
            )
        else:
            own.idle_before, own.setup_idle_before, own.setup_idle_after = (
                lead_idle,
                STAYS_ON,
                STAYS_ON,
            )
        own.idle_after = max(min(own.idle_after, shop.horizon - machine.shut_down - own.end), 0)


@inlined
def _fit_off_time(machine: Record, gap: int, idle_after: int, idle_before: int) -> tuple[int, int]:
    """Return a gap's idle ticks before its shut-down and after its warm-up, near these targets.

    Both are ``STAYS_ON`` if the target ``idle_before`` is, or if the gap is too short to switch off
    in.
    """
    room = gap - machine.shut_down - machine.warm_up
    if idle_before == STAYS_ON or room < 0:
        return STAYS_ON, STAYS_ON
    idle_before = min(idle_before, room)
    return min(max(idle_after, 0), room - idle_before), idle_before


@helper
def restore_precedence(shop: ShopArrays, order: Ints, scratch: Ints) -> None:
    """Reorder the operations in place, so that each follows its predecessors.

    This is a depth-first topological sort. A predecessor that is listed too late moves to just
    before the first operation that needs it, and the others keep their order.
    """
    wanted, stack, is_listed = scratch[0], scratch[1], scratch[2]
    for position in range(len(order)):
        wanted[position], is_listed[position] = order[position], 0
    count = 0
    for root in wanted:
        stack[0], depth = root, 1 - is_listed[root]
        while depth > 0:
            index = stack[depth - 1]
            operation = shop.operations[index]
            missing = NONE if operation.is_first or is_listed[index - 1] else index - 1
            for link in range(operation.links_from, operation.links_to):
                missing = missing if is_listed[shop.links[link]] else shop.links[link]
            if missing == NONE:
                order[count], is_listed[index] = index, 1
                count, depth = count + 1, depth - 1
            else:
                stack[depth], depth = missing, depth + 1


@inlined
def time_objective(shop: ShopArrays, placed: Records) -> float:
    """Return the time objective of a repaired schedule, in hours.

    The jobs' weights include the hours per tick, and ``due`` is 0 except under tardiness.
    """
    total = 0.0
    for job in shop.jobs:
        own = job.weight * max(placed[np.uint64(job.last)].end - job.due, 0.0)
        total = max(total, own) if shop.is_makespan else total + own
    return total


@inlined
def copy_schedule(source: Schedule, target: Schedule) -> None:
    """Overwrite ``target`` with ``source``, allocating nothing."""
    for index in range(len(source.order)):
        target.order[index], target.placed[index] = source.order[index], source.placed[index]
