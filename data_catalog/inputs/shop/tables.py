"""Reading any of the shop's tables, and the columns that several of them have."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....models.arrays import Bools, Ints
from ....models.messages import quoted
from ...intake import Intake
from ...readers.tables.columns import Column, id_aliases
from ...readers.tables.read import Table, read_table
from ...readers.tables.stamps import on_wall_clock
from ...study.shop import MAX_KW
from ...study.tables import TableFile

MAX_MINUTES = 1e9
NO_DATE = np.datetime64("NaT", "s")
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "t", "1", "x", "✓", "done"), True),
    **dict.fromkeys(("no", "n", "false", "f", "0", "-"), False),
}
_STATIONS = id_aliases("machine", "resource", "work_center", "work_centre", "workstation")

MACHINE = Column("machine", aliases=(*_STATIONS, "machine_name"))
MINUTES = Column("minutes", "number", ("duration", "time"), "min", at_least=0, at_most=MAX_MINUTES)
POWER = Column("power_kw", "number", ("power", "kw"), "kW", at_least=0, at_most=MAX_KW)


def read_shop_table(
    source: TableFile, columns: Sequence[Column], key: str, intake: Intake, zone: str = "UTC"
) -> Table:
    """Read a table, and add ``NAME_is_day`` for each column of time stamps.

    That is true where the cell is a date with no time of day. A written midnight parses to the same
    stamp, so the table is read again as text to tell the two apart.
    """
    file = intake.file(source.file, key)
    table = read_table(file, columns, intake, source, key=key, time_zone=zone)
    stamps = [column.name for column in columns if column.kind == "stamp"]
    is_day = {f"{name}_is_day": ~np.isnat(table[name]) for name in stamps}
    if any(dated.any() for dated in is_day.values()):
        as_text = [replace(c, kind="text", default="") if c.name in stamps else c for c in columns]
        texts = read_table(file, as_text, intake, source, key=key)
        for name in stamps:
            wall = on_wall_clock(zone, table[name])
            has_colon = np.array([":" in text for text in texts[name]])
            is_day[f"{name}_is_day"] = (wall == wall.normalize()) & ~has_colon
    return replace(table, values={**table.values, **is_day})


def optional_table(
    source: TableFile | None, columns: Sequence[Column], key: str, intake: Intake, zone: str = "UTC"
) -> Table | None:
    """Return the table, or None if the study names none or its problems are now in ``intake``."""
    with intake.collecting():
        if source is not None:
            table = read_shop_table(source, columns, key, intake, zone)
            if not len(table):
                intake.warn(f"{table.name} has no rows, so {key} adds nothing")
            return table
    return None


def yes_or_no(table: Table, column: str, default: bool, intake: Intake) -> Bools:
    """Return a column of yes and no, with the default for its empty cells."""
    cells = [cell.casefold() for cell in table[column]]
    for row, cell in enumerate(cells):
        if cell and cell not in _ANSWERS:
            intake.problems.append(
                f"{table.place(row)}: {table.headers[column]} is {quoted(table[column][row])}; "
                'it must be "yes", "no" or empty'
            )
    return np.array([_ANSWERS.get(cell, default) for cell in cells], dtype=bool)


def warn_of_unused_columns(table: Table, advice: Mapping[str, str], intake: Intake) -> None:
    """Warn of each unread column whose header suggests that the user expects it to be read.

    ``advice`` maps a regular expression for such headers to the remedy that the warning gives.
    """
    for header in table.unused:
        for pattern, remedy in advice.items():
            if re.search(pattern, header, re.IGNORECASE):
                intake.warn(f'{table.name}: the column "{header}" is not used; {remedy}')
                break


def rows_of(table: Table, rows: Bools | Ints) -> Table:
    """Return the table with only these rows."""
    values = {name: column[rows] for name, column in table.values.items()}
    return replace(table, lines=table.lines[rows], values=values)
