"""Physical ties: flows that obey the law, held within their ratings by entitlements."""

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
    ingested,
    linear,
    result_of,
    run_grid,
    warnings_of,
)
from wattloom.api import run
from wattloom.data_catalog.store.netcdf import from_bytes, to_bytes
from wattloom.models.deadline import Deadline
from wattloom.models.grid.physical.whole_network import whole_network
from wattloom.models.grid.program import compile_grid
from wattloom.models.grid.solve import solve_grid, verify_grid
from wattloom.models.status import Status
from wattloom.models.stochastic.settings import Settings
from wattloom.models.stochastic.solve import solve
from wattloom.tasks import grid as stages

PHYSICAL = {"ties": "physical"}
TOWN = [{"name": "town", "buses": [3]}]
SLOTS = 3


def loop(dear=50, dc_lines=(), **direct):
    """Two thirds of what bus 1 sends to the town take the direct line, which carries 50 MW."""
    return case_text(
        [bus(1), bus(2), bus(3, 150)],
        [generator(1, 200), generator(3, 200)],
        [linear(10), linear(dear)],
        [branch(1, 2, rating=200), branch(2, 3, rating=200), branch(1, 3, rating=50, **direct)],
        dc_lines,
    )


def rings(seed, scenarios=6, **network):
    """Three rings of four buses, joined in a loop. Two have wind, and one a battery."""
    rng = np.random.default_rng(seed)
    inner = [(first + n, first + (n + 1) % 4) for first in (1, 5, 9) for n in range(4)]
    case = case_text(
        [bus(number, rng.integers(30, 80), area=(number + 3) // 4) for number in range(1, 13)],
        [generator(at, 200) for at in (1, 3, 5, 8, 10, 12)],
        [linear(price) for price in rng.permutation([12, 18, 25, 40, 55, 70])],
        [branch(*ends, rng.uniform(0.05, 0.15), 110) for ends in inner]
        + [
            branch(*ends, rng.uniform(0.05, 0.1), 45) for ends in ((3, 5), (7, 9), (11, 1), (2, 10))
        ],
    )
    outcomes = "scenario,slot,east,west\n" + "".join(
        f"{scenario},{slot},{rng.uniform(0, 50):.1f},{rng.uniform(0, 50):.1f}\n"
        for scenario in range(scenarios)
        for slot in range(SLOTS)
    )
    keys = grid_keys(
        SLOTS,
        network=PHYSICAL | {"trade": "peer"} | network,
        load={"shape": [0.7, 1, 0.8]},
        microgrid=[{"name": "east", "areas": [2]}, {"name": "west", "areas": [3]}],
        renewable=[{"name": "east", "bus": 6}, {"name": "west", "bus": 11}],
        flexible=[{"kind": "storage", "bus": 7, "max_mw": 5, "capacity_mwh": 10}],
        scenarios={"file": "s.csv"},
    )
    return keys, {"case.m": case, "s.csv": outcomes}


@pytest.fixture(scope="module")
def meshed():
    return result_of(*rings(0))


def test_scheduled_ties_that_overload_a_line_say_so():
    result = run_grid(loop(), microgrid=TOWN)
    summary = stages.summary(result)
    assert cost(result) == pytest.approx(1500)
    assert (summary["overloaded_lines"], summary["max_line_loading"]) == (1, pytest.approx(2))
    assert "overload" in result.attrs["warnings"]
    assert "l3 (1-3), at 200.0%" in result.attrs["warnings"]


def test_an_overload_stands_at_the_top_of_the_report(tmp_path):
    (tmp_path / "case.m").write_text(loop())
    for ties, is_overloaded in (("scheduled", True), ("physical", False)):
        keys = grid_keys(microgrid=TOWN, network={"case": str(tmp_path / "case.m"), "ties": ties})
        page = run(keys, store=tmp_path / "store").report.read_text(encoding="utf-8")
        assert ("overloads 1 line" in page.partition("<h1>")[0]) is is_overloaded
        assert ("found the plan feasible" in page) is not is_overloaded


def test_physical_ties_keep_the_line_at_its_rating():
    result = run_grid(loop(), microgrid=TOWN, network=PHYSICAL)
    tables = stages.tables(result)
    assert cost(result) == pytest.approx(4500)
    assert result.attrs["warnings"] == ""
    assert stages.summary(result)["max_line_loading"] == pytest.approx(1)
    assert tables["plan"]["name"].tolist() == ["g1", "1-3", "2-3"]
    assert tables["plan"]["mw"].tolist() == pytest.approx([75, 50, 25])
    assert tables["interchange"]["mw"].tolist() == pytest.approx([75, -75])
    assert tables["entitlements"].groupby("line")["mw"].sum().to_dict() == {"l3": pytest.approx(50)}


def test_load_is_shed_before_a_line_is_overloaded():
    result = run_grid(loop(dear=5000), microgrid=TOWN, network=PHYSICAL)
    assert float(result["unmet_mwh"]) == pytest.approx(75)
    assert stages.summary(result)["overloaded_lines"] == 0


@pytest.mark.parametrize(
    ("case", "cheap_mw"),
    [
        (loop(shift=np.degrees(0.03)), 90),  # it drives 10 MW against the direct line's flow
        (loop(dc_lines=[dc_line(1, 3, 0, 20)]), 95),
        (loop(dc_lines=[dc_line(1, 2, 0, 30)]), 90),
        (loop(x=0), 50),
    ],
)
def test_phase_shifts_dc_lines_and_short_circuits_move_the_limit(case, cheap_mw):
    result = run_grid(case, microgrid=TOWN, network=PHYSICAL)
    assert cost(result) == pytest.approx(7500 - 40 * cheap_mw, rel=1e-5)
    assert stages.summary(result)["max_line_loading"] == pytest.approx(1, rel=1e-5)


def test_power_cannot_pass_between_islands():
    case = case_text(
        [bus(1), bus(2, 10), bus(3), bus(4, 10)],
        [generator(1, 50), generator(3, 50)],
        [linear(10), linear(30)],
        [branch(1, 2), branch(3, 4)],
    )
    result = run_grid(case, microgrid=[{"name": "town", "buses": [2, 4]}], network=PHYSICAL)
    assert cost(result) == pytest.approx(400)


def test_a_microgrid_that_only_buys_exports_nothing():
    for trade, expected in (("buy", 7500), ("buy-sell", 4500)):
        network = PHYSICAL | {"trade": trade}
        result = run_grid(loop(), microgrid=[{"name": "west", "buses": [1]}], network=network)
        assert cost(result) == pytest.approx(expected)


def test_without_a_network_ties_stay_scheduled_and_the_run_says_so():
    keys = grid_keys(microgrid=TOWN, network=PHYSICAL | {"model": "none"})
    assert "so ties are scheduled" in warnings_of(keys, {"case.m": loop()})[0]
    assert result_of(keys, {"case.m": loop()}).attrs["ties"] == "scheduled"


@pytest.mark.parametrize("seed", range(3))
def test_entitlements_cost_little_more_than_one_joint_response(seed):
    joint = whole_network(compile_grid(stages.build(*ingested(*rings(seed)))))
    reference = solve(joint, Settings("extensive")).predicted_cost
    assert reference - 1e-4 <= cost(result_of(*rings(seed))) <= 1.03 * reference


@pytest.mark.parametrize(
    "how",
    [
        {"method": "lshaped"},
        {"method": "ma-sd"},
        {"method": "2-sd"},
        {"method": "ma-sd", "textbook": True, "tolerance": "loose", "time_limit_s": 60},
    ],
)
def test_every_method_keeps_every_line_within_its_rating(how, meshed):
    keys, files = rings(0)
    result = result_of(keys | {"solve": how}, files)
    assert stages.summary(result)["overloaded_lines"] == 0
    assert cost(result) == pytest.approx(cost(meshed), rel=0.1 if "textbook" in how else 5e-3)


def test_the_same_system_is_overloaded_by_scheduled_ties(meshed):
    scheduled = result_of(*rings(0, ties="scheduled"))
    assert stages.summary(scheduled)["overloaded_lines"] > 0 == int(meshed["overloaded_lines"])


def test_no_mix_of_the_agents_outcomes_overloads_a_line():
    """The reference is a power flow by dense linear algebra, on every pairing of the winds."""
    keys, files = rings(1, scenarios=4)
    grid = stages.build(*ingested(keys, files))
    usage = solve_grid(grid, Settings("extensive")).usage
    incidence = np.zeros((len(grid.network.lines), 12))
    for row, line in enumerate(grid.network.lines):
        incidence[row, [line.start - 1, line.end - 1]] = 1, -1
    by_angle = incidence / [[line.rad_per_mw] for line in grid.network.lines]
    factors = by_angle @ np.linalg.pinv(incidence.T @ by_angle)
    (main,), east, west = usage.injections_mw
    flows = [factors @ np.vstack([main, one, other]) for one in east for other in west]
    loading = np.abs(flows) / [[line.max_mw] for line in grid.network.lines]
    assert loading.max() == pytest.approx(1, abs=1e-6)


def test_verification_gives_entitlements_to_a_line_that_screening_missed():
    """A rare gale at bus 2 would load the direct line to 140%, so the town must curtail."""
    calm = "".join(f"{n},0,0,{0.9999 / 80}\n" for n in range(80))
    keys = grid_keys(
        network=PHYSICAL,
        microgrid=[{"name": "town", "buses": [2, 3]}],
        generator=[{"name": "g1", "max_mw": 60}],
        renewable=[{"name": "wind", "bus": 2}],
        scenarios={"file": "s.csv"},
    )
    files = {"case.m": loop(), "s.csv": f"scenario,slot,wind,probability\n{calm}gale,0,90,1e-4\n"}
    solved = solve_grid(stages.build(*ingested(keys, files)), Settings("ma-sd"))
    final, evaluation = verify_grid(solved, seed=0)
    assert (solved.flowgates.watched.sum(), final.flowgates.watched.sum()) == (0, 1)
    assert evaluation.readings.maxima["loading"].max() == pytest.approx(1)


def test_a_time_limit_leaves_a_plan_that_can_be_verified():
    solved = solve_grid(stages.build(*ingested(*rings(0))), Settings("ma-sd"), deadline=Deadline(0))
    assert solved.solution.status is Status.TIME_LIMIT
    assert np.isfinite(verify_grid(solved, seed=0)[1].total.mean)


@pytest.mark.parametrize(
    ("name", "change", "violation"),
    [
        ("entitlement_mw", 1, "the sum of the entitlements"),
        ("entitlement_mw", -20, "the flow on a flowgate"),
        ("interchange_mw", 1, "the interchange"),
        ("flow_mw", 1, "the angle difference"),
        ("line_max_loading", -0.5, "the flow, line"),
        ("overloaded_lines", 1, "the overloaded lines"),
        ("entitlement_excess_mw", 1, "the recourse"),
    ],
)
def test_the_checker_refuses_a_tampered_result(meshed, name, change, violation):
    stored = from_bytes(to_bytes(meshed))
    assert stages.check(stored) == []
    stored[name] += change
    assert any(violation in line for line in stages.check(stored))


def test_the_ieee14_example_reaches_the_whole_networks_optimum(examples):
    exact = json.loads((examples / "ieee14/exact.json").read_text())["whole_network_cost"]
    overrides = {"solve.method": "extensive", "network.ties": "physical"}
    assert cost(result_of(examples / "ieee14/study.toml", {}, overrides)) == pytest.approx(exact)
