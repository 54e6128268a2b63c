"""What uncertainty costs, and what planning for it is worth."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..executor import SERIAL, Executor
from ..seeds import stream
from ..statistics import Interval, PairedTest, cvar, expectation, paired_test
from .evaluation import Evaluation, evaluate
from .feasibility import NoResponseError
from .forms import wait_and_see
from .program import Agent, Program
from .recourse import recourse_lp
from .start import mean_value_start

VSS_SCENARIOS = 200
"""The mean-value plan is evaluated on this many fresh scenarios, or on all that are listed."""

EVPI_NONZEROS = 2_000_000
"""Wait-and-see LPs are solved until their nonzeros add up to this many."""
FEWEST_EVPI_LPS = 30

_LPS_IN_A_TASK = 15


@dataclass(frozen=True)
class Analysis:
    """Both values are paired differences from the plan in hand, on the scenarios that verified it.

    ``vss``, the value of the stochastic solution, is what the mean-value plan costs more. It is
    None where that plan leaves some scenario without a feasible recourse. ``evpi``, the expected
    value of perfect information, is what a planner who knew the outcome would save. ``cvar`` is the
    mean cost of the dearest 5% of outcomes.
    """

    vss: PairedTest | None
    vss_scenarios: int
    evpi: Interval
    evpi_scenarios: int
    cvar: float


def analyse(program: Program, evaluation: Evaluation, executor: Executor = SERIAL) -> Analysis:
    """Analyse a plan. With nothing uncertain there is nothing to hedge against or to foresee."""
    count, risk = len(evaluation.totals), cvar(evaluation.totals, evaluation.probabilities)
    if all(agent.certain for agent in program.agents):
        nothing = Interval(0.0, 0.0, 0.0)
        return Analysis(PairedTest(nothing, 1.0), count, nothing, count, risk)
    vss_count = count if evaluation.exact else min(count, VSS_SCENARIOS)
    planner = wait_and_see(program)
    affordable = max(EVPI_NONZEROS // max(planner.recourse.matrix.nnz, 100), FEWEST_EVPI_LPS)
    chosen, probabilities = _at_most(evaluation, affordable)
    foreseen = _wait_and_see_costs(planner, evaluation.outcomes[chosen], executor)
    return Analysis(
        vss=_against_the_mean_value_plan(program, evaluation, vss_count, executor),
        vss_scenarios=vss_count,
        evpi=expectation(evaluation.totals[chosen] - foreseen, probabilities),
        evpi_scenarios=len(chosen),
        cvar=risk,
    )


def _against_the_mean_value_plan(
    program: Program, evaluation: Evaluation, count: int, executor: Executor
) -> PairedTest | None:
    plan, probabilities = mean_value_start(program).plan, evaluation.probabilities
    try:
        naive = evaluate(program, plan, evaluation.outcomes[:count], probabilities, executor)
    except NoResponseError:
        return None
    return paired_test(naive.totals, evaluation.totals[:count], probabilities)


def _at_most(evaluation: Evaluation, limit: int) -> tuple[Ints, Floats | None]:
    """All the scenarios with their probabilities, or else ``limit`` independent draws of them."""
    count = len(evaluation.totals)
    if not evaluation.exact:
        return np.arange(min(count, limit)), None
    if count <= 2 * limit:  # an exact figure is worth twice the work
        return np.arange(count), evaluation.probabilities
    return stream(0, "evpi").choice(count, limit, p=evaluation.probabilities), None


def _wait_and_see_costs(planner: Agent, outcomes: Floats, executor: Executor) -> Floats:
    seen = outcomes.reshape(len(outcomes), -1)[:, planner.outcome_columns]
    size = max(_LPS_IN_A_TASK, len(seen) // 16)
    tasks = [seen[start : start + size] for start in range(0, len(seen), size)]
    return np.concatenate(executor.map(_foreseen_costs, planner, tasks))


def _foreseen_costs(planner: Agent, outcomes: Floats) -> Floats:
    lp = recourse_lp(planner)
    return np.array([lp.solve(np.empty(0), outcome).cost for outcome in outcomes])
