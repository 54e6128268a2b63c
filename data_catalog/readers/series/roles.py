"""Finds the header row of a time series' table, and the columns that give each row's time.

It also reads what headers say about time: the zone, the order of day and month, and whether the
times are the ends of intervals.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from zoneinfo import available_timezones

from ...study.tables import DateOrder
from ..tables.body import MOST_SUBHEADERS, is_types_row, is_units_row
from ..tables.headers import squash, words_of
from ..tables.sheet import Cells, Row, Sheet
from ..tables.stamps import HOUR, ZONE_HOURS, offset_name, read_clock

# Headers of columns that hold one part of a time. "he" and "hb" are hour ending and hour beginning,
# and "sp" is settlement period.
_NAMES = {
    "year": "year|yr|yyyy|jahr|année|año",
    "month": "month|mon|mo|mm|monat|mois|mes",
    "day": "day|dy|dd|dayofmonth|tag|jour|d[ií]a",
    "hour": "(opr|delivery|trading|local)?(hours?|hr)(ending|end|beginning|start|starting|number"
    "|ofday)?|he|hb|hh|stunde|heure|hora|ora|uur",
    "minute": "minutes?|min",
    "period": "(opr|delivery|settlement|trading)?(period|interval)(number)?|periodo|periode|sp",
}
_PART = re.compile("|".join(f"(?P<{part}>{names})" for part, names in _NAMES.items()))
# A date in digits or with a month's name, with any weekday before it and any time after it.
_TEXT_DATE = re.compile(
    r"([^\W\d]{2,9}\.?,? )?(\d{1,4} ?([-/.年]) ?\d\d? ?[-/.月] ?\d{1,4}"
    r"|\d\d?(st|nd|rd|th)?[-/. ]+[^\W\d]{3,9}[-/., ]+\d{2,4}"
    r"|[^\W\d]{3,9}[-. ]+\d\d?(st|nd|rd|th)?[-, ]+\d{2,4}|\d{4}[-/ ][^\W\d]{3,9}[-/ ]\d\d?"
    r"|\d{8}(?=[T:_ ]\d))([T:_,.日\s][^;\t|]*)?"
)
# A date as one number: Unix time, digits such as 20250331, or a spreadsheet's day number.
_NUMBER_DATE = re.compile(r"(\d{9,14}|(19|20)\d{6}|[2-7]\d{4})([.,]\d+)?")
_CLOCK = re.compile(r"\d\d?([ab]?:\d\d| ?[ap]\.?m).*", re.IGNORECASE)
_TIME_WORD = re.compile("time|date|stamp|epoch|unix|utc|millis|zeit|datum|^ts$|^day$|start|period")
_END = re.compile(
    r"\b((interval|hour|period)?end(s|ed|ing|e|time|date|zeit)?|bis|to|until|he|fin)\b"
)
# Headers of times at which the data was issued or changed, and not of the times that it is for.
_NOT_THE_TIME = re.compile("issue|creat|updat|publi|export|modif")
_PERIOD_HEADER = re.compile(
    r"(?:he|hr|hour|hourending|h|p|sp|period)? ?(\d{1,4})(?:\.0|[abx])?(?:q([1-4]))?"
)
# Headers of a column that marks daylight saving time (DST) or the repeated hour, or names a zone.
_FLAG = re.compile("(is)?dst(flag|ind.*)?|repeated(hour)?(flag)?|daylightsav.*|timezone|tz|fold")
# A date format that is spelled out, such as DD/MM/YYYY.
_DATE_MASK = re.compile(r"(?i)\b(?:(dd?)[-/.]mm?|(mm?)[-/.]dd?)[-/.]yy")
_ZONE = r"([A-Z]\w+/[\w/+-]+|(?:UTC|GMT)(?: ?[-+−]\d\d?(?::?\d\d)?)?(?![\w/]))"
# Abbreviations in a header that stand for a zone with summer time, rather than a fixed offset.
_CIVIL_ZONES = {
    "Europe/Berlin": r"\b(cet|mez)\b|\bcest\b",
    "Europe/Helsinki": r"\beet eest\b",
    "America/New_York": r"\bept\b|\best edt\b",
    "America/Chicago": r"\bcpt\b|\bcst cdt\b",
    "America/Los_Angeles": r"\bppt\b|\bpst pdt\b",
}
_FEWEST_PERIODS = 23  # columns in a table with one row a day; the shortest day has 23 hours


@dataclass(frozen=True)
class Roles:
    """The positions of the columns that give the time.

    - ``stamps`` hold dates, with or without times, and ``clocks`` hold times of day. Both lists
      have the preferred column first.
    - ``parts`` maps "year", "month", "day", "hour", "minute" and "period" to their columns, if any.
    - ``periods`` are the columns of values in a table with one row a day, and else empty.
    - ``flag`` marks summer time or the repeated hour.
    """

    stamps: list[int]
    clocks: list[int]
    parts: dict[str, int]
    periods: list[int]
    flag: int | None = None

    @property
    def all(self) -> set[int]:
        flags = () if self.flag is None else (self.flag,)
        return {*self.stamps, *self.clocks, *self.parts.values(), *self.periods, *flags}

    def led_by(self, position: int) -> "Roles":
        """The same, with this column preferred to others of its kind."""
        if position in self.clocks:
            return replace(self, clocks=[position, *self.clocks])
        if position in self.parts.values():
            return self
        return replace(self, stamps=[position, *self.stamps])


def locate_header(rows: list[Row]) -> tuple[int, int]:
    """Return 1 if these rows begin a series and else 0, and the header's row (-1 if it has none).

    The header is a row that names a month and a day column, or one with a column for each period of
    a single day. Otherwise it is the row with most words among those just above a run of dates.
    """
    for index, row in enumerate(rows):
        if {"month", "day"} <= _named_parts(row).keys():
            return 1, index
    positions = [_stamp_position(row) for row in rows]
    if (header := _header_of_one_day(rows, positions)) is not None:
        return 1, header
    found = Counter(position for position in positions if position is not None)
    if not found:
        return 0, 0
    position = found.most_common(1)[0][0]
    dated = [other == position for other in positions]
    above = [index for index in range(len(rows) - 1) if dated[index + 1] and not dated[index]]
    wordiness = {index: _count_words(rows[index]) for index in above}
    header = max(above, key=wordiness.__getitem__, default=-1)
    if header < 0 or (dated[0] and wordiness[header] <= max(_count_words(rows[0]), 1)):
        return 1, -1
    return 1, _above_subheaders(rows, header, position)


def _header_of_one_day(rows: list[Row], positions: list[int | None]) -> int | None:
    """Return the row of a header with a column for each period and no dates below it, or None."""
    first = max((index + 1 for index, at in enumerate(positions) if at is not None), default=0)
    wide = (index for index in range(first, len(rows) - 1) if len(rows[index]) >= _FEWEST_PERIODS)
    return next((index for index in wide if _period_columns(tuple(rows[index]))), None)


def _above_subheaders(rows: list[Row], lowest: int, position: int) -> int:
    """The row of names, above any rows of units or types that stand between it and the values."""
    header = lowest
    while header > max(lowest - MOST_SUBHEADERS, 0):
        row, over = rows[header], "".join(rows[header][position : position + 1])
        names_time = _TIME_WORD.search(over.casefold()) and not _DATE_MASK.match(over)
        is_subheader = is_types_row(row) or (is_units_row(row, rows[lowest + 1]) and not names_time)
        # The row above must be as full as this one, but a date format may have no name over it.
        needed = max(sum(map(bool, row)), 2) - bool(_DATE_MASK.match(over))
        if not is_subheader or sum(map(bool, rows[header - 1])) < needed:
            break
        header -= 1
    return header


def is_stamp(cell: str) -> bool:
    return len(cell) < 100 and bool(_TEXT_DATE.fullmatch(cell) or _NUMBER_DATE.fullmatch(cell))


def dates_above(body: Sheet) -> list[str]:
    """The different dates that stand in cells of their own above the header."""
    cells = (cell for row in body.preamble for cell in row if len(cell) < 30 and ":" not in cell)
    return list(dict.fromkeys(filter(_TEXT_DATE.fullmatch, cells)))


def _count_words(row: Row) -> int:
    return sum(bool(cell) and not _TEXT_DATE.fullmatch(cell) and cell[0].isalpha() for cell in row)


def _stamp_position(row: Row) -> int | None:
    """Return the position of the row's first date, or None. Dates as text go before numbers."""
    filled = [(position, " ".join(cell.split())) for position, cell in enumerate(row[:50]) if cell]
    for pattern, cells in [(_TEXT_DATE, filled), (_NUMBER_DATE, filled[:3])]:
        for position, cell in cells:
            if len(row) > 1 and len(cell) < 100 and pattern.fullmatch(cell):
                return position
    return None


