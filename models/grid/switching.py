"""Finds the slots in which a generator that is subject to unit commitment must be on, or off.

These follow from its state before the horizon, its minimum up and down times, its ramp limit, its
outages and whether it must run. They become the bounds of the on/off variables in ``commitment``.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from .network import Switching

_ROUNDING = 1e-9  # the tolerance for floating-point error


@dataclass(frozen=True)
class UnitRules:
    """A generating unit's commitment data, as a study states it.

    ``initial_h`` is the number of hours for which the unit has been on when the horizon starts. A
    negative value means that it has been off for that many hours. ``initial_mw`` is its output just
    before the first slot, or NaN if that is unknown.
    """

    min_up_h: float
    min_down_h: float
    start_cost: float
    initial_h: float
    must_run: bool
    ramp_mw_per_h: float
    initial_mw: float


def switching(unit: UnitRules, limits_mw: Floats, step_mw: Floats, slot_hours: float) -> Switching:
    """Return a unit's commitment rules in terms of slots.

    ``limits_mw`` has the shape (2, slot), with the minimum output in its first row and the maximum
    in its second. A slot in which both are 0 is an outage. An outage forces the unit off, even if a
    minimum up time that began before the horizon has not yet passed. ``step_mw`` is the ramp limit
    by slot: the most by which output may change from the slot before.

    The result's ``start_stop_mw`` is the start-up and shut-down ramp limit: the greatest output in
    the slot of a start, and in the last slot before a stop. It is one slot's ramp, or the minimum
    output if that is more.
    """

    def slots(hours: float) -> int:
        return math.ceil(max(hours, 0.0) / slot_hours - _ROUNDING)

    up_slots, down_slots = max(slots(unit.min_up_h), 1), max(slots(unit.min_down_h), 1)
    was_on, may_be_on = unit.initial_h >= 0, np.asarray(limits_mw.any(axis=0))
    start_stop_mw = np.maximum(unit.ramp_mw_per_h * slot_hours, limits_mw[0])
    must_be_on = np.zeros(len(may_be_on), dtype=bool)
    if was_on:
        ramp_down_slots = _slots_to_ramp_down(unit.initial_mw, limits_mw[0], step_mw, start_stop_mw)
        must_be_on[: max(slots(unit.min_up_h - unit.initial_h), ramp_down_slots)] = True
        must_be_on &= np.logical_and.accumulate(may_be_on)
    else:
        may_be_on[: slots(unit.min_down_h + unit.initial_h)] = False
    if unit.must_run:
        must_be_on = _must_run_states(was_on, may_be_on, up_slots, down_slots)
    return Switching(
        up_slots, down_slots, unit.start_cost, was_on, must_be_on, may_be_on, start_stop_mw
    )


def _slots_to_ramp_down(
    initial_mw: float, min_mw: Floats, step_mw: Floats, start_stop_mw: Floats
) -> int:
    """Return for how many slots a unit must stay on before its output is low enough to stop.

    Output falls from ``initial_mw`` by ``step_mw`` a slot, but not below ``min_mw``, until it is
    within the shut-down limit ``start_stop_mw``. If the initial output is unknown, the unit may
    stop at once.
    """
    output_mw, shutdown_limit_mw = initial_mw, start_stop_mw[0]
    for slot, step in enumerate(step_mw):
        if not output_mw > shutdown_limit_mw * (1 + _ROUNDING):  # also true if the output is NaN
            return slot
        output_mw, shutdown_limit_mw = max(output_mw - step, min_mw[slot]), start_stop_mw[slot]
    return len(step_mw)


def _must_run_states(was_on: bool, may_be_on: Bools, up_slots: int, down_slots: int) -> Bools:
    """Return whether a must-run unit is on in each slot.

    It stops only where it may not be on. It starts again once its minimum down time has passed and
    no outage lies within its minimum up time.
    """
    states, is_on, last_stop = np.zeros(len(may_be_on), dtype=bool), was_on, -down_slots
    for slot, is_allowed in enumerate(may_be_on):
        if is_on and not is_allowed:
            is_on, last_stop = False, slot
        elif not is_on:
            is_on = slot - last_stop >= down_slots and bool(may_be_on[slot : slot + up_slots].all())
        states[slot] = is_on
    return states
