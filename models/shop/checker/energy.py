"""Checks a result's energy flows against the balance and all limits, and recomputes their bill."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from .values import Values, differs, exceeds


@dataclass(frozen=True, eq=False)
class ServedLoad:
    """One load and the flows that serve it: by slot, and the last three by (battery, slot).

    ``used_kw`` is the part of the renewable output that is consumed on site.
    """

    load_kw: Floats
    renewable_kw: Floats
    bought_kw: Floats
    sold_kw: Floats
    used_kw: Floats
    charge_kw: Floats
    discharge_kw: Floats
    level_kwh: Floats


def flow_violations(result: Values, served: ServedLoad, may_pass_limit: bool) -> Iterator[str]:
    """Yield each rule that these flows break, with the first slot in which they do.

    All the rules are linear, so flows that are averaged over scenarios must keep them too. With
    ``may_pass_limit`` the import limit is not checked.
    """
    limit_kw = np.inf if may_pass_limit else result.get("import_limit_kw", np.inf)
    rules = {**_plant_rules(served, limit_kw), **_battery_rules(result, served)}
    for rule, broken in rules.items():
        for slot in np.flatnonzero(np.atleast_2d(broken).any(axis=0))[:1]:
            yield f"{rule} in slot {result['slot'][slot]}"


def bill_violations(result: Values, served: ServedLoad, buy: Floats, cost: float) -> Iterator[str]:
    """Yield what is wrong with the sales and the cost of one scenario, at its buying prices."""
    sell = result["sell_per_kwh"]
    may_sell = {"net": sell <= buy, "gross": True, "none": False}[result["export"]]
    for slot in np.flatnonzero(exceeds(np.where(may_sell, 0.0, served.sold_kw), 0.0))[:1]:
        yield f'power is sold in slot {result["slot"][slot]}, against export = "{result["export"]}"'
    carbon = result["carbon_price_per_kg"] * result.get("carbon_kg_per_kwh", 0.0)
    traded = np.sum((buy + carbon) * served.bought_kw - sell * served.sold_kw)
    held = np.sum(result["battery_holding_per_kwh_h"][:, None] * served.level_kwh)
    peaks_kw = np.max(result["demand_applies"] * served.bought_kw, axis=1)
    unpaid_kw = np.maximum(peaks_kw - result["demand_peak_so_far_kw"], 0.0)
    bill = result["slot_hours"] * (traded + held) + np.sum(result["demand_per_kw"] * unpaid_kw)
    if differs(cost, bill):
        yield f"the cost is given as {cost:.8g}, but the flows cost {bill:.8g}"


def _plant_rules(served: ServedLoad, limit_kw: float) -> dict[str, Bools]:
    """Return for each rule of the power balance its message, and a mask of where it is broken."""
    stored_kw = np.sum(served.charge_kw - served.discharge_kw, axis=0)
    flows_kw = np.vstack(
        [served.bought_kw, served.sold_kw, served.used_kw, served.charge_kw, served.discharge_kw]
    )
    supply_kw, taken_kw = served.bought_kw + served.used_kw, served.used_kw + served.sold_kw
    return {
        "a flow is negative": exceeds(0.0, flows_kw),
        "supply and demand do not balance": differs(supply_kw, served.load_kw + stored_kw),
        "more renewable power is taken than there is": exceeds(taken_kw, served.renewable_kw),
        "the import limit is passed": exceeds(served.bought_kw, limit_kw),
    }


def _battery_rules(result: Values, served: ServedLoad) -> dict[str, Bools]:
    """Return for each battery rule its message, and by (battery, slot) where it is broken."""

    def battery(key: str) -> Floats:
        return np.asarray(result[f"battery_{key}"][:, None])

    level_kwh = served.level_kwh
    before_kwh = np.hstack([battery("initial_kwh"), level_kwh[:, :-1]])
    gained_kw = served.charge_kw * battery("charge_efficiency")
    lost_kw = served.discharge_kw / battery("discharge_efficiency")
    after_kwh = before_kwh + result["slot_hours"] * (gained_kw - lost_kw)
    is_last = np.arange(level_kwh.shape[1]) == level_kwh.shape[1] - 1
    return {
        "a battery charges too fast": exceeds(served.charge_kw, battery("charge_kw")),
        "a battery discharges too fast": exceeds(served.discharge_kw, battery("discharge_kw")),
        "a battery's level does not follow from its flows": differs(level_kwh, after_kwh),
        "a battery is above its capacity": exceeds(level_kwh, battery("capacity_kwh")),
        "a battery is below its lowest level": exceeds(battery("min_kwh"), level_kwh),
        "a battery ends below its final level": exceeds(battery("final_kwh"), level_kwh) & is_last,
    }
