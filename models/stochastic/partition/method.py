"""The adaptive partition method (Song and Luedtke 2015), applied by agent and by time slot.

An *agent* is one of a two-stage program's separate second stages, and a *plan* is a first-stage
decision. In each slot, an agent's scenarios are partitioned into *groups*, and the master problem
has one copy of the recourse for each group, at its mean outcome. So the master is a small
relaxation of the extensive form, and its optimum is a lower bound.

1. Solve the master's LP relaxation, and split the groups whose aggregation understates the cost of
   its plan most. A split's *gain* is the rise in that cost. Repeat until the gains are small.
2. Solve the master with its integers.
3. *Polish* the plan: fix the integers, and split and solve again for the other columns.

Rows that link slots hold only on average over a *class* of scenarios. The first pass has one class.
If its master understates the plan's cost by much, a second pass has many.

In the constants below, the *tolerance* is ``Settings.relative_gap`` times the cost.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...deadline import Deadline
from ...executor import Executor
from ...lp.highs import OutOfTimeError, minimise
from ...lp.milp import PROVEN, Milp
from ...scenarios.sampler import Listed
from ...seeds import stream
from ...statistics import standard_error
from ...status import Status
from ..decomposition.rounds import for_each_agent
from ..decomposition.run import SampleBound
from ..evaluation import nearest_neighbour_order
from ..forms import absorbing
from ..program import Agent, Program
from ..recourse import recourse_lp
from ..settings import Settings
from ..solution import AgentRecord, Iteration, Solution, best_bound, gap_status
from ..start import Start
from .aggregation import Partition, aggregated, first_partition, is_linked
from .refinement import TRIALS, refined, slot_costs

WINDOWS = 32
"""The sample size in multiples of ``Settings.window``: 8,192 scenarios by default."""

MOST_VALUES = 20_000_000
"""The sample is made smaller where it would hold more numbers than this."""

SOLVED = 256
"""A plan's cost is taken from the LPs of this many scenarios, and from dual bounds for the rest."""

_MOST_ROUNDS = 14  # of splitting in step 1
_POLISHING_ROUNDS = 4  # the most rounds of splitting in step 3
_MOST_MILP_SOLVES = 3  # steps 2 and 3 run at most this many times in a pass
_SPLITS = 48  # the most splits for each agent in a round of step 1
_LEAST_GAIN = 0.02  # a split must gain more than this share of the tolerance
# With the integers fixed the master is cheap, so polishing divides the least gain by this.
_POLISHING_DIVISOR = 10
# In step 1, a split must also gain more than the last round's total gain divided by this.
_GAIN_RATIO = 400
# At an effort of 1, classes × the nonzeros of the agents with linked slots is at most this.
_CLASS_NONZEROS = 100_000
_MOST_CLASSES = 64
# Branch and bound searches a master with up to this many nonzeros in full, to the tolerance.
_SMALL_NONZEROS = 60_000
# A larger one takes many minutes, so it is searched in full only if the search near its relaxation
# leaves a gap of more than this many times ``Settings.integer_gap``.
_FULL_SEARCH_GAPS = 3
# Step 2 is repeated if polishing raises the master's cost by more than this many tolerances.
_RISE_IF_SMALL, _RISE_IF_LARGE = 2, 5
_RELAXED_TIME = 0.5  # the share of the remaining time that step 1 may take
_INTEGER_TIME = 0.75  # the same for step 2, and for step 3


@dataclass(frozen=True, eq=False)
class _EvaluatedPlan:
    """A plan with its expected cost, in all and by agent, and that cost's standard error."""

    plan: Floats
    cost: float
    agent_costs: Floats
    error: float


