"""What the results of grid and SMPS studies share: costs, bounds, convergence and analyses.

Both are two-stage stochastic programs. The plan is the first-stage solution, and each ``agent`` has
a second-stage LP of its own. An agent's costs are its recourse alone, unweighted. The method 2-SD
is stochastic decomposition with all agents joined in one subproblem.

Verification evaluates the plan after solving. ``scenario`` holds the scenarios that it used, and
``iteration`` may be empty. ``vss`` is the value of the stochastic solution, and ``evpi`` the
expected value of perfect information. Every ``*_ci_low`` and ``*_ci_high`` bound a 95% interval,
which has no width where the expectation is exact. ``$`` is the unit of the problem's costs.

Attributes:
    method, status, solve_seconds: how the plan was found.
    verification: ``exact`` over listed or certain outcomes, or ``sampled``.
    lower_bound_kind: ``proven``, or ``statistical`` for one that holds with 95% confidence.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, Protocol, Self, TypeVar

import numpy as np
import xarray as xr

from ..data_catalog.study.grid import GridStudy
from ..data_catalog.study.scenarios import Verify
from ..data_catalog.study.smps import SmpsStudy
from ..models.deadline import Deadline
from ..models.executor import Executor
from ..models.seeds import stream
from ..models.statistics import Interval
from ..models.status import Status
from ..models.stochastic.analysis import Analysis, analyse
from ..models.stochastic.confirmation import is_contradicted, larger_efforts, with_verdict
from ..models.stochastic.evaluation import Evaluation
from ..models.stochastic.program import Program
from ..models.stochastic.settings import Settings
from ..models.stochastic.solution import Solution
from .layout import Layout, laid_out


def _interval(prefix: str, dimension: str = "") -> Layout:
    return {
        f"{prefix}ci_low": (dimension, "$", "lower end of the 95% interval"),
        f"{prefix}ci_high": (dimension, "$", "upper end of the 95% interval"),
    }


VARIABLES: Layout = {
    "predicted_cost": ("", "$", "the plan's expected cost, as the method estimated it"),
    "verified_cost": ("", "$", "the plan's expected cost over the scenarios of verification"),
    **_interval(""),
    "first_stage_cost": ("", "$", "the part of the cost that the plan itself fixes"),
    "lower_bound": ("", "$", "a lower bound on the expected cost of any plan"),
    "gap": ("", "$", "verified cost less the lower bound"),
    "relative_gap": ("", "1", "the gap as a share of the verified cost"),
    "cvar_95": ("", "$", "mean cost of the dearest 5% of outcomes"),
    "vss": ("", "$", "what the mean-value plan costs more, NaN if it can fail"),
    **_interval("vss_"),
    "vss_p_value": ("", "1", "of the paired test that both plans cost the same"),
    "vss_scenarios": ("", "1", "scenarios behind the value of the stochastic solution"),
    "evpi": ("", "$", "what knowing the outcome in advance would save"),
    **_interval("evpi_"),
    "evpi_scenarios": ("", "1", "scenarios behind the value of perfect information"),
    "probability": ("scenario", "1", "the scenario's probability"),
    "scenario_cost": ("scenario", "$", "first-stage cost plus the weighted recourse"),
    "scenario_agent_cost": ("scenario agent", "$", "the agent's recourse"),
    "agent_weight": ("agent", "1", "the weight of the agent's recourse"),
    "agent_cost": ("agent", "$", "verified expected recourse"),
    **_interval("agent_", "agent"),
    "agent_predicted_cost": ("agent", "$", "expected recourse as estimated, NaN if joined in 2-SD"),
    "agent_samples": ("agent", "1", "scenarios that the method used"),
    "agent_pool_size": ("agent", "1", "minorants in the agent's pool"),
    "agent_stopped_at": ("agent", "1", "the iteration in which it last drew a sample"),
    "agent_solves": ("agent", "1", "recourse LPs that the method solved"),
    "trace_seconds": ("iteration", "s", "time since the solve began"),
    "trace_incumbent_cost": ("iteration", "$", "estimated cost of the best plan so far"),
    "trace_model_cost": ("iteration", "$", "what the master expects of its candidate; no bound"),
    "trace_samples": ("iteration", "1", "the largest sample of any agent"),
}
_ROUNDING = 1e-6  # a bound above the cost by at most this share is lowered to the cost
_SUMMARISED = (
    *("predicted_cost", "verified_cost", "ci_low", "ci_high", "lower_bound", "gap"),
    *("relative_gap", "vss", "evpi", "cvar_95"),
)


class HasSolution(Protocol):
    """A solved grid or SMPS problem, which holds the method's ``Solution``."""

    @property
    def solution(self) -> Solution: ...

    def with_solution(self, solution: Solution) -> Self: ...


Plan = TypeVar("Plan", bound=HasSolution)


