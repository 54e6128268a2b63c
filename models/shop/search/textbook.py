"""NSGA-II on random keys with five start-time methods, as in Wang (2020), section 4.4.

``nsga2-5`` ranks all five schedules of a chromosome as individuals; ``nsga2-1`` draws one method.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...executor import Executor
from ...seeds import stream
from ..arrays import Records, arrays_of
from ..builder import Schedule, new_builder_state
from ..energy.pricing import Cut, Pricer
from ..load import new_steps
from .decoding import START_METHODS, decode, new_decoded, orders_of, slot_appeal
from .population import Candidate, archive_of, best_first
from .random_state import new_random_state
from .settings import SearchTask
from .work import pricing_work

RUNS, POPULATION, GENERATIONS = 4, 50, 50
CROSSOVER, MUTATION = 0.8, 0.2
WORK_BETWEEN_CLOCKS = 1e8


class Individuals(NamedTuple):
    """One row each."""

    keys: Floats
    order: Ints
    placed: Records
    values: Floats  # time, cost, violation, excess


def textbook_search(
    task: SearchTask, executor: Executor, name: str
) -> tuple[list[Candidate], bool]:
    """Return the merged last fronts of several seeded runs, and whether the time ran out."""
    fronts = executor.jobs(f"{name} run", _run, task, range(RUNS))
    return archive_of(each for front in fronts for each in front), task.deadline.passed


def _run(task: SearchTask, run: int) -> list[Candidate]:
    if run and task.deadline.passed:
        return []
    return evolve(task, run, Pricer(task.problem.energy).cuts)


def evolve(task: SearchTask, run: int, price: Callable[[Floats], list[Cut]]) -> list[Candidate]:
    """One run: Figure 4.1."""
    rng = stream(task.settings.seed, task.settings.method, run)
    evaluate = Evaluator(task, price, rng)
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
    """Random pairs of parents, most of which swap the genes between two random points."""
    pairs, genes = POPULATION // 2, keys.shape[1]
    mothers, fathers = keys[rng.integers(len(keys), size=(2, pairs))]
    left, right = np.sort(rng.integers(genes + 1, size=(2, pairs, 1)), axis=0)
    gene = np.arange(genes)
    swapped = (left <= gene) & (gene < right) & (rng.random((pairs, 1)) < CROSSOVER)
    return np.vstack([np.where(swapped, fathers, mothers), np.where(swapped, mothers, fathers)])


def mutate(keys: Floats, rng: np.random.Generator) -> Floats:
    """Some of the chromosomes have two genes drawn afresh."""
    chosen = rng.random(keys.shape).argsort(axis=1) < 2
    mutants = rng.random((len(keys), 1)) < MUTATION
    return np.where(chosen & mutants, rng.random(keys.shape), keys)


class Evaluator:
    """Decodes and prices chromosomes. Past the deadline it leaves out what it has not priced."""

    def __init__(
        self, task: SearchTask, price: Callable[[Floats], list[Cut]], rng: np.random.Generator
    ) -> None:
        self._task, self._price, self._rng = task, price, rng
        self._shop, self._appeal = arrays_of(task.problem), slot_appeal(task.problem.energy)
        self._state, self._steps = new_builder_state(self._shop), new_steps(self._shop)
        self._random = new_random_state(rng)
        self._batch = math.ceil(WORK_BETWEEN_CLOCKS / pricing_work(task.problem.energy))

    def __call__(self, keys: Floats) -> Individuals:
        if self._task.settings.method == "nsga2-5":
            methods = np.tile(START_METHODS, len(keys))
            return self.timed_by(np.repeat(keys, len(START_METHODS), axis=0), methods)
        return self.timed_by(keys, self._rng.integers(len(START_METHODS), size=len(keys)))

    def timed_by(self, keys: Floats, methods: Ints) -> Individuals:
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
            cuts = self._price(out.load_kw[rows])
            values[rows, 1] = [cut.value if cut.feasible else math.inf for cut in cuts]
            values[rows, 3] = [0.0 if cut.feasible else cut.value for cut in cuts]
            kept[rows] = True
        return Individuals(keys[kept], out.order[kept], out.placed[kept], values[kept])


def _select(*groups: Individuals) -> Individuals:
    pool = Individuals._make(np.vstack(rows) for rows in zip(*groups, strict=True))
    best = best_first(pool.values)[:POPULATION]
    return Individuals._make(rows[best] for rows in pool)
