"""NSGA-II on random keys with five start-time methods, as in Wang (2020), section 4.4.

A chromosome has a random key for each operation, and decodes to an order of the operations. A
start-time method then starts each one within its slack: earliest, latest, at the lowest price, at
the most renewable output, or at random. ``nsga2-5`` ranks all five schedules of a chromosome as
individuals; ``nsga2-1`` draws one method. These take only shops in which a tick is a whole slot.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...executor import Executor
from ...seeds import stream
from ..arrays import Records, ShopArrays, arrays_of
from ..builder import (
    BuilderState,
    Schedule,
    begin_pass,
    earliest_start,
    new_builder_state,
    new_schedule,
    place,
    pull_back,
    push_forward,
    time_objective,
)
from ..energy.recourse import EnergyRecourse, LoadCut
from ..jit import inlined, kernel
from ..load import fill_load, new_steps
from ..problem import Energy
from ..timing import family_before, first_start
from .crossover import orders_of
from .population import Candidate, archive_of, best_first
from .random_state import RandomState, below, new_random_state, uniform
from .settings import SearchTask
from .work import recourse_work

RUNS, POPULATION, GENERATIONS = 4, 50, 50
CROSSOVER, MUTATION = 0.8, 0.2  # the chances that a pair is crossed, and that a child mutates
WORK_BETWEEN_CLOCKS = 1e8  # about 0.1 s of evaluations between two checks of the deadline
START_METHODS = EARLIEST, LATEST, LOWEST_PRICE, MOST_RENEWABLE, RANDOM = range(5)


class Individuals(NamedTuple):
    """Evaluated individuals, one a row: each chromosome with its schedule and its values."""

    keys: Floats
    order: Ints
    placed: Records
    # (individual, 4): time objective, expected cost (infinite if infeasible), ticks beyond the
    # horizon, and expected kWh above the import limit
    values: Floats


def textbook_search(
    task: SearchTask, executor: Executor, name: str
) -> tuple[list[Candidate], bool]:
    """Return the merged last fronts of several seeded runs, and whether the time ran out."""
    fronts = executor.jobs(f"{name} run", _run, task, range(RUNS))
    return archive_of(each for front in fronts for each in front), task.deadline.passed


def _run(task: SearchTask, run: int) -> list[Candidate]:
    if run and task.deadline.passed:
        return []
    return evolve(task, run, EnergyRecourse(task.problem.energy).cuts)


def evolve(
    task: SearchTask, run: int, evaluate_loads: Callable[[Floats], list[LoadCut]]
) -> list[Candidate]:
    """Carry out one run, as in Figure 4.1 of Wang (2020), and return its last front."""
    rng = stream(task.settings.seed, task.settings.method, run)
    evaluate = Evaluator(task, evaluate_loads, rng)
    population = _select(evaluate(rng.random((POPULATION, len(task.problem.operations)))))
    for _ in range(round(GENERATIONS * task.settings.effort)):
        if task.deadline.passed:
            break
        offspring = evaluate(mutate(cross(population.keys, rng), rng))
        population = _select(population, offspring)
    return archive_of(
        Candidate(time_h, cost, Schedule(order, placed), None, int(violation), excess_kwh)
        for order, placed, (time_h, cost, violation, excess_kwh) in zip(
            population.order, population.placed, population.values.tolist(), strict=True
        )
    )


def cross(keys: Floats, rng: np.random.Generator) -> Floats:
    """Return the children of random pairs. Most pairs swap the genes between two random points."""
    pairs, genes = POPULATION // 2, keys.shape[1]
    mothers, fathers = keys[rng.integers(len(keys), size=(2, pairs))]
    left, right = np.sort(rng.integers(genes + 1, size=(2, pairs, 1)), axis=0)
    gene = np.arange(genes)
    swapped = (left <= gene) & (gene < right) & (rng.random((pairs, 1)) < CROSSOVER)
    return np.vstack([np.where(swapped, fathers, mothers), np.where(swapped, mothers, fathers)])


def mutate(keys: Floats, rng: np.random.Generator) -> Floats:
    """Return the chromosomes, some of them with two genes drawn afresh."""
    chosen = rng.random(keys.shape).argsort(axis=1) < 2
    mutants = rng.random((len(keys), 1)) < MUTATION
    return np.where(chosen & mutants, rng.random(keys.shape), keys)


class Evaluator:
    """Decodes and evaluates chromosomes. Past the deadline it drops those not yet evaluated."""

    def __init__(
        self,
        task: SearchTask,
        evaluate_loads: Callable[[Floats], list[LoadCut]],
        rng: np.random.Generator,
    ) -> None:
        self._task, self._evaluate_loads, self._rng = task, evaluate_loads, rng
        self._shop, self._appeal = arrays_of(task.problem), slot_appeal(task.problem.energy)
        self._state, self._steps = new_builder_state(self._shop), new_steps(self._shop)
        self._random = new_random_state(rng)
        self._batch = math.ceil(WORK_BETWEEN_CLOCKS / recourse_work(task.problem.energy))

    def __call__(self, keys: Floats) -> Individuals:
        if self._task.settings.method == "nsga2-5":
            methods = np.tile(START_METHODS, len(keys))
            return self.timed_by(np.repeat(keys, len(START_METHODS), axis=0), methods)
        return self.timed_by(keys, self._rng.integers(len(START_METHODS), size=len(keys)))

    def timed_by(self, keys: Floats, methods: Ints) -> Individuals:
        """Decode each chromosome by its start method, and cost those that fit the horizon."""
        out = new_decoded(self._shop, orders_of(self._shop, keys))
        decode(self._shop, methods, self._appeal, self._state, self._steps, self._random, out)
        values = np.zeros((len(keys), 4))
        values[:, 0], values[:, 1] = out.time_h, math.inf
        values[:, 2] = out.violation
        fitting, kept = np.flatnonzero(values[:, 2] == 0), values[:, 2] > 0
        for first in range(0, len(fitting), self._batch):
            if first and self._task.deadline.passed:
                break
            rows = fitting[first : first + self._batch]
            cuts = self._evaluate_loads(out.load_kw[rows])
            values[rows, 1] = [cut.value if cut.feasible else math.inf for cut in cuts]
            values[rows, 3] = [0.0 if cut.feasible else cut.value for cut in cuts]
            kept[rows] = True
        return Individuals(keys[kept], out.order[kept], out.placed[kept], values[kept])


def _select(*groups: Individuals) -> Individuals:
    """Return the best ``POPULATION`` individuals of these groups, by NSGA-II's ranking."""
    pool = Individuals._make(np.vstack(rows) for rows in zip(*groups, strict=True))
    best = best_first(pool.values)[:POPULATION]
    return Individuals._make(rows[best] for rows in pool)


