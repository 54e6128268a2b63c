"""The methods ``nsga2`` and ``tabu``: a memetic algorithm, NSGA-II with local search as mutation.

It seeks the Pareto front of a time objective and the expected energy cost. The *fast end* of that
front is its point of least time. ``tabu`` has the same search for the fast end. On the rest of the
front it improves each parent by tabu search, without crossover, continuation or polishing.

Several seeded runs work from one population. After each round their archives and populations are
merged, and the next round's runs start from that. In a large shop the runs divide the work: the
first ones take the fast end, and each of the others a stretch of the front. Budgets are in the
units of ``work``.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...deadline import Deadline
from ...executor import Executor
from ...seeds import stream
from ..problem import TimeObjective
from .continuation import Continuation
from .crossover import job_crossover, random_schedule
from .dispatching import priorities
from .fast_end import Elite, FastEnd, best_elites
from .goals import CHEAPEST, FASTEST, Goal
from .improver import Improver
from .population import Candidate, archive_of, survivors, thinned
from .random_state import log_uniform
from .settings import SearchTask
from .work import default_work, within


@dataclass(frozen=True, eq=False)
class SearchState:
    """The archive and the populations, which a run inherits and hands on."""

    archive: list[Candidate]  # the non-dominated schedules, the fastest first
    population: list[Candidate]  # the best first
    elites: list[Elite]  # the separate population of the search for the fast end, the best first
    is_cut_short: bool = False


@dataclass(frozen=True, eq=False)
class RunInput:
    """What one run of one round is given. ``number`` is the round and ``run`` the run, from 0."""

    number: int
    run: int
    limit_s: float = field(compare=False)  # from the search's start: the end of its share of time
    inherited: SearchState


def memetic_search(task: SearchTask, executor: Executor, name: str) -> tuple[list[Candidate], bool]:
    """Return the archive, and whether the time limit cut the search short.

    The archive holds the schedule nearest to feasible if none is.
    """
    parameters, merged = task.settings.parameters, SearchState([], [], [])
    runs, begun_s, limit_s = sum(_runs(task)), task.deadline.elapsed_s, task.deadline.remaining_s
    waves = math.ceil(runs / executor.workers)
    for number in range(parameters.rounds):
        # A wave is the runs that the workers take at once. The exponent below 1 gives early waves
        # more than their share of a time limit, since they also have to start up.
        wave = number * waves + np.arange(runs) // executor.workers + 1
        ends_s = begun_s + limit_s * (wave / (waves * parameters.rounds)) ** 0.7
        inputs = [RunInput(number, run, end_s, merged) for run, end_s in enumerate(ends_s.tolist())]
        results = executor.jobs(f"{name} round {number + 1}", _run, task, inputs)
        merged = _merged(task, results)
        executor.progress(name, number + 1, parameters.rounds)
        if task.deadline.passed:
            return merged.archive, True
    return merged.archive, merged.is_cut_short


def _runs(task: SearchTask) -> tuple[int, int]:
    """Return how many runs of a round are for the fast end, and how many for the rest.

    A small shop gets the numbers of total weighted completion time, whatever its objective.
    """
    parameters, problem = task.settings.parameters, task.problem
    is_small = len(problem.operations) < parameters.small_shop
    return parameters.runs[TimeObjective.TWCT if is_small else problem.objective]


def _merged(task: SearchTask, results: list[SearchState]) -> SearchState:
    """Merge the runs' archives, populations and elites, and cut each back to its size."""
    parameters = task.settings.parameters
    archive = archive_of(each for result in results for each in result.archive)
    archive = thinned(archive, parameters.most_points(len(task.problem.operations)))
    members = [each for result in results for each in result.population]
    return SearchState(
        archive,
        survivors(members + archive, parameters.population),
        best_elites((each for result in results for each in result.elites), parameters.elites),
        any(result.is_cut_short for result in results),
    )


def _run(task: SearchTask, given: RunInput) -> SearchState:
    """Carry out one run. Past the deadline only the very first does, so that there is a result."""
    if task.deadline.passed and (given.number or given.run):
        return given.inherited
    return SeededRun(task, given).evolve()


