"""Reads a two-stage stochastic LP from its three SMPS files into a dataset.

The core file holds the LP, the time file says where its second stage begins, and the stoch file
gives the distribution of the right-hand sides.

In the dataset, the matrix is a list of entries that give their row and column by position. The rows
at the positions ``random_row`` have random right-hand sides, in independent blocks.
``realization_value`` holds the blocks one after the other, each as (realization, random row),
flattened.
"""

from contextlib import suppress
from itertools import dropwhile

import numpy as np
import xarray as xr

from ....models.arrays import Floats
from ....models.errors import InputError
from ...intake import InputFile, Intake
from ...limits import MAX_SCENARIO_VALUES, MAX_SCENARIOS
from .core import Core, read_core
from .records import read_sections
from .stoch import Block, read_stoch

_KEY = "smps.stem"
_ENDINGS = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc"),
}


def read_smps(stem: str, intake: Intake, **paths: str | None) -> xr.Dataset:
    """Read the three files whose paths are ``stem`` plus a usual ending.

    A path given as ``core``, ``time`` or ``stoch`` is used for that file instead.
    """
    files = []
    for part in _ENDINGS:
        with intake.collecting():
            path = paths.get(part)
            files.append(intake.file(path, f"smps.{part}") if path else _find(stem, part, intake))
    intake.raise_problems()
    core = read_core(files[0], intake)
    columns, rows = _second_stage(files[1], core, intake)
    blocks = [block for block in read_stoch(files[2], core, rows, intake) if block.rows]
    problem = _program(core, set(columns), set(rows))
    problem = problem.merge(_distribution(blocks, core, problem.indexes["row"].tolist()))
    intake.understood(
        core.file,
        first_stage=f"{len(core.columns) - len(columns):,} columns, "
        f"{problem.sizes['row'] - len(rows):,} rows",
        second_stage=f"{len(columns):,} columns, {len(rows):,} rows",
    )
    intake.understood(
        files[2].name, random=f"{problem.sizes['random']:,} rows in {len(blocks):,} blocks"
    )
    return problem


def _find(stem: str, part: str, intake: Intake) -> InputFile:
    """Return the core, time or stoch file of ``stem``, trying each of its usual endings."""
    endings = _ENDINGS[part]
    for ending in (ending for each in _ENDINGS.values() for ending in each):
        stem = stem.removesuffix(ending)
    spelt = (*endings, *map(str.upper, endings))
    # A rerun first tries the name under which the original run stored the file.
    for ending in sorted(spelt, key=lambda each: stem + each not in intake.stored):
        with suppress(InputError):
            return intake.file(stem + ending, _KEY)
    try:
        return intake.file(stem + endings[0], f"a file of {_KEY}")
    except InputError as error:
        raise InputError(f"{error}; if it has another name, give that as smps.{part}") from None


def _second_stage(file: InputFile, core: Core, intake: Intake) -> tuple[list[str], list[str]]:
    """Return the names of the second stage's columns and constraints.

    The time file names the first of each, and all that follow in the core file belong to the second
    stage too.
    """
    sections = read_sections(file, intake, ("TIME", "PERIODS", "ROWS", "COLUMNS"))
    for section in sections:
        if section.name in ("ROWS", "COLUMNS") or section.words[:1] == ["EXPLICIT"]:
            raise section.heading.refusal(
                "EXPLICIT periods are not supported; name each period's first column and row"
            )
    periods = [record for section in sections for record in section.records]
    if len(periods) != 2:
        raise InputError(
            f"{file.name} has {len(periods)} periods; only two-stage problems are supported"
        )
    for record in periods:
        record.require_fields("column row period", 3)
        core.require_column(record.fields[0], record)
        core.require_row(record.fields[1], record)
    first_column, first_row, _ = periods[1].fields
    columns = list(dropwhile(first_column.__ne__, core.columns))
    if periods[0].fields[0] in columns:
        raise periods[1].refusal(f"{first_column} must come after the first period's column")
    rows = [row for row in dropwhile(first_row.__ne__, core.senses) if core.senses[row] != "N"]
    first_stage_rows = {row for row, sense in core.senses.items() if sense != "N"}.difference(rows)
    for column in columns:
        if late := [
            row for row, value in core.columns[column].items() if value and row in first_stage_rows
        ]:
            raise periods[1].refusal(
                f"first-stage row {late[0]} of {core.file} holds second-stage column {column}; "
                "check where the second period starts"
            )
    return columns, rows


