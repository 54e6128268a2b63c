"""What is published of a grid result besides the dataset itself."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import two_stage
from ..carried_out import carried_out

_MOST_CONGESTED = 3  # how many lines the summary names


def summary(result: xr.Dataset) -> dict[str, Any]:
    """Return the manifest's summary.

    A result in file format 1 has no power flow of the whole network, so its loadings are None.
    """
    loading, overloaded = float(result["max_line_loading"]), float(result["overloaded_lines"])
    chance = float(result["any_unmet_probability"])
    return two_stage.summary(result) | {
        "unmet_mwh": float(result["unmet_mwh"]),
        "most_congested": ", ".join(_most_congested(result)) or "none",
        "max_line_loading": None if np.isnan(loading) else loading,
        "overloaded_lines": None if np.isnan(overloaded) else int(overloaded),
        "unmet_probability": None if np.isnan(chance) else chance,
        "starts": int(result["generator_starts"].sum()),
        **({"previous": result.attrs["previous"] or None} if "previous" in result.attrs else {}),
    }


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the plan's tables. Physical ties and a planned commitment each add their own."""
    schedule_mw, slots = result["schedule_mw"].dropna("generator"), result["slot"].to_numpy()
    names = [*schedule_mw["generator"].to_numpy(), *result["tie"].to_numpy()]
    columns = {
        "slot": np.repeat(slots, len(names)),
        "name": np.tile(names, len(slots)),
        "mw": np.vstack([schedule_mw, result["transfer_mw"]]).T.ravel(),
    }
    found = {"plan": pd.DataFrame(columns)}
    if result.attrs["ties"] == "physical":
        interchange_mw = result["interchange_mw"].transpose("slot", "agent").to_series()
        found["interchange"] = interchange_mw.rename("mw").reset_index()
        found["entitlements"] = _entitlements(result)
    if result.attrs["commitment"] == "planned":
        on = result["on"].isel(generator=result["generator_is_committed"].to_numpy())
        found["commitment"] = on.transpose("slot", "generator").to_series().reset_index()
    return found | carried_out(result)


def _entitlements(result: xr.Dataset) -> pd.DataFrame:
    """Return a row for each agent's share of a line's limit, by slot and direction."""
    entitlement_mw = result["entitlement_mw"].transpose("slot", "flowgate", "agent").to_numpy()
    slot, gate, agent = np.nonzero(~np.isnan(entitlement_mw))
    return pd.DataFrame(
        {
            "slot": slot,
            "line": result["flowgate_line"].to_numpy()[gate],
            "direction": result["flowgate_direction"].to_numpy()[gate],
            "agent": result["agent"].to_numpy()[agent],
            "mw": entitlement_mw[slot, gate, agent],
        }
    )


def _most_congested(result: xr.Dataset) -> list[str]:
    """Describe the lines that are most often at their limit: name, buses and share of the time."""
    lines = result[["line_from", "line_to"]].assign(share=result["line_congestion"].mean("slot"))
    table = lines.to_dataframe()
    worst = table[table["share"] > 0].nlargest(_MOST_CONGESTED, "share")
    return [
        f"{line.Index} ({line.line_from}-{line.line_to}, {line.share:.0%})"
        for line in worst.itertuples()
    ]
