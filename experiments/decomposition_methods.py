"""Compares variants of stochastic decomposition (SD) on one grid: Tables 2.2–2.4 of Wang (2020).

The grid's agents are the main grid and its microgrids. 2-SD joins them in one subproblem.
Multi-agent SD (MA-SD) gives each its own, and in each iteration adds either one aggregated cut,
MA-SD(a), or a cut for each agent, MA-SD(m). These three use the textbook algorithm, and the fourth
method is Wattloom's improved MA-SD. All plans are evaluated on the same scenarios.
"""

import math

import numpy as np
import pandas as pd
import xarray as xr

from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..reports.findings import Figure, Findings, FindingsTable
from ..tasks.sweep.cases import Case, Tables, one_row, run_case
from .comparing import COST, HIGH, LOW, costs_by, more_or_less, paired_columns, unpaired_p_value
from .grids import cost_columns, grid_base, pairing_note, scenario_costs, system_note

JOINT, AGGREGATED, PER_AGENT, IMPROVED = "2-SD", "MA-SD(a)", "MA-SD(m)", "improved MA-SD"

_TIME_LIMIT_S = {"full": 240.0, "quick": 0.2}
_DIFFERENCE = f"cost above {AGGREGATED} ($)"
_MOST_TRACED = 200  # the most iterations of one method in the table of convergence


def cases(study: ExperimentStudy, intake: Intake) -> list[Case]:
    base = grid_base(study, intake).changed({"solve.method": "ma-sd"})
    textbook = base.changed(
        {
            "solve.textbook": True,
            "solve.time_limit_s": _TIME_LIMIT_S[study.size],
        }
    )
    methods = {
        JOINT: textbook.changed({"solve.method": "2-sd"}),
        AGGREGATED: textbook.changed({"solve.cuts": "aggregated"}),
        PER_AGENT: textbook.changed({"solve.cuts": "multi"}),
        IMPROVED: base,
    }
    return [each.case({"method": name}) for name, each in methods.items()]


def measure(study: ExperimentStudy, case: Case) -> Tables:
    trial = run_case(case)
    result, iterations = trial.result, trial.result.sizes["iteration"]
    effort = {
        "iterations": iterations,
        "CPU seconds": trial.cpu_seconds,
        "per iteration, CPU seconds": trial.cpu_seconds / iterations if iterations else math.nan,
    }
    return {
        "methods": one_row(cost_columns(result) | effort),
        "scenarios": scenario_costs(result),
        "agents": _agents(result),
        "trace": _trace(result),
    }


def findings(study: ExperimentStudy, measured: Tables) -> Findings:
    costs = costs_by(measured["scenarios"], "method")
    reference = costs.pop(AGGREGATED)
    tests = pd.DataFrame(
        {"method": name}
        | paired_columns(_DIFFERENCE, own, reference)
        | {"unpaired p-value": unpaired_p_value(own, reference)}
        for name, own in costs.items()
    )
    against = {name: more_or_less(own, reference) for name, own in costs.items()}
    agents = measured["agents"]
    return Findings(
        f"Against the plan of {AGGREGATED}, that of {JOINT} costs {against[JOINT]}, that of "
        f"{PER_AGENT} {against[PER_AGENT]}, and the improved method's {against[IMPROVED]}.",
        [system_note(study), pairing_note(study), _methods_note(study, measured["methods"])],
        {
            "methods": FindingsTable("The methods", measured["methods"]),
            "tests": FindingsTable(f"Each plan against that of {AGGREGATED}", tests),
            "agents": FindingsTable(
                "Samples and recourse of each agent", agents[agents["method"] != JOINT]
            ),
            "trace": FindingsTable("Convergence", measured["trace"]),
        },
        _FIGURES,
    )


def _methods_note(study: ExperimentStudy, methods: pd.DataFrame) -> str:
    cut_short = methods.loc[methods["status"] == "time_limit", "method"]
    return (
        f"{JOINT} has one joint subproblem, {AGGREGATED} adds one aggregated cut an iteration, and "
        f"{PER_AGENT} one for each agent. These three follow the textbook, "
        f"under a cap of {_TIME_LIMIT_S[study.size]:g} s each, which stopped "
        f"{', '.join(cut_short) or 'none of them'}. The improved method has no cap."
    )


def _agents(result: xr.Dataset) -> pd.DataFrame:
    """Return each agent's sample size, its LP count, and its predicted and verified recourse."""
    names = {
        "agent": "agent",
        "samples": "agent_samples",
        "LPs solved": "agent_solves",
        "predicted ($)": "agent_predicted_cost",
        COST: "agent_cost",
        LOW: "agent_ci_low",
        HIGH: "agent_ci_high",
    }
    agents = pd.DataFrame({column: result[name].to_numpy() for column, name in names.items()})
    spread = result["scenario_agent_cost"].std("scenario", ddof=1).round(2).to_numpy()
    return agents.assign(**{"standard deviation ($)": spread})


def _trace(result: xr.Dataset) -> pd.DataFrame:
    """Return the cost by iteration. Early ones are kept more densely, for a logarithmic axis."""
    trace = pd.DataFrame(
        {"iteration": result["iteration"], "estimated cost ($)": result["trace_incumbent_cost"]}
    )
    kept = np.geomspace(1, max(len(trace), 1), _MOST_TRACED).round()
    return trace[trace["iteration"].isin(kept)]


_FIGURES = (
    Figure(
        "bars",
        f"What each plan costs above that of {AGGREGATED}",
        "Whiskers are 95% intervals of the paired difference. Below zero is cheaper.",
        "tests",
        "method",
        _DIFFERENCE,
        low=LOW,
        high=HIGH,
    ),
    Figure(
        "lines",
        "Convergence",
        "Each method's own estimate of its best plan, on the samples that it had by then.",
        "trace",
        "iteration",
        "estimated cost ($)",
        by="method",
        log_x=True,
    ),
    Figure(
        "bars",
        "Samples of each agent",
        "Each agent stops drawing by its own rule.",
        "agents",
        "agent",
        "samples",
        by="method",
    ),
)
