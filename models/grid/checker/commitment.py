"""Checks a result's unit commitment: the on/off states, minimum up and down times, and cost.

``generator_is_committed`` marks the units that are subject to commitment. ``generator_initial_h``
is the hours for which a unit was on before the horizon or, if negative, off.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import xarray as xr

from ...audit import cost_tolerance, unequal
from .quantities import by_agent

_ROUNDING_H = 1e-6


def check_commitment(result: xr.Dataset) -> Iterator[str]:
    """Yield a message for each rule of the commitment that the result breaks."""
    on, is_committed = result["on"].data, result["generator_is_committed"].data.astype(bool)
    if not np.isin(on, (0, 1)).all():
        yield "a generator is neither on nor off"
        return
    for name in result["generator"].data[~is_committed & ~on.all(axis=1)]:
        yield f"{name} is off, but the plan does not commit it"
    for number in np.flatnonzero(is_committed):
        unit = result.isel(generator=number)
        yield from (
            f"{unit['generator'].item()} {violation}" for violation in _unit_violations(unit)
        )
    costs = result["agent_commitment_cost"], commitment_costs(result)
    yield from unequal("the cost of the commitment", *costs, cost_tolerance(result))


def commitment_costs(result: xr.Dataset) -> xr.DataArray:
    """Return each agent's cost of starts and minimum output, for units subject to commitment."""
    on = result["on"] * result["generator_is_committed"]
    before = on.shift(slot=1).where(result["slot"] > 0, result["generator_initial_h"] >= 0)
    costs = result["slot_hours"] * result["generator_min_cost_per_h"] * on
    costs += result["generator_start_cost"] * (on > before)
    return by_agent(result, costs.sum("slot"), "generator_bus")


def _unit_violations(unit: xr.Dataset) -> Iterator[str]:
    """Yield one unit's violations of its outages, its minimum up and down times, and must-run.

    An outage may cut short only the run that began before the horizon.
    """
    on, hours = unit["on"].data.astype(bool), float(unit["slot_hours"])
    is_out = (unit["generator_min_mw"].data == 0) & (unit["generator_max_mw"].data == 0)
    if (on & is_out).any():
        yield f"is on in slot {(on & is_out).argmax()}, in which it is not available"
    initial_h, end = float(unit["generator_initial_h"]), -1
    minimum_h = {
        True: float(unit["generator_min_up_h"]),
        False: float(unit["generator_min_down_h"]),
    }
    # Go through the runs of equal state. The first run also holds the state before the horizon,
    # and ``end`` is the first slot after a run.
    for number, (is_on, slots) in enumerate(groupby([initial_h >= 0, *on.tolist()])):
        count = len(list(slots))
        end += count
        lasted_h = count * hours if number else abs(initial_h) + (count - 1) * hours
        is_excused = end == len(on) or (is_on and not number and is_out[end])
        if not is_excused and lasted_h < minimum_h[is_on] - _ROUNDING_H:
            state, kind = ("on", "up") if is_on else ("off", "down")
            yield (
                f"is {state} for {lasted_h:g} h before slot {end}, "
                f"but its minimum {kind} time is {minimum_h[is_on]:g} h"
            )
        is_stop = is_on and end < len(on) and not is_out[end]
        if unit["generator_must_run"] and is_stop:
            yield f"must run, but stops in slot {end}"
    if unit["generator_must_run"] and not is_out.any() and not on[0]:
        yield "must run, but is off in slot 0"
