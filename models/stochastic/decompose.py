"""Prepares a two-stage program for a decomposition, runs that, and builds the solution.

The decompositions are textbook stochastic decomposition (SD), improved SD and the L-shaped method.
A *plan* is a first-stage decision, an *agent* is one of the separate second stages, and its
*response* is its optimal recourse.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..deadline import Deadline
from ..executor import Executor
from ..status import Status
from .decomposition.replication import replicate
from .decomposition.run import DecompositionRun
from .forms import absorbing, joint_agent
from .improved.method import run_improved
from .program import Agent, Program
from .recourse import Response, recourse_lp
from .settings import Settings
from .solution import AgentRecord, Solution, best_bound
from .start import Start
from .textbook.method import run_textbook


def solve_decomposed(
    program: Program, settings: Settings, start: Start, executor: Executor, deadline: Deadline
) -> Solution:
    """Solve by textbook SD, improved SD or the L-shaped method.

    The last two *absorb* each agent that faces no uncertainty: its LP joins the first stage, and
    needs no cuts. A point of that first stage is the plan, followed by those agents' columns.
    """
    program.require_continuous()
    if settings.method == "lshaped":
        settings = replace(settings, textbook=False, replications=1)
    absorbed = [] if settings.textbook else [agent for agent in program.agents if agent.certain]
    prepared = _program_for_method(program, settings, absorbed)
    responses = [_response(agent, start.plan, deadline).values for agent in absorbed]
    start = replace(start, plan=np.concatenate([start.plan, *responses]))

    runner = run_textbook if settings.textbook else run_improved
    if settings.replications > 1:
        run = replicate(runner, prepared, settings, start, executor, deadline)
    else:
        run = runner(prepared, settings, start, executor, deadline)

    plan = _snapped_to_bounds(run.point[: len(program.first_stage.cost)], program)
    seconds, exact = deadline.elapsed_s, _records_of(absorbed, plan, run.point)
    agents, records = [*absorbed, *prepared.agents], [*exact, *run.agents]
    predicted = program.first_stage.value(plan) + sum(
        agent.weight * record.predicted_cost for agent, record in zip(agents, records, strict=True)
    )
    order = {agent.name: index for index, agent in enumerate(program.agents)}
    return Solution(
        method=settings.method,
        status=run.status,
        plan=plan,
        predicted_cost=predicted,
        bound=best_bound(start.bound, run.bound.on_the_optimum()),
        agents=tuple(sorted(records, key=lambda record: order.get(record.name, len(order)))),
        solve_seconds=seconds,
        trace=run.trace,
        warnings=_warnings(settings, run),
        error=run.bound.error or 0.0,
    )


def _records_of(absorbed: list[Agent], plan: Floats, point: Floats) -> list[AgentRecord]:
    """Return the records of the agents that were moved into the first stage.

    The master does not optimise the response of an agent with weight 0, so that LP is solved here.
    """
    records, start = [], len(plan)
    for agent in absorbed:
        end = start + len(agent.recourse.cost)
        cost = (
            agent.recourse.value(point[start:end]) if agent.weight else _response(agent, plan).cost
        )
        records.append(AgentRecord(agent.name, cost, samples=1))
        start = end
    return records


def _warnings(settings: Settings, run: DecompositionRun) -> tuple[str, ...]:
    if run.status is not Status.HEURISTIC:
        return ()
    return (
        f"{settings.method} stopped after {len(run.trace)} iterations without passing its stopping "
        "rule; the gap to the lower bound says how far from the best the plan can be",
    )


def _program_for_method(program: Program, settings: Settings, absorbed: list[Agent]) -> Program:
    """Return the program that the method solves, with ``absorbed`` moved into the first stage.

    The method ``2-sd`` joins the other agents into one. Textbook SD does not split an agent's LP by
    time slot, so it gets agents without ``row_slots``.
    """
    agents = [agent for agent in program.agents if agent not in absorbed]
    if settings.method == "2-sd":
        agents = [joint_agent(agents)]
    if settings.textbook:
        agents = [replace(agent, row_slots=None) for agent in agents]
    return Program(absorbing(program.first_stage, absorbed), tuple(agents), program.sampler)


def _response(agent: Agent, plan: Floats, deadline: Deadline | None = None) -> Response:
    """Return the response to a plan of an agent that faces no uncertainty."""
    return recourse_lp(agent).solve(plan[agent.plan_columns], np.empty(0), deadline)


def _snapped_to_bounds(plan: Floats, program: Program) -> Floats:
    """Snap values to the bounds that they nearly meet.

    An interior-point method gives 1e-11 for 0.
    """
    for bound in (program.first_stage.lower, program.first_stage.upper):
        plan = np.where(np.abs(plan - bound) < 1e-9, bound, plan)
    return plan
