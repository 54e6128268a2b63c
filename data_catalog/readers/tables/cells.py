"""What the workbook readers share: choosing a sheet, and turning its cells into text."""

import datetime as dt
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ....models.errors import InputError
from ....models.messages import listing
from .headers import squash
from .sheet import Row, Sheet, check_size

Range = tuple[int, int, int, int]  # left, top, right and bottom, from 1

# A sheet fits if it scores more than this share of the best score, so that it may lack optional
# columns, which score little.
_NEAR_BEST_SHARE = 0.8


@dataclass(frozen=True)
class SheetChoice:
    """Chooses a workbook's sheet: the one called ``title``, or else the one that scores best.

    ``score`` rates how well a sheet's first rows fit the table that is wanted. ``key`` is the study
    key that names the file.
    """

    file_name: str
    title: str | None
    key: str
    score: Callable[[list[Row]], int]
    warn: Callable[[str], None]

    def among(self, is_shown: dict[str, bool], head: Callable[[str], list[Row]]) -> str:
        """Return the title of the chosen sheet.

        ``is_shown`` says for each title whether that sheet is visible, and ``head`` gives a sheet's
        first rows. Hidden sheets are scored only if none is visible.
        """
        titles = list(is_shown)
        if self.title:
            return self._named(self.title, titles)
        shown = [title for title in titles if is_shown[title]]
        return self._best({title: self.score(head(title)) for title in shown or titles})

    def _named(self, title: str, titles: list[str]) -> str:
        for known in [title] * (title in titles) + titles:
            if squash(known) == squash(title):
                return known
        raise InputError(f'{self.key}.sheet is "{title}"; {self.file_name} has {listing(titles)}')

    def _best(self, scores: dict[str, int]) -> str:
        """Return the title with the best score.

        If several sheets fit, one that is named like the last part of the study key wins. Failing
        that, a tie for the best score is refused, and a narrow win gets a warning.
        """
        best = max(scores, key=scores.__getitem__)
        fitting = [title for title in scores if scores[title] > _NEAR_BEST_SHARE * scores[best]]
        if len(fitting) < 2:
            return best
        for title in fitting:
            if squash(title) == squash(self.key.rpartition(".")[2]):
                return title
        several = f"{self.file_name} has several sheets that fit, {listing(fitting)}"
        remedy = f'name one: {self.key} = {{ file = "{self.file_name}", sheet = "{best}" }}'
        if list(scores.values()).count(scores[best]) > 1:
            raise InputError(f"{several}; {remedy}")
        self.warn(f'{several}, and "{best}" is read; to confirm or change that, {remedy}')
        return best


def spell(value: Any, style: str = "") -> str:
    """A cell's value as text that reads back the same. ``style`` is its number format."""
    if value is None:
        return ""
    # A duration of a day or more arrives as a date just after the workbook's epoch, 1900 or 1904.
    if isinstance(value, dt.datetime) and value.year <= 1904:
        value -= dt.datetime(1904, 1, 1) if value.year == 1904 else dt.datetime(1899, 12, 31)
    if isinstance(value, dt.datetime):
        rounded = (value + dt.timedelta(milliseconds=500)).replace(microsecond=0)
        return rounded.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(abs(round(value.total_seconds())), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).replace("_x000D_", "").strip()
    return _spell_number(value, style)


def _spell_number(value: float, style: str) -> str:
    """Return a number as text, keeping the percent sign or leading zeros that its format shows."""
    if "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return f"{value * 100:.15g} %"
    if isinstance(value, float) and not value.is_integer():
        return repr(value)
    return str(int(value)).zfill(len(style) if set(style) == {"0"} else 0)


def sheet_of(name: str, rows: dict[int, Row], merges: Iterable[Range]) -> Sheet:
    """Build a sheet from rows keyed by line number, with merges filled in and no empty rows."""
    _fill_merges(name, rows, merges)
    lines = sorted(line for line, row in rows.items() if any(row))
    return Sheet.of_rows(name, [rows[line] for line in lines], lines)


def _fill_merges(name: str, rows: dict[int, Row], ranges: Iterable[Range]) -> None:
    """Copy the value of each merged range into its other cells, in place.

    Numbers, dates and times fill the whole range. Other text, such as a title, is only copied down
    the range's first column.
    """
    width = max(map(len, rows.values()), default=0)
    last_line, filled = max(rows, default=0), 0
    for left, top, right, bottom in ranges:
        value = "".join(rows.get(top, [])[left - 1 : left])
        right = min(right, width) if re.fullmatch(r"[-\d.:]+", value) else left
        lines = range(top, min(bottom, last_line) + 1) if value else range(0)
        check_size(name, filled := filled + len(lines), right - left + 1)
        for line in lines:
            row = rows.setdefault(line, [])
            row += [""] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)
