"""Estimates, from one time series' past, each time slot's distribution and the series' residuals.

The series is a renewable plant's output, a price or a demand. Without a forecast, a slot's
distribution is that of the past values at the same time of day. With one, it is that of the values
which followed similar forecasts. The residuals are used to estimate correlations over time and
between series.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from ..arrays import Bools, Floats, Ints
from ..days import MINUTES_A_DAY
from .correlation_matching import NORMAL_COEFFICIENTS, hermite_coefficients
from .marginals import quantiles_of

# A time of day is night if a solar plant gave nothing then on this many of the nearest days.
_DAYS_THAT_SHOW_NIGHT = 14
# Weekdays and weekends, the two day types, are told apart only given this many weekend days.
_FEWEST_OF_A_DAY_TYPE = 8
# A past day of the same type as the slot's then counts this many times.
_DAY_TYPE_WEIGHT = 8
# Past forecasts are binned by rank into this many levels. Solar ones have their own number of
# levels, and are binned within each time of day.
_FORECAST_LEVELS = 6
_SOLAR_FORECAST_LEVELS = 3
# A slot's distribution uses the nearest forecasts: one level's worth, but at least this many.
_FEWEST_NEIGHBOURS = 30


@dataclass(frozen=True, eq=False)
class SlotTimes:
    """Time slots: the start of each on the series' own clock, and its forecast if there is one."""

    clock: NDArray[np.datetime64]
    forecast: Floats | None = None

    @cached_property
    def minute(self) -> Ints:
        """Each slot's start, in minutes after midnight."""
        return self.clock.astype("datetime64[m]").astype(np.int64) % MINUTES_A_DAY

    @cached_property
    def weekend(self) -> Bools:
        return ~np.is_busday(self.clock.astype("datetime64[D]"))


@dataclass(frozen=True, eq=False)
class Residuals:
    """The standardised residuals of a series' past slots.

    ``standard`` is each slot's deviation from the mean of its group of similar slots, divided by
    the group's standard deviation. ``weights`` is each slot's weight in a correlation.
    ``coefficients`` are the Hermite coefficients of the residuals' distribution, as
    ``correlation_matching`` defines them.
    """

    standard: Floats
    weights: Floats
    coefficients: Floats


