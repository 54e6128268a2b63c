"""Totals the energy and running cost of a grid's generators under earlier plans.

This record is called the *account*. A plan is *in force* from its start until the next plan starts
or its own horizon ends, and only that time counts. Each total is given twice: as planned, and as
the meters read.

The variables ``past_*`` hold the slots of about the last week, along the dimension ``past``, with
the metered generators' cost curves. Each plan hands them on to the next, so a reading that arrives
late is still costed on its own day's curve. The variables ``carried_*`` hold one row of totals for
each plan. In a plan, the dimension ``unit`` and the variables ``unit_*`` are the segments of a
generator's cost curve.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from ....models.arrays import Floats
from ..scenarios.request import KW_PER_UNIT
from ..state.previous import PreviousPlan
from ..state.reports import MAX_READING_DELAY, metered_kw

_FAR_MW = 1e6  # how far a curve is extended, for readings beyond a generator's limits


def read_account(
    previous: PreviousPlan | None, meters: Mapping[str, xr.DataArray | None]
) -> xr.Dataset:
    """Return the recent slots with their meter readings, and the totals of each plan among them.

    ``meters`` maps a generator's name to its readings. A new reading replaces one that was carried
    over. In the metered totals, a generator without a meter counts with its planned output and
    cost.
    """
    if previous is None:
        return _totals_by_plan([])
    past = _executed_slots(previous, list(meters))
    if previous.plan.sizes.get("past"):
        past = xr.concat([_recent_slots(previous), past], "past", join="outer")
    past = past.assign_coords(metered=past["metered"].values.astype(str))
    starts, ends = (pd.DatetimeIndex(past[name].values) for name in ("past_time", "past_end"))
    edges = starts.union(ends)
    for name in meters.keys() & set(past["metered"].values):
        metered_mw = metered_kw(meters[name], edges)[edges.get_indexer(starts)] / KW_PER_UNIT["MW"]
        kept_mw = past["past_metered_mw"].loc[name]
        past["past_metered_mw"].loc[name] = np.where(np.isnan(metered_mw), kept_mw, metered_mw)
    versions = past["past_version"].values
    plans = [past.isel(past=versions == each) for each in dict.fromkeys(versions)]
    return past.merge(_totals_by_plan(plans))


def _executed_slots(previous: PreviousPlan, metered: list[str]) -> xr.Dataset:
    """Return the slots of the previous plan that lie before this horizon, with no readings yet."""
    plan = previous.plan.isel(slot=slice(math.ceil(previous.slots_until(previous.until))))
    starts = pd.DatetimeIndex(plan["time"].values)
    ends = (starts + previous.slot).where(starts + previous.slot < previous.until, previous.until)
    cost_per_h = plan["generator_min_cost_per_h"] * plan["on"]
    cost_per_h += (plan["unit_mw"] * plan["unit_slot_cost_per_mwh"]).sum("unit")
    is_metered = plan["generator"].isin(metered).values
    own, others = plan.isel(generator=is_metered), {"generator": ~is_metered}
    curve_mw, curve_cost_per_h = _curves(own)
    return xr.Dataset(
        {
            "past_time": ("past", starts.to_numpy("datetime64[ns]")),
            "past_end": ("past", ends.to_numpy("datetime64[ns]")),
            "past_version": ("past", np.full(len(starts), previous.version)),
            "past_generation_mw": ("past", plan["generation_mw"].values.sum(axis=0)),
            "past_cost_per_h": ("past", cost_per_h.values.sum(axis=0)),
            "past_unmetered_mw": ("past", plan["generation_mw"][others].values.sum(axis=0)),
            "past_unmetered_cost_per_h": ("past", cost_per_h[others].values.sum(axis=0)),
            "past_metered_mw": (("metered", "past"), np.full(own["on"].shape, np.nan)),
            "past_curve_mw": (("metered", "past", "breakpoint"), curve_mw),
            "past_curve_cost_per_h": (("metered", "past", "breakpoint"), curve_cost_per_h),
        },
        {"metered": own["generator"].values, "breakpoint": np.arange(curve_mw.shape[2])},
    )


def _curves(plan: xr.Dataset) -> tuple[Floats, Floats]:
    """Return the breakpoints of the generators' cost curves: the outputs, and the costs per hour.

    Both arrays are (generator, slot, breakpoint). The breakpoints are, in order:

    - a point below the minimum output;
    - the minimum output;
    - the upper end of each cost segment;
    - a point ``_FAR_MW`` above the maximum output, on the slope of the last segment.

    The first point depends on the sign of the minimum:

    - If it is positive, the point is 0 MW at no cost. A reading below the minimum is then costed as
      if the generator had run at its minimum for part of the slot.
    - If it is 0, the point is ``_FAR_MW`` lower at the same cost, so the curve is flat there. That
      cost is the no-load cost if the plan has the generator on, and otherwise 0.
    - If it is negative, the point is ``_FAR_MW`` lower on the slope of the first segment. Such a
      generator can also take power, as a site's connection does when it sells.
    """
    min_mw, min_cost = plan["generator_min_mw"].values, plan["generator_min_cost_per_h"].values
    min_cost = np.where(min_mw == 0, min_cost * plan["on"].values, min_cost)
    widths_mw, slopes = (
        plan[f"unit_slot_{name}"].transpose("generator", "slot", "unit").values
        for name in ("capacity_mw", "cost_per_mwh")
    )
    last_segment = (widths_mw.any(axis=1).sum(axis=1) - 1).clip(min=0)
    top_slope = np.take_along_axis(slopes, last_segment[:, None, None], axis=2)
    far_mw = np.full_like(top_slope, _FAR_MW)
    steps_mw = np.dstack([min_mw, widths_mw, far_mw])
    steps_cost = np.dstack([min_cost, widths_mw * slopes, far_mw * top_slope])
    first_mw = np.where(min_mw > 0, 0.0, min_mw - _FAR_MW)
    first_cost = np.where(min_mw < 0, min_cost - _FAR_MW * slopes[..., 0], min_cost * (min_mw == 0))
    curve_mw = np.dstack([first_mw, steps_mw.cumsum(axis=2)])
    return curve_mw, np.dstack([first_cost, steps_cost.cumsum(axis=2)])


def _recent_slots(previous: PreviousPlan) -> xr.Dataset:
    """Return the slots that the previous plan carried over, without those of old plans.

    A plan's slots are dropped together, once the last of them ended ``MAX_READING_DELAY`` (a week)
    or more ago.
    """
    past = previous.plan[[name for name in previous.plan if str(name).startswith("past_")]]
    versions = past["past_version"].values
    is_recent = past["past_end"].values > previous.until - MAX_READING_DELAY
    return past.isel(past=np.isin(versions, versions[is_recent]))


def _totals_by_plan(plans: list[xr.Dataset]) -> xr.Dataset:
    """Return the variables ``carried_*``, given each plan's slots in a dataset of its own."""
    names = ("planned_kwh", "planned_cost", "metered_kwh", "metered_cost")
    figures = np.reshape([_totals(plan) for plan in plans], (-1, len(names)))
    columns = {
        "version": np.array([plan["past_version"].values[0] for plan in plans], str),
        "start": np.array([plan["past_time"].values[0] for plan in plans], "datetime64[ns]"),
        "end": np.array([plan["past_end"].values[-1] for plan in plans], "datetime64[ns]"),
        **dict(zip(names, figures.T, strict=True)),
    }
    return xr.Dataset({f"carried_{name}": ("carried", values) for name, values in columns.items()})


