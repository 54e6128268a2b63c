"""Exact prices for the schedules that a solver finds, and a bound that needs no solver."""

import numpy as np

from ...arrays import Floats, Ints
from ..builder import Schedule
from ..energy.pricing import Cut, Pricer
from ..front import Point
from ..problem import ShopProblem
from ..schedule import load_kw, time_objective_h


def priced(problem: ShopProblem, schedule: Schedule, pricer: Pricer) -> Point:
    """Its cost is infinite if it breaks the import limit."""
    cost = pricer.expected_cost(load_kw(problem, schedule))
    return Point(time_objective_h(problem, schedule), cost, schedule)


def least_cost(problem: ShopProblem, windows: list[Ints], cut: Cut, at_kw: Floats) -> float:
    """No schedule costs less than this, by the optimality cut made at the load ``at_kw``.

    The cut puts a price on each slot. Each operation takes its cheapest start as if it were alone,
    and a machine otherwise draws whichever of its idle and setup powers costs least.
    """
    machines, modes = problem.machines, problem.modes
    other_kw = np.hstack([machines.idle_kw, machines.setup_kw.reshape(len(machines.names), -1)])
    between = (other_kw[:, :, None] * cut.slope).min(axis=1) * machines.available
    cost = cut.value + cut.slope @ (problem.base_load_kw - at_kw) + between.sum()
    for own, starts in enumerate(windows):
        extra = modes.power_kw[own] * cut.slope - between[modes.machine[own]]
        so_far = np.append(0.0, np.cumsum(extra))
        ends, rounding = starts + modes.ticks[own], modes.ticks[own] - modes.duration[own]
        cost += (so_far[ends] - so_far[starts] - rounding * extra[ends - 1]).min()
    return float(cost)
