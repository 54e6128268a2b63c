"""The matrices of a MATPOWER case (bus, gen, branch, …), with checked access to their columns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....models.arrays import Bools, Floats, Ints
from ....models.errors import InputError
from ....models.messages import first_few
from ...intake import InputFile, Intake
from ...limits import MAX_BUSES
from ..text import decode_text
from .syntax import Assignment, Matrix, assignments, first_texts

_LARGEST = 1e9  # a number of greater magnitude is refused or, in a limit, taken as infinite
_MAX_LISTED = 5  # rows or names reported for one problem or warning
_MIN_COLUMNS = {"baseMVA": 1, "bus": 13, "gen": 10, "branch": 11, "gencost": 4, "dcline": 17}
# Fields that do not affect the model, and so need no warning that they are left out.
_DESCRIPTIVE = {"version", "areas", "bus_name", "gen_name", "branch_name", "gentype", "genfuel"}
_DC_GRID = {"dcbus", "busdc", "dcconv", "convdc", "dcbranch", "branchdc"}


@dataclass
class CaseFile:
    """The case's tables, and the problems found in them so far.

    The methods that return a column take the table's name, the column's ``index`` from 0, and the
    ``label`` by which messages call it. They add to ``problems`` and do not raise.
    ``generator_names`` is empty unless ``mpc.gen_name`` has a name for every generator.
    """

    name: str
    intake: Intake
    tables: dict[str, Matrix]
    generator_names: list[str]
    problems: list[str] = field(default_factory=list)

    def column(self, table: str, index: int, label: str, least: float = -_LARGEST) -> Floats:
        """Return a column of finite numbers. One out of range is noted, and returned as 0."""
        values = self.tables[table].values[:, index]
        is_bad = ~((values >= least) & (values <= _LARGEST))
        self.refuse(table, is_bad, label, values, f"it must be from {least:g} to {_LARGEST:g}")
        return np.where(is_bad, 0.0, values)

    def limit(self, table: str, index: int, label: str) -> Floats:
        """Return a column of limits, in which an infinite or huge value means no limit."""
        values = self.tables[table].values[:, index]
        self.refuse(table, np.isnan(values), label, values, "it must be a number")
        return np.where(np.abs(values) > _LARGEST, np.copysign(np.inf, values), values)

    def whole(self, table: str, index: int, label: str) -> Ints:
        """Return a column of non-negative integers."""
        values = self.column(table, index, label, least=0)
        self.refuse(table, values % 1 != 0, label, values, "it must be a whole number")
        return values.astype(np.int64)

    def buses(self, table: str, index: int, label: str) -> Ints:
        """Return a column of bus numbers, each of which must be in the bus table."""
        numbers = self.whole(table, index, label)
        is_unknown = ~np.isin(numbers, self.tables["bus"].values[:, 0])
        self.refuse(table, is_unknown, label, numbers, "the bus table has no such bus")
        return numbers

    def refuse(self, table: str, rows: Bools, label: str, values: Any, remedy: str) -> None:
        """Note a problem for each of the first rows marked in ``rows``, and count the rest."""
        bad, matrix = np.flatnonzero(rows), self.tables[table]
        self.problems += [
            f"{matrix.place(row)}: {label} is {values[row]:.10g}; {remedy}"
            for row in bad[:_MAX_LISTED]
        ]
        if len(bad) > _MAX_LISTED:
            self.problems.append(
                f"{self.name}: the same holds in {len(bad) - _MAX_LISTED} more rows"
            )

    def warn(self, what: str, names: Iterable[object]) -> None:
        """Warn that ``what`` holds for these buses or lines, if there are any."""
        if told := first_few(names, _MAX_LISTED):
            self.intake.warn(f"{self.name}: {what}: {told}")

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)


def read_tables(file: InputFile, intake: Intake) -> CaseFile:
    """Parse a case file, and check that it has the required tables with enough columns."""
    text = decode_text(file, intake.warn)
    fields = assignments(text, file.name)
    _check_fields(fields, file.name, intake)
    tables = {name: _table(fields, name) for name in _MIN_COLUMNS}
    names = first_texts(text, fields["gen_name"]) if "gen_name" in fields else []
    return CaseFile(
        file.name, intake, tables, names if len(names) == len(tables["gen"].values) else []
    )


def _check_fields(fields: dict[str, Assignment], file: str, intake: Intake) -> None:
    problems = [
        f"{file} has no mpc.{name}; a case needs baseMVA, bus, gen, branch and gencost"
        for name in _MIN_COLUMNS
        if name not in fields and name != "dcline"
    ]
    for name, value in fields.items():
        place = f"{file} line {value.line}: {value.field}"
        if name in _DC_GRID:
            problems.append(f"{place} is part of a DC grid; only mpc.dcline links are supported")
        elif name not in _DESCRIPTIVE and name not in _MIN_COLUMNS:
            intake.warn(f"{place} is not part of the model, and is left out")
    if problems:
        raise InputError(*problems)


def _table(fields: dict[str, Assignment], name: str) -> Matrix:
    """Return a field's matrix with its shape checked. An absent field has no rows."""
    matrix = fields.get(name, Assignment("", name, 0, "[]")).matrix
    (rows, columns), least = matrix.values.shape, _MIN_COLUMNS[name]
    if name == "baseMVA" and (rows, columns) != (1, 1):
        raise InputError(f"{matrix.file} line {fields[name].line}: baseMVA must be one number")
    if name == "bus" and not 0 < rows <= MAX_BUSES:
        raise InputError(f"{matrix.file} has {rows:,} buses; it must have 1 to {MAX_BUSES:,}")
    if rows and columns < least:
        raise InputError(
            f"{matrix.place(0)}: {matrix.field} has {columns} columns; it needs at least {least}"
        )
    return matrix if rows else Matrix(matrix.file, name, np.empty((0, least)), matrix.lines)
