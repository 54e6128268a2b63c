"""A separable model of the objective: each slot's cost by its load, and each job's tardiness.

It ignores how the battery and the demand charges couple the slots, and so lets dynamic programming
place many operations at once. It steers a search, whose results are then evaluated exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..arrays import Record, Records, ShopArrays, records
from ..energy.site import site_of
from ..jit import inlined
from ..problem import NONE, Energy
from ..scenarios import reduced
from ..timing import FreeMembers
from .random_state import log_uniform

SCENARIOS, LEVELS = 32, 64  # the scenarios that a table averages, and its intervals of load


class SeparableCosts(NamedTuple):
    """What ruin and recreate, and the retiming, minimise."""

    table: Floats  # (slot, level): the cost of a load of level / levels_per_kw
    levels_per_kw: float
    price_before: Floats  # by tick: the cost of one kW until then; for setups and switchable idling
    tardiness: Floats  # by job: the cost of each tick that it ends after ``due``
    due: Floats  # by job, in ticks
    tie_break: float  # the cost of each tick up to any job's end, to break ties
    violation: float  # the cost of each tick past a deadline


@inlined
def tardiness_cost(costs: SeparableCosts, job: int, end: int) -> float:
    """Return the cost of a job's tardiness if it ends at this tick, plus the tie-breaking term."""
    return float(costs.tardiness[job] * max(end - costs.due[job], 0.0) + costs.tie_break * end)


@inlined
def added_cost(costs: SeparableCosts, slot: int, load_kw: float, power_kw: float) -> float:
    """Return the cost of more power through a slot that has this load."""
    return _slot_cost(costs, slot, load_kw + power_kw) - _slot_cost(costs, slot, load_kw)


@inlined
def _slot_cost(costs: SeparableCosts, slot: int, load_kw: float) -> float:
    """Return a slot's cost at a load, by linear interpolation in its table."""
    position = load_kw * costs.levels_per_kw
    level = np.uint64(min(max(int(position), 0), costs.table.shape[1] - 2))
    low, high = costs.table[slot, level], costs.table[slot, level + np.uint64(1)]
    return float(low + (position - level) * (high - low))


def new_running_sums(shop: ShopArrays) -> Records:
    """Return room for what ``accumulate`` fills."""
    return records(cost=np.zeros(shop.horizon + 1), unstaffed=np.int64(0))


@inlined
def accumulate(
    costs: SeparableCosts,
    load_kw: Floats,
    calendar: Records,
    free_members: FreeMembers,
    crew: int,
    draw_kw: tuple[float, float],
    span: tuple[int, int],
    sums: Records,
) -> None:
    """Fill ``sums`` with running totals over a span of ticks, from which ``work_cost`` subtracts.

    ``sums[tick].cost`` is the cost of adding a draw to ``load_kw`` from the span's start until that
    tick. ``draw_kw`` has the draw while the calendar is open, and that while it is closed.
    ``sums[tick].unstaffed`` counts the open ticks so far in which ``crew`` has no member free.
    """
    share = len(load_kw) / (len(calendar) - 1)
    total, unstaffed, slot, working = 0.0, 0, -1, 0.0
    for tick in range(np.uint64(span[0]), np.uint64(span[1])):
        sums[tick].cost, sums[tick].unstaffed, now = total, unstaffed, calendar[tick]
        if now.ahead > 0:
            if now.slot != slot:
                slot, working = now.slot, added_cost(costs, now.slot, load_kw[now.slot], draw_kw[0])
            total += share * working
            unstaffed += crew != NONE and free_members[crew, tick] <= 0
        elif draw_kw[1]:
            total += share * added_cost(costs, now.slot, load_kw[now.slot], draw_kw[1])
    sums[span[1]].cost, sums[span[1]].unstaffed = total, unstaffed


@inlined
def work_cost(sums: Records, start: int, end: int, rounding: float) -> float:
    """Return the cost of work between two ticks of the sums; infinite if it lacks a crew.

    ``rounding`` is the part of its last tick that the work leaves unused.
    """
    first, last = sums[np.uint64(start)], sums[np.uint64(end)]
    if last.unstaffed > first.unstaffed:
        return math.inf
    unused = rounding * (last.cost - sums[end - 1].cost) if rounding else 0.0
    return float(last.cost - first.cost - unused)


@inlined
def drawn_kw(shop: ShopArrays, operation: Record, mode: Record) -> tuple[float, float]:
    """Return what an operation adds to the resting load: while it works, and while it pauses."""
    idle_kw = shop.idle_kw[mode.machine, operation.family]
    return idle_kw + mode.extra_kw, idle_kw if shop.machines[mode.machine].can_switch else 0.0


