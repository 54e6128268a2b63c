"""Reads a tariff of the OpenEI Utility Rate Database (URDB) into a year's pattern of prices.

A tariff divides the year into numbered time-of-use *periods*. A *structure* lists the price tiers
of each period, and a *schedule* says which period holds in each month and hour. There are three
structures: for energy, for time-of-use demand charges, and for flat demand charges, whose period
depends only on the month.
"""

import datetime as dt
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ....models.arrays import Bools, Floats, Ints
from ....models.errors import InputError
from ....models.messages import shown
from ...intake import InputFile
from ..text import decode_text
from .caveats import caveats
from .envelope import tariff_fields
from .record import RateRecord, Tier, checked_record
from .tiers import DemandTier, EnergyTier, Limit, nested

ANY_TIME = "any time"  # the name of a flat demand charge
MAX_TARIFF_BYTES = 10_000_000
YEAR_SHAPE = (2, 12, 24)  # weekday or weekend, month, hour of the wall clock
# For each unit, the kW in one of it and the warning to give.
_OTHER_DEMAND_UNITS = {
    "kva": (1.0, "demand is charged per kVA; a power factor of 1 is assumed"),
    "hp": (0.7457, "demand is charged per hp; it is taken as metered, at 0.7457 kW each"),
}
_DEMAND_UNIT = re.compile(r"(kw|kva|hp)( daily)?")
_ENERGY_UNIT = re.compile(r"kwh(?: ?/ ?(kw|kva|hp))?( daily)?")


@dataclass(frozen=True)
class TieredDemandCharge:
    """A charge on the highest import within the hours in which it ``applies``.

    ``applies`` is a mask of shape ``YEAR_SHAPE``. The rates are for a month or, if the charge is
    ``daily``, for a day.
    """

    name: str
    tiers: tuple[DemandTier, ...]
    applies: Bools
    daily: bool = False

    @property
    def per_kw(self) -> float:
        """The highest of its rates."""
        return max(tier.per_kw for tier in self.tiers)


@dataclass(frozen=True)
class Tariff:
    """A tariff's prices and demand charges, by (weekday or weekend, month, hour).

    ``energy_periods`` has the period in force in each hour, and ``tiers`` the tiers of each period;
    a period with one price has one tier. ``buy_per_kwh`` and ``sell_per_kwh`` are the prices of the
    first tier, the former with the month's fuel adjustment. ``demand_window_minutes`` is the time
    over which demand is averaged. It and the days of validity are None if not stated.
    """

    title: str
    currency: str
    buy_per_kwh: Floats
    sell_per_kwh: Floats
    energy_periods: Ints
    tiers: dict[int, tuple[EnergyTier, ...]]
    demand_charges: tuple[TieredDemandCharge, ...]
    demand_window_minutes: float | None
    first_day: dt.date | None
    last_day: dt.date | None


@dataclass
class _Remarks:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_tariff(file: InputFile, warn: Callable[[str], None]) -> Tariff:
    """The one tariff in a file. Each price is ``rate + adj``, plus any monthly fuel adjustment."""
    if len(file.data) > MAX_TARIFF_BYTES:
        raise InputError(
            f"{file.name} has {len(file.data):,} bytes; the limit for a tariff is "
            f"{MAX_TARIFF_BYTES:,}, so keep only one tariff in the file"
        )
    record = checked_record(file.name, tariff_fields(file.name, decode_text(file, warn)))
    remarks = _Remarks(warnings=list(caveats(record)))
    periods = _periods(record, "energyratestructure", "energy", remarks)
    tiers = _energy_tiers(record, periods, remarks)
    charges = (*_flat_charges(record, remarks), *_timed_charges(record, remarks))
    if remarks.problems:
        raise InputError(*(f"{file.name}: {problem}" for problem in remarks.problems))
    for warning in remarks.warnings:
        warn(f"{file.name}: {warning}")
    buy, sell = np.zeros(YEAR_SHAPE), np.zeros(YEAR_SHAPE)
    for period, (first, *_) in tiers.items():
        buy[periods == period], sell[periods == period] = first.buy_per_kwh, first.sell_per_kwh
    return Tariff(
        title=", ".join(filter(None, (record.utility, record.name))) or file.name,
        currency="USD" if record.country.upper() in ("USA", "US") else f"{record.country} currency",
        buy_per_kwh=buy + np.array(record.fueladjustmentsmonthly)[:, None],
        sell_per_kwh=sell,
        energy_periods=periods,
        tiers=tiers,
        demand_charges=charges,
        demand_window_minutes=record.demandwindow or None,
        first_day=record.startdate.date() if record.startdate else None,
        last_day=record.enddate.date() if record.enddate else None,
    )


