"""The energy kernels against the LP."""

import math
from dataclasses import replace

import numpy as np
import pytest

from wattloom.models.shop.energy.lp import EnergyLP
from wattloom.models.shop.energy.recourse import EnergyRecourse
from wattloom.models.shop.problem import Battery, DemandCharge, Energy, Export

SLOTS, SCENARIOS = 12, 6


def draw(rng, low, high, size=None):
    """Values on a coarse grid, so that ties and empty ranges are common."""
    return low + (high - low) * rng.integers(0, 7, size) / 6


def random_battery(rng):
    low, initial, high = np.sort(draw(rng, 0, 180, 3))
    charge_kw = draw(rng, 0, 120)
    within_reach = min(high, initial + 0.2 * charge_kw * SLOTS)
    return Battery(
        capacity_kwh=high,
        charge_kw=charge_kw,
        discharge_kw=draw(rng, 0, 120),
        min_kwh=low,
        initial_kwh=initial,
        final_kwh=rng.choice([0.0, within_reach]),
        charge_efficiency=rng.choice([1.0, 0.95, 0.8]),
        discharge_efficiency=rng.choice([1.0, 0.9, 0.7]),
        holding_per_kwh_h=rng.choice([0.0, 0.002, 0.03]),
    )


def random_energy(rng, batteries=1, charges=0, import_limit_kw=math.inf):
    shape = (SCENARIOS, SLOTS)
    return Energy(
        slot_hours=rng.choice([0.25, 1.0]),
        probability=rng.dirichlet(np.ones(SCENARIOS)),
        renewable_kw=np.maximum(draw(rng, -120, 240, shape), 0),
        buy_per_kwh=draw(rng, -0.1, 0.2, shape) + rng.choice([0, 0.01]) * rng.normal(size=shape),
        sell_per_kwh=draw(rng, -0.05, 0.25, shape),
        export=list(Export)[rng.integers(3)],
        batteries=tuple(random_battery(rng) for _ in range(batteries)),
        import_limit_kw=import_limit_kw,
        demand_charges=tuple(
            DemandCharge(rng.choice([0.01, 0.2, 20]), rng.random(SLOTS) < 0.6, draw(rng, 0, 150))
            for _ in range(charges)
        ),
        carbon_kg_per_kwh=draw(rng, 0, 0.6, SLOTS),
        carbon_price_per_kg=rng.choice([0.0, 0.1]),
    )


def random_loads(rng, count=4):
    return np.maximum(draw(rng, -40, 200, (count, SLOTS)), 0) * rng.choice([1, 0.83], (count, 1))


PLANTS = {
    "no battery": {"batteries": 0},
    "one battery": {},
    "import limit": {"import_limit_kw": 160.0},
    "one demand charge": {"charges": 1},
    "demand charges without a battery": {"batteries": 0, "charges": 3},
    "demand charges and a limit": {"charges": 4, "import_limit_kw": 170.0},
}
SEEDS = range(12)
each_plant = pytest.mark.parametrize("plant", PLANTS.values(), ids=PLANTS)


@each_plant
def test_the_kernel_equals_the_lp(plant):
    for rng in map(np.random.default_rng, SEEDS):
        energy = random_energy(rng, **plant)
        recourse, lp = EnergyRecourse(energy), EnergyLP(energy)
        for load in random_loads(rng):
            assert recourse.scenario_costs(load) == pytest.approx(lp.evaluate(load)[0], 1e-7, 1e-6)
        assert "_lp" not in vars(recourse), "the kernel gave up"


@each_plant
def test_a_cut_touches_its_own_load_and_lies_below_the_cost_elsewhere(plant):
    for rng in map(np.random.default_rng, SEEDS):
        energy = random_energy(rng, **plant)
        recourse, lp = EnergyRecourse(energy), EnergyLP(energy)
        for load in random_loads(rng):
            cut, truth = recourse.cut(load), energy.probability @ lp.evaluate(load)[0]
            assert (cut.value if cut.feasible else math.inf) == pytest.approx(truth, 1e-7, 1e-6)
            near = np.maximum(load + rng.normal(size=(8, SLOTS)), 0)
            for other in (*near, *random_loads(rng)):
                cost = recourse.expected_cost(other)
                ceiling = cost if cut.feasible or cost == math.inf else 0.0
                assert cut.value + cut.slope @ (other - load) <= ceiling + 1e-6


@each_plant
def test_flows_keep_every_rule_and_add_up_to_the_cost(plant):
    for rng in map(np.random.default_rng, SEEDS):
        energy, load = random_energy(rng, **plant), random_loads(rng)[0]
        recourse = EnergyRecourse(energy)
        flows, costs = recourse.flows(load), recourse.scenario_costs(load)
        served = np.isfinite(costs)
        assert flows.cost[served] == pytest.approx(costs[served], 1e-7, 1e-6)
        assert (flows.excess_kwh > 1e-6).tolist() == (~served).tolist()
        stored = (flows.charge_kw - flows.discharge_kw).sum(axis=1)
        assert flows.bought_kw + flows.used_kw == pytest.approx(load + stored, abs=1e-7)
        assert (flows.used_kw <= energy.renewable_kw).all()
        for battery in energy.batteries:
            assert flows.charge_kw.max() <= battery.charge_kw + 1e-7
            assert flows.discharge_kw.max() <= battery.discharge_kw + 1e-7
            assert flows.level_kwh.min() >= battery.min_kwh - 1e-7
            assert flows.level_kwh.max() <= battery.capacity_kwh + 1e-7
            assert flows.level_kwh[..., -1].min() >= battery.final_kwh - 1e-7


def test_a_load_beyond_the_import_limit_is_measured_by_its_least_excess():
    rng = np.random.default_rng(0)
    energy, load = random_energy(rng, import_limit_kw=20.0), np.full(SLOTS, 150.0)
    cut = EnergyRecourse(energy).cut(load)
    assert not cut.feasible
    assert cut.value == pytest.approx(energy.probability @ EnergyLP(energy).excess(load)[0])


@pytest.mark.parametrize(
    ("second", "uses_kernel"),
    [
        (Battery(50, 20, 30, 5, 10, 15, 0.9, 0.8, 0.002), True),
        (Battery(50, 80, 30, 5, 10, 15, 0.9, 0.8, 0.002), False),
        (Battery(50, 20, 30, 5, 10, 15, 1.0, 0.8, 0.002), False),
    ],
)
def test_batteries_share_the_kernel_only_if_they_differ_in_scale_alone(second, uses_kernel):
    rng = np.random.default_rng(1)
    first = Battery(150, 60, 90, 15, 30, 45, 0.9, 0.8, 0.002)
    energy, load = replace(random_energy(rng), batteries=(first, second)), random_loads(rng)[0]
    recourse, costs = EnergyRecourse(energy), EnergyLP(energy).evaluate(load)[0]
    assert recourse.uses_kernel == uses_kernel
    assert recourse.scenario_costs(load) == pytest.approx(costs)
    assert recourse.flows(load).cost == pytest.approx(costs)


def test_a_load_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="13 slots, not 12"):
        EnergyRecourse(random_energy(np.random.default_rng(0))).cut(np.zeros(13))
