"""Converts one column of a table from text to checked values of its declared kind and unit."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....models.arrays import Bools, Floats
from ....models.errors import InputError
from ....models.messages import quoted
from ...study.tables import TableFormat
from .columns import Column
from .headers import parse_header, words_of
from .numbers import Numbers, read_numbers
from .sheet import UNCALCULATED, Sheet, each, matching
from .stamps import STAMP_REMEDY, as_datetimes, read_stamps, to_instants
from .units import MeasureUnit, parse_unit

_TYPES = {"text": "object", "number": "float64", "integer": "int64", "stamp": "datetime64[s]"}
_BLANKS = frozenset(["", "-", "–", "—"])
_FAILED_FORMULA = rf"^({UNCALCULATED}|#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!)$)"
# Text that was escaped so that a spreadsheet would not evaluate it: '=1+1 or ="007".
_GUARDED = re.compile(r"'('*[=+\-@\t\r\n].*)|=\"([^\"]*)\"", re.DOTALL)
_PLAIN = MeasureUnit("share", 1)  # stands for the unit of a number that has none
_LARGEST = 1e15  # limits the magnitude in a column that declares no upper bound


@dataclass(frozen=True, eq=False)
class Field:
    """A declared ``column``, found at ``position`` in a sheet.

    ``form`` holds the study's settings for the file, and ``key`` is the study key that names it.
    """

    sheet: Sheet
    position: int
    column: Column
    form: TableFormat
    key: str

    @staticmethod
    def defaults(column: Column, rows: int) -> NDArray[Any]:
        """Return the values of a column that the file lacks: its default in every row."""
        return np.full(rows, column.default, dtype=_TYPES[column.kind])

    def read(self, time_zone: str) -> NDArray[Any]:
        """Return the column's values, or raise ``InputError`` with the problems of its cells.

        Empty cells take the default. Timestamps without an offset are read in ``time_zone``.
        """
        values: NDArray[Any]
        if self.column.kind == "text":
            values, empty, problems = self._texts()
        elif self.column.kind == "stamp":
            values, empty, problems = self._stamps(time_zone)
        else:
            values, empty, problems = self._numbers()
        if self.column.default is None:
            problems += self._problems(empty, "it needs a value")
        if problems:
            raise InputError(*problems)
        if empty.any():
            values[empty] = self.column.default
        return values.astype(_TYPES[self.column.kind])

    def _problems(self, faulty: Bools, remedy: str) -> list[str]:
        return self.sheet.problems(self.position, faulty, remedy)

    def _texts(self) -> tuple[NDArray[Any], Bools, list[str]]:
        """Return the cells as text, the mask of empty cells, and the problems."""
        cells = self.sheet.columns[self.position]
        problems = self._problems(matching(cells, _FAILED_FORMULA), "mend the formula")
        return each(cells, _as_typed, object), ~self.sheet.filled(self.position), problems

    def _stamps(self, zone: str) -> tuple[NDArray[Any], Bools, list[str]]:
        """Return the cells as times in UTC, the mask of empty cells, and the problems."""
        moments = read_stamps(self.sheet, self.position, self.form.date_order, self.key)
        stated = ~np.isnan(moments.offset)
        instants = np.where(stated, moments.wall - moments.offset, to_instants(moments.wall, zone))
        empty, unread = ~self.sheet.filled(self.position), np.isnan(moments.wall)
        problems = [
            *self._problems(unread & ~empty, STAMP_REMEDY),
            *self._problems(np.isnan(instants) & ~unread, f"the clocks of {zone} skip that time"),
        ]
        return as_datetimes(instants), empty, problems

    def _numbers(self) -> tuple[Floats, Bools, list[str]]:
        """Return the cells in the declared unit, the mask of empty cells, and the problems."""
        numbers = read_numbers(self.sheet, self.position, self.form.decimal, _BLANKS)
        problems = numbers.problems(self.sheet, self.position, self.key)
        values = self._converted(numbers, problems)
        column, unit = self.column, f" {self.column.unit}" if self._is_converted() else ""
        for bound, breaks, words in [
            (column.at_least, np.less, "at least"),
            (column.above, np.less_equal, "above"),
            (column.at_most, np.greater, "at most"),
        ]:
            if bound is not None:
                remedy = f"it must be {words} {bound:,.15g}{unit if bound else ''}"
                problems += self._problems(breaks(values, bound), remedy)
        if column.at_most is None:
            problems += self._problems(np.abs(values) >= _LARGEST, "that is too large")
        if column.kind == "integer":
            problems += self._problems(values % 1 > 0, "it must be a whole number")
        return values, numbers.empty, problems

    def _is_converted(self) -> bool:
        return self.column.wanted_unit not in (None, self._header_unit())

    def _header_unit(self) -> MeasureUnit | None:
        """Return the unit that the header gives to cells which state none themselves.

        It is None if a unit is needed and the header has none, as with the alias ``duration``.
        """
        header, wanted = parse_header(self.sheet.headers[self.position]), self.column.wanted_unit
        named = parse_header(self.column.name)
        if (header.key, header.unit) == (named.key, named.unit):
            return wanted or _PLAIN
        if header.unit and header.unit.kind == (wanted or _PLAIN).kind:
            return header.unit
        if wanted and wanted.kind == "time":  # as in "hours each"
            opening = parse_unit(words_of(self.sheet.headers[self.position]).partition(" ")[0])
            return opening if opening and opening.kind == "time" else None
        return None if wanted else _PLAIN

    def _converted(self, numbers: Numbers, problems: list[str]) -> Floats:
        """The values in the declared unit. Adds what cannot be converted to ``problems``."""
        wanted, header_unit = self.column.wanted_unit or _PLAIN, self._header_unit()
        factors = np.full(
            len(self.sheet), header_unit.factor if header_unit else np.nan, np.float64
        )
        for unit, rows in numbers.units.items():
            factors[rows] = unit.factor
            if unit.kind != wanted.kind:
                problems += self._problems(rows, "that unit does not suit the column")
        if header_unit and header_unit.kind == "time" and header_unit.factor < 1:
            clock_like = matching(self.sheet.columns[self.position], r"^\d+:\d\d$")
            remedy = "it could be hours or minutes, so write a number, or h:mm:ss"
            problems += self._problems(clock_like, remedy)
        if (np.isnan(factors) & (np.abs(numbers.values) > 0)).any():
            header = self.sheet.headers[self.position]
            problems.append(
                f"{self.sheet.name}: the column {quoted(header)} states no unit that suits it; "
                f"name it {self.column.name} if it is in {self.column.unit}, or put its unit in "
                "brackets after the name"
            )
        ratios = np.nan_to_num(factors, nan=wanted.factor) / wanted.factor
        values = np.clip(numbers.values, -1e200, 1e200) * ratios
        # 1:10 is 70 minutes, not 70.00000000000001, which would round up to one slot more.
        converted = np.flatnonzero(ratios != 1)
        values[converted] = [float(f"{value:.14g}") for value in values[converted]]
        return values


def _as_typed(text: str) -> str:
    """Return text with plain spaces, and without a spreadsheet's escape: ``'=1+1``, ``="007"``."""
    text = text.replace("\u00a0", " ")
    guarded = _GUARDED.fullmatch(text)
    return (guarded[1] or guarded[2]) if guarded else text
