"""A grid's plan by any two-stage method, and its verification on the whole network.

Under physical ties the flowgates are found by constraint generation. The first are the lines that
are nearly full at the mean outcome. Each plan is then screened, and the lines that it overloads are
added. A draft finds most of them cheaply. The few that the solved plan overloads are mended by
moving it as little as will do, unless that costs too much.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats
from ..deadline import Deadline
from ..executor import SERIAL, Executor
from ..lp.highs import OutOfTimeError
from ..scenarios.sampler import Listed
from ..seeds import stream
from ..status import Status
from ..stochastic.evaluation import Evaluation, verify
from ..stochastic.extensive import fixed_sample
from ..stochastic.program import Program
from ..stochastic.settings import Settings, Tolerance
from ..stochastic.solution import Solution
from ..stochastic.solve import method_for, solve
from .loading import LineMonitor
from .operation import Readout
from .physical.entitlements import Flowgates, no_flowgates
from .physical.screening import Usage, beyond, congested_at_mean, screen
from .plan import plan_of, tidied
from .problem import Grid
from .program import compile_grid

SCREENED = 64
"""The scenarios on which a plan of SD is screened for overloads."""

NEARLY_FULL = 0.95
"""A line that is loaded beyond this share of its limit gets entitlements."""

_EXACT = ("extensive", "lshaped")
_DRAFT_ROUNDS = 3
_UNSEEN_SWINGS = 2.0  # how far flows may swing in scenarios that were not screened
_OVERLOAD = 1 + 1e-5


@dataclass(frozen=True, eq=False)
class Solved:
    """A plan as it is published, ``point``, in the program that ``flowgates`` holds.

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
        """Return the plan with entitlements on every limit that has room but might be passed."""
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
    solved = _Generation(flowgates, settings, executor, deadline).run()
    return solved.with_solution(replace(solved.solution, solve_seconds=deadline.elapsed_s))


def verify_grid(
    solved: Solved,
    seed: int,
    executor: Executor = SERIAL,
    count: int = 1000,
    relative_half_width: float | None = None,
) -> tuple[Solved, Evaluation]:
    """Evaluate a plan, with its operation and its lines' loadings.

    If a line without entitlements is overloaded, it gets them, and the plan is evaluated again.
    """
    compiled = solved.flowgates.compiled
    watchers = Readout(compiled), LineMonitor(compiled, plan_of(compiled, solved.point))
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


class _Generation:
    """The search for the flowgates that a plan needs. ``_latest`` is its last plan."""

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
        compiled, settings = self._flowgates.compiled, self._settings
        try:
            watched = congested_at_mean(compiled, NEARLY_FULL, self._deadline)
            self._flowgates = Flowgates(compiled, watched)
            if method_for(compiled.program, Settings()) != "extensive":  # a full solve is dear
                self._watch_more(self._solve(self._brief(_DRAFT_ROUNDS, "loose")))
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

    def _repaired(self, solved: Solved) -> Solved | None:
        """Return the nearest plan that overloads no line; None if it calls for solving again.

        That is when it costs over a tolerance more, and always under an exact method.
        """
        assert solved.usage is not None
        repaired, cost = solved, solved.usage.cost
        while repaired.usage is not None and repaired.usage.overloaded().any():
            self._watch_more(repaired)
            if self._settings.method in _EXACT:
                return None
            repaired = self._solve(self._brief(0, self._settings.tolerance))
        assert repaired.usage is not None
        if (rise := repaired.usage.cost - cost) > self._settings.relative_gap * abs(cost):
            return None
        predicted = solved.solution.predicted_cost + rise
        return repaired.with_solution(replace(solved.solution, predicted_cost=predicted))

    def _brief(self, rounds: int, tolerance: Tolerance) -> Settings:
        return Settings("ma-sd", self._settings.seed, tolerance=tolerance, most_rounds=rounds)

    def _solve(self, settings: Settings) -> Solved:
        """Solve with the flowgates so far, leaving the time to screen the plan, and screen it."""
        deadline = self._deadline.earlier(1.5 * self._screening_s)
        solved = _solved(self._flowgates, settings, self._executor, deadline, self._warm)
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

    def _watch_more(self, solved: Solved) -> None:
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
) -> Solved:
    solution = solve(flowgates.program, settings, executor, deadline, warm)
    return Solved(flowgates, tidied(flowgates, solution.plan), solution)


def _screened_sample(program: Program, settings: Settings) -> Listed:
    """An exact method is held to all of its scenarios, and SD to some."""
    sampler = program.sampler
    is_short = isinstance(sampler, Listed) and len(sampler.values) <= SCREENED
    if is_short or settings.method in _EXACT:
        return fixed_sample(sampler, settings)
    return Listed.equally_likely(sampler.draw(stream(settings.seed, "screening"), SCREENED))