def _named_parts(headers: Row | tuple[str, ...]) -> dict[str, int]:
    """Return the position of the first header that names each part of a time, such as "year"."""
    parts: dict[str, int] = {}
    for position, header in enumerate(headers[:50]):
        if header[:1].isalpha():
            found = _PART.fullmatch(squash(re.split(r"[(\[]", header[:60])[0]))
            if found and found.lastgroup:
                parts.setdefault(found.lastgroup, position)
    return parts


def find_roles(body: Sheet) -> Roles:
    """Find the columns that give the time, judging each by its header and its first cells."""
    samples = [list(filter(None, cells[:30].to_pylist())) for cells in body.columns[:200]]

    def mostly(pattern: re.Pattern[str]) -> list[int]:
        return [
            position
            for position, cells in enumerate(samples)
            if 3 * sum(bool(pattern.fullmatch(cell[:100])) for cell in cells) > len(cells)
        ]

    texts, clocks, periods = mostly(_TEXT_DATE), mostly(_CLOCK), _period_columns(body.headers)
    counts = [at for at in mostly(_NUMBER_DATE) if at not in periods]
    named = [at for at in counts if _TIME_WORD.search(squash(body.headers[at]))]
    parts = _named_parts(body.headers)
    first = [at for at in counts[:1] if not any(samples[:at]) and "month" not in parts]
    stamps = texts or named or first
    parts = {part: at for part, at in parts.items() if at not in {*stamps, *clocks}}

    has_own_times = bool(clocks or parts.keys() & {"hour", "period"})
    if has_own_times or any(_has_times(samples[at]) for at in texts):
        # Each row has its own time, so numbered columns are sites and not periods of the day.
        periods = []

    def rank(position: int) -> tuple[bool, ...]:
        """Return a sort key that prefers the row's own time, with a time of day and a zone."""
        header, cell = body.headers[position], samples[position][0]
        has_zone = bool(zone_in(header) or re.search(r":\d\d ?(Z|UTC|[-+]\d\d:?\d*)$", cell))
        timed = ":" in cell or "T" in cell
        # A column that never changes gives the start or the end of the whole export.
        is_span = not has_own_times and not _varies(body.columns[position])
        is_other_time = is_span or bool(_NOT_THE_TIME.search(squash(header)))
        return is_other_time, not timed, not has_zone, ends(header)

    flag = next(
        (at for at in range(len(samples)) if _FLAG.fullmatch(squash(body.headers[at]))), None
    )
    return Roles(sorted(stamps, key=rank), sorted(clocks, key=rank), parts, periods, flag)


