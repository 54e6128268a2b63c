"""The least cost of a load under demand charges, which are paid on the peak of the power bought.

Fixing each charge's peak caps what may be bought in that charge's slots. The energy cost under
those caps is convex and piecewise linear in the peaks, and one pass of ``battery.dispatch`` gives
its value and slopes. So Kelley's cutting-plane method finds the best peaks exactly, in a few
passes.

The master LP has a variable for each peak and a last one for the energy cost, and is re-solved by
dual simplex pivots. Its rows are  rows · x ≥ sides:  first a lower bound on each variable, and then
the cuts.
"""

import math

from ...arrays import Floats
from ..jit import helper, inlined
from .battery import dispatch
from .site import DispatchWorkspace, PeakMaster, SiteArrays

GAP = 1e-11  # the violation of a row that is tolerated, relative to the size of its terms
PIVOT = 1e-11  # a pivot element must be larger than this


@helper
def expected_cost(
    site: SiteArrays,
    load_kw: Floats,
    work: DispatchWorkspace,
    master: PeakMaster,
    costs: Floats,
    slope: Floats,
) -> float:
    """Return the expected cost. Fill ``costs`` by scenario, and ``slope`` with a subgradient."""
    for slot in range(len(slope)):
        slope[slot] = 0.0
    mean = 0.0
    for scenario in range(len(site.probability)):
        costs[scenario] = scenario_cost(site, scenario, load_kw, work, master)
        mean += site.probability[scenario] * costs[scenario]
        for slot in range(len(slope)):
            slope[slot] += site.probability[scenario] * work.marginal[slot]
    return mean


@helper
def scenario_cost(
    site: SiteArrays, scenario: int, load_kw: Floats, work: DispatchWorkspace, master: PeakMaster
) -> float:
    """Return a load's least cost in one scenario, or NaN if the room for cuts runs out.

    The best caps and their marginal costs are left in ``work``.
    """
    charges = len(site.rate_per_kw)
    if charges:
        _reset_master(site, scenario, load_kw, master)
    for row in range(charges + 1, max(len(master.sides), 2)):
        _set_caps(site, master, work)
        cost = dispatch(site, scenario, load_kw, work)[0]
        if not charges:
            return cost
        _write_cut(site, scenario, cost, work, master, row)
        if _violation(master, row) <= GAP:
            _blend_marginals(master, work)
            for charge in range(charges):
                cost += site.rate_per_kw[charge] * (
                    master.point[charge] - site.peak_so_far_kw[charge]
                )
            return cost
        _reoptimise(master, row + 1)
    return math.nan


@inlined
def _reset_master(site: SiteArrays, scenario: int, load_kw: Floats, master: PeakMaster) -> None:
    """Start the master with only a lower bound on each variable, and those rows as its basis.

    A peak is at least the peak so far, and at least the load less renewables and full discharge in
    each of its slots. The bound on the energy cost is a value far below any real cost.
    """
    charges = len(site.rate_per_kw)
    for row in range(charges + 1):
        for column in range(charges + 1):
            master.rows[row, column] = master.inverse[row, column] = 1.0 if row == column else 0.0
        for slot in range(len(load_kw)):
            master.load_slopes[row, slot] = 0.0
        master.basis[row] = row
    for charge in range(charges):
        peak, peak_slot = site.peak_so_far_kw[charge], -1
        for slot in range(len(load_kw)):
            least = load_kw[slot] - site.renewable_kw[scenario, slot] - site.battery.discharge_kw
            if site.mask[charge, slot] and least > peak:
                peak, peak_slot = least, slot
        if peak_slot >= 0:
            master.load_slopes[charge, peak_slot] = 1.0
        master.sides[charge] = master.point[charge] = peak
        master.weights[charge] = site.rate_per_kw[charge]
    turnover = 1.0
    for slot in range(len(load_kw)):
        turnover += load_kw[slot] + site.renewable_kw[scenario, slot] + site.battery.charge_kw
    master.sides[charges] = master.point[charges] = -2 * site.penalty * turnover
    master.weights[charges] = 1.0


