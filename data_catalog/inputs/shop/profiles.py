"""Values that a study gives by slot: one number, a list, or a time series."""

import numpy as np

from ....models.arrays import Floats
from ....models.days import HOURS_A_DAY
from ....models.errors import InputError
from ...catalog.series import open_series
from ...intake import Intake
from ...readers.series.records import Quantity
from ...study.base import Horizon
from ...study.series import Series
from ...study.shop import MAX_KW, MAX_PRICE, Profile
from ..hourly import hourly_means
from ..scenarios.checks import check_shaped, check_sized
from ..scenarios.known import over_horizon

# The values that are accepted, in kW, in money per kWh, and in kg per kWh.
_RANGES = {"power": (0.0, MAX_KW), "price": (-MAX_PRICE, MAX_PRICE), "carbon": (0.0, 10.0)}


def by_slot(
    given: Profile,
    key: str,
    quantity: Quantity,
    horizon: Horizon,
    intake: Intake,
    *,
    is_plant: bool = False,
) -> Floats:
    """Return the value in each slot. Problems go to ``intake``, and the values are then 0.

    A price file's currency is noted in ``intake.readings``, under ``key``.
    """
    with intake.collecting():
        if isinstance(given, Series):
            series = open_series(given, horizon, intake, key=key, quantity=quantity)
            check_sized(key, series)
            if is_plant:
                check_shaped(key, series)
            values = over_horizon(series, horizon, intake, key)
            if currency := series.attrs.get("currency"):
                intake.understood(key, currency=currency)
        elif isinstance(given, tuple):
            values = _from_list(np.array(given), key, horizon, intake)
        else:
            values = np.full(horizon.slot_count, given)
        low, high = _RANGES[quantity]
        if (outside := np.flatnonzero((values < low) | (values > high))).size:
            where = "" if isinstance(given, float) else f" in slot {outside[0]}"
            raise InputError(
                f"{key} is {values[outside[0]]:g}{where}; it must be from {low:,.0f} to {high:,.0f}"
            )
        return values
    return np.zeros(horizon.slot_count)


def _from_list(values: Floats, key: str, horizon: Horizon, intake: Intake) -> Floats:
    """Return values by slot, from one for each slot or one for each of the day's 24 hours."""
    if len(values) == horizon.slot_count:
        if len(values) == HOURS_A_DAY and list(horizon.clock().hour) != list(range(HOURS_A_DAY)):
            intake.warn(f"{key} has 24 values, which are read by slot and not by hour of the day")
        return values
    if len(values) != HOURS_A_DAY:
        raise InputError(
            f"{key} has {len(values)} values; give one for each of the {horizon.slot_count} "
            "slots, or 24 for the hours of the day"
        )
    return hourly_means(values, horizon)
