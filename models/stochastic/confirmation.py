"""Checks a method's claim to have converged against its plan's out-of-sample cost.

A stopping rule sees only the method's own sample. If that lacks a rare and costly outcome, the rule
passes, and the sample's variance gives no warning either. Evaluating the plan (the first-stage
decision) on fresh scenarios, which is called verification, can reveal the outcome.
"""

import math
from dataclasses import replace

from ..status import Status
from .evaluation import Evaluation
from .settings import Settings
from .solution import Solution

_TOLERANCES = 5  # a converged run may be this many tolerances above its lower bound
_STANDARD_ERRORS = 3  # the margin for sampling error
_MEAN_MARGIN = 0.05  # the further margin, as a share of the cost, in the test of the mean
_ENOUGH_SCENARIOS = 100  # the mean is tested only with at least this many scenarios


def is_contradicted(solution: Solution, evaluation: Evaluation, settings: Settings) -> bool:
    """Return whether a converged plan's verified cost is too far above its predicted cost.

    It is if the lower end of the verified confidence interval exceeds the prediction by a margin
    for the tolerance and for the sampling error. A few very costly scenarios widen that interval as
    much as they raise its mean. So the verified mean is tested too, with a wider margin whose
    standard error is estimated from the method's own sample.
    """
    total = evaluation.total
    threshold = solution.predicted_cost + _TOLERANCES * settings.relative_gap * abs(total.mean)
    samples = max(record.samples for record in solution.agents)
    both_errors = solution.error * math.sqrt(1 + samples / len(evaluation.totals))
    interval_is_above = total.low > threshold + _STANDARD_ERRORS * solution.error
    mean_is_far_above = len(evaluation.totals) >= _ENOUGH_SCENARIOS and (
        total.mean > threshold + _STANDARD_ERRORS * both_errors + _MEAN_MARGIN * abs(total.mean)
    )
    is_rounding = math.isclose(total.mean, solution.predicted_cost, abs_tol=1e-4)
    is_dearer = (interval_is_above or mean_is_far_above) and not is_rounding
    return solution.status is Status.CONVERGED and is_dearer


def larger_efforts(solution: Solution, settings: Settings) -> tuple[int, ...]:
    """Return the values of ``Settings.effort`` with which to solve again after a contradiction.

    Each multiplies the sample size. There are none for a method with a fixed sample, or for
    textbook stochastic decomposition.
    """
    has_own_sample = solution.method not in ("extensive", "lshaped") and not settings.textbook
    return (4, 16) if has_own_sample else ()


def with_verdict(solution: Solution, evaluation: Evaluation, settings: Settings) -> Solution:
    """Return the solution, as ``heuristic`` and with a warning if verification contradicts it."""
    has_fixed_sample = solution.method in ("extensive", "lshaped")
    if has_fixed_sample and not math.isfinite(solution.error):  # one scenario shows no spread
        solution = replace(solution, error=0.0)
    if not is_contradicted(solution, evaluation, settings):
        return solution
    remedy = "raise scenarios.count" if has_fixed_sample else "tighten solve.tolerance"
    warning = (
        f"the plan has not converged: it costs {solution.predicted_cost:,.6g} on the scenarios it "
        f"was made for, but {evaluation.total.mean:,.6g} in verification; {remedy}"
    )
    return replace(solution, status=Status.HEURISTIC, warnings=(*solution.warnings, warning))