class CostTables:
    """The source of tables of each slot's expected cost by load, as if there were no battery.

    A table is piecewise linear, in ``LEVELS`` intervals of ``step_kw``. An interval's slope is the
    import price, less the gap between the buying and selling prices where renewable output covers
    that load. ``penalty`` is the site's price on a kW above the import limit in one slot.
    """

    def __init__(self, shop: ShopArrays, energy: Energy) -> None:
        self._site = site = site_of(reduced(energy, SCENARIOS))
        busiest_kw = np.zeros(len(shop.machines))
        np.maximum.at(busiest_kw, shop.modes["machine"], working_kw(shop))
        self.step_kw = max(float(shop.resting_kw.max() + busiest_kw.sum()), 1.0) / LEVELS
        self._levels_kw = self.step_kw * (np.arange(LEVELS) + 0.5)
        self._least_renewable_kw = energy.renewable_kw.min(axis=0)
        self.price = energy.slot_hours * energy.probability @ energy.import_per_kwh
        self._slopes = np.tile(self.price[:, None], LEVELS)
        savings = site.probability[:, None] * np.maximum(site.buy - site.sell, 0.0)
        for saving, renewable_kw in zip(savings, site.renewable_kw, strict=True):
            covered = np.clip((renewable_kw[:, None] - self._levels_kw) / self.step_kw + 0.5, 0, 1)
            self._slopes -= saving[:, None] * covered
        self.cost_step, self.penalty = self._cost_step(shop), site.penalty

    def near(self, load_kw: Floats, correction: Floats, rng: np.random.Generator) -> Floats:
        """Return a table by (slot, level) for loads near this one.

        It adds to the slopes randomised terms for the demand charges and the import limit, and a
        ``correction`` by slot.
        """
        slopes = self._slopes + self._peak_slopes(load_kw, rng) + self._limit_slopes(rng)
        slopes += correction[:, None]
        return np.pad(self.step_kw * slopes.cumsum(axis=1), ((0, 0), (1, 0)))

    def error(self, load_kw: Floats | None, slope: Floats | None) -> Floats:
        """Return by slot how much a load's exact subgradient ``slope`` exceeds the tables' slope.

        It is 0 if the subgradient is unknown, and under demand charges, which make it erratic.
        """
        if load_kw is None or slope is None or len(self._site.rate_per_kw):
            return np.zeros_like(self.price)
        return slope - self.marginal(load_kw)

    def marginal(self, load_kw: Floats) -> Floats:
        """Return the cost of one more kW in each slot, without demand charges and the limit."""
        level = np.minimum(load_kw // self.step_kw, LEVELS - 1).astype(int).clip(0)
        return np.asarray(self._slopes[np.arange(len(level)), level])

    def _cost_step(self, shop: ShopArrays) -> float:
        """Return the typical change in cost from moving one operation; 0 if no move changes it.

        This scales temperatures and weights. It is a typical power times a typical price
        difference, a tuned mix of the prices' spread, the gain from renewable output and the mean
        price.
        """
        site, machines = self._site, shop.machines
        setup_kw = (shop.setups["extra_kw"] + shop.idle_kw[:, None]) * (shop.setups["ticks"] > 0)
        switching_kw = machines["warm_up_kw"] + machines["shut_down_kw"]
        powers = (working_kw(shop), setup_kw, shop.idle_kw, switching_kw)
        sunny = np.maximum(site.buy - site.sell, 0.0) * (site.renewable_kw > 0)
        spread = self.price.std() + 0.3 * sunny.mean() + 0.05 * np.abs(site.buy).mean()
        slots = (
            max((shop.modes["ticks"] - shop.modes["rounding"]).mean(), 0.1) * shop.slots_per_tick
        )
        per_kw = spread * min(math.sqrt(slots), slots)
        per_kw += site.rate_per_kw.sum() / len(shop.operations)
        if site.import_limit_kw < math.inf or site.sell.any():
            per_kw = per_kw or 0.01 * site.penalty
        return float(per_kw * max(np.abs(power).mean() for power in powers))

    def _peak_slopes(self, load_kw: Floats, rng: np.random.Generator) -> Floats:
        """Return slopes that share each demand charge among its slots, by a softmax of imports."""
        site, slopes = self._site, np.zeros_like(self._slopes)
        relief_kw = site.probability @ site.renewable_kw + rng.random() * site.battery.discharge_kw
        softness_kw = self.step_kw * log_uniform(rng, 0.7, 6.0)
        for rate, so_far_kw, mask in zip(
            site.rate_per_kw, site.peak_so_far_kw, site.mask, strict=True
        ):
            bought = np.append((load_kw - relief_kw)[mask], so_far_kw) / softness_kw
            above = (self._levels_kw - relief_kw[mask, None]) / softness_kw
            slopes[mask] += rate * np.exp(np.minimum(above - np.logaddexp.reduce(bought), 0.0))
        return slopes

    def _limit_slopes(self, rng: np.random.Generator) -> Floats:
        """Return steep slopes for loads that break the import limit at the least renewable output.

        A random part of the battery's power is assumed to be available to bridge the excess.
        """
        site = self._site
        relief_kw = self._least_renewable_kw + rng.random() ** 2 * site.battery.discharge_kw
        beyond = (self._levels_kw - relief_kw[:, None] - site.import_limit_kw) / self.step_kw
        slopes: Floats = log_uniform(rng, 1, 30) * site.penalty * np.clip(beyond + 1, 0, 1)
        return slopes


def working_kw(shop: ShopArrays) -> Floats:
    """Return by mode what it adds to the resting load."""
    operations = shop.operations
    family = np.repeat(operations["family"], operations["modes_to"] - operations["modes_from"])
    return np.asarray(shop.modes["extra_kw"] + shop.idle_kw[shop.modes["machine"], family])
