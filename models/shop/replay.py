"""A rolling-horizon simulation of batteries that know only the past and the coming hour.

The load is fixed. In each slot the batteries are planned to the horizon's end, on the actual
renewable output and prices of the hour that starts there and on expected values beyond. Only that
slot of the plan is carried out.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Floats
from .energy.falling_rates import convex_pieces
from .energy.flows import Flows, cheapest_of, flows_of
from .energy.recourse import EnergyRecourse
from .energy.site import pooled, pools_exactly
from .problem import Energy
from .scenarios import rest_of_horizon, revealed_until, subset_of

SIGHT_HOURS = 1.0  # how far ahead the actual values are known

# A planner takes the one scenario that is now foreseen and the past flows by (flow, slot), and
# returns the next slot's flows. The flows are the power bought, the renewable power used, and then
# the batteries' charges, their discharges and their levels.
Planner = Callable[[Energy, Floats], Floats]


def replay(energy: Energy, expected: Energy, load_kw: Floats) -> Flows:
    """Return the flows that the rolling horizon gives in each scenario of ``energy``.

    ``expected`` has one scenario: the forecast for the slots that cannot yet be seen. Batteries
    that differ only in scale are pooled into one.
    """
    if len(energy.batteries) > 1 and pools_exactly(energy.batteries):
        energy = replace(energy, batteries=(pooled(energy.batteries),))
    count = len(energy.batteries)
    planner = partial(_next_by_kernel, load_kw) if count <= 1 else _lp_planner(energy, load_kw)
    sight = math.ceil(round(SIGHT_HOURS / energy.slot_hours, 9))
    done = np.zeros((energy.scenarios, 2 + 3 * count, energy.slots))
    for scenario, flows in enumerate(done):
        actual = subset_of(energy, np.array([scenario]), np.ones(1))
        for slot in range(energy.slots):
            flows[:, slot] = planner(
                revealed_until(slot + sight, actual, expected), flows[:, :slot]
            )
    charge_kw, discharge_kw, _ = np.split(done[:, 2:], 3, axis=1)
    return flows_of(energy, done[:, 0], done[:, 1], charge_kw, discharge_kw)


def _next_by_kernel(load_kw: Floats, known: Energy, past: Floats) -> Floats:
    """Plan the remaining slots for at most one battery, and return the flows of the first."""
    now = past.shape[1]
    if now:
        known = rest_of_horizon(known, np.split(past[2:, -1], 3)[2], past[0])
    return _in_slot(EnergyRecourse(known).flows(load_kw[now:]), 0)


def _lp_planner(energy: Energy, load_kw: Floats) -> Planner:
    """Return a planner for batteries that cannot be pooled.

    Building an LP is slow, so the same LP of the whole horizon serves every slot, with the past
    flows fixed. There is one LP for each convex piece of the cost.
    """
    from .energy.lp import EnergyLP  # Pyomo is slow to import, and most plants never need it

    lps = [EnergyLP(piece.energy) for piece in convex_pieces(energy)]

    def next_slot(known: Energy, past: Floats) -> Floats:
        charge_kw, discharge_kw, _ = np.split(past[2:], 3)
        for lp in lps:
            lp.commit(charge_kw, discharge_kw)
        return _in_slot(cheapest_of(known, [lp.flows(load_kw, known) for lp in lps]), past.shape[1])

    return next_slot


def _in_slot(plan: Flows, slot: int) -> Floats:
    """Return one slot of a plan for one scenario, as the vector that a ``Planner`` returns."""
    rows = plan.bought_kw, plan.used_kw, plan.charge_kw, plan.discharge_kw, plan.level_kwh
    return np.hstack([row[0, ..., slot] for row in rows])
