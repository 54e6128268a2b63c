"""Writes tables as the bytes of CSV, xlsx and Parquet files.

Text is escaped in CSV and xlsx, so that a spreadsheet never runs a user's text as a formula.
"""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
# When these sheets are printed, a new page starts wherever the given column's value changes.
_PAGE_BY = {"dispatch": "machine"}
_MOST_PAGE_BREAKS = 1_000  # Excel's limit is 1,026


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Return a table as CSV. Text that would run as a formula gets a leading apostrophe."""
    escaped = table.rename(columns=_escape_formula)
    texts = [name for name, dtype in escaped.dtypes.items() if dtype.kind == "O"]
    for name in texts:
        escaped[name] = escaped[name].astype(object).map(_escape_formula)
    # A cell that holds a carriage return is quoted only if the terminator has one too.
    has_return = any("\r" in str(cell) for name in texts for cell in escaped[name].unique())
    return str(escaped.to_csv(index=False, lineterminator="\r\n" if has_return else "\n")).encode()


def parquet_bytes(table: pd.DataFrame) -> bytes:
    return bytes(table.to_parquet(index=False))


def xlsx_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """Return a workbook with a sheet for each table, or several for one that is too long."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    def cell(value: object) -> object:
        if isinstance(value, pd.Timestamp) and value.tzinfo is not None:
            value = value.isoformat()  # Excel has no time zones
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type = "s"
        # The quote prefix keeps the text from becoming a formula when the cell is edited.
        text.quotePrefix = _escape_formula(value) != value
        return text

    workbook = Workbook(write_only=True)
    for name, table in tables.items():
        for first in range(0, max(len(table), 1), _SHEET_ROWS):
            # Excel allows 31 characters, and openpyxl appends a number to a repeated name.
            sheet = workbook.create_sheet(name[:28])
            sheet.freeze_panes = "A2"
            _lay_out_for_print(sheet, table.iloc[first : first + _SHEET_ROWS], _PAGE_BY.get(name))
            rows = table.iloc[first : first + _SHEET_ROWS].itertuples(index=False, name=None)
            for row in (table.columns, *rows):
                sheet.append([cell(value) for value in row])
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def _lay_out_for_print(sheet: Any, table: pd.DataFrame, page_by: str | None) -> None:
    """Widen the columns to their text, fit them on a page, and repeat the header on each."""
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.pagebreak import Break
    from openpyxl.worksheet.properties import PageSetupProperties

    # Widths are judged from the first rows, with eight characters for anything but text.
    for number, (name, values) in enumerate(table.head(2_000).items(), 1):
        texts = values if values.dtype.kind == "O" else ["0" * 8]
        width = max(len(str(text)) for text in [name, *texts])
        sheet.column_dimensions[get_column_letter(number)].width = min(width + 2, 50)
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.print_title_rows, sheet.print_options.gridLines = "1:1", True
    if page_by in table:
        values = table[page_by].to_numpy()
        for row in np.flatnonzero(values[1:] != values[:-1])[:_MOST_PAGE_BREAKS].tolist():
            # The break follows this row of the sheet, which counts from 1 and has a header.
            sheet.row_breaks.append(Break(id=row + 2))


def _escape_formula(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    is_formula = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if is_formula else value
