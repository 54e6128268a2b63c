"""Solves a grid by any two-stage method, and verifies the plan on the whole network.

With scheduled ties, one solve is enough. With physical ties, which obey the DC flow law, a line is
kept within its limit by *entitlements*: each agent's share of that limit. A *flowgate* is a limit,
for one line, direction and slot, that has entitlements; the code also calls such a limit *watched*.
Flowgates are found by constraint generation:

- The first are the limits that are nearly reached at the mean outcome.
- Each plan is *screened*: the agents respond to a sample of scenarios, and the limits that their
  flows nearly reach or exceed are added. A large problem, or one with a commitment, first finds
  most of them cheaply from a *draft*: a rough solve in which any commitment is relaxed.
- If the fully solved plan still overloads lines, it is *repaired*: moved to a nearby plan that
  overloads none, with its commitment fixed. If that costs too much, the problem is solved again.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats
from ..deadline import Deadline
from ..errors import InfeasibleError
from ..executor import SERIAL, Executor
from ..lp.highs import OutOfTimeError
from ..scenarios.sampler import Listed
from ..seeds import stream
from ..status import Status
from ..stochastic.evaluation import Evaluation, verify
from ..stochastic.extensive import fixed_sample
from ..stochastic.program import Program
from ..stochastic.settings import Method, Settings, Tolerance
from ..stochastic.solution import Solution
from ..stochastic.solve import method_for, method_warnings, solve
from .adequacy import AdequacyMonitor
from .loading import LineMonitor
from .operation import Readout
from .physical.entitlements import Flowgates, no_flowgates
from .physical.screening import Usage, beyond, congested_at_mean, screen
from .plan import plan_of, tidied
from .problem import Grid
from .program import compile_grid

SCREENED = 64
"""The number of scenarios on which a plan of stochastic decomposition is screened for overloads.

