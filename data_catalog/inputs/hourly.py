"""Converts values for the 24 hours of the day to values for the slots of a horizon."""

import numpy as np

from ...models.arrays import Floats
from ...models.days import HOURS_A_DAY
from ..study.base import Horizon


def hourly_means(by_hour: Floats, horizon: Horizon) -> Floats:
    """Return each slot's mean of hourly values. A slot within one hour has that value exactly."""
    clock = horizon.clock()
    start_h = np.asarray(clock.hour + clock.minute / 60)
    hours = np.arange(2 * HOURS_A_DAY + 1)  # two days, since a slot may run past midnight
    integral = np.append(0.0, np.tile(by_hour, 2).cumsum())
    before, after = (np.interp(start_h + late, hours, integral) for late in (0, horizon.slot_hours))
    within_an_hour = np.asarray(clock.minute + horizon.slot_minutes <= 60)
    means = (after - before) / horizon.slot_hours
    return np.asarray(np.where(within_an_hour, by_hour[clock.hour], means))
