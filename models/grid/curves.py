"""A generator's cost curve as straight segments over the range in which it runs."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

TOLERANCE = 8e-4
"""A chord lies at most this share of the cost above a polynomial, so a system's is within 0.1%."""

_SHORTEST = 1e-4  # the shortest chord that is tried, as a share of the output range
_INSIDE = np.linspace(0, 1, 9)[1:-1]  # the fractions of a chord at which its error is measured


@dataclass(frozen=True, eq=False)
class CostCurve:
    """A piecewise-linear cost per hour, by its breakpoints. It extends straight beyond the ends."""

    power_mw: Floats
    cost_per_h: Floats

    @property
    def slopes(self) -> Floats:
        return np.diff(self.cost_per_h) / np.diff(self.power_mw)

    def cost_at(self, power_mw: Floats) -> Floats:
        segment = np.searchsorted(self.power_mw[1:-1], power_mw)
        return self.cost_per_h[segment] + self.slopes[segment] * (power_mw - self.power_mw[segment])

    def widths_mw(self, min_mw: Floats, max_mw: Floats) -> Floats:
        """Return how much of each segment lies within limits by slot, as (segment, slot)."""
        edges = np.concatenate([[-np.inf], self.power_mw[1:-1], [np.inf]])
        return np.diff(edges[:, None].clip(min_mw, max_mw), axis=0)


def chords(
    polynomial: Floats, min_mw: float, max_mw: float, reach_mw: float, usual_mw: float
) -> CostCurve:
    """Approximate a cost polynomial by chords, each as long as ``TOLERANCE`` allows.

    ``polynomial`` holds the coefficients, highest power first. The system can use no output above
    ``reach_mw``, so one chord covers the rest. The error at an output is measured relative to the
    cost at that output, or to the cost at the reference output ``usual_mw`` if that is more.
    Otherwise a cost near zero would need endlessly many chords.
    """
    edges = [min_mw]
    end_mw = min(max_mw, max(reach_mw, min_mw))
    reference_cost = abs(float(np.polyval(polynomial, np.clip(usual_mw, min_mw, max_mw))))
    shortest_mw = _SHORTEST * (end_mw - min_mw)
    while polynomial[:-2].any() and edges[-1] < end_mw:
        edges.append(_longest_chord(polynomial, edges[-1], end_mw, reference_cost, shortest_mw))
    if edges[-1] < max_mw or len(edges) == 1:
        edges.append(max_mw if max_mw > min_mw else min_mw + 1.0)
    return CostCurve(np.array(edges), np.polyval(polynomial, edges).astype(float))


def _longest_chord(
    polynomial: Floats, start_mw: float, end_mw: float, reference_cost: float, shortest_mw: float
) -> float:
    """Return the far end of the longest chord within the tolerance, among many that are tried."""
    lengths = np.geomspace(min(shortest_mw, end_mw - start_mw), end_mw - start_mw, 200)
    inside = np.polyval(polynomial, start_mw + lengths[:, None] * _INSIDE)
    first, last = np.polyval(polynomial, start_mw), np.polyval(polynomial, start_mw + lengths)
    errors = np.abs(first + (last[:, None] - first) * _INSIDE - inside)
    fits = (errors <= TOLERANCE * np.maximum(np.abs(inside), reference_cost)).all(axis=1)
    return end_mw if fits.all() else start_mw + float(lengths[max(int(fits.argmin()) - 1, 0)])