def _energy_tiers(
    record: RateRecord, periods: Ints, remarks: _Remarks
) -> dict[int, tuple[EnergyTier, ...]]:
    """Return the tiers of each energy period in use. Tiers that all cost the same become one."""
    structure, found = "energyratestructure", {}
    for period, stated in _tiers_in_use(record, structure, periods, remarks).items():
        place, tiers, unit = f"{structure}[{period}]", [], "kWh"
        if all(tier.rate is None and tier.adj is None for tier in stated):
            remarks.problems.append(f"{place} has no rate; give one, if only 0")
        if len({(tier.price, tier.sell) for tier in stated}) == 1:
            stated = [stated[-1].model_copy(update={"max": None})]
        for tier in stated:
            unit = tier.unit or unit
            tiers.append(EnergyTier(tier.price, tier.sell, _limit(place, tier, unit, remarks)))
        if len({tier.limit.per_kw for tier in tiers}) == 1:
            # Limits of one kind can be compared, here for a month of 30 days and a peak of 1 kW.
            _check_order(place, [tier.limit.month_kwh(30, 1) for tier in tiers], remarks)
        found[period] = nested(tiers)
    return found


def _limit(place: str, tier: Tier, unit: str, remarks: _Remarks) -> Limit:
    """Return where an energy tier ends, from its ``max`` in a unit such as "kWh/kW daily"."""
    plain = unit.strip().lower()
    if parts := _ENERGY_UNIT.fullmatch(plain):
        kwh = math.inf if tier.max is None else tier.max / _kw_per_unit(parts[1], remarks)
        return Limit(kwh, per_kw=bool(parts[1]), daily=bool(parts[2]))
    if tier.max is not None or not plain.startswith("kwh"):
        remarks.problems.append(
            f'{place} has the unit {shown(unit)}; give its rate per kWh, and its max in "kWh", '
            '"kWh daily", "kWh/kW" or "kWh/kW daily"'
        )
    return Limit()


def _check_order(place: str, limits: list[float], remarks: _Remarks) -> None:
    """Note a problem unless the tiers' limits increase. Each counts from 0; the last is ignored."""
    ends = [*limits[:-1], math.inf]
    if ends[0] < 0 or not all(earlier < later for earlier, later in pairwise(ends)):
        remarks.problems.append(
            f"{place} has tiers that end at {', '.join(f'{limit:g}' for limit in limits)}; "
            "give each but the last a max, counted from 0, above that of the tier before"
        )


def _flat_charges(record: RateRecord, remarks: _Remarks) -> list[TieredDemandCharge]:
    """Return the demand charges that apply at all hours of their months."""
    structure = "flatdemandstructure"
    months = _schedule(record, structure, "flatdemandmonths", remarks)
    periods = np.broadcast_to(months.reshape(-1, 1), YEAR_SHAPE)
    return _charges(record, structure, periods, record.flatdemandunit, ANY_TIME, remarks)


def _timed_charges(record: RateRecord, remarks: _Remarks) -> list[TieredDemandCharge]:
    """Return the time-of-use demand charges."""
    structure = "demandratestructure"
    periods = _periods(record, structure, "demand", remarks)
    return _charges(record, structure, periods, record.demandrateunit, None, remarks)


def _periods(record: RateRecord, structure: str, prefix: str, remarks: _Remarks) -> Ints:
    """Return the period of each hour in ``YEAR_SHAPE``, from the weekday and weekend schedules."""
    keys = (f"{prefix}weekdayschedule", f"{prefix}weekendschedule")
    days = [_schedule(record, structure, key, remarks) for key in keys]
    return np.stack([np.broadcast_to(day, YEAR_SHAPE[1:]) for day in days])


