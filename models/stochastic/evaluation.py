"""Evaluates a plan's expected cost, by solving its recourse LPs on listed or fresh scenarios.

A *plan* is a first-stage decision, an *agent* is one of the separate second stages, and its
*response* is its optimal recourse in a scenario. Beside the costs, a caller may collect statistics
of each agent's response with an ``Observer``, and of sums over the agents with a ``Monitor``.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..executor import SERIAL, Executor
from ..scenarios.sampler import Listed
from ..seeds import stream
from ..statistics import Interval, expectation
from .program import Program
from .recourse import Response, recourse_lp

BATCH = 50
"""The scenarios in one task. Each starts cold, so no result depends on the number of workers."""

MOST_SCENARIOS = 100_000
"""Verification stops at this many scenarios, even if its interval is still too wide."""

Observer = Callable[[int, Floats, Floats, Response], Mapping[str, Floats]]
"""A function that picks, from one agent's response, the arrays whose expectations are wanted.

It is given the agent's index, the plan, the flat outcome and the response. It runs on a worker, so
it must pickle. An agent who faces no uncertainty is observed once, at the mean outcome.
"""


class Monitor(Protocol):
    """A monitor reads a quantity that is a sum over the agents, such as a line's flow.

    It must pickle.
    """

    def contribution(self, agent: int, response: Response) -> Floats:
        """Return the agent's part of the quantity."""

    def readings(self, total: Floats) -> Mapping[str, Floats]:
        """Return the arrays to record, given the quantity's total in one scenario."""


@dataclass(frozen=True, eq=False)
class Readings:
    """The mean and the maximum, over the scenarios, of each array that a monitor read."""

    means: dict[str, Floats] = field(default_factory=dict)
    maxima: dict[str, Floats] = field(default_factory=dict)

    def add(self, means: Mapping[str, Floats], maxima: Mapping[str, Floats], weight: float) -> None:
        """Add ``weight`` times ``means`` to the running means, and update the running maxima."""
        _accumulate(self.means, means, weight)
        for name, array in maxima.items():
            self.maxima[name] = np.maximum(self.maxima.get(name, array), array)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A plan's cost in each of a set of scenarios.

    ``costs`` is the recourse by (scenario, agent), unweighted. ``totals`` is by scenario, with the
    agents' weights and the first-stage cost.

    ``probabilities`` is None for independent draws. ``observed`` holds, for each agent, the
    expectation of each array that the observer returned.
    """

    plan: Floats
    outcomes: Floats
    probabilities: Floats | None
    costs: Floats
    totals: Floats
    observed: tuple[dict[str, Floats], ...]
    readings: Readings

    @property
    def exact(self) -> bool:
        return self.probabilities is not None

    @property
    def weights(self) -> Floats:
        """Each scenario's weight in the means: its probability, or an equal share."""
        count = len(self.totals)
        return np.full(count, 1 / count) if self.probabilities is None else self.probabilities

    @property
    def total(self) -> Interval:
        return expectation(self.totals, self.probabilities)

    @property
    def per_agent(self) -> tuple[Interval, ...]:
        return tuple(expectation(costs, self.probabilities) for costs in self.costs.T)


@dataclass(frozen=True, eq=False)
class _Batch:
    """One task of an evaluation: some agents, in some scenarios.

    ``outcomes`` is (scenario, flat outcome), and ``weights`` has each scenario's probability.
    ``others`` is what the remaining agents contribute to the monitor's quantity. It is None in the
    batch of the agents that face no uncertainty, which is solved first, and once.
    """

    plan: Floats
    agents: Sequence[int]
    outcomes: Floats
    weights: Floats
    observe: Observer | None
    monitor: Monitor | None
    others: Floats | float | None


@dataclass(frozen=True, eq=False)
class _BatchResult:
    """A batch's costs as (scenario, agent), and the weighted sums of what was observed and read.

    A batch without ``others`` reads nothing, and gives its agents' total ``contribution`` to the
    monitor's quantity instead.
    """

    costs: Floats
    observed: list[dict[str, Floats]]
    readings: Readings
    contribution: Floats | float


