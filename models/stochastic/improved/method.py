"""Improved multi-agent stochastic decomposition (SD), with the L-shaped method as a special case.

An *agent* is one of a two-stage program's separate second stages, and a *plan* is a first-stage
decision. The method is a proximal bundle method with an inexact oracle. In each round a master
problem proposes a plan near the incumbent, under a proximal term with weights σ. Each agent solves
only some of its scenarios there. Its *pool* of minorants, which are affine lower bounds from
earlier duals, bounds the cost of the others and gives a cut.

As in Wang (2020), each agent has its own sample and pool. Unlike there:

- cuts are made time slot by time slot (``minorants``);
- they are formed afresh from the pool, and never scaled down as a sample grows (``subproblem``);
- the master at first holds the LP of one hard scenario for each agent, its *guide* (``guide``);
- a round solves many scenarios;
- the method stops on the gap to a true lower bound (``stopping``).

The L-shaped method is the same loop on one fixed sample, all of which is solved in every round.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...deadline import Deadline
from ...errors import SolverError
from ...executor import Executor
from ...lp.highs import OutOfTimeError
from ...status import Status
from ..decomposition.master import CuttingPlaneModel
from ..decomposition.quadratic import MOST_AGENTS
from ..decomposition.rounds import for_each_agent
from ..decomposition.run import DecompositionRun, SampleBound
from ..feasibility import GIVEN_UP, MOST_CUTS, InfeasibleRecourseError, nearest_plan, with_cut
from ..forms import absorbing, at_outcome
from ..program import Agent, Program
from ..settings import Settings
from ..solution import AgentRecord, Iteration
from ..start import Start
from . import lagrangian
from .bundle import Bundle
from .guide import guided_start, hard_outcome, two_scenarios
from .sampling import Sampling
from .stopping import StoppingRule
from .subproblem import SubproblemResult, solve_subproblem

BATCH = 64
"""The most scenarios that an agent solves in a round of SD, at an effort of 1."""

PROVEN = 1e-6
"""The relative gap at which the L-shaped method calls a plan optimal."""

_FIRST_SIGMA = 15.0  # the multiple of the first gap that sets σ; see _sigma_for
# The σ that holds the first plan near a warm start is that for a gap of this share of the cost.
_WARM_GAP = 0.1
# Rounds count as costly, so that the run may stop sooner, if the first stage and one LP of each
# agent together have more nonzeros than this.
_COSTLY_NONZEROS = 100_000
_START_ACCURACY = 10.0  # the first plan's problem has this many times a master's tolerance
_UNGUIDED_SIGMA = 8.0  # σ grows by this factor when the guides are dropped
_GUIDE_FAILURES = 3  # the guides are dropped after this many null steps in a row


@dataclass(frozen=True, eq=False)
class _EvaluatedPoint:
    """A point of the first stage, with the subproblems' results there and its estimated cost."""

    point: Floats
    results: list[SubproblemResult]
    cost: float


def run_improved(
    program: Program, settings: Settings, start: Start, executor: Executor, deadline: Deadline
) -> DecompositionRun:
    """Run the method. Raises ``OutOfTimeError`` if the deadline precedes the first evaluation."""
    search = _BundleMethod(program, settings, start, executor, deadline)
    try:
        if search.uses_lagrangian_bound and settings.max_rounds:
            search.raise_bound()
        for _ in range(settings.max_rounds):
            search.enlarge_noisy_samples()
            search.try_a_step()
            if search.stopping.bound_is_due:
                search.raise_bound()
            if search.stopping.gap_is_closed or search.stopping.has_stalled:
                break
    except OutOfTimeError:
        return search.result(Status.TIME_LIMIT)
    return search.result(search.stopping.status)


