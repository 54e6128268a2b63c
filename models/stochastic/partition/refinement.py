"""Splits the groups of a partition where aggregating their scenarios understates the cost most.

An *agent* is one of a two-stage program's separate second stages, and a *plan* is a first-stage
decision. In each time slot, the agent's scenarios are partitioned into groups, and the master
problem replaces a group by its mean outcome. A split's *gain* is the rise in cost that it causes.

The cost at the mean outcome equals the group's mean cost if all its scenarios have the same duals.
So groups are split between scenarios whose duals differ, as in the adaptive partition method of
Song and Luedtke (2015). Few LPs are solved for that. Their duals give *minorants*, affine lower
bounds on each slot's cost, and a scenario takes the duals of its highest minorant.
"""

import heapq
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints
from ...deadline import Deadline
from ..decomposition.minorants import splitter_of
from ..evaluation import nearest_neighbour_order
from ..program import Agent
from ..recourse import recourse_lp
from .aggregation import Partition

TRIALS = 48
"""The number of LPs that an agent solves under each plan."""


@dataclass(frozen=True, eq=False)
class SlotCost:
    """One slot's cost under a plan, as the highest of affine functions of the slot's outcome.

    ``outcomes`` is (scenario, component), and ``slopes`` is (minorant, component). ``best`` is each
    scenario's highest minorant, and ``heights`` is that minorant's value.
    """

    outcomes: Floats
    intercepts: Floats
    slopes: Floats
    best: Ints
    heights: Floats

    def at(self, outcome: Floats) -> float:
        return float((self.intercepts + self.slopes @ outcome).max())


def slot_costs(
    agent: Agent, partition: Partition, plan: Floats, rng: np.random.Generator, deadline: Deadline
) -> list[SlotCost]:
    """Solve the agent's LP for trial outcomes, and model each slot's cost from their duals.

    The multipliers of the rows that link slots are fixed at their median over the trials. The part
    of the cost that depends on those multipliers alone is left out.
    """
    splitter, lp, seen = splitter_of(agent), recourse_lp(agent), plan[agent.plan_columns]
    trials = _trials(agent, partition, rng)
    duals = np.array(
        [lp.solve(seen, trials[n], deadline).row_duals for n in nearest_neighbour_order(trials)]
    )
    _, link_costs = splitter.link_terms(np.median(duals[:, splitter.linking_rows], 0)[None])
    costs, zero_outcome = [], np.zeros((1, trials.shape[1]))
    for slot, minorants in zip(splitter.slots, splitter.minorants(duals), strict=True):
        intercepts = slot.intercepts(minorants, zero_outcome, link_costs)[0]
        intercepts += slot.slopes(minorants) @ seen[slot.plan]
        slopes, outcomes = slot.outcome_slopes(minorants), partition.outcomes[:, slot.outcome]
        heights = intercepts + outcomes @ slopes.T
        costs.append(SlotCost(outcomes, intercepts, slopes, heights.argmax(1), heights.max(1)))
    return costs


def _trials(agent: Agent, partition: Partition, rng: np.random.Generator) -> Floats:
    """Return ``TRIALS`` outcomes to solve, each put together slot by slot from the scenarios.

    In each slot, scenarios are drawn so that every group is equally likely. A quarter of them are
    then replaced by the scenario that lies furthest out in the same direction from the mean.
    """
    trials = np.tile(partition.outcomes[0], (TRIALS, 1))
    for slot, groups in zip(splitter_of(agent).slots, partition.groups, strict=True):
        outcomes = partition.outcomes[:, slot.outcome]
        chances = 1 / np.bincount(groups)[groups]
        chosen = rng.choice(len(groups), TRIALS, p=chances / chances.sum())
        deviations = outcomes - outcomes.mean(axis=0)
        directions = deviations[chosen[: TRIALS // 4]]
        chosen[: TRIALS // 4] = (deviations @ directions.T).argmax(axis=0)
        trials[:, slot.outcome] = outcomes[chosen[np.argsort(outcomes[chosen].sum(axis=1))]]
    return trials


def refined(
    partition: Partition, costs: list[SlotCost], least_gain: float, most: int
) -> tuple[Partition, list[float]]:
    """Return the partition after its best splits, and the gain of each.

    Splits are made greedily, up to ``most`` of them, while one gains more than ``least_gain``.
    """
    groups = partition.groups.copy()
    gains: list[float] = []
    queue: list[tuple[float, int, int, Ints]] = []

    def consider(slot: int, group: int) -> None:
        members = np.flatnonzero(groups[slot] == group)
        gain, part = _best_split(costs[slot], members, partition.probabilities)
        if gain > least_gain:
            heapq.heappush(queue, (-gain, slot, group, part))

    for slot in range(len(groups)):
        for group in range(groups[slot].max() + 1):
            consider(slot, group)
    while queue and len(gains) < most:
        negative_gain, slot, group, part = heapq.heappop(queue)
        groups[slot, part] = new = groups[slot].max() + 1
        gains.append(-negative_gain)
        consider(slot, group)
        consider(slot, new)
    return replace(partition, groups=groups), gains


def _best_split(cost: SlotCost, members: Ints, probabilities: Floats) -> tuple[float, Ints]:
    """Return the gain of splitting a group in two across its main kink, and one of the parts.

    The members are ordered along the direction in which their slopes differ most. The split point
    is the one that maximises the covariance, between the two parts, of slopes and outcomes.
    """
    weights, outcomes = probabilities[members], cost.outcomes[members]
    slopes, total = cost.slopes[cost.best[members]], weights.sum()
    mean = weights @ outcomes / total
    slopes, deviations = slopes - weights @ slopes / total, outcomes - mean
    # The slopes' principal axis, with each component scaled by its outcome's standard deviation.
    spread = np.sqrt(weights @ deviations**2)
    scaled = slopes * spread
    if len(members) < 2 or not scaled.any():
        return 0.0, members[:0]
    axis = np.linalg.eigh(scaled.T @ (weights[:, None] * scaled))[1][:, -1]
    order = np.argsort(deviations @ ((weights * (scaled @ axis)) @ slopes), kind="stable")
    below = weights[order].cumsum()[:-1]
    moments = [(weights[:, None] * x)[order].cumsum(axis=0)[:-1] for x in (slopes, deviations)]
    between = (moments[0] * moments[1]).sum(axis=1) / np.maximum(below * (total - below), 1e-300)
    at = int(between.argmax())
    gain = -total * cost.at(mean)
    for share, moment in ((below[at], moments[1][at]), (total - below[at], -moments[1][at])):
        gain += share * cost.at(mean + moment / share)
    return float(gain), members[order[: at + 1]]
