"""The formulation, on networks small enough to solve by hand, and on published ones."""

import json

import numpy as np
import pytest

from tests.grid.cases import (
    branch,
    bus,
    case_text,
    cost,
    dc_line,
    generator,
    grid_keys,
    linear,
    result_of,
    run_grid,
    triangle,
)
from wattloom.models.errors import InfeasibleError
from wattloom.tasks import grid as stages

# A main grid at bus 2 between a microgrid with cheap power and one with none.
STAR = case_text(
    [bus(1), bus(2, 10), bus(3, 40)],
    [generator(1, 100), generator(2, 100)],
    [linear(10), linear(30)],
    [branch(1, 2, rating=8), branch(2, 1, rating=7), branch(2, 3), branch(1, 3, rating=20)],
)
SIDES = [{"name": "west", "buses": [1]}, {"name": "east", "buses": [3]}]
WIND = [{"name": "wind", "bus": 3}]
CALM_OR_WINDY = "scenario,slot,wind,probability\ncalm,0,0,0.25\nwindy,0,40,0.75\n"


@pytest.mark.parametrize(
    ("line", "network", "dear_mw"),
    [
        ({}, {}, 0),
        ({"rating": 50}, {}, 30),
        ({"rating": 50}, {"model": "uncapacitated"}, 0),
        ({"rating": 50}, {"model": "none"}, 0),
        ({"rating": 40, "tap": 2}, {}, 20),
        ({"rating": 50, "shift": np.degrees(0.015)}, {}, 15),
        ({"angle": np.degrees(0.05)}, {}, 0),
        ({"angle": np.degrees(0.05)}, {"angle_limits": True}, 30),
        ({"rating": 100, "x": -0.05}, {}, 30),
        ({"rating": 90, "x": 0}, {}, 0),
    ],
)
def test_a_line_in_a_loop_limits_the_cheap_generator(line, network, dear_mw):
    result = run_grid(triangle(**line), network=network)
    assert cost(result) == pytest.approx(900 + 20 * dear_mw)


def test_prices_and_congestion_behind_a_full_line():
    result = run_grid(
        triangle(rating=50),
        horizon={"slots": 1, "slot_minutes": 15},
        microgrid=[{"name": "all", "areas": [1], "weight": 2}],
    )
    assert result["price_per_mwh"].values.ravel() == pytest.approx([10, 30, 50])
    assert result["line_loading"].values.ravel() == pytest.approx([0, 0, 1])
    assert stages.summary(result)["most_congested"] == "l3 (1-3, 100%)"
    assert cost(result) == pytest.approx(2 * 1500 / 4)


def test_parallel_lines_share_by_reactance_and_a_dc_line_is_free():
    case = case_text(
        [bus(1), bus(2, 100)],
        [generator(1, 200), generator(2, 200)],
        [linear(10), linear(30)],
        [branch(1, 2, x=0.1, rating=90), branch(2, 1, x=0.3, rating=10)],
        [dc_line(2, 1, -25, 5)],
    )
    assert run_grid(case)["flow_mw"].values.ravel() == pytest.approx([30, -10, -25])


@pytest.mark.parametrize(
    ("trade", "transfers", "expected"),
    [("buy", [0, 0, 40], 1500), ("buy-sell", [15, 0, 40], 1200), ("peer", [15, 20, 20], 800)],
)
def test_trade_decides_which_ties_carry_a_schedule(trade, transfers, expected):
    result = run_grid(STAR, microgrid=SIDES, network={"trade": trade})
    plan = stages.tables(result)["plan"].set_index("name")["mw"]
    assert plan.index.tolist() == ["g2", "1-2", "1-3", "2-3"]
    assert plan.tolist()[1:] == pytest.approx(transfers)
    assert cost(result) == pytest.approx(expected)


def test_the_arbiter_subtracts_its_net_sales():
    network = {"trade": "buy-sell", "objective": "arbiter", "sale_per_mwh": 12}
    assert cost(run_grid(STAR, microgrid=SIDES, network=network)) == pytest.approx(1200 - 12 * 25)


def test_the_plan_covers_the_calm_day_and_is_analysed():
    result = run_grid(STAR, CALM_OR_WINDY, microgrid=SIDES, renewable=WIND)
    summary = stages.summary(result)
    assert result["scenario_cost"].values == pytest.approx([1500, 1700])
    assert summary["verified_cost"] == summary["ci_low"] == pytest.approx(1650)
    assert summary["cvar_95"] == pytest.approx(1700)
    assert summary["evpi"] == pytest.approx(1650 - (0.25 * 1500 + 0.75 * 300))
    assert summary["vss"] == pytest.approx(600 + 0.25 * 30_000 + 0.75 * 50 - 1650)
    assert result["agent_curtailed_mw"].sel(agent="east").item() == pytest.approx(30)


def test_a_small_weight_lets_demand_go_unmet():
    sides = [SIDES[0], SIDES[1] | {"weight": 0.1}]
    result = run_grid(STAR, CALM_OR_WINDY, microgrid=sides, renewable=WIND)
    assert float(result["unmet_mwh"]) == pytest.approx(10)
    assert cost(result) == pytest.approx(300 + 0.1 * 10_000)


def test_the_main_grid_schedules_for_its_mean_output_and_pays_for_the_change():
    result = run_grid(triangle(), CALM_OR_WINDY, renewable=WIND)
    assert result["schedule_mw"].values.ravel() == pytest.approx([60, 0])
    assert result["scenario_agent_cost"].values.ravel() == pytest.approx([30 * 13, 10 * -7])


def test_a_negative_demand_is_a_constant_infeed_that_can_be_curtailed():
    case = case_text([bus(1, 10), bus(2, -8)], [generator(1, 50)], [linear(10)], [branch(1, 2)])
    everything = [{"name": "all", "areas": [1]}]
    result = run_grid(case, slots=2, load={"shape": [0.5, 1]}, microgrid=everything)
    assert cost(result) == pytest.approx(3 * 5 + 2 * 10)


def test_a_main_grid_that_cannot_balance_is_refused_by_slot():
    with pytest.raises(InfeasibleError, match=r"slot 1 .* 450 MW, but .* 400 MW"):
        run_grid(triangle(), slots=2, load={"shape": [1, 5]})
    with pytest.raises(InfeasibleError, match=r"slot 0 .* exceeds its demand by 21 MW"):
        run_grid(triangle(), CALM_OR_WINDY, renewable=WIND, load={"shape": 0.1})


def test_a_phase_shift_that_overloads_a_loop_is_refused_by_name():
    with pytest.raises(InfeasibleError, match=r'"main" .* phase shift of 30° on line l3 \(1-3\)'):
        run_grid(triangle(rating=5, shift=30))


@pytest.mark.parametrize(
    ("case", "published"),
    [("case5_pjm", 17_480), ("case14_ieee", 2051.5), ("case118_ieee", 93_101)],
)
def test_one_agent_for_one_hour_gives_pglibs_dc_cost(case, published):
    result = result_of(grid_keys(network={"case": f"pglib:{case}"}), {})
    assert cost(result) == pytest.approx(published, rel=1e-3)


def test_the_ieee14_example_reaches_its_optimum(examples):
    exact = json.loads((examples / "ieee14/exact.json").read_text())
    result = result_of(examples / "ieee14/study.toml", {}, {"solve.method": "extensive"})
    assert cost(result) == pytest.approx(exact["optimal_cost"], abs=0.01)
    assert result.attrs["status"] == "optimal"