def verify(
    program: Program,
    plan: Floats,
    seed: int,
    executor: Executor = SERIAL,
    count: int = 1000,
    relative_half_width: float | None = None,
    observe: Observer | None = None,
    monitor: Monitor | None = None,
) -> Evaluation:
    """Evaluate a plan exactly on listed scenarios, or else on ``count`` that no method has seen.

    With ``relative_half_width``, draw more until the confidence interval's half-width is at most
    that fraction of the cost, or there are ``MOST_SCENARIOS``. Plans verified with one seed meet
    the same scenarios, and so can be compared in pairs.
    """
    sampler = program.sampler
    if isinstance(sampler, Listed):
        outcomes, probabilities = sampler.values, sampler.probabilities
        return evaluate(program, plan, outcomes, probabilities, executor, observe, monitor)

    def evaluated(start: int, stop: int) -> Evaluation:
        batches = range(start // BATCH, math.ceil(stop / BATCH))
        drawn = np.concatenate([sampler.draw(stream(seed, "verify", n), BATCH) for n in batches])
        outcomes = drawn[start % BATCH :][: stop - start]
        return evaluate(program, plan, outcomes, None, executor, observe, monitor)

    done = evaluated(0, count)
    while relative_half_width is not None and count < MOST_SCENARIOS:
        if done.total.half_width <= relative_half_width * abs(done.total.mean):
            break
        count = min(count + max(count // 2, BATCH), MOST_SCENARIOS)
        done = _pooled(done, evaluated(len(done.totals), count))
    return done


def evaluate(
    program: Program,
    plan: Floats,
    outcomes: Floats,
    probabilities: Floats | None = None,
    executor: Executor = SERIAL,
    observe: Observer | None = None,
    monitor: Monitor | None = None,
) -> Evaluation:
    """Evaluate a plan on the given scenarios: independent draws, unless they have probabilities."""
    count = len(outcomes)
    weights = np.full(count, 1 / count) if probabilities is None else probabilities
    flat = outcomes.reshape(count, -1)
    certain = [n for n, agent in enumerate(program.agents) if agent.certain]
    others = [n for n, agent in enumerate(program.agents) if not agent.certain]
    at_mean = _Batch(plan, certain, (weights @ flat)[None], np.ones(1), observe, monitor, None)
    fixed = _evaluate_batch(program, at_mean)
    spans = [slice(start, start + BATCH) for start in range(0, count, BATCH)]
    batches = [
        _Batch(plan, others, flat[span], weights[span], observe, monitor, fixed.contribution)
        for span in spans
    ]

    costs, readings = np.empty((count, len(program.agents))), Readings()
    observed: tuple[dict[str, Floats], ...] = tuple({} for _ in program.agents)
    results = chain([fixed], _evaluate_all(program, batches, executor))
    for span, batch, result in zip(
        [slice(None), *spans], [at_mean, *batches], results, strict=True
    ):
        costs[span, batch.agents] = result.costs
        readings.add(result.readings.means, result.readings.maxima, 1.0)
        for index, sums in zip(batch.agents, result.observed, strict=True):
            _accumulate(observed[index], sums, 1.0)
    totals = program.first_stage.value(plan) + costs @ program.weights
    return Evaluation(plan, outcomes, probabilities, costs, totals, observed, readings)


def _evaluate_all(
    program: Program, batches: Sequence[_Batch], executor: Executor
) -> Iterator[_BatchResult]:
    """Yield the batches' results in order, running six for each worker between progress reports."""
    at_once = 6 * executor.workers
    for start in range(0, len(batches), at_once):
        yield from executor.map(_evaluate_batch, program, batches[start : start + at_once])
        executor.progress("evaluating the plan", min(start + at_once, len(batches)), len(batches))


def _evaluate_batch(program: Program, batch: _Batch) -> _BatchResult:
    costs = np.empty((len(batch.outcomes), len(batch.agents)))
    observed: list[dict[str, Floats]] = [{} for _ in batch.agents]
    totals = [0.0 if batch.others is None else batch.others] * len(batch.outcomes)
    for column, index in enumerate(batch.agents):
        agent = program.agents[index]
        lp, plan = recourse_lp(agent), batch.plan[agent.plan_columns]
        seen = batch.outcomes[:, agent.outcome_columns]
        for n in nearest_neighbour_order(seen):
            response = lp.solve(plan, seen[n])
            costs[n, column] = response.cost
            if batch.observe is not None:
                arrays = batch.observe(index, batch.plan, batch.outcomes[n], response)
                _accumulate(observed[column], arrays, batch.weights[n])
            if batch.monitor is not None:
                totals[n] = totals[n] + batch.monitor.contribution(index, response)
    readings = Readings()
    if batch.monitor is None or batch.others is None:
        return _BatchResult(costs, observed, readings, totals[0])
    for total, weight in zip(totals, batch.weights, strict=True):
        read = batch.monitor.readings(np.asarray(total))
        readings.add(read, read, weight)
    return _BatchResult(costs, observed, readings, 0.0)


def nearest_neighbour_order(outcomes: Floats) -> list[int]:
    """Return a nearest-neighbour order of the outcomes, in which warm starts need few pivots."""
    order, left = [0], list(range(1, len(outcomes)))
    while left:
        distances = np.abs(outcomes[left] - outcomes[order[-1]]).sum(axis=1)
        order.append(left.pop(int(distances.argmin())))
    return order


def _accumulate(sums: dict[str, Floats], arrays: Mapping[str, Floats], weight: float) -> None:
    for name, array in arrays.items():
        sums[name] = sums.get(name, 0.0) + weight * array


def _pooled(first: Evaluation, second: Evaluation) -> Evaluation:
    """Return one evaluation from two on independent draws."""
    share = len(first.totals) / (len(first.totals) + len(second.totals))
    observed = tuple(
        {name: share * early[name] + (1 - share) * late[name] for name in early}
        for early, late in zip(first.observed, second.observed, strict=True)
    )
    readings = Readings()
    readings.add(first.readings.means, first.readings.maxima, share)
    readings.add(second.readings.means, second.readings.maxima, 1 - share)
    return Evaluation(
        plan=first.plan,
        outcomes=np.concatenate([first.outcomes, second.outcomes]),
        probabilities=None,
        costs=np.concatenate([first.costs, second.costs]),
        totals=np.concatenate([first.totals, second.totals]),
        observed=observed,
        readings=readings,
    )
