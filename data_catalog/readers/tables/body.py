"""Finds the table within a file: its header, and its body of rows without titles or notes.

The cells stay text here. ``read_body`` opens the file and finds the header. Once a caller knows
which rows do not look like data, ``without_totals_and_notes`` drops the totals and notes among
them.
"""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ....models.arrays import Bools
from ....models.errors import InputError
from ....models.messages import first_few, listing, quoted
from ...intake import InputFile, Intake
from ...study.tables import TableFormat
from ..text import decode_text
from .cells import SheetChoice
from .delimited import SEPARATORS, read_delimited
from .headers import parse_header
from .joined import joined
from .other_workbooks import read_other_workbook
from .sheet import Row, Sheet, mask
from .units import is_money, parse_unit

# Takes a file's first rows. Returns a score for how well they fit the table that is wanted (0 for
# not at all), and the index of the header's row (-1 if there is none).
Locator = Callable[[list[Row]], tuple[int, int]]

TOTAL_WORDS = "(.+ )?(sub-?)?totals?|totale|totaal|sum|summe|gesamt(summe)?|somme|suma|合计|合計"

_TOTAL = re.compile(f"(?i){TOTAL_WORDS}|average|avg|mean|mittelwert|min(imum)?|max(imum)?")
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*")
_NO_UNIT = "-–—=:[]() "  # characters that are stripped from a cell in a row of units
_UNITS_LABELS = ("unit", "units", "einheit", "text", "name")  # other words in a row of units
_TYPE = re.compile(
    "(?i)string|text|number|numeric|integer|int|float|double|decimal|analog|counter|avg|smp"
)
MOST_SUBHEADERS = 3  # rows of units or types between the header and the values
_MAX_SUSPECT_ROWS = 2000  # rows, from the end, that are examined as possible totals or notes


def read_body(
    file: InputFile, form: TableFormat, intake: Intake, key: str, locate: Locator
) -> Sheet:
    """Return the rows under the header that ``locate`` finds, less empty rows and header repeats.

    The files that a glob matched are joined into one table. ``form`` holds the study's settings for
    the file, and ``key`` is the study key that names it, for messages.
    """
    if file.parts:
        bodies = [read_body(part, form, intake, key, locate) for part in file.parts]
        return joined(file, bodies, intake)
    sheet = _without_empty_rows(_read_sheet(file, form, intake, key, lambda rows: locate(rows)[0]))
    if not len(sheet):
        raise InputError(f"{sheet.name} is empty; it needs a row of column names, then the values")
    head = sheet.head()
    row = locate(head)[1]
    headers = tuple(head[row]) if row >= 0 else ("",) * len(sheet.columns)
    body = replace(sheet.after(row), headers=headers, preamble=tuple(head[: max(row, 0)]))
    body = _with_subheaders(_without_repeated_header(body))
    if body.separator and any(body.headers):
        _check_widths(body, int(sheet.widths[row]))
    parted = SEPARATORS.get(sheet.separator, quoted(sheet.separator))
    intake.understood(
        file.name,
        format=f"text, separated by {parted}" if sheet.separator else f"workbook {sheet.name}",
        header=f"line {sheet.lines[row]}" if row >= 0 else "none",
    )
    if file.data.startswith(b"PAR1\x15"):
        intake.understood(file.name, format="Parquet")
    return body


def _read_sheet(
    file: InputFile, form: TableFormat, intake: Intake, key: str, score: Callable[[list[Row]], int]
) -> Sheet:
    """Read a file's cells, choosing the reader by its first bytes: Parquet, zip, .xls or text."""
    if file.data.startswith(b"PAR1\x15"):
        from .parquet import read_parquet

        return read_parquet(file)
    choice = SheetChoice(file.name, form.sheet, key, score, intake.warn)
    if file.data.startswith(b"PK\x03\x04"):
        from .workbook import read_workbook  # openpyxl is slow to import

        return read_workbook(file, choice, intake.warn)
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        return read_other_workbook(file, ".xls", choice, intake.warn)
    text = decode_text(file, intake.warn, form.encoding)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(f"{file.name} is a web page or XML, not a table; save it as .xlsx or CSV")
    if form.sheet:
        intake.warn(f'{key}.sheet is "{form.sheet}", but {file.name} is text and has no sheets')
    return read_delimited(file.name, text, score)


def _without_empty_rows(sheet: Sheet) -> Sheet:
    filled = np.zeros(len(sheet), dtype=np.bool_)
    for column in range(len(sheet.columns)):
        if filled.all():
            break
        filled |= sheet.filled(column)
    return sheet.keep(filled)


def _without_repeated_header(body: Sheet) -> Sheet:
    """Drop the rows that repeat the header, as in concatenated files and printed reports."""
    repeats = np.ones(len(body), dtype=np.bool_)
    for header, cells in zip(body.headers, body.columns, strict=True):
        if repeats.any():
            repeats &= mask(pc.equal(cells, header))
    return body.keep(~repeats)


