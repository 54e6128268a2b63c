"""Multi-agent stochastic decomposition (SD), as in section 2.3 of Wang (2020).

An *agent* is one of a two-stage program's separate second stages, and a *plan* is a first-stage
decision. In each iteration a master problem proposes a candidate plan near the incumbent, under a
proximal term of weight σ. Each agent then draws one observation, solves its LP, and adds the duals
to its *pool*, from which it forms a cut. Older cuts *decay*: they are weakened so that they hold
for the larger sample. An agent stops drawing while its pool is *stable*, which means that new duals
hardly raise its cuts. Once all are stable, a bootstrap test decides whether to stop.

The rules are those of Higle and Sen (1996) and Sen and Liu (2016).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...deadline import Deadline
from ...errors import InputError
from ...executor import Executor
from ...lp.highs import OutOfTimeError
from ...seeds import stream
from ...statistics import standard_error
from ...status import Status
from ..decomposition.cuts import Cut, cut_groups
from ..decomposition.master import CuttingPlaneModel, MasterSolution
from ..decomposition.rounds import for_each_agent
from ..decomposition.run import DecompositionRun, SampleBound
from ..forms import at_outcome
from ..program import Program
from ..settings import Settings
from ..solution import AgentRecord, Iteration
from ..start import Start
from .agent import SampleCut, TextbookAgent, solve_observation
from .bootstrap import RESAMPLES, Resampled, gaps_are_small, resample_probabilities

KEPT_GAIN = 0.2
"""A candidate becomes the incumbent if the new cuts leave this share of its predicted saving."""
SIGMA_STEP = 0.95
"""σ is divided by this whenever a candidate is rejected, which shortens the next step."""
FIRST_SIGMA = 1.0
LARGEST_SIGMA = 1e6
"""Beyond this the plan no longer moves, and the master only loses accuracy."""

MOST_WINDOWS = 8
"""The iteration limit is this many times ``Settings.window``."""

_ZERO_MULTIPLIER = 1e-5  # a cut whose multiplier in the master is no larger is inactive


@dataclass(frozen=True, eq=False)
class _MasterCut:
    """One cut of the master, formed at ``point``.

    ``parts`` holds, by agent's index, a cut from each agent of the group. Each part decays with its
    own agent's sample size.
    """

    parts: dict[int, SampleCut]
    point: Floats

    def repeats(self, other: "_MasterCut") -> bool:
        """Return whether two cuts picked the same duals for every observation, and so are equal.

        Equal cuts would share a multiplier in the master, and neither would be dropped as inactive.
        """
        return all(np.array_equal(self.parts[n].picks, other.parts[n].picks) for n in self.parts)


def run_textbook(
    program: Program, settings: Settings, start: Start, executor: Executor, deadline: Deadline
) -> DecompositionRun:
    """Run SD as in Figure 2.3 of Wang (2020).

    Raises ``OutOfTimeError`` if the deadline precedes the first cut.
    """
    search = _TextbookSd(program, settings, start, executor, deadline)
    search.observe(1)
    search.form_cuts(1)
    try:
        for iteration in range(2, MOST_WINDOWS * settings.window + 1):
            step = search.solve_master()
            if search.pools_are_stable and search.passes_bootstrap(step, iteration):
                return search.result(Status.CONVERGED, search.lower_bound())
            search.drop_idle_cuts(step)
            search.observe(iteration)
            search.form_cuts(iteration)
            search.update_incumbent()
        return search.result(Status.HEURISTIC, search.lower_bound())
    except OutOfTimeError:
        return search.result(Status.TIME_LIMIT, -math.inf)


class _TextbookSd:
    """The state of one run: the agents, the master's cuts, the incumbent and the candidate.

    The cuts are in groups, one for each agent or a single one for their sum. ``_members`` lists
    each group's agents. Points are compared by identity, to tell at which one a cut was formed.
    """

    def __init__(
        self,
        program: Program,
        settings: Settings,
        start: Start,
        executor: Executor,
        deadline: Deadline,
    ) -> None:
        if unbounded := [a.name for a in program.agents if not math.isfinite(a.lower_bound)]:
            raise InputError(
                "solve.textbook is true, but its cuts need a lower bound on the recourse cost, "
                f"and none is known for {', '.join(unbounded)}; set it to false"
            )
        self._program, self._settings = program, settings
        self._executor, self._deadline = executor, deadline
        self._agents = [TextbookAgent(a, program.sampler, settings) for a in program.agents]
        self._members = cut_groups(len(self._agents), settings.cuts)
        self._groups: list[list[_MasterCut]] = [[] for _ in self._members]
        self._incumbent = self._candidate = start.plan
        self._sigma, self._predicted = FIRST_SIGMA, 0.0
        self._accuracy = 1e-9 * max(abs(start.cost), 1.0)
        self._trace: list[Iteration] = []

    @property
    def pools_are_stable(self) -> bool:
        return all(agent.is_stable for agent in self._agents)

    def observe(self, iteration: int) -> None:
        """Draw and solve one outcome for each agent whose pool is not stable.

        After a failed bootstrap test all pools are stable, and then every agent draws.
        """
        everyone, calls = self.pools_are_stable, []
        for agent in self._agents:
            plans = []
            if everyone or not agent.is_stable:
                agent.draw(iteration)
                plans = [point[agent.agent.plan_columns] for point in self._points(iteration)]
            calls.append((plans, agent.outcomes[-1], agent.basis, self._deadline))
        solved = for_each_agent(self._executor, self._program, solve_observation, calls)
        for agent, (minorants, basis) in zip(self._agents, solved, strict=True):
            agent.add_minorants(minorants, basis)

    def form_cuts(self, iteration: int) -> None:
        """Add a cut at the candidate, and in every second iteration form the incumbent's anew."""
        for members, group in zip(self._members, self._groups, strict=True):
            for point in self._points(iteration):
                parts = {n: self._agents[n].cut(point, point is self._candidate) for n in members}
                new = _MasterCut(parts, point)
                group[:] = [kept for kept in group if not self._is_replaced_by(kept, new)] + [new]

    def update_incumbent(self) -> None:
        """Accept the candidate if it keeps enough of its predicted gain, and else raise σ."""
        model = self._model()
        gain = model.value(self._incumbent) - model.value(self._candidate)
        if gain > KEPT_GAIN * self._predicted:
            self._incumbent = self._candidate
        else:
            self._sigma = min(self._sigma / SIGMA_STEP, LARGEST_SIGMA)

    def solve_master(self) -> MasterSolution:
        """Solve the master for the next candidate, and note the saving that it predicts."""
        model = self._model()
        step = model.step(self._incumbent, self._sigmas(), self._accuracy, self._deadline)
        cost, expected = model.value(self._incumbent), model.value(step.point)
        self._candidate, self._predicted = step.point, max(cost - expected, 0.0)
        samples = max(len(agent.outcomes) for agent in self._agents)
        self._trace.append(Iteration(self._deadline.elapsed_s, cost, expected, samples))
        self._executor.progress(f"{self._settings.method} iterations", len(self._trace))
        return step

    def drop_idle_cuts(self, step: MasterSolution) -> None:
        """Drop the cuts that are inactive in the master, except those formed at the incumbent."""
        for group, (multipliers,) in zip(self._groups, step.multipliers, strict=True):
            group[:] = [
                kept
                for kept, multiplier in zip(group, multipliers, strict=True)
                if multiplier > _ZERO_MULTIPLIER or kept.point is self._incumbent
            ]

    def passes_bootstrap(self, step: MasterSolution, iteration: int) -> bool:
        rng = stream(self._settings.seed, "bootstrap", iteration)
        probabilities = [resample_probabilities(rng, len(agent.outcomes)) for agent in self._agents]
        groups = [
            [self._resampled(kept, probabilities) for kept in group] for group in self._groups
        ]
        first_stage, tolerance = self._program.first_stage, self._settings.relative_gap
        return gaps_are_small(first_stage, groups, self._incumbent, self._sigma, step, tolerance)

    def lower_bound(self) -> float:
        """Return a lower bound on the optimum for the samples drawn so far."""
        at_mean = [at_outcome(agent.agent, agent.outcomes.mean(axis=0)) for agent in self._agents]
        accuracy = 1000 * self._accuracy
        return self._model().lower_bound(self._incumbent, at_mean, accuracy, self._deadline)

    def result(self, status: Status, bound: float) -> DecompositionRun:
        """Return the run, with each agent's cost at the incumbent estimated from its pool."""
        costs = [agent.heights(self._incumbent).max(axis=1) for agent in self._agents]
        errors = [
            agent.weight * standard_error(cost)
            for agent, cost in zip(self._program.agents, costs, strict=True)
            if not agent.certain
        ]
        records = tuple(
            AgentRecord(a.agent.name, float(c.mean()), len(c), len(a.pool), a.stopped_at, a.solves)
            for a, c in zip(self._agents, costs, strict=True)
        )
        return DecompositionRun(
            status=status,
            point=self._incumbent,
            bound=SampleBound(bound, math.hypot(*errors), max(len(cost) for cost in costs)),
            guides=(),
            cuts=self._model().groups,
            sigma=self._sigmas(),
            agents=records,
            trace=tuple(self._trace),
        )

    def _is_replaced_by(self, kept: _MasterCut, new: _MasterCut) -> bool:
        needed = kept.point is self._incumbent or kept.point is self._candidate
        return kept.point is new.point or (not needed and kept.repeats(new))

    def _points(self, iteration: int) -> list[Floats]:
        """Return the plans at which this iteration solves LPs and forms cuts."""
        return [self._candidate] if iteration % 2 else [self._candidate, self._incumbent]

    def _sigmas(self) -> Floats:
        return np.full(len(self._incumbent), self._sigma)

    def _model(self) -> CuttingPlaneModel:
        return CuttingPlaneModel(
            self._program.first_stage, [[self._decayed(group)] for group in self._groups]
        )

    def _decayed(self, group: Sequence[_MasterCut]) -> Cut:
        """Return the maximum of a group's cuts.

        Each is the weighted sum of its decayed parts, as in (2.18) and (2.20) of Wang (2020).
        """
        intercepts, slopes = np.zeros(len(group)), np.zeros((len(group), len(self._incumbent)))
        for row, kept in enumerate(group):
            for index, part in kept.parts.items():
                agent = self._program.agents[index]
                intercept, slope = self._agents[index].decayed(part)
                intercepts[row] += agent.weight * intercept
                slopes[row, agent.plan_columns] += agent.weight * slope
        return Cut.series_maxima(intercepts, slopes)

    def _resampled(self, kept: _MasterCut, probabilities: Sequence[Floats]) -> Resampled:
        """Return a cut under each bootstrap resample, given each agent's resampled weights."""
        intercepts, slopes = np.zeros(RESAMPLES), np.zeros((RESAMPLES, len(self._incumbent)))
        for index, part in kept.parts.items():
            agent = self._program.agents[index]
            own_intercepts, own_slopes = self._agents[index].resampled(part, probabilities[index])
            intercepts += agent.weight * own_intercepts
            slopes[:, agent.plan_columns] += agent.weight * own_slopes
        return intercepts, slopes
