"""Parses a column of text as numbers, with a point or a comma as the decimal mark.

A cell may also have thousands separators, a currency sign, a unit, a minus written last or as
brackets, or be a duration such as 1:30. "Mark" always means the decimal mark here.
"""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....models.arrays import Bools, Floats
from .sheet import Cells, Sheet, distinct, first_of, matching
from .units import MeasureUnit, parse_unit

_TO_ASCII = str.maketrans("−–‐‑‒’", "-----'")
_AMOUNT = re.compile(
    r"(?P<sign>[-+]?) ?[$€£]? ?(?P<inner>-?)(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)"
    r"(?P<exponent>[eE][-+]?\d{1,3})? ?(?P<trailing>-?)(?P<unit>[^\d]*)"
)
_DURATION = re.compile(r"(-?)(\d{1,6})(?::| ?h ?)([0-5]?\d)(?::([0-5]\d)| ?min| ?m)?")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # as 1,234: thousands or decimals
_LONGEST_NUMBER = 400  # characters
_SAMPLE_CELLS = 300  # from the middle of a column, that are examined for its decimal mark
_SAMPLED_COLUMNS = 30  # first columns that are examined if a column itself shows no decimal mark


def _shows_mark(mark: str, other: str) -> str:
    """A pattern for the numbers that can only be read with ``mark`` as their decimal mark."""
    grouped = rf"\d{{1,3}}([{other} '\x{{a0}}\x{{202f}}]\d{{3}})+"
    by_whole_part = rf"(0?|\d{{4,}}|{grouped})[{mark}]\d+"
    by_fraction = rf"\d+[{mark}](\d\d?|\d{{4,}}|\d+[eE][-+]?\d+)"
    by_millions = rf"\d{{1,3}}([{other}]\d{{3}}){{2,}}"
    return rf"^[-+−($€£ ]*({by_whole_part}|{by_fraction}|{by_millions})[^\d.,]*$"


_SHOWS_MARK = {".": _shows_mark(".", ","), ",": _shows_mark(",", ".")}
_HOURS = MeasureUnit("time", 1)


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's values, NaN where a cell is ``empty``, ``unsure`` or no number.

    ``units`` maps each unit that cells state themselves, as "5 kW" does, to the mask of those
    cells. ``unsure`` marks cells such as 1,234, where nothing shows whether the comma is a decimal
    mark or a thousands separator.
    """

    values: Floats
    empty: Bools
    unsure: Bools
    units: dict[MeasureUnit, Bools]

    def problems(self, sheet: Sheet, column: int, key: str) -> list[str]:
        """Return messages for the first ambiguous cell, and for the cells that are no numbers."""
        either_way = (
            "its mark could part decimals or thousands, so give the file's decimal mark: "
            f'{key}.decimal = "." or ","'
        )
        first_unsure = first_of(self.unsure)
        unreadable = np.isnan(self.values) & ~self.empty & ~self.unsure
        return [
            *sheet.problems(column, first_unsure, either_way),
            *sheet.problems(column, unreadable, "it must be a number"),
        ]


def read_numbers(sheet: Sheet, column: int, decimal: str | None, blanks: frozenset[str]) -> Numbers:
    """Parse a column. Cells whose lower case is in ``blanks`` are empty.

    A number that reads only one way is read that way. The rest follow ``decimal``, else the mark
    that the column shows, else the mark that the sheet shows.
    """
    cells = sheet.columns[column]
    mark = decimal or _mark_of([_sample(cells)], sheet.typed)
    values = _read_plain(cells, mark)
    if values is None:
        mark = decimal or _mark_of([pc.unique(cells)], sheet.typed)
        if mark is None:
            mark = _mark_of(
                [_sample(other) for other in sheet.columns[:_SAMPLED_COLUMNS]], sheet.typed
            )
        is_blank = pc.is_in(pc.utf8_lower(cells), pa.array(blanks, pa.string()))
        values = _read_plain(pc.if_else(is_blank, None, cells), mark)
    if values is None:
        return _read_each(cells, mark, sheet, blanks)
    empty = np.isnan(values)
    return Numbers(values, empty, np.zeros_like(empty), {})


def _read_each(cells: Cells, mark: str | None, sheet: Sheet, blanks: frozenset[str]) -> Numbers:
    """Parse each distinct text in Python: the slow way, which reads every notation."""
    texts, codes = distinct(cells)
    empty = np.array([text.casefold() in blanks for text in texts], dtype=np.bool_)
    readings = [_read(text, "." if text in sheet.typed else mark, sheet) for text in texts]
    values = np.array([value for value, _, _ in readings], dtype=np.float64)
    unsure = np.array([unsure for _, _, unsure in readings], dtype=np.bool_)
    units = {
        unit: np.array([own == unit for _, own, _ in readings])[codes]
        for unit in dict.fromkeys(unit for _, unit, _ in readings)
        if unit
    }
    return Numbers(values[codes], empty[codes], unsure[codes], units)


def _sample(cells: Cells) -> pa.Array:
    return pc.unique(cells.slice(max(len(cells) - _SAMPLE_CELLS, 0) // 2, _SAMPLE_CELLS))


def _mark_of(samples: list[pa.Array], typed: frozenset[str]) -> str | None:
    """Return the one decimal mark that the cells show, "" if they show both, or None if neither.

    The texts in ``typed`` are ignored, since the file stored them as numbers.
    """
    texts = pa.concat_arrays(samples)
    if typed:
        texts = texts.filter(pc.invert(pc.is_in(texts, pa.array(typed))))
    shown = [mark for mark, pattern in _SHOWS_MARK.items() if matching(texts, pattern).any()]
    return shown[0] if len(shown) == 1 else "" if shown else None


def _read_plain(cells: Cells, mark: str | None) -> Floats | None:
    """Convert a column of bare numbers and nulls in one cast, or return None if it has more."""
    if mark != ".":
        # A point is then no decimal mark, so it becomes a letter that fails the cast.
        table = bytes.maketrans(b".,", b"x." if mark == "," else b"xx")
        cells = pa.chunked_array([_translated(chunk, table) for chunk in cells.chunks], pa.string())
    try:
        values = np.array(cells.cast(pa.float64()), dtype=np.float64)
    except pa.ArrowInvalid:
        return None
    return values if np.isfinite(values).sum() + cells.null_count == len(values) else None


def _translated(texts: pa.StringArray, table: bytes) -> pa.StringArray:
    """Swap bytes in the array's one buffer, which is far quicker than text by text."""
    valid, offsets, data = texts.buffers()
    swapped = pa.py_buffer(data.to_pybytes().translate(table) if data else b"")
    return pa.Array.from_buffers(
        pa.string(), len(texts), [valid, offsets, swapped], offset=texts.offset
    )


