"""Averages a regular series over other time slots, such as a horizon's, conserving its energy."""

import numpy as np
import pandas as pd
import xarray as xr

from ....models.arrays import Floats
from ....models.errors import InputError, LateInputError
from ...study.base import Horizon
from ..tables.stamps import on_wall_clock
from .records import TYPICAL_YEAR
from .zones import standard_utc_offset


def resample(series: xr.DataArray, edges: pd.DatetimeIndex) -> Floats:
    """The mean of each series between consecutive ``edges``, by (slot, series).

    Each value holds for its whole interval, so Σ mean × slot length is the file's energy. A slot
    that touches a gap, or reaches outside the file, is NaN. Edges without a zone are in UTC.
    """
    values = series.transpose("time", "series").to_numpy()
    utc = edges if edges.tz is None else edges.tz_convert(None)
    step = np.timedelta64(int(series.attrs["step_seconds"]), "s")
    positions = (utc.to_numpy() - series["time"].to_numpy()[0]) / step
    missing = np.isnan(values)
    means = _mean_between(np.where(missing, 0.0, values), positions)
    means[_mean_between(missing.astype(np.float64), positions) > 0] = np.nan
    means[(positions[:-1] < 0) | (positions[1:] > len(values))] = np.nan
    return means


def _mean_between(values: Floats, positions: Floats) -> Floats:
    """Return the means of the rows between consecutive ``positions``, which may be fractional.

    Each slot is summed separately, and not as a difference of running totals, so that a slot of
    zeros is exactly zero.
    """
    inside = np.clip(positions, 0, len(values))
    cuts = np.union1d(inside, np.arange(np.ceil(inside[0]), inside[-1]))
    pieces = values[cuts[:-1].astype(np.int64)] * np.diff(cuts)[:, None]
    padded = np.vstack([pieces, np.zeros(values.shape[1])])
    sums = np.add.reduceat(padded, np.searchsorted(cuts, inside[:-1]))
    means: Floats = sums / np.diff(positions)[:, None]
    return means


def on_horizon(series: xr.DataArray, horizon: Horizon, key: str) -> Floats:
    """Return a series' means over the horizon's slots, by (slot, series).

    The series must cover every slot. If only the end is missing the error is a ``LateInputError``,
    since the rest may yet be delivered. ``key`` is the study key, for messages.
    """
    name = series.attrs["file"]
    edges = horizon.edges()
    if edges is None:
        raise InputError(f"{key} reads {name} by its time stamps, so horizon.date must be set")
    means = resample(_in_years_of(series, edges) if series.attrs["typical"] else series, edges)
    uncovered = np.flatnonzero(np.isnan(means).any(axis=1))
    if uncovered.size:
        times = on_wall_clock(horizon.time_zone, series.indexes["time"])
        only_the_end = len(uncovered) == len(means) - uncovered[0] and (
            series.indexes["time"][0] <= edges[0].tz_convert(None)
        )
        raise (LateInputError if only_the_end else InputError)(
            f"{key}: {name} has no value for {uncovered.size} of the horizon's {len(means)} slots, "
            f"first at {horizon.clock()[uncovered[0]]:%Y-%m-%d %H:%M}; it runs from "
            f"{times[0]:%Y-%m-%d %H:%M} to {times[-1]:%Y-%m-%d %H:%M} ({horizon.time_zone}), "
            "so add the missing rows or change horizon.date"
        )
    return means


def _in_years_of(series: xr.DataArray, edges: pd.DatetimeIndex) -> xr.DataArray:
    """A typical year laid over the span of ``edges``; 29 February repeats the day before."""
    step = pd.Timedelta(seconds=int(series.attrs["step_seconds"]))
    first = series.indexes["time"][0]
    start = first + (edges[0].tz_convert(None) - first) // step * step
    times = pd.date_range(start, edges[-1].tz_convert(None), freq=step)
    local = times + pd.Timedelta(
        seconds=standard_utc_offset(series.attrs["time_zone"], first.timestamp())
    )
    day = local.day_of_year - 1 - (local.is_leap_year & (local.day_of_year > 59))
    typical = pd.Timestamp(TYPICAL_YEAR, 1, 1) + pd.to_timedelta(day, unit="D")
    year = pd.Timedelta(days=365)
    rows = (typical + (times - local.normalize()) - first) % year // step
    padded = series.pad(time=(0, max(year // step - series.sizes["time"], 0)), keep_attrs=True)
    return padded.isel(time=rows.to_numpy()).assign_coords(time=times)
