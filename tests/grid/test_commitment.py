"""Unit commitment: the plans against brute force, the checker, and what is refused."""

import math
from itertools import groupby, product

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.grid.cases import (
    PENALTIES,
    branch,
    bus,
    case_text,
    cost,
    generator,
    grid_keys,
    ingested,
    result_of,
    site_keys,
    warnings_of,
)
from wattloom.models.deadline import Deadline
from wattloom.models.errors import InfeasibleError, InputError
from wattloom.models.grid.program import compile_grid
from wattloom.models.grid.solve import solve_grid
from wattloom.models.stochastic.decompose import solve_decomposed
from wattloom.models.stochastic.settings import Settings
from wattloom.reports.grid.page import grid_page
from wattloom.tasks import grid as stages

PLANNED = {"commitment": "planned"}
FREE_TO_MOVE = PENALTIES | {"unmet_per_mwh": 150, "redispatch_per_mwh": 0}


def site(units, demand_mw, wind_mw=None, minutes=60, method="extensive"):
    """Return the keys and files of one bus. ``wind_mw`` is by (scenario, slot)."""
    keys = site_keys(
        len(demand_mw),
        network=PLANNED,
        penalties=FREE_TO_MOVE,
        generator=[{"name": f"u{n}", **unit} for n, unit in enumerate(units)],
        demand=[{"name": "load", "demand_mw": list(demand_mw)}],
        solve={"method": method},
    )
    keys["horizon"]["slot_minutes"] = minutes
    if wind_mw is None:
        return keys, {}
    rows = "".join(f"{s},{t},{mw}\n" for (s, t), mw in np.ndenumerate(wind_mw))
    keys |= {"renewable": [{"name": "wind"}], "scenarios": {"file": "s.csv"}}
    return keys, {"s.csv": "scenario,slot,wind\n" + rows}


def random_unit(rng):
    min_mw = int(rng.integers(5, 30))
    unit = {
        "min_mw": min_mw,
        "max_mw": min_mw + int(rng.integers(10, 50)),
        "cost_per_mwh": int(rng.integers(10, 60)),
        "no_load_cost_per_h": int(rng.integers(1, 300)),
        "start_cost": int(rng.integers(0, 400)),
        "ramp_mw_per_h": int(rng.integers(8, 70)),
        "min_up_h": float(rng.choice([0, 1, 1.5, 2, 3])),
        "min_down_h": float(rng.choice([0, 1, 1.5, 2, 3])),
        "initial_h": float(rng.choice([-3, -1, -0.5, 0.5, 1, 3])),
    }
    if unit["initial_h"] > 0 and rng.random() < 0.6:
        unit["initial_mw"] = int(rng.integers(min_mw, unit["max_mw"] + 1))
    return unit


def keeps_least_times(unit, states, hours):
    was_on = unit["initial_h"] > 0
    steps = [(was_on, abs(unit["initial_h"])), *((bool(on), hours) for on in states)]
    runs = [(on, sum(h for _, h in run)) for on, run in groupby(steps, key=lambda step: step[0])]
    return all(lasted >= unit["min_up_h" if on else "min_down_h"] for on, lasted in runs[:-1])


def dispatch_cost(units, commitment, demand_mw, wind_mw, hours):
    """The response to one scenario, in metered outputs. It is infinite if there is none."""
    slots = len(demand_mw)
    width, bounds, rows, sides = (len(units) + 3) * slots, [], [], []
    for number, (unit, on) in enumerate(zip(units, commitment, strict=True)):
        step, states = unit["ramp_mw_per_h"] * hours, [unit["initial_h"] > 0, *on, 1]
        edge = max(step, unit["min_mw"])
        if not on[0] and unit.get("initial_mw", 0) > edge:
            return math.inf
        for t in range(slots):
            is_edge = not (states[t] and states[t + 2])
            most = min(unit["max_mw"], edge) if is_edge else unit["max_mw"]
            bounds.append((unit["min_mw"] * on[t], most * on[t]))
            if states[t] and on[t] and (t or "initial_mw" in unit):
                row, before = np.zeros(width), 0 if t else unit["initial_mw"]
                row[number * slots + t] = 1
                row[number * slots + t - 1] -= bool(t)
                rows += [row, -row]
                sides += [step + before, step - before]
    bounds += [(0, mw) for mw in (*demand_mw, *wind_mw)] + [(0, None)] * slots
    balance = np.kron([1] * len(units) + [1, -1, -1], np.eye(slots))
    prices = [unit["cost_per_mwh"] for unit in units]
    prices += [FREE_TO_MOVE[f"{name}_per_mwh"] for name in ("unmet", "curtailed", "unused")]
    ramps = (rows, sides) if rows else (None, None)
    found = linprog(np.repeat(prices, slots), *ramps, balance, demand_mw - wind_mw, bounds)
    return hours * found.fun if found.success else math.inf


