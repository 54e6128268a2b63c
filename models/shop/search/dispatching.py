"""Dispatching rules, which build the first schedules of a search one operation at a time.

Times are in ticks. A *mode* is one way to run an operation, on one machine.
"""

import math

import numpy as np

from ...arrays import Floats, Ints
from ..arrays import Records, ShopArrays
from ..builder import (
    BuilderState,
    Schedule,
    begin_pass,
    earliest_start,
    new_builder_state,
    new_schedule,
    place,
)
from ..jit import inlined, kernel
from ..problem import NEVER, NONE
from ..schedule import by_start
from ..timing import book_crew, earliest_setup_end, family_before, finish, first_staffed
from .random_state import log_uniform


def priorities(shop: ShopArrays) -> list[Floats]:
    """Return for each rule a value by operation. The lowest goes first."""
    operations, jobs = shop.operations, shop.jobs[shop.operations["job"]]
    done = np.cumsum(operations["least_ticks"])
    remaining = done[jobs["last"]] - done + operations["least_ticks"]
    total, weight, due = remaining[jobs["first"]], np.maximum(jobs["weight"], 1e-12), jobs["due"]
    return [
        total / weight,  # weighted shortest job
        -1.0 * remaining,  # most work remaining
        np.minimum(due, shop.horizon) - remaining * (due > 0),  # least slack
        np.maximum(np.minimum(due, shop.horizon), total) / weight,  # weighted modified due time
        remaining / weight,  # weighted least work remaining
        operations["family"].astype(float),  # family by family
    ]


def latest_starts(shop: ShopArrays) -> Floats:
    """Return roughly by when each operation must start for a deadline or a fixed start after it.

    It is infinite where none follows. Calendars and other jobs are left aside.
    """
    operations, latest = shop.operations, np.full(len(shop.operations), math.inf)
    deadline = shop.jobs["deadline"]
    if (deadline == NEVER).all() and (operations["fixed_start"] == NONE).all():
        return latest
    for number in np.argsort(-shop.jobs["depth"], kind="stable"):
        job = shop.jobs[number]
        end_by = latest[shop.links[job["links_from"] : job["links_to"]]].min(initial=math.inf)
        end_by = end_by if deadline[number] == NEVER else min(end_by, deadline[number])
        for index in range(job["last"], job["first"] - 1, -1):
            operation = operations[index]
            is_free = operation["fixed_start"] == NONE
            latest[index] = (
                end_by - operation["least_ticks"] if is_free else operation["fixed_start"]
            )
            end_by = latest[index] - operation["wait"]
    return latest


def dispatch(
    shop: ShopArrays, priority: Floats, latest: Floats, fixed_mode: Ints, rng: np.random.Generator
) -> Schedule:
    """Build a schedule by a dispatching rule, with some noise.

    ``priority`` is one of ``priorities``, ``latest`` comes from ``latest_starts``, and
    ``fixed_mode`` has the mode of each operation with a fixed start and ``NONE`` for the others.

    An operation's rank by priority becomes a *handicap*, some ticks that are added to its earliest
    start when candidates are compared. So a machine may wait a little for an operation of higher
    priority; ``patience`` scales how long. Operations with a ``latest`` start within the horizon
    are favoured instead by how early that is.
    """
    operations = shop.operations
    rank = np.unique(priority, return_inverse=True)[1]
    noise = log_uniform(rng, 0.01, 0.3) * rng.random(len(shop.jobs))[operations["job"]]
    patience = max(operations["least_ticks"].mean(), 1.0) * log_uniform(rng, 0.2, 5.0)
    urgency = np.maximum(1 - latest / shop.horizon, 0.0) * np.isfinite(latest)
    handicap = patience * (rank / max(rank.max(), 1) * (urgency == 0) + noise - urgency)
    fixed = np.flatnonzero(fixed_mode != NONE)
    fixed = fixed[np.lexsort((operations["least_ticks"][fixed], operations["fixed_start"][fixed]))]
    schedule, reserved = new_schedule(shop), np.full(len(shop.machines), NONE)
    schedule.placed["mode"][fixed] = fixed_mode[fixed]
    _dispatch(shop, handicap, fixed, reserved, schedule, new_builder_state(shop))
    return by_start(schedule)


