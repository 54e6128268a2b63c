import pickle
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

from wattloom import api
from wattloom.reports.findings import from_dataset
from wattloom.tasks import inspection, pipeline, shop
from wattloom.tasks.fanout import FanOut

PRICE = "prices.buy_per_kwh"


def table(version, name="cases"):
    return pd.read_csv(version.path / f"{name}.csv", keep_default_na=False, na_values=[""])


def sweep_file(bakery, text):
    path = bakery.parents[1] / "sweep.toml"
    path.write_text(f'kind = "sweep"\nname = "trial"\nstudy = "bakery"\n{text}')
    return path


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(shop, "solve", lambda *arguments: pytest.fail("a case was solved"))


def test_each_combination_is_a_row_with_its_own_cost(bakery, store):
    vary = {PRICE: np.array([0.1, 0.5]), "shop.base_load_kw": range(2)}
    version = api.sweep(bakery, vary, overrides={"shop.idle_kw": 3}, store=store)

    cases = table(version)
    assert str(version) == "bakery-sweep/v0001"
    assert list(cases[PRICE]) == [0.1, 0.1, 0.5, 0.5]
    kwh = 2 * 10 + 2 * 3 + 4 * cases["shop.base_load_kw"]
    assert list(cases["verified_cost"]) == pytest.approx(list(kwh * cases[PRICE]))
    assert f"{PRICE} = 0.1, shop.base_load_kw = 0 and costs 2.60" in version.summary["headline"]
    figure = from_dataset(version.open()).figures[0]
    assert (figure.x, figure.by) == (PRICE, "series")
    assert inspection.recheck(version) == []


@pytest.mark.parametrize(("past_only", "kwh"), [(True, 20), (False, 60)])
def test_a_case_sees_no_later_file_than_its_study_would(bakery, store, past_only, kwh):
    orders = bakery.with_name("orders.csv").read_text()
    bakery.with_name("o_2020-06-01.csv").write_text(orders)
    bakery.with_name("o_2020-06-05.csv").write_text(orders.replace(",10\n", ",30\n"))
    keys = {"horizon.date": "2020-06-01", "horizon.time_zone": "UTC"}
    keys |= {"shop.operations": "o_{latest}.csv", "scenarios.past_only": past_only}
    version = api.sweep(bakery, {PRICE: [0.5]}, overrides=keys, store=store)
    assert list(table(version)["verified_cost"]) == pytest.approx([0.5 * kwh])


def test_a_case_equals_the_run_of_the_same_study(bakery, store):
    swept = api.sweep(bakery, {"shop.idle_kw": [1]}, store=store)
    alone = api.run(bakery, overrides={"shop.idle_kw": 1}, store=store)

    front = table(alone, "front")
    assert len(front) == 3
    pd.testing.assert_frame_equal(table(swept, "fronts")[list(front)], front)


def test_a_case_without_a_plan_is_a_row_that_says_so(bakery, store):
    version = api.sweep(bakery, {"horizon.slots": [1, 2]}, overrides={PRICE: 1}, store=store)

    unfit, fit = table(version).to_dict("records")
    assert unfit["status"] == "infeasible"
    assert "rye" in unfit["cause"]
    assert np.isnan(unfit["verified_cost"])
    assert fit["verified_cost"] == pytest.approx(20)
    assert "1 case has no feasible plan" in version.summary["headline"]


def test_a_sweep_with_no_plan_at_all_still_says_so(bakery, store):
    version = api.sweep(bakery, {"horizon.slots": [1]}, overrides={PRICE: 1}, store=store)
    assert version.summary["headline"] == "No case has a feasible plan."


def test_a_file_takes_dotted_keys_whole_tables_and_null(bakery, store):
    battery = "{ capacity_kwh = 10, charge_kw = 10, discharge_kw = 10, initial_kwh = 10 }"
    text = f'[set]\n{PRICE} = 1\n[vary]\nbattery = ["null", {battery}]'
    version = api.run(sweep_file(bakery, text), store=store)

    cases = table(version)
    assert cases["battery"][0] == "null"
    assert list(cases["verified_cost"]) == pytest.approx([20, 10])


def test_a_study_may_be_given_by_its_keys(bakery, store, monkeypatch):
    monkeypatch.chdir(bakery.parent)
    version = api.sweep(tomllib.loads(bakery.read_text()), {PRICE: [2]}, name="own", store=store)
    assert (str(version), table(version)["verified_cost"][0]) == ("own/v0001", pytest.approx(40))


