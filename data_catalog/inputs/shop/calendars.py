"""When each machine may work, from a table of shifts and downtime.

The result is by *tick*, the schedule's time step. On the way, intervals of time are *spans*: arrays
of shape (span, 2), with a start and an end in minutes from the horizon's start.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from ....models.arrays import Bools, Floats
from ....models.days import MINUTES_A_DAY
from ....models.errors import InputError
from ....models.messages import listing, quoted
from ...intake import Intake
from ...readers.tables.columns import Column
from ...readers.tables.read import Table
from ...readers.tables.stamps import on_wall_clock
from ...study.base import Horizon
from ...study.shop import ShopStudy
from ...study.tables import TableFile
from .clock import daily_spans, minute_of_day, minutes_in, weekdays
from .durations import tick_word, touched
from .names import known_names
from .tables import MACHINE, NO_DATE, optional_table
from .work_centres import MachineNames

Parsed = TypeVar("Parsed")
_Spans = dict[str, list[Floats]]

_COLUMNS = (
    replace(MACHINE, default=""),
    Column("kind", aliases=("type", "status"), default="shift"),
    Column("days", aliases=("day", "weekday", "weekdays"), default=""),
    Column("start", aliases=("from", "start_time"), default=""),
    Column("end", aliases=("to", "end_time"), default=""),
    Column("date", "stamp", ("start_date", "from_date"), default=NO_DATE),
    Column("end_date", "stamp", ("to_date",), default=NO_DATE),
)
_IS_SHIFT = {
    **dict.fromkeys(("shift", "open", "work"), True),
    **dict.fromkeys(("downtime", "down", "closed", "break", "maintenance", "holiday"), False),
}


def read_calendar(source: TableFile | None, horizon: Horizon, intake: Intake) -> Table | None:
    """Return the table ``shop.calendar``, or None if there is none or it cannot be read."""
    return optional_table(source, _COLUMNS, "shop.calendar", intake, horizon.time_zone)


def availability(
    table: Table | None, machines: MachineNames, study: ShopStudy, intake: Intake
) -> Bools:
    """Return by (machine, tick) whether the whole tick lies within shifts and outside downtime.

    A row without a machine holds for every machine. A machine without a shift is always on shift.
    """
    available = np.ones((len(machines.names), study.tick_count), dtype=bool)
    if table is None:
        return available
    horizon, clipped = study.horizon, []
    shifts, downtime = _by_machine(table, machines, horizon, intake)
    for machine, centre, ticks in zip(machines.names, machines.centres, available, strict=True):
        working, closed = (
            [span for name in dict.fromkeys(["", centre, machine]) for span in rows.get(name, [])]
            for rows in (shifts, downtime)
        )
        gaps = np.vstack([_gaps(np.vstack(working)) if working else np.empty((0, 2)), *closed])
        off, split = touched(gaps, study.tick_minutes, study.tick_count)
        ticks[off] = False
        if split:
            clipped.append(str(machine))
    hours = zip(machines.names, available.sum(axis=1) * study.tick_minutes / 60, strict=True)
    intake.understood(table.name, open=listing(f"{name}: {open_h:g} h" for name, open_h in hours))
    if clipped:
        unit = tick_word(study)
        intake.warn(
            f"{table.name}: shifts or downtime of {listing(clipped)} start or end inside a {unit} "
            f"of {study.tick_minutes} minutes, and the whole {unit} counts as closed; a shorter "
            "shop.tick_minutes loses less"
        )
    if horizon.date is None and (table["days"] != "").any():
        intake.warn(f"{table.name} names weekdays; without horizon.date, day one is a Monday")
    return available


def _by_machine(
    table: Table, machines: MachineNames, horizon: Horizon, intake: Intake
) -> tuple[_Spans, _Spans]:
    """Return the spans of shifts and those of downtime, each by machine or work centre.

    Spans that apply to every machine are under the name "".
    """
    (named,) = known_names(table, ["machine"], machines.known, "machine", intake, machines.finished)
    shifts: _Spans = {}
    downtime: _Spans = {}
    for row, machine in enumerate(named):
        with intake.collecting():
            rows = shifts if _cell(table, row, "kind", _is_shift) else downtime
            rows.setdefault(machine, []).append(_spans(table, row, horizon))
    return shifts, downtime


def _is_shift(kind: str) -> bool:
    if kind.lower() not in _IS_SHIFT:
        raise ValueError('it must be "shift" or "downtime"')
    return _IS_SHIFT[kind.lower()]


def _cell(table: Table, row: int, column: str, parse: Callable[[str], Parsed]) -> Parsed:
    """Return a parsed cell. A ``ValueError`` becomes an ``InputError`` that names its place."""
    text = str(table[column][row])
    try:
        return parse(text)
    except ValueError as error:
        header = table.headers.get(column, column)
        raise InputError(f"{table.place(row)}: {header} is {quoted(text)}; {error}") from None


def _spans(table: Table, row: int, horizon: Horizon) -> Floats:
    """Return the spans of one row of the calendar.

    A row is a daily window on some weekdays, which ``date`` and ``end_date`` may limit to a range
    of days. But if either of those has a time of day, the row is the one span between them.
    """
    days = _cell(table, row, "days", weekdays)
    has_times = bool(table["start"][row] or table["end"][row])
    window = 0, MINUTES_A_DAY
    if has_times:
        window = _cell(table, row, "start", minute_of_day), _cell(table, row, "end", minute_of_day)
    first, last = dates = _dates(table, row, horizon)
    place, has_days = table.place(row), bool(table["days"][row])
    if pd.isna(first):
        if not (has_days or has_times):
            raise InputError(f"{place} does not say when; give days, start and end, or a date")
        return daily_spans(horizon, days, window)
    has_end, ends_with_day = not np.isnat(table["end_date"][row]), table["end_date_is_day"][row]
    if not table["date_is_day"][row] or (has_end and not ends_with_day):
        if has_days or has_times or not has_end:
            raise InputError(
                f"{place}: a date with a time is one end of a single stretch; "
                "give date and end_date, and leave days, start and end empty"
            )
        return minutes_in(horizon, dates + pd.to_timedelta([0, int(ends_with_day)], "D"))[None]
    if first < last and has_times and not has_days:
        raise InputError(
            f"{place} may mean each of its days or one long stretch; "
            'set days to "all" for the one, or put the times in date and end_date for the other'
        )
    return daily_spans(horizon, days, window, (first, last))


def _dates(table: Table, row: int, horizon: Horizon) -> pd.DatetimeIndex:
    """Return the row's first and last date on the wall clock. Both are NaT if it has none."""
    first, last = table["date"][row], table["end_date"][row]
    if np.isnat(first) and not np.isnat(last):
        raise InputError(f"{table.place(row)} has an end_date but no date; give both")
    if horizon.date is None and not np.isnat(first):
        raise InputError(
            f"{table.place(row)} has a date, but the study has none; "
            "set horizon.date and horizon.time_zone"
        )
    dates = on_wall_clock(horizon.time_zone, np.array([first, first if np.isnat(last) else last]))
    if dates[1] < (dates[0].normalize() if table["end_date_is_day"][row] else dates[0]):
        raise InputError(
            f"{table.place(row)}: end_date is {dates[1]}; it must not precede {dates[0]}"
        )
    return dates


def _gaps(spans: Floats) -> Floats:
    """Return the complement of the spans, as spans from −∞ to ∞.

    Where two spans meet or overlap, the gap between them has end ≤ start, and so closes no tick.
    """
    spans = spans[np.argsort(spans[:, 0])]
    covered_to = np.maximum.accumulate(spans[:, 1])
    return np.column_stack([np.append(-np.inf, covered_to), np.append(spans[:, 0], np.inf)])
