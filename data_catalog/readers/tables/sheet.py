"""``Sheet``: the cells of a table as trimmed text, whichever kind of file they came from."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, Self, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ....models.arrays import Bools, Ints
from ....models.errors import InputError
from ....models.messages import quoted
from ...limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS

Row = list[str]
Cells: TypeAlias = pa.ChunkedArray

HEAD_ROWS = 100  # a header is looked for among so many rows
# Prefixes a formula that was saved without its result. No real text holds this character.
UNCALCULATED = "\x00"

_PROBLEMS_SHOWN = 10
_BLANKS = " \t\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns of text, with each row's line in the file and its number of fields (``widths``).

    ``separator`` is empty unless the file is delimited text. ``typed`` has the texts of cells that
    a workbook or Parquet file stored as numbers, in which a point is always the decimal mark. Once
    the header is found, ``headers`` holds it and ``preamble`` the rows above it.
    """

    name: str
    columns: tuple[Cells, ...]
    lines: Ints
    widths: Ints
    separator: str = ""
    typed: frozenset[str] = frozenset()
    headers: tuple[str, ...] = ()
    preamble: tuple[Row, ...] = ()

    @classmethod
    def of_rows(cls, name: str, rows: Sequence[Row], lines: Sequence[int]) -> Self:
        widths = np.array([len(row) for row in rows], dtype=np.int64)
        check_size(name, len(rows), int(widths.max(initial=0)))
        columns = zip_longest(*rows, fillvalue="")
        cells = tuple(trimmed(pa.chunked_array([column], pa.string())) for column in columns)
        return cls(name, cells, np.array(lines, dtype=np.int64), widths)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def names(self) -> list[str]:
        """Each header on one line. Those that are the same are numbered, as ``Usage #2``."""
        plain = [" ".join(header.split()) for header in self.headers]
        counts, seen, names = Counter(plain), Counter[str](), []
        for column, name in enumerate(plain, start=1):
            seen[name] += 1
            numbered = f"{name} #{seen[name]}" if counts[name] > 1 else name
            names.append(numbered if name else f"column {column}")
        return names

    @property
    def text_above(self) -> str:
        """The rows above the header, as lines of text."""
        return "\n".join(", ".join(filter(None, row))[:2000] for row in self.preamble)

    def row(self, row: int) -> Row:
        return [column[row].as_py() for column in self.columns]

    def head(self) -> list[Row]:
        columns = (column[:HEAD_ROWS].to_pylist() for column in self.columns)
        return [list(row) for row in zip(*columns, strict=True)]

    def filled(self, column: int) -> Bools:
        """Return the mask of a column's cells that are not empty."""
        return mask(pc.not_equal(self.columns[column], ""))

    def keep(self, rows: Bools) -> Self:
        if rows.all():
            return self
        chosen = pa.array(rows)
        columns = tuple(column.filter(chosen) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows], widths=self.widths[rows])

    def after(self, row: int) -> Self:
        """Return the sheet of the rows below ``row``."""
        rest = slice(row + 1, None)
        columns = tuple(column[rest] for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rest], widths=self.widths[rest])

    def place(self, row: int) -> str:
        """Return where a row is, to open a message: ``orders.csv line 7``."""
        return f"{self.name} line {self.lines[row]}"

    def problems(self, column: int, faulty: Bools, remedy: str) -> list[str]:
        """One message for each of the first faulty cells of a column, and a count of the rest."""
        rows = np.flatnonzero(faulty)
        header = self.names[column]
        told = [
            f"{self.place(row)}: {header} {_state(self.columns[column][row].as_py(), remedy)}"
            for row in rows[:_PROBLEMS_SHOWN]
        ]
        if (rest := len(rows) - len(told)) > 0:
            told.append(f"{self.name}: {header} has this fault on {rest:,} more lines")
        return told

    def refuse(self, column: int, faulty: Bools, remedy: str) -> None:
        """Raise ``InputError`` if any cell of the column is marked in ``faulty``."""
        if faulty.any():
            raise InputError(*self.problems(column, faulty, remedy))


def _state(cell: str, remedy: str) -> str:
    """Return the part of a message that says what a faulty cell holds, and what to do."""
    if cell.startswith(UNCALCULATED):
        return (
            f"is the formula {quoted(cell[1:])}, saved without its result; "
            "open the workbook in a spreadsheet program and save it again"
        )
    return f"is {quoted(cell) if cell else 'empty'}; {remedy}"


def trimmed(cells: Cells) -> Cells:
    return pc.utf8_trim(cells, _BLANKS)


def mask(flags: pa.ChunkedArray) -> Bools:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=np.bool_)


def first_of(rows: Bools) -> Bools:
    """Return the mask with only its first true entry kept."""
    first = np.zeros_like(rows)
    first[np.flatnonzero(rows)[:1]] = True
    return first


def matching(cells: Cells, pattern: str) -> Bools:
    """Return the mask of cells in which the regular expression is found."""
    return mask(pc.match_substring_regex(cells, pattern))


def distinct(cells: Cells) -> tuple[list[str], Ints]:
    """Return the distinct texts, and for each cell the index of its text among them."""
    coded = cells.combine_chunks().dictionary_encode()
    return coded.dictionary.to_pylist(), np.asarray(coded.indices, dtype=np.int64)


def each(cells: Cells, parse: Callable[[str], Any], dtype: type) -> NDArray[Any]:
    """Return ``parse`` of every cell, calling it once for each distinct text."""
    texts, codes = distinct(cells)
    return np.array([parse(text) for text in texts], dtype=dtype)[codes]


def check_size(name: str, rows: int, columns: int) -> None:
    """Refuse a table that passes the limit on rows, columns or cells."""
    for count, limit, what in [
        (rows, MAX_TABLE_ROWS, "rows"),
        (columns, MAX_TABLE_COLUMNS, "columns"),
        (rows * columns, MAX_TABLE_CELLS, "cells"),
    ]:
        if count > limit:
            raise InputError(f"{name} has {count:,} {what} or more; the limit is {limit:,}")
