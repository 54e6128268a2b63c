"""Places rows in time on the days of 23 and 25 hours, when daylight saving time begins or ends.

When the clocks go back they pass through one hour twice, so a row in that hour belongs to the first
or the second *pass*. Some files instead count a day's periods from midnight, up to 23 or 25 hours.
Times are seconds since 1970: ``wall`` times on the local clock, and instants in UTC.
"""

import numpy as np
import pandas as pd

from ....models.arrays import Bools, Floats, Ints
from ....models.errors import InputError
from ...study.series import Hour25
from ..tables.stamps import DAY, HOUR, to_instants
from .records import Records, Request

_QUARTERS = np.arange(0, DAY, HOUR / 4)  # the start of each quarter hour of a day, in seconds


def second_passes(records: Records, twice: Bools) -> tuple[Bools, bool]:
    """Return the rows of the second pass, and whether that was a guess for want of any order.

    ``twice`` has the rows at a time that the clocks show twice. A flag or a suffix tells the
    passes apart where the file has one, and else the order of the rows does.
    """
    wall, rows = records.moments.wall, np.flatnonzero(twice)
    repeats, unordered = np.zeros(len(wall), dtype=np.bool_), False
    # Bins of 30 days, cut at noon, separate the nights on which the clocks go back.
    for group in pd.Series(rows).groupby((wall[rows] + DAY / 2) // (30 * DAY)).indices.values():
        night = rows[group]
        later = _by_marks(records, night, twice)
        if later is None:
            later = _by_order(wall[night], records.values[night])
            unordered |= bool(later.any() and (np.diff(night) > 1).any())
        repeats[night] = later
    return repeats, unordered


def _by_marks(records: Records, night: Ints, twice: Bools) -> Bools | None:
    """Return which rows of one ``night`` are the second pass by their flags, or None if unclear.

    The first pass has the same flag as the last row before it, so it does not matter whether a
    raised flag means summer time or the repeated hour.
    """
    if records.marks is None:
        return None
    wall, marks = records.moments.wall, records.marks[night]
    earlier = np.flatnonzero((wall < wall[night].min()) & ~twice)
    before = records.marks[earlier[wall[earlier].argmax()]] if earlier.size else 0
    later: Bools = marks != before
    repeats_a_time = len(np.unique(wall[night])) < len(night)
    return later if later.any() and not (later.all() and repeats_a_time) else None


def _by_order(wall: Floats, values: Floats) -> Bools:
    """Return which rows of one night are the second pass, by their order in the file.

    If the time steps back exactly once and no two neighbours share a time, they are the rows after
    that step. Otherwise, among rows with one time, they are those whose values differ from the
    first row's, or the last row if none does.
    """
    if len(turns := np.flatnonzero(np.diff(wall) < 0)) == 1 and (np.diff(wall) != 0).all():
        return np.arange(len(wall)) > int(turns[0])
    later = np.zeros(len(wall), dtype=np.bool_)
    for same in pd.Series(wall).groupby(wall).indices.values():
        known = np.nan_to_num(values[same], nan=np.inf)
        differs = (known != known[0]).any(axis=1)
        if differs.any():
            later[same[differs]] = True
        elif len(same) > 1:
            later[same[-1]] = True
    return later


def counted_days(records: Records, starts: Floats, zone: str, request: Request) -> Floats:
    """Return each row's start in UTC on days whose periods are counted up to 23 or 25 hours.

    Rows of other days get NaN. ``starts`` has the wall time at which each row's interval starts, as
    if its day had 24 hours.
    """
    instants = np.full(len(starts), np.nan)
    if records.days is None or records.usual_step > HOUR:
        return instants
    days = np.unique(records.days)
    # Where the clocks skip midnight itself, the day begins at one o'clock.
    firsts, lasts = (
        np.fmin(to_instants(day, zone), to_instants(day + HOUR, zone)) for day in (days, days + DAY)
    )
    lengths, counts_through = lasts - firsts, False
    for index in sorted(np.flatnonzero(np.abs(lengths - DAY) > 0), key=lengths.__getitem__):
        day, length = days[index], lengths[index]
        rows = np.flatnonzero(records.days == day)
        elapsed = starts[rows] - day
        filled = elapsed[~np.isnan(records.values[rows]).all(axis=1)]
        if length < DAY and _is_counted_short(records, filled, day, length, zone):
            instants[rows], counts_through = firsts[index] + elapsed, True
        elif length > DAY and (filled >= DAY).any():
            is_last = _hour_25(records, elapsed, day, counts_through, request) == "last"
            instants[rows] = firsts[index] + elapsed if is_last else _repeated(elapsed, day, zone)
    return instants


def _is_counted_short(
    records: Records, elapsed: Floats, day: float, length: float, zone: str
) -> bool:
    """Return whether a short day's periods count on through the skipped hour, and so end early.

    ``elapsed`` has the rows' starts in seconds from midnight, and ``length`` is the day's.
    """
    if not records.numbered:
        return np.array_equal(np.unique(elapsed), np.arange(0, length, records.usual_step))
    return bool(np.isnan(to_instants(day + elapsed, zone)).any() and elapsed.max() < length)


def _hour_25(
    records: Records, elapsed: Floats, day: float, counts_through: bool, request: Request
) -> Hour25:
    """Return whether a long day's hour 25 is its "last" hour or the "repeated" one.

    The study's ``hour_25`` decides first. Then an hour 25 that is listed in the first half of its
    day is the repeated one, and then the publisher's convention decides. Failing those, it is the
    last if a short day was counted without a gap (``counts_through``), or if the day is not
    numbered in hours. Otherwise the file is refused.
    """
    if request.form.hour_25:
        return request.form.hour_25
    extra = elapsed >= DAY
    others, place = elapsed[~extra], int(extra.argmax())
    if place and (np.diff(others) > 0).all() and 0 < place < len(others) / 2:
        return "repeated"
    if records.conventions.hour_25:
        return records.conventions.hour_25
    if counts_through or records.numbered != "hour":
        return "last"
    raise InputError(
        f"{records.name} has an hour 25 on {pd.Timestamp(day, unit='s'):%Y-%m-%d}; set "
        f'{request.key}.hour_25 to "last" if it ends that day, or to "repeated" if it is the hour '
        "that the clocks repeat"
    )


def _repeated(elapsed: Floats, day: float, zone: str) -> Floats:
    """Instants on a day whose hours go by the clock, with the repeated one added as hour 25."""
    first, second = (to_instants(day + _QUARTERS, zone, later=later) for later in (False, True))
    again = np.nanmin(np.where(second > first, second, np.inf))
    return np.where(elapsed < DAY, to_instants(day + elapsed, zone), again + elapsed - DAY)
