"""Reads RTS-GMLC, NREL's version of the IEEE Reliability Test System, from its published tables.

The dataset has the same variables as the MATPOWER reader's. ``case_keys`` adds what MATPOWER has no
field for, under the names of a study's ``[[generator]]`` keys.
"""

import io
import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....models.arrays import Floats
from ...catalog.sources import source_file
from ...intake import Intake
from ...study.series import Series

RTS_GMLC = "rts-gmlc"

_THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")  # CT is a combustion turbine, CC a combined cycle
_HYDRO = ("HYDRO", "ROR")  # ROR is run of river
_POINTS = 4  # the breakpoints of a heat-rate curve
_BASE_MVA = 100.0


def read_rts_gmlc(intake: Intake) -> xr.Dataset:
    """Return the buses, the lines, and the thermal and hydro generators."""

    def table(name: str) -> pd.DataFrame:
        file = source_file(name, intake, key="network.case", kind="table")
        return pd.read_csv(io.BytesIO(file.data))

    buses, plants = table("rts-buses"), table("rts-plants")
    units = plants[plants["Unit Type"].isin(_THERMAL + _HYDRO)]
    lines = _lines(table("rts-branches"), table("rts-dc-branches"))
    by_bus = {"demand_mw": "MW Load", "shunt_mw": "MW Shunt G", "area": "Area"}
    network = xr.Dataset(
        {f"bus_{name}": ("bus", buses[column].to_numpy()) for name, column in by_bus.items()},
        {"bus": buses["Bus ID"].to_numpy()},
    )
    intake.understood(
        RTS_GMLC,
        network=f"{len(buses)} buses, {len(units)} generators and {lines.sizes['line']} lines",
        starts="at the cost of a cold start",
    )
    intake.warn(
        f"{RTS_GMLC}: its concentrating solar plant and its reserve products are left out, and so "
        "are its wind, sun and storage except as the study names them"
    )
    return xr.merge([network.sortby("bus"), _generators(units), lines]).assign(base_mva=_BASE_MVA)


def _lines(branches: pd.DataFrame, direct: pd.DataFrame) -> xr.Dataset:
    """Return the AC and DC lines. A DC line carries up to its stated load either way."""
    lines = pd.concat([branches, direct.rename(columns={"MW Load": "Cont Rating"})])
    rating_mw, each = lines["Cont Rating"].to_numpy(float), np.ones(len(lines))
    columns = {
        "from": lines["From Bus"].to_numpy(),
        "to": lines["To Bus"].to_numpy(),
        "reactance_pu": lines["X"].to_numpy(),
        "tap": np.where(lines["Tr Ratio"] > 0, lines["Tr Ratio"], 1.0),
        "shift_deg": 0 * each,
        "min_mw": -rating_mw,
        "max_mw": rating_mw,
        "min_angle_deg": -np.inf * each,
        "max_angle_deg": np.inf * each,
    }
    variables = {f"line_{name}": ("line", values) for name, values in columns.items()}
    return xr.Dataset(variables, {"line": lines["UID"].to_numpy(str)})


def _generators(units: pd.DataFrame) -> xr.Dataset:
    power_mw, cost_per_h = _curves(units)
    is_hydro = units["Unit Type"].isin(_HYDRO).to_numpy()
    power_mw[is_hydro] = np.nan  # so that its cost is the polynomial, 0
    names = units["GEN UID"].to_numpy(str)
    return xr.Dataset(
        {
            "generator_bus": ("generator", units["Bus ID"].to_numpy()),
            "case_alias": ("generator", names),
            "case_min_mw": ("generator", units["PMin MW"].to_numpy(float)),
            "case_max_mw": ("generator", units["PMax MW"].to_numpy(float)),
            "case_polynomial": (("generator", "power"), np.zeros((len(units), 1))),
            "case_point_mw": (("generator", "point"), power_mw),
            "case_point_cost_per_h": (("generator", "point"), cost_per_h),
            "case_keys": ("generator", np.array([_keys(unit) for _, unit in units.iterrows()])),
        },
        {"generator": names},
    )


def _curves(units: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return the cost curves' outputs and costs per hour, both as (generator, breakpoint).

    Heat rates are in Btu/kWh: the average up to the first breakpoint, and then the incremental rate
    of each segment. The cost is that of fuel, plus variable operation and maintenance (VOM).
    """
    shares = units[[f"Output_pct_{point}" for point in range(_POINTS)]].to_numpy()
    power_mw = (shares * units[["PMax MW"]].to_numpy()).round(4)
    rates = units[["HR_avg_0", *(f"HR_incr_{point}" for point in range(1, _POINTS))]].to_numpy()
    heat_mmbtu = (np.diff(power_mw, prepend=0.0) * rates / 1000).cumsum(axis=1)
    fuel = heat_mmbtu * units[["Fuel Price $/MMBTU"]].to_numpy()
    return power_mw, fuel + power_mw * units[["VOM"]].to_numpy()


def _keys(unit: pd.Series) -> dict[str, Any]:
    """Return a unit's ``[[generator]]`` keys.

    The tables give no initial state. Combustion turbines are taken to have been off for ever, and
    the other thermal units on, so no minimum up or down time binds at first.
    """
    if unit["Unit Type"] in _HYDRO:
        return {"available_mw": Series(source="rts-hydro", column=unit["GEN UID"])}
    start_fuel = unit["Start Heat Cold MBTU"] * unit["Fuel Price $/MMBTU"]
    return {
        "ramp_mw_per_h": 60 * unit["Ramp Rate MW/Min"],
        "min_up_h": unit["Min Up Time Hr"],
        "min_down_h": unit["Min Down Time Hr"],
        "start_cost": start_fuel + unit["Non Fuel Start Cost $"],
        "initial_h": -math.inf if unit["Unit Type"] == "CT" else math.inf,
    }
