"""The guide: one hard scenario for each agent, whose LP is put in the master problem to steer it.

An *agent* is one of a two-stage program's separate second stages, and a *plan* x is a first-stage
decision. An agent such as a microgrid with twenty tie lines has thousands of network limits, and
cuts reveal them only one at a time, as plans violate them. But the limits that shape a good plan
are those that bind in each time slot's worst outcomes. The *hard* outcome is the mean of those
outcomes. With g(x) its recourse cost and ε their probability, expected recourse is written

    H(x) = ε·g(x) + [H(x) − ε·g(x)].

The master holds the first part exactly, and approximates only the second by cuts. That part need
not be convex, so the guide only proposes plans: they are evaluated without it, and no bound rests
on it.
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

_TRIALS = 8  # the number of LPs whose duals are used to rank the outcomes


def hard_outcome(
    agent: Agent, plan: Floats, outcomes: Floats, probabilities: Floats, deadline: Deadline
) -> Floats:
    """Return the outcome that is, in each slot, the mean of the worst ``TAIL`` of the outcomes.

    Outcomes are ranked by a linear estimate of their cost, from the duals of a few LPs at ``plan``.
    """
    lp, splitter, hard = recourse_lp(agent), splitter_of(agent), probabilities @ outcomes
    trials = [lp.solve(plan[agent.plan_columns], one, deadline) for one in outcomes[:_TRIALS]]
    found = splitter.minorants(np.array([trial.row_duals for trial in trials]))
    for slot, minorants in zip(splitter.slots, found, strict=True):
        seen = outcomes[:, slot.outcome]
        estimated_cost = seen @ slot.outcome_slopes(minorants).mean(axis=0)
        hard[slot.outcome] = tail_weights(estimated_cost, probabilities, TAIL) @ seen
    return hard


def guided_start(
    first_stage: LinearProgram,
    guides: Sequence[Agent],
    others: Sequence[Agent],
    near: tuple[Floats, Floats],
    accuracy: float,
    deadline: Deadline,
) -> tuple[Floats, Floats]:
    """Return the optimal plan when each agent has just two scenarios, and that LP's row duals.

    ``guides`` and ``others`` are the two results of ``two_scenarios`` for each agent. ``near`` is
    the centre of a proximal term, and its weight σ by column, which may be 0. With many agents, or
    if the quadratic solver fails, that term is left out. The problem is solved without crossover,
    since an interior optimum lies further from the networks' limits than a vertex does.
    """
    lp = absorbing(first_stage, [*guides, *others])
    centre, sigma = (np.pad(each, (0, len(lp.cost) - len(each))) for each in near)
    proximal = replace(lp, cost=lp.cost - sigma * centre)
    found = minimise_quadratic(proximal, sigma, accuracy) if len(guides) <= MOST_AGENTS else None
    if found:
        point, duals = found.point, found.row_duals
    else:
        optimum = BlockSolver(lp, "the starting problem").solve(deadline, highs.INTERIOR_ONLY)
        point, duals = optimum.values, optimum.row_duals
    return np.clip(point, lp.lower, lp.upper)[: len(first_stage.cost)], duals


def two_scenarios(agent: Agent, hard: Floats, mean: Floats) -> tuple[Agent, Agent]:
    """Return the agent at its hard outcome, which is its guide, and at the mean of the others.

    They have the probabilities ε and 1 − ε, and together the mean outcome ``mean``.
    """
    rest = (mean - TAIL * hard) / (1 - TAIL)
    return at_outcome(agent, hard, TAIL), at_outcome(agent, rest, 1 - TAIL)
