"""Parses calendar dates, and infers the order of day, month and year from a column of them.

An order is "dmy", "mdy" or "ymd". Months may be named in English or German.
"""

import datetime as dt
import re
import unicodedata

_MONTHS = (
    "january januar jän",
    "february februar",
    "march märz mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september",
    "october oktober",
    "november",
    "december dezember",
)
MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in (3, 4, None)
}
# Words that add nothing to a date: weekdays in English and German, ordinal endings, and fillers.
_IGNORED = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so"
    r"|st|nd|rd|th|at|of|[年月日]"
)
_YEAR_FIRST = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)")
_ORDERS = ("dmy", "mdy", "ymd")
_FIRST_YEAR, _LAST_YEAR = 1900, 2200


class SwappableDateError(ValueError):
    """The dates fit day first and month first equally well. ``text`` is one where they differ."""

    def __init__(self, text: str, first: dt.date, second: dt.date) -> None:
        super().__init__(f"it could be {first:%d %B %Y} or {second:%d %B %Y}")
        self.text = text


def read_dates(texts: list[str], order: str | None) -> list[dt.date | None]:
    """Return each text's date, or None, in ``order`` or else in the order that fits most texts.

    Raises ``SwappableDateError`` if two orders fit equally well and give different dates.
    """
    if order or all(text[:4].isdecimal() for text in texts):
        return [read_date(text, order or "ymd") for text in texts]
    readings = {order: [read_date(text, order) for text in texts] for order in _ORDERS}
    valid = {order: sum(map(bool, dates)) for order, dates in readings.items()}
    fitting = [order for order in _ORDERS if valid[order] == max(valid.values())]
    if "ymd" in fitting and len(fitting) > 1:
        # A two-digit year comes first only if the other orders scatter the dates over years.
        others = fitting[:-1]
        closest = min(_span_days(readings[order]) for order in others)
        fitting = ["ymd"] if _span_days(readings["ymd"]) * 10 < closest >= 365 else others
    for text, first, second in zip(texts, readings[fitting[0]], readings[fitting[-1]], strict=True):
        # A date with points, such as 03.04.2025, is taken as day first.
        if first and second and first != second and text.count(".") < 2:
            raise SwappableDateError(text, first, second)
    return readings[fitting[0]]


def _span_days(dates: list[dt.date | None]) -> int:
    days = [date.toordinal() for date in dates if date]
    return max(days, default=0) - min(days, default=0)


def _parts(text: str) -> list[str]:
    if year_first := _YEAR_FIRST.fullmatch(text):
        return list(year_first.groups())
    words = re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFKC", text[:60]).casefold())
    return [word for word in words if not _IGNORED.fullmatch(word)]


def read_date(text: str, order: str) -> dt.date | None:
    """Parse one date, or return None.

    ``order`` applies unless a leading four-digit year or a month's name shows another. A two-digit
    year is taken to be from 1970 to 2069.
    """
    parts = _parts(text)
    if len(parts) != 3 or ":" in text or not parts[2].isdecimal():
        return None
    if parts[0] in MONTH_NUMBERS:
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1] in MONTH_NUMBERS and (order != "ymd" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4):
        return None
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
        date = dt.date(century + int(year), int(MONTH_NUMBERS.get(month, month)), int(day))
    except (ValueError, OverflowError):
        return None
    return date if _FIRST_YEAR <= date.year <= _LAST_YEAR else None
