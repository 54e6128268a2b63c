"""The operators with which one run of the memetic search makes, improves and evaluates schedules.

They wrap the numba kernels for dispatching, annealing, ruin and recreate, and retiming. Those steer
by cheap models of the energy cost, so every result is evaluated exactly here. A ``goal`` says which
part of the front of time and cost to aim at, and a ``budget`` is in the units of ``work``.
"""

import math

import numpy as np

from ...arrays import Floats, Ints
from ..arrays import Records, arrays_of
from ..builder import Schedule, new_schedule
from ..energy.recourse import EnergyRecourse, LoadCut, evaluate_loads
from ..fixed_starts import fixed_modes
from ..front import objectives
from ..problem import NONE, ShopProblem
from ..schedule import Builder, by_start
from . import annealing, ruin_recreate, work
from .annealing import Annealing
from .cost_tables import CostTables, SeparableCosts
from .dispatching import dispatch, latest_starts
from .goals import FASTEST, Goal, GoalSampler, Temperatures
from .moves import move_table
from .parameters import Parameters
from .population import Candidate, candidate_of, with_candidate
from .random_state import new_random_state
from .retiming import new_retiming_workspace, retime
from .surrogate import new_surrogate


class Improver:
    """The operators on one shop, with the archive that they feed and the work that they have spent.

    ``archive`` holds every non-dominated schedule that it has evaluated or been given, the fastest
    first. While none is feasible, it holds the least infeasible one. ``least_annealing_work`` is
    the smallest budget worth annealing with: two moves for each operation.
    """

    def __init__(
        self,
        problem: ShopProblem,
        archive: list[Candidate],
        parameters: Parameters,
        rng: np.random.Generator,
    ) -> None:
        self.shop = shop = arrays_of(problem)
        self.archive, self.spent = archive, 0.0
        self.moves = move_table(shop, parameters.move_weights)
        self.least_annealing_work = 2 * len(shop.operations) * work.move_work(shop, True)
        self.latest_start = latest_starts(shop)
        self._parameters, self._rng, self._random = parameters, rng, new_random_state(rng)
        self._fixed_mode = fixed_modes(problem)
        self._builder, self._retiming_workspace = Builder(shop), new_retiming_workspace(shop)
        self._workspace = annealing.new_workspace(shop, self.moves)
        self._recourse, self._recourse_work = (
            EnergyRecourse(problem.energy),
            work.recourse_work(problem.energy),
        )
        self._cuts: dict[bytes, LoadCut] = {}
        self._surrogate = new_surrogate(problem.energy, problem.ticks)
        has_every_scenario = len(self._surrogate.costs) == problem.energy.scenarios
        self._surrogate_is_exact = has_every_scenario and self._recourse.uses_kernel
        self._surrogate_error = 0.0
        self.sampler = GoalSampler(shop, CostTables(shop, problem.energy), parameters, rng)

    def evaluate(self, schedule: Schedule) -> Candidate:
        """Repair a schedule, find its exact cost, and offer it to the archive."""
        violation, time_h, load_kw = self._builder.build(schedule)
        schedule = by_start(schedule)
        if violation:
            candidate = Candidate(time_h, math.inf, schedule, violation=violation)
        else:
            candidate = candidate_of(time_h, schedule, load_kw, self._cut(load_kw))
        self.archive = with_candidate(self.archive, candidate)
        self.spent += work.evaluation_work(len(schedule.order))
        return candidate

    def dispatch(self, priority: Floats) -> Candidate:
        """Return the schedule of a dispatching rule, given as a priority by operation."""
        self.spent += work.dispatch_work(self.shop)
        schedule = dispatch(self.shop, priority, self.latest_start, self._fixed_mode, self._rng)
        return self.evaluate(schedule)

    def anneal(self, start: Candidate, parameters: Annealing, budget: float) -> Candidate:
        """Return the best schedule of an annealing or tabu search from ``start``.

        Schedules found on the way that seem non-dominated are also evaluated and archived.
        """
        shop, space = self.shop, self._workspace
        shares = annealing.Budget(
            work.move_work(shop, parameters.counts_energy) / budget,
            work.pass_work(len(shop.resting_kw)) / budget,
        )
        if parameters.counts_energy and not self._surrogate_is_exact:
            self._correct_surrogate(start)
        known = objectives(each for each in self.archive if each.feasible)
        # Raise the known costs by the surrogate's mean error, so that near misses are kept too.
        known[:, 1] += self._surrogate_error
        best, found = start.schedule.copy(), annealing.new_archive(shop, known)
        space.tabu_until[:] = 0
        annealing.anneal(
            shop, best, parameters, shares, self._surrogate, found, space, self._random
        )
        self.spent += budget
        self._evaluate_found(found, most=math.ceil(budget / self._recourse_work))
        return self.evaluate(best)

    def ruin_and_recreate(
        self, start: Candidate, goal: Goal, budget: float, temperatures: Temperatures | None = None
    ) -> Candidate:
        """Improve a schedule by taking jobs out and reinserting them at least cost.

        It first reinserts the jobs that overrun the horizon, miss a fixed start, or stand in the
        way of one. If any of those finds no room, ``start`` is returned.
        """
        shop, placed = self.shop, start.schedule.placed
        fixed_start, job = shop.operations["fixed_start"], shop.operations["job"]
        is_misplaced = (placed["end"] > shop.horizon) | (
            (fixed_start != NONE) & (placed["start"] != fixed_start)
        )
        for index in np.flatnonzero(is_misplaced & (fixed_start != NONE)):
            on_machine = shop.modes["machine"][placed["mode"]]
            is_in_the_way = (placed["end"] > fixed_start[index]) & (
                placed["start"] < placed["end"][index]
            )
            is_misplaced |= is_in_the_way & (
                on_machine == shop.modes["machine"][self._fixed_mode[index]]
            )
        jobs = self._rng.permutation(np.unique(job[is_misplaced]).astype(np.int64))
        return self._recreate(placed, jobs, start, goal, budget, temperatures) or start

    def construct(self, jobs: Ints, near: Candidate, goal: Goal) -> Candidate | None:
        """Insert the jobs one by one into an empty shop; None if one finds no room.

        They go in this order, except that urgent jobs go first and parts before their assemblies.
        The cost is modelled around the load of ``near``.
        """
        return self._recreate(new_schedule(self.shop).placed, jobs, near, goal, 1.0)

    def retime(self, start: Candidate, goal: Goal) -> Candidate:
        """Give each machine in turn the best timing of its sequence."""
        schedule = start.schedule.copy()
        self._retime(schedule, self.sampler.costs(start, goal))
        return self.evaluate(schedule)

    def _recreate(
        self,
        placed: Records,
        missing: Ints,
        near: Candidate,
        goal: Goal,
        budget: float,
        temperatures: Temperatures | None = None,
    ) -> Candidate | None:
        """Run ruin and recreate from ``placed``, after inserting the ``missing`` jobs anew.

        The result is left-shifted if the goal is ``FASTEST``, and else retimed. It is None if a
        missing job finds no room.
        """
        shop, operations = self.shop, self.shop.operations
        is_missing = np.isin(operations["job"], missing)
        start = np.where(is_missing, operations["fixed_start"], placed["start"])
        mode = np.where(is_missing & (start != NONE), self._fixed_mode, placed["mode"])
        urgency = self.latest_start[shop.jobs["first"][missing]]
        missing = missing[np.lexsort((shop.jobs["depth"][missing], urgency))]
        occupancy = ruin_recreate.new_occupancy(shop, mode, start, shop.resting_kw)
        costs = self.sampler.costs(near, goal, uses_mean_error=temperatures is not None)
        ruining = self.sampler.ruining(goal, budget, temperatures)
        fits = ruin_recreate.ruin_and_recreate(
            shop, occupancy, costs, missing, ruining, self._random
        )
        self.spent += float(occupancy.scanned @ [work.INSERTION_STEP, work.INSERTION_TICK])
        self.spent += work.laying_out_work(shop)
        if not fits:
            return None
        schedule = new_schedule(shop)
        for name in ("mode", "start", "end"):
            schedule.placed[name] = occupancy.spots[name]
        schedule = by_start(schedule)
        if goal == FASTEST:
            schedule.placed["start"] = 0
        else:
            self._retime(schedule, costs)
        return self.evaluate(schedule)

    def _retime(self, schedule: Schedule, costs: SeparableCosts) -> None:
        """Repair a schedule in place and, if it has no violation, retime it and sort its order."""
        shop, builder = self.shop, self._builder
        violation, _, load_kw = builder.build(schedule)
        if violation:
            return
        machines, parameters = self._rng.permutation(len(shop.machines)), self._parameters
        reach = parameters.retiming_reach if shop.has_switching else parameters.plain_retiming_reach
        self.spent += work.RETIMING_TICK * retime(
            shop,
            schedule.placed,
            builder.state,
            load_kw,
            costs,
            machines,
            reach,
            self._retiming_workspace,
        )
        schedule.order[:] = by_start(schedule).order

    def _correct_surrogate(self, start: Candidate) -> None:
        """Make the surrogate agree with the exact cost at the start, in value and in slope."""
        surrogate = self._surrogate
        if start.load_kw is None or start.slope is None:
            surrogate.correction[:] = 0.0
            return
        site, loads_kw = surrogate.site, np.array([start.load_kw])
        costs, slopes = np.empty((1, len(surrogate.costs))), np.empty_like(loads_kw)
        evaluate_loads(site, loads_kw, surrogate.dispatch, surrogate.master, costs, slopes)
        surrogate.correction[:-1] = start.slope - slopes[0]
        estimate = site.probability @ costs[0] + surrogate.correction[:-1] @ start.load_kw
        surrogate.correction[-1] = start.expected_cost - estimate

    def _evaluate_found(self, found: annealing.Archive, most: int) -> None:
        """Evaluate a run's latest ``most`` finds exactly, and update the surrogate's mean error.

        That is an exponential moving average, in which each error is capped at ``cost_step``.
        """
        for entry in range(found.size[0])[-most:]:
            row = found.rows[entry]
            candidate = self.evaluate(Schedule(found.orders[row], found.placements[row]).copy())
            if candidate.feasible and not self._surrogate_is_exact:
                error = abs(candidate.expected_cost - found.values[entry, 1])
                error = min(error, self.sampler.cost_step)
                self._surrogate_error += 0.1 * (error - self._surrogate_error)

    def _cut(self, load_kw: Floats) -> LoadCut:
        """Return a load's exact cost and subgradient. Only a new load counts as work."""
        key = load_kw.tobytes()
        if key not in self._cuts:
            self._cuts[key] = self._recourse.cut(load_kw)
            self.spent += self._recourse_work
        return self._cuts[key]
