"""Independent runs of stochastic decomposition, and their compromise plan (Sen and Liu 2016).

A *plan* is a first-stage decision, and an *agent* is one of the separate second stages. The runs,
or replications, differ only in their seeds. The compromise minimises the mean of their last master
problems' objectives.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...deadline import Deadline
from ...executor import SERIAL, Executor
from ...lp.highs import OutOfTimeError
from ...scenarios.sampler import Listed
from ...seeds import stream
from ...status import Status
from ..extensive import fixed_sample
from ..forms import absorbing
from ..program import Agent, Program
from ..recourse import recourse_lp
from ..settings import Settings
from ..solution import AgentRecord
from ..start import Start
from .master import CuttingPlaneModel
from .quadratic import MOST_AGENTS
from .rounds import for_each_agent
from .run import DecompositionRun, SampleBound

Runner = Callable[[Program, Settings, Start, Executor, Deadline], DecompositionRun]

_WORST_FIRST = (Status.TIME_LIMIT, Status.HEURISTIC, Status.CONVERGED)


@dataclass(frozen=True, eq=False)
class _Replication:
    """The arguments that all replications share."""

    runner: Runner
    program: Program
    settings: Settings
    start: Start
    deadline: Deadline


def replicate(
    runner: Runner,
    program: Program,
    settings: Settings,
    start: Start,
    executor: Executor,
    deadline: Deadline,
) -> DecompositionRun:
    """Run the replications, and return them as one run.

    It has the compromise plan, the mean of the bounds and of the predicted costs, and the first
    replication's trace.
    """
    job = _Replication(runner, program, settings, start, deadline)
    attempts = executor.jobs("replication", _run, job, range(settings.replications))
    runs = [run for run in attempts if run is not None]
    if not runs:
        raise OutOfTimeError
    status = min((run.status for run in runs), key=_WORST_FIRST.index)
    point = np.mean([run.point for run in runs], axis=0)
    try:
        proposed = compromise(program, runs, deadline)
        # The improved method's master takes long steps that can go wrong, and no run has evaluated
        # this one. The mean of the plans is safe, since cost is convex.
        point = proposed if settings.textbook else _cheapest(job, [proposed, point], executor)
    except OutOfTimeError:
        status = Status.TIME_LIMIT
    agents = tuple(
        _pooled_records(records) for records in zip(*(run.agents for run in runs), strict=True)
    )
    bound = _mean_bound([run.bound for run in runs])
    return replace(runs[0], status=status, point=point, bound=bound, agents=agents)


def compromise(program: Program, runs: Sequence[DecompositionRun], deadline: Deadline) -> Floats:
    """Return the point that minimises the mean of the runs' last regularised models."""
    share = 1 / len(runs)
    guides = [replace(guide, weight=share * guide.weight) for run in runs for guide in run.guides]
    groups = [[cut.scaled(share) for cut in group] for run in runs for group in run.cuts]
    model = CuttingPlaneModel(
        absorbing(program.first_stage, guides), groups, len(guides) > MOST_AGENTS
    )
    # The mean of the runs' proximal terms is one such term, centred on their σ-weighted mean.
    sigmas, points = np.array([run.sigma for run in runs]), np.array([run.point for run in runs])
    sigma, centre = sigmas.mean(axis=0), points.mean(axis=0)
    np.divide((sigmas * points).mean(axis=0), sigma, out=centre, where=sigma > 0)
    scale = abs(runs[0].trace[-1].incumbent_cost) if runs[0].trace else 1.0
    return model.step(centre, sigma, 1e-7 * scale, deadline).point[: len(centre)]


def _run(job: _Replication, number: int) -> DecompositionRun | None:
    """Run one replication with its own seed. Return None if time runs out before it has a plan."""
    seed = int(stream(job.settings.seed, "replication", number).integers(2**62))
    try:
        settings = replace(job.settings, seed=seed)
        return job.runner(job.program, settings, job.start, SERIAL, job.deadline)
    except OutOfTimeError:
        return None


def _cheapest(job: _Replication, points: list[Floats], executor: Executor) -> Floats:
    """Return the cheapest point on the listed scenarios, or on ``settings.window`` fresh ones."""
    program = job.program
    sample = fixed_sample(program.sampler, replace(job.settings, count=job.settings.window))
    calls = [(points, sample, job.deadline)] * len(program.agents)
    recourse = program.weights @ np.array(for_each_agent(executor, program, _mean_costs, calls))
    return points[int(np.argmin([program.first_stage.value(x) for x in points] + recourse))]


def _mean_costs(agent: Agent, points: list[Floats], sample: Listed, deadline: Deadline) -> Floats:
    """Return the agent's expected recourse cost over the sample, at each point."""
    lp = recourse_lp(agent)
    outcomes = sample.values.reshape(len(sample.values), -1)[:, agent.outcome_columns]
    costs = [[lp.solve(x[agent.plan_columns], w, deadline).cost for w in outcomes] for x in points]
    return np.asarray(np.array(costs) @ sample.probabilities)


def _pooled_records(records: Sequence[AgentRecord]) -> AgentRecord:
    return AgentRecord(
        name=records[0].name,
        predicted_cost=float(np.mean([record.predicted_cost for record in records])),
        samples=max(record.samples for record in records),
        pool_size=max(record.pool_size for record in records),
        stopped_at=max(record.stopped_at for record in records),
        solves=sum(record.solves for record in records),
    )


def _mean_bound(bounds: Sequence[SampleBound]) -> SampleBound:
    """Return the mean of the runs' bounds. The samples are independent, so errors average out."""
    errors = [bound.error for bound in bounds if bound.error is not None]
    if not errors:
        return max(bounds, key=lambda bound: bound.value)
    value = float(np.mean([bound.value for bound in bounds]))
    return SampleBound(value, math.hypot(*errors) / len(errors), sum(b.count for b in bounds))
