"""Grid studies as they are read: the bundled one, the template, and faulty ones."""

import numpy as np
import pytest

from tests.grid.cases import PENALTIES, grid_keys, ingested, triangle
from wattloom.api import run
from wattloom.data_catalog.intake import Intake
from wattloom.data_catalog.study.load import BUNDLED, load_study, resolved
from wattloom.models.errors import InputError
from wattloom.models.executor import SERIAL
from wattloom.tasks import grid as stages

EV = {"kind": "ev", "bus": 3, "window_h": [0, 2], "max_mw": 2, "capacity_mwh": 9, "target_mwh": 3}
WASHER = {"kind": "appliance", "bus": 3, "window_h": [0, 2], "max_mw": 2, "energy_mwh": 4}
TEMPLATE = BUNDLED.parent / "templates/grid"
HOURLY = np.linspace(0.5, 1, 24).tolist()


def read(files=None, **tables):
    return ingested(grid_keys(4, **tables), {"case.m": triangle()} | (files or {}))[1]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"network": {"objective": "arbiter"}}, "needs sale_per_mwh"),
        ({"load": {"shape": [1, 1]}}, "load.shape has 2 values; .* 4 slots"),
        ({"load": {"shape": [1, -1, 1, 1]}}, r"load.shape\[1\] is -1"),
        ({"microgrid": [{"name": "a"}]}, "give its areas, its buses or both"),
        ({"microgrid": [{"name": "main", "buses": [1]}]}, "is the main grid"),
        ({"microgrid": [{"name": "a", "areas": [7]}]}, "areas has 7, but the case's areas are 1"),
        ({"microgrid": [{"name": "a", "buses": [2, 9]}]}, r"microgrid\[0\].buses has 9"),
        ({"microgrid": [{"name": n, "buses": [2]} for n in "ab"]}, '"b" claims bus 2, as "a"'),
        ({"microgrid": [{"name": "a", "buses": [n]} for n in (1, 2)]}, 'name is "a" 2 times'),
        ({"renewable": [{"name": "w", "bus": 4}]}, r"renewable\[0\].bus is 4, .* nearest is 3"),
        ({"renewable": [{"name": "w", "bus": 3, "energy_share": 0.1}]}, "scales a history"),
        ({"renewable": [{"name": "w", "bus": 10**30}]}, "bus is 1000"),
        ({"scenarios": {"file": "s.csv"}}, r"there is no \[\[renewable\]\]"),
        ({"flexible": [EV | {"target_mwh": 5}]}, "target_mwh is 5, .* between 0 and 4"),
        ({"flexible": [EV | {"target_mwh": 10}]}, "must be at most capacity_mwh"),
        ({"flexible": [EV | {"min_mw": 2, "initial_mwh": 8}]}, "past its capacity_mwh"),
        ({"flexible": [EV | {"energy_mwh": 1}]}, 'kind "ev" has no energy_mwh'),
        (
            {"flexible": [WASHER | {"energy_mwh": 4.1}]},
            "energy_mwh is 4.1, .* at most 4 in the 2 h",
        ),
        ({"flexible": [WASHER | {"window_h": [8, 9]}]}, "in which no slot"),
        ({"flexible": [WASHER | {"window_h": [2, 2]}]}, "covers no hour"),
        ({"flexible": [{"kind": "hvac", "bus": 3, "base_mw": 1}]}, "needs band_mw"),
        ({"network": {"case": "pglib:case240_pserc"}, "horizon": {"slots": 9000}}, "the limit"),
    ],
)
def test_a_faulty_study_is_refused_by_key_and_value(tables, message):
    with pytest.raises(InputError, match=message):
        read(**tables)


def test_problems_in_different_tables_are_told_at_once():
    with pytest.raises(InputError) as caught:
        read(
            {"loads.csv": "kind,bus,max_mw\nstorage,3,1\n"},
            load={"shape": [1, 1], "flexible": "loads.csv"},
            microgrid=[{"name": "a", "buses": [9]}],
            flexible=[WASHER | {"bus": 8}],
        )
    for place in ("microgrid[0].buses", "load.shape", "loads.csv line 2", "flexible[0]"):
        assert place in str(caught.value)


def test_hourly_values_follow_the_clock_over_any_slots():
    inputs = read(horizon={"days": 2, "slot_minutes": 30}, load={"shape": HOURLY})
    assert inputs["load_shape"].values == pytest.approx(np.tile(np.repeat(HOURLY, 2), 2))


@pytest.mark.parametrize(
    ("header", "values", "keys", "shape"),
    [
        ("demand (MW)", [20, 40, 30, 10], {}, [0.5, 1, 0.75, 0.25]),
        ("demand (MW)", [0.2, 0.4, 0.3, 0.1], {}, [0.5, 1, 0.75, 0.25]),
        ("demand (kW)", [200, 400, 300, 100], {"reference_mw": 1}, [0.2, 0.4, 0.3, 0.1]),
        ("shape (pu)", [0.2, 1.1, 0.3, 0.1], {}, [0.2, 1.1, 0.3, 0.1]),
    ],
)
def test_a_load_shape_comes_from_a_time_series(header, values, keys, shape):
    rows = "".join(f"2026-01-05T0{hour}:00Z,{value}\n" for hour, value in enumerate(values))
    inputs = read(
        {"load.csv": f"time,{header}\n{rows}"},
        horizon={"slots": 4, "date": "2026-01-05"},
        load={"shape": {"file": "load.csv"}, **keys},
    )
    assert inputs["load_shape"].values == pytest.approx(shape)


