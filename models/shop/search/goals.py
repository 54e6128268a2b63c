"""Goals, which say where on the front of time and cost to improve, and the operators' parameters.

``GoalSampler`` turns a goal into random temperatures and weights for annealing and for ruin and
recreate. The ranges and factors written here are tuned. A schedule's *violation* is the ticks by
which it misses deadlines, fixed starts and the horizon.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import ShopArrays
from . import work
from .annealing import Annealing
from .cost_tables import CostTables, SeparableCosts, working_kw
from .gaps import cumulative_price
from .parameters import Parameters, Range
from .population import Candidate
from .random_state import log_uniform
from .ruin_recreate import RuinParameters

FORBIDDING = 1e18  # a weight or a temperature beyond every cost

# At the start and end of a run of ruin and recreate, as shares of ``Parameters.anchor_temperature``
Temperatures = tuple[float, float]


class Goal(NamedTuple):
    """A place on the front to improve.

    Annealing seeks the cheapest schedule within ``time_limit_h``. The other operators minimise the
    cost plus ``cost_per_h`` times the time.
    """

    time_limit_h: float
    cost_per_h: float


FASTEST, CHEAPEST = Goal(0.0, math.inf), Goal(math.inf, 0.0)


class GoalSampler:
    """The source of random weights and temperatures for a goal, around the shop's own scales.

    ``time_step`` and ``cost_step`` are the typical changes in the time objective and in the cost
    from moving one operation, and ``cost_per_h`` is their ratio. ``cost_step`` is 0 if every
    schedule costs the same.
    """

    def __init__(
        self,
        shop: ShopArrays,
        tables: CostTables,
        parameters: Parameters,
        rng: np.random.Generator,
    ) -> None:
        self._shop, self._tables, self._parameters, self._rng = shop, tables, parameters, rng
        self._mean_ticks = max(float(shop.modes["ticks"].mean()), 1.0)
        self._temperature_scale = min(
            parameters.full_temperature_operations / len(shop.operations), 1.0
        )
        self.time_step = float(shop.jobs["weight"].mean()) * self._mean_ticks or 1.0
        self.cost_step = tables.cost_step
        self._mean_error = np.zeros_like(tables.price)
        self.cost_per_h = self.cost_step / self.time_step

    def annealing(self, start: Candidate, goal: Goal) -> Annealing:
        """Draw an annealing run towards a goal, or towards feasibility if there is a violation."""
        parameters = self._parameters
        if start.violation:
            return self._towards_feasible()
        if goal == FASTEST:
            return self._towards_fastest(self._draw(parameters.violation_weight))
        temperature = (
            self._temperature_scale * self.cost_step * self._draw(parameters.cost_temperature)
        )
        return Annealing(
            counts_energy=True,
            initial_temperature=temperature,
            final_temperature=temperature / self._draw(parameters.cost_cooling),
            time_weight=max(
                self.cost_per_h * self._draw(parameters.time_weight), float(goal.cost_per_h)
            ),
            violation_weight=self._cost_of_violation(start),
            time_limit=float(goal.time_limit_h),
            excess_weight=self._tables.penalty * self._draw((0.1 if start.feasible else 1, 30)),
        )

    def polishing(self, limit_h: float) -> Annealing:
        """Draw a cold annealing run, which cuts the cost within a time limit by small changes."""
        temperature = (
            self._temperature_scale
            * self.cost_step
            * self._draw(self._parameters.polishing_temperature)
        )
        return Annealing(
            True, temperature, temperature / 10, self.cost_per_h, FORBIDDING, limit_h, FORBIDDING
        )

    def tabu(self, start: Candidate, goal: Goal) -> Annealing:
        """Draw a tabu search, which takes the best neighbour of each sample however bad."""
        return self.annealing(start, goal)._replace(
            initial_temperature=FORBIDDING,
            final_temperature=FORBIDDING,
            sample=self._parameters.tabu_sample,
            tenure=int(self._rng.integers(1, 2 + math.isqrt(len(self._shop.operations)))),
        )

    def weighted(self, goal: Goal) -> Annealing:
        """Draw a cold run towards the least cost plus weighted time."""
        return self.polishing(goal.time_limit_h)._replace(time_weight=goal.cost_per_h)

    def track_error(self, step: Candidate, weight: float) -> None:
        """Update the moving average of the cost tables' error in slope, with that at this schedule.

        A continuation corrects the tables by this average, since the latest error alone overshoots.
        """
        error = self._tables.error(step.load_kw, step.slope)
        self._mean_error += weight * (error - self._mean_error)

    def ruining(
        self, goal: Goal, budget: float, temperatures: Temperatures | None
    ) -> RuinParameters:
        """Draw the parameters of a run of ruin and recreate.

        Without ``temperatures`` it moves whole jobs anywhere in the horizon. With them it mostly
        moves parts of routes, within a random reach, as a step of a continuation does.
        """
        parameters, horizon = self._parameters, self._shop.horizon
        step = self.time_step if goal == FASTEST else self.cost_step
        shares = work.INSERTION_STEP / budget, work.INSERTION_TICK / budget
        if temperatures is None:
            temperature = step * self._draw(parameters.recreate_temperature)
            return RuinParameters(temperature, 0.0, horizon, 0.0, *shares)
        initial, final = (step * parameters.anchor_temperature * each for each in temperatures)
        reach = math.ceil(horizon * self._draw(parameters.recreate_reach))
        return RuinParameters(initial, final, reach, parameters.partial_share, *shares)

    def costs(self, near: Candidate, goal: Goal, uses_mean_error: bool = False) -> SeparableCosts:
        """Return the separable model of a goal's objective, for loads like that of ``near``.

        The cost tables' slopes are corrected by the average that ``track_error`` keeps if
        ``uses_mean_error``, and else by a random part of their error at ``near``.
        """
        shop, tables, counts_energy = self._shop, self._tables, goal != FASTEST
        step, weight = self.cost_step if counts_energy else self.time_step, shop.jobs["weight"]
        load_kw = shop.resting_kw if near.load_kw is None else near.load_kw
        tardiness, due = (
            weight * (goal.cost_per_h if counts_energy else 1.0),
            shop.jobs["due"].copy(),
        )
        if shop.is_makespan:  # no job decides the makespan alone, so each is due at the limit
            limit_h = (
                goal.time_limit_h if counts_energy else self._rng.uniform(0.7, 1) * near.time_h
            )
            tardiness = np.maximum(tardiness, weight * 10 * step / self.time_step)
            due = limit_h / weight
        correction = self._mean_error
        if not uses_mean_error:
            correction = self._rng.random() * tables.error(near.load_kw, near.slope)
        return SeparableCosts(
            table=tables.near(load_kw, correction, self._rng) * counts_energy,
            levels_per_kw=1 / tables.step_kw,
            price_before=cumulative_price(shop, tables.marginal(load_kw) * counts_energy),
            tardiness=tardiness,
            due=due,
            tie_break=1e-6 * step / shop.horizon,
            violation=100 * (step + float(tardiness.max())),
        )

    def violation_weight(self, factor: float) -> float:
        """Return the hours that a tick of violation is worth: ``factor`` × a mean job's weight."""
        return factor * self.time_step / self._mean_ticks

    def _draw(self, between: Range) -> float:
        return log_uniform(self._rng, *between)

    def _towards_fastest(self, violation_weight: float) -> Annealing:
        """Draw a run that ignores energy, and minimises the time plus the weighted violation."""
        temperature = (
            self._temperature_scale * self.time_step * self._draw(self._parameters.time_temperature)
        )
        return Annealing(
            False, temperature, temperature / 10, 1.0, self.violation_weight(violation_weight)
        )

    def _towards_feasible(self) -> Annealing:
        """Draw a run that removes a violation. Half of them also minimise the time objective."""
        if self._rng.random() < 0.5:
            return self._towards_fastest(self._draw((0.4, 50.0)))
        temperature = self._temperature_scale * self._mean_ticks * self._draw((0.2, 2.0))
        return Annealing(False, temperature, temperature / 10, 0.0, 1.0)

    def _cost_of_violation(self, start: Candidate) -> float:
        """Draw the cost of a tick of violation, for a run that counts energy.

        Half of the runs forbid violations. The others may pass through them, since in a full shop
        the good orders are separated by infeasible ones. Energy used past the horizon is not
        billed, so their weight includes the mean cost of a tick of work.
        """
        if start.slope is None or self._rng.random() < 0.5:
            return FORBIDDING
        unpaid = abs(working_kw(self._shop).mean() * start.slope.mean())
        return float(unpaid + self.cost_step * self._draw((1.0, 4.0))) * self._shop.slots_per_tick
