"""Checks that catch a history or a forecast with the wrong unit, sign or size.

``key`` is always the study key that names the series, for messages.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from ....models.arrays import Floats
from ....models.errors import InputError
from .days import Timeline

Warn = Callable[[str], None]

_METER_TOLERANCE = 0.1  # of a plant's size: standby draw below zero, or overshoot above it
_SUSPECT_RATIO = 4  # two sizes that should agree are suspect if they differ by a greater factor


def within_capacity(output: xr.DataArray, timeline: Timeline, key: str, warn: Warn) -> xr.DataArray:
    """Return a series of power clipped to [0, capacity], with a warning if that changes it.

    Values further out than a meter's error could explain raise ``InputError``. A series with no
    stated capacity is only clipped at 0.
    """
    values = output.to_numpy()[:, 0]
    lowest, highest = np.nanargmin(values), np.nanargmax(values)
    size_kw = np.nan_to_num(output["capacity_kw"].item(), nan=max(values[highest], 0))
    remedy = f"give the size of the metered plant as {key}.capacity_kw"

    def fact(row: np.intp) -> str:
        time = timeline.wall_clock(output.indexes["time"][[row]])[0]
        return f"{key}: {output.attrs['file']} has {values[row]:g} kW at {time:%Y-%m-%d %H:%M}"

    if values[lowest] < -_METER_TOLERANCE * size_kw:
        raise InputError(f"{fact(lowest)}; output and demand must be at least 0")
    if values[highest] > (1 + _METER_TOLERANCE) * size_kw:
        raise InputError(
            f"{fact(highest)}, but the capacity is {size_kw:g} kW; check the unit, or {remedy}"
        )
    if values[lowest] < 0:
        warn(f"{fact(lowest)}; output below 0 is taken as 0")
    if values[highest] > size_kw * (1 + 1e-6):
        warn(f"{fact(highest)}; output is capped at {size_kw:g} kW")
    if values[highest] < size_kw / _SUSPECT_RATIO:
        warn(f"{fact(highest)}, its most, but the capacity is {size_kw:g} kW; to scale, {remedy}")
    return output.copy(data=np.clip(values, 0, size_kw)[:, None])


def check_sized(key: str, series: xr.DataArray) -> None:
    """Refuse weather or capacity factors without a capacity, which would make a plant of 1 kW."""
    if series.attrs["unsized"]:
        raise InputError(
            f"{key}: {series.attrs['file']} gives output per unit of capacity, "
            f"so give the plant a capacity, or set {key}.capacity_kw"
        )


def check_shaped(key: str, series: xr.DataArray) -> None:
    """Refuse a plant's daily totals, which would have the sun shine all night."""
    if series.attrs.get("shapeless"):
        raise InputError(
            f"{key}: {series.attrs['file']} has totals of a day or of many hours, which say "
            "nothing of when the plant runs; export it by the hour or, if its output really is "
            f"even, set {key}.spread to true"
        )


def check_forecast(key: str, history: xr.DataArray, forecast: xr.DataArray, sizes: Floats) -> None:
    """Refuse a forecast whose currency or size differs from its history's.

    ``sizes`` has the mean magnitude of each, over the same slots.
    """
    if len({history.attrs["currency"], forecast.attrs["currency"]} - {""}) > 1:
        raise InputError(
            f"{key}.forecast is in {forecast.attrs['units']}, but the history is in "
            f"{history.attrs['units']}; convert one of them"
        )
    if sizes.max() > _SUSPECT_RATIO * sizes.min():
        raise InputError(
            f"{key}.forecast averages {sizes[1]:.4g} {history.attrs['units']} on days when the "
            f"history averages {sizes[0]:.4g}; check the unit and the column of both"
        )