@pytest.mark.parametrize("path", [BUNDLED / "wecc240", TEMPLATE])
def test_a_study_as_resolved_loads_to_the_same_study(path):
    study, _ = load_study(path)
    assert load_study(resolved(study))[0] == study


def test_the_template_runs_and_is_verified_on_fresh_scenarios(tmp_path):
    version = run(
        TEMPLATE,
        overrides={"solve.method": "extensive", "scenarios.count": 5, "verify.count": 20},
        store=tmp_path,
    )
    summary = version.manifest["summary"]
    assert (summary["verification"], summary["verified_scenarios"]) == ("sampled", 20)
    assert summary["ci_low"] < summary["verified_cost"] < summary["ci_high"]
    assert (version.path / "plan.csv").read_text().startswith("slot,name,mw\n0,g1,")


def test_wecc240_is_the_system_of_the_dissertation(tmp_path):
    study, folder = load_study("wecc240", {"scenarios.use_forecast": False})
    inputs = stages.ingest(study, Intake(folder, tmp_path))
    grid = stages.build(study, inputs)

    def by_agent(buses, weights=None):
        return np.bincount([grid.owner[bus] for bus in buses], weights).tolist()

    assert by_agent(grid.owner) == [81, 21, 2, 15, 14, 29, 33, 6, 29, 5, 5]
    assert by_agent(load.bus for load in grid.flexible) == [0, 6, 1, 7, 7, 11, 10, 3, 10, 2, 3]
    demand_mw = by_agent(
        grid.owner, inputs["bus_demand_mw"].clip(min=0) * inputs["load_shape"].mean()
    )
    output_mw = by_agent(inputs["renewable_bus"].values, grid.sampler.mean.mean(axis=1))
    assert np.divide(output_mw, demand_mw)[1:] == pytest.approx(0.15, abs=0.005)


def warnings_with_wind(outcome_mw=50, **tables):
    plant = {"renewable": [{"name": "w", "bus": 3}], "scenarios": {"file": "s.csv"}}
    study, folder = load_study(grid_keys(1, **plant, **tables))
    files = {"case.m": triangle(), "s.csv": f"scenario,slot,w\n0,0,{outcome_mw}\n"}
    intake = Intake(folder, folder, {name: text.encode() for name, text in files.items()})
    stages.ingest(study, intake)
    return intake.warnings


@pytest.mark.parametrize(
    ("slip", "warning"),
    [
        (
            {"outcome_mw": 50_000},
            "w up to 50,000 MW, but the whole grid's demand peaks at 90",
        ),
        ({"load": {"shape": 85}}, "load.shape reaches 85"),
        ({"penalties": PENALTIES | {"unmet_per_mwh": 1}}, "below the cheapest fuel at 10 per MWh"),
        ({"network": {"sale_per_mwh": 30}}, "sale_per_mwh has no effect"),
        ({"solve": {"method": "lshaped", "replications": 3}}, "solve.replications has no effect"),
    ],
)
def test_a_likely_slip_gets_a_warning(slip, warning):
    (told,) = warnings_with_wind(**slip)
    assert warning in told


def test_a_pglib_case_without_its_prefix_is_pointed_to():
    with pytest.raises(InputError, match='write "pglib:case14_ieee"'):
        read(network={"case": "pglib_opf_case14_ieee.m"})


def test_the_order_of_microgrids_and_renewables_changes_no_input():
    microgrids = [{"name": "b", "buses": [2], "weight": 3}, {"name": "a", "buses": [3]}]
    plants = [{"name": "wind", "bus": 2}, {"name": "sun", "bus": 3}]
    files = {"s.csv": "scenario,slot,wind,sun\n" + "".join(f"0,{t},5,{t}\n" for t in range(4))}
    one, other = (
        read(files, microgrid=microgrids[::by], renewable=plants[::by], scenarios={"file": "s.csv"})
        for by in (1, -1)
    )
    assert one.identical(other)
    assert one["agent_weight"].to_series().to_dict() == {"main": 1, "a": 1, "b": 3}
    assert one["renewable_bus"].sel(renewable="wind") == 2


def test_a_plan_made_for_too_few_scenarios_says_so(tmp_path):
    overrides = {"solve.method": "extensive", "scenarios.count": 1, "verify.count": 10}
    study, folder = load_study(TEMPLATE / "study.toml", overrides)
    inputs = stages.ingest(study, Intake(folder, tmp_path))
    grid = stages.build(study, inputs)
    result = stages.verify(study, inputs, grid, stages.solve(study, grid, SERIAL), SERIAL)
    assert "raise scenarios.count" in result.attrs["warnings"]
    assert result.attrs["status"] == "heuristic"
