"""The energy LP, on cases worked by hand and against its own definition."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.random_shops import mixed_shop
from wattloom.models.shop.energy.lp import EnergyLP
from wattloom.models.shop.energy.recourse import EnergyRecourse
from wattloom.models.shop.problem import Battery, DemandCharge, Energy, Export

LOAD_KW = np.array([10.0, 50.0])
BATTERY = Battery(capacity_kwh=20, charge_kw=20, discharge_kw=20)


def two_hours(**changes):
    """Prices of 0.1 and then 0.3, a feed-in price of 0.2, and no sun."""
    plain = Energy(1.0, np.ones(1), np.zeros((1, 2)), np.array([[0.1, 0.3]]), np.full((1, 2), 0.2))
    return replace(plain, **changes)


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, 1 + 15),
        ({"slot_hours": 0.5}, 8),
        ({"batteries": (BATTERY,)}, 3 + 9),
        ({"batteries": (BATTERY, BATTERY)}, 5 + 3),
        ({"batteries": (replace(BATTERY, discharge_efficiency=0.5),)}, 3 + 12),
        ({"batteries": (replace(BATTERY, final_kwh=5, holding_per_kwh_h=0.01),)}, 3 + 10.5 + 0.25),
        ({"batteries": (BATTERY,), "import_limit_kw": 29.0}, math.inf),
        ({"batteries": (BATTERY, BATTERY), "import_limit_kw": 35.0}, 3.5 + 7.5),
        ({"demand_charges": (DemandCharge(2.0, np.array([True, True]), 45.0),)}, 16 + 10),
        ({"carbon_kg_per_kwh": np.array([1.0, 0.0]), "carbon_price_per_kg": 0.5}, 16 + 5),
        ({"renewable_kw": np.full((1, 2), 60.0)}, -2),
        ({"renewable_kw": np.full((1, 2), 60.0), "export": Export.GROSS}, 1 - 12 - 2),
        ({"renewable_kw": np.full((1, 2), 60.0), "export": Export.NONE}, 0),
    ],
)
def test_costs_worked_by_hand(changes, cost):
    assert EnergyLP(two_hours(**changes)).evaluate(LOAD_KW)[0][0] == pytest.approx(cost)


def test_unlike_batteries_are_both_filled_in_the_cheap_hour():
    unlike = two_hours(batteries=(BATTERY, replace(BATTERY, discharge_efficiency=0.5)))
    assert EnergyRecourse(unlike).scenario_costs(LOAD_KW) == pytest.approx([5 + 6])


@pytest.mark.parametrize("seed", range(12))
def test_flows_balance_and_slopes_support_the_cost(seed):
    energy, rng = mixed_shop(seed).energy, np.random.default_rng(seed)
    lp, (load, other) = EnergyLP(energy), rng.uniform(0, 150, (2, energy.slots))
    (costs, slopes), flows = lp.evaluate(load), lp.flows(load)
    stored_kw = (flows.charge_kw - flows.discharge_kw).sum(axis=1)
    np.testing.assert_allclose(flows.bought_kw + flows.used_kw, load + stored_kw, atol=1e-7)
    served = np.isfinite(costs)
    np.testing.assert_allclose(flows.cost[served], costs[served], atol=1e-7)
    assert (lp.evaluate(other)[0] >= costs + slopes @ (other - load) - 1e-7)[served].all()


def test_a_broken_import_limit_is_passed_by_the_least():
    lp = EnergyLP(two_hours(batteries=(BATTERY,), import_limit_kw=25.0))
    excess_kwh, slopes = lp.excess(LOAD_KW)
    assert excess_kwh == pytest.approx([10])
    assert slopes[0] == pytest.approx([1, 1])
    assert lp.flows(LOAD_KW).excess_kwh == pytest.approx([10], abs=1e-6)
    assert lp.evaluate(LOAD_KW)[0][0] == math.inf


def test_committed_flows_hold_until_they_are_freed():
    lp = EnergyLP(two_hours(batteries=(BATTERY,)))
    lp.commit(np.array([[5.0]]), np.zeros((1, 1)))
    assert lp.flows(LOAD_KW).bought_kw[0] == pytest.approx([15, 45])
    lp.commit(np.zeros((1, 0)), np.zeros((1, 0)))
    assert lp.flows(LOAD_KW).bought_kw[0] == pytest.approx([30, 30])
