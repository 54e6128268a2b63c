"""An agent's subproblem in the improved method: its sample, its pools, and its work in one round.

An *agent* is one of a two-stage program's separate second stages, and a *plan* is a first-stage
decision. The subproblem is the bundle method's inexact oracle. At a plan it solves the LPs of some
scenarios. Their duals give *minorants*, affine lower bounds on one time slot's cost in any
scenario, which join a *pool* for that slot. From the pools it forms a cut for the whole sample.

Rows that link slots are dualised with multipliers λ, which each scenario keeps from its last solve.
``decomposition.minorants`` derives the minorants, and the terms k(λ) and v(λ) that go with them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from ...arrays import Floats, Ints
from ...deadline import Deadline
from ...lp.blocks import Basis
from ..decomposition.cuts import Cut
from ..decomposition.minorants import SlotLayout, splitter_of
from ..program import Agent
from ..recourse import recourse_lp
from .guide import TAIL

IDLE_MINORANTS = 150
"""A pool keeps at most this many minorants that its newest cut does not use, latest used first."""

PROBES = 12
"""The most earlier plans that a pool remembers as *probes*.

A probe is a point, other than the current plan, at which the slot's cut gets an affine row too.
"""

_PROBE_STEPS = np.outer([-1, 1], [1 / 64, 1 / 16, 1 / 4, 1 / 2, 1, 2]).ravel()
"""More probes, at these multiples of the subproblem's scale along the slot's steepest direction."""

_TIE_BREAK = 1e-13  # the relative penalty on a minorant for each place further down the pool


@dataclass(frozen=True, eq=False)
class Sample:
    """An agent's scenarios, with what is known of each from the last time that it was solved.

    Every array has a row for each scenario, and a round may solve only some of them.
    ``multipliers`` are the duals λ of the linking rows. ``shortfalls`` tell by how much the pools
    underestimated the LP's cost. A scenario that is not yet solved takes both from the nearest that
    is.
    """

    outcomes: Floats
    probabilities: Floats
    multipliers: Floats
    shortfalls: Floats
    solved_in: Ints  # the round; 0 for never

    @classmethod
    def unsolved(cls, outcomes: Floats, probabilities: Floats, links: int) -> "Sample":
        """Return a sample in which nothing is solved. ``links`` is the number of linking rows."""
        count = len(probabilities)
        return cls(
            outcomes,
            probabilities,
            np.zeros((count, links)),
            np.ones(count),
            np.zeros(count, np.int64),
        )

    @property
    def mean(self) -> Floats:
        return self.probabilities @ self.outcomes

    def to_solve_next(self, count: int, round_: int) -> Ints:
        """Return the ``count`` scenarios whose multipliers are likeliest to be out of date.

        They are ranked by the product of probability, shortfall and rounds since their last solve.
        Up to a quarter are instead the unsolved ones that are least like any solved, since no
        shortfall can point to a rare event that was never met.
        """
        need = (
            self.probabilities
            * (self.shortfalls + self.shortfalls.mean() / 4)
            * (round_ - self.solved_in)
        )
        need[self._outliers(count // 4)] = np.inf
        return np.sort(np.lexsort((self.solved_in, -need))[:count])

    def oracle_error(self, solved: Ints) -> float:
        """Estimate the mean cost's shortfall, if the other scenarios are like those just solved."""
        if len(solved) == len(self.probabilities):
            return 0.0
        fresh = self.probabilities[solved].sum()
        return float(self.probabilities[solved] @ self.shortfalls[solved] * (1 - fresh) / fresh)

    def updated(
        self, solved: Ints, multipliers: Floats, shortfalls: Floats, round_: int
    ) -> "Sample":
        """Return the sample with the results of the scenarios ``solved`` in this round."""
        new = Sample(
            self.outcomes,
            self.probabilities,
            self.multipliers.copy(),
            self.shortfalls.copy(),
            self.solved_in.copy(),
        )
        new.multipliers[solved], new.shortfalls[solved] = multipliers, shortfalls
        new.solved_in[solved] = round_
        return new._filled_from_nearest()

    def enlarged(self, outcomes: Floats) -> "Sample":
        """Return the sample with more draws, all equally likely."""
        more, count = len(outcomes), len(outcomes) + len(self.outcomes)
        return Sample(
            np.vstack([self.outcomes, outcomes]),
            np.full(count, 1 / count),
            np.pad(self.multipliers, ((0, more), (0, 0))),
            np.pad(self.shortfalls, (0, more)),
            np.pad(self.solved_in, (0, more)),
        )._filled_from_nearest()

    def _outliers(self, count: int) -> Ints:
        """Return unsolved scenarios, each as far as can be from those solved or picked before."""
        unknown = np.flatnonzero(self.solved_in == 0)
        if not len(unknown):
            return unknown
        known = np.vstack([self.mean, self.outcomes[self.solved_in > 0]])
        outcomes = self.outcomes[unknown]
        picked: list[int] = []
        distances = cdist(outcomes, known).min(axis=1)
        while len(picked) < count and distances.max() > 0:
            picked.append(int(distances.argmax()))
            distances = np.minimum(distances, cdist(outcomes, outcomes[picked[-1:]])[:, 0])
        return unknown[picked]

    def _filled_from_nearest(self) -> "Sample":
        """Give each unsolved scenario the multipliers and shortfall of the nearest solved one."""
        known, unknown = np.flatnonzero(self.solved_in), np.flatnonzero(self.solved_in == 0)
        source = np.arange(len(self.probabilities))
        source[unknown] = known[cdist(self.outcomes[unknown], self.outcomes[known]).argmin(axis=1)]
        return replace(
            self, multipliers=self.multipliers[source], shortfalls=self.shortfalls[source]
        )


