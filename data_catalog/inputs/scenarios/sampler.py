"""Fits a scenario sampler to the dataset of histories that ``fitted.py`` makes."""

import numpy as np
import pandas as pd
import xarray as xr

from ....models.arrays import Floats, Ints
from ....models.scenarios.copula import Copula
from ....models.scenarios.fit import ModelledPrice, ObservedSeries, fit
from ....models.scenarios.history import History, SlotTimes
from ...catalog.price_model import parse_price_model
from .days import Timeline


def fitted_sampler(inputs: xr.Dataset) -> Copula:
    """Return a Gaussian copula over all series and slots, whose draws are by (series, slot).

    Each row of the dimension ``fitted`` is an observed history, or a price with a ready-made model.
    """
    grid = inputs["fitted_step"].attrs
    timeline = Timeline(
        start=pd.Timestamp(grid["start_utc"]),
        slot_minutes=int(grid["slot_minutes"]),
        slot_count=inputs.sizes["slot"],
        time_zone=grid["time_zone"],
        dated=bool(grid["dated"]),
    )
    rows = [inputs.isel(fitted=row) for row in range(inputs.sizes["fitted"])]
    return fit(
        [(_modelled if row["fitted_model"].item() else _observed)(row, timeline) for row in rows],
        timeline.slot_minutes / 60,
        inputs["fitted_origin"].to_numpy(),
        inputs["fitted_scale"].to_numpy(),
    )


def _observed(row: xr.Dataset, timeline: Timeline) -> ObservedSeries:
    """Return one row's history in the form that ``fit`` takes.

    The time of day is local for prices and demand. For plants it is UTC, which has no clock
    changes.
    """
    known = ~np.isnan(row["fitted_past"].to_numpy())
    steps = row["fitted_step"].to_numpy()[known]
    is_demand = bool(row["fitted_is_demand"])
    follows_wall_clock = is_demand or bool(row["fitted_is_price"])

    def slot_times(steps: Ints, forecast: Floats) -> SlotTimes:
        clock = (
            timeline.wall_clock(timeline.utc(steps)) if follows_wall_clock else timeline.utc(steps)
        )
        return SlotTimes(clock.to_numpy(), None if np.isnan(forecast).any() else forecast)

    history = History(
        values=row["fitted_past"].to_numpy()[known],
        past=slot_times(steps, row["fitted_past_forecast"].to_numpy()[known]),
        horizon=slot_times(timeline.steps, row["fitted_forecast"].to_numpy()),
        slot_minutes=timeline.slot_minutes,
        capacity=None
        if follows_wall_clock
        else np.nan_to_num(row["fitted_capacity_kw"].item(), nan=np.inf),
        least=0.0 if is_demand else -np.inf,
        days_away=timeline.days_away(timeline.days(steps)) if timeline.dated else None,
    )
    return ObservedSeries(history, steps, row["fitted_leader"].to_numpy())


def _modelled(row: xr.Dataset, timeline: Timeline) -> ModelledPrice:
    """Return a price that has a ready-made model by hour of the day.

    ``shares`` is the fraction of each slot in each hour, by (slot, hour). Hours are those of the
    model's time zone if the study has a date, and else of the study's.
    """
    stated = parse_price_model(row["fitted_model"].item())
    count = timeline.slot_count * timeline.slot_minutes
    minutes = pd.date_range(timeline.start, periods=count, freq="min", tz="UTC")
    hours = minutes.tz_convert(stated.time_zone if timeline.dated else timeline.time_zone).hour
    shares = np.zeros((timeline.slot_count, 24))
    np.add.at(shares, (np.arange(count) // timeline.slot_minutes, hours), 1 / timeline.slot_minutes)
    return ModelledPrice(stated.model, shares, row["fitted_leader"].to_numpy())
