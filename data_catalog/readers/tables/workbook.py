"""Reads an Excel workbook (.xlsx) into a ``Sheet`` of text cells, with openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from ....models.errors import InputError
from ...intake import InputFile
from ...limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from .cells import SheetChoice, sheet_of, spell
from .other_workbooks import read_other_workbook
from .sheet import HEAD_ROWS, UNCALCULATED, Row, Sheet

_MOST_ROWS = 1_048_576  # Excel's own limit
_MAX_COMPRESSION_RATIO = 150  # worksheets compress about 10 to 1
# Zip archives that are other kinds of workbook, by a member that gives them away.
_OTHER_KINDS = {"content.xml": ".ods", "xl/workbook.bin": ".xlsb"}
_MERGE = re.compile(rb"<(?:\w+:)?mergeCell [^<>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row [^<>]*?hidden=[\"'](?:1|true)")


def read_workbook(file: InputFile, choice: SheetChoice, warn: Callable[[str], None]) -> Sheet:
    """Read the chosen sheet of a zipped workbook. An .ods or .xlsb file is passed to calamine."""
    try:
        if kind := _other_kind(file):
            return read_other_workbook(file, kind, choice, warn)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, never of values
            book = _Workbook(file)
            return book.read(book.chosen(choice), warn)
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in too many ways to list
        raise InputError(
            f"{file.name} is damaged, or is an archive and no workbook; save it as .xlsx or CSV"
        ) from error


def _other_kind(file: InputFile) -> str | None:
    """Check the archive's size, and return its kind of workbook unless that is .xlsx."""
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        parts = {part.filename: part.file_size for part in archive.infolist()}
    if "Index/Document.iwa" in parts:
        raise InputError(f"{file.name} is an Apple Numbers file; save it as .xlsx or CSV")
    limit = min(
        MAX_WORKBOOK_BYTES, max(_MAX_COMPRESSION_RATIO * len(file.data), MAX_WORKBOOK_BYTES // 20)
    )
    if (size := sum(parts.values())) > limit:
        raise InputError(
            f"{file.name} unpacks to {size:,} bytes; the limit is {limit:,}, so save it as CSV"
        )
    return next((kind for part, kind in _OTHER_KINDS.items() if part in parts), None)


class _Workbook:
    """An .xlsx file, opened for its saved values and, only if needed, again for its formulas."""

    def __init__(self, file: InputFile) -> None:
        self.file = file
        self.values = self._open(data_only=True)
        self.titles: list[str] = [sheet.title for sheet in self.values.worksheets]

    def _open(self, *, data_only: bool) -> Any:
        data = io.BytesIO(self.file.data)
        return openpyxl.load_workbook(data, read_only=True, data_only=data_only, keep_links=False)

    @cached_property
    def formulas(self) -> Any:
        return self._open(data_only=False)

    def chosen(self, choice: SheetChoice) -> str:
        is_shown = {title: self.values[title].sheet_state == "visible" for title in self.titles}
        return choice.among(is_shown, self._head)

    def _head(self, title: str) -> list[Row]:
        rows = ([_spell(cell) for cell in row] for _, row in self._rows(self.values[title]))
        return list(islice(filter(any, rows), HEAD_ROWS))

    def _rows(self, sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
        """Yield each row's line number and cells, within the limits on size."""
        sheet.reset_dimensions()  # the size that a sheet states is often wrong
        cells = 0
        for line, row in enumerate(sheet.iter_rows(), start=1):
            if line > _MOST_ROWS or (cells := cells + len(row)) > MAX_WORKBOOK_CELLS:
                raise InputError(f"{self.file.name} has too many cells for a workbook; use CSV")
            if row:
                yield line, row

    def read(self, title: str, warn: Callable[[str], None]) -> Sheet:
        """Return one worksheet as text, and warn of hidden rows."""
        name = self.file.name + (f' sheet "{title}"' if len(self.titles) > 1 else "")
        # openpyxl's read-only mode leaves out merged ranges, so they are found in the XML.
        with self.values[title]._get_source() as source:
            markup = source.read()
        rows, typed, unset = {}, set(), set()
        for line, cells in self._rows(self.values[title]):
            rows[line] = [_spell(cell) for cell in cells]
            for column, cell in enumerate(cells):
                if isinstance(cell.value, float):
                    typed.add(rows[line][column])
                elif cell.value is None and cell.data_type == "n" and hasattr(cell, "row"):
                    unset.add((line, column))
        if _FORMULA.search(markup):
            self._mark_formulas(title, rows, unset, lambda text: warn(f"{name}: {text}"))
        if hidden := len(_HIDDEN_ROW.findall(markup)):
            warn(f"{name}: {hidden} rows are hidden or filtered out; they are read like the rest")
        merges = (range_boundaries(found.decode()) for found in _MERGE.findall(markup))
        return replace(sheet_of(name, rows, merges), typed=frozenset(typed))

    def _mark_formulas(
        self,
        title: str,
        rows: dict[int, Row],
        unset: set[tuple[int, int]],
        warn: Callable[[str], None],
    ) -> None:
        """Enter in ``rows`` each formula that has no saved result, prefixed by ``UNCALCULATED``.

        ``unset`` has the (line, column) of the cells without a value. It also warns if every
        formula's saved result is 0.
        """
        results = set()
        for line, cells in self._rows(self.formulas[title]):
            for column, cell in enumerate(cells):
                if cell.data_type == "f":
                    if (line, column) in unset:
                        rows[line][column] = UNCALCULATED + getattr(cell.value, "text", cell.value)
                    results.add(rows[line][column])
        if results == {"0"}:
            warn("every formula's saved result is 0; if that is wrong, recalculate and save it")


def _spell(cell: Any) -> str:
    is_number = isinstance(cell.value, int | float)
    return spell(cell.value, cell.number_format or "" if is_number else "")
