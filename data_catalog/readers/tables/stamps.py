"""Parses timestamps, and converts between local clock time and UTC.

Times are floats, in seconds since 1970. A *wall* time is what a local clock shows, counted as if
that clock were UTC. An *instant* is a time in UTC. The *offset* is wall − instant.
"""

import datetime as dt
import math
import re
import unicodedata
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ....models.arrays import Bools, Floats, Ints
from .dates import SwappableDateError, read_dates
from .sheet import Cells, Sheet, distinct, each, first_of, mask, matching

HOUR = 3600
DAY = 24 * HOUR
STAMP_REMEDY = "it must be a date and time, such as 2025-03-31 14:00"
# The offset from UTC of each zone's abbreviation, in hours.
ZONE_HOURS = {
    **dict.fromkeys(["z", "utc", "gmt"], 0),
    **{"cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}

_EPOCH = dt.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH_DAYS = 25_569  # a spreadsheet's day number for 1 January 1970
# Splits a stamp into its date and any time of day. "31.03.2025 14:00" and "3/31/25, 2 PM" give a
# ``clock``; "20250331T1400" gives ``compact``. The two \x{…} are non-breaking spaces, and A or B
# marks an occurrence of the repeated autumn hour, as in "2A:00".
_DATE_AND_CLOCK = (
    r"^(?P<date>.*?)(?:(?:[ ,_\x{a0}]+|T)(?P<clock>\d\d?(?:[AB]?:\d|[ \x{202f}]?[aApP]\.?[mM]).*)"
    r"|T(?P<compact>\d.*))?$"
)
# A time of day in lower case, with any am or pm, zone and offset. The suffixes that tell apart the
# two occurrences of the hour repeated in autumn (a, b, x, *, dst, std) are accepted and ignored.
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[ab](?=:))?(?::?(?P<minute>[0-5]\d)(?::?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)? ?(?:\(?(?:dst|std?|[abx*])\)?)?"
    r" ?\(?(?P<zone>[a-z]{1,4})?\)?"
    r" ?(?:(?P<sign>[-+−])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>[0-5]\d))?)?(?:\[[\w/]+\])?"
)
_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:"
# A date and time such as 202503311400.
_DIGITS_ONLY = r"^((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)[: _]?([0-2]\d(?:[0-5]\d){0,2})$"


@dataclass(frozen=True, eq=False)
class Moments:
    """Wall times in seconds since 1970, and their offsets from UTC in seconds.

    ``wall`` is NaN for a cell that cannot be read, and ``offset`` for one that states none.
    """

    wall: Floats
    offset: Floats

    def __getitem__(self, rows: Bools | Ints | slice) -> "Moments":
        return Moments(self.wall[rows], self.offset[rows])

    @classmethod
    def naive(cls, wall: Floats) -> "Moments":
        """Return wall times that state no offset."""
        return cls(wall, np.full(len(wall), np.nan))


def read_stamps(sheet: Sheet, column: int, order: str | None, key: str) -> Moments:
    """Parse a column of dates, with or without times. An interval gives its start.

    ``order`` is "dmy", "mdy", "ymd", or None to infer it. If it stays ambiguous, the error asks for
    ``date_order`` under the study key ``key``.
    """
    cells = sheet.columns[column]
    try:
        return parse_stamps(cells, order)
    except SwappableDateError as error:
        holders = mask(pc.starts_with(cells, error.text))
        remedy = f'{error}, so set {key}.date_order to "dmy" or "mdy"'
        sheet.refuse(column, first_of(holders), remedy)
        raise


def parse_stamps(cells: Cells, order: str | None) -> Moments:
    """Parse timestamps: text, Unix time in seconds or milliseconds, or spreadsheet day numbers."""
    if _mostly(cells, _ISO + r"[\d:.]*(Z|[-+][\d:]+)?$") and matching(cells, _ISO).all():
        # ISO 8601 is cut by position, which is quick: ten bytes of date, a separator, the rest.
        dates, clocks = (_bytes(cells, *span) for span in [(0, 10), (11, 99)])
    elif _mostly(cells, r"^\d{5}([.,]\d+)?$"):
        # Day numbers from 20,000 to 100,000 are the years 1954 to 2173.
        return Moments.naive(np.round((_counts(cells, 2e4, 1e5) - _EXCEL_EPOCH_DAYS) * DAY))
    elif _mostly(cells, r"^\d{9,13}(\.\d+)?$") and not matching(cells[:500], _DIGITS_ONLY).all():
        # The second test keeps out digits that spell a date and time, such as 202503311400.
        # Unix times from 1973 to 2191 are 1e8 to 7e9 in seconds, and 1e11 to 7e12 in milliseconds.
        counts = _counts(cells, 1e8, 7e12)
        seconds = np.where(counts > 1e11, counts / 1000, np.where(counts < 7e9, counts, np.nan))
        return Moments(seconds.round(), np.zeros(len(cells)))
    else:
        dates, clocks = _split(cells)
    texts, codes = distinct(dates)
    days = [date.toordinal() - _EPOCH if date else math.nan for date in read_dates(texts, order)]
    clock = parse_clocks(clocks)
    return Moments(np.array(days, dtype=np.float64)[codes] * DAY + clock.wall, clock.offset)


def _mostly(cells: Cells, pattern: str) -> bool:
    """Whether most of the first cells that hold anything match."""
    first = cells[:50]
    return bool(2 * matching(first, pattern).sum() > matching(first, ".").sum())


def _bytes(cells: Cells, start: int, stop: int) -> Cells:
    return pc.binary_slice(cells.cast(pa.binary()), start, stop).cast(pa.string())


def _counts(cells: Cells, least: float, most: float) -> Floats:
    """Return the cells as numbers, with NaN for any that is not in [least, most)."""
    digits = pc.if_else(pc.match_substring_regex(cells, r"^\d{1,14}([.,]\d+)?$"), cells, "nan")
    counts = np.array(pc.replace_substring(digits, ",", ".").cast(pa.float64()), dtype=np.float64)
    return np.where((counts >= least) & (counts < most), counts, np.nan)


def _split(cells: Cells) -> tuple[Cells, Cells]:
    """Split timestamps into their dates and times of day. Of a range, the start is kept."""
    if _mostly(cells, _DIGITS_ONLY):
        cells = pc.replace_substring_regex(cells, _DIGITS_ONLY, r"\1T\2")
    if _mostly(cells, r":\d\d.* [-–] "):
        cells = pc.replace_substring_regex(cells, " [-–] .*", "")
    parts = pc.extract_regex(cells, _DATE_AND_CLOCK)
    date, clock, compact = (pc.struct_field(parts, index).fill_null("") for index in range(3))
    return date, pc.binary_join_element_wise(clock, compact, "")


def parse_clocks(cells: Cells) -> Moments:
    """Times of day, as seconds since midnight. An empty cell is midnight."""
    pairs = each(cells, read_clock, np.float64).reshape(-1, 2)
    return Moments(pairs[:, 0], pairs[:, 1])


def read_clock(text: str) -> tuple[float, float]:
    """Parse a time of day into (seconds since midnight, offset from UTC), NaN where unknown."""
    parts = _CLOCK.fullmatch(unicodedata.normalize("NFKC", text or "0").casefold())
    if not parts or (parts["zone"] and parts["zone"] not in ZONE_HOURS):
        return math.nan, math.nan
    hour = int(parts["hour"])
    if parts["half"] and hour <= 12:
        hour = hour % 12 + 12 * (parts["half"] == "p")
    second = float((parts["second"] or "0").replace(",", "."))
    seconds = hour * HOUR + int(parts["minute"] or 0) * 60 + round(second)
    offset = ZONE_HOURS[parts["zone"]] * HOUR if parts["zone"] else math.nan
    if parts["sign"]:
        size = int(parts["hours"]) * HOUR + int(parts["minutes"] or 0) * 60
        offset = size if parts["sign"] == "+" else -size
    return (seconds if seconds <= DAY else math.nan), offset  # 24:00 is allowed


def zone_named(name: str) -> dt.tzinfo:
    """An IANA zone, or a fixed offset such as ``UTC-08:00``."""
    if name.startswith(("UTC+", "UTC-")):
        return dt.timezone(dt.timedelta(seconds=read_clock(f"0:00{name[3:]}")[1]))
    return ZoneInfo(name)


def offset_name(offset_seconds: float) -> str:
    """Return the name of a fixed offset, such as ``UTC-08:00``, or ``UTC`` for 0."""
    hours, minutes = divmod(round(abs(offset_seconds) / 60), 60)
    return (
        f"UTC{'-' if offset_seconds < 0 else '+'}{hours:02}:{minutes:02}"
        if offset_seconds
        else "UTC"
    )


def to_instants(wall: Floats, zone: str, *, later: Bools | bool = False) -> Floats:
    """Convert wall times in ``zone`` to seconds of UTC, with NaN for a time that the clocks skip.

    Where the clocks show a time twice, ``later`` picks the second occurrence.
    """
    first = np.broadcast_to(np.logical_not(later), wall.shape)
    local = pd.DatetimeIndex(as_datetimes(wall))
    aware = local.tz_localize(zone_named(zone), ambiguous=first, nonexistent="NaT")
    return np.where(aware.isna(), np.nan, aware.as_unit("s").asi8)


def on_wall_clock(zone: str, utc: NDArray[np.datetime64] | pd.DatetimeIndex) -> pd.DatetimeIndex:
    """What the clocks of a zone show at these times of UTC. Neither side carries a zone."""
    return pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone_named(zone)).tz_localize(None)


def as_datetimes(seconds: Floats) -> NDArray[np.datetime64]:
    """Seconds since 1970 as numpy's times. NaN becomes NaT."""
    whole = np.nan_to_num(seconds).astype(np.int64).astype("datetime64[s]")
    return np.where(np.isnan(seconds), np.datetime64("NaT", "s"), whole)
