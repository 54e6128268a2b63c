"""Forecasts a solar or wind plant's output from Open-Meteo's weather forecast for its site.

The weather is downloaded by the hour, and turned into power by pvlib or windpowerlib.
"""

import datetime as dt
import json
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
import pandas as pd
import xarray as xr

from ...models.arrays import Floats
from ...models.errors import InputError, LateInputError
from ..download.open_meteo import ARCHIVE_BEGINS, DAY_AHEAD, hourly_weather
from ..intake import InputFile, Intake
from ..readers.series.plants import HUB_M, TURBINE, Air, Sky, orientation, solar_output, wind_output
from ..readers.series.zones import standard_utc_offset
from ..remote.web import as_input
from ..study.base import Horizon
from ..study.series import Series

_HOUR = pd.Timedelta(hours=1)
# How far before the horizon past forecasts are fetched: a year and 45 days, so as to include last
# year's days of the same season.
_LOOK_BACK = pd.Timedelta(days=366 + 45)
# A site whose solar time is further than this from the study's clock draws a warning, since its
# longitude may have the wrong sign.
_MOST_HOURS_FROM_ZONE = 3.5
_WIND_HEIGHT_M = 100.0  # the height of the variable wind_speed_100m
# Open-Meteo's variables for each kind of plant, with the unit that the reply must state.
_VARIABLES = {
    "sun": {
        "shortwave_radiation": "W/m²",
        "direct_normal_irradiance": "W/m²",
        "diffuse_radiation": "W/m²",
        "temperature_2m": "°C",
        "wind_speed_10m": "m/s",
    },
    "wind": {"wind_speed_100m": "m/s", "temperature_2m": "°C", "surface_pressure": "hPa"},
}
_LIBRARIES = {"sun": "pvlib", "wind": "windpowerlib"}


def forecast_series(
    keys: Series, horizon: Horizon, intake: Intake, key: str, history: xr.DataArray | None
) -> xr.DataArray:
    """Return a plant's forecast output in kW, by (time, series), with one series.

    ``time`` is the start of each hour in UTC. It covers the horizon and, if the plant's measured
    ``history`` is given, the recent part of that, with NaN where there is no forecast. Without
    ``capacity_kw`` the plant has 1 kW, and the attribute ``unsized`` is 1. ``key`` is the study key
    that holds ``keys``, for messages.

    The history's days get the forecast that was made a day ahead, so that its errors are those that
    a plan for tomorrow faces. A horizon that is already over gets that forecast too, so its plan
    has no knowledge of the actual weather.
    """
    edges = horizon.edges()
    if edges is None:
        raise InputError(f"{key} is a weather forecast, so horizon.date must be set")
    site = _PlantForecaster(keys, intake, key)
    site.check(horizon.time_zone, edges[0])
    start, end = edges[0].floor("h"), edges[-1].ceil("h")
    output = site.output(start, end, "horizon", archived=end <= now())
    if missing := output.index[output.isna()].tolist():
        raise LateInputError(
            f"{key}: Open-Meteo has no forecast for {len(missing)} of the horizon's {len(output)} "
            f"hours, first at {missing[0].tz_convert(horizon.time_zone):%Y-%m-%d %H:%M}"
        )
    if history is not None:
        past = site.past_output(history, start)
        output = pd.concat([past, output]).asfreq("h")
    size_kw = keys.capacity_kw or 1.0
    coordinates = {
        "time": output.index.tz_convert(None),
        "series": [keys.weather],
        "capacity_kw": ("series", [size_kw]),
    }
    attributes = {
        "units": "kW",
        "currency": "",
        "quantity": "power",
        "step_seconds": 3600,
        "time_zone": "UTC",
        "typical": 0,
        "unsized": int(keys.capacity_kw is None),
        "file": site.name,
    }
    values = size_kw * output.to_numpy()[:, None]
    return xr.DataArray(values, coordinates, ("time", "series"), attrs=attributes)


def now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