def brute_force(units, demand_mw, wind_mw, hours):
    allowed = [
        [on for on in product((0, 1), repeat=len(demand_mw)) if keeps_least_times(unit, on, hours)]
        for unit in units
    ]

    def total(commitment):
        fixed = sum(
            unit["no_load_cost_per_h"] * hours * sum(on)
            + unit["start_cost"] * (np.diff([int(unit["initial_h"] > 0), *on]) > 0).sum()
            for unit, on in zip(units, commitment, strict=True)
        )
        return fixed + np.mean(
            [dispatch_cost(units, commitment, demand_mw, w, hours) for w in wind_mw]
        )

    return min(map(total, product(*allowed)))


@pytest.mark.parametrize("seed", range(6))
def test_tiny_sites_cost_what_the_best_of_all_commitments_does(seed):
    rng = np.random.default_rng(seed)
    units, minutes = [random_unit(rng) for _ in range(2)], int(rng.choice([30, 60]))
    demand_mw, wind_mw = rng.integers(10, 110, 4), rng.integers(0, 40, (2, 4))
    best = brute_force(units, demand_mw, wind_mw, minutes / 60)
    exact = result_of(*site(units, demand_mw.tolist(), wind_mw, minutes, "auto"))
    assert cost(exact) == pytest.approx(best, rel=1e-6)
    assert exact.attrs["status"] == "optimal"
    split = result_of(*site(units, demand_mw.tolist(), wind_mw, minutes, "partition"))
    assert float(split["lower_bound"]) <= best + 1e-4 <= cost(split) + 2e-4 <= 1.005 * best


BASE = {"min_mw": 20, "max_mw": 60, "cost_per_mwh": 10, "no_load_cost_per_h": 100}
PEAKER = {"min_mw": 10, "max_mw": 50, "cost_per_mwh": 50, "start_cost": 200, "initial_h": -9}


@pytest.fixture(scope="module")
def peak():
    """The peaker is needed only in slot 2, and has to start a slot before to ramp up."""
    units = [
        BASE | {"initial_h": 1, "min_up_h": 3, "min_down_h": 2, "must_run": True},
        PEAKER | {"min_up_h": 3, "min_down_h": 2, "ramp_mw_per_h": 20},
        {"max_mw": 1, "cost_per_mwh": 140},
    ]
    return result_of(*site(units, [50, 50, 100, 50, 50, 50], np.array([[0] * 6, [10] * 6])))


def test_the_commitment_is_published_with_its_starts_and_headroom(peak):
    table = stages.tables(peak)["commitment"]
    assert list(table) == ["slot", "generator", "on"]
    assert table.query("generator == 'u1'")["on"].tolist() == [0, 1, 1, 1, 0, 0]
    assert set(table["generator"]) == {"u0", "u1"}
    assert stages.summary(peak)["starts"] == 1
    assert float(peak["agent_commitment_cost"][0]) == 6 * 300 + 3 * 500 + 200
    most_mw = peak["agent_headroom_mw"][0] + peak["agent_generation_mw"][0]
    assert most_mw.values == pytest.approx([61, 81, 101, 81, 61, 61])
    page = grid_page(peak).sections[0]
    assert page.blocks[1].rows == [
        ["01:00", "Start", "u1", "main", "50"],
        ["04:00", "Stop", "u1", "main", "50"],
    ]


