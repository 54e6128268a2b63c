"""The build, solve and verify stages of a re-plan, and its summary and table.

A re-plan dispatches the batteries of a published shop schedule for the rest of its horizon. The
load is fixed and there is one scenario, so this is one solve of the shop's second stage.
"""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data_catalog.inputs.shop.problem import energy_of
from ...data_catalog.study.replan import ReplanStudy
from ...models.arrays import Floats
from ...models.executor import Executor
from ...models.shop.energy.flows import Flows
from ...models.shop.energy.recourse import EXCESS_TOLERANCE_KWH, EnergyRecourse
from ...models.shop.problem import Energy
from ...models.status import Status
from ..shop.layout import FLOWS
from ..shop.outputs import clock_times


@dataclass(frozen=True, eq=False)
class Remainder:
    """The rest of the horizon: its one scenario, and the schedule's load in it."""

    energy: Energy
    load_kw: Floats


@dataclass(frozen=True, eq=False)
class Replanned:
    """The power flows and battery levels that a re-plan chose, and the time that it took."""

    flows: Flows
    solve_seconds: float


def build(study: ReplanStudy, inputs: xr.Dataset) -> Remainder:
    """Return the problem of serving the remaining load in the mean scenario."""
    outcome = {
        name: inputs[name].expand_dims("scenario") for name in ("renewable_kw", "buy_per_kwh")
    }
    certain = inputs.assign(outcome).assign(probability=("scenario", [1.0]))
    return Remainder(energy_of(certain), inputs["load_kw"].values)


def solve(study: ReplanStudy, problem: Remainder, executor: Executor) -> Replanned:
    """Find the cheapest flows, which is one solve of the energy LP."""
    recourse = EnergyRecourse(problem.energy)
    recourse.flows(np.zeros_like(problem.load_kw))  # compiles the kernels before the timing
    start = time.perf_counter()
    return Replanned(recourse.flows(problem.load_kw), time.perf_counter() - start)


def verify(
    study: ReplanStudy,
    inputs: xr.Dataset,
    problem: Remainder,
    solution: Replanned,
    executor: Executor,
) -> xr.Dataset:
    """Return the inputs with the new flows in place of the planned ones."""
    flows = solution.flows
    replanned = {name: inputs[name].copy(data=getattr(flows, name)[0]) for name in FLOWS}
    result = inputs.assign(replanned).assign(
        planned_level_kwh=inputs["level_kwh"].assign_attrs(long_name="level as first planned"),
        expected_cost=((), flows.cost[0], {"units": inputs.attrs["currency"] or "currency"}),
        over_limit=flows.excess_kwh[0] > EXCESS_TOLERANCE_KWH,
    )
    for name in FLOWS:
        result[name].attrs["long_name"] = inputs[name].attrs["long_name"].removeprefix("mean ")
    if result["over_limit"]:
        excess = f"{flows.excess_kwh[0]:g} kWh"
        result.attrs["warnings"] = f"the import limit cannot hold from here on: {excess} pass it"
    return result.assign_attrs(solve_seconds=solution.solve_seconds)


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
