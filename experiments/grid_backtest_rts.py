"""Backtests stochastic unit commitment against deterministic commitment with a spinning reserve.

The system is RTS-GMLC, the Reliability Test System of the Grid Modernization Laboratory Consortium.
The deterministic plans are made on the mean forecast, and each area holds a reserve of z standard
deviations of its net demand, for several z. Every plan is then dispatched in what really happened
on the day, twice: with the areas' planned interchanges held, and with the areas pooled, so that
only the commitment is fixed.
"""

import datetime as dt
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from ..data_catalog.inputs.grid.problem import grid_of
from ..data_catalog.inputs.scenarios.read import actual_of
from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..models.arrays import Floats
from ..models.grid.program import compile_grid
from ..models.grid.reserve import net_demand_mw, plan_with_reserve, real_day
from ..models.grid.solve import solve_grid
from ..models.seeds import stream
from ..models.statistics import expectation, paired_test
from ..reports.findings import Figure, Findings, FindingsTable
from ..tasks.sweep.base import open_base
from ..tasks.sweep.cases import Case, Tables, one_row
from .backtest import FIRST_DAY, HISTORY_DAYS, STOCHASTIC, day_cases
from .comparing import HIGH, LOW, P_VALUE, dollars, more_or_less

TUNED, NO_RESERVE, RESERVE = "forecast with tuned reserve", "forecast, no reserve", "reserve (sd)"
BEST = "forecast with best reserve"
HELD, POOLED = "interchanges held", "areas pooled"

_APART = dt.timedelta(days=13)
_ALL_DAYS = [FIRST_DAY + number * _APART for number in range(24)]
_DAYS = {"full": _ALL_DAYS, "quick": _ALL_DAYS[::12]}
# The values of z. They reach past the cheapest one, so that tuning does not stop at an end.
_RESERVES = {"full": (0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0), "quick": (0.0, 2.0)}
_QUICK = {"horizon.slot_minutes": 720, "solve.tolerance": "loose"}
_DRAWS = 1000  # the scenarios from which the standard deviation of net demand is estimated
# The MILP is first searched near its LP relaxation, and as a whole only if the relative gap is
# still above this.
_WHOLE_SEARCH_GAP = 0.03
_METRICS = {"cost": "cost ($)", "unmet_mwh": "unmet (MWh)", "curtailed_mwh": "curtailed (MWh)"}
_COST, _SAVING = _METRICS["cost"], "saving ($)"


def cases(study: ExperimentStudy, intake: Intake) -> list[Case]:
    base = open_base("rts", intake).changed({"seed": study.seed})
    return day_cases(base.changed(_QUICK if study.size == "quick" else {}), _DAYS[study.size])


def measure(study: ExperimentStudy, case: Case) -> Tables:
    """Make the stochastic plan and one for each reserve, and dispatch each on the real day.

    In the table ``outcomes``, a reserve of NaN marks the stochastic plan.
    """
    grid, actual = grid_of(case.inputs), actual_of(case.inputs)
    settings = case.study.solve.settings(study.seed, case.study.scenarios.count)
    solved = solve_grid(grid, settings)
    compiled = compile_grid(replace(grid, balanced=False))
    drawn = grid.sampler.draw(stream(study.seed, "reserve"), _DRAWS)
    spread_mw = np.std([net_demand_mw(grid, outcome) for outcome in drawn], axis=0)
    plans = {np.nan: solved.point} | {
        z: plan_with_reserve(compiled, grid.sampler.mean, z * spread_mw, _WHOLE_SEARCH_GAP)
        for z in _RESERVES[study.size]
    }
    trades = [compiled.plan_columns[name].ravel() for name in ("interchange", "transfer")]
    integer = compiled.program.integer
    rows = [
        {"dispatch": dispatch, RESERVE: z} | asdict(real_day(compiled, plan, held, actual))
        for dispatch, held in ((HELD, np.concatenate([integer, *trades])), (POOLED, integer))
        for z, plan in plans.items()
    ]
    solution = solved.solution
    gap = 100 * (1 - solution.bound.value / solution.predicted_cost)
    return {
        "outcomes": pd.DataFrame(rows).rename(columns=_METRICS),
        "solves": one_row({"expected cost ($)": solution.predicted_cost, "gap (%)": gap}),
    }