class Decoded(NamedTuple):
    """Decoded schedules, one a row. The load of one that overruns the horizon is left at 0."""

    order: Ints
    placed: Records
    violation: Ints
    time_h: Floats
    load_kw: Floats


def new_decoded(shop: ShopArrays, orders: Ints) -> Decoded:
    """Allocate a row for each order."""
    count = len(orders)
    placed = np.tile(new_schedule(shop).placed, (count, 1))
    load_kw = np.zeros((count, len(shop.resting_kw)))
    return Decoded(orders, placed, np.zeros(count, dtype=np.int64), np.zeros(count), load_kw)


def slot_appeal(energy: Energy) -> Floats:
    """Return by (method, slot) the score that a start method maximises.

    It is minus the mean price for ``LOWEST_PRICE``, the mean renewable output for
    ``MOST_RENEWABLE``, and 0 for the others.
    """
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
    """Fill each row of ``out`` by timing its order with its start method.

    Each setup starts at once or, half of the time, at random: section 4.4.3 of Wang (2020).
    """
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
    """Start each operation between its earliest and latest start: Algorithm 2 of Wang (2020).

    A backward pass from the horizon's end gives the latest starts. The earliest start of each
    operation follows from those already placed.
    """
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
                # Reservoir sampling makes each possible start equally likely.
                drawn = method == RANDOM and below(random, openings) == 0
                start = slot if drawn or appeal[slot] > appeal[start] else start
        status = state.machines[mode.machine]
        setup = shop.setups[mode.machine, family_before(operation, status.family), operation.family]
        delay = below(random, start - setup.ticks - status.free + 1) if uniform(random) < 0.5 else 0
        own.setup_start = status.free + delay
        place(shop, placed, state, index, start)
