"""Collects a shop's demand charges, from its tariff and from the study's ``[[demand_charge]]``.

A charge costs rate · max(0, highest import in its slots − peak so far). Each calendar month is
billed separately, so a charge is repeated for each month of the horizon.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ....models.arrays import Bools
from ....models.errors import InputError
from ....models.messages import listing
from ...intake import Intake
from ...limits import MAX_DEMAND_CHARGES
from ...readers.urdb.tiers import DemandTier
from ...study.base import Horizon
from ...study.shop import DemandChargeKeys, ShopStudy
from ..tariff_tiers import rate_changes
from .clock import daily_spans, weekdays
from .durations import touched


@dataclass(frozen=True)
class _Billed:
    """One month, or one day, of a single-rate charge. ``applies`` marks its slots.

    ``peak_so_far_kw`` is the import above which it is paid: the peak so far in the horizon's first
    month, 0 in later months, or the start of a tier.
    """

    name: str
    per_kw: float
    applies: Bools
    peak_so_far_kw: float


def demand_charges(study: ShopStudy, tariff: xr.Dataset | None, intake: Intake) -> xr.Dataset:
    """Return each charge's rate, slots and peak so far, along the dimension ``charge``.

    ``tariff`` is the result of ``tariff_prices``. Problems go to ``intake``.
    """
    charges: list[_Billed] = []
    with intake.collecting():
        if tariff is not None:
            charges += _from_tariff(tariff, study, intake)
    for number, charge in enumerate(study.demand_charge):
        with intake.collecting():
            charges += _from_study(charge, f"demand_charge[{number}]", study.horizon, intake)
    applies = np.array([charge.applies for charge in charges], dtype=bool)
    return xr.Dataset(
        {
            "demand_per_kw": ("charge", np.array([charge.per_kw for charge in charges])),
            "demand_applies": (("charge", "slot"), applies.reshape(-1, study.horizon.slot_count)),
            "demand_peak_so_far_kw": (
                "charge",
                np.array([each.peak_so_far_kw for each in charges]),
            ),
        },
        coords={"charge": np.array([charge.name for charge in charges], dtype=str)},
    )


def _from_tariff(tariff: xr.Dataset, study: ShopStudy, intake: Intake) -> Iterator[_Billed]:
    """Yield the tariff's charges. Only those of the horizon's first month have a peak so far."""
    names, months = tariff["charge"].values.tolist(), tariff["month"].values.tolist()
    own = [name.removeprefix(f"{month} ") for name, month in zip(names, months, strict=True)]
    daily = tariff["demand_is_daily"].values.tolist()
    monthly = {name for name, is_daily in zip(own, daily, strict=True) if not is_daily}
    peaks = _peaks_so_far(study.prices.peak_so_far_kw, sorted(monthly), intake)
    first_month = _months(study.horizon)[0]
    if len(names) > MAX_DEMAND_CHARGES:
        raise InputError(
            f"prices.tariff has {len(names):,} demand charges in the horizon, counting each month "
            f"or day; the limit is {MAX_DEMAND_CHARGES}, so shorten the horizon"
        )
    for index in range(len(names)):
        peak_kw = peaks[own[index]] if months[index] == first_month else 0.0
        yield from _by_tier(tariff.isel(charge=index), peak_kw, study)


def _by_tier(charge: xr.Dataset, peak_kw: float, study: ShopStudy) -> Iterator[_Billed]:
    """Split a tiered charge into single-rate charges that add up to it.

    The first starts at the peak so far. Each other starts where the rate changes, and has that
    change as its rate, which is negative for a fall.
    """
    pairs = zip(charge["tier_from_kw"].values, charge["tier_per_kw"].values, strict=True)
    steps = rate_changes(
        [DemandTier(float(kw), float(rate)) for kw, rate in pairs if not np.isnan(kw)],
        peak_kw,
        study.prices.month_peak_kw or 0.0,
    )
    for step in steps:
        name = f"{charge['charge'].item()}" + f" above {step.from_kw:g} kW" * (
            step.from_kw > peak_kw
        )
        yield _Billed(name, step.per_kw, charge["demand_applies"].values, step.from_kw)


def _peaks_so_far(
    given: float | dict[str, float] | None, names: list[str], intake: Intake
) -> dict[str, float]:
    """Return the peak so far of each named charge, from ``prices.peak_so_far_kw``."""
    if given is None and names:
        intake.warn(
            "prices.peak_so_far_kw is not set, so the horizon bears the tariff's demand charges "
            f"for the whole month ({listing(names)})"
        )
    if not isinstance(given, dict):
        return dict.fromkeys(names, given or 0.0)
    if missing := [name for name in names if name not in given]:
        raise InputError(
            f"prices.peak_so_far_kw has {listing(list(given))}, and lacks the tariff's demand "
            f"charge {listing(missing)}; add it, or give one number for all"
        )
    return given


def _from_study(
    charge: DemandChargeKeys, key: str, horizon: Horizon, intake: Intake
) -> Iterator[_Billed]:
    """Yield a ``[[demand_charge]]`` by month. A slot that lies partly within its window counts."""
    try:
        days = weekdays(charge.days)
    except ValueError as error:
        raise InputError(f'{key}.days is "{charge.days}"; {error}') from None
    start, end = (round(60 * hour) for hour in charge.window_h)
    applies, split = touched(
        daily_spans(horizon, days, (start, end)), horizon.slot_minutes, horizon.slot_count
    )
    if split:
        intake.warn(f"{key}.window_h starts or ends inside a slot, and the whole slot counts")
    if "peak_so_far_kw" not in charge.model_fields_set:
        intake.warn(
            f"{key}.peak_so_far_kw is not set, so the horizon bears the charge for the whole month"
        )
    months = _months(horizon) if horizon.date else np.full(horizon.slot_count, "")
    for month in np.unique(months[applies]):
        name = f"{month} {charge.name or key}".strip()
        peak_kw = charge.peak_so_far_kw if month == months[0] else 0.0
        yield _Billed(name, charge.per_kw, applies & (months == month), peak_kw)


def _months(horizon: Horizon) -> np.ndarray:
    """Return each slot's month, named as a tariff's charges name it."""
    clock = horizon.clock()
    if horizon.date is None:
        return np.array([f"month {month}" for month in clock.month])
    return np.array(clock.strftime("%Y-%m"), dtype=str)