def _varies(cells: Cells) -> bool:
    return bool(cells[0] != cells[-1] or len(cells.unique()) > 1)


def _has_times(stamps: list[str]) -> bool:
    """Return whether the timestamps show more than two different times of day."""
    return len({re.sub(r"^[^:]*?(?=\d?\d:|$)", "", stamp[:100], count=1) for stamp in stamps}) > 2


def _period_columns(headers: tuple[str, ...]) -> list[int]:
    """Columns headed 1 to 24, HE1 to HE24, 00:00 to 23:30 and the like."""
    clocks = [at for at, header in enumerate(headers) if _CLOCK.fullmatch(header)]
    if len(clocks) >= _FEWEST_PERIODS:
        return clocks
    numbers = {at: n for at, header in enumerate(headers) if (n := period_number(header)) >= 0}
    counted = sorted(set(numbers.values()))
    is_run = len(counted) >= _FEWEST_PERIODS and counted[0] <= 1 and counted[-1] <= len(counted)
    return list(numbers) if is_run else []


def period_number(header: str) -> int:
    """The number in a header such as ``HE07``, or -1. ``Hour 2 Q1`` is the fifth quarter."""
    found = _PERIOD_HEADER.fullmatch(re.sub(r"[\s_]", "", header.casefold()))
    if not found:
        return -1
    return 4 * (int(found[1]) - 1) + int(found[2]) if found[2] else int(found[1])


def order_in(header: str) -> DateOrder | None:
    """The order of day and month that a header spells out, as ``Date (MM/DD/YYYY)`` does."""
    mask = _DATE_MASK.search(header)
    return None if mask is None else "dmy" if mask[1] else "mdy"


def ends(header: str) -> bool:
    """Whether a header says that its times are the ends of intervals."""
    return bool(_END.search(words_of(header)))


def zone_in(header: str) -> str | None:
    """The time zone that a header names: ``Time (UTC)``, ``MTU (CET/CEST)``, ``GMT+1``."""
    if (place := re.search(r"[A-Z]\w+/[\w/+-]+", header)) and place[0] in _places():
        return place[0]
    if offset := re.search(r"(?:UTC|GMT) ?([-+−]\d\d?(?::?\d\d)?)", header, re.IGNORECASE):
        offset_s = read_clock(f"0:00{offset[1]}")[1]
        return None if math.isnan(offset_s) else offset_name(offset_s)
    words = words_of(header)
    for zone, pattern in _CIVIL_ZONES.items():
        if re.search(pattern, words):
            return zone
    named = [word for word in words.split() if word in ZONE_HOURS and len(word) > 1]
    return offset_name(ZONE_HOURS[named[0]] * HOUR) if named else None


def zone_above(text: str, header: str) -> str | None:
    """The zone that the text above the header gives for this column, or else for the whole file."""
    own = re.search(rf"(?<!\w){re.escape(header)} (?:is )?in {_ZONE}", text) if header else None
    stated = own or re.search(rf"(?im:^\W*time ?zone)\W+{_ZONE}", text)
    return zone_in(stated[1]) if stated else None


@cache
def _places() -> frozenset[str]:
    return frozenset(available_timezones())
