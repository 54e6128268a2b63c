"""Stating a real system: demand by area, storage with losses, tables, and a single site."""

import numpy as np
import pytest

from tests.grid.cases import (
    branch,
    bus,
    case_text,
    cost,
    generator,
    grid_keys,
    ingested,
    linear,
    result_of,
    run_grid,
    site_keys,
    triangle,
)
from wattloom.api import run
from wattloom.data_catalog.intake import Intake
from wattloom.data_catalog.study.load import BUNDLED, load_study, resolved
from wattloom.models.errors import InputError
from wattloom.tasks import grid as stages

SITE = BUNDLED.parent / "templates/site"
AREAS = case_text(
    [bus(1, 10), bus(2, 30, area=2), bus(3, 10, area=2)],
    [generator(1, 500)],
    [linear(10)],
    [branch(1, 2), branch(2, 3)],
)
CONNECTION = {"name": "grid", "max_mw": 10, "cost_per_mwh": [10, 100]}
BATTERY = {"kind": "storage", "max_mw": 1, "capacity_mwh": 5}
TABLES = {
    "buses.csv": "bus,demand (kW)\n1,\n2,0\n3,90000\n",
    "lines.csv": "from,to,reactance,rating_kw\n1,2,0.1,\n2,3,0.1,\n1,3,0.1,50000\n",
    "g.csv": "generator,bus,max_kw,cost_per_kwh\ncheap,1,200000,0.01\ndear,2,200000,0.03\n",
}
FROM_TABLES = {"buses": "buses.csv", "lines": "lines.csv", "generators": "g.csv"}


def test_an_areas_demand_replaces_its_buses_pd_in_proportion():
    demands = [
        {"name": "east", "areas": [2], "demand_mw": [80, 20]},
        {"name": "works", "buses": [3], "demand_kw": 1000},
    ]
    result = run_grid(AREAS, slots=2, load={"shape": [1, 2]}, demand=demands)
    assert result["demand_mw"].values == pytest.approx(np.array([[10, 20], [60, 15], [21, 6]]))
    assert cost(result) == pytest.approx(1320)


@pytest.mark.parametrize("method", ["extensive", "ma-sd"])
def test_an_uncertain_demand_is_listed_like_a_plant_and_can_go_unmet(method):
    outcomes = "scenario,slot,east,probability\nmild,0,40,0.9\nhot,0,540,0.1\n"
    demand = [{"name": "east", "areas": [2]}]
    result = run_grid(AREAS, outcomes, demand=demand, solve={"method": method})
    assert result["schedule_mw"].item() == pytest.approx(100)
    assert float(result["unmet_mwh"]) == pytest.approx(5)
    assert result["scenario_agent_cost"].values.ravel() == pytest.approx([55_200, -350])


def test_a_demands_history_gives_scenarios_round_its_forecast(tmp_path):
    demand = {"name": "all", "history": {"source": "rts-load", "column": "1"}, "mean_mw": 2}
    keys = site_keys(horizon={"days": 1, "date": "2020-07-15"}, demand=[demand])
    spreads = []
    for use_forecast in (False, True):
        study, folder = load_study(keys | {"scenarios": {"use_forecast": use_forecast}})
        grid = stages.build(study, stages.ingest(study, Intake(folder, tmp_path)))
        drawn = grid.sampler.draw(np.random.default_rng(0), 200)
        assert 0 < drawn.min() < drawn.mean() == pytest.approx(2, rel=0.2)
        assert drawn[:, 0, 15].mean() > 1.3 * drawn[:, 0, 3].mean()
        spreads.append(drawn.std(axis=0).mean())
    assert 0 < spreads[1] < spreads[0] / 2


@pytest.mark.parametrize(
    ("keys", "draw_mw"),
    [
        ({}, [1, -1]),
        ({"charge_efficiency": 0.9, "discharge_efficiency": 0.8}, [1, -0.72]),
        ({"charge_efficiency": 0.3, "discharge_efficiency": 0.3}, [0, 0]),
        ({"initial_mwh": 2, "final_mwh": 2.5}, [1, -0.5]),
        ({"final_mwh": 1.5, "charge_efficiency": 0.8}, [1, 0.875]),
    ],
)
def test_storage_pays_its_losses_and_keeps_its_final_level(keys, draw_mw):
    demand = [{"name": "all", "demand_mw": 2}]
    result = result_of(
        site_keys(2, generator=[CONNECTION], flexible=[BATTERY | keys], demand=demand), {}
    )
    assert result["draw_mw"].values.ravel() == pytest.approx(draw_mw)
    assert result["schedule_mw"].values.ravel() == pytest.approx(np.add(2, draw_mw))
    assert cost(result) == pytest.approx(np.add(2, draw_mw) @ [10, 100])


def test_a_final_level_is_met_when_fixed_and_refused_out_of_reach():
    battery = BATTERY | {"final_mwh": 1, "charge_efficiency": 0.8}
    keys = site_keys(2, generator=[CONNECTION], flexible=[battery], load={"fixed": ["storage"]})
    assert result_of(keys, {})["draw_mw"].values.ravel() == pytest.approx([0.625, 0.625])
    with pytest.raises(InputError, match=r"final_mwh is 2, .* at most 1.6"):
        ingested(keys | {"flexible": [battery | {"final_mwh": 2}]}, {})