def solve_partitioned(
    program: Program, settings: Settings, start: Start, executor: Executor, deadline: Deadline
) -> Solution:
    """Run the method. Raises ``OutOfTimeError`` if the deadline precedes the first plan."""
    search = _PartitionSearch(program, settings, executor, deadline)
    near = start.plan if start.warm is None else start.warm
    try:
        for classes in search.class_counts():
            search.begin(classes, near)
            search.raise_bound()
            search.solve_with_integers()
            if search.is_exact_enough:
                break
            near = search.best.plan
    except OutOfTimeError:
        return search.solution(start, is_late=True)
    return search.solution(start, is_late=deadline.passed)


class _PartitionSearch:
    """The state of one run: the agents' partitions, the best plan, and the best bound."""

    _partitions: dict[Agent, Partition]
    _master: Milp  # as it was when its relaxation was last solved
    _relaxed: Floats  # that solution, or at first the plan to start from
    _first_gain: float  # the total gain of the splits that ``begin`` made

    def __init__(
        self, program: Program, settings: Settings, executor: Executor, deadline: Deadline
    ) -> None:
        self._program, self._settings = program, settings
        self._executor, self._deadline = executor, deadline
        self._rng = stream(settings.seed, "partition")
        self._outcomes, self._probabilities = _sample(program, settings)
        self._uncertain = [agent for agent in program.agents if not agent.certain]
        self._width = len(program.first_stage.cost)
        self._best: _EvaluatedPlan | None = None
        # The shortfall is the last evaluated plan's cost minus its cost in the master.
        self._bound, self._shortfall, self._solves, self._is_cut_short = (-math.inf, 0.0, 0, False)
        self._trace: list[Iteration] = []

    @property
    def best(self) -> _EvaluatedPlan:
        """The cheapest plan so far. Raises ``OutOfTimeError`` if there is none yet."""
        if self._best is None:
            raise OutOfTimeError
        return self._best

    @property
    def is_exact_enough(self) -> bool:
        """Whether the last plan's cost is so near the master's that more classes are needless."""
        return self._shortfall <= 2 * self._tolerated(self.best.cost)

    def class_counts(self) -> list[int]:
        """Return the number of classes for each pass: 1, and then as many as the master can hold.

        There is no second pass if ``max_rounds`` asks for a short run, or nothing links the slots.
        """
        nonzeros = sum(agent.recourse.matrix.nnz for agent in self._uncertain if is_linked(agent))
        room = self._settings.effort * _CLASS_NONZEROS // nonzeros if nonzeros else 1
        most = min(room, _MOST_CLASSES, len(self._probabilities))
        return [1, most] if most > 1 and self._settings.max_rounds >= _MOST_ROUNDS else [1]

    def begin(self, classes: int, near: Floats) -> None:
        """Start new partitions, and split them to suit a plan that is thought to be good."""
        sample = self._outcomes, self._probabilities
        self._partitions = {
            agent: first_partition(agent, *sample, classes, self._rng) for agent in self._uncertain
        }
        self._relaxed = near
        least = _LEAST_GAIN * self._tolerated(self._program.first_stage.value(near))
        self._first_gain = self._refine(near, least, _SPLITS // 2, self._deadline)

    def raise_bound(self) -> None:
        """Step 1: solve the master's relaxation and split groups, until the splits gain little."""
        deadline = self._deadline.share(_RELAXED_TIME)
        self._solve_relaxation(self._deadline)
        gain = self._first_gain
        try:
            for _ in range(min(self._settings.max_rounds, _MOST_ROUNDS)):
                cost = self._master.lp.value(self._relaxed)
                least = max(_LEAST_GAIN * self._tolerated(cost), gain / _GAIN_RATIO)
                gain = self._refine(self._relaxed, least, _SPLITS, deadline)
                self._record(cost + gain, cost)
                if gain:
                    self._solve_relaxation(deadline)
                if gain <= self._tolerated(cost):
                    break
        except OutOfTimeError:
            self._is_cut_short = True

    def solve_with_integers(self) -> None:
        """Steps 2 and 3: solve the MILP and polish its plan. Repeat if the cost rose much."""
        settings = self._settings
        for attempt in range(_MOST_MILP_SOLVES):
            if attempt:
                self._solve_relaxation(self._deadline)
            is_small = self._master.lp.matrix.nnz <= _SMALL_NONZEROS
            gap = settings.relative_gap if is_small else _FULL_SEARCH_GAPS * settings.integer_gap
            deadline = self._deadline.share(_INTEGER_TIME)
            found = self._master.minimise(self._relaxed, gap, deadline, settings.effort)
            self._is_cut_short |= deadline.passed
            self._bound = max(self._bound, found.bound)
            polished = self._polish(found.point, found.cost)
            allowed = (_RISE_IF_SMALL if is_small else _RISE_IF_LARGE) * self._tolerated(polished)
            is_settled = polished - found.cost <= allowed
            if is_settled or self._is_cut_short or not self._program.is_integer:
                break

    def solution(self, start: Start, is_late: bool) -> Solution:
        """Return the best plan with its bound. Raises ``OutOfTimeError`` if there is none."""
        best, count = self.best, len(self._probabilities)
        is_listed = _is_whole_list(self._program, self._settings)
        bound = SampleBound(self._bound, None if is_listed else best.error, count)
        gap = (best.cost - bound.value) / max(abs(best.cost), 1e-9)
        is_proven = is_listed and count <= SOLVED and gap <= PROVEN
        status, warnings = gap_status(gap, is_proven, self._settings)
        if is_late or self._is_cut_short:
            status, warnings = Status.TIME_LIMIT, ()
        records = tuple(
            AgentRecord(agent.name, float(cost), samples=1)
            if agent.certain
            else AgentRecord(
                agent.name, float(cost), count, self._partitions[agent].size, 1, self._solves
            )
            for agent, cost in zip(self._program.agents, best.agent_costs, strict=True)
        )
        return Solution(
            method="partition",
            status=status,
            plan=best.plan,
            predicted_cost=best.cost,
            bound=best_bound(start.bound, bound.on_the_optimum()),
            agents=records,
            solve_seconds=self._deadline.elapsed_s,
            trace=tuple(self._trace),
            warnings=warnings,
            error=0.0 if is_listed else best.error,
        )

    def _new_master(self) -> Milp:
        program, partitions = self._program, self._partitions
        agents = [a if a.certain else aggregated(a, partitions[a]) for a in program.agents]
        return Milp(absorbing(program.first_stage, agents), program.integer, "the master problem")

    def _solve_relaxation(self, deadline: Deadline) -> None:
        master = self._new_master()
        self._master, self._relaxed = master, master.relaxation(deadline, self._relaxed)
        self._bound = max(self._bound, master.lp.value(self._relaxed))

    def _refine(self, point: Floats, least_gain: float, most: int, deadline: Deadline) -> float:
        """Split groups under a plan, and return by how much that raises its cost in the master.

        Each agent makes at most ``most`` splits, each of which gains more than ``least_gain``.
        """
        gain = 0.0
        for agent in (agent for agent in self._uncertain if agent.weight):
            partition = self._partitions[agent]
            costs = slot_costs(agent, partition, point[: self._width], self._rng, deadline)
            self._partitions[agent], gains = refined(
                partition, costs, least_gain / agent.weight, most
            )
            gain += agent.weight * sum(gains)
        self._solves += TRIALS
        return gain

    def _tolerated(self, cost: float) -> float:
        """Return the tolerance as an absolute cost."""
        return self._settings.relative_gap * abs(cost)

    def _polish(self, point: Floats, cost: float) -> float:
        """Improve a plan with its integers fixed, evaluate it, and return its master cost."""
        program, needs_polish = self._program, self._program.is_integer and not self._is_cut_short
        with suppress(OutOfTimeError):
            deadline = self._deadline.share(_INTEGER_TIME)
            for _ in range(_POLISHING_ROUNDS if needs_polish else 0):
                least = _LEAST_GAIN * self._tolerated(cost) / _POLISHING_DIVISOR
                gain = self._refine(point, least, 2 * _SPLITS, deadline)
                self._record(cost + gain, cost)
                lp = self._new_master().lp.fixing(program.integer, point)
                point = minimise(lp, "the master problem with its integers fixed", deadline)
                cost = lp.value(point)
                if gain <= self._tolerated(cost) / 4:
                    break
        try:
            evaluated = self._evaluate(point[: self._width])
        except OutOfTimeError:  # even unevaluated, it is far safer than the mean-value plan
            unknown = np.full(len(program.agents), np.nan)
            self._best = self._best or _EvaluatedPlan(point[: self._width], cost, unknown, math.inf)
            self._record(self._best.cost, cost)
            raise
        self._shortfall = evaluated.cost - cost
        if self._best is None or evaluated.cost < self._best.cost:
            self._best = evaluated
        self._record(self._best.cost, cost)
        return cost

    def _evaluate(self, plan: Floats) -> _EvaluatedPlan:
        """Return a plan's expected cost on the sample.

        In a large sample only ``SOLVED`` scenarios' LPs are solved. The lower bounds from
        ``slot_costs``, which cover every scenario, then serve as a control variate.
        """
        program, probabilities = self._program, self._probabilities
        solved = np.arange(len(probabilities))
        if is_large := len(solved) > SOLVED:
            solved = stream(self._settings.seed, "solved").choice(solved, SOLVED, p=probabilities)
        outcomes = self._outcomes[solved]
        calls = [(plan, outcomes[:, a.outcome_columns], self._deadline) for a in program.agents]
        true_costs = for_each_agent(self._executor, program, _costs, calls)
        costs = np.zeros((len(program.agents), len(probabilities)))
        for own, agent, true in zip(costs, program.agents, true_costs, strict=True):
            if is_large and not agent.certain:
                slots = slot_costs(agent, self._partitions[agent], plan, self._rng, self._deadline)
                own += sum(slot.heights for slot in slots)
            own += (true - own[solved]).mean() if is_large else true
        self._solves += len(solved)
        means, error = costs @ probabilities, standard_error(program.weights @ costs)
        cost = program.first_stage.value(plan) + float(program.weights @ means)
        return _EvaluatedPlan(plan, cost, means, error)

    def _record(self, cost: float, master_cost: float) -> None:
        count = len(self._probabilities)
        self._trace.append(Iteration(self._deadline.elapsed_s, cost, master_cost, count))
        self._executor.progress("partition rounds", len(self._trace))


def _sample_size(program: Program, settings: Settings) -> int:
    wanted = WINDOWS * settings.window * settings.effort
    return max(min(wanted, MOST_VALUES // program.sampler.mean.size), SOLVED)


def _is_whole_list(program: Program, settings: Settings) -> bool:
    """Return whether the scenarios are listed, and few enough to be used without sampling."""
    sampler = program.sampler
    return isinstance(sampler, Listed) and len(sampler.values) <= _sample_size(program, settings)


def _sample(program: Program, settings: Settings) -> tuple[Floats, Floats]:
    """Return the flat outcomes that all agents share, and their probabilities."""
    sampler, count = program.sampler, _sample_size(program, settings)
    if isinstance(sampler, Listed) and _is_whole_list(program, settings):
        possible = sampler.probabilities > 0
        return sampler.values.reshape(len(possible), -1)[possible], sampler.probabilities[possible]
    outcomes = sampler.draw(stream(settings.seed, "sample"), count)
    return outcomes.reshape(count, -1), np.full(count, 1 / count)


def _costs(agent: Agent, plan: Floats, outcomes: Floats, deadline: Deadline) -> Floats:
    """Return the agent's recourse cost in each outcome. One LP serves if nothing is uncertain."""
    lp, seen, costs = recourse_lp(agent), plan[agent.plan_columns], np.empty(len(outcomes))
    for n in [0] if agent.certain else nearest_neighbour_order(outcomes):
        costs[slice(None) if agent.certain else n] = lp.solve(seen, outcomes[n], deadline).cost
    return costs
