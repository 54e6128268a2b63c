"""Reads the time of each row of a series, from whichever columns give it.

The date comes from a column of timestamps, from columns of year, month and day, or from a title.
The time of day comes with the date, or from a column of clock times, numbered hours or periods, or
from the headers of a table with one row a day. Times are seconds on the file's own clock.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....models.arrays import Floats, Ints
from ....models.errors import InputError
from ....models.messages import listing, quoted
from ...study.series import Stamps
from ..tables.dates import MONTH_NUMBERS, SwappableDateError, read_dates
from ..tables.sheet import Cells, Sheet, distinct, each, matching
from ..tables.stamps import (
    DAY,
    HOUR,
    STAMP_REMEDY,
    ZONE_HOURS,
    Moments,
    parse_clocks,
    parse_stamps,
    read_stamps,
)
from .records import TYPICAL_YEAR, Numbered
from .roles import Roles, dates_above, ends, order_in, period_number, zone_in

_PERIODS_A_DAY = np.array([24, 48, 96, 144, 288, 1440])
_STARTS = re.compile(r"(?i)begin|start|from|von|^hb\b")
# A number such as 7, HE07, 7.0, 2X or 7-8.
_COUNT = re.compile(r"(?:[a-z]{1,6} ?)?(\d{1,4})(?:[.,]0+|[a-z*]| ?[-–] ?\d\d?)?")
# Suffixes that mark the second occurrence of the hour that is repeated when the clocks go back.
_SECOND_PASS = r"(?i)\d ?\(?(dst|[xb*])\)?$|\db:"
_PLAIN_FLAGS = ("", "n", "no", "false", "0")
# Captures the end of a range of times, such as "00:00 - 00:15".
_RANGE_END = r"^.*:\d\d.* [-–] (.*?)(?: \([A-Z/]{7,}\))?$"


@dataclass(frozen=True, eq=False)
class RowTimes:
    """The rows' times, what the file says about them, and the ``headers`` that they came from.

    - ``stamps`` says which point of its interval a time marks, if the file shows that.
    - ``days`` has each row's midnight, where the file states day and time of day separately.
    - ``numbered`` says whether hours or periods are numbered, where there are no times of day.
    - ``marks`` has a code for each row's summer-time flag or suffix, and 0 where it has none.
    - ``lengths`` has the seconds to each row's stated end.
    - ``flagged_zone`` is the zone that a column names in every row.
    """

    moments: Moments
    headers: tuple[str, ...]
    stamps: Stamps | None = None
    days: Floats | None = None
    numbered: Numbered | None = None
    marks: Ints | None = None
    lengths: Floats | None = None
    flagged_zone: str | None = None

    @property
    def zone(self) -> str | None:
        return next(filter(None, map(zone_in, self.headers)), self.flagged_zone)


@dataclass(frozen=True, eq=False)
class TimeColumns:
    """Reads the times of ``body`` from the columns that ``roles`` picks out.

    ``date_order`` and ``stamps`` are None unless already settled. ``key`` is the study key under
    which messages ask for them.
    """

    body: Sheet
    roles: Roles
    date_order: str | None
    stamps: Stamps | None
    key: str
    warn: Callable[[str], None]

    def read(self) -> RowTimes:
        """Return a time for each row or, if the table has a row a day, for each cell in turn."""
        times = _with_closing_midnights(self._as_written())
        return times if self.roles.flag is None else self._flagged(times, self.roles.flag)

    def _flagged(self, times: RowTimes, position: int) -> RowTimes:
        """Add to ``times`` a column of summer-time flags, or of zones such as EDT and EST."""
        if self.roles.periods:
            return times
        texts, codes = distinct(self.body.columns[position])
        folded = [text.casefold() for text in texts]
        if len(texts) == 1:
            return replace(times, flagged_zone=zone_in(texts[0]))
        if set(folded) <= ZONE_HOURS.keys() and np.isnan(times.moments.offset).all():
            offsets = np.array([ZONE_HOURS[text] for text in folded], dtype=np.float64) * HOUR
            return replace(times, moments=Moments(times.moments.wall, offsets[codes]))
        is_raised = np.array([text not in _PLAIN_FLAGS for text in folded])
        return replace(times, marks=(codes + 1) * is_raised[codes])

    def _as_written(self) -> RowTimes:
        """Return the dates, plus the times of day if the dates have none of their own."""
        days = self._days()
        if self.roles.periods:
            within = self._period_headers()
            wall = np.add.outer(days.moments.wall, within.moments.wall).ravel()
            midnights = np.repeat(days.moments.wall, len(self.roles.periods))
            moments = Moments.naive(wall)
            return RowTimes(moments, days.headers, within.stamps, midnights, within.numbered)
        has_times = (days.moments.wall % DAY).any()
        if has_times or not (timed := self._time_of_day(days.moments.wall)):
            return days
        moments = Moments(days.moments.wall + timed.moments.wall, timed.moments.offset)
        return replace(
            timed, moments=moments, headers=days.headers + timed.headers, days=days.moments.wall
        )

    def _days(self) -> RowTimes:
        """Return each row's date, which includes its time if both are in one column."""
        if self.roles.stamps:
            return self._stamp_column(self.roles.stamps[0])
        if {"month", "day"} <= self.roles.parts.keys():
            return self._calendar_columns()
        if self.roles.periods and len(dates := dates_above(self.body)) == 1:
            return self._date_above(dates[0])
        if self.roles.clocks or "hour" in self.roles.parts:
            raise InputError(
                f"{self.body.name} has times of day but no dates; add a column of dates or, "
                "for known values that repeat each day, type the 24 into the study as a list"
            )
        raise InputError(
            f"{self.body.name} has no column of time stamps among {listing(self.body.headers)}; "
            f"add one, such as 2025-03-31 14:00, or name it in {self.key}.time_column"
        )

    def _stamp_column(self, position: int) -> RowTimes:
        cells, header = self.body.columns[position], self.body.headers[position]
        order = self.date_order or order_in(header)
        moments = read_stamps(self.body, position, order, self.key)
        self.body.refuse(position, np.isnan(moments.wall), STAMP_REMEDY)
        lengths = None
        if (closes := self._closing_cells(position, self.roles.stamps)) is not None:
            with suppress(SwappableDateError):
                lengths = _between(moments, parse_stamps(closes, order))
        stamps, marks = _said_stamps(header, cells), _marks(cells)
        return RowTimes(moments, (header,), stamps, marks=marks, lengths=lengths)

    def _closing_cells(self, position: int, others: list[int]) -> Cells | None:
        """The ends of the intervals that a column opens: in its own cells, or in another column."""
        cells, headers = self.body.columns[position], self.body.headers
        if matching(cells[:1], _RANGE_END).any():
            return pc.replace_substring_regex(cells, _RANGE_END, r"\1")
        zone = zone_in(headers[position])
        closing = [at for at in others if ends(headers[at]) and zone_in(headers[at]) == zone]
        return self.body.columns[closing[0]] if closing and not ends(headers[position]) else None

    def _date_above(self, text: str) -> RowTimes:
        """Give every row the date in the title, as a report of one day has it."""
        place = f"{self.body.name} has no column of dates"
        try:
            (date,) = read_dates([text], self.date_order)
        except SwappableDateError as error:
            raise InputError(
                f"{place}, and {quoted(text)} above its header is unclear: {error}; "
                f'set {self.key}.date_order to "dmy" or "mdy"'
            ) from None
        if date is None:
            raise InputError(f"{place}, and {quoted(text)} above its header is no date; add one")
        self.warn(f"{place}, so it is taken to be of {date}, which stands above its header")
        midnight = float(np.datetime64(date, "s").astype(np.int64))
        return RowTimes(Moments.naive(np.full(len(self.body), midnight)), ())

    def _calendar_columns(self) -> RowTimes:
        """Return the dates in columns of month, day and year. The default is ``TYPICAL_YEAR``."""
        parts = self.roles.parts
        year = self._counts("year", 1900, 2200) if "year" in parts else TYPICAL_YEAR
        months = (year - 1970) * 12 + self._counts("month", 1, 12) - 1
        firsts, nexts = (
            (months + ahead).astype(np.int64).astype("datetime64[M]").astype("datetime64[D]")
            for ahead in (0, 1)
        )
        days = firsts.astype(np.int64) + self._counts("day", 1, 31) - 1
        self.body.refuse(parts["day"], days >= nexts.astype(np.int64), "that month is shorter")
        used = [parts[part] for part in ("year", "month", "day") if part in parts]
        return RowTimes(Moments.naive(days * DAY), tuple(self.body.headers[at] for at in used))

    def _counts(self, part: str, least: int, most: int) -> Floats:
        """Return the column of one part of the time, as whole numbers within these bounds."""
        position = self.roles.parts[part]
        counts = each(self.body.columns[position], _count, np.float64)
        within = (counts >= least) & (counts <= most)
        self.body.refuse(position, ~within, f"it must be a whole number from {least} to {most}")
        return counts

    def _time_of_day(self, days: Floats) -> RowTimes | None:
        """Return seconds from midnight, by a column of times, hours or periods, or else None."""
        parts = self.roles.parts
        if self.roles.clocks:
            position = self.roles.clocks[0]
            times = _clock_times(self.body.columns[position], self.body.headers[position])
            unread = np.isnan(times.moments.wall) | ~self.body.filled(position)
            self.body.refuse(position, unread, "it must be a time of day, such as 14:00")
            if (closes := self._closing_cells(position, self.roles.clocks)) is not None:
                lengths = parse_clocks(closes).wall - times.moments.wall
                times = replace(times, lengths=np.where(lengths < -HOUR, lengths + DAY, lengths))
            return replace(times, marks=_marks(self.body.columns[position]))
        if "hour" in parts:
            hours = self._numbered(self._counts("hour", 0, 25), parts["hour"], 24)
            marks = _marks(self.body.columns[parts["hour"]])
            return replace(self._within_hours(hours), numbered="hour", marks=marks)
        if "period" in parts:
            numbers = self._counts("period", 0, 1500)
            last = pd.Series(numbers).groupby(days).max().median() + (numbers.min() == 0)
            periods = self._numbered(numbers, parts["period"], self._periods_a_day(last))
            return replace(periods, numbered="period")
        return None

    def _periods_a_day(self, last: float) -> int:
        """Round ``last``, a day's last period, to a usual number of periods, within an hour."""
        fitting = _PERIODS_A_DAY[np.abs(_PERIODS_A_DAY - last) <= _PERIODS_A_DAY / 24]
        if not fitting.size:
            raise InputError(
                f"{self.body.name}: its days have about {last:.0f} periods, which leaves their "
                "length open; give whole days of 24, 48, 96 or 288 periods, or times of day"
            )
        return int(fitting[0])

    def _numbered(self, numbers: Floats, position: int | None, count: int) -> RowTimes:
        """Convert numbered periods, ``count`` to a day, to seconds from midnight.

        Periods counted from 0 are stamped at their start, and those from 1 at their end, unless the
        header or the study says otherwise. ``position`` is the numbers' column, or None if they are
        headers. Hours that show neither a 0 nor a 24 are refused unless something settles it.
        """
        header, first = ("", "") if position is None else self._header_and_cell(position)
        step = DAY // count
        from_zero = numbers.min() == 0 or re.search(r"\d ?[-–]", first) or _STARTS.search(header)
        is_hour = position is not None and position == self.roles.parts.get("hour")
        if ends(header) or (not from_zero and (numbers.max() >= count or not is_hour)):
            stamps = self.stamps or "end"
            # Period 1 is the day's first, whichever point of it the stamp marks.
            early = {"start": 1, "middle": 0.5, "end": 0}[stamps]
            return RowTimes(Moments.naive((numbers - early) * step), (header,), stamps)
        if not (from_zero or self.stamps):
            raise InputError(
                f"{self.body.name}: {quoted(header)} runs from {numbers.min():.0f} to "
                f"{numbers.max():.0f}, so hour 7 could begin or end at 07:00; "
                f'set {self.key}.stamps to "start" or "end"'
            )
        return RowTimes(Moments.naive(numbers * step), (header,), self.stamps or "start")

    def _header_and_cell(self, position: int) -> tuple[str, str]:
        return self.body.headers[position], self.body.row(0)[position]

    def _within_hours(self, hours: RowTimes) -> RowTimes:
        """Add the minutes or the numbered intervals that divide each hour, if there are any."""
        starts = hours.moments.wall - HOUR * (
            hours.stamps == "end" and hours.moments.wall.min() > 0
        )
        stamps: Stamps | None = None
        if "minute" in self.roles.parts:
            seconds = self._counts("minute", 0, 60) * 60
            if not (seconds % HOUR).any():
                return hours
            stamps = "end" if (seconds == HOUR).any() else None
        elif "period" in self.roles.parts and (numbers := self._counts("period", 0, 1500)).any():
            if not 1 < numbers.max() <= 12 or numbers.min() != 1:
                return hours
            seconds, stamps = (numbers - 1) * HOUR / numbers.max(), "start"
        else:
            return hours
        return RowTimes(Moments.naive(starts + seconds), hours.headers, stamps)

    def _period_headers(self) -> RowTimes:
        """Return the time of day of each column of values, in a table with one row a day."""
        headers = [self.body.headers[position] for position in self.roles.periods]
        numbers = np.array([period_number(header) for header in headers], dtype=np.float64)
        if numbers.min() >= 0:
            count = self._periods_a_day(len(set(numbers)))
            periods = self._numbered(numbers, None, count)
            return replace(periods, numbered="hour" if count == 24 else "period")
        times = _clock_times(pa.chunked_array([headers]), "")
        if (faulty := np.isnan(times.moments.wall)).any():
            unread = headers[faulty.argmax()]
            raise InputError(f"{self.body.name}: the header {quoted(unread)} is no time of day")
        return times


