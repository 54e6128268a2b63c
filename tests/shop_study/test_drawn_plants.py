"""Random mixes of every feature: the search against brute force, and the checker against both."""

import itertools

import numpy as np
import pytest

from tests.shop.brute_force import all_outcomes, front_of
from tests.shop_study.drawn_plants import drawn_plant, unrefused_problem
from wattloom.models.errors import InfeasibleError, InputError
from wattloom.models.executor import SERIAL
from wattloom.models.shop.features import plant_features
from wattloom.models.shop.search.parameters import Parameters
from wattloom.models.shop.search.settings import SearchSettings
from wattloom.models.shop.search.solve import search
from wattloom.tasks import pipeline
from wattloom.tasks import shop as stages
from wattloom.tasks.shop.planning import SolvedFront

TINY = [((2, 1), 8), ((1, 1, 1), 6), ((2, 2), 6), ((1, 2), 8)]  # steps by job, and ticks
LARGER = (3, 2, 3, 1, 2), 40


def tiny_plant(workshop, seed, method="nsga2"):
    keys, tables = drawn_plant(seed, *TINY[seed % len(TINY)])
    return workshop(keys | {"solve": {"method": method, "effort": 0.3}}, **tables)


def result_of(shop):
    study, inputs = shop.study, shop.inputs()
    problem = stages.build(study, inputs)
    return stages.verify(study, inputs, problem, stages.solve(study, problem, SERIAL), SERIAL)


@pytest.mark.parametrize("seed", range(48))
def test_the_ends_of_the_front_equal_brute_force(workshop, seed):
    shop = tiny_plant(workshop, seed)
    outcomes = all_outcomes(unrefused_problem(shop))
    if not outcomes:
        with pytest.raises((InfeasibleError, InputError), match=r"no feasible schedule|clashes"):
            result_of(shop)
        return
    result = result_of(shop)
    assert stages.check(result) == []
    found = np.column_stack([result[f"{result.attrs['objective']}_h"], result["expected_cost"]])
    assert found[[0, -1]] == pytest.approx(front_of(outcomes)[[0, -1]], abs=1e-6)


def test_the_draws_mix_every_pair_of_features(workshop):
    used = [plant_features(unrefused_problem(tiny_plant(workshop, seed))) for seed in range(48)]
    features = set(itertools.chain(*used))
    pairs = {pair for each in used for pair in itertools.combinations(each, 2)}
    assert (len(features), len(pairs)) == (10, 45)


@pytest.mark.parametrize("seed", range(16))
def test_a_plant_that_is_searched_as_a_large_one_passes_the_checker(workshop, seed):
    """Large shops have operators of their own: continuation, and the ruin of parts of routes."""
    keys, tables = drawn_plant(seed, (5, 4, 3, 2), 48)
    shop = workshop(keys, **tables)
    problem, large = unrefused_problem(shop), Parameters(large_shop=1, small_shop=1)
    try:
        front = search(problem, SearchSettings(effort=0.02, parameters=large))
    except InfeasibleError:
        with pytest.raises((InfeasibleError, InputError)):
            result_of(workshop(keys | {"solve": {"effort": 0.02}}, **tables))
        return
    result = stages.verify(shop.study, shop.inputs(), problem, SolvedFront("nsga2", front), SERIAL)
    assert stages.check(result) == []


@pytest.fixture(scope="module")
def larger_results(workshop):
    results = []
    for seed in range(24):
        keys, tables = drawn_plant(seed, *LARGER)
        solve = {"method": ("nsga2", "tabu")[seed % 3 == 2], "effort": 0.01}
        try:
            results.append(result_of(workshop(keys | {"solve": solve}, **tables)))
        except (InfeasibleError, InputError):
            continue
    return results


def test_the_checker_passes_every_schedule_of_larger_plants(larger_results):
    assert len(larger_results) >= 16
    assert [stages.check(result) for result in larger_results] == [[]] * len(larger_results)


