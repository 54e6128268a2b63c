"""Converts a utility's tariff to energy prices and demand charges on the slots of a study.

Tariffs come in the format of OpenEI's Utility Rate Database (URDB). A demand charge is a rate per
kW on the highest import within certain hours of a month or a day. Prices and rates may have tiers,
which change them with the month's use or peak. The work is done on ``Pieces``: parts of the horizon
that each lie within one slot and one hour of local time.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from pandas.tseries.holiday import USFederalHolidayCalendar

from ...models.arrays import Bools
from ...models.errors import InputError
from ...models.messages import first_few
from ..catalog.sources import source_file
from ..intake import InputFile, Intake
from ..readers.urdb.read import ANY_TIME, Tariff, read_tariff
from ..readers.urdb.tiers import DemandTier
from ..study.base import NAME_PATTERN, Horizon
from ..study.shop import Prices
from .tariff_calendar import Pieces, cut_horizon
from .tariff_tiers import EnergyPrices, energy_prices, summed_tiers

_KEY = "prices.tariff"
_MOST_HOLIDAYS_SHOWN = 5
_MOST_TIERS_SHOWN = 6
_DAY_TYPE, _MONTH, _HOUR = range(3)  # the axes of a tariff's arrays


@dataclass(frozen=True)
class _BilledCharge:
    """One calendar month of a demand charge, or one day. ``month`` names either.

    ``slots`` marks the slots that count toward its peak, and ``splits_a_slot`` says that one of
    them lies only partly within its hours.
    """

    name: str
    month: str
    tiers: tuple[DemandTier, ...]
    slots: Bools
    splits_a_slot: bool
    daily: bool = False


def tariff_prices(
    reference: str, horizon: Horizon, intake: Intake, keys: Prices | None = None
) -> xr.Dataset:
    """Return a tariff's prices and demand charges by slot, in the study's local time.

    ``reference`` is a URDB file or a catalog source, such as ``pge-e20``. ``keys`` give the month's
    expected use and peak, which choose the tiers. Each ``charge`` of the result is one ``month`` of
    a demand charge. The variables are:

      buy_per_kwh (slot)             the price, averaged over the slot
      sell_per_kwh (slot)            likewise; present only if the tariff pays for exports
      demand_per_kw (charge)         the first tier's rate, for the whole month
      demand_applies (charge, slot)  whether the slot counts toward the charge's peak
      demand_is_daily (charge)       whether the charge, and its ``month``, is a single day
      tier_from_kw (charge, tier)    the peak at which each tier starts, padded with NaN
      tier_per_kw (charge, tier)     each tier's rate, padded with NaN
    """
    keys = keys or Prices(tariff=reference)
    file = _tariff_file(reference, intake)
    tariff = read_tariff(file, intake.warn)
    if horizon.date is None and _varies(tariff, _MONTH):
        raise InputError(
            f'{_KEY} is "{reference}", whose prices change with the month; '
            "give horizon.date and horizon.time_zone"
        )
    pieces = cut_horizon(horizon)

    def warn(text: str) -> None:
        intake.warn(f"{file.name}: {text}")

    energy = energy_prices(tariff, pieces, keys, warn)
    charges = list(_billed_charges(tariff, pieces, keys.daily_demand != "month"))
    charges = _with_peak_rates(charges, energy.peak_tiers, pieces, warn)
    for caveat in (
        *_date_caveats(tariff, horizon, pieces),
        *_slot_caveats(tariff, horizon, charges),
        *_tier_caveats(energy, charges, keys),
    ):
        warn(caveat)
    prices = _dataset(tariff, pieces, energy, charges)
    intake.understood(
        file.name,
        tariff=tariff.title,
        unit=f"{tariff.currency}/kWh",
        time_zone=horizon.time_zone,
        prices=f"{float(prices.buy_per_kwh.min()):g} to {float(prices.buy_per_kwh.max()):g}",
        demand_charges=", ".join(map(_described, charges)) or "none",
    )
    if energy.tiers:
        intake.understood(file.name, tiers="; ".join(energy.tiers))
    return prices


def _tariff_file(reference: str, intake: Intake) -> InputFile:
    """Return the tariff's file. A plain name is a catalog source, unless a file has that name."""
    is_name = re.fullmatch(NAME_PATTERN, reference.strip())
    if is_name and reference not in intake.stored and not (intake.folder / reference).is_file():
        return source_file(reference, intake, key=_KEY, kind="tariff")
    return intake.file(reference, _KEY)


