"""Reads a study's uncertain series into a dataset, and builds a scenario sampler from it.

The scenarios are either listed in a table (``listed.py``), or drawn from a model that is fitted to
histories (``fitted.py``). The dataset has the coordinate ``series``, in the order asked for. Its
other names start with ``listed`` or ``fitted``, so it can be merged into a larger one. It can be
saved as netCDF.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ....models.arrays import Floats
from ....models.errors import InputError
from ....models.scenarios.sampler import Listed, Sampler
from ...intake import Intake
from ...limits import MAX_SCENARIO_VALUES
from ...study.base import Horizon
from ...study.scenarios import ScenarioKeys
from .fitted import read_fitted
from .listed import read_listed
from .request import UncertainSeries


def read_scenarios(
    wanted: Sequence[UncertainSeries], horizon: Horizon, section: ScenarioKeys, intake: Intake
) -> xr.Dataset:
    """Return the listed outcomes, or the histories to fit.

    An optional series with neither is left out.
    """
    if section.file is not None:
        _refuse_histories(wanted)
        return read_listed(wanted, horizon.slot_count, section, intake)
    wanted = [series for series in wanted if _has_origin(series) or not series.optional]
    if not wanted:
        return _nothing_uncertain(horizon.slot_count)
    if (size := section.count * len(wanted) * horizon.slot_count) > MAX_SCENARIO_VALUES:
        raise InputError(
            f"scenarios.count is {section.count:,}, which makes {size:,} values over "
            f"{len(wanted)} series and {horizon.slot_count:,} slots; "
            f"the limit is {MAX_SCENARIO_VALUES:,}"
        )
    return read_fitted(wanted, horizon, section, intake)


def sampler_of(inputs: xr.Dataset) -> Sampler:
    """Return the sampler of outcomes by (series, slot): the list, or else the fitted copula."""
    if "listed_value" in inputs:
        return Listed(inputs["listed_value"].to_numpy(), inputs["listed_probability"].to_numpy())
    from .sampler import fitted_sampler  # scipy.special is slow to import

    return fitted_sampler(inputs)


def actual_of(inputs: xr.Dataset) -> Floats:
    """Return what really happened on the horizon, by (series, slot)."""
    unknown = inputs["series"].to_numpy()
    if "fitted_actual" in inputs:
        actual = _by_series(inputs, "fitted_actual")
        unknown = unknown[np.isnan(actual).any(axis=1)]
        if not unknown.size:
            return actual
    raise InputError(
        f"what really happened is not known for {', '.join(unknown) or 'this study'}; "
        "that needs a history that covers horizon.date"
    )


def forecast_of(inputs: xr.Dataset) -> Floats:
    """Return the day-ahead forecast alone, by (series, slot). A series without one has its mean."""
    mean = sampler_of(inputs).mean
    if "fitted_forecast" not in inputs:
        return mean
    forecast = _by_series(inputs, "fitted_forecast")
    return np.where(np.isnan(forecast), mean, forecast)


def series_maxima(inputs: xr.Dataset) -> Floats:
    """Return each series' largest value, among those listed or in its history."""
    if "listed_value" in inputs:
        return np.asarray(inputs["listed_value"].to_numpy().max(axis=(0, 2)))
    return np.asarray(np.nanmax(_by_series(inputs, "fitted_past"), axis=1))


def _by_series(inputs: xr.Dataset, name: str) -> Floats:
    """Return a ``fitted_*`` variable with a row for each series, scaled to that series' size.

    The dataset itself holds each history once, however many series share it.
    """
    values = inputs[name].to_numpy()[inputs["fitted_origin"].to_numpy()]
    return np.asarray(values * inputs["fitted_scale"].to_numpy()[:, None])


def _has_origin(series: UncertainSeries) -> bool:
    """Whether the study gives the series a history or a forecast."""
    return series.origin is not None and bool(series.origin.history or series.origin.forecast)


def _refuse_histories(wanted: Sequence[UncertainSeries]) -> None:
    if clashing := [series.key for series in wanted if _has_origin(series)]:
        advice = "names a history, but scenarios.file lists the scenarios; remove one of the two"
        raise InputError(*(f"{key} {advice}" for key in clashing))


def _nothing_uncertain(slot_count: int) -> xr.Dataset:
    """Return the dataset of a deterministic study: one scenario, with no series."""
    return xr.Dataset(
        {
            "listed_value": (("listed", "series", "slot"), np.empty((1, 0, slot_count))),
            "listed_probability": ("listed", [1.0]),
        },
        {"series": np.array([], dtype=str), "listed": ["certain"]},
    )