@dataclass(frozen=True)
class _PlantForecaster:
    """Fetches one plant's weather, and turns it into output per unit of capacity.

    ``keys`` describes the plant, ``key`` is its place in the study, and ``intake`` records the
    downloads and any warnings.
    """

    keys: Series
    intake: Intake
    key: str

    @property
    def weather(self) -> str:
        """The kind of plant: "sun" or "wind"."""
        return self.keys.weather or ""

    @property
    def place(self) -> tuple[float, float]:
        """The latitude and the longitude, in degrees."""
        return self.keys.latitude or 0.0, self.keys.longitude or 0.0

    @property
    def name(self) -> str:
        return f"open-meteo/{self.weather} at {self.place[0]}, {self.place[1]}"

    def check(self, zone: str, when: pd.Timestamp) -> None:
        """Require the plant's library, warn of a doubtful longitude, and credit the data."""
        library = _LIBRARIES[self.weather]
        if find_spec(library) is None:
            raise InputError(
                f"{self.key} is weather, which {library} turns into power; "
                f"install it with: pip install {library}"
            )
        # Solar time, at 15° an hour, less the zone's standard time, wrapped into [-12, 12).
        solar_offset_h = (
            self.place[1] / 15 - standard_utc_offset(zone, when.timestamp()) / 3600 + 12
        ) % 24 - 12
        if zone != "UTC" and abs(solar_offset_h) > _MOST_HOURS_FROM_ZONE:
            self.intake.warn(
                f"{self.key}.longitude is {self.place[1]:g}, far from {zone}; "
                "west of Greenwich it is negative"
            )
        self.intake.understood(
            self.name, publisher="Weather data by Open-Meteo.com", licence="CC BY 4.0"
        )

    def past_output(self, history: xr.DataArray, before: pd.Timestamp) -> pd.Series:
        """Return the day-ahead forecasts for the history's hours that precede ``before``.

        They reach back no further than ``_LOOK_BACK`` and the start of Open-Meteo's archive.
        """
        first, last = history.indexes["time"][[0, -1]].tz_localize("UTC")
        start = max(first.floor("h"), before - _LOOK_BACK, pd.Timestamp(ARCHIVE_BEGINS, tz="UTC"))
        end = min(last.floor("h") + _HOUR, before)
        if start >= end:
            raise InputError(
                f"{self.key} needs a history from {ARCHIVE_BEGINS.year} on and within "
                f"{_LOOK_BACK.days} days before the horizon, to learn the forecast's errors; "
                f"{history.attrs['file']} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
            )
        output = self.output(start, end, "history", archived=True)
        if missing := int(output.isna().sum()):
            self.intake.warn(
                f"{self.key}: Open-Meteo has no past forecast for {missing:,} of the "
                f"{len(output):,} hours from {start:%Y-%m-%d} to {end:%Y-%m-%d}, so their days "
                "are not fitted"
            )
        return output

    def output(
        self, start: pd.Timestamp, end: pd.Timestamp, role: str, *, archived: bool
    ) -> pd.Series:
        """Return each hour's mean output, indexed by its start; NaN where there is no weather.

        With ``archived`` it is the forecast that was made a day ahead, and otherwise the newest
        one. ``role`` is "horizon" or "history", and labels the download among the run's inputs.
        """
        days, variables = (start.date(), end.date()), list(_VARIABLES[self.weather])

        def download() -> bytes:
            with as_input(self.key) as client:
                return hourly_weather(client, *self.place, variables, days, archived=archived)

        file = self.intake.record(f"{self.name}, for the {role}, {days[0]} to {days[1]}", download)
        weather, was_archived = self._read(file)
        weather = weather.reindex(pd.date_range(start, end, freq="h"))
        kind = "the forecasts made a day ahead" if was_archived else "the newest forecast"
        self.intake.understood(self.name, **{role: f"{kind}, {days[0]} to {days[1]}"})
        values = (
            self._solar_output(weather) if self.weather == "sun" else self._wind_output(weather)
        )
        return pd.Series(values, weather.index[:-1])

    def _read(self, file: InputFile) -> tuple[pd.DataFrame, bool]:
        """Return a reply's weather by UTC time stamp, and whether it is of archived forecasts."""
        reply, units = json.loads(file.data), _VARIABLES[self.weather]
        ending = DAY_AHEAD * any(name.endswith(DAY_AHEAD) for name in reply["hourly"])
        for name, unit in units.items():
            if (stated := reply["hourly_units"].get(name + ending)) != unit:
                raise InputError(f"{self.key}: Open-Meteo sent {name} in {stated}, not in {unit}")
        try:
            times = pd.to_datetime(np.array(reply["hourly"]["time"], np.int64), unit="s", utc=True)
            columns = {name: np.array(reply["hourly"][name + ending], float) for name in units}
            return pd.DataFrame(columns, times)[~times.duplicated()], bool(ending)
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(f"{self.key}: Open-Meteo sent no table of hourly numbers") from None

    def _solar_output(self, weather: pd.DataFrame) -> Floats:
        """Return the solar output for each hour between two consecutive rows of ``weather``.

        A row's radiation is the mean over the hour before its time stamp. Temperature and wind are
        instantaneous, so they are averaged over the hour's two ends.
        """
        means, air = weather.iloc[1:], weather.rolling(2).mean().iloc[1:]
        sky = Sky(
            (means.index - _HOUR / 2).tz_convert(None).to_numpy(),
            means["shortwave_radiation"].to_numpy(),
            means["direct_normal_irradiance"].to_numpy(),
            means["diffuse_radiation"].to_numpy(),
            air["temperature_2m"].to_numpy(),
            air["wind_speed_10m"].to_numpy(),
        )
        tilt, azimuth = orientation(self.place[0], self.keys.tilt_deg, self.keys.azimuth_deg)
        plant = f"fixed panels, tilt {tilt:g}°, azimuth {azimuth:g}°"
        self.intake.understood(self.name, plant=plant)
        output = solar_output(sky, *self.place, tilt, azimuth)
        return np.where(means.isna().any(axis=1), np.nan, output)

    def _wind_output(self, weather: pd.DataFrame) -> Floats:
        """Return the wind output for each hour, as the mean of the outputs at its two ends."""
        hub_m = self.keys.hub_height_m or HUB_M
        # Each quantity comes with the height in metres at which it is given.
        air = Air(
            (weather["wind_speed_100m"].to_numpy(), _WIND_HEIGHT_M),
            (weather["temperature_2m"].to_numpy(), 2.0),
            (weather["surface_pressure"].to_numpy(), 0.0),
        )
        self.intake.understood(self.name, plant=f"{TURBINE} turbines, hub height {hub_m:g} m")
        output = np.where(weather.isna().any(axis=1), np.nan, wind_output(air, hub_m))
        return np.asarray((output[:-1] + output[1:]) / 2)
