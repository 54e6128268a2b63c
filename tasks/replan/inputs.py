"""The ingest stage of a re-plan, which dispatches a published schedule's batteries anew.

It cuts the schedule's result down to the slots that are left, and updates the battery levels,
demand peaks, prices and renewable output with what is known now.
"""

from dataclasses import fields

import numpy as np
import pandas as pd
import xarray as xr

from ...data_catalog.inputs.shop.problem import energy_of
from ...data_catalog.intake import Intake
from ...data_catalog.store.versions import stored_result
from ...data_catalog.study.replan import ReplanStudy
from ...models.arrays import Floats
from ...models.errors import InputError
from ...models.shop.energy.recourse import EXCESS_TOLERANCE_KWH
from ...models.shop.problem import Battery
from ...models.shop.scenarios import mean_scenario, rest_of_horizon
from ..shop.layout import FLOWS
from ..shop.outputs import clock_times
from .news import read_news

_KEPT = [  # the variables that are copied from the schedule's result
    "load_kw",
    "sell_per_kwh",
    "carbon_kg_per_kwh",
    "demand_per_kw",
    "demand_applies",
    "demand_peak_so_far_kw",
    *(f"battery_{key.name}" for key in fields(Battery)),
    *FLOWS,
]
_KEPT_ATTRS = ("slot_minutes", "time_zone", "export", "currency", "carbon_price_per_kg")


def ingest(study: ReplanStudy, intake: Intake) -> xr.Dataset:
    """Return one point of the schedule from the present slot on, with its flows as planned."""
    published = stored_result(study.schedule, intake)
    plan = _chosen_point(published, study)
    now = _present_slot(plan, study)
    news = read_news(study, plan, now, intake)
    plan = plan.assign(demand_peak_so_far_kw=plan["demand_peak_so_far_kw"].copy(data=news.peaks_kw))
    level_kwh = _levels_kwh(plan, study, now) if news.levels_kwh is None else news.levels_kwh
    rest = rest_of_horizon(mean_scenario(energy_of(plan)), level_kwh, news.bought_kw)

    inputs = plan[[name for name in _KEPT if name in plan]].isel(slot=slice(now, None)).copy(True)
    inputs["battery_initial_kwh"][:] = level_kwh
    inputs["demand_peak_so_far_kw"][:] = [each.peak_so_far_kw for each in rest.demand_charges]
    for name in ("renewable_kw", "buy_per_kwh"):
        inputs[name] = ("slot", getattr(rest, name)[0], plan[name].attrs)
    for name, values in news.supply.items():
        inputs[name] = ("slot", values, plan[name].attrs)
    _relax_levels(inputs, intake)
    inputs.attrs = {
        key: plan.attrs[key] for key in (*_KEPT_ATTRS, "import_limit_kw") if key in plan.attrs
    }
    return inputs.drop_vars("point").assign_attrs(schedule=study.schedule, point=int(plan["point"]))


def _chosen_point(published: xr.Dataset, study: ReplanStudy) -> xr.Dataset:
    """Return the result at the point of its front to re-plan, by default the recommended one."""
    place = f'schedule is "{study.schedule}"'
    if published.attrs.get("kind") != "shop":
        raise InputError(f"{place}, which is no shop's result; name a shop study")
    if "time" not in published.coords:
        raise InputError(f"{place}, which has no date; give that study a horizon.date")
    if not published.sizes["battery"]:
        raise InputError(f"{place}, which has no battery, so there is nothing to re-plan")
    point = int(published.attrs["recommended_point"]) if study.point is None else study.point
    if point >= (count := published.sizes["point"]):
        raise InputError(f"point is {point}; {study.schedule} has points 0 to {count - 1}")
    return published.isel(point=point)


def _present_slot(plan: xr.Dataset, study: ReplanStudy) -> int:
    """Return the slot that contains ``study.at``, or 0 if the schedule has not begun."""
    elapsed = study.at - pd.Timestamp(plan["time"].values[0], tz="UTC").to_pydatetime()
    slot = int(elapsed.total_seconds() // (60 * plan.attrs["slot_minutes"]))
    if slot >= plan.sizes["slot"]:
        (end,) = clock_times(plan, np.array([plan.sizes["slot"]]))
        raise InputError(f"at is {study.at.isoformat()}, but {study.schedule} ends at {end}")
    return max(slot, 0)


def _levels_kwh(plan: xr.Dataset, study: ReplanStudy, now: int) -> Floats:
    """Return each battery's level at the start of slot ``now``: as stated, or else as planned."""
    capacity_kwh = plan["battery_capacity_kwh"].values
    if study.battery_kwh is None:
        planned = plan["level_kwh"][:, now - 1] if now else plan["battery_initial_kwh"]
        return np.asarray(planned.values.clip(plan["battery_min_kwh"].values, capacity_kwh))
    measured = np.array(study.battery_kwh)
    if len(measured) != len(capacity_kwh):
        raise InputError(
            f"battery_kwh is {list(study.battery_kwh)}; give one level for each of the "
            f"{len(capacity_kwh)} batteries of {study.schedule}"
        )
    for battery in np.flatnonzero(measured > capacity_kwh):
        raise InputError(
            f"battery_kwh is {measured[battery]:g}; it must be at most the capacity of "
            f'"{plan["battery"].values[battery]}", {capacity_kwh[battery]:g}'
        )
    return measured


def _relax_levels(inputs: xr.Dataset, intake: Intake) -> None:
    """Lower, in place and with a warning, the limits that a battery's level makes infeasible.

    The minimum level becomes at most the present level. The final level becomes at most what
    charging at full power in all remaining slots would reach.
    """
    initial_kwh = inputs["battery_initial_kwh"]
    hours = inputs.sizes["slot"] * inputs.attrs["slot_minutes"] / 60
    gain_kwh = hours * inputs["battery_charge_kw"] * inputs["battery_charge_efficiency"]
    for key, reach in (("min_kwh", initial_kwh), ("final_kwh", initial_kwh + gain_kwh)):
        limit_kwh = inputs[f"battery_{key}"]
        for battery in np.flatnonzero((limit_kwh > reach + EXCESS_TOLERANCE_KWH).values):
            intake.warn(
                f'"{inputs["battery"].values[battery]}" is too low for its {key} of '
                f"{float(limit_kwh[battery]):g}, so {float(reach[battery]):g} stands in"
            )
        limit_kwh[:] = np.minimum(limit_kwh, reach)
