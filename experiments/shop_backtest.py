"""Backtests the shop's stochastic schedule against the schedule made on the forecast alone.

Each is the cheapest point of its Pareto front. Both are evaluated in what really happened on past
days, as ``backtest`` describes.
"""

from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..models.arrays import Floats
from ..reports.findings import Findings
from ..tasks.shop.planning import schedule_costs
from ..tasks.sweep.cases import Case, Tables, Trial
from .backtest import DAYS, backtest_findings, day_cases, measure_day
from .shops import HEURISTIC_NOTE, flow_shop_base, flow_shop_scenarios


def cases(study: ExperimentStudy, intake: Intake) -> list[Case]:
    """Return a case for each day. The real day is the test, so verification is minimal."""
    return day_cases(flow_shop_base(study, intake).changed({"verify.count": 2}), DAYS[study.size])


def measure(study: ExperimentStudy, case: Case) -> Tables:
    def cost_of(trial: Trial, outcome: Floats) -> float:
        cheapest = trial.solution.front.points[-1].schedule
        return float(schedule_costs(case.inputs, cheapest, outcome[None])[0])

    return measure_day(case, cost_of)


def findings(study: ExperimentStudy, measured: Tables) -> Findings:
    method = (
        "The shop is the bundled flow shop from midnight, with its solar array, its battery and "
        "PG&E's E-20 prices of the day. A plan is the cheapest schedule of its front, the "
        f"stochastic one on {flow_shop_scenarios(study):,} scenarios. Under every plan the "
        "battery knows the whole real day, so only the schedule differs."
    )
    return backtest_findings(measured, [method, HEURISTIC_NOTE])
