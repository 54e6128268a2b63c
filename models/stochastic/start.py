"""The plan for the mean outcome. Every method starts from it, and falls back on it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..deadline import Deadline
from ..lp import highs
from ..scenarios.sampler import Listed
from ..status import Status
from .evaluation import respond
from .forms import extensive_form
from .program import Program
from .settings import Method
from .solution import AgentRecord, Bound, Solution


@dataclass(frozen=True, eq=False)
class Start:
    """A feasible plan, with its cost in all and by agent if the mean outcome comes about."""

    plan: Floats
    cost: float
    recourse_costs: Floats
    bound: Bound


def mean_value_start(program: Program, deadline: Deadline | None = None) -> Start:
    """The mean-value plan; or, if the deadline comes first, any plan of the first stage.

    Recourse is convex in the outcome, so the mean-value optimum is a lower bound (Jensen). It is
    called exact for listed scenarios only, since a sampler may have estimated its mean.
    """
    form = extensive_form(program, program.sampler.mean[None], np.ones(1))
    try:
        point = highs.minimise(form.lp, "the problem for the mean outcome", deadline)
    except highs.OutOfTimeError:
        return _any_start(program)
    cost = form.lp.value(point)
    bound = Bound(cost, exact=isinstance(program.sampler, Listed))
    return Start(form.plan(point), cost, form.recourse_costs(point)[0], bound)


def out_of_time(program: Program, start: Start, method: Method, deadline: Deadline) -> Solution:
    """The answer of a method that had no time to improve on its start."""
    records = tuple(
        AgentRecord(agent.name, float(cost), samples=0)
        for agent, cost in zip(program.agents, start.recourse_costs, strict=True)
    )
    warning = (
        f"the time limit came before {method} had a plan of its own: this one ignores "
        "uncertainty, and its predicted cost is that of the mean outcome"
    )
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
        plan = highs.minimise(first_stage, "the first stage")
        bounds = [agent.weight * agent.lower_bound for agent in program.agents if agent.weight > 0]
        bound = first_stage.value(plan) + sum(bounds)
    except highs.UnboundedError:
        plan = highs.minimise(replace(first_stage, cost=0 * first_stage.cost), "the first stage")
        bound = -math.inf
    costs = np.array([response.cost for response in respond(program, plan, program.sampler.mean)])
    cost = first_stage.value(plan) + float(costs @ program.weights)
    return Start(plan, cost, costs, Bound(bound, exact=True))
