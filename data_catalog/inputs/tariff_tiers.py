"""The marginal cost of a kWh, and of a kW of peak, under a tariff with tiers.

A tariff divides the hours into energy *periods*, such as peak and off-peak. A period's price may
have *tiers*, which change it with the month's total use. A tier's limit is in kWh, or in kWh per kW
of the month's peak. The horizon need not cover a whole month, so the bill is linearised at the use
and the peak that the study expects for the month. A *piece* is a part of the horizon within one
slot and one hour.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from ...models.arrays import Floats
from ...models.days import HOURS_A_DAY
from ...models.errors import InputError
from ..readers.urdb.read import ANY_TIME, Tariff
from ..readers.urdb.tiers import DemandTier, EnergyTier, energy_bill, tier_ends
from ..study.shop import Prices
from .tariff_calendar import Pieces

_SAME_PRICE = 1e-6  # prices or rates that differ by no more than this count as equal
_RATE_DIGITS = 7  # the decimals to which computed rates and their breakpoints are rounded


@dataclass
class EnergyPrices:
    """The marginal prices of energy, by piece of the horizon.

    Each is that of the tier which the month's expected use reaches. Where tiers are sized by the
    peak, ``peak_tiers`` has, by month, what a further kW of peak adds to the energy bill. ``tiers``
    says in words which tiers were used.
    """

    buy_per_kwh: Floats
    sell_per_kwh: Floats
    peak_tiers: dict[str, list[DemandTier]] = field(default_factory=dict)
    tiers: list[str] = field(default_factory=list)


def energy_prices(
    tariff: Tariff, pieces: Pieces, keys: Prices, warn: Callable[[str], None]
) -> EnergyPrices:
    """Return the marginal prices of each piece.

    If the study sets its own buying price and no ``month_kwh``, the first tier's prices are
    returned.
    """
    prices = EnergyPrices(tariff.buy_per_kwh[pieces.cell], tariff.sell_per_kwh[pieces.cell])
    if keys.buy_per_kwh is not None and keys.month_kwh is None:
        return prices
    periods = tariff.energy_periods[pieces.cell]
    for label, in_month in pieces.months():
        tiered = [each for each in np.unique(periods[in_month]) if len(tariff.tiers[each]) > 1]
        day = pieces.clock[in_month][0]
        has_tiers = any(len(tariff.tiers[each]) > 1 for each in _hours_by_period(tariff, day))
        if not (tiered or (has_tiers and keys.month_kwh is not None)):
            continue
        month = _Month.of(tariff, day, keys, warn)
        for period in tiered:
            tiers, chosen = tariff.tiers[period], in_month & (periods == period)
            number, span = month.last_tier(tiers)
            prices.buy_per_kwh[chosen] += tiers[number].buy_per_kwh - tiers[0].buy_per_kwh
            prices.sell_per_kwh[chosen] = tiers[number].sell_per_kwh
            prices.tiers.append(
                f"{label} period {period} at tier {number + 1} of {len(tiers)} ({span})"
            )
        if keys.buy_per_kwh is None:
            prices.peak_tiers[label] = month.peak_tiers()
            for period, per_kwh in month.sharing_per_kwh(warn).items():
                prices.buy_per_kwh[in_month & (periods == period)] += per_kwh
    return prices


def _hours_by_period(tariff: Tariff, day: pd.Timestamp) -> dict[int, float]:
    """Return the hours of each energy period in a day's month."""
    days = pd.date_range(day.date().replace(day=1), periods=day.days_in_month)
    periods = tariff.energy_periods[(days.day_of_week >= 5).astype(int), day.month - 1]
    numbers, hours = np.unique(periods, return_counts=True)
    return dict(zip(numbers.tolist(), hours.tolist(), strict=True))


def _use_by_period(hours: dict[int, float], given: tuple[float, ...]) -> dict[int, float]:
    """Return the entries of ``prices.period_kwh`` for the periods that occur in the month."""
    if len(given) <= max(hours) or not any(given[period] for period in hours):
        raise InputError(
            f"prices.period_kwh is {list(given)}; give the use in each of the tariff's energy "
            f"periods from 0, of which this month has {', '.join(map(str, hours))}"
        )
    return {period: given[period] for period in hours}


