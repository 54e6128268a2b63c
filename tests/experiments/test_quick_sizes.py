"""Each experiment runs once at its quick size, and is held to what must be so at any size."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from wattloom import api
from wattloom.data_catalog.inputs.scenarios.read import sampler_of
from wattloom.data_catalog.study.experiment import QUESTIONS, experiment_keys
from wattloom.experiments import grid_backtest, network_models
from wattloom.models.shop.exact.single import cheapest_within
from wattloom.models.shop.exact.sweep import exact_front
from wattloom.models.shop.front import objectives
from wattloom.models.stochastic.evaluation import verify
from wattloom.reports.findings import from_dataset
from wattloom.tasks import inspection, pipeline, shop, sweep
from wattloom.tasks.sweep.cases import run_case


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.fixture(scope="module")
def quick(store):
    return cache(lambda name: api.experiment(name, size="quick", store=store))


@pytest.fixture
def tables(quick):
    return lambda name: sweep.tables(quick(name).open())


@pytest.fixture
def cases(store):
    return lambda name: pipeline.scenarios(
        pipeline.ingest(experiment_keys(name, "quick"), None, store)
    )


@pytest.mark.parametrize("name", QUESTIONS)
def test_it_publishes_a_headline_figures_and_tables(quick, name):
    version = quick(name)
    findings = from_dataset(version.open())

    assert str(version) == f"{name}-quick/v0001"
    assert "–" not in findings.headline  # the mark of a missing number
    assert any("time cap" in note or "a cap of" in note for note in findings.notes)
    assert findings.figures
    assert {f"{table}.csv" for table in findings.tables} <= set(version.manifest["outputs"])
    assert inspection.recheck(version) == []


def test_methods_are_compared_on_the_same_scenarios(cases):
    methods = cases("decomposition-methods")
    seed, count = methods[0].study.seed, methods[0].study.verify.count
    for trial in map(run_case, methods):
        common = verify(trial.solution.program, trial.solution.point, seed, count=count)
        assert trial.result["scenario_cost"].values == pytest.approx(common.totals)


def test_a_difference_is_the_methods_cost_less_the_references(tables):
    found = tables("decomposition-methods")
    cost = found["methods"].set_index("method")["cost ($)"]
    above = found["tests"].set_index("method")["cost above MA-SD(a) ($)"]
    assert list(above) == pytest.approx(list(cost[above.index] - cost["MA-SD(a)"]), abs=1e-6)


def test_a_plan_that_ignores_binding_limits_looks_cheaper_and_costs_more(cases):
    """No line of the quick grid binds, so all models agree until its ratings are halved."""
    believed, real = {}, {}
    for case in cases("network-models"):
        halved = {name: case.inputs[name] / 2 for name in ("line_min_mw", "line_max_mw")}
        case = replace(case, inputs=case.inputs.assign(halved))
        found = network_models.measure(None, case)
        model = case.labels["model"]
        believed[model], real[model] = (found[n]["cost ($)"].mean() for n in ("believed", "real"))
        if model == "capacitated":
            again = network_models._on_the_real_network(case, run_case(case))
            assert again.mean() == pytest.approx(believed[model])
    for model in ("none", "uncapacitated"):
        assert believed[model] + 1 < real["capacitated"] < real[model] - 1


def test_the_agents_savings_add_up_and_the_loads_keep_their_windows(tables):
    found = tables("flexible-demand")
    weights = found["agents"]["agent"].map({"main": 1, "town": 1, "hospital": 2})
    total = found["savings"].set_index("flexible").loc["all", "saving ($)"]
    assert found["agents"]["saving ($)"] @ weights == pytest.approx(total)

    industrial = found["response"].set_index(["agent", "hour"])["industrial"]
    assert 6 * industrial["town"].sum() >= 12 - 1e-6
    assert not industrial["town"].loc[12:].any()
    assert not industrial["hospital"].any()


def test_the_epsilon_table_holds_each_point_once(tables):
    found = tables("flow-shop-fronts")
    epsilon, front = found["epsilon"], found["fronts"]

    assert (epsilon["TWCT (h)"] <= epsilon["epsilon (h)"]).all()
    assert list(epsilon.loc[epsilon["new point"], "TWCT (h)"]) == list(front["TWCT (h)"][::-1])
    assert (front["cost of setups ($)"] > 0).all()


def test_sun_and_wind_have_equal_energy_and_both_save(cases, tables):
    solar, wind, neither = (sampler_of(case.inputs).mean for case in cases("sun-or-wind"))
    assert wind.sum() == pytest.approx(solar.sum())
    assert (solar[0, 0], neither.size) == (0, 0)
    assert wind.min() > 0

    costs = tables("sun-or-wind")["instances"].iloc[0]
    assert max(costs["solar ($)"], costs["wind ($)"]) < costs["neither ($)"]


def test_the_job_shops_figures_agree_with_a_front_that_is_proven_from_no_start(cases, tables):
    """The experiment's MILP starts from its heuristics, so it cannot be their judge."""
    found, case = tables("job-shop-methods"), cases("job-shop-methods")[0]
    problem = shop.build(case.study, case.inputs)
    proven = objectives(exact_front(problem).points)
    least, milp = proven[-1, 1], found["milp"].iloc[0]
    cold = cheapest_within(problem)
    assert [cold.expected_cost, cold.cost_bound] == pytest.approx([least, least], abs=1e-4)
    assert not milp["bound ($)"] > least + 1e-6  # NaN where it had no time for one
    assert least - 1e-6 <= milp["MILP ($)"] <= least + 0.05 * abs(least)
    for time_h, cost in found["fronts_1"][["TWCT (h)", "expected cost ($)"]].to_numpy():
        assert cost >= proven[proven[:, 0] <= time_h + 1e-9, 1].min() - 1e-6
    runs = found["runs"].query("instance == 1").set_index("method")
    assert runs["hypervolume (%)"].idxmax() == "nsga2"


