"""Finds each generator's output at the horizon's start, and for how long it has been on or off.

The previous plan says what a unit was meant to do, and meters and the status table correct that.
Times are in hours from the horizon's start, so they are at most 0.

``initial_h`` is the exception: it is the hours for which a unit has been on or, if negative, off.
It is updated only for units that are subject to commitment (``generator_is_committed``).
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from ....models.messages import first_few
from ...intake import Intake
from ...readers.tables.read import Table
from ...study.base import Horizon
from ..scenarios.request import KW_PER_UNIT
from ..state.previous import READING, PreviousPlan, start_of
from ..state.reports import MAX_READING_DELAY, latest_rows, metered_kw

_HOUR = pd.Timedelta(hours=1)
_JUST_NOW_H = 1e-6  # the shortest time off, since an initial_h of 0 would mean on
# A unit counts as on above this share of its minimum output, as one at rest may read a little.
_RUNNING_FROM = 0.1
# Moving an initial output by up to this share of the maximum output gives no warning.
_METERING_ERROR = 0.02
_MOST_NAMED = 5  # the most generators that a message lists


@dataclass(frozen=True)
class _Spell:
    """A stretch of time in which a unit is on, or off, that began at ``since_h``."""

    since_h: float
    is_on: bool

    @classmethod
    def of(cls, initial_h: float, at_h: float) -> "_Spell":
        """Return the spell that an ``initial_h`` states at some time. NaN means on for ever."""
        return cls(-math.inf if math.isnan(initial_h) else at_h - abs(initial_h), not initial_h < 0)


@dataclass(frozen=True)
class _Trajectory:
    """What a generator was meant to do: its spells in order, and its last output."""

    spells: list[_Spell]
    output_mw: float

    def advanced(self, spell: _Spell, from_h: float, to_h: float) -> _Spell:
        """Return the spell at ``to_h`` of a unit that was in ``spell`` at ``from_h``.

        If its state at ``from_h`` was the planned one, it makes the plan's later starts and stops.
        Otherwise it stays in ``spell``.
        """
        first, *switches = self.spells
        planned = [first, *(each for each in switches if each.since_h < from_h)][-1]
        later = [each for each in switches if from_h <= each.since_h < to_h]
        return later[-1] if later and planned.is_on == spell.is_on else spell


@dataclass(frozen=True)
class _Observation:
    """A meter's mean over a slot, or a row of the status table. A value not given is NaN."""

    from_h: float
    to_h: float
    output_mw: float
    initial_h: float = math.nan


def initial_states(
    inputs: xr.Dataset,
    rows: Mapping[str, int],
    horizon: Horizon,
    previous: PreviousPlan | None,
    meters: Mapping[str, xr.DataArray | None],
    status: Table | None,
    intake: Intake,
) -> dict[str, xr.DataArray]:
    """Return ``generator_initial_h`` and ``generator_initial_mw``, brought up to date.

    ``rows`` maps each name or alias to a generator's index. A generator that is neither in the
    previous plan nor observed keeps the study's values. Observations from before the previous
    plan's start are ignored, or without such a plan those older than ``MAX_READING_DELAY``.
    """
    start, names = start_of(horizon), inputs["generator"].values.tolist()
    oldest_h = -((start - previous.start) if previous else MAX_READING_DELAY) / _HOUR
    planned = dict(_planned_trajectories(previous)) if previous else {}
    reports = defaultdict[int, list[_Observation]](list)
    for row, report in (*_readings(meters, rows, horizon), *_statuses(status, rows, start, intake)):
        reports[row] += [report] * (report.from_h >= oldest_h)
    hours, output_mw = (inputs[f"generator_initial_{unit}"].values.copy() for unit in ("h", "mw"))
    is_committed = inputs["generator_is_committed"].values
    minimum_mw = inputs["generator_min_mw"].values.max(axis=1)
    known = np.array([name in planned or bool(reports[row]) for row, name in enumerate(names)])
    for row in np.flatnonzero(known).tolist():
        trajectory = planned.get(
            names[row], _Trajectory([_Spell.of(hours[row], 0.0)], output_mw[row])
        )
        own = sorted(reports[row], key=lambda each: each.to_h)
        spell = trajectory.spells[-1]
        if is_committed[row]:
            spell = _last_spell(trajectory, own, minimum_mw[row])
            hours[row] = abs(spell.since_h) if spell.is_on else min(spell.since_h, -_JUST_NOW_H)
        is_off = is_committed[row] and not spell.is_on
        output_mw[row] = (
            0.0 if is_off else _last_output_mw(trajectory, own, spell, horizon.slot_hours)
        )
    if off := [
        names[row]
        for row, own in reports.items()
        if not is_committed[row] and any(each.initial_h < 0 for each in own)
    ]:
        intake.warn(
            f"state.status has {first_few(off, _MOST_NAMED)} as off, but no plan switches those "
            "generators; for an outage, give available_mw"
        )
    is_on = ~(is_committed & (hours < 0))
    output_mw[known & is_on] = _ramp_feasible(inputs, output_mw, known & is_on, intake)
    if known.any():
        on = f", {(is_committed & is_on).sum():,} committed ones on" * bool(is_committed.any())
        intake.understood(READING, generators=f"{known.sum():,} start as planned or reported{on}")
    return {
        "generator_initial_h": inputs["generator_initial_h"].copy(data=hours),
        "generator_initial_mw": inputs["generator_initial_mw"].copy(data=output_mw),
    }


