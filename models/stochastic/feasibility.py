"""Benders feasibility cuts, which exclude first-stage decisions with an infeasible recourse LP.

x is the first-stage decision, or *plan*, and ω is the random outcome. An *agent* is one of the
separate second stages, and its *response* is its recourse.

Let v(x, ω) be the least total violation of the agent's rows. It is convex, and a response exists
only if v(x, ω) = 0. The cut takes the tangent of v at a point where v > 0, and requires that
tangent ≤ 0. After a cut, ``nearest_plan`` gives a method a plan to go on from.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from ..arrays import Floats
from ..deadline import Deadline
from ..errors import InfeasibleError, SolverError
from ..lp.blocks import BlockSolver, minimise
from ..lp.program import LinearProgram
from ..scenarios.blocks import IndependentBlocks
from ..scenarios.sampler import Listed, Sampler
from .forms import at_outcome, widened
from .program import Agent, Program

MOST_CUTS = 10_000
"""A loop that adds feasibility cuts fails after this many, with the message ``GIVEN_UP``."""
GIVEN_UP = f"after {MOST_CUTS:,} feasibility cuts, the plan still has no response to some scenario"


@dataclass(frozen=True, eq=False)
class FeasibilityCut:
    """The cut ``intercept + plan_slope·x + outcome_slope·ω ≤ 0``, found violated at ``outcome``."""

    intercept: float
    plan_slope: Floats
    outcome_slope: Floats
    outcome: Floats


class InfeasibleRecourseError(SolverError):
    """A plan leaves an agent no feasible response. ``cut`` excludes that plan."""

    def __init__(self, message: str, cut: FeasibilityCut) -> None:
        super().__init__(message, cut)
        self.cut = cut

    def __str__(self) -> str:
        return str(self.args[0])


def feasibility_cut(agent: Agent, plan: Floats, outcome: Floats) -> FeasibilityCut:
    """Return the cut for an infeasible recourse.

    ``plan`` and ``outcome`` hold only the components that appear in the agent's LP.
    """
    full_plan = np.zeros(agent.plan_matrix.shape[1])
    full_outcome = np.zeros(agent.outcome_matrix.shape[1])
    full_plan[agent.plan_columns], full_outcome[agent.outcome_columns] = plan, outcome
    lp, shift = at_outcome(agent, outcome).recourse, agent.plan_matrix @ full_plan
    shifted = replace(lp, row_lower=lp.row_lower - shift, row_upper=lp.row_upper - shift)
    found = BlockSolver(_least_violation(shifted), f'the violation of "{agent.name}"').solve()
    plan_slope = -found.row_duals @ agent.plan_matrix
    # The outcome also moves bounds: y ≤ upper + upper_matrix·ω. In the phase-one LP y costs
    # nothing, so its reduced costs are −duals·matrix. The negative ones are those bounds' duals.
    upper_duals = np.minimum(-found.row_duals @ lp.matrix, 0.0)
    outcome_slope = upper_duals @ agent.upper_matrix - found.row_duals @ agent.outcome_matrix
    intercept = found.cost - plan_slope @ full_plan - outcome_slope @ full_outcome
    return FeasibilityCut(float(intercept), plan_slope, outcome_slope, full_outcome)


def with_cut(program: Program, cut: FeasibilityCut) -> Program:
    """Return the program with the cut in its first stage, at the outcome that makes it deepest.

    Raises ``InfeasibleError`` if that leaves no plan.
    """
    lp = program.first_stage
    row = widened(csr_array(cut.plan_slope[None]), len(lp.cost))
    lp = replace(
        lp,
        matrix=sparse.vstack([lp.matrix, row], format="csr"),
        row_lower=np.append(lp.row_lower, -np.inf),
        row_upper=np.append(
            lp.row_upper, -cut.intercept - _largest_outcome_term(program.sampler, cut)
        ),
    )
    try:
        minimise(replace(lp, cost=0 * lp.cost), "the first stage")
    except InfeasibleError:
        raise InfeasibleError(
            "no plan exists (proven): none that the first stage allows has a feasible second stage "
            "in every scenario"
        ) from None
    return replace(program, first_stage=lp)


def nearest_plan(first_stage: LinearProgram, point: Floats, deadline: Deadline) -> Floats:
    """Return the plan that satisfies the first stage's rows and is nearest to a point, by 1-norm.

    The point must be within the columns' bounds. The LP's variables are the moves up and down.
    """
    columns = len(point)
    used = first_stage.matrix @ point
    moves = LinearProgram(
        cost=np.ones(2 * columns),
        matrix=sparse.hstack([first_stage.matrix, -first_stage.matrix], format="csr"),
        row_lower=first_stage.row_lower - used,
        row_upper=first_stage.row_upper - used,
        lower=np.zeros(2 * columns),
        upper=np.maximum(np.append(first_stage.upper - point, point - first_stage.lower), 0.0),
    )
    up, down = minimise(moves, "the nearest feasible plan", deadline).reshape(2, -1)
    return np.asarray(point + up - down)


def _least_violation(lp: LinearProgram) -> LinearProgram:
    """Return the phase-one LP, which minimises the total violation of the rows."""
    rows = len(lp.row_lower)
    slack = sparse.eye_array(rows)
    return LinearProgram(
        cost=np.append(0 * lp.cost, np.ones(2 * rows)),
        matrix=sparse.hstack([lp.matrix, slack, -slack], format="csr"),
        row_lower=lp.row_lower,
        row_upper=lp.row_upper,
        lower=np.append(lp.lower, np.zeros(2 * rows)),
        upper=np.append(lp.upper, np.full(2 * rows, np.inf)),
    )


def _largest_outcome_term(sampler: Sampler, cut: FeasibilityCut) -> float:
    """Return the largest outcome_slope·ω over the outcomes ω that are known to occur.

    Those are all the outcomes of a discrete sampler, and otherwise only the cut's own.
    """
    if isinstance(sampler, Listed):
        blocks: Sequence[Listed] = [sampler]
    elif isinstance(sampler, IndependentBlocks):
        blocks = sampler.blocks
    else:
        return float(cut.outcome_slope @ cut.outcome)
    values = [each.values.reshape(len(each.values), -1)[each.probabilities > 0] for each in blocks]
    slopes = np.split(cut.outcome_slope, np.cumsum([each.shape[1] for each in values])[:-1])
    return float(sum((each @ slope).max() for each, slope in zip(values, slopes, strict=True)))
