"""The energy supply as the numba kernels see it, and the arrays that they work in.

The kernels, in ``battery`` and ``peaks``, find the least cost of serving a load. They take a single
battery, so several are pooled into one. Their unit of time is the slot, so energy is in kW·slots,
and prices are per kW·slot.
"""

from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..problem import Battery, Energy

# The most segments in one slot's cost curve: two for each of three sources of power (renewables,
# the grid up to its cap, and the grid above it), and one of no cost.
MAX_SEGMENTS = 7


class SlotBattery(NamedTuple):
    """A battery whose levels are in kW·slots, and whose holding cost is for one slot."""

    charge_kw: float
    discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    min_level: float
    max_level: float
    initial: float
    final: float
    holding: float


class SiteArrays(NamedTuple):
    """The arrays of an ``Energy``, with its batteries pooled into one."""

    probability: Floats
    renewable_kw: Floats  # (scenario, slot), like the two prices
    buy: Floats
    sell: Floats
    battery: SlotBattery
    import_limit_kw: float
    penalty: float  # added to the price above a cap, and paid only where nothing else can serve
    rate_per_kw: Floats  # by demand charge, like the next
    peak_so_far_kw: Floats
    mask: Bools  # (demand charge, slot)


class DispatchWorkspace(NamedTuple):
    """The input, working space and output of ``battery.dispatch``, for one scenario.

    That dynamic program keeps the least cost of each battery level as a convex piecewise linear
    curve, and merges each slot's own cost curve into it.
    """

    cap_kw: Floats  # by slot: the most that may be bought without penalty
    marginal: Floats  # by slot: the cost of one more kW of load
    curve: Floats  # by segment of one slot's curve: slope, length, change in charge and discharge
    slopes: Floats  # the merged curve's segments, cheapest first
    lengths: Floats
    trimmed: Floats  # (slot, 2): the slopes at which the level met its lower and upper limit
    positions: Floats  # (slot, segment): the level at which each segment was merged in
    passes: Ints  # one element: the passes made so far, from which a search counts its work


class PeakMaster(NamedTuple):
    """The master LP of the cutting-plane method in ``peaks``, with its dual simplex state.

    Its variables x are the peak of each demand charge, and then the energy cost:

        minimise  rates · peaks + energy cost,  subject to  rows · x ≥ sides.
    """

    rows: Floats
    sides: Floats
    load_slopes: Floats  # (row, slot): how each side changes with the load
    basis: Ints  # the rows that hold with equality
    inverse: Floats  # of those rows
    weights: Floats  # their multipliers
    point: Floats  # the basic solution x
    direction: Floats  # in a pivot: the entering row as a combination of the basis rows
    setter: Ints  # by slot: the charge whose peak is the cap there, or −1


def site_of(energy: Energy) -> SiteArrays:
    """Return the kernels' form of a supply. It is exact only where ``pools_exactly`` holds."""
    hours = float(energy.slot_hours)
    battery = _in_slot_units(pooled(energy.batteries), hours)
    charges = [charge for charge in energy.demand_charges if charge.rate_per_kw > 0]
    rates = np.array([charge.rate_per_kw for charge in charges], dtype=float)
    buy = np.ascontiguousarray(hours * energy.import_per_kwh)
    sell = np.ascontiguousarray(hours * energy.export_per_kwh)
    # The penalty must exceed the cost of any other way to serve a kW, battery losses included.
    dearest = max(np.abs(buy).max(), sell.max()) + rates.sum() + abs(battery.holding) * energy.slots
    penalty = 2 * float(dearest or 1.0) / (battery.charge_efficiency * battery.discharge_efficiency)
    return SiteArrays(
        probability=np.array(energy.probability, dtype=float),
        renewable_kw=np.array(energy.renewable_kw, dtype=float, order="C"),
        buy=buy,
        sell=sell,
        battery=battery,
        import_limit_kw=float(energy.import_limit_kw),
        penalty=penalty,
        rate_per_kw=rates,
        peak_so_far_kw=np.array([charge.peak_so_far_kw for charge in charges], dtype=float),
        mask=np.array([charge.mask for charge in charges], dtype=bool).reshape(-1, energy.slots),
    )