def _between(starts: Moments, closes: Moments) -> Floats:
    """Seconds from each start to its end: in real time if both state offsets, else on the clock."""
    return closes.wall - starts.wall - np.nan_to_num(closes.offset - starts.offset)


def _marks(cells: Cells) -> Ints | None:
    """1 for each time with a suffix that publishers give the repeated hour, as ``02X`` has."""
    shortest, longest = pc.min_max(pc.binary_length(cells)).as_py().values()
    # Long cells of equal length have no suffix, which is quicker to see than to search for.
    if shortest == longest > len("2B:00:00"):
        return None
    marked = matching(cells, _SECOND_PASS)
    return marked.astype(np.int64) if marked.any() else None


def _with_closing_midnights(times: RowTimes) -> RowTimes:
    """Move each 00:00 to the end of its date, if every one follows that date's last hour.

    Some meters write 23:30, 23:45, 00:00 under one date, and mean 24:00 by the last.
    """
    wall = times.moments.wall
    midnights = np.flatnonzero(wall % DAY == 0)
    if not midnights.size or midnights[0] == 0:
        return times
    before = wall[midnights - 1] - wall[midnights]
    if not ((before >= DAY - HOUR) & (before < DAY)).all():
        return times
    moments = Moments(wall + DAY * (wall % DAY == 0), times.moments.offset)
    return replace(times, moments=moments, stamps="end")


