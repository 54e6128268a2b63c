"""Whether verification bears out a method's claim to have converged.

A stopping rule sees only the method's own sample. If that lacks a rare and dear outcome, the rule
passes, and the sample's spread gives no sign of it either. Fresh scenarios do.
"""

import math
from dataclasses import replace

from ..status import Status
from .evaluation import Evaluation
from .settings import Settings
from .solution import Solution

_TOLERANCES = 5  # as far as a converged run may be from its bound
_ERRORS = 3
_PLAINLY_DEARER = 0.05
_ENOUGH_SCENARIOS = 100


def is_contradicted(solution: Solution, evaluation: Evaluation, settings: Settings) -> bool:
    """Return whether a converged plan costs more than its tolerance and its sample can explain.

    A few very dear scenarios widen the verified interval as much as they raise its mean. So the
    mean counts too, against the spread that the method believed in.
    """
    total = evaluation.total
    ceiling = solution.predicted_cost + _TOLERANCES * settings.relative_gap * abs(total.mean)
    samples = max(record.samples for record in solution.agents)
    both_errors = solution.error * math.sqrt(1 + samples / len(evaluation.totals))
    is_surely_dearer = total.low > ceiling + _ERRORS * solution.error
    is_plainly_dearer = len(evaluation.totals) >= _ENOUGH_SCENARIOS and (
        total.mean > ceiling + _ERRORS * both_errors + _PLAINLY_DEARER * abs(total.mean)
    )
    is_rounding = math.isclose(total.mean, solution.predicted_cost, abs_tol=1e-4)
    is_dearer = (is_surely_dearer or is_plainly_dearer) and not is_rounding
    return solution.status is Status.CONVERGED and is_dearer


def larger_efforts(solution: Solution, settings: Settings) -> tuple[int, ...]:
    """Return the efforts at which to plan again. Only improved SD chooses its own sample."""
    has_own_sample = solution.method not in ("extensive", "lshaped") and not settings.textbook
    return (4, 16) if has_own_sample else ()


def with_verdict(solution: Solution, evaluation: Evaluation, settings: Settings) -> Solution:
    """Return the solution, as ``heuristic`` and with a warning if verification contradicts it."""
    is_on_a_count = solution.method in ("extensive", "lshaped")
    if is_on_a_count and not math.isfinite(solution.error):  # one scenario shows no spread
        solution = replace(solution, error=0.0)
    if not is_contradicted(solution, evaluation, settings):
        return solution
    remedy = "raise scenarios.count" if is_on_a_count else "tighten solve.tolerance"
    warning = (
        f"the plan has not converged: it costs {solution.predicted_cost:,.6g} on the scenarios it "
        f"was made for, but {evaluation.total.mean:,.6g} in verification; {remedy}"
    )
    return replace(solution, status=Status.HEURISTIC, warnings=(*solution.warnings, warning))
