"""Reads a Parquet file into a ``Sheet`` of text cells, to be parsed like any other table."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ....models.errors import InputError
from ...intake import InputFile
from ...limits import MAX_FILE_BYTES
from .sheet import Cells, Sheet, check_size, trimmed

_UNNAMED_INDEX = "__index_level_"  # how pandas names the column of an index without a name
# Numbers such as 1.234, whose point could be taken for a thousands separator once they are text.
_TWO_WAYS = r"^-?\d{1,3}\.\d{3}$"


def read_parquet(file: InputFile) -> Sheet:
    """Return the cells as text that reads back as the same values. The names are line 1."""
    try:
        table = _unpacked(file)
        columns, typed = [], set()
        for name, values in zip(table.column_names, table.columns, strict=True):
            if name.startswith(_UNNAMED_INDEX):
                if not pa.types.is_temporal(values.type):
                    continue
                name = "time"
            cells = trimmed(_spelt(values).fill_null(""))
            if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
                doubtful = cells.filter(pc.match_substring_regex(cells, _TWO_WAYS))
                typed.update(pc.unique(doubtful).to_pylist())
            columns.append(pa.chunked_array([[name.strip()], *cells.chunks], pa.string()))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{file.name} is a damaged Parquet file; write it again") from error
    lines = np.arange(1, table.num_rows + 2)
    widths = np.full_like(lines, len(columns))
    return Sheet(file.name, tuple(columns), lines, widths, typed=frozenset(typed))


def _unpacked(file: InputFile) -> pa.Table:
    """Read the table, and refuse it if it unpacks to more than the limit on a file's size.

    Text stays dictionary-encoded, so that its full size can be computed without expanding it.
    """
    facts = pq.read_metadata(pa.BufferReader(file.data))
    check_size(file.name, facts.num_rows, facts.num_columns)
    size = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
    if size <= MAX_FILE_BYTES:
        coded = range(facts.num_columns)
        table = pq.ParquetFile(pa.BufferReader(file.data), read_dictionary=coded).read()
        size = sum(
            pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
            for column in table.columns
            if pa.types.is_dictionary(column.type)
            for chunk in column.chunks
        )
    if size > MAX_FILE_BYTES:
        raise InputError(f"{file.name} unpacks to {size:,} bytes; the limit is {MAX_FILE_BYTES:,}")
    return table


def _spelt(values: pa.ChunkedArray) -> Cells:
    """Cast a column of any type to text, with times to the second and NaN as null."""
    kind = values.type
    if pa.types.is_floating(kind):
        values = pc.if_else(pc.is_nan(values), None, values)
    elif pa.types.is_boolean(kind):
        values = pc.if_else(values, "yes", "no")
    elif pa.types.is_timestamp(kind):
        values = pc.round_temporal(values.cast(pa.timestamp(kind.unit)), unit="second")
        values = values.cast(pa.timestamp("s")).cast(pa.timestamp("s", kind.tz))
    elif pa.types.is_time(kind):
        values = values.cast(pa.time32("s"), safe=False)
    elif pa.types.is_duration(kind):
        seconds = values.cast(pa.duration("s"), safe=False).cast(pa.int64()).cast(pa.string())
        values = pc.binary_join_element_wise(seconds, "s", " ")
    try:
        return values.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # lists and the like show their type
        return pc.if_else(values.is_valid(), f"({kind})", "")