def test_the_known_prices_share_a_mean_but_not_a_shape(tables):
    price = tables("price-schemes")["hours"].groupby("prices")["price (cents/kWh)"]
    assert price.mean()["time-of-use"] == pytest.approx(price.mean()["flat"])
    assert price.max()["time-of-use"] / price.min()["time-of-use"] == pytest.approx(16151 / 8433)


def test_one_shift_is_too_short_for_a_day_of_orders(tables):
    rows = tables("shifts")["cases"].set_index("shifts")
    assert list(rows["status"]) == ["infeasible", "heuristic", "heuristic"]
    assert rows["least TWCT (h)"][3] < rows["least TWCT (h)"][2]


def test_the_grids_three_plans_differ_and_hindsight_is_the_cheapest(cases):
    """In the quick grid all three plans are the same, until its plants are in the main grid."""
    for case in cases("grid-backtest"):
        inputs = case.inputs.assign(renewable_bus=("renewable", [2, 2]))
        day = grid_backtest.measure(None, replace(case, inputs=inputs))["days"].iloc[0]
        stochastic, forecast = day["stochastic plan ($)"], day["forecast's plan ($)"]
        assert abs(stochastic - forecast) > 1
        assert day["hindsight ($)"] < min(stochastic, forecast) - 1


def test_a_backtests_models_see_only_the_past_and_the_forecast(cases):
    days = cases("shop-backtest")
    assert len({case.study.horizon.date for case in days}) == 2
    assert all(case.inputs["fitted_step"].max() < 0 for case in days)
    assert all(np.isfinite(case.inputs["fitted_forecast"]).all() for case in days)


def test_an_experiment_repeats_from_its_stored_inputs(quick, store):
    first = quick("flow-shop-fronts")
    again = api.rerun(first.path, store=store)
    assert again.open().identical(first.open())
