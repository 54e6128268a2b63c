"""Opens a time series that a study names: a file, a catalog source or a weather forecast.

A catalog source is either a user's ingested file or bundled with Wattloom. A bundled series is one
year of data that may stand for any year and place.
"""

import csv
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...models.errors import InputError
from ..intake import InputFile, Intake
from ..readers.series.read import read_series
from ..readers.series.records import Quantity
from ..readers.series.zones import standard_utc_offset
from ..study.base import Horizon
from ..study.series import Series, SeriesFormat
from .cache import cached_series
from .sources import Source, list_sources, recorded_source, source_file

BUNDLED_YEAR = 2020  # the year that the bundled series cover


def open_series(
    keys: Series,
    horizon: Horizon,
    intake: Intake,
    *,
    key: str,
    quantity: Quantity | None,
    history: xr.DataArray | None = None,
) -> xr.DataArray:
    """Return the series that ``keys`` describes, by (time, series), with a single series.

    Several columns of power are summed. The study's reading options override those with which a
    source was ingested. ``attrs["bundled"]`` is 1 for bundled data, and otherwise 0.

    ``key`` is the study key that holds ``keys``, for messages. ``quantity`` is what the series must
    measure, or None for anything. ``history`` matters only to a weather forecast, which then also
    covers the history's days.
    """
    if keys.service is not None:
        if quantity not in (None, "power", "solar"):
            raise InputError(f"{key}.service forecasts a plant's output, not a {quantity}")
        from .forecasts import forecast_series  # httpx is slow to import

        return _summed_and_scaled(
            forecast_series(keys, horizon, intake, key, history), keys.capacity_kw, key
        )
    # With several columns, ``capacity_kw`` is the size of their sum, so the reader does not get it.
    form = keys.model_copy(update={"capacity_kw": None}) if len(keys.columns) > 1 else keys
    how: dict[str, Any] = {"key": key, "quantity": quantity, "study_zone": horizon.time_zone}
    if keys.source is None:
        series = read_series(_own_file(keys.file or "", intake, key), form, intake, **how)
        return _summed_and_scaled(series, keys.capacity_kw, key)
    source = recorded_source(keys.source, intake, f"{key}.source")
    file = source_file(source.name, intake, key=f"{key}.source", kind="series")
    if not source.bundled:
        series = _read_cached(
            file, SeriesFormat(**source.options | _stated_options(form)), intake, **how
        )
    elif quantity in (None, source.quantity):
        series = _on_standard_time(_bundled_columns(source, file, form, intake, key), horizon)
        intake.understood(file.name, clock=f"taken as standard time in {horizon.time_zone}")
    else:
        raise InputError(f'{key}.source is "{source.name}", which holds power, not a {quantity}')
    return _summed_and_scaled(series, keys.capacity_kw, key)


def read_source(source: Source, file: InputFile, intake: Intake) -> xr.DataArray:
    """Return the columns that a source's own reading options select, or all if they name none."""
    form = SeriesFormat(**source.options)
    return _read_cached(file, form, intake, key="source", quantity=source.quantity, many=True)


def _own_file(name: str, intake: Intake, key: str) -> InputFile:
    """Return a study's file. If the name is a catalog source's instead, the error says so."""
    try:
        return intake.file(name, f"{key}.file")
    except InputError as error:
        if all(name != source.name for source in list_sources(intake.store)):
            raise
        remedy = f'for the source in the catalog, write {{ source = "{name}" }}'
        raise InputError(f"{error}; {remedy}") from None


def _read_cached(file: InputFile, form: SeriesFormat, intake: Intake, **how: Any) -> xr.DataArray:
    key_parts = [file.name, file.sha256, form.model_dump_json(), repr(how)]
    return cached_series(key_parts, lambda notes: read_series(file, form, notes, **how), intake)


