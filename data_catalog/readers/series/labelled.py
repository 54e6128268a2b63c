"""The last stage of reading a series: builds its labelled array, and describes how it was read."""

import numpy as np
import pandas as pd
import xarray as xr

from ....models.arrays import Floats
from ....models.messages import listing
from ..tables.stamps import zone_named
from ..tables.units import is_implausible_price, spell_unit
from .daylight import is_shapeless
from .intervals import spell_seconds
from .records import TYPICAL_YEAR, Records, Request, measure_of
from .regular import Regular

_OVERLOAD = 1.25  # output above this multiple of the stated capacity gets a warning


def label(regular: Regular, records: Records, zone: str, request: Request) -> xr.DataArray:
    """Return the values as a (time, series) array, with the attributes of ``read_series``."""
    values, capacities = _sized(regular.values, records, request)
    unit = records.units[0]
    if unit.kind == "price":
        _check_price_level(values, records, request)
    units = {"power": "kW", "price": f"{unit.currency}/kWh", "carbon": "kg/kWh"}
    coordinates = {
        "time": regular.times,
        "series": list(records.series),
        "capacity_kw": ("series", capacities),
    }
    per_unit = any(unit.kind == "share" for unit in records.units)
    attributes = {
        "units": units[measure_of(unit)],
        "currency": unit.currency,
        "quantity": measure_of(unit),
        "step_seconds": regular.step,
        "time_zone": zone,
        "typical": int(records.conventions.typical),
        "unsized": int(per_unit and request.form.capacity_kw is None),
        "shapeless": int(is_shapeless(regular, records, request)),
        "file": request.file_name,
    }
    return xr.DataArray(values, coordinates, ("time", "series"), attrs=attributes)


def _sized(values: Floats, records: Records, request: Request) -> tuple[Floats, Floats]:
    """Return the values scaled to the study's ``capacity_kw``, and each series' capacity in kW.

    Values are scaled only if the file has a capacity of its own, which is 1 kW for capacity
    factors. An unknown capacity is NaN.
    """
    per_unit = np.array([unit.kind == "share" for unit in records.units])
    own = np.where(per_unit, 1.0, records.conventions.capacity_kw or np.nan)
    wanted = request.form.capacity_kw
    if wanted is None or measure_of(records.units[0]) != "power":
        return values, own
    values = values * np.nan_to_num(wanted / own, nan=1.0)
    if (peak := np.nanmax(values)) > _OVERLOAD * wanted:
        request.warn(
            f"{records.name} reaches {peak:,.0f} kW, but {request.key}.capacity_kw is "
            f"{wanted:,g}; check that, and the file's unit"
        )
    return values, np.full(len(own), wanted)


def _check_price_level(prices: Floats, records: Records, request: Request) -> None:
    """Warn if prices per kWh are so high that they are probably in cents or per MWh."""
    level, currency = np.nanmedian(prices), records.units[0].currency
    if is_implausible_price(float(level), currency):
        request.warn(
            f"{records.name}: its prices are about {level:,.3g} {currency} per kWh; "
            f"if they are in cents or per MWh, say so in {request.key}.unit"
        )


def describe(series: xr.DataArray, records: Records) -> dict[str, str]:
    """Return for the user how the series was read: layout, columns, unit, step, zone and span."""
    zone, step = series.attrs["time_zone"], series.attrs["step_seconds"]
    first, last = series.indexes["time"][[0, -1]].tz_localize("UTC").tz_convert(zone_named(zone))
    span = f"{first:%Y-%m-%d %H:%M} to {last + pd.Timedelta(seconds=step):%Y-%m-%d %H:%M}"
    return {
        "layout": records.conventions.layout,
        "column": listing(records.series, 5),
        "unit": ", ".join(dict.fromkeys(map(spell_unit, records.units))),
        "step": spell_seconds(step),
        "time_zone": f"as each stamp says, shown in {zone}" if records.has_offsets else zone,
        "span": f"a typical year, dated {TYPICAL_YEAR}" if records.conventions.typical else span,
    }
