"""Reformulations of a two-stage program: extensive form, one joint agent, and wait-and-see LP.

An *agent* is one of the program's separate second stages, and the *plan* is the first-stage
decision. An agent *sees* the components of the plan and the outcome that appear in its LP.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from ..arrays import Floats, Ints
from ..lp.program import LinearProgram
from .program import Agent, Program


@dataclass(frozen=True, eq=False)
class ExtensiveForm:
    """The extensive form of a program, as one LP.

    Its columns are the first stage's, and then a copy of each agent's for each outcome that the
    agent can tell apart. ``copies[n][s]`` is the number of the copy that holds agent n's recourse
    in scenario s.
    """

    program: Program
    lp: LinearProgram
    copies: list[Ints]

    def plan(self, point: Floats) -> Floats:
        return point[: len(self.program.first_stage.cost)]

    def recourse_costs(self, point: Floats) -> Floats:
        """Return each agent's cost at a point of the LP, as (scenario, agent)."""
        start, costs = len(self.program.first_stage.cost), []
        for agent, copies in zip(self.program.agents, self.copies, strict=True):
            shape = (int(copies.max()) + 1, len(agent.recourse.cost))
            responses = point[start : start + shape[0] * shape[1]].reshape(shape)
            costs.append((responses @ agent.recourse.cost + agent.recourse.constant)[copies])
            start += responses.size
        return np.column_stack(costs)


def extensive_form(program: Program, outcomes: Floats, probabilities: Floats) -> ExtensiveForm:
    """Return the deterministic equivalent for ``outcomes``, which are stacked by scenario.

    Scenarios that agree in all the components that an agent sees share one copy of its LP.
    """
    outcomes = outcomes.reshape(len(outcomes), -1)
    parts, copies = [], []
    for agent in program.agents:
        distinct, copy = np.unique(outcomes[:, agent.outcome_columns], axis=0, return_inverse=True)
        shares = np.bincount(copy, probabilities)
        parts += [at_outcome(agent, *pair) for pair in zip(distinct, shares, strict=True)]
        copies.append(copy)
    return ExtensiveForm(program, absorbing(program.first_stage, parts), copies)


def joint_agent(agents: Sequence[Agent]) -> Agent:
    """Return one agent whose recourse is the weighted sum of the agents' recourse.

    This is the single subproblem of classic two-stage stochastic decomposition, the method
    ``2-sd``.
    """
    slots = [agent.row_slots for agent in agents if agent.row_slots is not None]
    return Agent(
        name="joint",
        recourse=side_by_side([_scaled(agent.recourse, agent.weight) for agent in agents]),
        plan_matrix=_stacked([agent.plan_matrix for agent in agents]),
        outcome_matrix=_stacked([agent.outcome_matrix for agent in agents]),
        upper_matrix=_stacked([agent.upper_matrix for agent in agents]),
        lower_bound=sum(agent.weight * agent.lower_bound for agent in agents if agent.weight > 0),
        row_slots=np.concatenate(slots) if len(slots) == len(agents) else None,
    )


def wait_and_see(program: Program) -> Agent:
    """Return the wait-and-see LP, as an agent who knows the outcome and chooses the plan too."""
    joint = joint_agent(program.agents)
    rows, columns = program.first_stage.matrix.shape
    size = joint.outcome_matrix.shape[1]
    lp = absorbing(program.first_stage, [joint])
    return Agent(
        name="wait and see",
        recourse=lp,
        plan_matrix=csr_array((len(lp.row_lower), 0)),
        outcome_matrix=_stacked([csr_array((rows, size)), joint.outcome_matrix]),
        upper_matrix=_stacked([csr_array((columns, size)), joint.upper_matrix]),
    )


def at_outcome(agent: Agent, outcome: Floats, share: float = 1.0) -> Agent:
    """Return the agent's deterministic LP for one outcome, with ``share`` of its weight.

    ``outcome`` holds only the components that the agent sees.
    """
    lp, seen = agent.recourse, agent.outcome_columns
    full = np.zeros(agent.outcome_matrix.shape[1])
    full[seen] = outcome
    shift, upper = agent.outcome_matrix @ full, lp.upper + agent.upper_matrix @ full
    return replace(
        agent,
        recourse=replace(
            lp, row_lower=lp.row_lower - shift, row_upper=lp.row_upper - shift, upper=upper
        ),
        outcome_matrix=csr_array(agent.outcome_matrix.shape),
        upper_matrix=csr_array(agent.upper_matrix.shape),
        weight=share * agent.weight,
    )


def absorbing(first_stage: LinearProgram, agents: Sequence[Agent]) -> LinearProgram:
    """Return one LP that holds the first stage and the recourse of deterministic agents.

    The agents' columns and rows follow the first stage's, and their costs are weighted.
    """
    lp = side_by_side([first_stage, *(_scaled(a.recourse, a.weight) for a in agents)])
    couplings = [csr_array(first_stage.matrix.shape), *(agent.plan_matrix for agent in agents)]
    coupling = _stacked([widened(matrix, len(lp.cost)) for matrix in couplings])
    return replace(lp, matrix=lp.matrix + coupling)


def widened(matrix: csr_array, columns: int) -> csr_array:
    """Return the matrix with empty columns added on its right."""
    return csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], columns))


def _scaled(lp: LinearProgram, weight: float) -> LinearProgram:
    return replace(lp, cost=weight * lp.cost, constant=weight * lp.constant)


def _stacked(matrices: Sequence[csr_array]) -> csr_array:
    return sparse.vstack(matrices, format="csr")


def side_by_side(parts: Sequence[LinearProgram]) -> LinearProgram:
    """Return the block-diagonal LP of independent parts."""
    return LinearProgram(
        cost=np.concatenate([part.cost for part in parts]),
        matrix=sparse.block_diag([part.matrix for part in parts], format="csr"),
        row_lower=np.concatenate([part.row_lower for part in parts]),
        row_upper=np.concatenate([part.row_upper for part in parts]),
        lower=np.concatenate([part.lower for part in parts]),
        upper=np.concatenate([part.upper for part in parts]),
        constant=sum(part.constant for part in parts),
    )