@pytest.mark.parametrize(
    ("variable", "place", "value", "told"),
    [
        ("on", (1, 3), 0, "u1 is on for 2 h before slot 3, but its minimum up time is 3 h"),
        ("on", (1, 5), 1, "u1 is off for 1 h before slot 5, but its minimum down time is 2 h"),
        ("on", (0, 1), 0, "u0 is on for 2 h before slot 1"),
        ("on", (0, 5), 0, "u0 must run, but stops in slot 5"),
        ("on", (2, 0), 0, "u2 is off, but the plan does not commit it"),
        ("on", (0, 0), 2, "neither on nor off"),
        ("generator_initial_h", 1, -0.5, "u1 is off for 1.5 h before slot 1"),
        ("generator_start_cost", 1, 0, "the first-stage cost"),
        ("generator_ramp_mw_per_h", 1, 12, "the ramp of generation"),
        ("generation_mw", (1, 0), 5, "generation"),
        ("schedule_mw", (1, 5), 5, "scheduled generation"),
    ],
)
def test_the_checker_catches_a_breach_of_each_rule(peak, variable, place, value, told):
    changed = peak.copy(deep=True)
    changed[variable][place] = value
    assert any(told in violation for violation in stages.check(changed))


def test_the_chance_of_unmet_demand_counts_scenarios_by_slot():
    wind_mw = np.array([[0, 30], [30, 30], [30, 0], [30, 30]])
    result = result_of(*site([BASE | {"initial_h": 1}], [80, 80], wind_mw))
    assert result["unmet_probability"].values.tolist() == [0.25, 0.25]
    assert stages.summary(result)["unmet_probability"] == 0.5


def test_an_outage_stops_a_unit_within_its_least_time():
    unit = BASE | {"initial_h": 1, "min_up_h": 4, "min_down_h": 2, "available_mw": [60, 0, 60, 60]}
    assert result_of(*site([unit], [50] * 4))["on"].values.tolist() == [[1, 0, 0, 1]]


def two_areas(table, **tables):
    """Each area has 40 MW of demand and a unit of 30 to 100 MW. The microgrid's costs more."""
    case = case_text(
        [bus(1, 40), bus(2, 40, area=2)],
        [generator(1, 100, least=30), generator(2, 100, least=30)],
        [[2, 0, 0, 2, 10, 100], [2, 0, 0, 2, 20, 100]],
        [branch(1, 2)],
    )
    network = PLANNED | {"generators": "units.csv", "trade": "peer", "ties": "physical"}
    tables = {"microgrid": [{"name": "m", "areas": [2]}]} | tables
    return grid_keys(2, network=network, **tables), {"case.m": case, "units.csv": table}


@pytest.mark.parametrize(("weight", "on", "total"), [(1, 0, 1800), (0.1, 1, 390)])
def test_a_microgrids_commitment_takes_its_weight(weight, on, total):
    table = "generator,start_cost,initial_h\ng1,0,1\ng2,500,-1\n"
    microgrid = [{"name": "m", "areas": [2], "weight": weight}]
    result = result_of(
        *two_areas(table, microgrid=microgrid, penalties=PENALTIES | {"unmet_per_mwh": 1e4})
    )
    assert result["on"].values.tolist() == [[1 - on] * 2, [on] * 2]
    assert cost(result) == pytest.approx(total)


def test_a_generator_without_a_row_stays_on():
    result = result_of(*two_areas("generator,min_up_h\ng1,1\n"))
    assert result["on"].sel(generator="g2").all()
    assert cost(result) == pytest.approx(2 * (600 + 700))


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("g2,-1,5,", "units.csv line 3.*min_up_h"),
        ("g2,1,-5,40", "units.csv line 3: initial_mw is 40, but initial_h is -5"),
        ("g2,1,5,0", "units.csv line 3: initial_mw is 0, but g2 is on"),
        ("g9,1,5,", "units.csv line 3.*g9"),
    ],
)
def test_bad_rules_are_refused_with_their_line(row, told):
    with pytest.raises(InputError, match=told):
        ingested(*two_areas(f"generator,min_up_h,initial_h,initial_mw\ng1,1,5,\n{row}\n"))


def test_least_times_that_leave_no_balanced_schedule_are_named():
    keys, files = two_areas("generator,min_down_h,initial_h\ng1,4,-1\n", microgrid=[])
    keys["load"] = {"shape": 1.5}
    with pytest.raises(InfeasibleError, match="slot 0"):
        result_of(keys, files)


def test_rules_that_the_setting_leaves_out_are_told():
    keys, files = two_areas("generator,min_up_h\ng1,3\n")
    keys["network"]["commitment"] = "all-on"
    assert any("g1: no generator of these is switched" in w for w in warnings_of(keys, files))


