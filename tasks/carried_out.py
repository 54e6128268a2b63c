"""The table ``carried_out`` of a shop or a grid: what earlier plans cost while in force.

A plan is in force from its start until a later plan takes over. A run that continues from earlier
plans stores their totals in its own result, along the dimension ``carried``.
"""

import numpy as np
import pandas as pd
import xarray as xr

from .layout import Layout

CARRIED: Layout = {
    "carried_version": ("carried", "", "an earlier plan"),
    "carried_start": ("carried", "", "from when it was in force, UTC"),
    "carried_end": ("carried", "", "until when, UTC"),
    "carried_planned_kwh": ("carried", "kWh", "what it planned to buy or generate in that time"),
    "carried_planned_cost": ("carried", "$", "what that costs"),
    "carried_metered_kwh": ("carried", "kWh", "the same by the meter; NaN if a reading lacks"),
    "carried_metered_cost": ("carried", "$", "what that costs"),
}


def carried_out(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the table, with a row for each earlier plan; or no table if the result lacks it."""
    if "carried_version" not in result:
        return {}
    table = {"version": result["carried_version"].values.astype(object)}
    for edge in ("start", "end"):
        times = pd.DatetimeIndex(result[f"carried_{edge}"].values, tz="UTC")
        texts = [time.isoformat() for time in times.tz_convert(result.attrs["time_zone"])]
        table[f"{edge}_time"] = np.array(texts, dtype=object)
    figures = ("planned_kwh", "planned_cost", "metered_kwh", "metered_cost")
    return {
        "carried_out": pd.DataFrame(table | {n: result[f"carried_{n}"].values for n in figures})
    }
