"""The guide: one hard scenario for each agent, whose LP sits in the master to steer it.

A microgrid with twenty ties has thousands of network limits, which cuts can only learn by breaking
them one at a time. But the limits that shape a good plan are those of each slot's worst outcomes.
So with g(x) the recourse for the mean of those, expected recourse is written

    H(x) = ε·g(x) + [H(x) − ε·g(x)],

and the master holds the first part exactly and cuts only the second. That part need not be convex,
so the guide only proposes plans: they are evaluated without it, and no bound rests on it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...deadline import Deadline
from ...lp import highs
from ...lp.blocks import BlockSolver
from ...lp.program import LinearProgram
from ...statistics import tail_weights
from ..decomposition.minorants import splitter_of
from ..decomposition.quadratic import MOST_AGENTS, minimise_quadratic
from ..forms import absorbing, at_outcome
from ..program import Agent
from ..recourse import recourse_lp

TAIL = 0.05
"""ε: the probability of the worst outcomes of a slot."""

_TRIALS = 8


def hard_outcome(
    agent: Agent, plan: Floats, outcomes: Floats, probabilities: Floats, deadline: Deadline
) -> Floats:
    """Slot by slot, the mean of the worst ``TAIL`` of the outcomes.

    They are ranked by the prices that a few of them put on each component under ``plan``.
    """
    lp, splitter, hard = recourse_lp(agent), splitter_of(agent), probabilities @ outcomes
    trials = [lp.solve(plan[agent.plan_columns], one, deadline) for one in outcomes[:_TRIALS]]
    found = splitter.minorants(np.array([trial.row_duals for trial in trials]))
    for slot, minorants in zip(splitter.slots, found, strict=True):
        seen = outcomes[:, slot.outcome]
        harm = seen @ slot.outcome_slopes(minorants).mean(axis=0)
        hard[slot.outcome] = tail_weights(harm, probabilities, TAIL) @ seen
    return hard


def guided_start(
    first_stage: LinearProgram,
    guides: Sequence[Agent],
    others: Sequence[Agent],
    near: tuple[Floats, Floats],
    accuracy: float,
    deadline: Deadline,
) -> tuple[Floats, Floats]:
    """Return the best plan for two scenarios, the hard one and the rest's mean, and the row duals.

    ``near`` is a point, and the σ by column with which the plan is held to it; that may be 0.

    An interior point of the best plans stands further from the networks' limits than a vertex does.
    """
    lp = absorbing(first_stage, [*guides, *others])
    centre, sigma = (np.pad(each, (0, len(lp.cost) - len(each))) for each in near)
    held = replace(lp, cost=lp.cost - sigma * centre)
    found = minimise_quadratic(held, sigma, accuracy) if len(guides) <= MOST_AGENTS else None
    if found:
        point, duals = found.point, found.row_duals
    else:
        optimum = BlockSolver(lp, "the starting problem").solve(deadline, highs.INTERIOR_ONLY)
        point, duals = optimum.values, optimum.row_duals
    return np.clip(point, lp.lower, lp.upper)[: len(first_stage.cost)], duals


def two_scenarios(agent: Agent, hard: Floats, mean: Floats) -> tuple[Agent, Agent]:
    """The agent's guide, and the agent at the mean of its other outcomes."""
    rest = (mean - TAIL * hard) / (1 - TAIL)
    return at_outcome(agent, hard, TAIL), at_outcome(agent, rest, 1 - TAIL)
