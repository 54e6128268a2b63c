"""Continuation: one schedule is carried along a stretch of a large shop's front of time and cost.

A large shop's front has too many points to improve one by one. So each run takes one weighted sum
of time and cost, which is called its *anchor*, and improves one schedule for it by ruin and
recreate. It then changes the weight step by step. Each step offers a point to the archive, and that
point keeps the improvements of all earlier steps.

A *place* on the front is a number from 0, the least time, to 1, the least cost. At ½ the weight on
time is the slope of the line between the front's two ends.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...deadline import Deadline
from ..front import objectives
from .goals import Goal
from .improver import Improver
from .parameters import Parameters
from .population import Candidate

NEAREST_END = 0.015  # weights stay this far from either end, where one objective would not count
FAR_ANCHOR = 0.98  # the place of the last stretch's anchor, in rounds 0, 2, …


class Continuation:
    """One run's continuation in round ``number``. Each round is cooler than the last."""

    def __init__(
        self, improver: Improver, parameters: Parameters, number: int, rng: np.random.Generator
    ) -> None:
        self._improver, self._parameters, self._rng = improver, parameters, rng
        self._temperature_scale = parameters.round_cooling**number
        # The weights are scaled by the front's present ends, so a front that stops short of the
        # true cheap end would never be extended. Every other round therefore anchors further out.
        self._cheap_anchor = parameters.cheap_anchor if number % 2 else FAR_ANCHOR
        self._span_h, span = np.ptp(objectives(improver.archive), axis=0)
        # Cost per hour between the ends. A front of one point gets a small weight on time instead.
        self._slope = span / self._span_h if self._span_h else improver.sampler.cost_per_h / 300
        self.is_cut_short = False

    def cover(self, low: float, high: float, budget: float, limit_s: float) -> None:
        """Improve the stretch between two places: at its anchor, and then towards each edge."""
        parameters = self._parameters
        anchor = 0.0 if low == 0 else self._cheap_anchor if high == 1 else (low + high) / 2
        beyond, share = parameters.overshoot * (high - low), parameters.anchor_share
        edges = [edge for edge in (max(low - beyond, 0), min(high + beyond, 1)) if edge != anchor]
        self._carry(anchor, anchor, share * budget, share * limit_s)
        for edge in edges:
            each = (1 - share) / len(edges)
            self._carry(anchor, edge, each * budget, each * limit_s)

    def _carry(self, first: float, last: float, budget: float, limit_s: float) -> None:
        """Carry the best schedule for place ``first`` to place ``last``, by ruin and recreate.

        If the two are the same, the temperature falls from step to step, and the last steps anneal
        instead. Each step optimises an approximate cost, so its exact result may be worse. It is
        accepted by the Metropolis rule, at a temperature proportional to ``noise``, the moving
        average of the steps' absolute changes.
        """
        improver, parameters, noise = self._improver, self._parameters, 0.0
        each = min(budget / parameters.fewest_steps, parameters.longest_child)
        can_polish = first == last and each > improver.least_annealing_work
        current = self._best_for(self._goal(first))
        improver.sampler.track_error(current, 1.0)
        for done in self._progress(budget, limit_s):
            goal = self._goal(first + done * (last - first))
            if can_polish and done > 1 - parameters.anchor_polishing:
                improver.anneal(self._best_for(goal), improver.sampler.weighted(goal), each)
                continue
            cooled = self._temperature_scale * (1 - done) ** 2
            temperatures = (
                (cooled, cooled)
                if first == last
                else (self._temperature_scale * parameters.sweeping_temperature, 0)
            )
            child = improver.ruin_and_recreate(current, goal, each, temperatures)
            change = self._value(child, goal) - self._value(current, goal)
            if change < math.inf:
                noise += 0.2 * (abs(change) - noise)
                improver.sampler.track_error(child, parameters.following)
            if change <= noise * parameters.tolerance * self._rng.exponential():
                current = child

    def _progress(self, budget: float, limit_s: float) -> Iterator[float]:
        """Yield before each step the share of the budget that is spent, until all is.

        If the share of the time limit that has passed is higher by 0.2 or more, it yields that.
        """
        begun, clock = self._improver.spent, Deadline()
        while True:
            done = (self._improver.spent - begun) / budget
            if done < 1 and clock.elapsed_s >= (done + 0.2) * limit_s:
                done, self.is_cut_short = clock.elapsed_s / max(limit_s, 1e-9), True
            if done >= 1:
                return
            yield done

    def _goal(self, place: float) -> Goal:
        """Return the goal at a place: a weight on time and, for a makespan, also a time limit.

        A makespan is not a sum over jobs, so a weight alone cannot steer the insertion of a job.
        """
        improver, inside = self._improver, min(max(place, NEAREST_END), 1 - NEAREST_END)
        cost_per_h = self._slope * (1 / inside - 1) ** self._parameters.slope_spread
        if place == 0:
            cost_per_h = max(cost_per_h, 30 * improver.sampler.cost_per_h)
        limit_h = improver.archive[0].time_h + self._span_h * place**2 if place < 1 else math.inf
        return Goal(limit_h if improver.shop.is_makespan else 0.0, float(cost_per_h))

    def _value(self, candidate: Candidate, goal: Goal) -> float:
        """Return the cost plus the weighted time beyond the goal's limit."""
        return candidate.expected_cost + goal.cost_per_h * max(
            candidate.time_h - goal.time_limit_h, 0
        )

    def _best_for(self, goal: Goal) -> Candidate:
        """Return the archive's best point for a goal; for a makespan, the cheapest in its limit."""
        front = self._improver.archive
        if self._improver.shop.is_makespan:
            return [
                each for each in front if each.time_h <= max(goal.time_limit_h, front[0].time_h)
            ][-1]
        return min(front, key=lambda each: self._value(each, goal))
