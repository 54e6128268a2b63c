"""What the backtests share: real days that the model did not see, and three plans for each.

The stochastic plan is made on scenarios. The forecast's plan is made on the day-ahead forecast
alone, and the hindsight plan on what really happened, which is the wait-and-see solution. All three
are then evaluated in what really happened.
"""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..data_catalog.inputs.scenarios.read import actual_of, forecast_of
from ..models.arrays import Floats
from ..reports.findings import Figure, Findings, FindingsTable
from ..tasks.sweep.base import BaseStudy
from ..tasks.sweep.cases import Case, Tables, Trial, one_row, run_case
from .comparing import dollars, more_or_less, paired_columns

STOCHASTIC, FORECAST, HINDSIGHT = "stochastic plan", "forecast's plan", "hindsight"

FIRST_DAY = dt.date(2020, 2, 20)  # late enough for the bundled year to hold its history
_APART = dt.timedelta(days=10)  # so that the days' weather is nearly independent
_ALL_DAYS = [FIRST_DAY + number * _APART for number in range(30)]
DAYS = {"full": _ALL_DAYS, "quick": _ALL_DAYS[::15]}
HISTORY_DAYS = 45  # how many days before a planned day its scenario model is fitted on
_SAVING, _OUTPUT = "saving ($)", "output, % of forecast"
_ROUNDING = 1e-9  # a smaller relative difference in cost is a tie


def day_cases(base: BaseStudy, days: Sequence[dt.date]) -> list[Case]:
    """Return a case for each day, whose scenario model sees only the days before it."""
    cases = []
    for day in days:
        overrides = {
            "horizon.date": day,
            "scenarios.season": None,
            "scenarios.use_forecast": True,
            "scenarios.window_days": HISTORY_DAYS,
            "scenarios.hold_out": [day, day + dt.timedelta(days=HISTORY_DAYS)],
        }
        cases.append(base.changed(overrides).case({"day": day}))
    return cases


def measure_day(case: Case, cost_of: Callable[[Trial, Floats], float]) -> Tables:
    """Solve a day's three plans, and return their costs in the real outcome.

    ``cost_of`` evaluates a trial's plan in one outcome, which is by (series, slot).
    """
    actual, forecast = actual_of(case.inputs), forecast_of(case.inputs)
    trials = {
        STOCHASTIC: run_case(case),
        FORECAST: run_case(_with_certain_outcome(case, forecast)),
        HINDSIGHT: run_case(_with_certain_outcome(case, actual)),
    }
    costs = {f"{name} ($)": cost_of(trial, actual) for name, trial in trials.items()}
    return {"days": one_row(costs | {_OUTPUT: 100 * actual.sum() / forecast.sum()})}


def backtest_findings(measured: Tables, notes: Sequence[str]) -> Findings:
    """Compare the plans' costs over all days. ``notes`` describe the system and the method."""
    days = measured["days"]
    stochastic, forecast, hindsight = (
        days[f"{name} ($)"].to_numpy() for name in (STOCHASTIC, FORECAST, HINDSIGHT)
    )
    saving = forecast - stochastic
    clear = abs(saving) > _ROUNDING * abs(forecast)
    plans = pd.DataFrame(
        {"plan": name, "mean cost ($)": costs.mean()}
        | paired_columns("above the stochastic plan ($)", costs, stochastic)
        for name, costs in ((FORECAST, forecast), (HINDSIGHT, hindsight))
    )
    return Findings(
        f"Over {len(days)} real days the stochastic plan cost {dollars(stochastic.mean())} a day: "
        f"{more_or_less(stochastic, forecast)} than the plan made on the forecast alone. It was "
        f"cheaper on {np.sum(clear & (saving > 0))} and dearer on {np.sum(clear & (saving < 0))}.",
        [
            f"The days are {_APART.days} apart, and each one's scenario model sees only the "
            f"{HISTORY_DAYS} days before it and its day-ahead forecast. Both plans then meet "
            "NREL's real-time output of that day, which is modelled and not metered. Hindsight is "
            "the plan made in the knowledge of that output.",
            *notes,
        ],
        {
            "plans": FindingsTable("The other plans against the stochastic one, by the day", plans),
            "days": FindingsTable(
                "The cost of each plan on the real day", days.assign(**{_SAVING: saving})
            ),
        },
        _FIGURES,
    )


def _with_certain_outcome(case: Case, outcome: Floats) -> Case:
    """Return the deterministic case in which ``outcome``, by (series, slot), is certain.

    Scenarios that are listed in the inputs take precedence over the fitted scenario model.
    """
    inputs = case.inputs.assign(
        listed_value=(("listed", "series", "slot"), outcome[None]),
        listed_probability=("listed", [1.0]),
    )
    return replace(case, inputs=inputs)


_FIGURES = (
    Figure(
        "bars",
        "What the stochastic plan saved on each day",
        "Against the plan made on the forecast alone. Below zero, it cost more.",
        "days",
        "day",
        _SAVING,
    ),
    Figure(
        "scatter",
        "The saving against the forecast's error",
        "Each point is a day. Left of 100%, the forecast promised more than came.",
        "days",
        _OUTPUT,
        _SAVING,
    ),
)
