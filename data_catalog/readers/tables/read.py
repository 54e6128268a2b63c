"""Reads a table: the caller declares its columns, and gets typed values with their line numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....models.arrays import Bools, Ints
from ....models.errors import InputError
from ....models.messages import listing, nearest, quoted
from ...intake import InputFile, Intake
from ...study.tables import TableFile, TableFormat
from .body import TOTAL_WORDS, read_body, without_totals_and_notes
from .columns import Column, locate_header, match_headers
from .fields import Field
from .headers import squash
from .numbers import read_numbers
from .sheet import Sheet, matching


@dataclass(frozen=True, eq=False)
class Table:
    """Typed values by declared column name, and the line of the file that each row came from.

    ``headers`` has each found column as the file spells it. ``unused`` has the headers that matched
    no column, apart from those that the study says to ignore.
    """

    name: str
    lines: Ints
    values: Mapping[str, NDArray[Any]]
    headers: Mapping[str, str]
    unused: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.values

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.values[column]

    def place(self, row: int) -> str:
        """Where a row is, to open a message: ``operations.csv line 7``."""
        return f"{self.name} line {self.lines[row]}"


def read_table(
    file: InputFile,
    columns: Sequence[Column],
    intake: Intake,
    form: TableFormat | None = None,
    *,
    key: str,
    time_zone: str = "UTC",
) -> Table:
    """Read the declared ``columns`` from delimited text, a workbook or a Parquet file.

    The problems of all columns are raised together, as one ``InputError``. A table may have no
    rows. ``key`` is the study key that names the file; messages name the keys under it that settle
    an ambiguity. Timestamps without an offset are in ``time_zone``.
    """
    form = form or TableFormat()
    body = read_body(file, form, intake, key, partial(locate_header, columns))
    ignored = set(map(squash, form.ignore if isinstance(form, TableFile) else ()))
    columns, matches = _matched(body, columns, ignored)
    positions = {name: found[0] for name, found in matches.items() if len(found) == 1}
    taken = {position for found in matches.values() for position in found}
    unused = tuple(text for at, text in enumerate(body.headers) if text and at not in taken)
    body = without_totals_and_notes(
        body, _unlike_data(body, columns, positions, form.decimal), intake.warn
    )

    problems = _header_problems(body, columns, matches, unused)
    values = {}
    for column in columns:
        try:
            if column.name in positions:
                field = Field(body, positions[column.name], column, form, key)
                values[column.name] = field.read(time_zone)
            elif column.default is not None and not column.optional:
                values[column.name] = Field.defaults(column, len(body))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)

    headers = {name: body.headers[position] for name, position in positions.items()}
    overlooked = tuple(header for header in unused if squash(header) not in ignored)
    table = Table(body.name, body.lines, values, headers, overlooked)
    sought = [each for each in columns if squash(each.name) not in ignored and not each.needs]
    _report_reading(intake, file.name, table, sought, unused)
    return table


def _matched(
    body: Sheet, columns: Sequence[Column], ignored: set[str]
) -> tuple[list[Column], dict[str, list[int]]]:
    """Match headers to columns, and apply each column's ``excused_by`` and ``needs``.

    Returns the columns with their defaults adjusted, and by column name the positions of the
    headers that match it.
    """
    headers = ["" if squash(header) in ignored else header for header in body.headers]
    found = match_headers([each for each in columns if squash(each.name) not in ignored], headers)
    columns = [
        replace(column, default=np.nan) if found.keys() & set(column.excused_by) else column
        for column in columns
    ]
    for column in columns:
        if column.needs and column.needs not in found:
            found.pop(column.name, None)
    return columns, _without_labels(body, columns, found)


def _without_labels(
    body: Sheet, columns: Sequence[Column], matches: dict[str, list[int]]
) -> dict[str, list[int]]:
    """Where several headers match a column that is not text, drop those with only words below.

    For example, "Op No" and "Operation" both match a step's number, but the latter may hold names.
    """
    settled = dict(matches)
    for column in columns:
        if column.kind != "text" and len(found := matches.get(column.name, [])) > 1:
            numeric = [at for at in found if not matching(body.columns[at], r"^(\pL|$)").all()]
            settled[column.name] = numeric or found
    return settled


def _unlike_data(
    body: Sheet, columns: Sequence[Column], positions: dict[str, int], decimal: str | None
) -> Bools:
    """Rows that lack a required value, have a word where a number is required, or are sums."""
    unlike = np.zeros(len(body), dtype=np.bool_)
    for column in columns:
        if column.default is None and column.name in positions:
            position = positions[column.name]
            unlike |= ~body.filled(position)
            if column.kind != "text":
                unlike |= matching(body.columns[position], r"^[\pL#]")
    return unlike | _sums(body, columns, positions, decimal)


def _sums(
    body: Sheet, columns: Sequence[Column], positions: dict[str, int], decimal: str | None
) -> Bools:
    """Return the mask of rows that are totals of the rows above them.

    Such a row is called "Total" or the like, and at least half its numbers equal the sums above. A
    job that merely has that name is therefore kept.
    """
    found = [
        (column.kind, positions[column.name]) for column in columns if column.name in positions
    ]
    called = np.zeros(len(body), dtype=np.bool_)
    for position in (at for kind, at in found if kind == "text"):
        called |= matching(body.columns[position], f"(?i)^({TOTAL_WORDS}):?$")
    called[:2] = False
    amounts = [position for kind, position in found if kind == "number"]
    amounts = amounts or [position for kind, position in found if kind == "integer"]
    if not (called.any() and amounts):
        return np.zeros_like(called)
    values = np.array([read_numbers(body, at, decimal, frozenset()).values for at in amounts])
    above = np.nancumsum(np.where(called, 0, np.clip(values, -1e200, 1e200)), axis=1)
    adds_up: Bools = np.isclose(values, above, rtol=1e-3).mean(axis=0) >= 0.5
    return called & adds_up


def _header_problems(
    body: Sheet, columns: Sequence[Column], matches: dict[str, list[int]], unused: Sequence[str]
) -> list[str]:
    """Return messages for columns that several headers match, and for missing required ones."""
    problems = [
        f"{body.name}: the columns {listing(body.headers[at] for at in found)} "
        f"all stand for {name}; keep one of them"
        for name, found in matches.items()
        if len(found) > 1
    ]
    missing = [column.name for column in columns if column.required and column.name not in matches]
    if missing and not matches:
        return [
            f"{body.name} has no header row with the columns {listing(missing)}; "
            f"the nearest to one is {listing(body.headers)}"
        ]
    for name in missing:
        near = _nearest_header(name, unused)
        hint = f"rename {quoted(near)} if that is it" if near else f"it has {listing(body.headers)}"
        problems.append(f"{body.name} has no column {name}; {hint}")
    return problems


def _nearest_header(name: str, headers: Sequence[str]) -> str | None:
    spelt = {squash(header): header for header in headers}
    meant = nearest(squash(name), spelt, cutoff=0.7)
    return spelt[meant] if meant else None


def _report_reading(
    intake: Intake, name: str, table: Table, columns: Sequence[Column], unused: Sequence[str]
) -> None:
    """Note in ``intake`` how the table was read, and warn of headers that may be misspelt."""
    for column in columns:
        if column.name not in table.headers and (
            near := _nearest_header(column.name, table.unused)
        ):
            intake.warn(
                f"{table.name}: the column {quoted(near)} is ignored; "
                f"rename it if it stands for {column.name}"
            )
    read = [
        column if header == column else f"{quoted(header)} as {column}"
        for column, header in table.headers.items()
    ]
    intake.understood(name, rows=f"{len(table):,}", columns=", ".join(read))
    if unused:
        intake.understood(name, ignored=listing(unused))