@dataclass(frozen=True, eq=False)
class ScenarioTerms:
    """What a minorant needs of each scenario: its outcome ω, and v(λ) of its multipliers."""

    outcomes: Floats
    link_costs: Floats


@dataclass(frozen=True, eq=False)
class Pool:
    """An agent's minorants for one slot, from the duals of the LPs that it has solved.

    ``minorants`` has a row for each, laid out as ``slot`` says. ``probes`` has a row for each
    remembered plan, in the slot's plan columns. They are the plans whose cut rows were highest at
    the latest plan.
    """

    slot: SlotLayout
    minorants: Floats
    probes: Floats

    @classmethod
    def empty(cls, slot: SlotLayout) -> "Pool":
        width = 1 + len(slot.plan) + len(slot.outcome) + len(slot.links)
        return cls(slot, np.empty((0, width)), np.empty((0, len(slot.plan))))

    def heights(self, plan: Floats, scenarios: ScenarioTerms) -> Floats:
        """Return the value of each scenario's best minorant at the plan."""
        intercepts = self.slot.intercepts(self.minorants, scenarios.outcomes, scenarios.link_costs)
        heights = intercepts + self.slot.slopes(self.minorants) @ plan[self.slot.plan]
        return np.asarray(heights.max(axis=1))

    def updated(
        self,
        found: Floats,
        plan: Floats,
        scenarios: ScenarioTerms,
        probabilities: Floats,
        scale: float,
    ) -> tuple["Pool", Floats, Floats]:
        """Add the minorants ``found``, and return the new pool, the cut's rows and the heights.

        There is a row (intercept, slope) for the plan and for each probe, less any duplicates. It
        averages, over the scenarios, the pool's best minorant at that point, as in (2.17) of
        Wang (2020). ``probabilities`` is (weighting, scenario), and the average is taken under each
        weighting, so the rows are (row, weighting, coefficient). The heights are the values of each
        scenario's best minorant at the plan.
        """
        here = plan[self.slot.plan]
        minorants = np.vstack([self.minorants, found])
        slopes = self.slot.slopes(minorants)
        remembered = np.vstack([here, self.probes])
        points = np.vstack([remembered, here + scale * np.outer(_PROBE_STEPS, _steepest(slopes))])
        intercepts = self.slot.intercepts(minorants, scenarios.outcomes, scenarios.link_costs)
        # Of minorants that differ only by rounding, the first wins, and the others go unused.
        ranked = intercepts - _TIE_BREAK * np.abs(intercepts).max() * np.arange(len(minorants))
        best = np.array([(ranked + plan_terms).argmax(axis=1) for plan_terms in points @ slopes.T])
        chosen = intercepts[np.arange(len(intercepts)), best]
        rows = probabilities @ np.concatenate([chosen[..., None], slopes[best]], axis=2)
        distinct = np.sort(np.unique(rows, axis=0, return_index=True)[1])
        probes = distinct[distinct < len(remembered)]
        probes = probes[np.argsort(-rows[probes, 0] @ np.append(1, here), kind="stable")[:PROBES]]
        heights = chosen[0] + slopes[best[0]] @ here
        used = np.unique(best)
        idle = np.setdiff1d(np.arange(len(self.minorants)), used)[:IDLE_MINORANTS]
        kept = minorants[np.concatenate([used, idle])]
        return Pool(self.slot, kept, remembered[probes]), rows[distinct], heights


def _steepest(slopes: Floats) -> Floats:
    """Return a unit vector near the slopes' principal axis, by one step of power iteration."""
    if not slopes.any():
        return np.zeros(slopes.shape[1])
    direction = slopes.T @ (slopes @ slopes[np.abs(slopes).sum(axis=1).argmax()])
    return np.asarray(direction / np.linalg.norm(direction))