The method ``partition`` takes four times as many.
"""

NEARLY_FULL = 0.95
"""A line that is loaded beyond this share of its limit gets entitlements."""

_EXACT = ("extensive", "lshaped")
_DRAFT_ROUNDS = 3
_DRAFT_TIME = 0.25  # the share of the remaining time for a draft with the commitment relaxed
_UNSEEN_SWINGS = 2.0  # a safety factor on the screened flows' deviations from their means
_OVERLOAD = 1 + 1e-5  # the share of a limit above which verification counts an overload


@dataclass(frozen=True, eq=False)
class Solved:
    """A solved grid: the first-stage vector ``point``, and the ``flowgates`` of its program.

    ``usage`` is what the last screening found, if there was one.
    """

    flowgates: Flowgates
    point: Floats
    solution: Solution
    usage: Usage | None = None

    @property
    def program(self) -> Program:
        return self.flowgates.program

    def with_solution(self, solution: Solution) -> "Solved":
        return replace(self, solution=solution)

    def watching(self, limits: Bools) -> "Solved":
        """Return the same schedules and interchanges, with entitlements on these limits too."""
        assert self.usage is not None
        flowgates, point = self.usage.allotted(self.flowgates.watched | limits)
        return replace(self, flowgates=flowgates, point=point)

    def guarded(self) -> "Solved":
        """Return the plan with entitlements also on limits that unseen scenarios may exceed."""
        assert self.usage is not None
        at_risk = self.usage.passed(NEARLY_FULL, _UNSEEN_SWINGS)
        return self.watching(at_risk & ~self.usage.overloaded())


def solve_grid(
    grid: Grid, settings: Settings, executor: Executor = SERIAL, deadline: Deadline | None = None
) -> Solved:
    """Find a plan. The time that is reported includes building the model."""
    deadline = deadline or Deadline()
    flowgates = no_flowgates(compile_grid(grid))
    if not grid.is_physical:
        return _solved(flowgates, settings, executor, deadline)
    solved = _ConstraintGeneration(flowgates, settings, executor, deadline).run()
    warnings = (*method_warnings(flowgates.program, settings), *solved.solution.warnings)
    solution = replace(solved.solution, solve_seconds=deadline.elapsed_s, warnings=warnings)
    return solved.with_solution(solution)


def verify_grid(
    solved: Solved,
    seed: int,
    executor: Executor = SERIAL,
    count: int = 1000,
    relative_half_width: float | None = None,
) -> tuple[Solved, Evaluation]:
    """Evaluate a plan, with its operation, its lines' loadings and its chance of unmet demand.

    If a line without entitlements is overloaded, it gets them, and the plan is evaluated again.
    """
    compiled = solved.flowgates.compiled
    lines = LineMonitor(compiled, plan_of(compiled, solved.point))
    watchers = Readout(compiled), AdequacyMonitor(compiled, lines)
    while True:
        how = (seed, executor, count, relative_half_width)
        evaluation = verify(solved.program, solved.point, *how, *watchers)
        most = evaluation.readings.maxima
        flow_mw = np.array([-most["backward_mw"], most["flow_mw"]])
        missed = beyond(compiled.grid, flow_mw, _OVERLOAD) & ~solved.flowgates.watched
        if solved.usage is None or not (missed & ~solved.usage.overloaded()).any():
            return solved, evaluation
        nearly = missed | beyond(compiled.grid, flow_mw, NEARLY_FULL)
        solved = solved.watching(nearly & ~solved.usage.overloaded())


class _ConstraintGeneration:
    """Constraint generation for the flowgates that a plan needs.

    ``_latest`` is the last plan found, and ``_warm`` the point that the next solve starts from.
    """

    def __init__(
        self, flowgates: Flowgates, settings: Settings, executor: Executor, deadline: Deadline
    ) -> None:
        self._flowgates, self._executor, self._deadline = flowgates, executor, deadline
        self._settings = replace(settings, method=method_for(flowgates.program, settings))
        self._sample = _screened_sample(flowgates.program, self._settings)
        self._latest: Solved | None = None
        self._warm: Floats | None = None
        self._screening_s = 0.0

    def run(self) -> Solved:
        """Return a plan that overloads no line when screened, or the latest if time runs out."""
        compiled, settings = self._flowgates.compiled, self._settings
        try:
            watched = congested_at_mean(compiled, NEARLY_FULL, self._deadline)
            self._flowgates = Flowgates(compiled, watched)
            if compiled.program.is_integer:
                self._draft_relaxed()
            elif method_for(compiled.program, Settings()) != "extensive":  # a large problem
                self._add_flowgates(self._solve(self._short_settings(_DRAFT_ROUNDS, "loose")))
            solved = None
            while solved is None:
                solved = self._repaired(self._solve(settings))
            return solved.guarded()
        except OutOfTimeError:
            solved = self._latest or _solved(self._flowgates, settings, SERIAL, self._deadline)
            told = solved.solution.warnings if solved.solution.status is Status.TIME_LIMIT else ()
            late = replace(
                solved.solution, method=settings.method, status=Status.TIME_LIMIT, warnings=told
            )
            return (solved.guarded() if solved.usage else solved).with_solution(late)

    def _draft_relaxed(self) -> None:
        """Solve a draft with the commitment relaxed, and add flowgates where it overloads lines."""
        settings, program = self._settings, self._flowgates.program.relaxed()
        if settings.method == "partition":
            settings = self._short_settings(_DRAFT_ROUNDS, "loose")
        draft = solve(program, settings, self._executor, self._deadline.share(_DRAFT_TIME))
        self._add_flowgates(self._screened(Solved(self._flowgates, draft.plan, draft)))

    def _repaired(self, solved: Solved) -> Solved | None:
        """Return a nearby plan that overloads no line, or None if a new full solve is needed.

        A new solve is needed if the repair is infeasible or raises the cost by more than the
        method's tolerance, and after any overload under an exact method.
        """
        assert solved.usage is not None
        repaired, cost, settings = solved, solved.usage.cost, self._settings
        repair, allowed = self._short_settings(0, settings.tolerance), settings.relative_gap
        if settings.method == "partition":  # it has no step that stays near a plan
            repair, allowed = settings, settings.integer_gap / 2
        while repaired.usage is not None and repaired.usage.overloaded().any():
            self._add_flowgates(repaired)
            if self._settings.method in _EXACT:
                return None
            try:
                repaired = self._solve(repair, keeps_commitment=True)
            except InfeasibleError:  # under this commitment, though perhaps not under another
                return None
        assert repaired.usage is not None
        if (rise := repaired.usage.cost - cost) > allowed * abs(cost):
            return None
        predicted = solved.solution.predicted_cost + rise
        return repaired.with_solution(replace(solved.solution, predicted_cost=predicted))

    def _short_settings(self, rounds: int, tolerance: Tolerance) -> Settings:
        """Return the settings for a decomposition that stops after at most ``rounds`` rounds."""
        method: Method = "partition" if self._settings.method == "partition" else "ma-sd"
        return Settings(method, self._settings.seed, tolerance=tolerance, max_rounds=rounds)

    def _solve(self, settings: Settings, keeps_commitment: bool = False) -> Solved:
        """Solve with the flowgates so far, leaving the time to screen the plan, and screen it."""
        deadline = self._deadline.earlier(1.5 * self._screening_s)
        how = (settings, self._executor, deadline, self._warm, keeps_commitment)
        solved = _solved(self._flowgates, *how)
        if keeps_commitment and self._latest and solved.program.is_integer:
            # This solve's own bound holds only for plans with that commitment.
            bound = self._latest.solution.bound
            solved = solved.with_solution(replace(solved.solution, bound=bound))
        is_late = solved.solution.status is Status.TIME_LIMIT
        if is_late and self._latest and not solved.solution.trace:
            raise OutOfTimeError
        self._latest = solved
        self._latest = self._screened(solved)
        if is_late:
            raise OutOfTimeError
        return self._latest

    def _screened(self, solved: Solved) -> Solved:
        began_s = self._deadline.elapsed_s
        usage = screen(solved.flowgates, solved.point, self._sample, self._executor, self._deadline)
        self._screening_s = self._deadline.elapsed_s - began_s
        return replace(solved, usage=usage)

    def _add_flowgates(self, solved: Solved) -> None:
        """Add the limits that a screened plan nearly reaches or exceeds, and warm-start from it."""
        assert solved.usage is not None
        watched = solved.flowgates.watched | solved.usage.passed(NEARLY_FULL)
        watched |= solved.usage.overloaded()
        self._flowgates, self._warm = solved.usage.allotted(watched)


def _solved(
    flowgates: Flowgates,
    settings: Settings,
    executor: Executor,
    deadline: Deadline,
    warm: Floats | None = None,
    keeps_commitment: bool = False,
) -> Solved:
    """Solve once with these flowgates. ``keeps_commitment`` fixes the binaries as in ``warm``."""
    program = flowgates.program
    if keeps_commitment and warm is not None:
        program = program.with_integers_of(warm)
    solution = solve(program, settings, executor, deadline, warm)
    return Solved(flowgates, tidied(flowgates, solution.plan), solution)


def _screened_sample(program: Program, settings: Settings) -> Listed:
    """Return the scenarios to screen a plan on: all of an exact method's, and else a sample."""
    sampler = program.sampler
    count = SCREENED * (4 if settings.method == "partition" else 1)
    is_short = isinstance(sampler, Listed) and len(sampler.values) <= count
    if is_short or settings.method in _EXACT:
        return fixed_sample(sampler, settings)
    return Listed.equally_likely(sampler.draw(stream(settings.seed, "screening"), count))
