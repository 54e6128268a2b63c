"""One job shop under flat, time-of-use and real-time prices: an open question of Wang (2020).

Each scheme gives a Pareto front of total weighted completion time (TWCT) against energy cost. The
saving by waiting is the cost of the front's fastest schedule less that of its cheapest.
"""

import pandas as pd
import xarray as xr

from ..data_catalog.inputs.scenarios.read import sampler_of
from ..data_catalog.inputs.shop.supply import BUY
from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..models.statistics import expectation
from ..reports.findings import Figure, Findings, FindingsTable
from ..reports.wording import number
from ..tasks.sweep.cases import Case, Tables, one_row, run_case
from .comparing import COST, HIGH, LOW, dollars, interval_columns
from .shops import HEURISTIC_NOTE, TWCT, front_rows, hour_of_slot, job_shop_base

FLAT, TIME_OF_USE, REAL_TIME = "flat", "time-of-use", "real-time"

_WAITING = "saving by waiting ($)"
_PRICE, _LOAD, _BOUGHT = "price (cents/kWh)", "load (kW)", "bought (kW)"


def cases(study: ExperimentStudy, intake: Intake) -> list[Case]:
    """Return the shop under three price schemes with one mean, so that only their shapes differ."""
    base, key = job_shop_base(study, intake), f"prices.{BUY}"
    real_time = base.case({"prices": REAL_TIME})
    is_price = real_time.inputs["series"].to_numpy() == BUY
    mean = float(sampler_of(real_time.inputs).mean[is_price].mean())
    billed = base.changed({key: None, "prices.tariff": "pge-e20", "prices.peak_so_far_kw": 0})
    tariff = billed.case({}).inputs[f"known_{BUY}"].to_numpy()
    known = {FLAT: mean, TIME_OF_USE: (tariff * mean / tariff.mean()).tolist()}
    return [
        *(base.changed({key: price}).case({"prices": name}) for name, price in known.items()),
        real_time,
    ]


def measure(study: ExperimentStudy, case: Case) -> Tables:
    result = run_case(case).result
    fastest, cheapest = result.isel(point=0), result.isel(point=-1)
    saving = expectation((fastest["scenario_cost"] - cheapest["scenario_cost"]).to_numpy())
    hours = int(result.attrs["slot_minutes"]) / 60
    row = {
        "fastest ($)": float(fastest["verified_cost"]),
        "cheapest ($)": float(cheapest["verified_cost"]),
        **interval_columns(_WAITING, saving),
        "its TWCT (h)": float(cheapest["twct_h"]),
        "its 95% CVaR ($)": float(cheapest["cvar_95"]),
        "bought (kWh)": hours * float(cheapest["bought_kw"].sum()),
        "from the battery (kWh)": hours * float(cheapest["discharge_kw"].sum()),
    }
    return {"schemes": one_row(row), "fronts": front_rows(result), "hours": _by_hour(cheapest)}


def findings(study: ExperimentStudy, measured: Tables) -> Findings:
    schemes = measured["schemes"].set_index("prices")
    saving, cost = schemes[_WAITING].map(dollars), schemes["cheapest ($)"].map(dollars)
    hours = measured["hours"]
    mean = hours.loc[hours["prices"] == FLAT, _PRICE].mean()
    return Findings(
        f"At one mean price, the cheapest schedule costs {cost[FLAT]} under flat prices, "
        f"{cost[TIME_OF_USE]} under time-of-use and {cost[REAL_TIME]} under real-time prices. "
        f"Against the fastest it saves {saving[FLAT]}, {saving[TIME_OF_USE]} and "
        f"{saving[REAL_TIME]}.",
        [
            "The shop is the bundled job shop, with its solar array and its battery. Real-time "
            "prices come from a model fitted to ComEd's. The flat price is their mean, "
            f"{number(mean, 3)} cents/kWh, and PG&E's E-20 summer energy prices are scaled to it.",
            "Within a scenario the battery knows the whole day, which flatters real-time prices.",
            HEURISTIC_NOTE,
        ],
        {
            "schemes": FindingsTable("The ends of each front", measured["schemes"]),
            "hours": FindingsTable("The cheapest schedules, by hour", hours),
            "fronts": FindingsTable("Every point", measured["fronts"]),
        },
        _FIGURES,
    )


def _by_hour(point: xr.Dataset) -> pd.DataFrame:
    """Return one schedule's mean price, load and power bought in each hour."""
    slots = pd.DataFrame(
        {
            "hour": hour_of_slot(point).astype(int),
            _PRICE: 100 * point[BUY].mean("scenario").to_numpy(),
            _LOAD: point["load_kw"].to_numpy(),
            _BOUGHT: point["bought_kw"].to_numpy(),
        }
    )
    return slots.groupby("hour", as_index=False).mean()


_FIGURES = (
    Figure(
        "bars",
        "What the cheapest schedule saves against the fastest",
        "Whiskers are 95% intervals of the paired difference.",
        "schemes",
        "prices",
        _WAITING,
        low=LOW,
        high=HIGH,
    ),
    Figure("steps", "The fronts", "Verified costs.", "fronts", TWCT, COST, by="prices"),
    *(
        Figure("steps", title, caption, "hours", "hour", column, by="prices")
        for column, title, caption in (
            (_PRICE, "The prices", "The mean over the scenarios."),
            (_LOAD, "When the shop works", "The load of the cheapest schedule."),
            (_BOUGHT, "When it buys", "The mean over the scenarios, for the same schedule."),
        )
    ),
)
