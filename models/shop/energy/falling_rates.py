"""Writes a demand tariff whose rate falls as the peak rises as the minimum of convex costs.

A tiered tariff is several demand charges on the same slots. Each one changes the rate per kW from
its ``peak_so_far_kw`` upwards, so a fall is a charge with a negative rate, and it makes the cost
nonconvex.

Each convex piece starts at the lowest threshold or at a fall. It pays for the peak up to there as a
constant, and leaves out all later falls. Its cost is never below the true cost, and equals it while
the peak lies between the piece's start and the next fall. So in each scenario the true cost is the
minimum over the pieces. With several sets of slots, there is a piece for each combination.
"""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..problem import DemandCharge, Energy

MOST_PIECES = 256


class Piece(NamedTuple):
    """One convex piece of the cost: the constant ``paid`` plus the cost under ``energy``."""

    paid: float
    energy: Energy


def has_falling_rates(energy: Energy) -> bool:
    """Whether some demand rate falls, so that the cost is not convex in the load."""
    return any(charge.rate_per_kw < 0 for charge in energy.demand_charges)


def piece_count(energy: Energy) -> int:
    """Return how many pieces the cost has: 1 where it is convex."""
    return math.prod(len(_starts_kw(charges)) for charges in _by_peak(energy))


def convex_pieces(energy: Energy) -> list[Piece]:
    """Return the convex pieces. The first starts at the peaks so far, and has no constant."""
    if not has_falling_rates(energy):
        return [Piece(0.0, energy)]
    if (count := piece_count(energy)) > MOST_PIECES:
        raise InputError(
            f"the demand rates that fall make {count:,} combinations of tiers in the horizon; the "
            f"limit is {MOST_PIECES}, so shorten the horizon, or set prices.month_peak_kw"
        )
    choices = [[_piece_from(each, kw) for kw in _starts_kw(each)] for each in _by_peak(energy)]
    return [
        Piece(
            sum(paid for paid, _ in chosen),
            replace(energy, demand_charges=tuple(one for _, own in chosen for one in own)),
        )
        for chosen in product(*choices)
    ]


def convex_relaxation(energy: Energy) -> Energy:
    """Return a supply whose cost is convex, and for no load above the true cost.

    Each kW of a peak pays the lowest rate of its own tier or any higher one.
    """
    if not has_falling_rates(energy):
        return energy
    relaxed = []
    for charges in _by_peak(energy):
        steps_kw = sorted({each.peak_so_far_kw for each in charges})
        least = np.minimum.accumulate([_rate_at(charges, kw) for kw in steps_kw[::-1]])[::-1]
        rises = zip(np.diff(least, prepend=0.0).tolist(), steps_kw, strict=True)
        relaxed += [DemandCharge(rise, charges[0].mask, kw) for rise, kw in rises if rise > 0]
    return replace(energy, demand_charges=tuple(relaxed))


def _by_peak(energy: Energy) -> list[list[DemandCharge]]:
    """Group the charges that have the same slots, and so the same peak."""
    groups = defaultdict(list)
    for charge in energy.demand_charges:
        groups[charge.mask.tobytes()].append(charge)
    return list(groups.values())


def _starts_kw(charges: list[DemandCharge]) -> list[float]:
    """Return the peaks at which the pieces start: the lowest threshold, and each fall's."""
    falls_kw = {each.peak_so_far_kw for each in charges if each.rate_per_kw < 0}
    return sorted({min(each.peak_so_far_kw for each in charges), *falls_kw})


def _rate_at(charges: list[DemandCharge], peak_kw: float) -> float:
    """Return the rate for the next kW above this peak."""
    return max(sum(each.rate_per_kw for each in charges if each.peak_so_far_kw <= peak_kw), 0.0)


def _piece_from(charges: list[DemandCharge], peak_kw: float) -> tuple[float, list[DemandCharge]]:
    """Return the cost of a peak of ``peak_kw``, and the charges above it without the falls."""
    paid = sum(each.rate_per_kw * max(peak_kw - each.peak_so_far_kw, 0.0) for each in charges)
    rises = [each for each in charges if each.peak_so_far_kw > peak_kw and each.rate_per_kw > 0]
    return paid, [DemandCharge(_rate_at(charges, peak_kw), charges[0].mask, peak_kw), *rises]
