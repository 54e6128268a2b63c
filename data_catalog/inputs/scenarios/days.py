"""Chooses the past days to which a scenario model is fitted, and cuts them into slots.

``section`` is the study's ``[scenarios]`` table. Two kinds of data stand for any year: a *typical*
meteorological year, and the *bundled* series that come with Wattloom, which are of
``BUNDLED_YEAR``.
"""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ....models.arrays import Bools, Floats, Ints
from ...catalog.series import BUNDLED_YEAR
from ...readers.series.resample import resample
from ...readers.tables.stamps import on_wall_clock
from ...study.base import Horizon
from ...study.scenarios import ScenarioKeys

_SEASONS = ("winter", "spring", "summer", "autumn")
_DAYS_A_YEAR = 366


@dataclass(frozen=True, eq=False)
class Timeline:
    """The horizon's slots, continued into the past and the future.

    A *step* is the number of such a slot: 0 is the horizon's first, and earlier ones are negative.
    ``start`` is in UTC, with no zone attached. If the study has no date, ``dated`` is false and
    ``start`` is on a nominal day.
    """

    start: pd.Timestamp
    slot_minutes: int
    slot_count: int
    time_zone: str
    dated: bool

    @classmethod
    def of(cls, horizon: Horizon, section: ScenarioKeys) -> "Timeline":
        """Return a horizon's timeline. Without a date, it starts in the middle of the season."""
        month = 1 + 3 * _SEASONS.index(section.season or "winter")
        date = horizon.date or dt.date(BUNDLED_YEAR, month, 15)
        edges = horizon.model_copy(update={"date": date}).edges()
        assert edges is not None
        start, dated = edges[0].tz_convert(None), horizon.date is not None
        return cls(start, horizon.slot_minutes, horizon.slot_count, horizon.time_zone, dated)

    @property
    def slot(self) -> pd.Timedelta:
        return pd.Timedelta(minutes=self.slot_minutes)

    @property
    def steps(self) -> Ints:
        """The steps of the horizon itself."""
        return np.arange(self.slot_count)

    def utc(self, steps: Ints) -> pd.DatetimeIndex:
        """Return the start of each step, in UTC."""
        return self.start + pd.to_timedelta(steps * self.slot_minutes, unit="min")

    def wall_clock(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Convert times from UTC to the study's local time."""
        return on_wall_clock(self.time_zone, times)

    def days(self, steps: Ints) -> pd.DatetimeIndex:
        """Return the study's date at the start of each step."""
        return self.wall_clock(self.utc(steps)).normalize()

    @cached_property
    def planned_days(self) -> pd.DatetimeIndex:
        """The local dates that the horizon covers, wholly or in part."""
        ends = self.utc(np.array([0, self.slot_count])) - pd.to_timedelta([0, 1], unit="s")
        return pd.date_range(*self.wall_clock(ends).normalize())

    def days_away(self, days: pd.DatetimeIndex) -> Ints:
        """Return each day's distance in days from the nearest planned day, ignoring the year."""
        apart = abs(np.arange(_DAYS_A_YEAR)[:, None] - day_of_year(self.planned_days))
        nearest: Ints = np.minimum(apart, _DAYS_A_YEAR - apart).min(axis=1)
        return nearest[day_of_year(days)]


def past_slots(
    series: list[xr.DataArray], timeline: Timeline, section: ScenarioKeys
) -> tuple[Ints, Floats]:
    """Return the steps to which the model may be fitted, and the values by (series, step).

    ``series`` holds a history and, if there is one, its forecast. A day is left out if it is out of
    season, planned, held out or, with ``past_only``, not in the past, or if any series has a gap in
    it. A slot that ends in a planned or held-out day is left out too.
    """
    times = series[0].indexes["time"]
    first, last = (times[[0, -1]] - timeline.start) // timeline.slot
    steps = np.arange(first, last + 1)
    edges = timeline.utc(np.arange(first, last + 2))
    values = np.array([resample(each, edges)[:, 0] for each in series])
    first_days = timeline.days(steps)
    last_days = timeline.wall_clock(edges[1:] - pd.Timedelta(seconds=1)).normalize()
    any_year = bool(series[0].attrs["bundled"] or series[0].attrs["typical"])
    usable = (
        _in_season(first_days, timeline, section)
        & ~first_days.isin(first_days[np.isnan(values).any(axis=0)])
        & ~_is_held_out(first_days, timeline, section, any_year)
        & ~_is_held_out(last_days, timeline, section, any_year)
    )
    if section.past_only and timeline.dated:
        usable &= _is_past(last_days, timeline, series[0])
    return steps[usable], values[:, usable]


def chosen_days(timeline: Timeline, section: ScenarioKeys) -> str:
    """Return the choice of days in words, to follow "N days"."""
    if section.past_only and timeline.dated:
        any_time = chosen_days(timeline, section.model_copy(update={"past_only": False}))
        return f"{any_time}, and before {timeline.planned_days[0]:%Y-%m-%d}"
    if section.season is not None:
        return f"in {section.season}"
    if timeline.dated:
        day = timeline.planned_days[0]
        return f"within {section.window_days} days of {day.day} {day.month_name()}, in any year"
    return "in all"


def _in_season(days: pd.DatetimeIndex, timeline: Timeline, section: ScenarioKeys) -> Bools:
    """Return which days are in the study's season, or else within its window of days.

    With neither a season nor a date, all days are.
    """
    if section.season is not None:
        return np.asarray(days.month % 12 // 3 == _SEASONS.index(section.season))
    return (timeline.days_away(days) <= section.window_days) | (not timeline.dated)


def _is_held_out(
    days: pd.DatetimeIndex, timeline: Timeline, section: ScenarioKeys, any_year: bool
) -> Bools:
    """Return which days are the horizon's own or in ``hold_out``.

    With ``any_year``, only the month and the day are compared.
    """
    hidden = timeline.planned_days if timeline.dated else timeline.planned_days[:0]
    if section.hold_out is not None:
        hidden = hidden.union(pd.date_range(*section.hold_out, unit="s"))
    if any_year:
        return np.isin(day_of_year(days), day_of_year(hidden))
    return np.asarray(days.isin(hidden))


def _is_past(days: pd.DatetimeIndex, timeline: Timeline, series: xr.DataArray) -> Bools:
    """Return which days precede the horizon.

    In a typical year, or in bundled data of another year, those are the half-year before its date.
    """
    first = timeline.planned_days[:1]
    if series.attrs["typical"] or (series.attrs["bundled"] and first[0].year != BUNDLED_YEAR):
        ago = (day_of_year(first) - day_of_year(days)) % _DAYS_A_YEAR
        return np.asarray((ago > 0) & (ago <= _DAYS_A_YEAR // 2))
    return np.asarray(days < first[0])


def day_of_year(days: pd.DatetimeIndex) -> Ints:
    """Return each day's number from 0 as in a leap year, so that a date has one in every year."""
    return np.asarray(days.day_of_year - 1 + (~days.is_leap_year & (days.month > 2)), np.int64)