def findings(study: ExperimentStudy, measured: Tables) -> Findings:
    outcomes = measured["outcomes"]
    by_dispatch = {name: _plans(rows) for name, rows in outcomes.groupby("dispatch", sort=False)}
    compared = [
        {"dispatch": dispatch, "plan": name, "figure": figure}
        | _comparison(rows[figure].to_numpy(), plans[STOCHASTIC][figure].to_numpy())
        for dispatch, plans in by_dispatch.items()
        for name, rows in plans.items()
        for figure in _METRICS.values()
    ]
    days = pd.concat(
        plans[TUNED][["day", "dispatch", RESERVE]].assign(
            **{_SAVING: plans[TUNED][_COST] - plans[STOCHASTIC][_COST]}
        )
        for plans in by_dispatch.values()
    )
    reserves = outcomes.groupby(["dispatch", RESERVE], as_index=False)[
        list(_METRICS.values())
    ].mean()
    held, pooled = (
        {name: rows[_COST].to_numpy() for name, rows in by_dispatch[dispatch].items()}
        for dispatch in (HELD, POOLED)
    )
    ours = held[STOCHASTIC]
    return Findings(
        f"Over {len(ours)} real days the stochastic commitment cost {dollars(ours.mean())} a day "
        f"with its interchanges held: {more_or_less(ours, held[BEST])} than the forecast's with "
        f"its best reserve. With the areas pooled it cost "
        f"{more_or_less(pooled[STOCHASTIC], pooled[BEST])}.",
        _NOTES,
        {
            "plans": FindingsTable(
                "Each plan by the day, with 95% intervals", pd.DataFrame(compared)
            ),
            "reserves": FindingsTable("The forecast's plan at each reserve, by the day", reserves),
            "days": FindingsTable("What the stochastic plan saved on each day", days),
            "outcomes": FindingsTable(
                "Every plan on every day; no reserve marks the stochastic", outcomes
            ),
            "solves": FindingsTable("What the stochastic plans expected", measured["solves"]),
        },
        _CHARTS,
    )


def _plans(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return, for each plan that is compared, its row of ``outcomes`` on each day.

    A day's tuned reserve is the one that cost least on all the other days (leave-one-out). The best
    reserve is the one that cost least on all days, that day included.
    """
    deterministic = rows.dropna(subset=RESERVE)
    total = deterministic.groupby(RESERVE)[_COST].sum()
    on_other_days = deterministic[RESERVE].map(total) - deterministic[_COST]
    plans = {
        STOCHASTIC: rows[rows[RESERVE].isna()],
        TUNED: deterministic.loc[on_other_days.groupby(deterministic["day"], sort=False).idxmin()],
        BEST: deterministic[deterministic[RESERVE] == total.idxmin()],
        NO_RESERVE: deterministic[deterministic[RESERVE] == 0],
    }
    return {name: days.reset_index(drop=True) for name, days in plans.items()}


def _comparison(own: Floats, stochastic: Floats) -> dict[str, float]:
    """Return the mean of a plan's daily values, and their paired test against the stochastic's."""
    mean, test = expectation(own), paired_test(own, stochastic)
    return {
        "mean": mean.mean,
        "±": mean.half_width,
        "above the stochastic plan": test.difference.mean,
        LOW.removesuffix(" ($)"): test.difference.low,
        HIGH.removesuffix(" ($)"): test.difference.high,
        P_VALUE: test.p_value,
    }


_NOTES = (
    f"The days are {_APART.days} apart, and each one's scenario model sees only the {HISTORY_DAYS} "
    "days before it and its day-ahead forecasts. Every plan then meets NREL's real-time wind, sun "
    "and load of that day, which are modelled and not metered. No time cap applies.",
    "The rival commits the whole network for the forecast, less the bias that those days show. "
    "Each area holds a spinning reserve: a multiple of the standard deviation of its net "
    "demand in that hour. A day's tuned multiple is the one that cost least on all the other days. "
    "The best multiple cost least on all days together, which only hindsight knows.",
    "On the real day the commitment stays, and the whole network is dispatched at once, in the "
    f"knowledge of the day. With {HELD}, each area covers its own errors, as the stochastic plan "
    f"assumes. With the {POOLED}, they help one another. The reserve is tuned for each.",
)
_CHARTS = (
    Figure(
        "lines",
        "What a reserve costs, and saves",
        "The mean cost of the forecast's plan. Too little sheds load, and too much burns fuel.",
        "reserves",
        RESERVE,
        _COST,
        by="dispatch",
    ),
    Figure(
        "bars",
        "What the stochastic plan saved on each day",
        "Against the forecast's plan with a tuned reserve. Below zero, it cost more.",
        "days",
        "day",
        _SAVING,
        by="dispatch",
    ),
)
