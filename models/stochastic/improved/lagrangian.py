"""A lower bound for many small agents, by Lagrangian relaxation of their copies of the plan.

The *plan* x is a two-stage program's first-stage decision. Each *agent* n is a separate second
stage, with the recourse cost h_n. Give each agent its own copy x_n within the plan's bounds, and
relax x_n = x with multipliers g_n, here called *slopes*. For any slopes,

    optimum  ≥  min_x (c + Σ_n g_n)·x  +  Σ_n min_{x_n} [weight_n · E h_n(x_n, ω) − g_n·x_n].

Each agent's term is its own small extensive form, so the work grows in step with the agents and
spreads over the workers. The bound is tight at the optimal slopes, which a master's duals estimate.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Floats
from ...deadline import Deadline
from ...executor import Executor
from ...lp import blocks, highs
from ...lp.program import LinearProgram
from ..decomposition.master import CuttingPlaneModel, MasterSolution
from ..decomposition.rounds import for_each_agent
from ..forms import absorbing, at_outcome
from ..program import Agent, Program
from .subproblem import Sample

_MOST_NONZEROS = 200_000  # in an agent's extensive form, on average
_AT_BOUND = 1e-7  # a column this close to a bound counts as being at it


def is_affordable(program: Program, samples: Sequence[Sample]) -> bool:
    """Return whether the agents' extensive forms are small enough to solve for a bound."""
    pairs = zip(program.agents, samples, strict=True)
    sizes = [agent.recourse.matrix.nnz * len(sample.outcomes) for agent, sample in pairs]
    return sum(sizes) <= _MOST_NONZEROS * len(sizes)


def slopes_of_rows(agents: Sequence[Agent], row_duals: Floats) -> Floats:
    """Return the subgradient of each agent's cost in the plan, as (agent, plan column).

    ``row_duals`` are those of an LP whose last rows are the agents', in order.
    """
    heights = [len(agent.recourse.row_lower) for agent in agents]
    duals = np.split(row_duals[len(row_duals) - sum(heights) :], np.cumsum(heights)[:-1])
    return np.array([-own @ agent.plan_matrix for own, agent in zip(duals, agents, strict=True)])


def slopes_of_step(
    program: Program, guides: Sequence[Agent], model: CuttingPlaneModel, step: MasterSolution
) -> Floats:
    """Return slopes as (agent, plan column), from a master with a group of cuts for each agent.

    An agent's slope is that of its cuts, weighted by their multipliers, plus that of its guide, the
    one scenario's LP that the master may hold for it.

    The proximal term leaves a residual in the master's optimality condition. In each column it is
    shared among the agents whose LPs use that column, so that the slopes offset the first stage's
    reduced costs.
    """
    slopes = np.array(
        [
            sum(rows @ cut.slopes for cut, rows in zip(group, multipliers, strict=True))
            for group, multipliers in zip(model.groups, step.multipliers, strict=True)
        ]
    )
    slopes += slopes_of_rows(guides, step.row_duals) if guides else 0.0
    lp, width = program.first_stage, slopes.shape[1]
    reduced_costs = (lp.cost - step.row_duals[: len(lp.row_lower)] @ lp.matrix)[:width]
    residual, point = reduced_costs + slopes.sum(axis=0), step.point[:width]
    residual[(point < lp.lower[:width] + _AT_BOUND) & (residual > 0)] = 0.0
    residual[(point > lp.upper[:width] - _AT_BOUND) & (residual < 0)] = 0.0
    sees = np.zeros(slopes.shape)
    for row, agent in zip(sees, program.agents, strict=True):
        row[agent.plan_columns] = 1.0
    return np.asarray(slopes - sees * residual / np.maximum(sees.sum(axis=0), 1.0))


def lagrangian_bound(
    program: Program,
    samples: Sequence[Sample],
    slopes: Floats,
    executor: Executor,
    deadline: Deadline,
) -> float:
    """Return the bound on the optimum for the samples, at ``slopes`` by (agent, plan column)."""
    lp = program.first_stage
    calls = [
        (slope[seen], lp.lower[seen], lp.upper[seen], x.outcomes, x.probabilities, deadline)
        for agent, slope, x in zip(program.agents, slopes, samples, strict=True)
        for seen in [agent.plan_columns]
    ]
    agent_terms = for_each_agent(executor, program, _agent_term, calls)
    with_slopes = replace(
        lp, cost=lp.cost + np.pad(slopes.sum(axis=0), (0, len(lp.cost) - len(slopes.T)))
    )
    return sum(agent_terms) + _minimum(with_slopes, deadline)


def _agent_term(
    agent: Agent,
    slope: Floats,
    lower: Floats,
    upper: Floats,
    outcomes: Floats,
    probabilities: Floats,
    deadline: Deadline,
) -> float:
    """Return one agent's term: its extensive form over its own copy of the plan."""
    copy = LinearProgram(-slope, csr_array((0, len(slope))), np.empty(0), np.empty(0), lower, upper)
    alone = replace(agent, plan_matrix=agent.plan_matrix[:, agent.plan_columns])
    responses = [at_outcome(alone, *each) for each in zip(outcomes, probabilities, strict=True)]
    return _minimum(absorbing(copy, responses), deadline)


def _minimum(lp: LinearProgram, deadline: Deadline) -> float:
    try:
        return lp.value(blocks.minimise(lp, "a term of the Lagrangian bound", deadline))
    except highs.UnboundedError:
        return -math.inf