def is_units_row(row: Row, below: Row) -> bool:
    """Return whether ``row`` gives the units of the values in the row ``below``.

    It does if it holds only dashes. Otherwise some unit must stand above a number, no cell may be a
    number, and a cell above anything but a number must be a unit or a label such as "Units".
    """
    cells = (cell.strip(_NO_UNIT) for cell in row)
    pairs = [
        (cell, _NUMBER.match(under)) for cell, under in zip(cells, below, strict=False) if cell
    ]
    for cell, is_over_number in pairs:
        is_label = is_over_number or parse_unit(cell) or cell.casefold() in _UNITS_LABELS
        if _NUMBER.match(cell) or not is_label:
            return False
    return not pairs or any(over and (parse_unit(cell) or is_money(cell)) for cell, over in pairs)


def is_types_row(row: Row) -> bool:
    """Whether a row says mostly what type of value each column has, as ``String`` or ``Analog``."""
    cells = list(filter(None, row))
    types = [cell for cell in cells if _TYPE.fullmatch(cell)]
    return 2 * len(types) > len(cells) and not any(map(_NUMBER.match, cells))


def _with_subheaders(body: Sheet) -> Sheet:
    """Drop the rows of types under the header, and take a row of units into it."""
    rows = [body.row(row) for row in range(min(len(body), MOST_SUBHEADERS + 1))]
    headers, has_units = body.headers, False
    for count, row in enumerate(rows[:-1]):
        below = next((each for each in rows[count + 1 :] if not is_types_row(each)), row)
        if not has_units and is_units_row(row, below):
            headers, has_units = tuple(map(_with_unit, headers, row)), True
        elif not (is_types_row(row) and any(map(_NUMBER.match, rows[-1]))):
            break
        body = replace(body.after(0), headers=headers)
    return body


def _with_unit(header: str, cell: str) -> str:
    """Append the cell's unit to the header in brackets, unless the header already states it."""
    unit = cell.strip(_NO_UNIT)
    adds_unit = unit and parse_unit(unit) != (parse_header(header).unit or "")
    return f"{header} ({unit})".strip() if adds_unit else header


def _check_widths(body: Sheet, header_width: int) -> None:
    """Refuse rows with more cells than the header, whose values may be under the wrong headers."""
    named = max(column for column, header in enumerate(body.headers) if header) + 1
    beyond = np.zeros(len(body), dtype=np.bool_)
    for column in range(named, len(body.columns)):
        beyond |= body.filled(column)
    rows = np.flatnonzero(beyond & (body.widths > header_width))[:10]
    problems = [
        f"{body.place(row)} has {body.widths[row]} cells ({listing(body.row(row))}), and the "
        f"header has {header_width}; put any cell that holds {quoted(body.separator)} in quotes"
        for row in rows
        if not body.row(row)[0].startswith("# ")
    ]
    if problems:
        raise InputError(*problems)


def without_totals_and_notes(body: Sheet, suspects: Bools, warn: Callable[[str], None]) -> Sheet:
    """Drop those of the ``suspects`` rows that are totals, comments or closing notes, and warn."""
    keep = np.ones(len(body), dtype=np.bool_)
    last = len(body) - 1
    for row in np.flatnonzero(suspects)[::-1][:_MAX_SUSPECT_ROWS]:
        cells = [cell for cell in body.row(row) if cell]
        is_total = _TOTAL.fullmatch(cells[0].rstrip(":. "))
        is_comment = cells[0].startswith("# ") or (cells[0][0] == "#" and len(cells) == 1)
        if is_total or is_comment or (row == last and _is_note(cells, body, row)):
            keep[row] = False
            last -= int(row == last)
    return without_rows(body, ~keep, warn)


def without_rows(body: Sheet, dropped: Bools, warn: Callable[[str], None]) -> Sheet:
    """Drop the marked rows, with a warning that lists them as totals or notes."""
    if (rows := np.flatnonzero(dropped)).size:
        skipped = (
            f"line {body.lines[row]} ({quoted(next(filter(None, body.row(row))), 30)})"
            for row in rows.tolist()
        )
        warn(f"{body.name}: skipped as totals or notes: {first_few(skipped, 5)}")
    return body.keep(~dropped)


def _is_note(cells: list[str], body: Sheet, row: int) -> bool:
    """Return whether a row is a footnote, rather than a row of data that was cut short.

    A note fills few ``cells``, holds at most one number, and reads as prose or follows an empty
    line.
    """
    set_off = row > 0 and body.lines[row] > body.lines[row - 1] + 1
    sparse = len(cells) <= max(2, sum(map(bool, body.headers)) // 3)
    worded = not cells[0][0].isdigit() and sum(bool(_NUMBER.fullmatch(c)) for c in cells) <= 1
    return sparse and worded and bool(set_off or re.search(r" .* |[:*=]|--", cells[0][:200]))
