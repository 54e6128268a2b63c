"""Intervals, tests and risk measures for sampled costs."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from .arrays import Floats

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Interval:
    """An expectation with its 95% interval, which has no width where the expectation is exact."""

    mean: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2


@dataclass(frozen=True)
class PairedTest:
    """The expected difference of two costs, and the two-sided p-value of its being zero."""

    difference: Interval
    p_value: float


def standard_error(values: Floats) -> float:
    """Return the standard error of the mean of independent draws. It is infinite for one draw."""
    if len(values) < 2:
        return math.inf
    return float(np.std(values, ddof=1)) / math.sqrt(len(values))


def expectation(values: Floats, probabilities: Floats | None = None) -> Interval:
    """Return the expectation: exact given ``probabilities``, and else with Student's interval."""
    if probabilities is not None:
        mean = float(probabilities @ values)
        return Interval(mean, mean, mean)
    mean = float(np.mean(values))
    half_width = _quantile(len(values), (1 + CONFIDENCE) / 2) * standard_error(values)
    return Interval(mean, mean - half_width, mean + half_width)


def lower_confidence_limit(value: float, error: float, count: int) -> float:
    """Return a one-sided 95% lower limit on the true optimum z*.

    ``value`` is a lower bound on the optimum of a sample of ``count`` scenarios. That optimum is at
    most the sample's mean cost at the true optimal plan, which is an unbiased estimate of z*.
    ``error`` is the standard error of that mean, estimated at the plan in hand.
    """
    return value - _quantile(count, CONFIDENCE) * error


def paired_test(first: Floats, second: Floats, probabilities: Floats | None = None) -> PairedTest:
    """Compare two plans' costs on the same scenarios: ``first − second``.

    With ``probabilities``, or with no spread, nothing is left to chance and p is 0 or 1.
    """
    difference = expectation(first - second, probabilities)
    if difference.half_width == 0:
        same = abs(difference.mean) <= 1e-9 * float(np.abs(first).max())
        return PairedTest(difference, float(same))
    score = abs(difference.mean) / standard_error(first - second)
    return PairedTest(difference, 2 * float(stdtr(max(len(first) - 1, 1), -score)))


def cvar(values: Floats, probabilities: Floats | None = None) -> float:
    """Return the conditional value at risk, which is the mean of the dearest 5% of the costs."""
    weights = np.full(len(values), 1 / len(values)) if probabilities is None else probabilities
    return float(tail_weights(values, weights, 1 - CONFIDENCE) @ values)


def tail_weights(values: Floats, probabilities: Floats, tail: float) -> Floats:
    """Return each value's probability, conditional on being in the upper tail of mass ``tail``.

    The value at the edge of the tail counts in part.
    """
    order, weights = np.argsort(-values, kind="stable"), np.empty(len(values))
    weights[order] = np.diff(np.minimum(np.cumsum(probabilities[order]), tail), prepend=0.0)
    return weights / float(weights.sum())


def _quantile(count: int, probability: float) -> float:
    """Return a quantile of Student's t distribution for a sample of ``count`` values."""
    return float(stdtrit(max(count - 1, 1), probability))