class Breach:
    """Changes the plant or the schedule of point 0, so that one operation breaks one rule.

    Each method returns something true if the result gave it the chance.
    """

    def __init__(self, result, operation):
        self.result, self.own = result, operation
        self.mode = self.at("chosen_mode")
        self.machine = list(result["machine"].values).index(self.at("chosen_machine"))
        self.start, self.end = self.at("start_tick"), self.at("end_tick")
        jobs = result["operation_job"].values
        self.job = list(result["job"].values).index(jobs[operation])
        self.follows = operation > 0 and jobs[operation - 1] == jobs[operation]

    def at(self, name, shift=0):
        return self.result[name].values[0, self.own + shift]

    def put(self, name, index, value):
        self.result[name].values[index] = value
        return True

    def move(self, name, ticks):
        return self.at(name) >= 0 and self.put(name, (0, self.own), self.at(name) + ticks)

    def release(self):
        return self.put("job_release_tick", self.job, self.start + 1)

    def deadline(self):
        return self.put("job_deadline_h", self.job, (self.end - 1) / 2)

    def fixed_start(self):
        return self.put("operation_fixed_start_tick", self.own, self.start + 1)

    def wait(self):
        too_long = self.start - self.at("end_tick", -1) + 1
        return self.follows and self.put("operation_wait_ticks", self.own, too_long)

    def overtaking(self):
        self.put("operation_wait_ticks", self.own, -99)
        return (
            self.follows
            and self.put("start_tick", (0, self.own), self.at("start_tick", -1) - 1)
            and self.at("start_tick") >= 0
        )

    def after(self):
        job = self.result["operation_job"].values[self.own]
        links = self.result["link_operation"].values == self.own
        self.result["link_job"] = self.result["link_job"].where(~links, job)
        return links.any() and self.end > self.start

    def crew(self):
        needs_one = self.result["mode_crew"].values[self.mode] and self.end > self.start
        return needs_one and self.put("crew_size", 0, 0)

    def mode_of_another(self):
        return self.own and self.put("chosen_mode", (0, self.own), 0)

    def machine_name(self):
        return self.put("chosen_machine", (0, self.own), "elsewhere")

    def closed(self):
        return self.end > self.start and self.put("is_open", (self.machine, self.end - 1), False)

    def pause(self):
        is_paused = not self.result["is_open"].values[self.machine, self.start : self.end].all()
        return is_paused and self.put("mode_can_pause", self.mode, False)

    def length(self):
        return self.put("mode_minutes", self.mode, self.result["mode_minutes"][self.mode] + 30)

    def overlap(self):
        return self.at("position") > 0 and self.put("position", (0, self.own), -1) and self.end > 0

    def setup(self):
        has_setup = self.at("setup_from") >= 0
        return has_setup and self.put("setup_end_tick", (0, self.own), self.at("setup_start_tick"))

    def snapped_minutes(self):
        is_rounded = self.result["mode_minutes"].values[self.mode] % 30 > 0
        differs = (
            self.result["mode_power_kw"].values[self.mode] not in self.result["idle_kw"].values
        )
        whole = np.ceil(self.result["mode_minutes"].values[self.mode] / 30) * 30
        return is_rounded and differs and self.put("mode_minutes", self.mode, whole)

    def cold_start(self):
        return self.at("warm_up_tick") >= 0 and self.put("warm_up_tick", (0, self.own), -1)

    def short_warm_up(self):
        return self.move("warm_up_tick", self.start + 1 - self.at("warm_up_tick"))

    def early_shut_down(self):
        return self.end > 0 and self.move(
            "shut_down_tick", self.end - 1 - self.at("shut_down_tick")
        )

    def left_on(self):
        return self.at("shut_down_tick") >= 0 and self.put("shut_down_tick", (0, self.own), -1)

    def unswitchable(self):
        return self.at("shut_down_tick") >= 0 and self.put("can_switch_off", self.machine, False)

    def slot(self):
        return self.move("end_slot", 1)


@pytest.mark.parametrize(
    ("breach", "told"),
    [
        ("release", ["before its release"]),
        ("deadline", ["after its deadline"]),
        ("fixed_start", ["misses its fixed start"]),
        ("wait", ["with its wait"]),
        ("overtaking", ["overtakes the previous step"]),
        ("after", ["that it comes after"]),
        ("crew", ["more of its crew"]),
        ("mode_of_another", ["not its own"]),
        ("machine_name", ["not on its mode's machine"]),
        ("closed", ["while its machine is closed"]),
        ("pause", ["while its machine is closed"]),
        ("length", ["wrong length"]),
        ("overlap", ["overlaps another"]),
        ("setup", ["setup that is missing"]),
        ("snapped_minutes", ["but the schedule draws"]),
        ("cold_start", ["finds its machine off"]),
        ("short_warm_up", ["before its machine is warm"]),
        ("early_shut_down", ["shut down too soon"]),
        ("left_on", ["leaves its machine on", "while its machine is not off"]),
        ("unswitchable", ["on a machine that cannot be"]),
        ("slot", ["end_slot that does not cover"]),
    ],
)
def test_the_checker_catches_a_breach_of_each_rule(larger_results, breach, told):
    caught = 0
    for number, sound in enumerate(larger_results):
        for operation in range(number % 2, sound.sizes["operation"], 2):
            result = sound.isel(point=[0]).assign_attrs(recommended_point=0).copy(deep=True)
            if caught < 6 and getattr(Breach(result, operation), breach)():
                violations = "\n".join(stages.check(result))
                assert any(text in violations for text in told)
                caught += 1
    assert caught


def test_the_bundled_factory_can_start_on_a_sunday_years_later(tmp_path):
    keys = {"solve.effort": 0.01, "verify.count": 4, "horizon.date": "2027-01-03"}
    run = pipeline.ingest("factory", keys, tmp_path)
    problem = pipeline.scenarios(run)
    assert len(plant_features(problem)) == 10
    result = pipeline.verify(run, problem, pipeline.solve(run, problem, SERIAL), SERIAL)
    assert str(result["time"].values[0]).startswith("2027-01-03")


def test_the_bundled_factory_uses_every_rule_and_gets_a_checked_plan(tmp_path):
    run = pipeline.ingest("factory", {"solve.effort": 0.02, "verify.count": 4}, tmp_path)
    problem = pipeline.scenarios(run)
    assert len(problem.operations) >= 300
    assert len(plant_features(problem)) == 10
    result = pipeline.verify(run, problem, pipeline.solve(run, problem, SERIAL), SERIAL)
    assert stages.summary(result)["saving_vs_baseline"] > 0