def test_the_inner_files_decide_the_cache_and_are_kept_for_a_rerun(bakery, store):
    path = sweep_file(bakery, f'[vary]\n{PRICE} = [1]\n"horizon.date" = [2026-05-04]')
    first = api.run(path, store=store)
    assert api.run(path, store=store).path == first.path

    orders = bakery.with_name("orders.csv")
    orders.write_text(orders.read_text().replace(",10", ",30"))
    assert table(api.run(path, store=store))["verified_cost"][0] == pytest.approx(60)
    bakery.write_text(bakery.read_text().replace("[shop]", "[shop]\nidle_kw = 1"))
    assert table(api.run(path, store=store))["verified_cost"][0] == pytest.approx(62)

    shutil.rmtree(bakery.parent)
    again = api.rerun("trial/v0001", store=store)
    assert table(again)["verified_cost"][0] == pytest.approx(20)
    assert again.manifest["content_key"] == first.manifest["content_key"]


def test_cases_need_no_disk_and_a_stopped_sweep_resumes(bakery, store, monkeypatch):
    path, solve, solved = sweep_file(bakery, f"[vary]\n{PRICE} = [1, 2]"), shop.solve, []

    def stop_at_the_second(study, problem, executor):
        solved.append(study.prices.buy_per_kwh)
        if len(solved) == 2:
            raise KeyboardInterrupt
        return solve(study, problem, executor)

    monkeypatch.setattr(shop, "solve", stop_at_the_second)
    run = pipeline.ingest(path, None, store)
    cases = pickle.loads(pickle.dumps(pipeline.scenarios(run)))
    shutil.rmtree(bakery.parent)
    with pytest.raises(KeyboardInterrupt):
        pipeline.solve(run, cases, FanOut(run.checkpoints))
    version = pipeline.finish_in_process(run, force=False)

    assert solved == [1, 2, 2]
    assert version.manifest["reused"] == ["case 1 of 2"]


def test_a_plan_that_the_checker_refuses_stops_the_sweep(bakery, store, monkeypatch):
    monkeypatch.setattr(shop, "check", lambda result: ["two jobs overlap"])
    with pytest.raises(api.SolverError, match=rf"(?s)with {PRICE} = 1: .*two jobs overlap"):
        api.sweep(bakery, {PRICE: [1]}, store=store)
    assert api.versions("bakery-sweep", store=store) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[vary]\nshop.idle_kv = [1, 2]", "unknown key; did you mean idle_kw"),
        ("[vary]\nshop.idle_kw = [1, -2]", "with shop.idle_kw = -2: .* must be at least 0"),
        ('[vary]\nshop.operations = ["orders.csv", "no.csv"]', "with .* = no.csv: .*not exist"),
        ("[vary]\nshop.idle_kw = 1", "shop.idle_kw is 1; it must be a list"),
        ("[vary]\nshop.idle_kw = []", "from 1 to 200 values"),
        ("[vary]\nshop.idle_kw = [1, 1]", "has the value 1 twice"),
        ('[vary]\nshop.idle_kw = [1]\n"shop.idle_kw" = [2]', "given twice"),
        ("[vary]", "give a key and its values"),
        (f"[vary]\nseed = {[*range(20)]}\nshop.idle_kw = {[*range(11)]}", "220 cases; the limit"),
        ("[set]\nseed = 1\n[vary]\nseed = [2]", "seed is both set and varied"),
        ("seed = 3\n[vary]\nshop.idle_kw = [1]", r"put it under \[set\]"),
    ],
)
@pytest.mark.usefixtures("no_solving")
def test_bad_input_is_refused_before_anything_is_solved(bakery, store, text, message):
    path = sweep_file(bakery, text)
    with pytest.raises(api.InputError, match=message):
        api.run(path, store=store)
    assert not api.validate(path, store=store).ok


def test_a_problem_of_every_case_is_told_once(bakery, store):
    with pytest.raises(api.InputError) as refusal:
        api.sweep(bakery, {PRICE: [1, 2, 3]}, overrides={"shop.idle_kw": -1}, store=store)
    assert refusal.value.problems == (f"{bakery}: shop.idle_kw is -1; it must be at least 0",)


def test_a_sweep_cannot_sweep_itself(bakery, store):
    path = sweep_file(bakery, '[vary]\nname = ["a"]')
    with pytest.raises(api.InputError, match="cannot be swept"):
        api.run(path, overrides={"study": path.name}, store=store)


def test_a_missing_study_is_named(bakery, store):
    path = sweep_file(bakery, "[vary]\nseed = [1]")
    with pytest.raises(api.InputError, match=r"jobshp does not exist; .* jobshop"):
        api.run(path, overrides={"study": "jobshp"}, store=store)
