"""Where a load's energy comes from and goes to, and the bill that follows."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..problem import Energy


@dataclass(frozen=True, eq=False)
class Flows:
    """The cheapest way to serve one load. The first axis of each array is the scenario.

    ``used_kw``, ``sold_kw`` and ``curtailed_kw`` divide up the renewable output. Where the import
    limit cannot hold, ``excess_kwh`` is the least energy that must be bought above it, which is
    billed like the rest.
    """

    cost: Floats
    excess_kwh: Floats
    bought_kw: Floats  # (scenario, slot), like the next three
    used_kw: Floats
    sold_kw: Floats
    curtailed_kw: Floats
    charge_kw: Floats  # (scenario, battery, slot), like the next two
    discharge_kw: Floats
    level_kwh: Floats
    peak_kw: Floats  # (scenario, demand charge): the most bought under it, or the peak so far


def flows_of(
    energy: Energy, bought_kw: Floats, used_kw: Floats, charge_kw: Floats, discharge_kw: Floats
) -> Flows:
    """Return the ``Flows`` that follow from these decisions: sales, levels, peaks and the cost.

    Spare renewable power is sold wherever that pays, and is otherwise curtailed.
    """
    spare_kw = np.maximum(energy.renewable_kw - used_kw, 0.0)
    sold_kw = np.where(energy.export_per_kwh > 0, spare_kw, 0.0)
    level_kwh, peak_kw = _levels_kwh(energy, charge_kw, discharge_kw), _peaks_kw(energy, bought_kw)
    traded = (energy.import_per_kwh * bought_kw - energy.export_per_kwh * sold_kw).sum(axis=1)
    held = level_kwh.sum(axis=2) @ [battery.holding_per_kwh_h for battery in energy.batteries]
    new_peak_kw = peak_kw - [charge.peak_so_far_kw for charge in energy.demand_charges]
    demand = new_peak_kw @ [charge.rate_per_kw for charge in energy.demand_charges]
    excess_kw = np.maximum(bought_kw - energy.import_limit_kw, 0.0)
    return Flows(
        cost=energy.slot_hours * (traded + held) + demand,
        excess_kwh=energy.slot_hours * excess_kw.sum(axis=1),
        bought_kw=bought_kw,
        used_kw=used_kw,
        sold_kw=sold_kw,
        curtailed_kw=spare_kw - sold_kw,
        charge_kw=charge_kw,
        discharge_kw=discharge_kw,
        level_kwh=level_kwh,
        peak_kw=peak_kw,
    )


def cheapest_of(energy: Energy, candidates: list[Flows]) -> Flows:
    """Return, in each scenario, the candidate flows that cost least under ``energy``'s tariff."""
    decided = [(one.bought_kw, one.used_kw, one.charge_kw, one.discharge_kw) for one in candidates]
    best = np.argmin([flows_of(energy, *each).cost for each in decided], axis=0)
    by_flow = (np.array(flow) for flow in zip(*decided, strict=True))
    return flows_of(energy, *(flow[best, np.arange(energy.scenarios)] for flow in by_flow))


def _levels_kwh(energy: Energy, charge_kw: Floats, discharge_kw: Floats) -> Floats:
    level_kwh = np.empty_like(charge_kw)
    for number, battery in enumerate(energy.batteries):
        gain_kw = battery.charge_efficiency * charge_kw[:, number]
        gain_kw -= discharge_kw[:, number] / battery.discharge_efficiency
        level_kwh[:, number] = battery.initial_kwh + energy.slot_hours * gain_kw.cumsum(axis=1)
    return level_kwh


def _peaks_kw(energy: Energy, bought_kw: Floats) -> Floats:
    peaks = [
        bought_kw.max(axis=1, where=charge.mask, initial=charge.peak_so_far_kw)
        for charge in energy.demand_charges
    ]
    return np.reshape(peaks, (-1, energy.scenarios)).T
