"""The plan for the mean outcome. Every method starts from it, and falls back on it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..deadline import Deadline
from ..lp import blocks, highs
from ..scenarios.sampler import Listed
from ..status import Status
from .forms import extensive_form
from .program import Program
from .settings import Method
from .solution import AgentRecord, Bound, Solution


@dataclass(frozen=True, eq=False)
class Start:
    """A feasible plan, with its cost in all and by agent if the mean outcome comes about.

    The costs are NaN where time ran out first. ``warm`` is a better plan to start from, if known.
    """

    plan: Floats
    cost: float
    recourse_costs: Floats
    bound: Bound
    warm: Floats | None = None


def mean_value_start(program: Program, deadline: Deadline | None = None) -> Start:
    """The mean-value plan; or, if the deadline comes first, any plan of the first stage.

    Recourse is convex in the outcome, so the mean-value optimum is a lower bound (Jensen). It is
    called exact for listed scenarios only, since a sampler may have estimated its mean.
    """
    form = extensive_form(program, program.sampler.mean[None], np.ones(1))
    try:
        point = blocks.minimise(form.lp, "the problem for the mean outcome", deadline)
    except highs.OutOfTimeError:
        return _any_start(program)
    cost = form.lp.value(point)
    bound = Bound(cost, exact=isinstance(program.sampler, Listed))
    return Start(form.plan(point), cost, form.recourse_costs(point)[0], bound)


def solution_at(program: Program, start: Start, method: Method, deadline: Deadline) -> Solution:
    """Return the start as the answer: optimal if nothing is uncertain, or for lack of time."""
    records = tuple(
        AgentRecord(agent.name, float(cost), samples=int(agent.certain))
        for agent, cost in zip(program.agents, start.recourse_costs, strict=True)
    )
    is_solved = math.isfinite(start.cost)
    if is_solved and all(agent.certain for agent in program.agents):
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
    first_stage = program.first_stage
    try:
        plan = blocks.minimise(first_stage, "the first stage")
        bounds = [agent.weight * agent.lower_bound for agent in program.agents if agent.weight > 0]
        bound = first_stage.value(plan) + sum(bounds)
    except highs.UnboundedError:
        plan = highs.minimise(replace(first_stage, cost=0 * first_stage.cost), "the first stage")
        bound = -math.inf
    return Start(plan, math.nan, np.full(len(program.agents), np.nan), Bound(bound, exact=True))
