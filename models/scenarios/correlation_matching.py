"""Finds the correlation of normal scores that gives the transformed values a wanted correlation.

This is the matching step of NORTA (normal to anything), in which a value is its distribution's
quantile at Φ(z), for a standard normal *score* z.

Write a standardised value as Σₖ aₖ·Heₖ(z)/√k! in Hermite polynomials of its score. Two values whose
scores have the correlation ρ then have the correlation Σₖ aₖbₖρᵏ (Mehler's formula), which is
weaker than ρ unless both are normal. The difference is large for wind power, which is mostly near
zero or near capacity.
"""

from math import factorial

import numpy as np
from numpy.polynomial import hermite_e, polynomial

from ..arrays import Floats
from .marginals import KNOT_SCORES

_ORDER = 24  # the number of terms kept in the Hermite series
NORMAL_COEFFICIENTS: Floats = np.eye(_ORDER)[0]
"""The coefficients (1, 0, 0, …) of a normal value, which is linear in its score."""


def hermite_coefficients(quantiles: Floats) -> Floats:
    """Return one set of coefficients a₁, a₂, … for several distributions, with Σₖ aₖ² = 1.

    Each row of ``quantiles`` is one distribution's quantiles at ``KNOT_SCORES``. The rows'
    coefficients are pooled by their root sum of squares, and take the sign of their sum.
    """
    scores = np.linspace(-8, 8, 513)
    density = np.exp(-(scores**2) / 2)
    norms = np.sqrt([float(factorial(order)) for order in range(1, _ORDER + 1)])
    basis = (
        hermite_e.hermevander(scores, _ORDER)[:, 1:] / norms * (density / density.sum())[:, None]
    )
    terms = np.array([np.interp(scores, KNOT_SCORES, row - row[0]) for row in quantiles]) @ basis
    if not (variance := (terms**2).sum()):
        return NORMAL_COEFFICIENTS
    return np.asarray(np.copysign(np.sqrt((terms**2).sum(axis=0) / variance), terms.sum(axis=0)))


def score_correlation(of_values: Floats, coefficients: Floats) -> Floats:
    """Return the correlations of scores under which the values have the correlations ``of_values``.

    Both are (lag, series, series). ``coefficients`` has a row of Hermite coefficients for each
    series. Mehler's formula is inverted by interpolation on a grid of ρ.
    """
    candidates = np.linspace(-1, 1, 201)
    powers = polynomial.polyvander(candidates, _ORDER)[:, 1:]
    of_scores = np.empty_like(of_values)
    for first, second in np.ndindex(of_values.shape[1:]):
        attained = np.maximum.accumulate(powers @ (coefficients[first] * coefficients[second]))
        of_scores[:, first, second] = np.interp(of_values[:, first, second], attained, candidates)
    return of_scores
