"""``nsga2``, a memetic algorithm: NSGA-II whose mutation is a local search. ``tabu`` shares it.

Several seeded runs work from one population. After each round their archives and populations are
merged, and the next round's runs start from that.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...executor import Executor
from ...seeds import stream
from ..arrays import ShopArrays
from ..builder import Schedule, new_schedule
from ..problem import TimeObjective
from ..schedule import by_start
from .decoding import orders_of
from .dispatching import priorities
from .goals import CHEAPEST, FASTEST, Goal
from .improver import Improver
from .population import Candidate, archive_of, survivors
from .random_state import log_uniform
from .settings import SearchTask
from .work import default_work


@dataclass(frozen=True, eq=False)
class Generation:
    """What a run inherits and hands on."""

    archive: list[Candidate]
    population: list[Candidate]  # the best first


def memetic_search(task: SearchTask, executor: Executor, name: str) -> list[Candidate]:
    """Return the archive, which holds the schedule nearest to feasible if none is."""
    parameters, merged = task.settings.parameters, Generation([], [])
    for number in range(parameters.rounds):
        items = [(number, run, merged) for run in range(parameters.runs)]
        results = executor.jobs(f"{name} round {number + 1}", _run, task, items)
        archive = archive_of(each for result in results for each in result.archive)
        met = [each for result in results for each in result.population]
        merged = Generation(archive, survivors(met + archive, parameters.population))
        executor.progress(name, number + 1, parameters.rounds)
        if task.deadline.passed:
            break
    return merged.archive


def _run(task: SearchTask, item: tuple[int, int, Generation]) -> Generation:
    number, run, inherited = item
    if task.deadline.passed and (number or run):
        return inherited
    return Run(task, number, run, inherited).evolve()


class Run:
    """One seeded run of one round. It breeds one child at a time until its work is spent."""

    def __init__(self, task: SearchTask, number: int, run: int, inherited: Generation) -> None:
        settings = task.settings
        self._task, self._number, self._run, self._inherited = task, number, run, inherited
        self._parameters = parameters = settings.parameters
        self._rng = stream(settings.seed, settings.method, number, run)
        self._improver = Improver(task.problem, inherited.archive, parameters, self._rng)
        whole = settings.effort * default_work(task.problem)
        self._budget = whole / (parameters.rounds * parameters.runs)

    def evolve(self) -> Generation:
        improver, parameters, rng = self._improver, self._parameters, self._rng
        is_tabu = self._task.settings.method == "tabu"
        population = self._inherited.population or self._seeds()
        if self._number >= parameters.rounds // 2 and not is_tabu:
            self._polish(self._inherited.archive[self._run :: parameters.runs])
        # More work makes both more and longer children.
        each_child = min(700 * math.sqrt(self._budget), parameters.longest_child)
        while improver.spent < self._budget and not self._task.deadline.passed:
            budget = each_child * log_uniform(rng, 0.4, 1.6)
            parent, goal = self._parent_and_goal(population)
            if is_tabu:
                child = improver.anneal(parent, improver.sampler.tabu(parent, goal), budget)
            else:
                child = self._breed(parent, self._tournament(population), goal, budget)
            child = self._switch_off(child, goal)
            population = survivors([*population, child, *improver.archive], parameters.population)
        return Generation(improver.archive, population)

    def _seeds(self) -> list[Candidate]:
        """Return each rule's dispatch, and its jobs inserted at some trade-off of time and cost."""
        improver, rng, seeds = self._improver, self._rng, []
        jobs, rules = improver.shop.jobs, priorities(improver.shop)
        for priority in rules[self._run :] + rules[: self._run]:
            seeds.append(improver.dispatch(priority))
            if self._task.deadline.passed:
                break
            order = np.lexsort((rng.random(len(jobs)), priority[jobs["first"]]))
            cost_per_h = improver.sampler.cost_per_h * log_uniform(rng, 1e-3, 1.0)
            goal = Goal(seeds[0].time_h * rng.uniform(1, 2), cost_per_h) if cost_per_h else FASTEST
            if constructed := improver.construct(order, seeds[0], goal):
                seeds.append(constructed)
            if improver.spent > self._budget:
                break
        return survivors(seeds, self._parameters.population)

    def _polish(self, points: list[Candidate]) -> None:
        """Anneal each point gently. Most were met in passing, on the way to other goals."""
        improver, budget = self._improver, self._parameters.polishing_share * self._budget
        for point in points:
            if self._task.deadline.passed or improver.spent > 2 * budget:
                return
            if point.feasible and improver.sampler.cost_step:
                is_cheapest = point.time_h >= improver.archive[-1].time_h
                polishing = improver.sampler.polishing(math.inf if is_cheapest else point.time_h)
                each = min(budget / len(points), self._parameters.longest_child)
                improver.anneal(point, polishing, each)

    def _parent_and_goal(self, population: list[Candidate]) -> tuple[Candidate, Goal]:
        """Choose where to improve. The two ends of the front get more than their share."""
        front, sampler, rng = self._improver.archive, self._improver.sampler, self._rng
        parameters, draw, parent = self._parameters, rng.random(), self._tournament(population)
        if not front[0].feasible:
            return parent, CHEAPEST if parent.excess_kwh and sampler.cost_step else FASTEST
        if draw < parameters.fastest_share or not sampler.cost_step:
            return front[0] if rng.random() < 2 / 3 else parent, self._fastest_goal()
        if draw > 1 - parameters.cheapest_share:
            return front[-1] if rng.random() < 2 / 3 else parent, CHEAPEST
        is_punctual = self._task.problem.objective == TimeObjective.TARDINESS
        if is_punctual and draw < parameters.fastest_share + parameters.punctual_share:
            return front[0], Goal(front[0].time_h, sampler.cost_per_h * log_uniform(rng, 10, 1000))
        place = int(np.searchsorted([each.time_h for each in front], parent.time_h))
        reach = 1 + len(front) // 8
        left, right = front[max(place - reach, 0)], front[min(place + reach, len(front) - 1)]
        if left is right:
            return parent, Goal(left.time_h, sampler.cost_per_h)
        slope = (left.expected_cost - right.expected_cost) / (right.time_h - left.time_h)
        limit_h = max(rng.uniform(left.time_h - sampler.time_step, right.time_h), front[0].time_h)
        return parent, Goal(limit_h, slope * log_uniform(rng, 0.5, 2.0))

    def _fastest_goal(self) -> Goal:
        """Under an import limit, mostly just make time dear: ``FASTEST`` is blind to energy."""
        improver, rng = self._improver, self._rng
        limit_h = rng.uniform(0.8, 1) * improver.archive[0].time_h
        cost_per_h = improver.sampler.cost_per_h * log_uniform(rng, 1, 30)
        is_limited = self._task.problem.energy.import_limit_kw < math.inf and cost_per_h > 0
        return Goal(limit_h, cost_per_h) if is_limited and rng.random() < 0.75 else FASTEST

    def _tournament(self, population: list[Candidate]) -> Candidate:
        return population[int(self._rng.integers(len(population), size=2).min())]

    def _breed(self, parent: Candidate, mate: Candidate, goal: Goal, budget: float) -> Candidate:
        """Cross, repair and improve. The larger the shop, the more often it ruins and recreates."""
        improver, parameters, rng = self._improver, self._parameters, self._rng
        shop, sampler = improver.shop, improver.sampler
        largeness = 1 / (1 + (parameters.large_shop / len(shop.operations)) ** 2)
        child, draw = parent, rng.random() / (1 - largeness)
        if draw < parameters.crossover_share:
            child = improver.evaluate(_crossed(shop, parent.schedule, mate.schedule, rng))
        elif draw < parameters.crossover_share + parameters.newcomer_share:
            child = improver.evaluate(_newcomer(shop, rng))
        if child.violation:
            child = improver.anneal(child, sampler.annealing(child, FASTEST), budget / 4)
        recreating = min(0.05 + largeness, 0.5 if goal == FASTEST or child.violation else 0.9)
        if rng.random() < recreating:
            return improver.ruin_and_recreate(child, goal, budget)
        return improver.anneal(child, sampler.annealing(child, goal), budget)

    def _switch_off(self, child: Candidate, goal: Goal) -> Candidate:
        """Retime a child whose machines can be switched off, if that gains."""
        improver = self._improver
        if not (improver.shop.has_switching and child.feasible and improver.sampler.cost_step):
            return child
        if goal == FASTEST:
            goal = Goal(child.time_h, 1e3 * improver.sampler.cost_per_h)
        retimed = improver.retime(child, goal)
        return retimed if retimed.expected_cost < child.expected_cost else child


def _newcomer(shop: ShopArrays, rng: np.random.Generator) -> Schedule:
    """Draw an order and modes. A front's schedules grow alike, and setups keep them so."""
    operations = shop.operations
    schedule = new_schedule(shop)._replace(order=orders_of(shop, rng.random(len(operations))))
    schedule.placed["mode"] = rng.integers(operations["modes_from"], operations["modes_to"])
    return schedule


def _crossed(
    shop: ShopArrays, mother: Schedule, father: Schedule, rng: np.random.Generator
) -> Schedule:
    """Give each job the modes and target times that it has in one parent or the other."""
    inherits = (rng.random(len(shop.jobs)) < 0.5)[shop.operations["job"]]
    placed = np.where(inherits, father.placed, mother.placed)
    return by_start(Schedule(mother.order, placed))
