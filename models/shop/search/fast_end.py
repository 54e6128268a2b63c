"""The search for the front's fast end, the schedule of least time objective. It ignores energy.

It keeps a small population of semi-active schedules, the *elites*. A child is made from one or two
of them, improved by a local search, mostly on its critical paths, and replaces its parent if it is
no worse. Schedules rank first by violation (the ticks by which they miss deadlines, fixed starts
and the horizon), and then by time. Budgets are in the units of ``work``.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...deadline import Deadline
from ..arrays import ShopArrays
from ..builder import Schedule
from ..front import TOLERANCE
from ..problem import NEVER, NONE
from ..schedule import Builder, by_start
from . import work
from .critical_path.annealing import Cooling
from .critical_path.solve import CriticalPathSearch
from .crossover import job_crossover, move_job, path_relink
from .dispatching import priorities
from .goals import FASTEST
from .improver import Improver
from .parameters import Parameters
from .population import Candidate
from .random_state import log_uniform, new_random_state


class Elite(NamedTuple):
    """A member of the fast end's population. Its first two fields rank it."""

    violation: int
    time_h: float
    schedule: Schedule


def best_elites(elites: Iterable[Elite], count: int) -> list[Elite]:
    """Return the best ``count`` elites that differ in violation or time, the best first."""
    distinct = {each[:2]: each for each in elites}
    return [distinct[rank] for rank in sorted(distinct)[:count]]


