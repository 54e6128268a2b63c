"""A solver that fails is tried another way or stops clearly; it never yields a cut."""

from dataclasses import replace

import highspy
import numpy as np
import pytest

from tests.stochastic.programs import energy_system, lp, newsvendor
from wattloom.models.errors import InfeasibleError, InputError, SolverError
from wattloom.models.lp import highs
from wattloom.models.scenarios.sampler import Listed
from wattloom.models.stochastic.decomposition import quadratic
from wattloom.models.stochastic.evaluation import verify
from wattloom.models.stochastic.settings import Settings
from wattloom.models.stochastic.solve import solve

SYSTEM = energy_system(slots=2)


def fail_highs(monkeypatch, when):
    attempt = highs._attempt

    def failing(solver, options, deadline):
        if when(options):
            return highspy.HighsModelStatus.kSolveError
        return attempt(solver, options, deadline)

    monkeypatch.setattr(highs, "_attempt", failing)


def assert_solves_the_system():
    cost = verify(SYSTEM, solve(SYSTEM, Settings("ma-sd")).plan, 0).total.mean
    assert cost == pytest.approx(solve(SYSTEM, Settings("extensive")).predicted_cost, rel=2e-3)


def test_an_lp_that_the_simplex_fails_is_solved_another_way(monkeypatch):
    fail_highs(monkeypatch, lambda options: options is highs.SIMPLEX)
    assert_solves_the_system()


def test_a_master_that_piqp_fails_is_solved_as_an_lp(monkeypatch):
    monkeypatch.setattr(quadratic, "_ITERATIONS", 1)
    assert_solves_the_system()


def test_an_lp_that_fails_every_way_is_named(monkeypatch):
    fail_highs(monkeypatch, lambda options: True)
    with pytest.raises(SolverError, match='LP "agent1" in each of three ways'):
        verify(SYSTEM, np.zeros(6), 0)


@pytest.mark.parametrize("method", ["sd", "lshaped"])
def test_incomplete_recourse_is_refused_with_a_remedy_that_works(method):
    program = newsvendor(Listed.equally_likely(np.array([[10.0], [90]])), most_short=5)
    with pytest.raises(InputError, match=r'complete recourse.*"extensive"'):
        solve(program, Settings(method))
    assert solve(program, Settings("extensive")).plan == pytest.approx([90])


def test_a_first_stage_with_no_plan_is_infeasible():
    program = replace(newsvendor(), first_stage=lp([1], [1.0], [5], [6], [0], [1]))
    with pytest.raises(InfeasibleError, match="proven infeasible"):
        solve(program, Settings("sd"))


def test_a_problem_with_no_least_cost_is_refused():
    program = replace(newsvendor(), first_stage=lp([-1], [], [], [], [0], [np.inf]))
    with pytest.raises(InputError, match="unbounded"):
        solve(program, Settings("sd"))


def test_the_textbook_method_needs_a_lower_bound():
    program = newsvendor()
    program = replace(program, agents=(replace(program.agents[0], lower_bound=-np.inf),))
    with pytest.raises(InputError, match=r"solve\.textbook.*vendor"):
        solve(program, Settings("sd", textbook=True))