def _bundled_columns(
    source: Source, file: InputFile, form: SeriesFormat, intake: Intake, key: str
) -> xr.DataArray:
    """Return the chosen columns of a bundled source, with each plant's capacity if known."""
    if needless := sorted(_stated_options(form).keys() - {"column", "capacity_kw"}):
        raise InputError(f'{key}: "{source.name}" is bundled, so leave out {", ".join(needless)}')
    whole, facts = _whole_year(source.model_dump_json(), file, intake.store)
    columns = _columns(whole, form.columns, source, key)
    series = whole.sel(series=columns)
    if source.capacities is not None:
        capacities = _capacities_kw(source.capacities, intake, key)
        sizes = [capacities[plant] for plant in columns]
        series = series.assign_coords(capacity_kw=("series", sizes))
    earlier = intake.readings.get(file.name, {}).get("column", "").split(", ")
    used = ", ".join(dict.fromkeys(filter(None, [*earlier, *columns])))
    intake.understood(file.name, **facts | {"column": used})
    return series.assign_attrs(bundled=1)


@lru_cache(maxsize=6)
def _whole_year(entry: str, file: InputFile, store: Path) -> tuple[xr.DataArray, dict[str, str]]:
    """Return every column of a bundled source, and the notes on how it was read.

    ``entry`` is the catalog entry as JSON, which is hashable. The result is cached, since many
    plants share one source.
    """
    notes = Intake(store, store)
    whole = read_source(Source.model_validate_json(entry), file, notes)
    return whole, notes.readings.get(file.name, {})


def _stated_options(form: SeriesFormat) -> dict[str, object]:
    """Return the reading options that differ from their defaults."""
    return form.model_dump(include=set(SeriesFormat.model_fields), exclude_defaults=True)


def _columns(whole: xr.DataArray, wanted: Sequence[str], source: Source, key: str) -> list[str]:
    """Return the source's own spelling of each wanted column, sorted. Case is ignored."""
    names = {name.casefold(): name for name in whole["series"].to_numpy().tolist()}
    unknown = [name for name in wanted if name.strip().casefold() not in names]
    if unknown or not wanted:
        value = f'"{unknown[0]}"' if unknown else "missing"
        choices = ", ".join(sorted(names.values()))
        raise InputError(f'{key}.column is {value}; "{source.name}" has the columns {choices}')
    return sorted({names[name.strip().casefold()] for name in wanted})


def _capacities_kw(name: str, intake: Intake, key: str) -> dict[str, float]:
    """Return each plant's capacity, from a catalog table of RTS-GMLC generators."""
    file = source_file(name, intake, key=key, kind="table")
    plants = csv.DictReader(file.data.decode().splitlines())
    return {plant["GEN UID"]: 1000 * float(plant["PMax MW"]) for plant in plants}


def _on_standard_time(series: xr.DataArray, horizon: Horizon) -> xr.DataArray:
    """Shift a bundled year to start at midnight on 1 January in the study's standard time.

    Solar output then falls in the study's daytime, whatever its time zone.
    """
    when = pd.Timestamp(horizon.date or f"{BUNDLED_YEAR}-01-01").timestamp()
    standard = pd.Timedelta(seconds=standard_utc_offset(horizon.time_zone, when))
    times = series.indexes["time"]
    return series.assign_coords(time=times - times[0] + pd.Timestamp(BUNDLED_YEAR, 1, 1) - standard)


def _summed_and_scaled(series: xr.DataArray, capacity_kw: float | None, key: str) -> xr.DataArray:
    """Return the sum of the columns, scaled to ``capacity_kw`` if their own capacity is known."""
    names = series["series"].to_numpy().tolist()
    if len(names) > 1 and series.attrs["units"] != "kW":
        raise InputError(f"{key}.column names {len(names)} columns; it must name one")
    values = series.transpose("time", "series").to_numpy().sum(axis=1, keepdims=True)
    own_kw = float(series["capacity_kw"].to_numpy().sum())
    if capacity_kw is not None and not np.isnan(own_kw):
        values *= capacity_kw / own_kw
    coords = {
        "time": series["time"],
        "series": [" + ".join(names)],
        "capacity_kw": ("series", [capacity_kw or own_kw]),
    }
    attrs = {"bundled": 0} | series.attrs | ({"unsized": 0} if capacity_kw else {})
    return xr.DataArray(values, coords, ("time", "series"), attrs=attrs)
