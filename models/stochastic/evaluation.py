"""What a plan really costs: its recourse LPs, solved on listed or on fresh scenarios."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..executor import SERIAL, Executor
from ..scenarios.sampler import Listed
from ..seeds import stream
from ..statistics import Interval, expectation
from .program import Program
from .recourse import Response, recourse_lp

BATCH = 50
"""Scenarios in a task. Each batch starts cold, so no result depends on the number of workers."""

MOST_SCENARIOS = 100_000
"""Where verification gives up on a half-width."""

Observer = Callable[[int, Floats, Floats, Response], Mapping[str, Floats]]
"""Is given an agent's index, the plan, the flat outcome and the response, on a worker; must pickle.

An agent who faces no uncertainty is observed once, at the mean outcome.
"""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """``costs`` is (scenario, agent), unweighted; ``totals`` adds the weights and the first stage.

    ``probabilities`` is None for independent draws. ``observed`` holds, for each agent, the
    expectation of each array that the observer returned.
    """

    plan: Floats
    outcomes: Floats
    probabilities: Floats | None
    costs: Floats
    totals: Floats
    observed: tuple[dict[str, Floats], ...]

    @property
    def exact(self) -> bool:
        return self.probabilities is not None

    @property
    def total(self) -> Interval:
        return expectation(self.totals, self.probabilities)

    @property
    def per_agent(self) -> tuple[Interval, ...]:
        return tuple(expectation(costs, self.probabilities) for costs in self.costs.T)


@dataclass(frozen=True, eq=False)
class _Batch:
    plan: Floats
    agents: Sequence[int]
    outcomes: Floats
    weights: Floats
    observe: Observer | None


def verify(
    program: Program,
    plan: Floats,
    seed: int,
    executor: Executor = SERIAL,
    count: int = 1000,
    relative_half_width: float | None = None,
    observe: Observer | None = None,
) -> Evaluation:
    """Evaluate a plan exactly on listed scenarios, or else on ``count`` that no method has seen.

    With ``relative_half_width``, go on until the interval is within that share of the cost, or to
    ``MOST_SCENARIOS``. Plans verified with one seed meet the same scenarios, and so can be paired.
    """
    sampler = program.sampler
    if isinstance(sampler, Listed):
        return evaluate(program, plan, sampler.values, sampler.probabilities, executor, observe)

    def evaluated(start: int, stop: int) -> Evaluation:
        batches = range(start // BATCH, math.ceil(stop / BATCH))
        drawn = np.concatenate([sampler.draw(stream(seed, "verify", n), BATCH) for n in batches])
        outcomes = drawn[start % BATCH :][: stop - start]
        return evaluate(program, plan, outcomes, None, executor, observe)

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
) -> Evaluation:
    """Evaluate a plan on the given scenarios: independent draws, unless they have probabilities."""
    count = len(outcomes)
    weights = np.full(count, 1 / count) if probabilities is None else probabilities
    flat = outcomes.reshape(count, -1)
    certain = [n for n, agent in enumerate(program.agents) if agent.certain]
    others = [n for n, agent in enumerate(program.agents) if not agent.certain]
    spans = [slice(start, start + BATCH) for start in range(0, count, BATCH)]
    batches = [_Batch(plan, others, flat[span], weights[span], observe) for span in spans]
    batches.append(_Batch(plan, certain, (weights @ flat)[None], np.ones(1), observe))

    costs = np.empty((count, len(program.agents)))
    observed: tuple[dict[str, Floats], ...] = tuple({} for _ in program.agents)
    results = _evaluate_all(program, batches, executor)
    for span, batch, result in zip([*spans, slice(None)], batches, results, strict=True):
        for index, (agent_costs, sums) in zip(batch.agents, result, strict=True):
            costs[span, index] = agent_costs
            _accumulate(observed[index], sums, 1.0)
    totals = program.first_stage.value(plan) + costs @ program.weights
    return Evaluation(plan, outcomes, probabilities, costs, totals, observed)


def respond(program: Program, plan: Floats, outcome: Floats) -> list[Response]:
    """Each agent's best response to one outcome."""
    return [
        recourse_lp(agent).solve(plan[agent.plan_columns], outcome.ravel()[agent.outcome_columns])
        for agent in program.agents
    ]


_Evaluated = list[tuple[Floats, dict[str, Floats]]]


def _evaluate_all(
    program: Program, batches: Sequence[_Batch], executor: Executor
) -> list[_Evaluated]:
    results: list[_Evaluated] = []
    at_once = 6 * executor.workers
    for start in range(0, len(batches), at_once):
        results += executor.map(_evaluate_batch, program, batches[start : start + at_once])
        executor.progress("evaluating the plan", len(results), len(batches))
    return results


def _evaluate_batch(program: Program, batch: _Batch) -> _Evaluated:
    """For each agent of the batch: its costs, and the weighted sums of what is observed."""
    evaluated = []
    for index in batch.agents:
        agent = program.agents[index]
        lp, plan = recourse_lp(agent), batch.plan[agent.plan_columns]
        seen = batch.outcomes[:, agent.outcome_columns]
        costs = np.empty(len(seen))
        sums: dict[str, Floats] = {}
        for n in _nearest_next(seen):
            response = lp.solve(plan, seen[n])
            costs[n] = response.cost
            if batch.observe is not None:
                observed = batch.observe(index, batch.plan, batch.outcomes[n], response)
                _accumulate(sums, observed, batch.weights[n])
        evaluated.append((costs, sums))
    return evaluated


def _nearest_next(outcomes: Floats) -> list[int]:
    """An order in which each outcome is like the last, so that its basis needs few pivots."""
    order, left = [0], list(range(1, len(outcomes)))
    while left:
        distances = np.abs(outcomes[left] - outcomes[order[-1]]).sum(axis=1)
        order.append(left.pop(int(distances.argmin())))
    return order


def _accumulate(sums: dict[str, Floats], arrays: Mapping[str, Floats], weight: float) -> None:
    for name, array in arrays.items():
        sums[name] = sums.get(name, 0.0) + weight * array


def _pooled(first: Evaluation, second: Evaluation) -> Evaluation:
    share = len(first.totals) / (len(first.totals) + len(second.totals))
    observed = tuple(
        {name: share * early[name] + (1 - share) * late[name] for name in early}
        for early, late in zip(first.observed, second.observed, strict=True)
    )
    return Evaluation(
        plan=first.plan,
        outcomes=np.concatenate([first.outcomes, second.outcomes]),
        probabilities=None,
        costs=np.concatenate([first.costs, second.costs]),
        totals=np.concatenate([first.totals, second.totals]),
        observed=observed,
    )
