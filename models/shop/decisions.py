"""Choosing from a front: the recommended point, a load's cost, and what the assets save."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats
from .energy.pricing import Pricer
from .front import TOLERANCE
from .problem import Energy

NEGLIGIBLE_SAVING = 0.01  # of the fastest schedule's bill


def recommend(time_h: Floats, cost: Floats, tardiness_h: Floats, hour_value: float | None) -> int:
    """Return the point to carry out, of a front whose fastest comes first.

    With a value for an hour, it has the least cost plus valued time. Without, it is the knee of the
    least late points; or the fastest, where the whole front saves next to nothing.
    """
    if hour_value is not None:
        return int(np.argmin(np.round(cost + hour_value * time_h, 9)))
    if cost[0] - cost.min() < NEGLIGIBLE_SAVING * abs(cost[0]):
        return 0
    punctual = np.flatnonzero(
        tardiness_h <= tardiness_h.min() + TOLERANCE * max(tardiness_h.min(), 1)
    )
    return int(punctual[knee(time_h[punctual], cost[punctual])])


def knee(time_h: Floats, cost: Floats) -> int:
    """Return the point farthest below the line between the front's ends; the faster one of a tie.

    With both objectives scaled to [0, 1], that is the point with the least sum.
    """
    scaled = [(values - values.min()) / (np.ptp(values) or 1.0) for values in (time_h, cost)]
    return int(np.argmin(np.round(np.sum(scaled, axis=0), 9)))


def billed(pricer: Pricer, load_kw: Floats) -> tuple[Floats, Bools]:
    """Each scenario's cost, and whether its import limit cannot hold.

    A schedule keeps the limit in the scenarios that it was planned on. In another, the limit is
    passed by as little as can be, and the excess is billed like the rest.
    """
    costs = pricer.scenario_costs(load_kw)
    over_limit = np.isinf(costs)
    if over_limit.any():
        costs = np.where(over_limit, pricer.flows(load_kw).cost, costs)
    return costs, over_limit


def cost_without(energy: Energy, load_kw: Floats, *, batteries: bool, renewables: bool) -> float:
    """The load's expected cost once those assets are taken away, and with no import limit."""
    bare = replace(
        energy,
        batteries=() if batteries else energy.batteries,
        renewable_kw=energy.renewable_kw * (not renewables),
        import_limit_kw=math.inf,
    )
    return Pricer(bare).expected_cost(load_kw)
