"""The rules of time: where work ends, and how early or how late it can start.

Every method and bound takes the rules from here; only the checker states them again. "Work" is an
operation or a setup that takes ``ticks`` ticks on the machine of a ``mode``. If the mode can pause,
the work stops while the machine is closed; otherwise it must fit within one open stretch.
``placed`` holds each operation's present start and end.

``calendars`` is indexed by (calendar, tick). Its field ``ahead`` is the number of ticks for which
the machine stays open from that tick on, or minus the number for which it stays closed. ``behind``
is the same, looking back.

These functions run millions of times, so each first tests what is the same all through a shop, such
as whether a machine ever closes. The processor predicts those branches, and not the others.
"""

import numpy as np
from numpy.typing import NDArray

from .arrays import ALWAYS_OPEN, Record, Records, ShopArrays
from .jit import helper, inlined, unsigned
from .problem import NEVER, NONE

FreeMembers = NDArray[np.int16]  # (crew, tick): how many of the crew's members are not at work


@inlined
def finish(calendars: Records, mode: Record, start: int, ticks: int) -> int:
    """Return the end of work that begins at ``start``, including any pauses."""
    if mode.can_pause and ticks > 0:
        return _nth_open_from(calendars, mode.calendar, start, ticks - 1) + 1
    return start + ticks


@inlined
def first_start(calendars: Records, mode: Record, start: int, ticks: int) -> int:
    """Return the first tick from ``start`` on at which the calendar lets the work start.

    Work of no length may also take place at the very end of an open stretch.
    """
    if mode.calendar == ALWAYS_OPEN:
        return start
    calendar, horizon = calendars[mode.calendar], calendars.shape[1] - 1
    if ticks == 0 and 0 < start <= horizon and calendar[start].behind > 0:
        return start
    needed = 1 if mode.can_pause else max(ticks, 1)
    while start < horizon and calendar[start].ahead < needed:
        start += abs(calendar[start].ahead)
    return start + 1 if ticks == 0 and start == horizon else start


@inlined
def last_start(calendars: Records, mode: Record, end_by: int, ticks: int) -> int:
    """Return the latest start at which the work ends by ``end_by``; below 0 if there is none.

    ``end_by`` must lie within the horizon.
    """
    if mode.calendar == ALWAYS_OPEN:
        return end_by - ticks
    if mode.can_pause and ticks > 0:
        return _nth_open_from(calendars, mode.calendar, end_by, -ticks)
    calendar = calendars[mode.calendar]
    while end_by > 0 and calendar[end_by].behind < ticks:
        if ticks == 0 and end_by < len(calendar) - 1 and calendar[end_by].ahead > 0:
            break
        end_by -= abs(calendar[end_by].behind)
    return end_by - ticks


@helper
def _nth_open_from(calendars: Records, number: int, tick: int, count: int) -> int:
    """Return the open tick that lies ``count`` open ticks after the first one from ``tick`` on.

    ``number`` is the calendar's. A negative count goes back. Ticks outside the horizon are open.
    """
    calendar, horizon = calendars[number], calendars.shape[1] - 1
    inside = min(max(tick, 0), horizon)
    place, total = calendar[inside].open_before + tick - inside + count, calendar[-1].open_before
    if place >= total:
        return int(horizon + place - total)
    return int(place if place < 0 else calendar[place].nth_open)


@inlined
def ready_tick(shop: ShopArrays, placed: Records, index: int, mode: Record) -> int:
    """Return how early an operation may start, by its release and the predecessors as placed."""
    operation = shop.operations[index]
    # To avoid a branch, a job's first operation reads its own record, and multiplies it by 0.
    before = placed[unsigned(index - 1 + operation.is_first)]
    ready: int = max(operation.release, (before.end + operation.wait) * (not operation.is_first))
    if operation.wait < 0:
        ends_no_sooner = before.end - mode.ticks
        if mode.can_pause and mode.ticks > 0:
            ends_no_sooner = _nth_open_from(
                shop.calendars, mode.calendar, before.end - 1, 1 - mode.ticks
            )
        ready = max(ready, before.start, ends_no_sooner)
    if len(shop.links) > 0:
        for link in range(operation.links_from, operation.links_to):
            ready = max(ready, placed[shop.links[link]].end)
    return ready