class FastEnd:
    """One run's search for the fast end. ``bound_h`` is a lower bound on the time objective.

    Its work is added to ``improver.spent``, and each new best schedule is offered to the improver's
    archive. ``is_cut_short`` tells whether a deadline reduced the work.
    """

    def __init__(
        self, improver: Improver, parameters: Parameters, bound_h: float, rng: np.random.Generator
    ) -> None:
        self._improver, self._parameters, self._rng = improver, parameters, rng
        self._shop, self._builder = improver.shop, Builder(improver.shop)
        self._search = CriticalPathSearch(improver.shop, new_random_state(rng))
        # The chance of ruin and recreate rises to 0.6, in shops 20 times the size that counts as
        # large elsewhere.
        self._ruining_share = 0.6 * parameters.largeness(len(self._shop.operations) / 20)
        self.is_cut_short = False
        self._enough = 0, bound_h + TOLERANCE * max(bound_h, 1.0)  # (violation, time) to stop at

    def improve(
        self, elites: list[Elite], size: int, budget: float, deadline: Deadline
    ) -> list[Elite]:
        """Breed until the budget is spent or the lower bound is met, and return the elites.

        The population has at most ``size`` members, and fewer if the budget allows few children.
        Dispatching rules fill its empty places first. After that, a binary tournament chooses each
        parent.
        """
        improver, rng = self._improver, self._rng
        stop, rules = improver.spent + budget, priorities(self._shop)
        child_work = min(self._child_work(), budget / self._parameters.fewest_children)
        size = min(size, math.ceil(budget / child_work / self._parameters.children_per_elite))
        elites = best_elites([*elites, self._elite(improver.archive[0].schedule.copy())], size)
        immigrants = size - len(elites)
        while improver.spent < stop and not deadline.passed and elites[0][:2] > self._enough:
            place = int(rng.integers(len(elites), size=2).min())
            if immigrants:
                dispatched = improver.dispatch(rules[rng.integers(len(rules))])
                start, place, immigrants = dispatched.schedule.copy(), len(elites), immigrants - 1
            else:
                start = self._vary(elites[place], elites[rng.integers(len(elites))])
            allowed = min(child_work, work.within(deadline))
            child = self._improve(self._elite(start), elites[0], allowed)
            self.is_cut_short |= allowed < child_work
            if child[:2] < elites[0][:2]:
                improver.evaluate(child.schedule.copy())
            others = elites[:place] + elites[place + 1 :]
            is_new = all(child[:2] != other[:2] for other in others)
            if is_new and (place >= len(elites) or child[:2] <= elites[place][:2]):
                elites = best_elites([*others, child], size)
        self.is_cut_short |= deadline.passed
        return elites

    def repair(self, schedule: Schedule, budget: float) -> Candidate:
        """Return a schedule much like this one, with its violation gone or at least reduced."""
        improver, search, sampler = self._improver, self._search, self._improver.sampler
        temperature = sampler.time_step * self._parameters.path_temperature[0]
        cooling = Cooling(
            temperature, temperature / 3, sampler.violation_weight(50.0), is_repair=True
        )
        schedule = search.anneal(
            self._elite(schedule.copy()).schedule, cooling, 0.0, int(budget / work.VISIT)
        )
        improver.spent += search.visited * work.VISIT
        return improver.evaluate(schedule)

    def _child_work(self) -> float:
        """Return the work that the local search of one child should get."""
        shop, parameters = self._shop, self._parameters
        is_tabu = shop.is_makespan and self._search.can_estimate
        visits = parameters.tabu_visits if is_tabu else parameters.annealing_visits
        return visits * len(shop.operations) * work.VISIT

    def _elite(self, schedule: Schedule) -> Elite:
        """Return the semi-active schedule of this order and these modes, overwriting the times."""
        schedule.placed["start"] = schedule.placed["setup_start"] = 0
        violation, time_h, _ = self._builder.build(schedule)
        self._improver.spent += work.evaluation_work(len(schedule.order))
        return Elite(violation, time_h, by_start(schedule))

    def _vary(self, parent: Elite, mate: Elite) -> Schedule:
        """Return a child: by path relinking, job crossover, moving one job, or as a plain copy."""
        shop, rng, draw = self._shop, self._rng, self._rng.random()
        if mate is not parent and draw < (0.9 if shop.is_makespan else 0.3):
            return path_relink(parent.schedule, mate.schedule, rng)
        if mate is not parent and draw < 0.65:
            return job_crossover(shop, parent.schedule, mate.schedule, rng)
        if rng.random() < self._parameters.order_share(len(shop.operations)):
            return move_job(shop, parent.schedule, rng)
        return parent.schedule.copy()

    def _improve(self, start: Elite, best: Elite, budget: float) -> Elite:
        """Improve a child by one of four local searches, chosen at random with tuned chances.

        - Tabu search, where the shop allows it: for the makespan, and at times to remove a
          violation or to reach a tardiness of 0.
        - Annealing of the order with moves of whole jobs, mostly in a small shop.
        - Ruin and recreate, mostly in a very large shop. It fills gaps that lie on no critical
          path.
        - Otherwise, annealing on critical paths.
        """
        shop, search, rng, parameters = self._shop, self._search, self._rng, self._parameters
        improver, visits = self._improver, int(budget / work.VISIT)
        seeks_no_tardiness = self._enough[1] <= TOLERANCE and rng.random() < 0.15
        is_repair = start.violation and rng.random() < 0.5
        # Only the annealing reorders the inside of a block, which can save setups.
        is_shortening = shop.is_makespan and (not search.has_setups or rng.random() < 0.6)
        if search.can_estimate and (is_shortening or is_repair or seeks_no_tardiness):
            tenure = int(rng.integers(*parameters.path_tenure))
            schedule = search.tabu_search(start.schedule, _due(shop, start, best), tenure, visits)
        elif rng.random() < parameters.order_share(len(shop.operations)):
            parent = improver.evaluate(start.schedule)
            child = improver.anneal(parent, improver.sampler.annealing(parent, FASTEST), budget)
            return self._elite(child.schedule.copy())
        elif not (shop.is_makespan or start.violation) and rng.random() < self._ruining_share:
            parent = improver.evaluate(start.schedule)
            child = improver.ruin_and_recreate(parent, FASTEST, budget, (0.2, 0.0))
            return self._elite(child.schedule.copy())
        else:
            temperature = improver.sampler.time_step * log_uniform(
                rng, *parameters.path_temperature
            )
            temperature *= (
                parameters.flexible_cooling if len(shop.modes) > len(shop.operations) else 1.0
            )
            per_tick = improver.sampler.violation_weight(log_uniform(rng, 1.0, 30.0))
            cooling = Cooling(temperature, temperature / log_uniform(rng, 3.0, 10.0), per_tick)
            target_h = best.time_h * rng.uniform(0.85, 1.0)
            schedule = search.anneal(start.schedule, cooling, target_h, visits)
        improver.spent += search.visited * work.VISIT
        return self._elite(schedule)


def _due(shop: ShopArrays, start: Elite, best: Elite) -> Ints | None:
    """Return the tick by which the tabu search is to end each job; None for the least makespan.

    A start with a violation gets no due times, so that only the hard limits count. A makespan under
    hard limits becomes a common due time, 1% below the best makespan so far.
    """
    jobs, fixed_start = shop.jobs, shop.operations["fixed_start"]
    if shop.is_makespan and (jobs["deadline"] == NEVER).all() and (fixed_start == NONE).all():
        return None
    if start.violation:
        return np.full(len(jobs), NEVER)
    due = 0.99 * best.time_h / jobs["weight"] if shop.is_makespan else jobs["due"]
    return np.asarray(np.minimum(due + TOLERANCE, NEVER), dtype=np.int64)