class _BundleMethod:
    """The state of one run: the subproblems, the bundle, the incumbent and σ.

    Constructing it evaluates the first plan.
    """

    def __init__(
        self,
        program: Program,
        settings: Settings,
        start: Start,
        executor: Executor,
        deadline: Deadline,
    ) -> None:
        self._program, self._executor, self._deadline = program, executor, deadline
        self._method = settings.method
        exact = settings.method == "lshaped"
        self._sampling = Sampling(program, settings)
        self._subproblems = self._sampling.first_subproblems()
        self._batch = (
            len(self._subproblems[0].sample.probabilities) if exact else settings.effort * BATCH
        )
        self._bundle = Bundle(program.weights.tolist(), settings.cuts)
        self._trace: list[Iteration] = []
        self._guides: tuple[Agent, ...] = ()
        self._failures, self._master_s = 0, 0.0
        self._keeps_slopes = len(program.agents) > MOST_AGENTS and settings.cuts == "multi"
        # The Lagrangian bound's multipliers as (agent, plan column), from the last master.
        self._slopes: Floats | None = None
        in_slots = all(agent.row_slots is not None for agent in program.agents)
        parts = [program.first_stage, *(agent.recourse for agent in program.agents)]
        is_costly = in_slots and not exact and sum(x.matrix.nnz for x in parts) > _COSTLY_NONZEROS
        self.stopping = StoppingRule(
            PROVEN if exact else settings.relative_gap, start.cost, is_costly
        )
        self._incumbent = self._evaluate(self._guided_start(start) if in_slots else start.plan)
        cost = self._incumbent.cost
        self._sigma = self._sigma_for(max(cost - start.cost, 1e-3 * abs(cost)))
        self._record(self._incumbent, self._incumbent.cost - start.cost, 0.0)

    @property
    def uses_lagrangian_bound(self) -> bool:
        """Whether the bound is Lagrangian. With many agents, the master's own is slow and weak."""
        samples = [subproblem.sample for subproblem in self._subproblems]
        return self._slopes is not None and lagrangian.is_affordable(self._program, samples)

    def enlarge_noisy_samples(self) -> None:
        """Enlarge the samples whose standard error is too high, and re-evaluate the incumbent."""
        if grown := self._sampling.grow(
            self._subproblems, self._incumbent.results, self.stopping.absolute_tolerance
        ):
            for index, subproblem in grown.items():
                self._subproblems[index] = subproblem
                self._bundle.forget(index)
            self.stopping.restart()
            self._incumbent = self._evaluate(self._incumbent.point)

    def try_a_step(self) -> None:
        """Evaluate the master's candidate, take a serious or a null step, and adapt σ.

        The gain is the incumbent's cost minus the candidate's, and any gain > 0 makes a serious
        step. σ is halved if gain > max(predicted, 0) / 2. It is raised if gain < −predicted, unless
        the predicted gain is small beside the target gap.
        """
        incumbent, model = self._incumbent, self._guided_model()
        with self._time_for_a_master():
            step = model.step(incumbent.point, self._sigma, self.stopping.accuracy, self._deadline)
        self._bundle.prune(step.multipliers)
        if self._keeps_slopes:
            self._slopes = lagrangian.slopes_of_step(self._program, self._guides, model, step)
        predicted = incumbent.cost - model.value(step.point)
        first_stage = self._program.first_stage
        candidate = self._evaluate(step.point[: len(incumbent.point)])
        if self._program.first_stage is not first_stage:  # a new cut may exclude the incumbent too
            point = nearest_plan(self._program.first_stage, incumbent.point, self._deadline)
            if not np.allclose(point, incumbent.point):
                incumbent = self._evaluate(point)
        # New cuts may show that the incumbent's unsolved scenarios cost more than was thought.
        cost = max(incumbent.cost, self._lower_model().value(incumbent.point))
        gain = cost - candidate.cost
        self._incumbent = candidate if gain > 0 else replace(incumbent, cost=cost)
        if gain > max(predicted, 0) / 2:
            self._sigma = self._sigma / 2
        elif gain < -predicted and predicted > self.stopping.target_gap / 2:
            self._sigma = self._sigma * (4 if gain < -10 * predicted else 2)
        self._failures = 0 if gain > 0 else self._failures + 1
        # With ``by_simplex``, a step is confined to a trust region. Once such a step predicts
        # little gain, the guides are of no more use.
        guides_are_spent = model.by_simplex and predicted < self.stopping.target_gap
        if self._guides and (self._failures >= _GUIDE_FAILURES or guides_are_spent):
            self._drop_guides()
        self._record(candidate, predicted, gain)

    def raise_bound(self) -> None:
        """Solve for a new lower bound.

        If the master predicts far less gain than the gap that is left, its steps are too
        restricted. The guides are then dropped, or else σ is halved.
        """
        program, samples = self._program, [subproblem.sample for subproblem in self._subproblems]
        if self.uses_lagrangian_bound and self._slopes is not None:
            where = self._executor, self._deadline
            bound = lagrangian.lagrangian_bound(program, samples, self._slopes, *where)
        else:
            at_mean = [at_outcome(a, x.mean) for a, x in zip(program.agents, samples, strict=True)]
            model, point = self._lower_model(), self._incumbent.point
            with self._time_for_a_master():
                bound = model.lower_bound(point, at_mean, self.stopping.accuracy, self._deadline)
        self.stopping.raise_bound(bound)
        if self.stopping.is_over_regularised and self._guides and not self.stopping.is_tailing_off:
            self._drop_guides()
        elif self.stopping.is_over_regularised:
            self._sigma = self._sigma / 2

    def result(self, status: Status) -> DecompositionRun:
        results, stopping = self._incumbent.results, self.stopping
        error = self._sampling.error(results)
        if self._method == "lshaped" and error is None and stopping.gap_is_closed:
            status = Status.OPTIMAL
        records = tuple(
            AgentRecord(
                name=agent.name,
                predicted_cost=result.cost,
                samples=len(subproblem.sample.probabilities),
                pool_size=sum(len(pool.minorants) for pool in subproblem.pools),
                stopped_at=stopped_at,
                solves=subproblem.solves,
            )
            for agent, result, subproblem, stopped_at in zip(
                self._program.agents,
                results,
                self._subproblems,
                self._sampling.last_drawn,
                strict=True,
            )
        )
        return DecompositionRun(
            status=status,
            point=self._incumbent.point,
            bound=SampleBound(stopping.bound, error, min(record.samples for record in records)),
            guides=self._guides,
            cuts=self._bundle.guided_cuts if self._guides else self._bundle.cuts,
            sigma=self._sigma,
            agents=records,
            trace=tuple(self._trace),
        )

    @contextmanager
    def _time_for_a_master(self) -> Iterator[None]:
        """Time a master's solve; raise ``OutOfTimeError`` if less is left than the last took.

        The check comes first because the quadratic solver cannot be stopped at the deadline.
        """
        if self._deadline.remaining_s < self._master_s:
            raise OutOfTimeError
        began_s = self._deadline.elapsed_s
        yield
        self._master_s = self._deadline.elapsed_s - began_s

    def _evaluate(self, point: Floats) -> _EvaluatedPoint:
        """Solve the subproblems at a point.

        While one is infeasible, add its feasibility cut and move to the nearest point that is left.
        """
        for _ in range(MOST_CUTS):
            try:
                return self._solve_subproblems(point)
            except InfeasibleRecourseError as error:
                self._program = with_cut(self._program, error.cut)
                point = nearest_plan(self._program.first_stage, point, self._deadline)
        raise SolverError(GIVEN_UP)

    def _solve_subproblems(self, point: Floats) -> _EvaluatedPoint:
        """Solve every agent's subproblem at a point, and add their cuts to the bundle."""
        program = self._program
        plan = point[: program.agents[0].plan_matrix.shape[1]]
        calls = [
            (subproblem, plan, self._batch, self._deadline) for subproblem in self._subproblems
        ]
        results = for_each_agent(self._executor, program, solve_subproblem, calls)
        self._subproblems = [result.subproblem for result in results]
        self._bundle.add(results)
        recourse = float(program.weights @ [result.cost for result in results])
        return _EvaluatedPoint(point, results, program.first_stage.value(point) + recourse)

    def _record(self, latest: _EvaluatedPoint, predicted: float, gain: float) -> None:
        """Pass the round's figures to the stopping rule, the trace and the progress report."""
        cost, error = self._incumbent.cost, self._sampling.error(self._incumbent.results)
        oracle_error = float(
            self._program.weights @ [result.oracle_error for result in latest.results]
        )
        self.stopping.record_incumbent(cost, error or 0.0, oracle_error)
        self.stopping.record_step(predicted, gain)
        samples = max(len(subproblem.sample.probabilities) for subproblem in self._subproblems)
        expected = cost + max(gain, 0.0) - predicted
        self._trace.append(Iteration(self._deadline.elapsed_s, cost, expected, samples))
        self._executor.progress(f"{self._method} rounds", len(self._trace))

    def _lower_model(self) -> CuttingPlaneModel:
        """Return the model of the cuts alone, which lies below the sample's cost."""
        by_simplex = len(self._subproblems) > MOST_AGENTS
        return CuttingPlaneModel(self._program.first_stage, self._bundle.cuts, by_simplex)

    def _guided_model(self) -> CuttingPlaneModel:
        """Return the model that proposes candidates, which holds the guides while there are any."""
        model = self._lower_model()
        if not self._guides:
            return model
        first_stage = absorbing(model.first_stage, self._guides)
        return replace(model, first_stage=first_stage, groups=self._bundle.guided_cuts)

    def _guided_start(self, start: Start) -> Floats:
        """Choose each agent's guide, and return the first plan."""
        program, samples = self._program, [subproblem.sample for subproblem in self._subproblems]
        calls = [(start.plan, x.outcomes, x.probabilities, self._deadline) for x in samples]
        hard = for_each_agent(self._executor, program, hard_outcome, calls)
        self._subproblems = [
            replace(x, guide=h) for x, h in zip(self._subproblems, hard, strict=True)
        ]
        means = [sample.mean for sample in samples]
        self._guides, others = zip(*map(two_scenarios, program.agents, hard, means), strict=True)
        near = start.plan, 0 * start.plan
        if start.warm is not None:
            centre = np.pad(start.warm, (0, len(start.plan) - len(start.warm)))
            near = centre, self._sigma_for(_WARM_GAP * abs(start.cost))
        accuracy = _START_ACCURACY * self.stopping.accuracy
        point, duals = guided_start(
            program.first_stage, self._guides, others, near, accuracy, self._deadline
        )
        if self._keeps_slopes:
            slopes = lagrangian.slopes_of_rows([*self._guides, *others], duals)
            self._slopes = slopes[: len(others)] + slopes[len(others) :]
        return point

    def _drop_guides(self) -> None:
        """Remove the guides from the master, and raise σ.

        The cuts alone reflect few of the network's limits, so steps must be shorter.
        """
        self._guides, self._sigma = (), _UNGUIDED_SIGMA * self._sigma
        self._subproblems = [replace(subproblem, guide=None) for subproblem in self._subproblems]

    def _sigma_for(self, gap: float) -> Floats:
        """Return σ by column, inversely proportional to the column's scale.

        The scale combines ``Subproblem.scale`` of the agents that use the column, and σ is 0 if
        none does. A given slope then moves each column by the same share of its scale. The level is
        set so that Σ_j σ_j·scale_j² = _FIRST_SIGMA·gap.
        """
        scale = np.zeros(len(self._program.first_stage.cost))
        for agent, subproblem in zip(self._program.agents, self._subproblems, strict=True):
            scale[agent.plan_columns] = np.hypot(scale[agent.plan_columns], subproblem.scale)
        price = _FIRST_SIGMA * max(gap, 1e-9) / (float(scale.sum()) or 1.0)
        return np.divide(price, scale, out=np.zeros(len(scale)), where=scale > 0)
