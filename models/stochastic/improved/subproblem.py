"""One agent's side of the improved method: its sample, its pools, and its work in one round."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Floats, Ints
from ...deadline import Deadline
from ...lp.blocks import Basis
from ..decomposition.cuts import Cut
from ..decomposition.minorants import splitter_of
from ..program import Agent
from ..recourse import recourse_lp
from .guide import TAIL
from .pool import Pool, Scenarios
from .sample import Sample


@dataclass(frozen=True, eq=False)
class Subproblem:
    """An agent's subproblem, with all that it keeps between rounds. It travels with the task.

    ``reach`` is about how far the plan must move to offset a typical deviation of the outcome.
    ``guide`` is the hard outcome that the master holds, if there is one.
    """

    sample: Sample
    reach: float
    guide: Floats | None = None
    pools: tuple[Pool, ...] = ()
    basis: Basis | None = None
    rounds: int = 0
    solves: int = 0

    @classmethod
    def of(cls, agent: Agent, outcomes: Floats, probabilities: Floats) -> "Subproblem":
        sample = Sample.unsolved(outcomes, probabilities, len(splitter_of(agent).linking_rows))
        return cls(sample, _reach(agent, outcomes, probabilities))


@dataclass(frozen=True, eq=False)
class SubproblemResult:
    """The result of solving a subproblem at one plan. Nothing in it has the agent's weight.

    ``cut`` lies below the sample's mean recourse; ``guided`` has the same rows, less the guide's
    part. ``costs`` are exact for the scenarios just solved, and lower bounds for the others.
    ``oracle_error`` estimates how far their mean falls short.
    """

    subproblem: Subproblem
    cut: Cut
    guided: Cut
    costs: Floats
    oracle_error: float

    @property
    def cost(self) -> float:
        return float(self.subproblem.sample.probabilities @ self.costs)


def solve_subproblem(
    agent: Agent, subproblem: Subproblem, plan: Floats, batch: int, deadline: Deadline
) -> SubproblemResult:
    """Solve up to ``batch`` of the agent's scenarios at the plan, and cut for all of them."""
    splitter, round_, sample = splitter_of(agent), subproblem.rounds + 1, subproblem.sample
    seen, chosen = plan[agent.plan_columns], sample.stalest(batch, round_)
    guide = np.empty((0, sample.outcomes.shape[1]))
    if subproblem.guide is not None:
        guide = subproblem.guide[None]

    lp = recourse_lp(agent, subproblem.basis)
    responses = [lp.solve(seen, one, deadline) for one in [*sample.outcomes[chosen], *guide]]
    duals = np.array([response.row_duals for response in responses])
    multipliers, guide_multipliers = np.split(duals[:, splitter.linking_rows], [len(chosen)])
    costs = np.array([response.cost for response in responses[: len(chosen)]])
    misses = _misses(agent, subproblem, seen, chosen, costs)
    sample = sample.updated(chosen, multipliers, misses, round_)

    constants, prices = splitter.link_terms(np.vstack([sample.multipliers, guide_multipliers]))
    scenarios = Scenarios(np.vstack([sample.outcomes, guide]), prices)
    probabilities = np.array(
        [np.append(sample.probabilities, np.full(len(guide), m)) for m in (0, -TAIL)]
    )
    renewed = [
        pool.renewed(found, seen, scenarios, probabilities, subproblem.reach)
        for pool, found in zip(
            subproblem.pools or map(Pool.empty, splitter.slots),
            splitter.minorants(duals),
            strict=True,
        )
    ]
    pools, rows, heights = zip(*renewed, strict=True)
    cut, guided = (
        _cut(agent, pools, [block[:, n] for block in rows], probabilities[n] @ constants)
        for n in (0, 1)
    )
    solves = subproblem.solves + len(responses)
    return SubproblemResult(
        Subproblem(sample, subproblem.reach, subproblem.guide, pools, lp.basis(), round_, solves),
        cut,
        guided,
        (constants + sum(heights))[: len(sample.probabilities)],
        sample.oracle_error(chosen),
    )


def _misses(
    agent: Agent, subproblem: Subproblem, plan: Floats, chosen: Ints, costs: Floats
) -> Floats:
    """By how much the pools fell short of the costs. With no pool yet, the dear ones matter."""
    if not subproblem.pools:
        return costs - float(costs.min())
    constants, prices = splitter_of(agent).link_terms(subproblem.sample.multipliers[chosen])
    scenarios = Scenarios(subproblem.sample.outcomes[chosen], prices)
    estimates = constants + sum(pool.heights(plan, scenarios) for pool in subproblem.pools)
    return np.maximum(costs - estimates, 0)


def _cut(agent: Agent, pools: tuple[Pool, ...], rows: list[Floats], constant: float) -> Cut:
    """One term for each slot. The first also carries the constant."""
    terms = np.repeat(np.arange(len(rows)), [len(block) for block in rows])
    widths = np.array([len(pool.slot.plan) for pool in pools])[terms]
    columns = [np.tile(pool.slot.plan, len(b)) for pool, b in zip(pools, rows, strict=True)]
    slopes = csr_array(
        (
            np.concatenate([block[:, 1:].ravel() for block in rows]),
            agent.plan_columns[np.concatenate(columns)],
            np.concatenate([[0], np.cumsum(widths)]),
        ),
        shape=(len(terms), agent.plan_matrix.shape[1]),
    )
    intercepts = np.concatenate([block[:, 0] for block in rows]) + constant * (terms == 0)
    return Cut(intercepts, slopes, terms)


def _reach(agent: Agent, outcomes: Floats, probabilities: Floats) -> float:
    deviations = outcomes - probabilities @ outcomes
    for matrix in (agent.outcome_matrix, agent.upper_matrix):
        variances = (matrix[:, agent.outcome_columns] @ deviations.T) ** 2 @ probabilities
        if variances.max(initial=0) > 1e-18 and agent.plan_matrix.count_nonzero():
            coefficients = np.abs(agent.plan_matrix.data[agent.plan_matrix.data != 0])
            return float(np.sqrt(variances[variances > 0].mean()) / np.median(coefficients))
    return 1.0