@inlined
def latest_end(shop: ShopArrays, placed: Records, index: int, mode: Record) -> int:
    """Return how late an operation may end, by its deadline and the successors as placed."""
    operation = shop.operations[index]
    following = unsigned(index + 1 - operation.is_last)
    after, wait = placed[following], shop.operations[following].wait * (not operation.is_last)
    end_by: int = min(shop.horizon, mode.latest_end, after.start - wait + NEVER * operation.is_last)
    if len(shop.links) > 0 and operation.is_last:
        job = shop.jobs[operation.job]
        for link in range(job.links_from, job.links_to):
            end_by = min(end_by, placed[shop.links[link]].start)
    if wait < 0:
        starts_no_later = finish(shop.calendars, mode, after.start + 1, mode.ticks) - 1
        end_by = min(end_by, after.end, starts_no_later)
    return end_by


@inlined
def first_operation_start(shop: ShopArrays, operation: Record, mode: Record, start: int) -> int:
    """Return ``first_start`` for an operation. Work under way may be paused at tick 0."""
    if mode.can_pause and start == 0 and operation.fixed_start == 0:
        return 0
    return first_start(shop.calendars, mode, start, mode.ticks)


@inlined
def family_before(operation: Record, machine_family: int) -> int:
    """Return the family from which an operation is set up: its own, if it needs no setup."""
    needs_none = (machine_family == NONE) | (operation.fixed_start == 0)
    return unsigned(operation.family if needs_none else machine_family)


@inlined
def earliest_setup_end(calendars: Records, mode: Record, free: int, ticks: int) -> int:
    """Return the earliest end of a setup of ``ticks``, on a machine that is free from ``free``."""
    if mode.calendar == ALWAYS_OPEN or ticks == 0:
        return free + ticks
    return finish(calendars, mode, first_start(calendars, mode, free, ticks), ticks)


@inlined
def latest_setup_start(calendars: Records, mode: Record, start: int, ticks: int) -> int:
    """Return the latest tick at which a setup of ``ticks`` can begin and still end by ``start``."""
    if mode.calendar == ALWAYS_OPEN or ticks == 0:
        return start - ticks
    return last_start(calendars, mode, start, ticks)


@helper
def first_staffed(calendars: Records, free_members: FreeMembers, mode: Record, start: int) -> int:
    """Return the first start from ``start`` on with a crew member free in every working tick.

    The calendar must allow ``start`` itself.
    """
    free, calendar = free_members[mode.crew], calendars[mode.calendar]
    tick, end = start, finish(calendars, mode, start, mode.ticks)
    while tick < min(end, len(free)):
        if free[tick] > 0 or calendar[tick].ahead < 0:
            tick += 1
            continue
        while tick < len(free) and free[tick] <= 0:
            tick += 1
        tick = start = first_start(calendars, mode, tick, mode.ticks)
        end = finish(calendars, mode, start, mode.ticks)
    return start


@helper
def last_staffed(calendars: Records, free_members: FreeMembers, mode: Record, start: int) -> int:
    """Return the last start up to ``start`` with a crew member free in every working tick.

    The calendar must allow ``start`` itself. The result is below 0 if there is no such start.
    """
    free, calendar = free_members[mode.crew], calendars[mode.calendar]
    tick = finish(calendars, mode, start, mode.ticks) - 1
    while tick >= start >= 0:
        if free[tick] <= 0 < calendar[tick].ahead:
            start = last_start(calendars, mode, tick, mode.ticks)
            tick = finish(calendars, mode, start, mode.ticks)
        tick -= 1
    return start


@helper
def book_crew(
    calendars: Records, free_members: FreeMembers, mode: Record, start: int, members: int
) -> None:
    """Book ``members`` of the mode's crew for its working ticks. A negative number frees them."""
    free, calendar = free_members[mode.crew], calendars[mode.calendar]
    for tick in range(start, min(finish(calendars, mode, start, mode.ticks), len(free))):
        if calendar[tick].ahead > 0:
            free[tick] -= members
