"""Marginal distributions as quantile tables, which turn standard normal scores into values.

The value of a *score* z is the distribution's quantile at the probability Φ(z). A table holds those
values at fixed scores, the *knots*.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints

KNOT_SPACING = 0.125
KNOT_SCORES = np.arange(-28, 29) * KNOT_SPACING
"""The knots, evenly spaced from −3.5 to 3.5."""
KNOT_LEVELS = np.array([NormalDist().cdf(score) for score in KNOT_SCORES])
"""The probability Φ(z) at each knot."""


def quantiles_of(sample: Floats, *, predictive: bool = False) -> Floats:
    """Return a sample's quantile at each knot.

    The i-th of n values stands at level (i − ½)/n, which keeps the sample's mean. ``predictive``
    puts it at i/(n + 1), so that a prediction interval has its stated coverage even for a small n.
    """
    ranks, count = np.arange(1, len(sample) + 1), len(sample)
    levels = ranks / (count + 1) if predictive else (ranks - 0.5) / count
    return np.asarray(np.interp(KNOT_LEVELS, levels, np.sort(sample)))


@dataclass(frozen=True, eq=False)
class Marginals:
    """A distribution for each (series, slot): ``rows`` points into ``table`` (row, knot).

    A value is linear in its score between knots, and constant beyond the outermost.
    """

    table: NDArray[np.float32]
    rows: Ints

    @classmethod
    def from_quantiles(cls, quantiles: Floats) -> "Marginals":
        """Build the table from quantiles by (series, slot, knot). Equal distributions share a row.

        Values round towards zero, so that none passes a capacity.
        """
        exact = quantiles.reshape(-1, len(KNOT_SCORES))
        rounded = exact.astype(np.float32)
        rounded = np.where(abs(rounded) > abs(exact), np.nextafter(rounded, 0), rounded)
        table, rows = np.unique(rounded, axis=0, return_inverse=True)
        return cls(table, rows.reshape(quantiles.shape[:2]))

    @property
    def mean(self) -> Floats:
        """The exact mean of each distribution, as (series, slot).

        With the values qₖ at knots zₖ that are h apart, and a standard normal Z, it is

            q₀ + Σₖ (qₖ₊₁ − qₖ)/h · (E(Z − zₖ)⁺ − E(Z − zₖ₊₁)⁺).
        """
        density = np.exp(-(KNOT_SCORES**2) / 2) / np.sqrt(2 * np.pi)
        excess = density - KNOT_SCORES * (1 - KNOT_LEVELS)
        table = self.table.astype(np.float64)
        means: Floats = table[:, 0] - (np.diff(table) * np.diff(excess)).sum(axis=1) / KNOT_SPACING
        return means[self.rows]

    def values_at(self, scores: Floats) -> Floats:
        """Return the values of ``scores`` (draw, series, slot)."""
        last = len(KNOT_SCORES) - 1
        position = np.clip((scores - KNOT_SCORES[0]) / KNOT_SPACING, 0, last)
        knot = np.minimum(position.astype(np.int64), last - 1)
        cell = self.rows * len(KNOT_SCORES) + knot
        below = self.table.take(cell).astype(np.float64)
        values: Floats = below + (position - knot) * (self.table.take(cell + 1) - below)
        return values
