"""One job shop on one to three shifts, over one to three days: an open question of Wang (2020).

Each case gives a Pareto front of total weighted completion time (TWCT) against energy cost, whose
first point is the fastest and whose last is the cheapest.
"""

import pandas as pd

from ..data_catalog.inputs.shop.problem import energy_of
from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..models.errors import InfeasibleError
from ..models.statistics import expectation
from ..reports.findings import Figure, Findings, FindingsTable
from ..reports.wording import count
from ..tasks.sweep.cases import Case, Tables, one_row, run_case
from ..tasks.sweep.findings import INFEASIBLE
from .comparing import HIGH, LOW, dollars, interval_columns
from .shops import HEURISTIC_NOTE, TWCT, empty_shop_costs, job_shop_base, with_tables

_SHIFTS = {1: ("06:00", "14:00"), 2: ("06:00", "22:00"), 3: ("00:00", "24:00")}
_DAYS = {"full": (1, 2, 3), "quick": (1,)}
_COST, _LEAST_TWCT = "cost of the orders ($)", "least TWCT (h)"


def cases(study: ExperimentStudy, intake: Intake) -> list[Case]:
    base, cases = job_shop_base(study, intake), []
    for shifts, (start, end) in _SHIFTS.items():
        calendar = one_row({"days": "all", "start": start, "end": end})
        on_shifts = with_tables(base, f"shifts-{shifts}", calendar=calendar)
        cases += [
            on_shifts.changed({"horizon.days": days}).case({"shifts": shifts, "days": days})
            for days in _DAYS[study.size]
        ]
    return cases


def measure(study: ExperimentStudy, case: Case) -> Tables:
    """Solve one case, and return its costs above the bill of the shop with no load.

    That bill is subtracted because solar sales earn money on every day, which would favour the
    longer horizons.
    """
    try:
        result = run_case(case).result
    except InfeasibleError:
        return {"cases": one_row({"status": INFEASIBLE})}
    empty = empty_shop_costs(energy_of(result))
    costs, twct_h = result["scenario_cost"].to_numpy() - empty, result["twct_h"].to_numpy()
    row = {
        "status": result.attrs["status"],
        _LEAST_TWCT: twct_h[0],
        "at that speed ($)": costs[0].mean(),
        **interval_columns(_COST, expectation(costs[-1])),
        "at a TWCT of (h)": twct_h[-1],
    }
    return {
        "cases": one_row(row),
        "fronts": pd.DataFrame({TWCT: twct_h, _COST: costs.mean(axis=1)}),
    }


def findings(study: ExperimentStudy, measured: Tables) -> Findings:
    rows, fronts = measured["cases"], measured["fronts"]
    cheapest, dearest = (rows.loc[pick] for pick in (rows[_COST].idxmin(), rows[_COST].idxmax()))
    unfit = [_in_words(row) for _, row in rows[rows["status"] == INFEASIBLE].iterrows()]
    hours = ", ".join(f"{shifts} from {start} to {end}" for shifts, (start, end) in _SHIFTS.items())
    return Findings(
        f"At their cheapest, the orders cost from {dollars(cheapest[_COST])} on "
        f"{_in_words(cheapest)} to {dollars(dearest[_COST])} on {_in_words(dearest)}."
        + (f" No schedule was found on {', or on '.join(unfit)}." if unfit else ""),
        [
            "The shop is the bundled job shop, with its solar array, its battery and real-time "
            f"prices. Shifts run every day: {hours}. Wages are not counted.",
            "The cost of the orders is the verified bill less that of an empty shop, in the same "
            "scenarios.",
            HEURISTIC_NOTE,
        ],
        {
            "cases": FindingsTable("The fastest and the cheapest schedule of each case", rows),
            "fronts": FindingsTable(
                "The longest horizon", fronts[fronts["days"] == fronts["days"].max()]
            ),
        },
        _FIGURES,
    )


def _in_words(row: pd.Series) -> str:
    return f"{count(row['shifts'], 'shift')} over {count(row['days'], 'day')}"


_FIGURES = (
    Figure(
        "bars",
        "The cheapest schedule",
        "Each colour is a number of shifts. Whiskers are 95% intervals.",
        "cases",
        "days",
        _COST,
        by="shifts",
        low=LOW,
        high=HIGH,
    ),
    Figure(
        "steps",
        "The fronts over the longest horizon",
        "Each colour is a number of shifts.",
        "fronts",
        TWCT,
        _COST,
        by="shifts",
    ),
)
