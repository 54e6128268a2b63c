"""Reads a site's actual state: its meter's readings, and its status table.

A row of the status table reports on one step of a job, one machine, one battery or one generator,
and leaves the other columns empty. Both inputs only correct the previous plan, so a file that has
not arrived is a warning. A file whose content is faulty is an error.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ....models.arrays import Floats
from ....models.errors import InputError
from ....models.messages import listing, quoted
from ...catalog.series import open_series
from ...intake import Intake
from ...limits import MAX_STATUS_ROWS
from ...readers.series.resample import resample
from ...readers.tables.columns import Column, id_aliases
from ...readers.tables.read import Table, read_table
from ...study.base import LARGEST, Horizon
from ...study.series import Series
from ...study.tables import TableFile
from ..shop.names import folded
from ..shop.tables import MACHINE, NO_DATE, rows_of
from .previous import start_of

Value = TypeVar("Value")

MAX_READING_DELAY = pd.Timedelta(days=7)  # how late a reading may come, and still count


def _amount(name: str, aliases: tuple[str, ...], unit: str, least: float = 0.0) -> Column:
    """Declare a numeric column in which an empty cell is NaN."""
    return Column(name, "number", aliases, unit, np.nan, at_least=least, at_most=LARGEST)


_STATUS = (
    Column("at", "stamp", ("time", "as_of", "timestamp"), default=NO_DATE),
    Column("job", aliases=id_aliases("job", "order", "work_order"), default=""),
    Column("step", "integer", id_aliases("step", "operation", "op"), default=-1, at_least=0),
    Column("done", aliases=("is_done", "finished"), default=""),
    _amount("remaining_minutes", ("remaining", "remaining_time", "time_left"), "min"),
    replace(MACHINE, default=""),
    Column("family", default=""),
    Column("battery", aliases=("storage",), default=""),
    _amount("level_kwh", ("level",), "kWh"),
    Column("generator", default=""),
    _amount("initial_h", (), "h", -LARGEST),
    _amount("initial_mw", ("output",), "MW", -LARGEST),
)
_NEEDS = {  # a row that fills the first column must also fill the second, its subject
    "step": "job",
    "done": "job",
    "remaining_minutes": "job",
    "family": "machine",
    "initial_h": "generator",
    "initial_mw": "generator",
}


def read_meter(
    keys: Series | None, key: str, horizon: Horizon, intake: Intake
) -> xr.DataArray | None:
    """Return a meter's readings in kW, or None if there is no meter to read."""
    if keys is None or (keys.file and not _has_arrived(keys.file, key, start_of(horizon), intake)):
        return None
    return open_series(keys, horizon, intake, key=key, quantity="power")


def metered_kw(meter: xr.DataArray | None, edges: pd.DatetimeIndex) -> Floats:
    """Return the mean power in each slot between these edges, or NaN where there is no reading."""
    if meter is None or len(edges) < 2:
        return np.full(len(edges) - 1, np.nan)
    return resample(meter, edges)[:, 0]


def read_status(
    source: TableFile | None, key: str, now: pd.Timestamp, time_zone: str, intake: Intake
) -> Table | None:
    """Return the status table's rows up to ``now``, oldest first, or None if there is no table.

    A row with no time is taken to be from ``now``.
    """
    if source is None or not _has_arrived(source.file, key, now, intake):
        return None
    file = intake.file(source.file, key)
    table = read_table(file, _STATUS, intake, source, key=key, time_zone=time_zone)
    if len(table) > MAX_STATUS_ROWS:
        raise InputError(f"{table.name} has {len(table):,} rows; the limit is {MAX_STATUS_ROWS:,}")
    if not table.headers.keys() & {"job", "family", "level_kwh", "generator"}:
        raise InputError(
            f"{table.name} has none of the columns job, family, level_kwh and generator, "
            f"so {key} tells nothing"
        )
    if table.unused:
        intake.warn(f"{table.name}: the column {listing(table.unused)} is not used")
    if intake.past_only and "at" not in table.headers and "{" not in source.file:
        intake.warn(f"{table.name} has no column at, so it is taken to hold on this past day too")
    if problems := [
        f"{table.place(int(row))}: {table.headers[column]} is given, so it needs a {owner}"
        for column, owner in _NEEDS.items()
        for row in np.flatnonzero(_is_given(table[column], column) & (table[owner] == ""))
    ]:
        raise InputError(*problems)
    instant = now.to_datetime64().astype("datetime64[s]")
    at = np.where(np.isnat(table["at"]), instant, table["at"])
    if later := int((at > instant).sum()):
        intake.understood(table.name, later=f"{later:,} rows after the start, which are left out")
    order = np.argsort(at, kind="stable")
    return rows_of(replace(table, values={**table.values, "at": at}), order[at[order] <= instant])


def _is_given(values: np.ndarray, column: str) -> np.ndarray:
    """Return which cells of a status column are filled in. An empty ``step`` is −1."""
    if column == "step":
        return np.asarray(values >= 0)
    return np.asarray(pd.notna(values) & (values != ""))


def latest_rows(
    status: Table | None, subject: str, column: str, names: list[str], intake: Intake
) -> dict[int, int]:
    """Return the latest row of the status that fills in ``column``, for each of ``names``.

    ``subject`` is the column that holds the names, such as ``battery``. The result maps a position
    in ``names`` to a row. If there is only one name, a row may leave it out. An unknown name is
    added to the problems of ``intake``.
    """
    if status is None:
        return {}
    position = {folded(name): number for number, name in enumerate(names)}
    position |= {"": 0} if len(names) == 1 else {}
    rows = {}
    for row in np.flatnonzero(_is_given(status[column], column)).tolist():
        if (number := position.get(folded(status[subject][row]))) is not None:
            rows[number] = row
        else:
            intake.problems.append(
                f"{status.place(row)}: {subject} is {quoted(status[subject][row])}; "
                f"the study has {listing(names) or 'none'}"
            )
    return rows


def if_available(read: Callable[[], Value], what: str, intake: Intake) -> Value | None:
    """Return ``read()``, or warn and return None if it raises ``InputError``.

    Whether it failed is recorded as an input under the label ``what``, so that a rerun omits
    exactly the inputs that this run did.
    """
    values = []

    def fault() -> bytes:
        try:
            values.append(read())
        except InputError as error:
            return error.problems[0].encode()
        return b""

    if cause := intake.record(f"state:fault in {what}", fault).data:
        intake.warn(f"{cause.decode()}; the run goes on without it")
        return None
    return values[0] if values else read()


def _has_arrived(name: str, key: str, now: pd.Timestamp, intake: Intake) -> bool:
    what = f"{key} at {now:%Y-%m-%dT%H:%MZ}"
    return if_available(lambda: intake.file(name, key), what, intake) is not None