class SeededRun:
    """One seeded run of one round. It breeds one child at a time until its work is spent."""

    def __init__(self, task: SearchTask, given: RunInput) -> None:
        settings, operations = task.settings, len(task.problem.operations)
        self._task, self._given = task, given
        self._parameters = parameters = settings.parameters
        self._rng = stream(settings.seed, settings.method, given.number, given.run)
        self._improver = Improver(task.problem, given.inherited.archive, parameters, self._rng)
        # The default work is that of four runs in each round. Any further runs add to it.
        self._budget = settings.effort * default_work(task.problem) / (4 * parameters.rounds)
        self._deadline = Deadline(given.limit_s - task.deadline.elapsed_s)
        self._largeness = parameters.largeness(operations)
        self._is_tabu, self._is_cut_short = settings.method == "tabu", given.inherited.is_cut_short

    @cached_property
    def _fast_end(self) -> FastEnd:
        return FastEnd(self._improver, self._parameters, self._task.time_bound_h, self._rng)

    def evolve(self) -> SearchState:
        """Search the fast end, cover a stretch of the front, polish, and then breed children."""
        improver, parameters, rng, given = self._improver, self._parameters, self._rng, self._given
        population = given.inherited.population or self._seeds()
        elites = self._search_fast_end()
        self._cover_stretch()
        if given.number >= parameters.rounds // 2 and not self._is_tabu:
            self._polish(given.inherited.archive[given.run :: sum(_runs(self._task))])
        # By the square root, a larger budget gives both more children and more work for each.
        each_child = min(700 * math.sqrt(self._budget), parameters.longest_child)
        while improver.spent < self._budget and not self._deadline.passed:
            budget = each_child * log_uniform(rng, 0.4, 1.6)
            parent, goal = self._parent_and_goal(population)
            if self._is_tabu:
                child = improver.anneal(parent, improver.sampler.tabu(parent, goal), budget)
            else:
                child = self._breed(parent, self._tournament(population), goal, budget)
            child = self._switch_off(child, goal)
            population = survivors([*population, child, *improver.archive], parameters.population)
        is_cut_short = self._is_cut_short or self._deadline.passed
        return SearchState(improver.archive, population, elites, is_cut_short)

    def _seeds(self) -> list[Candidate]:
        """Return the first population, with up to three schedules for each dispatching rule.

        One is the rule's own schedule. If that misses a deadline, a fixed start or the horizon, but
        is the fastest so far, a repaired copy is added, since it may be the fastest by far. The
        last inserts the jobs in the rule's order, at a random trade-off of time and cost.
        """
        improver, rng, seeds = self._improver, self._rng, []
        jobs, rules = improver.shop.jobs, priorities(improver.shop)
        first = self._given.run % len(rules)
        for priority in rules[first:] + rules[:first]:
            seeds.append(seed := improver.dispatch(priority))
            if seed.violation and seed.time_h <= min(each.time_h for each in seeds):
                budget = min(self._budget / 3, within(self._deadline))
                self._is_cut_short |= budget < self._budget / 3
                seeds.append(self._fast_end.repair(seed.schedule, budget))
            if self._deadline.passed:
                break
            order = np.lexsort((rng.random(len(jobs)), priority[jobs["first"]]))
            cost_per_h = improver.sampler.cost_per_h * log_uniform(rng, 1e-3, 1.0)
            goal = Goal(seeds[0].time_h * rng.uniform(1, 2), cost_per_h) if cost_per_h else FASTEST
            goal = CHEAPEST if cost_per_h and priority is rules[first] else goal
            if constructed := improver.construct(order, seeds[0], goal):
                seeds.append(constructed)
            if improver.spent > self._budget / 2:
                break
        return survivors(seeds, self._parameters.population)

    def _search_fast_end(self) -> list[Elite]:
        """Search for the fast end if that is this run's task, and return the elites.

        Every run does so while all schedules have a violation, or if all cost the same.
        """
        improver, parameters, given = self._improver, self._parameters, self._given
        has_one_objective = improver.archive[0].violation or not improver.sampler.cost_step
        is_assigned = given.run < _runs(self._task)[0] or has_one_objective
        if not is_assigned or improver.spent >= self._budget:
            return given.inherited.elites
        share = parameters.fast_end_share(len(improver.shop.operations))
        size = max(parameters.elites * (parameters.rounds - given.number) // parameters.rounds, 3)
        budget = share * (self._budget - improver.spent)
        deadline = Deadline(max(share, 0.5) * self._deadline.remaining_s)
        elites = self._fast_end.improve(given.inherited.elites, size, budget, deadline)
        self._is_cut_short |= self._fast_end.is_cut_short
        return elites

    def _cover_stretch(self) -> None:
        """Improve this run's stretch of the front by continuation.

        That gets a share of the remaining budget which grows with the shop; a small shop skips it.
        """
        improver, given, (fast, others) = self._improver, self._given, _runs(self._task)
        share, stretch = self._largeness**2, given.run - fast
        budget = share * (self._budget - improver.spent)
        has_front = improver.archive[0].feasible and improver.sampler.cost_step
        if stretch < 0 or self._is_tabu or not has_front or share < 0.1 or budget <= 0:
            return
        low, high = stretch / others, (stretch + 1) / others
        if self._task.problem.objective == TimeObjective.TARDINESS:
            # Crowd the stretches towards the least tardy point, which is the recommended one.
            low, high = low**2, high**2
        continuation = Continuation(improver, self._parameters, given.number, self._rng)
        continuation.cover(low, high, budget, max(share, 0.5) * self._deadline.remaining_s)
        self._is_cut_short |= continuation.is_cut_short

    def _polish(self, points: list[Candidate]) -> None:
        """Anneal each of these points of the front at a low temperature, to cut its cost.

        Most of them were found in passing, by searches that aimed at another part of the front.
        """
        improver = self._improver
        budget = self._parameters.polishing_share * self._budget * (1 - self._largeness)
        stop, each = improver.spent + 2 * budget, budget / max(len(points), 1)
        for point in points if each >= improver.least_annealing_work else ():
            if self._deadline.passed or improver.spent > stop:
                return
            if point.feasible and improver.sampler.cost_step:
                is_cheapest = point.time_h >= improver.archive[-1].time_h
                polishing = improver.sampler.polishing(math.inf if is_cheapest else point.time_h)
                improver.anneal(point, polishing, min(each, self._parameters.longest_child))

    def _parent_and_goal(self, population: list[Candidate]) -> tuple[Candidate, Goal]:
        """Choose a parent, and the part of the front towards which to improve it.

        The two ends get fixed shares of the children. Any other child gets a time limit near its
        parent's time, and a weight on time near the front's slope there.
        """
        front, sampler, rng = self._improver.archive, self._improver.sampler, self._rng
        parameters, draw, parent = self._parameters, rng.random(), self._tournament(population)
        if not front[0].feasible:
            return parent, CHEAPEST if parent.excess_kwh and sampler.cost_step else FASTEST
        if draw < parameters.fastest_share or not sampler.cost_step:
            return front[0] if rng.random() < 2 / 3 else parent, self._fastest_goal()
        if draw > 1 - parameters.cheapest_share:
            return front[-1] if rng.random() < 2 / 3 else parent, CHEAPEST
        is_tardiness = self._task.problem.objective == TimeObjective.TARDINESS
        if is_tardiness and draw < parameters.fastest_share + parameters.punctual_share:
            return front[0], self._cheapest_fastest_goal()
        place = int(np.searchsorted([each.time_h for each in front], parent.time_h))
        reach = 1 + len(front) // 8
        left, right = front[max(place - reach, 0)], front[min(place + reach, len(front) - 1)]
        if left is right:
            return parent, Goal(left.time_h, sampler.cost_per_h)
        slope = (left.expected_cost - right.expected_cost) / (right.time_h - left.time_h)
        limit_h = max(rng.uniform(left.time_h - sampler.time_step, right.time_h), front[0].time_h)
        return parent, Goal(limit_h, slope * log_uniform(rng, 0.5, 2.0))

    def _cheapest_fastest_goal(self) -> Goal:
        """Return the goal of the cheapest schedule that is as fast as the fastest."""
        improver = self._improver
        cost_per_h = improver.sampler.cost_per_h * log_uniform(self._rng, 10, 1000)
        return Goal(improver.archive[0].time_h, cost_per_h)

    def _fastest_goal(self) -> Goal:
        """Return a goal for the fast end.

        ``FASTEST`` ignores energy, and so also an import limit. Under such a limit the goal is
        therefore mostly one that counts energy, with a high weight on time.
        """
        improver, rng = self._improver, self._rng
        limit_h = rng.uniform(0.8, 1) * improver.archive[0].time_h
        cost_per_h = improver.sampler.cost_per_h * log_uniform(rng, 1, 30)
        is_limited = self._task.problem.energy.import_limit_kw < math.inf and cost_per_h > 0
        return Goal(limit_h, cost_per_h) if is_limited and rng.random() < 0.75 else FASTEST

    def _tournament(self, population: list[Candidate]) -> Candidate:
        """Return the better of two random members. The population is sorted with the best first."""
        return population[int(self._rng.integers(len(population), size=2).min())]

    def _breed(self, parent: Candidate, mate: Candidate, goal: Goal, budget: float) -> Candidate:
        """Make a child, reduce any violation, and improve it towards the goal.

        The child starts as a crossover, a random schedule or the parent itself. The larger the
        shop, the more often it is the parent, and the more often ruin and recreate takes the place
        of annealing.
        """
        improver, parameters, rng = self._improver, self._parameters, self._rng
        shop, sampler = improver.shop, improver.sampler
        child, draw = parent, rng.random() / (1 - self._largeness)
        if draw < parameters.crossover_share:
            child = improver.evaluate(job_crossover(shop, parent.schedule, mate.schedule, rng))
        elif draw < parameters.crossover_share + parameters.immigrant_share:
            child = improver.evaluate(random_schedule(shop, rng))
        if child.violation:
            child = improver.anneal(child, sampler.annealing(child, FASTEST), budget / 4)
        most = 0.5 if goal == FASTEST or child.violation else 0.9
        if (
            rng.random() < min(0.05 + self._largeness, most)
            or budget < improver.least_annealing_work
        ):
            return improver.ruin_and_recreate(child, goal, budget)
        return improver.anneal(child, sampler.annealing(child, goal), budget)

    def _switch_off(self, child: Candidate, goal: Goal) -> Candidate:
        """Retime a child to choose when its machines are off, and keep that if it is cheaper."""
        improver = self._improver
        if not (improver.shop.has_switching and child.feasible and improver.sampler.cost_step):
            return child
        if goal == FASTEST:
            goal = Goal(child.time_h, 1e3 * improver.sampler.cost_per_h)
        retimed = improver.retime(child, goal)
        return retimed if retimed.expected_cost < child.expected_cost else child