@dataclass(frozen=True)
class _Month:
    """A month's expected use and peak, at which its bill is linearised.

    ``periods`` maps each energy period to its tiers and its share of the month's use. The shares
    are ``stated`` if the study gives them, and otherwise are in proportion to the periods' hours.
    """

    kwh: float
    days: int
    peak_kw: float
    periods: dict[int, tuple[Sequence[EnergyTier], float]]
    stated: bool

    @classmethod
    def of(
        cls, tariff: Tariff, day: pd.Timestamp, keys: Prices, warn: Callable[[str], None]
    ) -> "_Month":
        """Return the month of ``day``. Its peak is taken to be at least its mean load."""
        use = _hours_by_period(tariff, day)
        use = use if keys.period_kwh is None else _use_by_period(use, keys.period_kwh)
        total = sum(use.values())
        by_peak = any(
            tier.limit.per_kw or tier.block.per_kw for n in use for tier in tariff.tiers[n][:-1]
        )
        _require_keys(keys, by_peak)
        given = keys.month_kwh
        kwh = given[day.month - 1] if isinstance(given, tuple) else given or 0.0
        peak_kw, mean_kw = _peak_kw(keys), kwh / (day.days_in_month * HOURS_A_DAY)
        if by_peak and peak_kw < mean_kw:
            warn(
                f"its energy tiers are sized by the month's peak, and {peak_kw:,g} kW is below the "
                f"mean load of {mean_kw:,.0f} kW, which is taken instead; set prices.month_peak_kw"
            )
        return cls(
            kwh,
            day.days_in_month,
            max(peak_kw, mean_kw),
            {number: (tariff.tiers[number], own / total) for number, own in use.items()},
            keys.period_kwh is not None,
        )

    def last_tier(self, tiers: Sequence[EnergyTier]) -> tuple[int, str]:
        """Return the tier of the month's next kWh, and its span in words."""
        ends = tier_ends(tiers, self.days, self.peak_kw)
        number = int(np.searchsorted(ends, self.kwh, side="right"))
        start = f"from {ends[number - 1] if number else 0:,.0f}"
        end = "" if math.isinf(ends[number]) else f" to {ends[number]:,.0f}"
        return number, f"{start}{end} kWh"

    def peak_tiers(self) -> list[DemandTier]:
        """Return the slope of the energy bill in the month's peak, as tiers of a demand charge.

        The bill is piecewise linear in the peak. It has a breakpoint wherever a limit in kWh per
        kW, times the peak, equals the month's use or a fixed limit in kWh. Only breakpoints above
        the expected peak are kept: the slope just above that peak is used for all lower peaks too.
        """
        limits = [
            (limit.per_kw, limit.month_kwh(self.days, 1.0))
            for tiers, _ in self.periods.values()
            for tier in tiers[:-1]
            for limit in (tier.limit, tier.block)
            if 0 < limit.kwh < math.inf
        ]
        fixed_kwh = {self.kwh, *(kwh for per_kw, kwh in limits if not per_kw and kwh < self.kwh)}
        breakpoints_kw = {kwh / each for kwh in fixed_kwh for per_kw, each in limits if per_kw}
        higher = {round(kw, _RATE_DIGITS) for kw in breakpoints_kw if kw > self.peak_kw + 1e-3}
        peaks_kw = [self.peak_kw, *sorted(higher)]
        rates = [
            round((self._bill(high) - self._bill(low)) / (high - low), _RATE_DIGITS)
            for low, high in pairwise([*peaks_kw, peaks_kw[-1] + 1])
        ]
        return list(map(DemandTier, [0.0, *peaks_kw[1:]], rates))

    def _bill(self, peak_kw: float) -> float:
        """Return the month's energy bill at a given peak."""
        return sum(
            share * energy_bill(tiers, self.kwh, self.days, peak_kw)
            for tiers, share in self.periods.values()
        )

    def sharing_per_kwh(self, warn: Callable[[str], None]) -> dict[int, float]:
        """Return, by period, the marginal cost of a kWh beyond the price of the period's last tier.

        The bill is Σ share_p · B_p(use), where B_p prices the month's whole use on the tiers of
        period p. One more kWh in p raises the use, and also raises share_p at the expense of the
        other shares. Let premium_p be B_p(use) / use minus the price of p's last tier. The further
        cost is then premium_p − Σ share_q · premium_q. The result is empty if all premiums are
        equal.
        """
        premiums = {
            number: energy_bill(tiers, self.kwh, self.days, self.peak_kw) / self.kwh
            - tiers[self.last_tier(tiers)[0]].buy_per_kwh
            for number, (tiers, _) in self.periods.items()
            if self.kwh
        }
        if not premiums or (spread := np.ptp(list(premiums.values()))) <= _SAME_PRICE:
            return {}
        if not self.stated:
            warn(
                "its periods have unlike tiers, which they share by their use, and that is taken "
                f"to go by their hours; prices may be off by up to {spread:.2g} a kWh, so set "
                "prices.period_kwh to each period's use on a recent bill"
            )
        mean = sum(share * premiums[number] for number, (_, share) in self.periods.items())
        return {number: premium - mean for number, premium in premiums.items()}


