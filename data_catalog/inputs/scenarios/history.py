"""One uncertain series' history and forecasts, read, checked and put on the study's slots."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from ....models.arrays import Floats, Ints
from ....models.errors import InputError
from ...catalog.price_model import parse_price_model
from ...catalog.series import open_series
from ...catalog.sources import recorded_source, source_file
from ...intake import Intake
from ...study.base import Horizon
from ...study.scenarios import ScenarioKeys
from ...study.series import Series
from .checks import check_forecast, check_shaped, check_sized, within_capacity
from .days import Timeline, chosen_days, past_slots
from .known import note_bundled_date, over_horizon
from .request import UncertainSeries

FEWEST_DAYS = 14  # of usable history, below which no model is fitted


@dataclass(frozen=True, eq=False)
class SeriesHistory:
    """What is known of one uncertain series, in kW or per kWh. NaN stands for unknown.

    ``forecast`` and ``actual`` are by slot of the horizon. ``past`` and ``past_forecast`` are by
    entry of ``steps``, which numbers the history's slots from the horizon's first.

    The data may be coarser than the slots, as with hourly prices on 15-minute slots. ``leaders``
    gives, for each slot of the horizon, the first slot in the same interval of the data, so that
    such slots can share one random draw.

    A price may come from a ready-made model in the catalog. ``model`` is then the text of that
    model's file, and there is no past.
    """

    is_price: bool
    forecast: Floats
    actual: Floats
    leaders: Ints
    steps: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    past: Floats = field(default_factory=lambda: np.empty(0))
    past_forecast: Floats = field(default_factory=lambda: np.empty(0))
    capacity_kw: float = np.nan
    currency: str = ""
    model: str = ""
    is_demand: bool = False


@dataclass(frozen=True)
class HistoryReader:
    """Reads the histories of one study. ``section`` is its ``[scenarios]`` table."""

    horizon: Horizon
    section: ScenarioKeys
    timeline: Timeline
    intake: Intake

    def keys_of(self, wanted: UncertainSeries) -> tuple[Series, Series | None]:
        """Return the study keys that locate the history and, if one is to be used, the forecast.

        The history's ``capacity_kw`` defaults to the plant's. But a catalog source that states its
        own capacity keeps it, so that plants of any size can share one reading of it.
        """
        if wanted.origin is None or wanted.origin.history is None:
            raise InputError(
                f"{wanted.key} has no history; give it one, such as history = "
                '{ file = "meter.csv" }, or list its outcomes in scenarios.file'
            )
        history, forecast = wanted.origin.history, wanted.origin.forecast
        if history.service is not None:
            raise InputError(
                f"{wanted.key}.history must be what happened, and a service only forecasts; "
                f"name the service as {wanted.key}.forecast"
            )
        source = None
        if history.source is not None:
            source = recorded_source(history.source, self.intake, f"{wanted.key}.history.source")
        if source is not None and source.forecast and forecast is None and self.timeline.dated:
            forecast = history.model_copy(update={"source": source.forecast})
        is_sized = source is not None and (source.capacities or "capacity_kw" in source.options)
        if history.capacity_kw is None and not is_sized:
            history = history.model_copy(update={"capacity_kw": wanted.capacity_kw})
        return history, forecast if self.section.use_forecast else None

    def read(
        self, wanted: UncertainSeries, keys: Series, forecast_keys: Series | None
    ) -> SeriesHistory:
        """Read and check a history and its forecast, given the keys that ``keys_of`` returned."""
        if wanted.is_price and self._names_a_model(keys):
            return self._read_model(wanted, keys, forecast_keys)
        history = self._open(wanted, keys, "history")
        capacity_kw = history["capacity_kw"].item()
        if not wanted.is_demand:
            check_shaped(f"{wanted.key}.history", history)
        if wanted.mean_output is None:
            check_sized(f"{wanted.key}.history", history)
        series, forecast = [history], self._unknown()
        if forecast_keys is not None:
            series.append(self._open_forecast(wanted, forecast_keys, history))
            forecast = over_horizon(series[1], self.horizon, self.intake, f"{wanted.key}.forecast")
        steps, values = past_slots(series, self.timeline, self.section)
        self._check_enough_days(wanted, series, steps)
        if forecast_keys is not None:
            check_forecast(wanted.key, series[0], series[1], abs(values).mean(axis=1))
        return SeriesHistory(
            wanted.is_price,
            forecast,
            actual=self._actual(history),
            leaders=self._leaders(history["time"].to_numpy()[0], history.attrs["step_seconds"]),
            steps=steps,
            past=values[0],
            past_forecast=values[1] if len(values) > 1 else np.full(len(steps), np.nan),
            capacity_kw=capacity_kw,
            currency=history.attrs.get("currency", ""),
            is_demand=wanted.is_demand,
        )

    def _names_a_model(self, keys: Series) -> bool:
        if keys.source is None:
            return False
        return recorded_source(keys.source, self.intake, "source").kind == "price model"

    def _read_model(
        self, wanted: UncertainSeries, keys: Series, forecast: Series | None
    ) -> SeriesHistory:
        """Return the record of a price that comes from a ready-made hourly model in the catalog."""
        if forecast is not None or keys != Series(source=keys.source):
            raise InputError(
                f'{wanted.key}: "{keys.source}" is a model, so it takes no forecast and no key '
                "but source"
            )
        file = source_file(keys.source or "", self.intake, key=wanted.key, kind="price model")
        stated = parse_price_model(text := file.data.decode())
        zone = stated.time_zone if self.timeline.dated else self.timeline.time_zone
        self.intake.understood(file.name, unit=f"{stated.currency}/kWh", time_zone=zone)
        start = self.timeline.start
        on_the_hour = start - np.timedelta64(start.tz_localize("UTC").tz_convert(zone).minute, "m")
        leaders = self._leaders(on_the_hour.to_datetime64(), 3600)
        unknown = self._unknown()
        return SeriesHistory(True, unknown, unknown, leaders, currency=stated.currency, model=text)

    def _open(
        self, wanted: UncertainSeries, keys: Series, role: str, history: xr.DataArray | None = None
    ) -> xr.DataArray:
        """Open the "history" or the "forecast", as ``role`` says. Power is clipped to capacity."""
        key = f"{wanted.key}.{role}"
        if wanted.is_price:
            return open_series(keys, self.horizon, self.intake, key=key, quantity="price")
        output = open_series(
            keys, self.horizon, self.intake, key=key, quantity="power", history=history
        )
        return within_capacity(output, self.timeline, key, self.intake.warn)

    def _open_forecast(
        self, wanted: UncertainSeries, keys: Series, history: xr.DataArray
    ) -> xr.DataArray:
        """Return the forecast, scaled to the capacity of the plant in its history."""
        capacity_kw: float = history["capacity_kw"].item()
        if np.isnan(capacity_kw):
            forecast = self._open(wanted, keys, "forecast", history)
            check_sized(f"{wanted.key}.forecast", forecast)
            return forecast
        size_kw = keys.capacity_kw or capacity_kw
        forecast = self._open(
            wanted, keys.model_copy(update={"capacity_kw": size_kw}), "forecast", history
        )
        return forecast.copy(data=forecast.to_numpy() * (capacity_kw / size_kw))

    def _check_enough_days(
        self, wanted: UncertainSeries, series: list[xr.DataArray], steps: Ints
    ) -> None:
        """Raise ``InputError`` if ``steps`` span too few days, and else note which are fitted."""
        name, times = series[0].attrs["file"], series[0].indexes["time"]
        days = self.timeline.days(steps).nunique()
        which = "whole days with a forecast" if len(series) > 1 else "whole days"
        choice = f"{days} {which} {chosen_days(self.timeline, self.section)}"
        if days < FEWEST_DAYS:
            first, last = self.timeline.wall_clock(times[[0, -1]])
            key = "season" if self.section.season else "window_days"
            without = ", or set scenarios.use_forecast = false" if len(series) > 1 else ""
            without += " or scenarios.past_only = false" * self.section.past_only
            raise InputError(
                f"{wanted.key}.history: {name} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}. "
                f"Planned and held-out days aside, it has {choice}; a model needs {FEWEST_DAYS}, "
                f"so add history or change scenarios.{key}{without}"
            )
        self.intake.understood(name, fitted=choice)
        note_bundled_date(series[0], self.horizon, self.intake)

    def _actual(self, history: xr.DataArray) -> Floats:
        """Return what really happened on the horizon, or NaN if the history does not cover it."""
        with suppress(InputError):
            silent = Intake(self.intake.folder, self.intake.store)
            return over_horizon(history, self.horizon, silent, "history")
        return self._unknown()

    def _leaders(self, interval_start: np.datetime64, step_seconds: int) -> Ints:
        """Return, for each slot, the first slot whose midpoint is in the same interval of data.

        The data's intervals are ``step_seconds`` long, and one starts at ``interval_start``.
        """
        middles = self.timeline.utc(self.timeline.steps) + self.timeline.slot / 2
        intervals = (middles.to_numpy() - interval_start) // np.timedelta64(int(step_seconds), "s")
        return np.asarray(np.searchsorted(intervals, intervals))

    def _unknown(self) -> Floats:
        return np.full(self.timeline.slot_count, np.nan)
