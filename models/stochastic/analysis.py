"""Standard measures of a two-stage program's plan (first-stage decision) under uncertainty.

They are the value of the stochastic solution (VSS), the expected value of perfect information
(EVPI), and the conditional value at risk (CVaR).
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..executor import SERIAL, Executor
from ..seeds import stream
from ..statistics import Interval, PairedTest, cvar, expectation, paired_test
from .evaluation import Evaluation, evaluate
from .feasibility import InfeasibleRecourseError
from .forms import wait_and_see
from .program import Agent, Program
from .recourse import recourse_lp
from .start import mean_value_start

VSS_SCENARIOS = 200
"""The mean-value plan is evaluated on this many fresh scenarios, or on all that are listed."""

MEAN_VALUE_GAP = 0.005
"""The relative gap to which a mean-value plan with integers is solved."""

EVPI_NONZEROS = 2_000_000
"""Wait-and-see LPs are solved until their nonzeros add up to this many."""
FEWEST_EVPI_LPS = 30
"""The limit on wait-and-see LPs is never below this, however large they are."""

_LPS_IN_A_TASK = 15


@dataclass(frozen=True)
class Analysis:
    """The value of the stochastic solution, the value of perfect information, and a plan's risk.

    ``vss`` is the mean-value plan's expected cost minus this plan's. It is None if the mean-value
    plan leaves some scenario without a feasible recourse. ``evpi`` is this plan's expected cost
    minus the wait-and-see cost. With integers it is an upper limit, since the wait-and-see problem
    is relaxed. Both are paired differences on scenarios that verified the plan, and the
    ``_scenarios`` fields count those. ``cvar`` is the mean cost of the costliest 5% of outcomes.
    """

    vss: PairedTest | None
    vss_scenarios: int
    evpi: Interval
    evpi_scenarios: int
    cvar: float


def analyse(program: Program, evaluation: Evaluation, executor: Executor = SERIAL) -> Analysis:
    """Return the VSS, EVPI and CVaR of an evaluated plan.

    With nothing uncertain, the first two are 0.
    """
    count, risk = len(evaluation.totals), cvar(evaluation.totals, evaluation.probabilities)
    if all(agent.certain for agent in program.agents):
        nothing = Interval(0.0, 0.0, 0.0)
        return Analysis(PairedTest(nothing, 1.0), count, nothing, count, risk)
    vss_count = count if evaluation.exact else min(count, VSS_SCENARIOS)
    wait_and_see_agent = wait_and_see(program)
    affordable = max(
        EVPI_NONZEROS // max(wait_and_see_agent.recourse.matrix.nnz, 100), FEWEST_EVPI_LPS
    )
    chosen, probabilities = _subsample(evaluation, affordable)
    wait_and_see_costs = _wait_and_see_costs(
        wait_and_see_agent, evaluation.outcomes[chosen], executor
    )
    return Analysis(
        vss=_vss(program, evaluation, vss_count, executor),
        vss_scenarios=vss_count,
        evpi=expectation(evaluation.totals[chosen] - wait_and_see_costs, probabilities),
        evpi_scenarios=len(chosen),
        cvar=risk,
    )


def _vss(
    program: Program, evaluation: Evaluation, count: int, executor: Executor
) -> PairedTest | None:
    plan, probabilities = (
        mean_value_start(program, gap=MEAN_VALUE_GAP).plan,
        evaluation.probabilities,
    )
    try:
        mean_value = evaluate(program, plan, evaluation.outcomes[:count], probabilities, executor)
    except InfeasibleRecourseError:
        return None
    return paired_test(mean_value.totals, evaluation.totals[:count], probabilities)


def _subsample(evaluation: Evaluation, limit: int) -> tuple[Ints, Floats | None]:
    """Return the indices of about ``limit`` scenarios, and their probabilities if exact.

    A short list of scenarios is used whole, and a long one is sampled. Of independent draws, the
    first are used. The probabilities are None for a sample.
    """
    count = len(evaluation.totals)
    if not evaluation.exact:
        return np.arange(min(count, limit)), None
    if count <= 2 * limit:  # an exact figure is worth twice the work
        return np.arange(count), evaluation.probabilities
    return stream(0, "evpi").choice(count, limit, p=evaluation.probabilities), None


def _wait_and_see_costs(wait_and_see_agent: Agent, outcomes: Floats, executor: Executor) -> Floats:
    seen = outcomes.reshape(len(outcomes), -1)[:, wait_and_see_agent.outcome_columns]
    size = max(_LPS_IN_A_TASK, len(seen) // 16)
    tasks = [seen[start : start + size] for start in range(0, len(seen), size)]
    return np.concatenate(executor.map(_solve_wait_and_see, wait_and_see_agent, tasks))


def _solve_wait_and_see(wait_and_see_agent: Agent, outcomes: Floats) -> Floats:
    lp = recourse_lp(wait_and_see_agent)
    return np.array([lp.solve(np.empty(0), outcome).cost for outcome in outcomes])