@kernel
def _dispatch(
    shop: ShopArrays,
    handicap: Floats,
    fixed: Ints,
    reserved: Ints,
    schedule: Schedule,
    state: BuilderState,
) -> None:
    """Fill ``schedule`` by placing, again and again, the operation that ``_choose`` returns.

    The operations with a fixed start are ``fixed``, in order of time. Their crews are booked in
    advance, and ``reserved`` has by machine the next of them, or ``NONE``. ``next_step`` has by job
    its first operation that is not yet placed.
    """
    placed, next_step, next_fixed = schedule.placed, state.scratch[0], state.scratch[1]
    begin_pass(shop, state)
    for index in fixed[::-1]:
        mode = shop.modes[placed[index].mode]
        next_fixed[index], reserved[mode.machine] = reserved[mode.machine], index
        if mode.crew != NONE:
            book_crew(
                shop.calendars, state.free_members, mode, shop.operations[index].fixed_start, 1
            )
    for job in range(len(shop.jobs)):
        next_step[job] = shop.jobs[job].first
    for position in range(len(placed)):
        index, number, start = _choose(shop, handicap, reserved, placed, state)
        operation, mode = shop.operations[index], shop.modes[number]
        if operation.fixed_start != NONE and mode.crew != NONE:
            book_crew(shop.calendars, state.free_members, mode, operation.fixed_start, -1)
        placed[index].mode, schedule.order[position] = number, index
        place(shop, placed, state, index, start)
        next_step[operation.job] += 1
        kept = reserved[mode.machine]
        while kept != NONE and next_step[shop.operations[kept].job] > kept:
            kept = reserved[mode.machine] = next_fixed[kept]


@inlined
def _choose(
    shop: ShopArrays, handicap: Floats, reserved: Ints, placed: Records, state: BuilderState
) -> tuple[int, int, int]:
    """Return the operation to place next, with its mode and start.

    Among the operations whose predecessors are placed, it takes the mode with the least earliest
    start + handicap + ticks beyond the operation's shortest mode.
    """
    next_step, least, chosen = state.scratch[0], math.inf, (0, 0, 0)
    for job in range(len(shop.jobs)):
        index = next_step[job]
        if index > shop.jobs[job].last:
            continue
        operation, is_ready = shop.operations[index], True
        for awaited in shop.links[operation.links_from : operation.links_to]:
            is_ready &= next_step[shop.operations[awaited].job] > awaited
        is_fixed = operation.fixed_start != NONE
        for number in range(operation.modes_from, operation.modes_to if is_ready else 0):
            mode = shop.modes[number]
            value = handicap[index] - operation.least_ticks
            if is_fixed and number != placed[index].mode:
                continue
            if not is_fixed and state.machines[mode.machine].free + mode.ticks + value >= least:
                continue
            start = earliest_start(shop, placed, state, index, mode)
            if mode.crew != NONE and not is_fixed and start + mode.ticks + value < least:
                start = first_staffed(shop.calendars, state.free_members, mode, start)
            end = finish(shop.calendars, mode, start, mode.ticks)
            value += start + mode.ticks
            kept = reserved[mode.machine]
            if kept != NONE and kept != index:
                other = shop.operations[kept]
                old = family_before(other, operation.family)
                ticks = shop.setups[mode.machine, old, other.family].ticks
                set_up = earliest_setup_end(
                    shop.calendars, shop.modes[placed[kept].mode], end, ticks
                )
                # Choose last a mode that would delay the machine's next fixed start, or that takes
                # a later fixed operation out of turn.
                value += 4 * NEVER * (set_up > other.fixed_start or is_fixed)
            if value < least:
                least, chosen = value, (index, number, start)
    return chosen
