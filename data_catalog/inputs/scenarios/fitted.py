"""Collects the histories of a study's uncertain series in one dataset, to fit a scenario model.

Series that name the same history share one row of the dimension ``fitted``, and differ only by a
factor. ``fitted_origin`` gives each series' row, and ``fitted_scale`` its factor. The dimension
``fitted_moment`` runs over the past slots that any history has, and ``fitted_step`` numbers them
from the horizon's first slot. The other variables are the fields of ``SeriesHistory``, with NaN
where a history has no value.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import xarray as xr

from ....models.errors import InputError, LateInputError
from ...intake import Intake
from ...study.base import Horizon
from ...study.scenarios import ScenarioKeys
from .days import Timeline
from .history import HistoryReader, SeriesHistory
from .request import UncertainSeries


def read_fitted(
    wanted: Sequence[UncertainSeries], horizon: Horizon, section: ScenarioKeys, intake: Intake
) -> xr.Dataset:
    """Read the histories of the wanted series, and raise the problems of them all at once."""
    timeline = Timeline.of(horizon, section)
    reader = HistoryReader(horizon, section, timeline, intake)
    records: dict[str, SeriesHistory] = {}
    errors: list[InputError] = []
    origins, scales = [], []
    for series in wanted:
        try:
            keys = reader.keys_of(series)
            identity = repr((series.is_price, series.is_demand, keys))
            if identity not in records:
                records[identity] = reader.read(series, *keys)
            origins.append(list(records).index(identity))
            scales.append(_scale(series, records[identity]))
        except InputError as error:
            errors.append(error)
    if errors:
        kind = LateInputError if all(isinstance(e, LateInputError) for e in errors) else InputError
        raise kind(*dict.fromkeys(problem for error in errors for problem in error.problems))
    distinct = list(records.values())
    _warn_of_independence([series.key for series in wanted], origins, distinct, intake)
    inputs = _dataset(distinct, timeline).assign(
        fitted_origin=("series", origins), fitted_scale=("series", scales)
    )
    if currency := next((record.currency for record in distinct if record.currency), ""):
        inputs.attrs["currency"] = currency
    return inputs.assign_coords(series=[series.name for series in wanted])


def _scale(series: UncertainSeries, record: SeriesHistory) -> float:
    """Return the factor from the history's size and unit to those that the study asks for."""
    if series.mean_output is not None:
        if not record.past.any():
            raise InputError(f"{series.key}.history is 0 on every day fitted; it cannot be scaled")
        return series.mean_output / float(record.past.mean())
    if series.capacity is not None:
        return series.capacity / record.capacity_kw
    return 1 / series.kw_per_unit


def _warn_of_independence(
    keys: list[str], origins: list[int], records: list[SeriesHistory], intake: Intake
) -> None:
    """Warn of histories with no past slot in common, whose correlation cannot be estimated.

    The warning names the first such pair, and counts the rest.
    """
    apart = [
        (keys[origins.index(first)], keys[origins.index(second)])
        for first, second in combinations(range(len(records)), 2)
        if not np.isin(records[first].steps, records[second].steps).any()
    ]
    if apart:
        others = f"; so are {len(apart) - 1} more pairs" if len(apart) > 1 else ""
        intake.warn(
            f"{' and '.join(apart[0])} have no days of history in common, so they are drawn "
            f"independently{others}"
        )


def _dataset(records: list[SeriesHistory], timeline: Timeline) -> xr.Dataset:
    """Return the records, joined on their time stamps."""
    steps = np.unique(np.concatenate([record.steps for record in records]))
    past = np.full((2, len(records), len(steps)), np.nan)
    for row, record in enumerate(records):
        past[:, row, np.searchsorted(steps, record.steps)] = record.past, record.past_forecast
    grid = {
        "start_utc": timeline.start.isoformat(),
        "slot_minutes": timeline.slot_minutes,
        "time_zone": timeline.time_zone,
        "dated": int(timeline.dated),
    }
    return xr.Dataset(
        {
            "fitted_step": ("fitted_moment", steps, grid),
            "fitted_past": (("fitted", "fitted_moment"), past[0]),
            "fitted_past_forecast": (("fitted", "fitted_moment"), past[1]),
            "fitted_forecast": (("fitted", "slot"), [record.forecast for record in records]),
            "fitted_actual": (("fitted", "slot"), [record.actual for record in records]),
            "fitted_leader": (("fitted", "slot"), [record.leaders for record in records]),
            "fitted_capacity_kw": ("fitted", [record.capacity_kw for record in records]),
            "fitted_is_price": ("fitted", [record.is_price for record in records]),
            "fitted_is_demand": ("fitted", [record.is_demand for record in records]),
            "fitted_model": ("fitted", [record.model for record in records]),
        }
    )
