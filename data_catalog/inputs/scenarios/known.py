"""Puts a time series that is known in advance on the horizon's slots.

The *bundled* series that come with Wattloom cover one year, ``BUNDLED_YEAR``, and stand for any.
"""

import numpy as np
import pandas as pd
import xarray as xr

from ....models.arrays import Floats
from ....models.errors import InputError
from ...catalog.series import BUNDLED_YEAR, open_series
from ...intake import Intake
from ...readers.series.records import Quantity
from ...readers.series.resample import on_horizon
from ...study.base import Horizon
from ...study.series import Series
from .days import day_of_year


def known_series(
    series: Series, horizon: Horizon, intake: Intake, *, key: str, quantity: Quantity | None
) -> Floats:
    """Return a series' mean in each slot, in kW, per kWh or kg/kWh. It must cover the horizon."""
    opened = open_series(series, horizon, intake, key=key, quantity=quantity)
    return over_horizon(opened, horizon, intake, key)


def over_horizon(series: xr.DataArray, horizon: Horizon, intake: Intake, key: str) -> Floats:
    """Return a series' mean in each slot. A bundled one is read at that date of its own year."""
    if series.attrs["bundled"]:
        if horizon.date is None:
            raise InputError(f"{key} takes its day from the bundled year, so set horizon.date")
        note_bundled_date(series, horizon, intake)
        series = _same_days(series, horizon)
    elif horizon.date and "time_zone" not in horizon.model_fields_set:
        intake.warn("horizon.time_zone is not set, so the study's days and hours are those of UTC")
    return on_horizon(series, horizon, key)[:, 0]


def note_bundled_date(series: xr.DataArray, horizon: Horizon, intake: Intake) -> None:
    """Warn if bundled data stands in for a date of another year."""
    if series.attrs["bundled"] and horizon.date and horizon.date.year != BUNDLED_YEAR:
        mapping = f"{horizon.date} is taken as {horizon.date.replace(year=BUNDLED_YEAR)}"
        intake.understood(series.attrs["file"], date=mapping)
        intake.warn(f"the bundled NREL data is of {BUNDLED_YEAR}, so {mapping}")


def _same_days(series: xr.DataArray, horizon: Horizon) -> xr.DataArray:
    """Return the bundled values for the horizon's months and days, stamped with its own year.

    The bundled year is a leap year, so it has every date. Days are counted in standard time, in
    which the series begins at midnight on 1 January.
    """
    edges = horizon.edges()
    assert edges is not None
    step = pd.Timedelta(seconds=int(series.attrs["step_seconds"]))
    new_year = pd.Timestamp(BUNDLED_YEAR, 1, 1)
    offset = new_year - series.indexes["time"][0]
    first, last = edges[[0, -1]].tz_convert(None) + offset
    clock = pd.date_range(first.normalize(), last, freq=step)

    rows = (pd.to_timedelta(day_of_year(clock), unit="D") + (clock - clock.normalize())) // step
    return series.isel(time=np.asarray(rows)).assign_coords(time=clock - offset)