def _totals(past: xr.Dataset) -> list[float]:
    """Return one plan's planned kWh, planned cost, metered kWh and metered cost.

    The two metered totals are NaN if any reading is missing, or if no generator was metered under
    this plan.
    """
    hours = (past["past_end"] - past["past_time"]).values / np.timedelta64(1, "h")
    # ``metered`` lists the generators that any recent plan metered. Keep those of this plan: the
    # others have only NaN for a curve here, and are already counted in ``past_unmetered_*``.
    past = past.isel(metered=past["past_curve_mw"].notnull().any(["past", "breakpoint"]).values)
    metered_mw = past["past_metered_mw"].values
    curve_mw, curve_cost = past["past_curve_mw"].values, past["past_curve_cost_per_h"].values
    metered_cost = np.empty_like(metered_mw)
    for index in np.ndindex(metered_mw.shape):
        used = ~np.isnan(curve_mw[index])  # NaN pads a curve with fewer breakpoints than others
        metered_cost[index] = np.interp(
            metered_mw[index], curve_mw[index][used], curve_cost[index][used]
        )
    nan_if_no_meter = 0.0 if len(metered_mw) else np.nan
    by_slot = (
        KW_PER_UNIT["MW"] * past["past_generation_mw"].values,
        past["past_cost_per_h"].values,
        KW_PER_UNIT["MW"]
        * (past["past_unmetered_mw"].values + metered_mw.sum(axis=0) + nan_if_no_meter),
        past["past_unmetered_cost_per_h"].values + metered_cost.sum(axis=0) + nan_if_no_meter,
    )
    return [float(hours @ values) for values in by_slot]
