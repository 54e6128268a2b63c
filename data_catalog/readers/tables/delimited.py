"""Splits delimited text, such as CSV or TSV, into a ``Sheet`` of text cells.

The separator is detected, and the text is cut into blocks. A long, regular block is split by
pyarrow, which is fast. Any other is split by the ``csv`` module, which accepts rows of any width.
"""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ....models.arrays import Ints
from ....models.errors import InputError
from ...limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS
from .sheet import HEAD_ROWS, Row, Sheet, check_size, trimmed

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}

# Excel's first line "sep=;"
_DECLARATION = re.compile(r'"?sep=([^\n"])"?[,;\t ]*\n', re.IGNORECASE)
_OPENING_COMMENTS = re.compile(r"(# .*\n)+")  # their quotation marks follow no rule
_HEAD_CHARACTERS = 1_000_000  # the separator is detected from this much of the text
_BLOCK_CHARACTERS = 4_000_000
_LONG_CHARACTERS = 20_000_000  # a longer text has its size checked before it is split
_EDGE_LINES = 30  # lines at each end, where titles and footers may be, that get their own block


def read_delimited(name: str, text: str, score: Callable[[list[Row]], int]) -> Sheet:
    """Split ``text`` by the separator under which its first rows ``score`` best."""
    if comments := _OPENING_COMMENTS.match(text):
        text = comments[0].replace('"', "") + text[comments.end() :]
    if declared := _DECLARATION.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _best_separator(text[:_HEAD_CHARACTERS], score)
    if len(text) > _LONG_CHARACTERS:
        _check_long_text(name, text, separator)
    blocks, line = [], 1
    for block in _blocks(text):
        lines = np.arange(line, line + block.count("\n"))
        even = _split_evenly(name, block, separator, lines)
        blocks.append(even or _split(name, block, separator, line))
        line += len(lines)
    return replace(_stacked(name, blocks), separator=separator)


def _check_long_text(name: str, text: str, separator: str) -> None:
    """Check the limits on rows and cells, estimating them from counts of lines and separators."""
    lines = text.count("\n") + 1
    could_be_too_wide = len(text) > min(MAX_TABLE_CELLS, lines * MAX_TABLE_COLUMNS)
    check_size(name, lines - 1, text.count(separator) // lines + 1 if could_be_too_wide else 1)


def _best_separator(head: str, score: Callable[[list[Row]], int]) -> str:
    """Return the separator under which the first rows score best, or on a tie split most often.

    Spaces are tried only if at most one other separator occurs, and not in the first line.
    """

    def merit(separator: str) -> tuple[int, int]:
        reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
        rows: list[Row] = []
        try:
            for row in islice(filter(any, reader), HEAD_ROWS):
                rows.append([cell.strip() for cell in row])
        except csv.Error:
            pass  # the full pass names the line
        return score(rows), sum(len(row) > 1 for row in rows)

    marks = [mark for mark in SEPARATORS if mark in head and mark != " "]
    if len(marks) > 1:
        return max(marks, key=merit)
    usual = marks[0] if marks else ","
    has_spaces_only = usual not in head[:1000].partition("\n")[0]
    return " " if has_spaces_only and merit(" ")[0] > merit(usual)[0] else usual


def _blocks(text: str) -> Iterator[str]:
    """Cut the text into blocks of whole rows, never inside a quoted cell.

    The first and last lines get blocks of their own, so that a title or a footer does not keep a
    long block from being split the fast way.
    """
    head, tail = 0, len(text)
    for _ in range(_EDGE_LINES):
        head = text.find("\n", head) + 1 or len(text)
        tail = max(text.rfind("\n", 0, tail), 0)
    start, quotes, counted = 0, 0, 0
    for near in [head - 1, *range(head + _BLOCK_CHARACTERS, tail, _BLOCK_CHARACTERS), tail]:
        if (end := text.find("\n", max(near, counted)) + 1) > start:
            if text.find('"', counted, end) >= 0:  # far quicker than counting none
                quotes += text.count('"', counted, end)
            counted = end
            if quotes % 2 == 0:
                yield text[start:end]
                start = end
    yield text[start:]


def _split_evenly(name: str, block: str, separator: str, lines: Ints) -> Sheet | None:
    """Split a long block with pyarrow, or return None if ``_split`` has to do it.

    This needs one row on each line, and the same number of fields in every row.
    """
    count = len(lines)
    if count <= 10 * _EDGE_LINES or separator == " " or not separator.isascii():
        return None
    if '"' in block and (' "' in block or '" ' in block):
        return None
    width = len(_split(name, block[: block.find("\n") + 1].replace('"', ""), separator, 1).columns)
    names = [str(column) for column in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(block.encode()),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=8 * _BLOCK_CHARACTERS, column_names=names
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != count or table.num_columns != width:
        return None
    padded = not block.isascii() or '"' in block or re.search(_padding(separator), block)
    columns = tuple(trimmed(column) if padded else column for column in table.columns)
    return Sheet(name, columns, lines, np.full(count, width))


def _padding(separator: str) -> str:
    """Return a pattern that finds a space at the start or the end of a cell."""
    edge = re.escape(separator) + r"\n"
    return rf" (?:(?![^{edge}])|(?<![^{edge}] ))"


def _split(name: str, block: str, separator: str, first_line: int) -> Sheet:
    """Split a block with the ``csv`` module, noting the line on which each row begins."""
    blanks = " \t\u00a0".replace(separator, "")
    if separator != " " and any(f'"{blank}' in block for blank in blanks):
        block = re.sub(rf'(?<=[^"])"[{blanks}]+(?={re.escape(separator)}|\n|$)', '"', block)
    reader = csv.reader(io.StringIO(block), delimiter=separator, skipinitialspace=True, strict=True)
    rows, lines, line = [], [], first_line
    try:
        for row in reader:
            following = first_line + reader.line_num
            if following > line + 1 and _swallows_rows(row, separator):
                raise csv.Error
            if any(row):
                rows.append(row)
                lines.append(line)
            line = following
    except csv.Error:
        raise InputError(
            f'{name} line {line} has a stray or unclosed quotation mark ("), or an endless cell; '
            'close it, and write a mark within a quoted cell as ""'
        ) from None
    return Sheet.of_rows(name, rows, lines)


def _swallows_rows(row: Row, separator: str) -> bool:
    """Return whether a multi-line cell looks like whole rows caught between two stray quotes.

    It does if it holds exactly the separators that the lines it spans would have as rows.
    """
    return len(row) > 2 and any(
        "\n" in cell and cell.count(separator) == cell.count("\n") * (len(row) - 1) for cell in row
    )


def _stacked(name: str, blocks: list[Sheet]) -> Sheet:
    """Put the blocks end to end, padding the narrower ones with empty columns."""
    width = max(len(block.columns) for block in blocks)
    check_size(name, sum(map(len, blocks)), width)

    def chunks(block: Sheet, column: int) -> list[pa.Array]:
        if column < len(block.columns):
            return list(block.columns[column].chunks)
        return [pa.repeat("", len(block))]

    columns = tuple(
        pa.chunked_array([chunk for block in blocks for chunk in chunks(block, column)])
        for column in range(width)
    )
    lines = np.concatenate([block.lines for block in blocks])
    return Sheet(name, columns, lines, np.concatenate([block.widths for block in blocks]))