def _read(text: str, mark: str | None, sheet: Sheet) -> tuple[float, MeasureUnit | None, bool]:
    """A cell's value, its own unit if it has one, and whether it has two readings."""
    if len(text) > _LONGEST_NUMBER or re.search("[²³¹¼½¾]", text):
        return math.nan, None, False
    text = unicodedata.normalize("NFKC", text).translate(_TO_ASCII).removeprefix("'")
    if duration := _DURATION.fullmatch(text):
        sign, hours, minutes, seconds = duration.groups("0")
        length = int(hours) + int(minutes) / 60 + int(seconds) / 3600
        return -length if sign else length, _HOURS, False
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    parts = _AMOUNT.fullmatch(text)
    if not parts or len(signs := parts["sign"] + parts["inner"] + parts["trailing"]) > 1:
        return math.nan, None, False
    unit = parse_unit(parts["unit"])
    if not unit and parts["unit"].strip() not in ("", "$", "€", "£"):
        return math.nan, None, False
    digits = parts["digits"]
    if not _AMBIGUOUS.fullmatch(digits) or parts["exponent"]:
        mark = _own_mark(digits)
    elif mark is None and sheet.separator == "," and "." in digits:
        mark = "."  # where commas part the cells, a point is a decimal point
    elif not mark:
        return math.nan, None, True
    value = _value(digits, mark, parts["exponent"] or "")
    return -value if signs == "-" else value, unit, False


def _own_mark(digits: str) -> str:
    """Return the decimal mark of an unambiguous number: its last point or comma.

    If that character occurs twice it separates thousands, and the other one is returned.
    """
    last = "," if digits.rfind(",") > digits.rfind(".") else "."
    return last if digits.count(last) <= 1 else ".,".replace(last, "")


def _value(digits: str, mark: str, exponent: str) -> float:
    """Return the value of unsigned digits, or NaN if their thousands are not properly grouped."""
    whole, _, fraction = digits.partition(mark)
    if not re.fullmatch(r"\d*|[1-9]\d{0,2}([.,' ])(\d{3}\1|\d\d,)*\d{3}", whole):
        return math.nan
    if fraction and not fraction.isdecimal():
        return math.nan
    value = float(f"{''.join(filter(str.isdecimal, whole))}.{fraction}0{exponent}")
    return value if math.isfinite(value) else math.nan