@inlined
def _set_caps(site: SiteArrays, master: PeakMaster, work: DispatchWorkspace) -> None:
    """Cap each slot's purchases at the lowest of the import limit and the master's peaks there.

    ``master.setter`` gets the charge whose peak is the cap, or −1 where the import limit is.
    """
    for slot in range(len(work.cap_kw)):
        work.cap_kw[slot], master.setter[slot] = site.import_limit_kw, -1
    for charge in range(len(site.rate_per_kw)):
        peak = max(master.point[charge], 0.0)
        for slot in range(len(work.cap_kw)):
            if site.mask[charge, slot] and peak < work.cap_kw[slot]:
                work.cap_kw[slot], master.setter[slot] = peak, charge


@inlined
def _write_cut(
    site: SiteArrays,
    scenario: int,
    cost: float,
    work: DispatchWorkspace,
    master: PeakMaster,
    row: int,
) -> None:
    """Write the cut of the last pass into a row of the master.

    In a slot where the cap binds, one more kW of cap saves the marginal cost less the buying price.
    The cut is  energy cost ≥ ``cost`` − Σ saving · (peak − cap),  summed over those slots.
    """
    charges = len(site.rate_per_kw)
    for charge in range(charges):
        master.rows[row, charge] = 0.0
    master.rows[row, charges], master.sides[row] = 1.0, cost
    for slot in range(len(work.marginal)):
        master.load_slopes[row, slot] = work.marginal[slot]
        saving = work.marginal[slot] - site.buy[scenario, slot]
        if master.setter[slot] >= 0 and saving > 0:
            master.rows[row, master.setter[slot]] += saving
            master.sides[row] += saving * work.cap_kw[slot]


@inlined
def _violation(master: PeakMaster, row: int) -> float:
    """Return by how much the master's solution breaks a row, relative to the size of its terms."""
    short, size = master.sides[row], 1.0
    for column in range(len(master.point)):
        term = master.rows[row, column] * master.point[column]
        short, size = short - term, size + abs(term)
    return float(short / size)


@inlined
def _reoptimise(master: PeakMaster, rows: int) -> None:
    """Pivot in the most violated of the first ``rows`` rows, until none of them is violated."""
    for _ in range(4 * rows):
        entering, worst = -1, GAP
        for row in range(rows):
            violation = _violation(master, row)
            if violation > worst:
                entering, worst = row, violation
        if entering < 0:
            return
        _pivot(master, entering)


@inlined
def _pivot(master: PeakMaster, entering: int) -> None:
    """Bring a row into the basis by one dual simplex pivot.

    Invariant: the objective is the basis rows combined by ``weights``, all at least 0.
    """
    size, inverse, direction = len(master.point), master.inverse, master.direction
    leaving, step = 0, math.inf
    for place in range(size):
        direction[place] = 0.0
        for column in range(size):
            direction[place] += master.rows[entering, column] * inverse[column, place]
        if direction[place] > PIVOT and master.weights[place] < step * direction[place]:
            leaving, step = place, master.weights[place] / direction[place]
    for place in range(size):
        master.weights[place] = max(master.weights[place] - step * direction[place], 0.0)
    master.basis[leaving], master.weights[leaving] = entering, step
    for column in range(size):
        scaled = inverse[column, leaving] / direction[leaving]
        master.point[column] = 0.0
        for place in range(size):
            kept = inverse[column, place] - scaled * direction[place]
            inverse[column, place] = scaled if place == leaving else kept
            master.point[column] += inverse[column, place] * master.sides[master.basis[place]]


@inlined
def _blend_marginals(master: PeakMaster, work: DispatchWorkspace) -> None:
    """Combine the basis rows' slopes, by their multipliers, into a subgradient of the cost."""
    for slot in range(len(work.marginal)):
        work.marginal[slot] = 0.0
    for place in range(len(master.basis)):
        row, weight = master.basis[place], master.weights[place]
        for slot in range(len(work.marginal)):
            work.marginal[slot] += weight * master.load_slopes[row, slot]
