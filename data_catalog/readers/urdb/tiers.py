"""Tiered rates of a Utility Rate Database (URDB) tariff, and the energy bill under them.

An energy price may change with the month's use, and a demand rate with the peak.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....models.arrays import Floats


@dataclass(frozen=True)
class Limit:
    """The use at which an energy tier ends.

    ``kwh`` is for a month, or for each day if ``daily``. If ``per_kw``, it is for each kW of the
    peak demand.
    """

    kwh: float = math.inf
    per_kw: bool = False
    daily: bool = False

    def month_kwh(self, days: int, peak_kw: float) -> float:
        """Return the limit in kWh, for a month of so many days and with this peak."""
        if math.isinf(self.kwh):
            return self.kwh
        return self.kwh * (days if self.daily else 1) * (peak_kw if self.per_kw else 1)


@dataclass(frozen=True)
class EnergyTier:
    """A price up to ``limit``, or up to the end of the ``block`` that the tier lies in."""

    buy_per_kwh: float
    sell_per_kwh: float
    limit: Limit
    block: Limit = Limit()


@dataclass(frozen=True)
class DemandTier:
    """A rate on each kW of the peak from ``from_kw`` up to the next tier."""

    from_kw: float
    per_kw: float


def nested(tiers: Sequence[EnergyTier]) -> tuple[EnergyTier, ...]:
    """Return the tiers that have a price, with steps in kWh inside their blocks in kWh per kW.

    URDB writes "of the first 200 kWh per kW, the first 3,000 kWh cost …" as a tier for the block,
    followed by its steps. A block that has a price and is the last of its kind is a plain tier.
    """
    priced, block = [], Limit()
    for number, tier in enumerate(tiers):
        later = [each.limit.per_kw for each in tiers[number + 1 :]]
        if not tier.limit.per_kw:
            priced.append(replace(tier, block=block))
        elif later and not later[0] and (any(later) or (len(later) > 1 and not tier.buy_per_kwh)):
            block = tier.limit
        else:
            priced.append(tier)
            block = Limit()
    return tuple(priced)


def tier_ends(tiers: Sequence[EnergyTier], days: int, peak_kw: float) -> Floats:
    """Return the month's use at which each tier ends. The last has no end."""
    ends = [
        min(tier.limit.month_kwh(days, peak_kw), tier.block.month_kwh(days, peak_kw))
        for tier in tiers[:-1]
    ]
    return np.maximum.accumulate([*ends, math.inf])


def energy_bill(tiers: Sequence[EnergyTier], kwh: float, days: int, peak_kw: float) -> float:
    """Return what a month's use costs, all in one period."""
    used = np.diff(np.minimum(tier_ends(tiers, days, peak_kw), kwh), prepend=0)
    return float(used @ [tier.buy_per_kwh for tier in tiers])