def excess_site_of(energy: Energy) -> SiteArrays:
    """Return the site whose only cost is 1 for each kWh above the import limit."""
    site = site_of(replace(energy, demand_charges=()))
    free = np.zeros_like(site.buy)
    battery = site.battery._replace(holding=0.0)
    return site._replace(buy=free, sell=free, battery=battery, penalty=float(energy.slot_hours))


def new_dispatch(site: SiteArrays) -> DispatchWorkspace:
    """Allocate the arrays of the battery's pass."""
    slots = site.buy.shape[1]
    return DispatchWorkspace(
        cap_kw=np.zeros(slots),
        marginal=np.zeros(slots),
        curve=np.zeros((MAX_SEGMENTS, 4)),
        slopes=np.zeros(MAX_SEGMENTS * slots),
        lengths=np.zeros(MAX_SEGMENTS * slots),
        trimmed=np.zeros((slots, 2)),
        positions=np.zeros((slots, MAX_SEGMENTS)),
        passes=np.zeros(1, dtype=np.int64),
    )


def new_peak_master(site: SiteArrays) -> PeakMaster:
    """Allocate the master LP of the demand charges, with room for 60 cuts for each."""
    charges, slots = site.mask.shape
    size, rows = charges + 1, 1 + 60 * charges
    return PeakMaster(
        rows=np.zeros((rows, size)),
        sides=np.zeros(rows),
        load_slopes=np.zeros((rows, slots)),
        basis=np.zeros(size, dtype=np.int64),
        inverse=np.zeros((size, size)),
        weights=np.zeros(size),
        point=np.zeros(size),
        direction=np.zeros(size),
        setter=np.zeros(slots, dtype=np.int64),
    )


def pooled(batteries: Sequence[Battery]) -> Battery:
    """Return one battery with their summed sizes, and their mean losses and holding cost."""
    if len(batteries) < 2:
        return batteries[0] if batteries else Battery(0.0, 0.0, 0.0)
    share = shares(batteries)
    return Battery(
        capacity_kwh=sum(each.capacity_kwh for each in batteries),
        charge_kw=sum(each.charge_kw for each in batteries),
        discharge_kw=sum(each.discharge_kw for each in batteries),
        min_kwh=sum(each.min_kwh for each in batteries),
        initial_kwh=sum(each.initial_kwh for each in batteries),
        final_kwh=sum(max(each.final_kwh, each.min_kwh) for each in batteries),
        charge_efficiency=_mean([each.charge_efficiency for each in batteries], share),
        discharge_efficiency=_mean([each.discharge_efficiency for each in batteries], share),
        holding_per_kwh_h=_mean([each.holding_per_kwh_h for each in batteries], share),
    )


def shares(batteries: Sequence[Battery]) -> Floats:
    """Return each battery's part of the whole capacity."""
    capacity = np.array([max(each.capacity_kwh, 1e-12) for each in batteries])
    share: Floats = capacity / capacity.sum()
    return share


def pools_exactly(batteries: Sequence[Battery]) -> bool:
    """Whether the batteries differ only in scale, so that they act as one."""
    if len(batteries) < 2:
        return True
    shapes = [
        astuple(_scaled(each, 1 / share))
        for each, share in zip(batteries, shares(batteries), strict=True)
    ]
    return all(np.allclose(shape, shapes[0], rtol=1e-12, atol=0) for shape in shapes)


def _mean(values: list[float], share: Floats) -> float:
    """Return the mean of the values, weighted by ``share``."""
    return values[0] + float(share @ np.subtract(values, values[0]))  # exact for equal values


def _scaled(battery: Battery, factor: float) -> Battery:
    sizes = ("capacity_kwh", "charge_kw", "discharge_kw", "min_kwh", "initial_kwh", "final_kwh")
    return replace(battery, **{size: factor * getattr(battery, size) for size in sizes})


def _in_slot_units(battery: Battery, hours: float) -> SlotBattery:
    return SlotBattery(
        charge_kw=float(battery.charge_kw),
        discharge_kw=float(battery.discharge_kw),
        charge_efficiency=float(battery.charge_efficiency),
        discharge_efficiency=float(battery.discharge_efficiency),
        min_level=battery.min_kwh / hours,
        max_level=battery.capacity_kwh / hours,
        initial=battery.initial_kwh / hours,
        final=max(battery.final_kwh, battery.min_kwh) / hours,
        holding=battery.holding_per_kwh_h * hours**2,
    )