def _require_keys(keys: Prices, by_peak: bool) -> None:
    """Raise ``InputError`` unless the study gives the month's use and, if ``by_peak``, a peak."""
    place, problems = f'prices.tariff is "{keys.tariff}", whose energy', []
    if keys.month_kwh is None:
        problems.append(
            f"{place} prices have tiers; set prices.month_kwh to the month's expected use, "
            "as on a recent bill"
        )
    if by_peak and keys.month_peak_kw is None and keys.peak_so_far_kw is None:
        problems.append(
            f"{place} tiers are sized by the month's peak; set prices.peak_so_far_kw, "
            "or prices.month_peak_kw to the peak that you expect"
        )
    if problems:
        raise InputError(*problems)


def _peak_kw(keys: Prices) -> float:
    """Return the larger of the month's peak so far and its expected peak."""
    so_far = keys.peak_so_far_kw
    if isinstance(so_far, dict):
        so_far = so_far.get(ANY_TIME, max(so_far.values(), default=0.0))
    return max(so_far or 0.0, keys.month_peak_kw or 0.0)


def summed_tiers(*charges: Sequence[DemandTier]) -> list[DemandTier]:
    """Return the tiers of the sum of several demand charges on the same peak."""
    starts_kw = sorted({tier.from_kw for tiers in charges for tier in tiers})
    return [DemandTier(kw, sum(_rate_at(tiers, kw) for tiers in charges)) for kw in starts_kw]


def rate_changes(
    tiers: Sequence[DemandTier], peak_kw: float, expected_kw: float
) -> Iterator[DemandTier]:
    """Split a tiered demand charge into single-rate charges, each on the peak above a threshold.

    The first starts at ``peak_kw``, the peak so far. Each other one starts where the rate changes,
    and its rate is that change, which is negative for a fall. The month is expected to reach
    ``expected_kw`` anyway, so rates below that peak are capped at the rate that applies there.
    """
    reached, paid = max(peak_kw, expected_kw), 0.0
    for from_kw in [peak_kw, *(tier.from_kw for tier in tiers if tier.from_kw > peak_kw)]:
        rate = min(_rate_at(tiers, from_kw), _rate_at(tiers, max(from_kw, reached)))
        if abs(rate - paid) > _SAME_PRICE or from_kw == peak_kw:
            yield DemandTier(from_kw, rate - paid)
            paid = rate


def _rate_at(tiers: Sequence[DemandTier], kw: float) -> float:
    """Return the rate of the tier in which a peak of ``kw`` lies."""
    return [tier.per_kw for tier in tiers if tier.from_kw <= kw][-1]
