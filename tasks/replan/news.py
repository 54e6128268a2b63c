"""What has become known since a schedule was published: readings, prices and forecasts.

A re-plan, which dispatches the schedule's batteries anew, starts from these. The meter gives the
power that was bought, and the status file gives the batteries' levels.
"""

import json
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from ...data_catalog.inputs.scenarios.read import sampler_of
from ...data_catalog.inputs.shop.account import read_account
from ...data_catalog.inputs.shop.demand import demand_charges
from ...data_catalog.inputs.shop.opening import planned_levels_kwh
from ...data_catalog.inputs.shop.problem import energy_in
from ...data_catalog.inputs.shop.supply import read_supply
from ...data_catalog.inputs.state.levels import levels_kwh
from ...data_catalog.inputs.state.previous import PreviousPlan, at_mean_prices
from ...data_catalog.inputs.state.reports import if_available, metered_kw, read_meter, read_status
from ...data_catalog.inputs.tariff import tariff_prices
from ...data_catalog.intake import Intake, user_path
from ...data_catalog.readers.tables.read import Table
from ...data_catalog.store.migrations import stored_study
from ...data_catalog.store.versions import find_version
from ...data_catalog.study.base import Horizon
from ...data_catalog.study.replan import ReplanStudy
from ...data_catalog.study.shop import ShopStudy
from ...data_catalog.study.validation import validated
from ...models.arrays import Floats
from ...models.errors import InputError
from ...models.scenarios.sampler import Listed


@dataclass(frozen=True, eq=False)
class News:
    """The readings and forecasts that a re-plan starts from; where unknown, the schedule's own."""

    peaks_kw: Floats  # each demand charge's peak so far, at the schedule's start
    bought_kw: Floats  # the power bought in each of the schedule's past slots
    levels_kwh: Floats | None  # by battery; None if unreported, or if the re-plan states them
    supply: dict[str, Floats]  # mean output and prices in the slots left; empty if not read


def read_news(study: ReplanStudy, plan: xr.Dataset, now: int, intake: Intake) -> News:
    """Read what is known at slot ``now`` of ``plan``, which is one point of a shop's result.

    If the re-plan names the ``folder`` of the schedule's study, that study's files are read again:
    for the newest prices and forecasts, and for any meter or status that the re-plan does not name
    itself.
    """
    at = pd.Timestamp(study.at).tz_convert(None)
    previous = PreviousPlan(at_mean_prices(plan).assign_attrs(version=study.schedule), at)
    horizon, zone = _horizon(previous, 0), str(plan.attrs["time_zone"])
    intake = replace(intake, date=horizon.date)
    meter = read_meter(study.meter, "meter", horizon, intake)
    status = read_status(study.status, "status", at, zone, intake)
    peaks_kw, supply = plan["demand_peak_so_far_kw"].values, None
    if study.folder is not None:
        shop = _study_of(study.schedule, intake)
        own = replace(intake, folder=intake.folder / user_path(study.folder))
        if study.meter is None:
            meter = read_meter(shop.state.meter, "state.meter", horizon, own)
        if study.status is None:
            status = read_status(shop.state.status, "state.status", at, zone, own)
        if meter is not None:
            peaks_kw = _metered_peaks_kw(shop, previous, meter, own)
        rest = _horizon(previous, now)
        supply = if_available(lambda: _newest_supply(shop, rest, own), "the newest supply", own)
    read_kw = metered_kw(meter, pd.date_range(previous.start, periods=now + 1, freq=previous.slot))
    if meter is not None and now and np.isnan(read_kw).all():
        intake.warn(f"{meter.attrs['file']} has no reading since the schedule began")
    bought_kw = np.where(np.isnan(read_kw), plan["bought_kw"].values[:now], read_kw)
    levels = None if study.battery_kwh else _reported_levels_kwh(previous, status, intake)
    return News(peaks_kw, bought_kw, levels, supply or {})


def _study_of(schedule: str, intake: Intake) -> ShopStudy:
    """Return the study of a published schedule, and record its keys as an input of this run."""

    def keys() -> bytes:
        return json.dumps(stored_study(find_version(intake.store, schedule))).encode()

    return validated(ShopStudy, json.loads(intake.record(f"study:{schedule}", keys).data), schedule)


def _horizon(schedule: PreviousPlan, first_slot: int) -> Horizon:
    """Return a schedule's horizon from one of its slots on."""
    attrs = schedule.plan.attrs
    start = schedule.start + first_slot * schedule.slot
    wall = start.tz_localize("UTC").tz_convert(attrs["time_zone"])
    horizon = Horizon(
        slots=schedule.plan.sizes["slot"] - first_slot,
        slot_minutes=int(attrs["slot_minutes"]),
        date=wall.date(),
        time_zone=attrs["time_zone"],
    )
    return horizon.model_copy(update={"start": wall.time()})


def _metered_peaks_kw(
    shop: ShopStudy, schedule: PreviousPlan, meter: xr.DataArray, intake: Intake
) -> Floats:
    """Return the demand peaks at the schedule's start, corrected by the meter.

    The last hours before that start had no readings yet when the schedule was made.
    """
    quiet = replace(intake, problems=[], warnings=[], readings={})
    opening = read_account(shop, schedule, meter, quiet).with_peaks()
    prices = opening.prices
    tariff = tariff_prices(prices.tariff, shop.horizon, quiet, prices) if prices.tariff else None
    metered = demand_charges(opening, tariff, quiet)["demand_peak_so_far_kw"].to_series().to_dict()
    planned = schedule.plan["demand_peak_so_far_kw"].to_series()
    # A higher tier is named "CHARGE above N kW". If it is missing from `metered`, it takes the
    # greater of its planned peak and the metered peak of CHARGE.
    peaks_kw = [
        metered.get(name, max(kw, metered.get(str(name).rpartition(" above ")[0], kw)))
        for name, kw in planned.items()
    ]
    return np.array(peaks_kw, dtype=float)


def _newest_supply(shop: ShopStudy, rest: Horizon, intake: Intake) -> dict[str, Floats]:
    """Return the mean renewable output and prices in the remaining slots, from the newest files.

    Those files need not cover the slots that have passed.
    """
    try:
        means = _mean_supply(shop, intake)
    except InputError:
        means = _mean_supply(shop.model_copy(update={"horizon": rest}), intake)
    return {name: values[-rest.slot_count :] for name, values in means.items()}


def _mean_supply(shop: ShopStudy, intake: Intake) -> dict[str, Floats]:
    own = replace(intake, problems=[], warnings=[])
    supply = read_supply(shop, own).assign_attrs(slot_minutes=shop.horizon.slot_minutes)
    own.raise_problems()
    energy = energy_in(supply, Listed.equally_likely(sampler_of(supply).mean[None]))
    return {n: getattr(energy, n)[0] for n in ("renewable_kw", "buy_per_kwh", "sell_per_kwh")}


def _reported_levels_kwh(
    schedule: PreviousPlan, status: Table | None, intake: Intake
) -> Floats | None:
    """Return the batteries' levels according to the status file, or None if it reports none."""
    if status is None or np.isnan(status["level_kwh"]).all():
        return None
    capacities = schedule.plan["battery_capacity_kwh"].to_series().to_dict()
    levels = levels_kwh(capacities, planned_levels_kwh(schedule), schedule, status, intake)
    intake.raise_problems()
    return np.array([levels[name] for name in capacities])
