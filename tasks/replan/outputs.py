"""The summary and CSV table of a re-plan, which dispatches a shop's batteries from now on."""

from typing import Any

import pandas as pd
import xarray as xr

from ...models.status import Status
from ..shop.outputs import clock_times


def summary(result: xr.Dataset) -> dict[str, Any]:
    """Return the manifest's summary.

    ``battery_kw`` is the net power of all batteries in the first slot, positive when charging.
    """
    first = result.isel(slot=0)
    return {
        "method": "replan",
        "status": Status.OPTIMAL.value,
        "solve_seconds": float(result.attrs["solve_seconds"]),
        "schedule": result.attrs["schedule"],
        "point": int(result.attrs["point"]),
        "from_time": clock_times(result, result["slot"].values[:1])[0],
        "slots": result.sizes["slot"],
        "battery_kwh": float(result["battery_initial_kwh"].sum()),
        "battery_kw": float((first["charge_kw"] - first["discharge_kw"]).sum()),
        "currency": result.attrs["currency"] or None,
        "expected_cost": float(result["expected_cost"]),
    }


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return a row for each slot and battery. The plant's own columns repeat for each battery."""
    columns = ["charge_kw", "discharge_kw", "level_kwh", "load_kw", "bought_kw", "sold_kw"]
    rows = result[columns].to_dataframe(["slot", "battery"]).reset_index()
    rows["start_time"] = clock_times(result, rows["slot"].to_numpy())
    return {"battery": rows[["slot", "start_time", "battery", *columns]]}