def _program(core: Core, second_columns: set[str], second_rows: set[str]) -> xr.Dataset:
    """Return the core LP as a dataset, with the stage (1 or 2) of each row and column."""
    rows = {row: n for n, row in enumerate(r for r, sense in core.senses.items() if sense != "N")}
    objective = core.objective
    entries = np.array(
        [
            (rows[row], column, value)
            for column, own in enumerate(core.columns.values())
            for row, value in own.items()
            if value and row in rows
        ]
    ).reshape(-1, 3)
    row_bounds = np.reshape([core.row_bounds(row) for row in rows], (-1, 2))
    column_bounds = np.array([core.column_bounds(column) for column in core.columns])
    return xr.Dataset(
        {
            "column_stage": ("column", [1 + (name in second_columns) for name in core.columns]),
            "column_cost": ("column", [own.get(objective, 0.0) for own in core.columns.values()]),
            "column_lower": ("column", column_bounds[:, 0]),
            "column_upper": ("column", column_bounds[:, 1]),
            "row_stage": ("row", np.array([1 + (row in second_rows) for row in rows], dtype=int)),
            "row_rhs": ("row", [core.rhs.get(row, 0.0) for row in rows]),
            "row_lower": ("row", row_bounds[:, 0]),
            "row_upper": ("row", row_bounds[:, 1]),
            "entry_row": ("entry", entries[:, 0].astype(int)),
            "entry_column": ("entry", entries[:, 1].astype(int)),
            "entry_value": ("entry", entries[:, 2]),
            # In MPS, the objective row's right-hand side is minus the objective's constant.
            "constant_cost": 0.0 - core.rhs.get(objective, 0.0),
        },
        {"column": list(core.columns), "row": np.array(list(rows), dtype=str)},
    )


def _distribution(blocks: list[Block], core: Core, rows: list[str]) -> xr.Dataset:
    """Return the blocks' rows, probabilities and values, laid out as the module describes."""
    position = {row: number for number, row in enumerate(rows)}
    blocks = sorted(blocks, key=lambda block: min(map(position.__getitem__, block.rows)))
    tables = [_realizations(block, core) for block in blocks]
    numbers = np.arange(len(blocks))
    random_rows = [position[row] for block in blocks for row in block.rows]
    counts = np.array([table[:, 1:].shape for table in tables], dtype=int).reshape(-1, 2)
    return xr.Dataset(
        {
            "random_row": ("random", np.array(random_rows, dtype=int)),
            "random_block": ("random", np.repeat(numbers, counts[:, 1])),
            "realization_block": ("realization", np.repeat(numbers, counts[:, 0])),
            "realization_probability": ("realization", _joined([t[:, 0] for t in tables])),
            "realization_value": ("stated", _joined([t[:, 1:].ravel() for t in tables])),
        }
    )


def _realizations(block: Block, core: Core) -> Floats:
    """Return a block's realizations as sorted rows: the probability, then the right-hand sides.

    The probabilities are scaled to sum to 1, and realizations of probability 0 are dropped.
    """
    position = {row: number for number, row in enumerate(block.rows)}
    count = len(block.stated)
    if count > MAX_SCENARIOS or count * len(position) > MAX_SCENARIO_VALUES:
        raise block.first.refusal(
            f"{block.label} has {count:,} realizations of {len(position):,} rows; the limits are "
            f"{MAX_SCENARIOS:,} realizations and {MAX_SCENARIO_VALUES:,} values"
        )
    values = np.tile([core.rhs.get(row, 0.0) for row in position], (count, 1))
    for number, (parent, stated) in enumerate(zip(block.parents, block.stated, strict=True)):
        if parent is not None:
            values[number] = values[parent]
        values[number, [position[row] for row in stated]] = list(stated.values())
    table = np.column_stack([block.probabilities, values])
    table = table[np.lexsort(table.T)]
    table[:, 0] /= table[:, 0].sum()
    return np.asarray(table[table[:, 0] > 0])


def _joined(parts: list[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *parts])
