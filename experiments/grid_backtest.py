"""Backtests the grid's stochastic plan against the plan made on the forecast alone.

Both are evaluated in what really happened on past days, as ``backtest`` describes.
"""

from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..models.arrays import Floats
from ..models.stochastic.evaluation import evaluate
from ..reports.findings import Findings
from ..tasks.sweep.cases import Case, Tables, Trial
from .backtest import DAYS, backtest_findings, day_cases, measure_day
from .grids import grid_base, system_note


def cases(study: ExperimentStudy, intake: Intake) -> list[Case]:
    """Return a case for each day. The real day is the test, so verification is minimal."""
    return day_cases(grid_base(study, intake).changed({"verify.count": 2}), DAYS[study.size])


def measure(study: ExperimentStudy, case: Case) -> Tables:
    return measure_day(case, _cost_of)


def findings(study: ExperimentStudy, measured: Tables) -> Findings:
    method = (
        "The plans for one outcome are exact. No time cap applies. "
        "Demand is known, and each agent responds in the knowledge of its whole day. The "
        "forecast's plan holds no reserve, though an operator would add one."
    )
    return backtest_findings(measured, [system_note(study), method])


def _cost_of(trial: Trial, outcome: Floats) -> float:
    """Return a plan's first-stage cost plus its recourse in one outcome, by (series, slot)."""
    return float(evaluate(trial.solution.program, trial.solution.point, outcome[None]).totals[0])