def _varies(tariff: Tariff, axis: int) -> bool:
    """Whether any price, demand rate or set of tiers changes along this axis of the tariff."""
    demand = (charge.applies * charge.per_kw for charge in tariff.demand_charges)
    ladders = list(tariff.tiers.values())
    tiered = (
        (tariff.energy_periods == period) * (1 + ladders.index(tiers))
        for period, tiers in tariff.tiers.items()
        if len(tiers) > 1
    )
    nothing = 0 * tariff.buy_per_kwh
    patterns = (tariff.buy_per_kwh, tariff.sell_per_kwh, sum(demand, nothing), sum(tiered, nothing))
    return any(np.ptp(pattern, axis=axis).any() for pattern in patterns)


def _billed_charges(tariff: Tariff, pieces: Pieces, by_day: bool) -> Iterator[_BilledCharge]:
    """Yield each demand charge once for each month, or day, in which the horizon incurs it.

    With ``by_day``, a daily rate is charged on each day's own peak. Otherwise it becomes a monthly
    charge, at the rate times the number of days in the month.
    """
    in_hours = [charge.applies[pieces.cell] for charge in tariff.demand_charges]
    for daily, spans in [(False, pieces.months()), (True, pieces.days())]:
        for label, in_span in spans:
            for charge, applies in zip(tariff.demand_charges, in_hours, strict=True):
                if (charge.daily and by_day) != daily or not (billed := applies & in_span).any():
                    continue
                days = pieces.clock[billed][0].days_in_month if charge.daily and not daily else 1
                tiers = tuple(replace(tier, per_kw=tier.per_kw * days) for tier in charge.tiers)
                yield replace(_billed(label, charge.name, tiers, billed, pieces), daily=daily)


def _billed(
    label: str, name: str, tiers: tuple[DemandTier, ...], billed: Bools, pieces: Pieces
) -> _BilledCharge:
    """Return the charge over the ``billed`` pieces. A slot with any such piece counts toward it."""
    slots = pieces.touched(billed)
    split = bool((slots & pieces.touched(~billed)).any())
    return _BilledCharge(f"{label} {name}", label, tiers, slots, split)


def _with_peak_rates(
    charges: list[_BilledCharge],
    peak_tiers: dict[str, list[DemandTier]],
    pieces: Pieces,
    warn: Callable[[str], None],
) -> list[_BilledCharge]:
    """Return the charges, with the cost of a higher peak through the energy tiers added.

    Where energy tiers are sized in kWh per kW of peak, the peak changes the energy bill.
    ``peak_tiers`` has that change per kW, by month. It is added to the month's demand charge that
    applies at all hours, which is created if need be. A negative total rate is raised to 0.
    """
    named = {charge.name: charge for charge in charges}
    for label, in_month in pieces.months():
        if not any(tier.per_kw for tier in peak_tiers.get(label, ())):
            continue
        free = _billed(label, ANY_TIME, (DemandTier(0, 0),), in_month, pieces)
        charge = named.get(free.name, free)
        tiers = summed_tiers(charge.tiers, peak_tiers[label])
        if (least := min(tier.per_kw for tier in tiers)) < 0:
            warn(f"a higher peak would lower the bill, by {-least:g} a kW; that is left out")
        paid = tuple(replace(tier, per_kw=max(tier.per_kw, 0.0)) for tier in tiers)
        named[free.name] = replace(charge, tiers=paid)
        warn(
            "a higher peak widens its energy tiers, so that is part of the demand charge "
            f"{_described(named[free.name])}"
        )
    return list(named.values())