def test_the_checker_follows_a_level_through_its_losses():
    battery = BATTERY | {"final_mwh": 1.5, "charge_efficiency": 0.8}
    result = result_of(site_keys(2, generator=[CONNECTION], flexible=[battery]), {}).copy(deep=True)
    result["flexible_charge_efficiency"] -= 0.1
    assert any("but must keep 1.5" in line for line in stages.check(result))


def test_tables_in_kw_state_what_a_case_does():
    result = result_of(site_keys(network=FROM_TABLES), TABLES)
    reference = run_grid(triangle(rating=50))
    assert cost(result) == pytest.approx(cost(reference))
    assert result["flow_mw"].values == pytest.approx(reference["flow_mw"].values)


def test_tables_of_plants_and_demands_equal_the_same_as_keys():
    files = {
        "case.m": AREAS,
        "s.csv": "scenario,slot,sun,wind,town\n1,0,1,2,30\n",
        "plants.csv": "Name;Bus;Capacity (kW)\nwind;3;2500\nsun;2;\n",
        "demands.csv": "name,bus,area,demand_kw\ntown,,2,\nworks,1,,500\n",
    }
    listed = {"scenarios": {"file": "s.csv"}}
    as_keys = grid_keys(
        renewable=[{"name": "sun", "bus": 2}, {"name": "wind", "bus": 3, "capacity_mw": 2.5}],
        demand=[{"name": "works", "buses": [1], "demand_mw": 0.5}, {"name": "town", "areas": [2]}],
        **listed,
    )
    as_tables = grid_keys(
        network={"renewables": "plants.csv"}, load={"demands": "demands.csv"}, **listed
    )
    assert ingested(as_tables, files)[1].identical(ingested(as_keys, files)[1])


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("lines.csv", "from,to,reactance\n1,9,0.1\n", "lines.csv line 2: to is 9, but"),
        ("lines.csv", "from,to,reactance\n1,1,0.1\n", "line 2: from and to are both 1"),
        ("lines.csv", "from,to\n1,2\n", "has no column reactance"),
        ("lines.csv", "from,to,x,rating_mw\n1,2,1,0\n", "line 2: rating_mw .* above 0"),
        ("buses.csv", "bus\n1\n2\n3\n2\n", "buses.csv line 5: bus is 2, as on line 3"),
        ("g.csv", "generator,bus,max_mw,cost_per_mwh\na,7,1,1\n", "g.csv line 2: bus is 7"),
        ("g.csv", "generator,cost_per_mwh,cost_file\na,1,p.csv\n", "line 2: give either cost_per"),
        ("g.csv", "generator\n" + "a\n" * 20_001, "the limit for network.generators is 20,000"),
    ],
    ids=range(8),
)
def test_a_faulty_table_is_refused_by_line(file, text, message):
    with pytest.raises(InputError, match=message):
        ingested(site_keys(network=FROM_TABLES), TABLES | {file: text})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"network": {"lines": "l.csv"}}, "either a case, or tables"),
        ({"demand": [{"name": "a", "areas": [9], "demand_mw": 1}]}, r"demand\[0\].areas has 9"),
        ({"demand": [{"name": "a"}]}, r"demand\[0\] has no history"),
        ({"demand": [{"name": "a", "demand_mw": 1, "demand_kw": 1}]}, "demand_mw is given twice"),
        ({"flexible": [BATTERY]}, r"flexible\[0\].bus is missing; the network has 3 buses"),
    ],
)
def test_a_faulty_study_is_refused_by_key(tables, message):
    with pytest.raises(InputError, match=message):
        ingested(grid_keys(**tables), {"case.m": AREAS})


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("data_catalog.inputs.grid.demand.MAX_DEMAND_BUSES", "1 demands on 3 buses"),
        ("data_catalog.inputs.grid.uncertain.MAX_HISTORIES", "1 different histories"),
    ],
)
def test_too_many_demands_are_refused_before_their_files_are_read(monkeypatch, limit, message):
    monkeypatch.setattr(f"wattloom.{limit}", 0)
    with pytest.raises(InputError, match=message):
        ingested(grid_keys(demand=[{"name": "a", "history": "absent.csv"}]), {"case.m": AREAS})


def test_the_site_template_runs_and_its_battery_covers_the_evening(tmp_path):
    study, _ = load_study(SITE)
    assert load_study(resolved(study))[0] == study
    version = run(SITE, overrides={"scenarios.count": 40, "verify.count": 30}, store=tmp_path)
    result = version.open()
    assert (version.summary["status"], version.manifest["warnings"]) == ("converged", [])
    assert float(result["draw_mw"].sel(flexible="battery", slot=18)) < -0.2
    assert float(result["schedule_mw"].sel(generator="diesel", slot=3)) == pytest.approx(
        0, abs=1e-3
    )


@pytest.mark.filterwarnings("ignore")
def test_a_day_with_storage_ramps_and_prices_agrees_with_pypsa():
    pytest.importorskip("pypsa")
    from benchmarks.grid_peer import costs_of_a_day

    ours, theirs = costs_of_a_day(seed=0)
    assert ours == pytest.approx(theirs, rel=1e-6)
