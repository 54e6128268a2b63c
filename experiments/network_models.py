"""Compares three models of a grid's network: Table 2.5 of Wang (2020).

The models have no network, lines without limits, and lines with limits. Each plan has a
``believed`` cost, in the model that it was made with, and a ``real`` cost, on the lines with
limits. Its regret is its real cost less that of the plan that was made with the limits.
"""

from dataclasses import replace

import pandas as pd

from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..models.arrays import Floats
from ..models.grid.program import compile_grid
from ..models.stochastic.evaluation import verify
from ..reports.findings import Figure, Findings, FindingsTable
from ..tasks.sweep.cases import Case, Tables, Trial, one_row, run_case
from .comparing import COST, HIGH, LOW, costs_by, more_or_less, paired_columns, unpaired_p_value
from .grids import cost_columns, grid_base, pairing_note, scenario_costs, system_note

NONE, UNLIMITED, LIMITED = "none", "uncapacitated", "capacitated"

_ADDED, _REGRET = "cost above no network ($)", "cost above the capacitated plan ($)"


def cases(study: ExperimentStudy, intake: Intake) -> list[Case]:
    base = grid_base(study, intake)
    return [
        base.changed({"network.model": model}).case({"model": model})
        for model in (NONE, UNLIMITED, LIMITED)
    ]


def measure(study: ExperimentStudy, case: Case) -> Tables:
    trial = run_case(case)
    believed = real = scenario_costs(trial.result)
    if trial.problem.model != LIMITED:
        real = pd.DataFrame({COST: _on_the_real_network(case, trial)})
    return {"models": one_row(cost_columns(trial.result)), "believed": believed, "real": real}


def findings(study: ExperimentStudy, measured: Tables) -> Findings:
    believed, real = (costs_by(measured[name], "model") for name in ("believed", "real"))
    tests = pd.DataFrame(
        {"model": model}
        | paired_columns(_ADDED, believed[model], believed[NONE])
        | {"unpaired p-value": unpaired_p_value(believed[model], believed[NONE])}
        for model in (UNLIMITED, LIMITED)
    )
    regrets = pd.DataFrame(
        {"planned with": model, COST: real[model].mean()}
        | paired_columns(_REGRET, real[model], real[LIMITED])
        for model in (NONE, UNLIMITED)
    )
    return Findings(
        f"Against no network, lines without limits cost "
        f"{more_or_less(believed[UNLIMITED], believed[NONE])} and lines with limits "
        f"{more_or_less(believed[LIMITED], believed[NONE])}. On the lines with limits, the plan "
        f"that ignored them costs {more_or_less(real[UNLIMITED], real[LIMITED])} than the plan "
        "that knew them.",
        [
            system_note(study),
            pairing_note(study),
            "Ties keep their limits in all three models. With no network each agent is one bus, "
            "which also joins any islands that it has. No time cap applies.",
        ],
        {
            "models": FindingsTable("Each plan in its own model", measured["models"]),
            "tests": FindingsTable("Each model against no network", tests),
            "regrets": FindingsTable("The simpler models' plans on the lines with limits", regrets),
        },
        _FIGURES,
    )


def _on_the_real_network(case: Case, trial: Trial) -> Floats:
    """Evaluate a plan on the network with its limits, in the scenarios that verified it."""
    grid = replace(trial.problem, model=LIMITED)
    program, plan = compile_grid(grid).program, trial.solution.point
    return verify(program, plan, case.study.seed, count=case.study.verify.count).totals


_FIGURES = (
    Figure(
        "bars",
        "What each model says that the day costs",
        "Whiskers are 95% intervals.",
        "models",
        "model",
        COST,
        low=LOW,
        high=HIGH,
    ),
    Figure(
        "bars",
        "What it costs to have planned with a simpler model",
        "Each plan is run on the lines with limits. Whiskers are paired 95% intervals.",
        "regrets",
        "planned with",
        _REGRET,
        low=LOW,
        high=HIGH,
    ),
)