def _clock_times(cells: Cells, header: str) -> RowTimes:
    """Parse times of day. A range such as 14:00-15:00 gives its start."""
    is_range = r"^(\d\d?:\d\d[^-–]*?) ?[-–] ?\d\d?:\d\d[^-+]*$"
    ranges = matching(cells, is_range)
    # Ranges end at as many times as they begin; offsets, as in 14:00-05:00, do not.
    if ranges.any() and len(pc.unique(pc.utf8_slice_codeunits(cells, -5))) > 2:
        starts = pc.replace_substring_regex(cells, is_range, r"\1")
        return RowTimes(parse_clocks(starts), (header,), "start")
    return RowTimes(parse_clocks(cells), (header,), _said_stamps(header, cells))


def _said_stamps(header: str, cells: Cells) -> Stamps | None:
    """Return "start" or "end" if the header, a range or a 24:00 shows which the times are."""
    if _STARTS.search(header) or matching(cells[:1], r":\d\d.* - ").any():
        return "start"
    return "end" if ends(header) or matching(cells[:3000], "(^|[ T])24:00").any() else None


def _count(text: str) -> float:
    """Return the number in a cell such as ``HE07``, or that of a month's name, or else NaN."""
    found = _COUNT.fullmatch(text.casefold())
    return int(found[1]) if found else MONTH_NUMBERS.get(text.casefold(), np.nan)
