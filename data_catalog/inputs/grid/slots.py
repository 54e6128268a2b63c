"""A grid study's horizon: its clock, and the values that a study gives slot by slot."""

from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from ....models.arrays import Floats
from ....models.days import HOURS_A_DAY, MINUTES_A_DAY
from ....models.errors import InputError
from ....models.grid.flexible import SlotClock
from ...catalog.series import open_series
from ...intake import Intake
from ...study.base import Horizon
from ...study.series import Series
from ..hourly import hourly_means
from ..scenarios.checks import check_sized
from ..scenarios.known import over_horizon
from ..scenarios.request import KW_PER_UNIT


def clock_of(horizon: Horizon) -> SlotClock:
    """Return the slots' starts, in hours on the wall clock since the first day's midnight."""
    wall = horizon.clock()
    start_h = (wall - wall[0].normalize()) / pd.Timedelta(hours=1)
    return SlotClock(np.asarray(start_h, dtype=float), horizon.slot_hours)


def slot_coordinates(horizon: Horizon) -> xr.Dataset:
    """Return a dataset with the slots' length, numbers, clock hours and, if dated, UTC times."""
    slots = xr.Dataset(
        {"slot_hours": horizon.slot_hours},
        {"slot": np.arange(horizon.slot_count), "clock_h": ("slot", clock_of(horizon).start_h)},
        {"time_zone": horizon.time_zone},
    )
    if (edges := horizon.edges()) is None:
        return slots
    return slots.assign_coords(time=("slot", edges[:-1].tz_localize(None), {"time_zone": "UTC"}))


def profile(
    value: float | tuple[float, ...] | Series,
    quantity: Literal["power", "price"],
    horizon: Horizon,
    intake: Intake,
    key: str,
) -> Floats:
    """Return a power in MW or a price per MWh by slot, from numbers or from a time series."""
    if not isinstance(value, Series):
        return per_slot(value, horizon, key)
    series = open_series(value, horizon, intake, key=key, quantity=quantity)
    if quantity == "price":
        return over_horizon(series, horizon, intake, key) * KW_PER_UNIT["MW"]
    check_sized(key, series)
    power_mw = over_horizon(series, horizon, intake, key) / KW_PER_UNIT["MW"]
    if power_mw.min() < 0:
        raise InputError(
            f"{key} is {power_mw.min():g} MW in slot {power_mw.argmin()}; it must not be negative"
        )
    return power_mw


def per_slot(value: float | tuple[float, ...], horizon: Horizon, key: str) -> Floats:
    """Return values by slot, from one number, one for each slot, or one for each clock hour.

    Values by clock hour need a horizon of a day or more. ``key`` names the value in an error.
    """
    count = horizon.slot_count
    if not isinstance(value, tuple) or len(value) == count:
        return np.full(count, value, dtype=float)
    spans_a_day = horizon.days is not None or count * horizon.slot_minutes >= MINUTES_A_DAY
    if len(value) == HOURS_A_DAY and spans_a_day:
        return hourly_means(np.array(value), horizon)
    hourly = ", or one for each of the 24 hours" if spans_a_day and count != HOURS_A_DAY else ""
    raise InputError(
        f"{key} has {len(value)} values; it needs one for each of the {count} slots{hourly}"
    )
