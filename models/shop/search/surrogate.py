"""A surrogate of the expected energy cost for the annealing: few scenarios, and few evaluations.

Evaluating a load (the plant's kW by slot) costs far more than making a neighbour, so most loads are
never evaluated. A hash table remembers the costs of those that were. The cost is convex in the
load, so each evaluation also gives a cut, a linear lower bound. A load is screened first by the cut
of the current schedule, and then by those of the latest evaluations, which capture the kinks of the
cost around it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..energy.peaks import expected_cost
from ..energy.site import (
    DispatchWorkspace,
    PeakMaster,
    SiteArrays,
    new_dispatch,
    new_peak_master,
    site_of,
)
from ..jit import helper, inlined
from ..problem import Energy
from ..scenarios import reduced

VALUES = 400  # scenarios × slots that are kept, where there are over twice as many
LIMIT_SCENARIOS = 64  # the most scenarios on which the import limit is checked
MEMORY = 1 << 16  # entries of the hash table of costs
RECENT_CUTS = 32
SCENARIOS_PER_PASS = 24  # ``excess`` checks so many in the time of one pass of the energy kernel


class Surrogate(NamedTuple):
    """The model and its working arrays. Its value is the cost on ``site`` + correction · (load, 1).

    The caller writes the load into ``load_kw``. A cut or a correction has a slope for each slot,
    and then a constant.
    """

    site: SiteArrays
    allowed_kw: Floats  # (scenario, slot): renewable output plus the import limit; no rows if none
    dispatch: DispatchWorkspace  # this and ``master`` are the energy kernel's working space
    master: PeakMaster
    costs: Floats  # by scenario, of the load evaluated last
    load_kw: Floats
    slope: Floats  # by slot: a subgradient at the load evaluated last
    correction: Floats  # set by the caller, to match the exact cost at the start of a run
    cut: Floats  # of the current schedule: cut · (load, 1) ≤ the uncorrected cost
    price_before: Floats  # by tick: that cut's slopes, summed up to there
    recent_cuts: Floats  # (slot + 1, cut): those of the latest evaluations, accepted or not
    recent_bounds: Floats  # by cut: working space for its value at the load
    evaluations: Ints  # one counter
    key_weights: Floats  # by slot, random: a load's hash key is its dot product with these
    memory: Floats  # (entry, 2): key and cost; NaN where empty


def new_surrogate(energy: Energy, ticks: int) -> Surrogate:
    """Return a surrogate on all the scenarios if they are few enough, and else on a reduced set."""
    affordable = energy.scenarios * energy.slots <= 2 * VALUES
    site = site_of(
        reduced(energy, energy.scenarios if affordable else max(VALUES // energy.slots, 1))
    )
    scenarios, slots = site.buy.shape
    no_cut = np.append(np.zeros(slots), -math.inf)
    return Surrogate(
        site=site,
        allowed_kw=np.array(_allowed_kw(energy), dtype=float, order="C"),
        dispatch=new_dispatch(site),
        master=new_peak_master(site),
        costs=np.zeros(scenarios),
        load_kw=np.zeros(slots),
        slope=np.zeros(slots),
        correction=np.zeros(slots + 1),
        cut=no_cut,
        price_before=np.zeros(ticks + 1),
        recent_cuts=np.tile(no_cut[:, None], RECENT_CUTS),
        recent_bounds=np.zeros(RECENT_CUTS),
        evaluations=np.zeros(1, dtype=np.int64),
        key_weights=np.random.default_rng(0).random(site.buy.shape[1:]),
        memory=np.full((MEMORY, 2), math.nan),
    )


def _allowed_kw(energy: Energy) -> Floats:
    """Return the load that the import limit allows without a battery, by (scenario, slot).

    It keeps the scenarios likeliest to break the limit: first those that have the least renewable
    output in the most slots, and then those with the least in total.
    """
    output_kw = energy.renewable_kw
    if energy.import_limit_kw == math.inf:
        return output_kw[:0]
    distinct = np.unique(output_kw, axis=0)
    worst_in = np.bincount(distinct.argmin(axis=0), minlength=len(distinct))
    likeliest = np.lexsort((distinct.sum(axis=1), -worst_in))[:LIMIT_SCENARIOS]
    return distinct[likeliest] + energy.import_limit_kw


@inlined
def screen(surrogate: Surrogate) -> tuple[float, float, float]:
    """Return the current cut's corrected bound at the load, the correction, and the hash key."""
    bound, correction, key = surrogate.cut[-1], surrogate.correction[-1], 0.0
    for slot in range(len(surrogate.load_kw)):
        bound += surrogate.cut[slot] * surrogate.load_kw[slot]
        correction += surrogate.correction[slot] * surrogate.load_kw[slot]
        key += surrogate.key_weights[slot] * surrogate.load_kw[slot]
    return bound + correction, correction, key


