"""The random shops."""

import numpy as np
import pytest

from benchmarks.random_shops import mixed_shop
from tests.shop.brute_force import all_schedules
from wattloom.models.shop.generators import (
    FLOW_SHOPS,
    JOB_SHOPS,
    fitting_starts,
    flow_shop,
    job_shop,
)
from wattloom.models.shop.schedule import schedule_from


def test_the_job_shops_follow_their_table():
    rows = [
        (3, 24, 2, 6),
        (3, 96, 10, 30),
        (6, 24, 1, 4),
        (6, 96, 4, 16),
        (9, 24, 1, 2),
        (9, 96, 2, 6),
    ]
    for number, (jobs, slots, shortest, longest) in zip(
        JOB_SHOPS, np.repeat(rows, 5, 0), strict=True
    ):
        problem = job_shop(number)
        assert (problem.slots, problem.slots * problem.slot_hours) == (slots, 24)
        assert shortest <= problem.modes.ticks.min() <= problem.modes.ticks.max() <= longest
        assert (np.sort(problem.modes.machine.reshape(jobs, 3)) == [0, 1, 2]).all()
        placed = schedule_from(problem, *fitting_starts(problem)).placed
        assert (placed["start"] + problem.modes.ticks).max() <= problem.slots


def test_the_flow_shops_share_a_route_and_have_no_sun_at_night():
    for number in FLOW_SHOPS:
        problem = flow_shop(number, scenarios=5)
        assert problem.modes.machine.tolist() == [0, 1, 2] * 3
        assert not problem.energy.renewable_kw[:, :5].any()
        assert problem.energy.renewable_kw[:, 12].all()


def test_the_seed_decides_the_shop_and_the_scenario_count_does_not():
    power_kw = job_shop(7).modes.power_kw
    assert (job_shop(7, scenarios=9).modes.power_kw == power_kw).all()
    assert (job_shop(7, seed=1).modes.power_kw != power_kw).any()


@pytest.mark.parametrize("seed", range(8))
def test_the_dispatchers_schedule_is_feasible(seed):
    problem = mixed_shop(seed, jobs=2, slots=8)
    found = fitting_starts(problem)
    feasible = {(*each.start, *each.setup_start) for each in all_schedules(problem)}
    placed = schedule_from(problem, *found).placed
    assert (placed["start"] == found[0]).all()
    assert (*placed["start"], *placed["setup_start"]) in feasible


def test_an_unknown_number_is_refused():
    with pytest.raises(ValueError, match="1 to 30"):
        job_shop(31)