def verify_or_solve_again(
    study: GridStudy | SmpsStudy,
    found: Plan,
    solve: Callable[[Settings, Deadline], Plan],
    verify: Callable[[Plan, int], tuple[Plan, Evaluation]],
) -> tuple[Plan, Evaluation]:
    """Verify a plan, and re-solve on a larger sample while it costs clearly more than predicted.

    ``verify(plan, seed)`` returns the plan, which it may have repaired, and its evaluation. Each
    new plan is verified with a new seed, so the last evaluation is independent of the plan. If the
    disagreement remains, the plan is returned with the status ``heuristic`` and a warning.
    """
    settings = study.solve.settings(study.seed, study.scenarios.count)
    found, evaluation = verify(found, study.seed)
    for effort in larger_efforts(found.solution, settings):
        deadline = Deadline(study.solve.time_limit_s, found.solution.solve_seconds)
        if deadline.passed or not is_contradicted(found.solution, evaluation, settings):
            break
        again = solve(replace(settings, effort=effort), deadline)
        if again.solution.status is Status.TIME_LIMIT:
            break
        found, evaluation = verify(again, int(stream(study.seed, "effort", effort).integers(2**62)))
    return found.with_solution(with_verdict(found.solution, evaluation, settings)), evaluation


def verified(
    program: Program,
    solution: Solution,
    evaluation: Evaluation,
    section: Verify,
    executor: Executor,
) -> xr.Dataset:
    """Return a verified plan's ``VARIABLES`` as a dataset, computing its VSS, EVPI and CVaR."""
    wanted = section.relative_half_width
    values = {
        **_costs(program, solution, evaluation),
        **_agents(program, solution, evaluation),
        **_analyses(analyse(program, evaluation, executor)),
        **{
            name: [getattr(step, name.removeprefix("trace_")) for step in solution.trace]
            for name in VARIABLES
            if name.startswith("trace_")
        },
    }
    result = laid_out(values, VARIABLES).assign_coords(
        agent=[agent.name for agent in program.agents],
        scenario=np.arange(len(evaluation.totals)),
        iteration=np.arange(1, len(solution.trace) + 1),
    )
    result.attrs = {
        "method": solution.method,
        "status": solution.status.value,
        "solve_seconds": solution.solve_seconds,
        "verification": "exact" if evaluation.exact else "sampled",
        "lower_bound_kind": "proven" if solution.bound.exact else "statistical",
        "warnings": "\n".join([*solution.warnings, *_width_warnings(evaluation, wanted)]),
    }
    return result


def summary(result: xr.Dataset) -> dict[str, Any]:
    """Return the manifest's summary.

    A figure that does not exist, such as a bound that the time limit cut off, is None.
    """
    figures = {name: float(result[name]) for name in _SUMMARISED}
    return {
        "method": result.attrs["method"],
        "status": result.attrs["status"],
        "solve_seconds": float(result.attrs["solve_seconds"]),
        **{name: value if math.isfinite(value) else None for name, value in figures.items()},
        "lower_bound_kind": result.attrs["lower_bound_kind"],
        "verification": result.attrs["verification"],
        "verified_scenarios": result.sizes["scenario"],
        "iterations": result.sizes["iteration"],
    }


def _costs(program: Program, solution: Solution, evaluation: Evaluation) -> dict[str, Any]:
    total = evaluation.total
    bound = solution.bound.value
    if math.isclose(bound, total.mean, rel_tol=_ROUNDING):
        bound = min(bound, total.mean)
    gap = total.mean - bound
    return {
        "predicted_cost": solution.predicted_cost,
        **_interval_values("verified_cost", "", total),
        "first_stage_cost": program.first_stage.value(evaluation.plan),
        "lower_bound": bound,
        "gap": gap,
        "relative_gap": gap / abs(total.mean) if total.mean else math.nan,
        "probability": evaluation.weights,
        "scenario_cost": evaluation.totals,
        "scenario_agent_cost": evaluation.costs,
    }


def _agents(program: Program, solution: Solution, evaluation: Evaluation) -> dict[str, Any]:
    """Return the result's variables by agent.

    Where the method joined the agents in one subproblem, each shows that subproblem's counts, and
    NaN as its predicted cost.
    """
    names = [agent.name for agent in program.agents]
    records = {record.name: asdict(record) for record in solution.agents}
    joint = next((record for name, record in records.items() if name not in names), {})
    rows = [
        records.get(name, joint | {"predicted_cost": math.nan})
        | _interval_values("cost", "", interval)
        | {"weight": agent.weight}
        for name, agent, interval in zip(names, program.agents, evaluation.per_agent, strict=True)
    ]
    return {f"agent_{key}": [row[key] for row in rows] for key in rows[0]}


def _analyses(analysis: Analysis) -> dict[str, Any]:
    unknown = Interval(math.nan, math.nan, math.nan)
    return {
        "cvar_95": analysis.cvar,
        **_interval_values("vss", "vss_", analysis.vss.difference if analysis.vss else unknown),
        "vss_p_value": analysis.vss.p_value if analysis.vss else math.nan,
        "vss_scenarios": analysis.vss_scenarios,
        **_interval_values("evpi", "evpi_", analysis.evpi),
        "evpi_scenarios": analysis.evpi_scenarios,
    }


def _interval_values(name: str, prefix: str, interval: Interval) -> dict[str, float]:
    return {name: interval.mean, f"{prefix}ci_low": interval.low, f"{prefix}ci_high": interval.high}


def _width_warnings(evaluation: Evaluation, wanted: float | None) -> list[str]:
    """Return a warning if the cost's relative half-width exceeds ``wanted``, and else none."""
    total = evaluation.total
    if wanted is None or total.half_width <= wanted * abs(total.mean):
        return []
    return [
        f"verify.relative_half_width is {wanted:g}, but after {len(evaluation.totals):,} scenarios "
        f"the interval is still {total.mean:.6g} ± {total.half_width:.3g}"
    ]