@dataclass(frozen=True, eq=False)
class Subproblem:
    """An agent's subproblem, with its state between rounds. It is sent with each task.

    ``scale`` is about how far the plan must move to offset a typical deviation of the outcome.
    ``guide`` is the one hard outcome whose LP the master holds, if there is one. ``pools`` has one
    pool for each slot, once a round has run. ``basis`` is that of the last LP solved.
    """

    sample: Sample
    scale: float
    guide: Floats | None = None
    pools: tuple[Pool, ...] = ()
    basis: Basis | None = None
    rounds: int = 0
    solves: int = 0

    @classmethod
    def of(cls, agent: Agent, outcomes: Floats, probabilities: Floats) -> "Subproblem":
        """Return an agent's subproblem on a sample, before its first round."""
        sample = Sample.unsolved(outcomes, probabilities, len(splitter_of(agent).linking_rows))
        return cls(sample, _plan_scale(agent, outcomes, probabilities))


@dataclass(frozen=True, eq=False)
class SubproblemResult:
    """The result of solving a subproblem at one plan, not multiplied by the agent's weight.

    ``subproblem`` is the state for the next round. ``cut`` lies below the sample's mean recourse.
    ``guided`` has the same rows, less ``TAIL`` times those of the guide's outcome. ``costs`` are
    exact for the scenarios just solved, and lower bounds for the others. ``oracle_error`` estimates
    how far their mean falls short.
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
    """Solve up to ``batch`` of the agent's scenarios at the plan, and form a cut for them all."""
    splitter, round_, sample = splitter_of(agent), subproblem.rounds + 1, subproblem.sample
    seen, chosen = plan[agent.plan_columns], sample.to_solve_next(batch, round_)
    guide = np.empty((0, sample.outcomes.shape[1]))
    if subproblem.guide is not None:
        guide = subproblem.guide[None]

    lp = recourse_lp(agent, subproblem.basis)
    responses = [lp.solve(seen, one, deadline) for one in [*sample.outcomes[chosen], *guide]]
    duals = np.array([response.row_duals for response in responses])
    multipliers, guide_multipliers = np.split(duals[:, splitter.linking_rows], [len(chosen)])
    costs = np.array([response.cost for response in responses[: len(chosen)]])
    shortfalls = _shortfalls(agent, subproblem, seen, chosen, costs)
    sample = sample.updated(chosen, multipliers, shortfalls, round_)

    constants, link_costs = splitter.link_terms(np.vstack([sample.multipliers, guide_multipliers]))
    scenarios = ScenarioTerms(np.vstack([sample.outcomes, guide]), link_costs)
    # Two weightings of the scenarios and the guide: for the plain cut, and for the guided one.
    probabilities = np.array(
        [np.append(sample.probabilities, np.full(len(guide), m)) for m in (0, -TAIL)]
    )
    updated = [
        pool.updated(found, seen, scenarios, probabilities, subproblem.scale)
        for pool, found in zip(
            subproblem.pools or map(Pool.empty, splitter.slots),
            splitter.minorants(duals),
            strict=True,
        )
    ]
    pools, rows, heights = zip(*updated, strict=True)
    cut, guided = (
        _cut(agent, pools, [block[:, n] for block in rows], probabilities[n] @ constants)
        for n in (0, 1)
    )
    solves = subproblem.solves + len(responses)
    return SubproblemResult(
        Subproblem(sample, subproblem.scale, subproblem.guide, pools, lp.basis(), round_, solves),
        cut,
        guided,
        (constants + sum(heights))[: len(sample.probabilities)],
        sample.oracle_error(chosen),
    )


def _shortfalls(
    agent: Agent, subproblem: Subproblem, plan: Floats, chosen: Ints, costs: Floats
) -> Floats:
    """Return by how much the pools underestimated the costs.

    Before there is a pool, that is each cost's excess over the least.
    """
    if not subproblem.pools:
        return costs - float(costs.min())
    constants, link_costs = splitter_of(agent).link_terms(subproblem.sample.multipliers[chosen])
    scenarios = ScenarioTerms(subproblem.sample.outcomes[chosen], link_costs)
    estimates = constants + sum(pool.heights(plan, scenarios) for pool in subproblem.pools)
    return np.maximum(costs - estimates, 0)


def _cut(agent: Agent, pools: tuple[Pool, ...], rows: list[Floats], constant: float) -> Cut:
    """Return the cut that has one term for each slot. The first term also carries the constant."""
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


def _plan_scale(agent: Agent, outcomes: Floats, probabilities: Floats) -> float:
    """Return the typical deviation of the agent's right-hand sides, in units of the plan."""
    deviations = outcomes - probabilities @ outcomes
    for matrix in (agent.outcome_matrix, agent.upper_matrix):
        variances = (matrix[:, agent.outcome_columns] @ deviations.T) ** 2 @ probabilities
        if variances.max(initial=0) > 1e-18 and agent.plan_matrix.count_nonzero():
            coefficients = np.abs(agent.plan_matrix.data[agent.plan_matrix.data != 0])
            return float(np.sqrt(variances[variances > 0].mean()) / np.median(coefficients))
    return 1.0