def _schedule(record: RateRecord, structure: str, key: str, remarks: _Remarks) -> Ints:
    """The periods that ``key`` lists. A structure of one period needs no schedule."""
    count, schedule = len(getattr(record, structure)), getattr(record, key)
    if schedule is None and count > 1:
        remarks.problems.append(
            f"{key} is missing; it must say when each of the {count} periods of {structure} applies"
        )
    periods = np.array(schedule or [0], dtype=np.int64)
    if periods.max() >= max(count, 1):
        place = "".join(f"[{index}]" for index in np.argwhere(periods == periods.max())[0])
        remarks.problems.append(
            f"{key}{place} is {periods.max()}, but {structure} has {count} periods, "
            "counted from 0; name one of them"
        )
    return periods


def _tiers_in_use(
    record: RateRecord, structure: str, periods: Ints, remarks: _Remarks
) -> dict[int, list[Tier]]:
    """The tiers of each period that a schedule names."""
    in_use = set(periods.ravel().tolist())
    chosen = {}
    for period, tiers in enumerate(getattr(record, structure)):
        place = f"{structure}[{period}]"
        if period in in_use:
            chosen[period] = tiers or [Tier()]
            if limit := chosen[period][-1].max:
                remarks.warnings.append(
                    f"{place} has max {limit:g}; its rate is used above that too"
                )
        elif any(tier.price for tier in tiers):
            remarks.warnings.append(f"{place} is in no schedule, so it is never charged")
    return chosen


def _charges(
    record: RateRecord,
    structure: str,
    periods: Ints,
    unit: str | None,
    name: str | None,
    remarks: _Remarks,
) -> list[TieredDemandCharge]:
    """Return a demand charge for each period of ``structure`` that has a positive rate.

    Each is called ``name`` or, if that is None, after the number of its period.
    """
    charges = []
    for period, stated in _tiers_in_use(record, structure, periods, remarks).items():
        place = f"{structure}[{period}]"
        if any(tier.sell for tier in stated):
            remarks.warnings.append(f"{place} has a sell rate on demand, which is left out")
        if (least := min(tier.price for tier in stated)) < 0:
            remarks.warnings.append(f"{place} is a credit of {-least:g}, which is left out")
        if any(tier.price > 0 for tier in stated):
            kw, daily = _demand_unit(place, [unit, *(tier.unit for tier in stated)], remarks)
            tiers = _demand_tiers(place, stated, kw, remarks)
            charges.append(
                TieredDemandCharge(name or f"period {period}", tiers, periods == period, daily)
            )
    return charges


def _demand_tiers(
    place: str, stated: list[Tier], kw: float, remarks: _Remarks
) -> tuple[DemandTier, ...]:
    """Convert a period's tiers to kW, given ``kw`` in one unit of demand. A credit becomes 0."""
    if len({tier.price for tier in stated}) == 1:
        stated = stated[:1]
    limits = [math.inf if tier.max is None else tier.max for tier in stated]
    _check_order(place, limits, remarks)
    return tuple(
        DemandTier(start * kw, max(tier.price, 0) / kw)
        for start, tier in zip([0.0, *limits[:-1]], stated, strict=True)
    )


def _demand_unit(place: str, stated: list[str | None], remarks: _Remarks) -> tuple[float, bool]:
    """The kW in one unit of demand, and whether its rate is for a day."""
    unit = " or ".join(sorted({(text or "").strip().lower() for text in stated} - {"", "kw"}))
    if not (parts := _DEMAND_UNIT.fullmatch(unit or "kw")):
        remarks.problems.append(
            f"{place} is charged per {shown(unit)}, which is not modelled; "
            'restate it per "kW" or "kW daily"'
        )
        return 1.0, False
    return _kw_per_unit(parts[1], remarks), bool(parts[2])


def _kw_per_unit(unit: str | None, remarks: _Remarks) -> float:
    if unit not in _OTHER_DEMAND_UNITS:
        return 1.0
    kw, assumption = _OTHER_DEMAND_UNITS[unit]
    remarks.warnings.append(assumption)
    return kw
