"""Reads the orders' release times, due times, deadlines and fixed starts.

Each may be given in hours from the horizon's start, as the column ``NAME_h``, or as a date, as
``NAME_at``. A due time is soft, and counts toward tardiness. A deadline is hard.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....models.arrays import Floats, Ints
from ....models.errors import InputError
from ....models.shop.problem import NONE
from ...intake import Intake
from ...readers.tables.columns import Column
from ...readers.tables.read import Table
from ...readers.tables.stamps import on_wall_clock
from ...study.base import Horizon
from ...study.shop import ShopStudy
from .clock import minutes_in
from .durations import tick_word, ticks_up
from .tables import NO_DATE

TIMES = ("release", "due", "deadline", "fixed_start")
_AT_DAYS_END = {"due": "is due at 24:00", "deadline": "must be complete by 24:00"}


def time_columns(horizon: Horizon) -> Iterator[Column]:
    """Yield the two columns of each time.

    A header with no suffix, such as "due", is read as dates if the study has a date, and else as
    hours.
    """
    for name in TIMES:
        bare = (name, f"{name}_time")
        of_hours, of_dates = ((), bare) if horizon.date else (bare, ())
        yield Column(f"{name}_h", "number", of_hours, "h", np.nan, at_least=-1e6, at_most=1e6)
        yield Column(f"{name}_at", "stamp", (f"{name}_date", *of_dates), default=NO_DATE)


def hours_from_start(table: Table, name: str, horizon: Horizon, intake: Intake) -> Floats:
    """Return the time ``name`` of each row, in hours from the horizon's start, or NaN if absent."""
    hours: Floats = table[f"{name}_h"].astype(float)
    stamps = table[f"{name}_at"]
    rows = np.flatnonzero(~np.isnat(stamps))
    if not rows.size:
        return hours
    header = table.headers[f"{name}_at"]
    if horizon.date is None:
        raise InputError(
            f"{table.place(rows[0])}: {header} is a date, but the study has none; "
            f"set horizon.date and horizon.time_zone, or give {name}_h in hours from the start"
        )
    for row in rows[~np.isnan(hours[rows])]:
        intake.problems.append(f"{table.place(row)}: give {name}_h or {header}, not both")
    wall = on_wall_clock(horizon.time_zone, stamps[rows])
    if name in _AT_DAYS_END and (is_day := table[f"{name}_at_is_day"][rows]).any():
        wall += pd.to_timedelta(is_day.astype(int), unit="D")
        intake.warn(
            f"{table.name}: where {header} is a day with no time, the job {_AT_DAYS_END[name]}"
        )
    hours[rows] = minutes_in(horizon, wall) / 60
    return hours


def fixed_start_ticks(hours: Floats, places: list[str], study: ShopStudy, intake: Intake) -> Ints:
    """Convert each operation's fixed start from hours to ticks, and NaN (a free start) to ``NONE``.

    A start outside the horizon or between two ticks is a problem. ``places`` has each operation's
    file and line, for the message.
    """
    minutes, length = 60 * np.nan_to_num(hours), study.tick_minutes
    ticks = ticks_up(minutes, length)
    faults = {
        "before the horizon; for work under way give 0, and the minutes that remain": minutes
        < -0.01,
        "at or after the horizon's end; lengthen the horizon": ticks >= study.tick_count,
        f"inside a {tick_word(study)} of {length} minutes; move it, or shorten shop.tick_minutes": (
            ticks != -ticks_up(-minutes, length)
        ),
    }
    for index in np.flatnonzero(np.any(list(faults.values()), axis=0)):
        fault = next(text for text, has in faults.items() if has[index])
        intake.problems.append(
            f"{places[index]}: the fixed start is {hours[index]:.6g} h from the start, "
            f"which is {fault}"
        )
    return np.where(np.isnan(hours), NONE, ticks)