@dataclass(frozen=True, eq=False)
class History:
    """One series' ``values`` in the slots of ``past``, and the ``horizon`` that is to be drawn.

    ``capacity`` bounds a plant's output, and is None for a price or a demand, which stay at
    ``least`` or above. ``days_away`` says how far in the year each past slot is from the horizon,
    and is None where the horizon has no date.
    """

    values: Floats
    past: SlotTimes
    horizon: SlotTimes
    slot_minutes: int
    capacity: float | None = None
    days_away: Ints | None = None
    least: float = -np.inf

    def quantiles(self) -> Floats:
        """Return each horizon slot's quantiles at ``marginals.KNOT_SCORES``, as (slot, knot)."""
        minutes = self.horizon.minute
        if self.horizon.forecast is None:
            cases = list(zip(minutes, self.horizon.weekend, strict=True))
            by_case = {case: quantiles_of(self._past_at_time(*case)) for case in set(cases)}
            quantiles = np.array([by_case[case] for case in cases])
        else:
            samples = map(self._past_near_forecast, minutes, self.horizon.forecast)
            quantiles = np.array([quantiles_of(sample, predictive=True) for sample in samples])
        quantiles[[self._is_night(minute) for minute in minutes]] = 0
        limits = (self.least, np.inf) if self.capacity is None else (0.0, self.capacity)
        return np.asarray(np.clip(quantiles, *limits))

    def residuals(self) -> Residuals:
        """Return the standardised residuals, from which correlations are estimated.

        Each is weighted by its group's standard deviation, so that a solar plant's dawn counts for
        less than its noon. A price or demand is first replaced by the normal score of its rank in
        its group, since a few spikes would otherwise decide every correlation.
        """
        groups, residual = self._groups(), pd.Series(self.values)
        if self.past.forecast is not None:
            residual = residual - self._slope * self.past.forecast
        if self.capacity is None:
            ranked = residual.groupby(groups)
            residual = pd.Series(ndtri((ranked.rank() - 0.5) / ranked.transform("size")))
        grouped = residual.groupby(groups)
        spread = grouped.transform("std", ddof=0).to_numpy()
        varies = spread > 1e-9 * abs(residual).max()
        standard = (residual - grouped.transform("mean")).to_numpy() / np.where(varies, spread, 1)
        coefficients = NORMAL_COEFFICIENTS
        if self.capacity is not None:
            coefficients = hermite_coefficients(
                np.array([quantiles_of(group.to_numpy()) for _, group in grouped])
            )
        return Residuals(standard, spread * varies, coefficients)

    def _past_at_time(self, minute: int, weekend: bool) -> Floats:
        """Return the past values at this time of day, repeating those of the same day type."""
        rows = self._rows_at[minute]
        if not self._has_day_types:
            return self.values[rows]
        alike = self.past.weekend[rows] == weekend
        return np.repeat(self.values[rows], np.where(alike, _DAY_TYPE_WEIGHT, 1))

    def _past_near_forecast(self, minute: int, forecast: float) -> Floats:
        """Return the past values whose forecasts were nearest to ``forecast``, adjusted to it.

        A value a that had the forecast f becomes a + slope·(forecast − f).
        """
        assert self.past.forecast is not None
        rows = self._rows_at[minute] if self._is_solar else self._nearest_first
        count = min(max(len(rows) // self._level_count, _FEWEST_NEIGHBOURS), len(rows))
        distance = abs(self.past.forecast[rows] - forecast)
        limit = np.partition(distance, count - 1)[count - 1]
        nearer = rows[distance < limit]
        rows = np.concatenate([nearer, rows[distance == limit][: count - len(nearer)]])
        return self.values[rows] + self._slope * (forecast - self.past.forecast[rows])

    def _groups(self) -> Ints:
        """Return a label for each past slot; slots with one label share a distribution.

        Without forecasts, a group is a time of day and a day type. With them it is a level of the
        forecast, and for a solar plant also a time of day.
        """
        times = self._past_times
        if self.past.forecast is None:
            return 2 * times + (self.past.weekend & self._has_day_types)
        pools = times if self._is_solar else np.zeros_like(times)
        share = pd.Series(self.past.forecast).groupby(pools).rank(pct=True).to_numpy()
        return np.asarray(pools * self._level_count + np.ceil(share * self._level_count), np.int64)

    def _is_night(self, minute: int) -> bool:
        """Return whether a solar plant is dark at this time of day.

        Dawn moves through a season, so only the nearest days count where there is a date.
        """
        days = None if self.days_away is None else _DAYS_THAT_SHOW_NIGHT
        return self._is_solar and not self.values[self._rows_at[minute][:days]].any()

    @property
    def _times_a_day(self) -> int:
        return MINUTES_A_DAY // self.slot_minutes

    @property
    def _level_count(self) -> int:
        return _SOLAR_FORECAST_LEVELS if self._is_solar else _FORECAST_LEVELS

    @cached_property
    def _past_times(self) -> Ints:
        """The position of each past slot within its day."""
        return self.past.minute * self._times_a_day // MINUTES_A_DAY

    @cached_property
    def _nearest_first(self) -> Ints:
        """The past slots, those nearest to the horizon's time of year first."""
        if self.days_away is None:
            return np.arange(len(self.values))
        return np.argsort(self.days_away, kind="stable")

    @cached_property
    def _rows_at(self) -> dict[int, Ints]:
        """The past slots that start within half a slot of each of the horizon's times of day."""
        minutes = self.past.minute[self._nearest_first] + self.slot_minutes // 2
        return {
            minute: self._nearest_first[(minutes - minute) % MINUTES_A_DAY < self.slot_minutes]
            for minute in set(self.horizon.minute)
        }

    @cached_property
    def _is_solar(self) -> bool:
        """Whether this is a plant that gives nothing at some time of every day."""
        totals = pd.Series(self.values).groupby(self._past_times).sum()
        return self.capacity is not None and not totals.all()

    @cached_property
    def _has_day_types(self) -> bool:
        """Whether to tell weekends from weekdays: for a dated price or demand with enough days."""
        weekend_days = self.past.weekend.sum() / self._times_a_day
        is_dated_price = self.capacity is None and self.days_away is not None
        return is_dated_price and bool(weekend_days >= _FEWEST_OF_A_DAY_TYPE)

    @cached_property
    def _slope(self) -> float:
        """The regression slope of value on forecast, net of time-of-day means, clipped to 0…1."""
        both = pd.DataFrame({"value": self.values, "forecast": self.past.forecast})
        both -= both.groupby(self._past_times).transform("mean")
        variance = (both["forecast"] ** 2).sum()
        if variance <= 1e-12 * (self.values**2).sum():
            return 1.0
        return float(np.clip((both["value"] * both["forecast"]).sum() / variance, 0, 1))