def windy_grid():
    wind_mw = np.random.default_rng(0).integers(0, 60, (6, 4))
    study, inputs = ingested(*site([BASE | {"initial_h": 1}, PEAKER], [50, 90, 100, 30], wind_mw))
    return stages.build(study, inputs)


def test_a_method_for_lps_is_never_given_the_integers():
    grid = windy_grid()
    solution = solve_grid(grid, Settings("lshaped")).solution
    assert solution.method == "partition"
    assert '"lshaped", which cannot switch' in solution.warnings[0]
    with pytest.raises(ValueError, match="integer columns"):
        solve_decomposed(compile_grid(grid).program, Settings("ma-sd"), None, None, None)


def test_a_plan_for_which_there_was_no_time_is_still_a_commitment():
    solved = solve_grid(windy_grid(), Settings("partition"), deadline=Deadline(0.0))
    assert solved.solution.status == "time_limit"
    assert set(solved.solution.plan[solved.program.integer]) <= {0.0, 1.0}


def test_a_sampled_plan_is_near_its_bound_and_its_prediction_holds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # where the source is cached
    keys, _ = site(
        [BASE | {"max_mw": 200, "initial_h": 1}, PEAKER], [150, 230, 260, 180], method="auto"
    )
    keys["horizon"] = {
        "date": "2020-07-15",
        "time_zone": "Etc/GMT+8",
        "slots": 4,
        "slot_minutes": 360,
    }
    history = {"source": "rts-wind", "column": "309_WIND_1"}
    result = result_of(keys | {"renewable": [{"name": "wind", "history": history}]}, {})
    assert (result.attrs["method"], result.attrs["lower_bound_kind"]) == (
        "partition",
        "statistical",
    )
    assert result["ci_low"] < result["predicted_cost"] < result["ci_high"]
    assert 0 < 1 - result["lower_bound"] / result["predicted_cost"] < 0.01


def random_ring(seed):
    """Three agents on a congested ring, with a mix of every rule that a unit can have."""
    rng = np.random.default_rng(seed)
    slots, units = 5, [random_unit(rng) for _ in range(5)]
    for unit in units:
        unit["must_run"] = bool(unit["initial_h"] > 0 and rng.random() < 0.2)
        if "initial_mw" not in unit and rng.random() < 0.3:
            unit["available_mw"] = (unit["max_mw"] * rng.choice([0, 0.3, 1, 1, 1], slots)).tolist()
    case = case_text(
        [bus(n + 1, int(rng.integers(10, 40)), area=min(n + 1, 3)) for n in range(4)],
        [generator(1, 100)],
        [[2, 0, 0, 2, 120, 0]],
        [branch(n + 1, (n + 1) % 4 + 1, rating=int(rng.integers(12, 40))) for n in range(4)],
    )
    keys = grid_keys(
        slots,
        network=PLANNED | {"ties": ["physical", "scheduled"][seed % 3 == 2], "trade": "peer"},
        generator=[{"name": f"u{n}", "bus": n % 4 + 1, **unit} for n, unit in enumerate(units)],
        microgrid=[
            {"name": f"m{n}", "areas": [n], "weight": float(rng.choice([0.5, 1]))} for n in (2, 3)
        ],
        renewable=[{"name": "a", "bus": 2}, {"name": "b", "bus": 4}],
        flexible=[{"kind": "storage", "bus": 3, "max_mw": 10, "capacity_mwh": 20}],
        scenarios={"file": "s.csv"},
    )
    keys["horizon"]["slot_minutes"] = int(rng.choice([30, 60]))
    rows = (f"{s},{t},{rng.integers(50)},{rng.integers(50)}\n" for s, t in np.ndindex(4, slots))
    return keys, {"case.m": case, "s.csv": "scenario,slot,a,b\n" + "".join(rows)}


@pytest.mark.parametrize("seed", [1, 2])
def test_on_a_network_partition_is_near_the_extensive_form_and_its_bound_below(seed):
    keys, files = random_ring(seed)
    exact, split = (result_of(keys, files, {"solve.method": m}) for m in ("extensive", "partition"))
    assert float(split["lower_bound"]) <= (1 + 1e-6) * cost(exact)
    assert cost(split) <= 1.01 * cost(exact)
    assert keys["network"]["ties"] == "scheduled" or not split["overloaded_lines"]