def _planned_trajectories(previous: PreviousPlan) -> Iterator[tuple[str, _Trajectory]]:
    """Yield each generator's name, and its course in the previous plan up to this horizon."""
    plan, first_h = previous.plan, (previous.start - previous.until) / _HOUR
    slots = math.ceil(previous.slots_until(previous.until))
    columns = ("generator", "generator_initial_h", "on", "generation_mw")
    for name, initial_h, on, output_mw in zip(*(plan[n].values for n in columns), strict=True):
        spells = [_Spell.of(initial_h, first_h)]
        for slot, is_on in enumerate((on[:slots] > 0.5).tolist()):
            if is_on != spells[-1].is_on:
                spells.append(_Spell(first_h + slot * previous.slot_hours, is_on))
        yield str(name), _Trajectory(spells, output_mw[slots - 1])


def _readings(
    meters: Mapping[str, xr.DataArray | None], rows: Mapping[str, int], horizon: Horizon
) -> Iterator[tuple[int, _Observation]]:
    """Yield a generator's index and its mean output, for each recent slot that its meter covers."""
    slot = pd.Timedelta(minutes=horizon.slot_minutes)
    edges = pd.date_range(end=start_of(horizon), periods=MAX_READING_DELAY // slot + 1, freq=slot)
    edges_h = ((edges - edges[-1]) / _HOUR).tolist()
    for name, meter in meters.items():
        output_mw = metered_kw(meter, edges) / KW_PER_UNIT["MW"]
        for n in np.flatnonzero(~np.isnan(output_mw)):
            yield rows[name], _Observation(edges_h[n], edges_h[n + 1], output_mw[n])


def _statuses(
    status: Table | None, rows: Mapping[str, int], start: pd.Timestamp, intake: Intake
) -> Iterator[tuple[int, _Observation]]:
    """Yield a generator's index and an observation, for its latest rows in the status table."""
    if status is None:
        return
    names = list(rows)
    latest = {
        line: rows[names[number]]
        for column in ("initial_h", "initial_mw")
        for number, line in latest_rows(status, "generator", column, names, intake).items()
    }
    for line, row in sorted(latest.items()):
        at_h = (pd.Timestamp(status["at"][line]) - start) / _HOUR
        report = _Observation(at_h, at_h, status["initial_mw"][line], status["initial_h"][line])
        yield row, replace(report, output_mw=0.0) if report.initial_h < 0 else report


def _last_spell(trajectory: _Trajectory, reports: list[_Observation], minimum_mw: float) -> _Spell:
    """Return a unit's spell at the horizon's start, following the plan between observations.

    An output of 0 says nothing of a unit whose minimum is 0.
    """
    spell, known_h = trajectory.spells[0], -math.inf
    for report in reports:
        is_on = abs(report.output_mw) > _RUNNING_FROM * max(minimum_mw, 0.0)
        if not math.isnan(report.initial_h):
            spell = _Spell.of(report.initial_h, report.to_h)
        elif is_on or minimum_mw > 0:
            spell = trajectory.advanced(spell, known_h, report.from_h)
            spell = spell if spell.is_on == is_on else _Spell(report.from_h, is_on)
        else:
            continue
        known_h = report.to_h
    return trajectory.advanced(spell, known_h, 0.0)


def _last_output_mw(
    trajectory: _Trajectory, reports: list[_Observation], spell: _Spell, slot_h: float
) -> float:
    """Return a unit's output at the horizon's start: a reading of the last slot, or as planned.

    If the unit is not in its planned state, the last reading of its present spell counts instead.
    """
    is_as_planned = spell.is_on == trajectory.spells[-1].is_on
    from_h = -slot_h if is_as_planned else spell.since_h
    read_mw = [each.output_mw for each in reports if each.to_h > from_h or each.to_h == 0]
    planned_mw = trajectory.output_mw if is_as_planned else math.nan
    return next((mw for mw in reversed(read_mw) if not math.isnan(mw)), planned_mw)


def _ramp_feasible(
    inputs: xr.Dataset, output_mw: np.ndarray, chosen: np.ndarray, intake: Intake
) -> np.ndarray:
    """Return the ``chosen`` generators' initial outputs, clipped to suit their limits.

    An output is kept within the generator's range, and low enough to ramp down to the maximum of
    every coming slot. An initial output matters only to a ramp limit, so a generator without one
    gets NaN.
    """
    own = inputs.isel(generator=chosen)
    ramp_mw_per_h = own["generator_ramp_mw_per_h"].values
    output_mw = np.where(np.isinf(ramp_mw_per_h), np.nan, output_mw[chosen])
    min_mw, max_mw = own["generator_min_mw"].values, own["generator_max_mw"].values
    travel_mw = np.outer(ramp_mw_per_h, float(own["slot_hours"]) * (own["slot"].values + 1))
    highest_mw = np.minimum(max_mw.max(axis=1), (max_mw + travel_mw).min(axis=1))
    lowest_mw = np.where(
        own["generator_is_committed"], min_mw[:, 0], min_mw.min(axis=1).clip(max=0)
    )
    moved_mw = output_mw.clip(lowest_mw, np.maximum(highest_mw, lowest_mw))
    is_far = abs(moved_mw - output_mw) > _METERING_ERROR * abs(max_mw).max(axis=1)
    if is_far.any():
        moves = zip(
            own["generator"].values[is_far], output_mw[is_far], moved_mw[is_far], strict=True
        )
        told = (f"{name} from {new:g} MW, not {old:g}" for name, old, new in moves)
        intake.warn(f"to keep their limits, these generators start {first_few(told, _MOST_NAMED)}")
    return moved_mw
