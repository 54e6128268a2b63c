"""From a chromosome of random keys to a schedule and its load, as in Wang (2020), section 4.4."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..arrays import Records, ShopArrays
from ..builder import (
    BuilderState,
    Schedule,
    begin_pass,
    earliest_start,
    new_schedule,
    place,
    pull_back,
    push_forward,
    time_objective,
)
from ..jit import inlined, kernel
from ..load import fill_load
from ..problem import Energy
from ..timing import family_before, first_start
from .random_state import RandomState, below, uniform

START_METHODS = EARLIEST, LATEST, LOWEST_PRICE, MOST_RENEWABLE, RANDOM = range(5)


class Decoded(NamedTuple):
    """Schedules, one a row. The load of one that overruns the horizon is left at 0."""

    order: Ints
    placed: Records
    violation: Ints
    time_h: Floats
    load_kw: Floats


def new_decoded(shop: ShopArrays, orders: Ints) -> Decoded:
    count = len(orders)
    placed = np.tile(new_schedule(shop).placed, (count, 1))
    load_kw = np.zeros((count, len(shop.resting_kw)))
    return Decoded(orders, placed, np.zeros(count, dtype=np.int64), np.zeros(count), load_kw)


def orders_of(shop: ShopArrays, keys: Floats) -> Ints:
    """Section 4.4.1: sorted keys name jobs, and a job's k-th naming is its k-th operation."""
    jobs = shop.operations["job"][np.argsort(keys, axis=-1)]
    return np.argsort(np.argsort(jobs, axis=-1, kind="stable"), axis=-1)


def slot_appeal(energy: Energy) -> Floats:
    """Return what the lowest-price and the most-renewable methods seek, by (method, slot)."""
    appeal = np.zeros((len(START_METHODS), energy.slots))
    appeal[LOWEST_PRICE] = -energy.probability @ energy.import_per_kwh
    appeal[MOST_RENEWABLE] = energy.probability @ energy.renewable_kw
    return appeal


@kernel
def decode(
    shop: ShopArrays,
    methods: Ints,
    appeal: Floats,
    state: BuilderState,
    steps: Floats,
    random: RandomState,
    out: Decoded,
) -> None:
    """Section 4.4.3: time each order by its start method, and half of its setups at random."""
    for row in range(len(methods)):
        schedule = Schedule(out.order[row], out.placed[row])
        out.violation[row] = push_forward(shop, schedule, state)
        if out.violation[row] == 0:
            _choose_starts(shop, schedule, state, methods[row], appeal[methods[row]], random)
            fill_load(shop, schedule.placed, state, steps, out.load_kw[row])
        out.time_h[row] = time_objective(shop, schedule.placed)


@inlined
def _choose_starts(
    shop: ShopArrays,
    schedule: Schedule,
    state: BuilderState,
    method: int,
    appeal: Floats,
    random: RandomState,
) -> None:
    """Start each operation between its earliest start now and its latest start (Algorithm 2)."""
    placed = schedule.placed
    for own in placed:
        own.start = shop.horizon
    pull_back(shop, schedule, state)
    begin_pass(shop, state)
    for index in schedule.order:
        own, operation = placed[index], shop.operations[index]
        mode, latest = shop.modes[own.mode], own.start
        start = latest if method == LATEST else earliest_start(shop, placed, state, index, mode)
        openings = 1
        for slot in range(start + 1, start if method == EARLIEST else latest + 1):
            if first_start(shop.calendars, mode, slot, mode.ticks) == slot:
                openings += 1
                drawn = method == RANDOM and below(random, openings) == 0
                start = slot if drawn or appeal[slot] > appeal[start] else start
        status = state.machines[mode.machine]
        setup = shop.setups[mode.machine, family_before(operation, status.family), operation.family]
        delay = below(random, start - setup.ticks - status.free + 1) if uniform(random) < 0.5 else 0
        own.setup_start = status.free + delay
        place(shop, placed, state, index, start)