@inlined
def surrogate_cost(surrogate: Surrogate, key: float, acceptable: float, useful: float) -> float:
    """Return the load's uncorrected cost, from the hash table or else by evaluating it.

    The result is infinite, with no evaluation, if a recent cut shows that cost ≥ ``useful``. If an
    evaluation finds cost < ``acceptable``, its cut becomes the current one.
    """
    entry = int(math.frexp(key)[0] * 2.0**40) % MEMORY  # middle bits of the key's mantissa
    if surrogate.memory[entry, 0] != key:
        if _recent_bound(surrogate) >= useful:
            return math.inf
        surrogate.memory[entry, 0], surrogate.memory[entry, 1] = (
            key,
            _evaluate(surrogate, acceptable),
        )
    return float(surrogate.memory[entry, 1])


@inlined
def _recent_bound(surrogate: Surrogate) -> float:
    """Return the highest of the recent cuts at the load. The inner loop is over cuts, for SIMD."""
    cuts, bounds, highest = surrogate.recent_cuts, surrogate.recent_bounds, -math.inf
    for cut in range(len(bounds)):
        bounds[cut] = cuts[-1, cut]
    for slot in range(len(surrogate.load_kw)):
        load_kw = surrogate.load_kw[slot]
        for cut in range(len(bounds)):
            bounds[cut] += cuts[slot, cut] * load_kw
    for bound in bounds:
        highest = max(highest, bound)
    return highest


@helper
def excess(surrogate: Surrogate) -> float:
    """Return the load's kW·slots above the import limit, summed over the rows of ``allowed_kw``.

    The battery charges whenever it can, and discharges only to keep the limit. Any shortfall from
    its required final level is added. So the result is 0 exactly if the limit can hold in those
    scenarios.
    """
    battery, total = surrogate.site.battery, 0.0
    per_discharge = 1 / battery.discharge_efficiency
    for scenario in range(len(surrogate.allowed_kw)):
        level = battery.initial
        for slot in range(len(surrogate.load_kw)):
            spare = surrogate.allowed_kw[scenario, slot] - surrogate.load_kw[slot]
            if spare >= 0:
                gain = battery.charge_efficiency * min(spare, battery.charge_kw)
                level = min(level + gain, battery.max_level)
            else:
                left = (level - battery.min_level) * battery.discharge_efficiency
                discharge = min(-spare, battery.discharge_kw, left)
                level, total = level - discharge * per_discharge, total - spare - discharge
        total += max(battery.final - level, 0.0)
    surrogate.dispatch.passes[0] += len(surrogate.allowed_kw) // SCENARIOS_PER_PASS
    return total if total > 1e-9 else 0.0


@helper
def _evaluate(surrogate: Surrogate, acceptable: float) -> float:
    """Return the load's cost, and store its cut in place of the oldest recent one.

    If cost < ``acceptable``, the cut also becomes the current one, and sets ``price_before``.
    """
    load_kw, slope = surrogate.load_kw, surrogate.slope
    cost = expected_cost(
        surrogate.site, load_kw, surrogate.dispatch, surrogate.master, surrogate.costs, slope
    )
    cut = surrogate.recent_cuts[:, surrogate.evaluations[0] % len(surrogate.recent_bounds)]
    surrogate.evaluations[0] += 1
    cut[-1] = cost
    for slot in range(len(slope)):
        cut[slot] = slope[slot]
        cut[-1] -= slope[slot] * load_kw[slot]
    if cost < acceptable:
        for index in range(len(cut)):
            surrogate.cut[index] = cut[index]
        price_before = surrogate.price_before
        ticks_per_slot = (len(price_before) - 1) // len(slope)
        for slot in range(len(slope)):
            price = slope[slot] / ticks_per_slot
            for tick in range(slot * ticks_per_slot, (slot + 1) * ticks_per_slot):
                price_before[tick + 1] = price_before[tick] + price
    return cost