def _date_caveats(tariff: Tariff, horizon: Horizon, pieces: Pieces) -> Iterator[str]:
    """Yield warnings on the tariff's period of validity, the time zone, weekends and holidays."""
    if horizon.date is None:
        if _varies(tariff, _DAY_TYPE):
            yield "weekends have their own prices; without horizon.date, day one is a Monday"
        return
    first, last = pieces.clock[0].date(), pieces.clock[-1].date()
    if tariff.last_day and last > tariff.last_day:
        yield f"the tariff expired on {tariff.last_day}, and the study runs to {last}"
    if tariff.first_day and first < tariff.first_day:
        yield f"the tariff starts on {tariff.first_day}, and the study on {first}"
    if horizon.time_zone == "UTC" and _varies(tariff, _HOUR):
        yield "its hours are taken as UTC; set horizon.time_zone to the utility's zone"
    if tariff.currency == "USD" and _varies(tariff, _DAY_TYPE):
        holidays = USFederalHolidayCalendar().holidays(first, last).strftime("%Y-%m-%d")
        if len(holidays):
            yield (
                f"US holidays ({first_few(holidays, _MOST_HOLIDAYS_SHOWN)}) are priced as "
                "weekdays, since URDB lists none; the utility may bill them as weekends"
            )


def _slot_caveats(tariff: Tariff, horizon: Horizon, charges: list[_BilledCharge]) -> Iterator[str]:
    """Yield warnings where the slots do not match the intervals on which demand is billed."""
    window = tariff.demand_window_minutes
    if charges and window and window != horizon.slot_minutes:
        yield (
            f"demandwindow is {window:g} minutes, but peaks are taken over the study's slots of "
            f"{horizon.slot_minutes} minutes; set horizon.slot_minutes to match"
        )
    if split := [charge.name for charge in charges if charge.splits_a_slot]:
        yield (
            f"a demand charge ({split[0]}) starts or ends inside a slot, and the whole slot counts "
            "toward it; slots that divide the hour avoid this"
        )


def _tier_caveats(
    energy: EnergyPrices, charges: list[_BilledCharge], keys: Prices
) -> Iterator[str]:
    """Yield warnings that say which tiers, and which reading of a daily rate, were assumed."""
    if energy.tiers:
        yield (
            "energy is priced at the tier in which prices.month_kwh ends the month, since that is "
            f"what one more kWh costs: {first_few(energy.tiers, _MOST_TIERS_SHOWN)}"
        )
    if keys.daily_demand is None and any(charge.daily for charge in charges):
        yield (
            "its daily demand rate is charged on each day's own peak; set prices.daily_demand to "
            '"day" to confirm that, or to "month" if every day is charged on the month\'s peak'
        )


def _described(charge: _BilledCharge) -> str:
    first, *later = charge.tiers
    rest = "".join(f" then {tier.per_kw:g} above {tier.from_kw:g} kW" for tier in later)
    return f"{charge.name}: {first.per_kw:g}/kW{rest}"


def _dataset(
    tariff: Tariff, pieces: Pieces, energy: EnergyPrices, charges: list[_BilledCharge]
) -> xr.Dataset:
    """Return the dataset that ``tariff_prices`` describes."""
    per_kwh, per_kw = ({"units": f"{tariff.currency}/{unit}"} for unit in ("kWh", "kW"))
    buy = pieces.mean(energy.buy_per_kwh)
    tiers = np.full(
        (len(charges), max((len(each.tiers) for each in charges), default=1), 2), np.nan
    )
    for row, charge in zip(tiers, charges, strict=True):
        row[: len(charge.tiers)] = [(tier.from_kw, tier.per_kw) for tier in charge.tiers]
    applies = np.array([each.slots for each in charges], dtype=bool).reshape(-1, len(buy))
    prices = xr.Dataset(
        {
            "buy_per_kwh": ("slot", buy, per_kwh),
            "demand_per_kw": ("charge", tiers[:, 0, 1], per_kw),
            "demand_applies": (("charge", "slot"), applies),
            "demand_is_daily": ("charge", np.array([each.daily for each in charges], dtype=bool)),
            "tier_from_kw": (("charge", "tier"), tiers[..., 0]),
            "tier_per_kw": (("charge", "tier"), tiers[..., 1], per_kw),
        },
        coords={
            "charge": np.array([each.name for each in charges], dtype=str),
            "month": ("charge", np.array([each.month for each in charges], dtype=str)),
        },
        attrs={"tariff": tariff.title, "currency": tariff.currency},
    )
    if tariff.sell_per_kwh.any() or energy.sell_per_kwh.any():
        prices["sell_per_kwh"] = ("slot", pieces.mean(energy.sell_per_kwh), per_kwh)
    return prices
