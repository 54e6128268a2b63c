"""Weekdays and times of day as people type them, and where they fall in the horizon."""

import re

import numpy as np
import pandas as pd

from ....models.arrays import Floats
from ....models.days import MINUTES_A_DAY
from ...study.base import Horizon

EVERY_DAY = frozenset(range(7))

_DAY = pd.Timedelta(days=1)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {
    **dict.fromkeys(("", "all", "daily", "every day", "everyday"), EVERY_DAY),
    **dict.fromkeys(("weekday", "weekdays"), frozenset(range(5))),
    **dict.fromkeys(("weekend", "weekends"), frozenset((5, 6))),
}
_TIME = re.compile(r"([0-9]{1,2})(?:[:h]?([0-5][0-9])(?::00)?|h)?\s*(?:([ap])\.?m\.?)?")


def weekdays(text: str) -> frozenset[int]:
    """Return the days of ``Mon-Fri``, ``Sat, Sun``, ``Fri-Mon`` or ``weekends``. Monday is 0."""
    words = text.strip().lower().replace(".", "")
    if words in _GROUPS:
        return _GROUPS[words]
    days: set[int] = set()
    for part in re.split(r"[\s,;/+&]+", re.sub(r"\s*(?:[-–—]|\bto\b)\s*", "-", words)):
        if part and part != "and":
            opening, dash, closing = part.partition("-")
            first, last = _weekday(opening), _weekday(closing if dash else opening)
            days |= {(first + later) % 7 for later in range((last - first) % 7 + 1)}
    return frozenset(days or {_weekday(words)})


def _weekday(word: str) -> int:
    for day, name in enumerate(_WEEKDAYS):
        if len(word) >= 2 and f"{name}s".startswith(word):
            return day
    raise ValueError('it must name weekdays in English, such as "Mon-Fri", "Sat, Sun" or "all"')


def minute_of_day(text: str) -> int:
    """Return the minutes after midnight of ``6``, ``06:30``, ``0630``, ``2:30 pm`` or ``24:00``."""
    if typed := _TIME.fullmatch(text.strip().lower()):
        hour, minute, half = int(typed[1]), int(typed[2] or 0), typed[3]
        if half and 1 <= hour <= 12:
            return (hour % 12 + 12 * (half == "p")) * 60 + minute
        if not half and hour * 60 + minute <= MINUTES_A_DAY:
            return hour * 60 + minute
    raise ValueError('it must be a time of day, such as "06:00", "2:30 pm" or "24:00"')


def minutes_in(horizon: Horizon, wall: pd.DatetimeIndex) -> Floats:
    """Return the minutes that elapse from the horizon's start to each local time in ``wall``.

    Where the clocks change, a time that occurs twice is taken at its first occurrence, and one that
    is skipped is taken at the moment of the change.
    """
    edges = horizon.edges()
    if edges is None:
        elapsed = wall - horizon.clock()[0]
    else:
        first = np.ones(len(wall), dtype=bool)
        zoned = wall.tz_localize(horizon.time_zone, ambiguous=first, nonexistent="shift_forward")
        elapsed = zoned - edges[0]
    return np.asarray(elapsed / pd.Timedelta(minutes=1), dtype=float)


def daily_spans(
    horizon: Horizon,
    days: frozenset[int],
    window: tuple[int, int],
    between: tuple[pd.Timestamp, pd.Timestamp] | None = None,
) -> Floats:
    """Return each occurrence of a daily window on these weekdays, in and around the horizon.

    ``window`` is in minutes after midnight. If its end ≤ its start, it runs overnight and belongs
    to its first day. ``between`` gives a first and a last date. The result has a row of (start,
    end) for each occurrence, in minutes from the horizon's start.
    """
    clock = horizon.clock()
    dates = pd.date_range(clock[0].normalize() - _DAY, clock[-1].normalize() + _DAY)
    dates = dates[dates.day_of_week.isin(days)]
    if between is not None:
        dates = dates[(between[0] <= dates) & (dates <= between[1])]
    start, end = window
    edges = start, end + MINUTES_A_DAY * (end <= start)
    return np.column_stack([minutes_in(horizon, dates + pd.Timedelta(minutes=m)) for m in edges])
