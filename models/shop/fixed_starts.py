"""Operations with fixed starts: chooses modes in which they all fit, or says which ones clash.

A mode is one way to run an operation, on one machine and perhaps with a crew. Times are in ticks,
and a fixed start of 0 marks work that is already under way.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from .arrays import ShopArrays, arrays_of, interpreted
from .diagnosis import earliest_times
from .problem import NONE, ShopProblem
from .timing import earliest_setup_end, finish, first_operation_start


class Clash(NamedTuple):
    """An operation that cannot keep its fixed start, the reason, and any operation in its way.

    Where there is an ``other``, ``cause`` is worded so that a message can go on with that one's
    name.
    """

    operation: int
    cause: str
    other: int = NONE


class _Booking(NamedTuple):
    """An operation at its fixed start in one of its modes, with the ticks that it would occupy."""

    operation: int
    mode: int
    start: int
    end: int


def fixed_modes(problem: ShopProblem) -> Ints:
    """Return by operation a mode in which it keeps its fixed start; ``NONE`` if its start is free.

    An operation that clashes gets its first mode.
    """
    chosen = np.where(
        problem.operations.fixed_start_tick == NONE,
        NONE,
        arrays_of(problem).operations["modes_from"],
    )
    for booking in _assignment(problem)[0]:
        chosen[booking.operation] = booking.mode
    return chosen


def clashes(problem: ShopProblem) -> Iterator[Clash]:
    """Yield the fixed starts that calendars, earlier steps or each other make impossible."""
    shop, (booked, possible) = interpreted(arrays_of(problem)), _assignment(problem)
    options = {booking.operation: booking for booking in reversed(possible)}
    fixed = np.flatnonzero(problem.operations.fixed_start_tick != NONE).tolist()
    for operation in sorted(set(fixed) - {booking.operation for booking in booked}):
        if operation in options:
            yield _resource_clash(problem, options[operation], booked)
        else:
            yield Clash(operation, _why_closed(problem, shop, operation))
    yield from _setups_without_room(problem, shop, booked)
    yield from _not_ready(problem, shop, booked)


@lru_cache(maxsize=4)
def _assignment(problem: ShopProblem) -> tuple[list[_Booking], list[_Booking]]:
    """Return a largest set of bookings that fit together, and all the bookings that fit alone.

    A booking fits alone if its machine's calendar and warm-up allow it.
    """
    shop, possible = interpreted(arrays_of(problem)), []
    fixed_start = problem.operations.fixed_start_tick[problem.modes.operation]
    for number in np.flatnonzero(fixed_start != NONE).tolist():
        index, start, mode = (
            int(problem.modes.operation[number]),
            int(fixed_start[number]),
            shop.modes[number],
        )
        is_warm = start == 0 or start >= shop.machines[mode.machine].warm_up
        if is_warm and first_operation_start(shop, shop.operations[index], mode, start) == start:
            end = finish(shop.calendars, mode, start, mode.ticks)
            possible.append(_Booking(index, number, start, int(end)))
    return (_most_that_fit(problem, possible) if len(possible) > 1 else possible), possible


def _most_that_fit(problem: ShopProblem, bookings: list[_Booking]) -> list[_Booking]:
    """Return a largest subset of the bookings that fit together, by solving a packing MILP.

    There is a binary variable for each booking. An operation takes at most one booking, a machine
    at most one in each tick, and a crew at most its size in each tick. Machines, crews and
    operations are numbered in that order as resources, and a row's key is resource · ticks + tick.
    """
    from scipy import optimize, sparse  # slow to import, and few shops need them

    modes, ticks = problem.modes, problem.ticks
    first_crew, first_operation = (
        len(problem.machines.names),
        len(problem.machines.names) + len(problem.crews),
    )
    keys = []
    for booking in bookings:
        machine, crew = modes.machine[booking.mode], modes.crew[booking.mode]
        held = np.arange(booking.start, min(booking.end, ticks))
        working = held[problem.machines.available[machine, held] & (crew != NONE)]
        operation_key = [(first_operation + booking.operation) * ticks]
        keys.append(
            np.concatenate(
                [operation_key, machine * ticks + held, (first_crew + crew) * ticks + working]
            )
        )
    used, row = np.unique(np.concatenate(keys), return_inverse=True)
    column = np.repeat(np.arange(len(keys)), [len(each) for each in keys])
    capacity = np.ones(first_operation + len(problem.operations))
    capacity[first_crew:first_operation] = [crew.size for crew in problem.crews]
    rows = sparse.csr_array((np.ones(len(row)), (row, column)))
    solution = optimize.milp(
        -np.ones(len(keys)),
        constraints=optimize.LinearConstraint(rows, ub=capacity[used // ticks]),
        integrality=1,
        bounds=optimize.Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return [booking for booking, taken in zip(bookings, solution.x, strict=True) if taken > 0.5]


def _resource_clash(problem: ShopProblem, wanted: _Booking, booked: list[_Booking]) -> Clash:
    """Return the clash of a booking that was left out: who holds its machine, or else its crew."""
    modes = problem.modes
    rivals = [each for each in booked if each.start < wanted.end and wanted.start < each.end]
    machine, crew = modes.machine[wanted.mode], modes.crew[wanted.mode]
    for rival in rivals:
        if modes.machine[rival.mode] == machine:
            name = problem.machines.names[machine]
            return Clash(wanted.operation, f'machine "{name}" is taken by', rival.operation)
    rival = next(each for each in rivals if modes.crew[each.mode] == crew)
    cause = f'all {problem.crews[crew].size} of crew "{problem.crews[crew].name}" are taken, one by'
    return Clash(wanted.operation, cause, rival.operation)


def _why_closed(problem: ShopProblem, shop: ShopArrays, index: int) -> str:
    """Say why an operation cannot keep its fixed start even alone, going by its first mode."""
    operation = shop.operations[index]
    mode = shop.modes[operation.modes_from]
    name = problem.machines.names[mode.machine]
    if 0 < operation.fixed_start < shop.machines[mode.machine].warm_up:
        return f'machine "{name}" cannot have warmed up by then'
    if (
        operation.fixed_start
        and not problem.machines.available[mode.machine, operation.fixed_start]
    ):
        return f'machine "{name}" is closed then'
    return f'machine "{name}" is closed during it, and can_pause is not set'


def _setups_without_room(
    problem: ShopProblem, shop: ShopArrays, booked: list[_Booking]
) -> Iterator[Clash]:
    """Yield a clash where the setup between two fixed operations on a machine cannot fit.

    Only operations with a single mode are tested. Another operation might run in the gap and change
    the family, so the setup is taken as the shortest from any family that could then come before.
    """
    operations, modes, family = shop.operations, problem.modes, problem.operation_family
    last: dict[int, _Booking] = {}
    for booking in sorted(booked, key=lambda each: (each.start, each.end)):
        operation, machine = operations[booking.operation], int(modes.machine[booking.mode])
        if operation.modes_to - operation.modes_from > 1:
            continue
        before, last[machine] = last.get(machine), booking
        if before is None or booking.start == 0:
            continue
        ticks = problem.machines.setup_ticks[machine, :, operation.family]
        could_bridge = (modes.machine == machine) & (modes.ticks <= booking.start - before.end)
        sources = np.append(family[modes.operation[could_bridge]], family[before.operation])
        least = ticks[sources[sources != operation.family]].min(initial=ticks[sources[-1]])
        if (
            earliest_setup_end(shop.calendars, shop.modes[booking.mode], before.end, least)
            > booking.start
        ):
            yield Clash(booking.operation, "its setup has no room after", before.operation)


def _not_ready(problem: ShopProblem, shop: ShopArrays, booked: list[_Booking]) -> Iterator[Clash]:
    """Yield the fixed starts that come before a release, or before what they wait for can end."""
    for index, _, start, _ in booked:
        earliest, operation = earliest_times(problem), shop.operations[index]
        if earliest.start[index] <= start:
            continue
        awaited = shop.links[operation.links_from : operation.links_to].tolist()
        late = [other for other in awaited if earliest.end[other] > start]
        if problem.jobs.release_tick[operation.job] > start:
            yield Clash(index, "its job is released only later")
        else:
            cause = (
                "a step before it is not marked done:" if start == 0 else "it must wait longer for"
            )
            yield Clash(index, cause, late[0] if late else index - 1)
