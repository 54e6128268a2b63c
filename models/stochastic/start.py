"""The mean-value plan, from which every method starts, and on which it falls back.

It is the optimal first-stage decision when the random outcome is replaced by its mean. An *agent*
is one of the program's separate second stages.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..deadline import Deadline
from ..lp import blocks, highs
from ..lp.milp import Incumbent, Milp
from ..lp.program import LinearProgram
from ..scenarios.sampler import Listed
from ..status import Status
from .forms import extensive_form
from .program import Program
from .settings import Method
from .solution import AgentRecord, Bound, Solution


@dataclass(frozen=True, eq=False)
class Start:
    """A feasible plan, with its total cost and each agent's recourse at the mean outcome.

    The costs are NaN if time ran out before the mean-value problem was solved. ``bound`` is a lower
    bound on the stochastic optimum. ``warm`` is a better plan to start from, if one is known.
    """

    plan: Floats
    cost: float
    recourse_costs: Floats
    bound: Bound
    warm: Floats | None = None


def mean_value_start(
    program: Program, deadline: Deadline | None = None, gap: float = math.inf
) -> Start:
    """Return the mean-value plan; or, if the deadline comes first, any feasible plan.

    Recourse is convex in the outcome, so the mean-value optimum is a lower bound (Jensen). It is
    called exact for listed scenarios only, since a sampler may have estimated its mean. Integers
    are searched for until the relative ``gap``; by default, only near the relaxation.
    """
    form = extensive_form(program, program.sampler.mean[None], np.ones(1))
    try:
        found = _minimise(program, form.lp, "the problem for the mean outcome", gap, deadline)
    except highs.OutOfTimeError:
        return _any_start(program)
    point, bound = found.point, Bound(found.bound, exact=isinstance(program.sampler, Listed))
    return Start(form.plan(point), found.cost, form.recourse_costs(point)[0], bound)


def _minimise(
    program: Program, lp: LinearProgram, what: str, gap: float, deadline: Deadline | None = None
) -> Incumbent:
    relaxed = blocks.minimise(lp, what, deadline)
    return Milp(lp, program.integer, what).minimise(relaxed, gap, deadline)


def solution_at(program: Program, start: Start, method: Method, deadline: Deadline) -> Solution:
    """Return the start as the solution: optimal if nothing is uncertain, else ``time_limit``."""
    records = tuple(
        AgentRecord(agent.name, float(cost), samples=int(agent.certain))
        for agent, cost in zip(program.agents, start.recourse_costs, strict=True)
    )
    is_solved = math.isfinite(start.cost)
    if is_solved and all(agent.certain for agent in program.agents) and not program.is_integer:
        bound, seconds = Bound(start.cost, exact=True), deadline.elapsed_s
        return Solution(method, Status.OPTIMAL, start.plan, start.cost, bound, records, seconds)
    plan = "ignores uncertainty, and its predicted cost is that of the mean outcome"
    if not is_solved:
        plan = "is only the first stage's cheapest, and has no predicted cost"
    warning = f"the time limit came before {method} had a plan of its own: this one {plan}"
    return Solution(
        method=method,
        status=Status.TIME_LIMIT,
        plan=start.plan,
        predicted_cost=start.cost,
        bound=start.bound,
        agents=records,
        solve_seconds=deadline.elapsed_s,
        warnings=(warning,),
    )


def _any_start(program: Program) -> Start:
    """Return a plan that is feasible for the first stage, ignoring the recourse.

    Its bound is the first stage's own, plus the agents' weighted constant lower bounds.
    """
    first_stage = program.first_stage
    try:
        found = _minimise(program, first_stage, "the first stage", math.inf)
        bounds = [agent.weight * agent.lower_bound for agent in program.agents if agent.weight > 0]
        plan, bound = found.point, found.bound + sum(bounds)
    except highs.UnboundedError:
        costless = replace(first_stage, cost=0 * first_stage.cost)
        plan, bound = _minimise(program, costless, "the first stage", math.inf).point, -math.inf
    return Start(plan, math.nan, np.full(len(program.agents), np.nan), Bound(bound, exact=True))
