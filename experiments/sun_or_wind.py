"""Compares flow shops with solar power, wind power and neither: Figures 3.7–3.10 of Wang (2020).

The turbine is sized to give the same mean energy as the solar array. Each case gives a Pareto front
of total weighted completion time (TWCT) against energy cost, and supplies are compared at equal
TWCT.
"""

import numpy as np
import pandas as pd
import xarray as xr

from ..data_catalog.inputs.scenarios.read import sampler_of
from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..reports.findings import Figure, Findings, FindingsTable
from ..reports.wording import count, number, percent
from ..tasks import shop
from ..tasks.sweep.base import BaseStudy
from ..tasks.sweep.cases import Case, Tables, run_case
from .comparing import COST, HIGH, LOW
from .shops import (
    EXAMPLE,
    HEURISTIC_NOTE,
    TWCT,
    drawn_flow_shops,
    flow_shop_base,
    front_rows,
    hour_of_slot,
    points_within,
    with_generated_shop,
)

SOLAR, WIND, NEITHER = "solar", "wind", "neither"

_WIND = {"plant.name": "turbine", "plant.history": {"source": "rts-wind", "column": "309_WIND_1"}}
_OUTPUT, _POWER = "mean output (kW)", "mean power (kW)"
_FLOWS = {"load": "load_kw", "bought": "bought_kw", "sold": "sold_kw"}


def cases(study: ExperimentStudy, intake: Intake) -> list[Case]:
    solar = flow_shop_base(study, intake)
    supplies = {SOLAR: solar, WIND: _equal_wind(solar), NEITHER: solar.changed({"plant": None})}
    return [
        with_generated_shop(base, f"flow-shop-{instance}", generated).case(
            {"instance": instance, "supply": name}
        )
        for instance, generated in drawn_flow_shops(study).items()
        for name, base in supplies.items()
    ]


def measure(study: ExperimentStudy, case: Case) -> Tables:
    result = run_case(case).result
    tables = {"fronts": front_rows(result)}
    if case.labels["instance"] == EXAMPLE:
        cheapest = result.isel(point=[-1])
        tables |= {"output": _output(result), "bars": _bars(cheapest), "flows": _flows(cheapest)}
    return tables


def findings(study: ExperimentStudy, measured: Tables) -> Findings:
    fronts = measured["fronts"]
    costs = pd.DataFrame(_at_equal_speed(rows) for _, rows in fronts.groupby("instance"))
    solar, wind, neither = (costs[f"{supply} ($)"] for supply in (SOLAR, WIND, NEITHER))
    example = fronts[fronts["instance"] == EXAMPLE]
    output = measured["output"][measured["output"]["supply"] != NEITHER].drop(columns="instance")
    daily_kwh = output.groupby("supply")[_OUTPUT].sum()
    bars, flows = measured["bars"], measured["flows"]
    return Findings(
        f"At equal energy, sun saves {percent(1 - solar.sum() / neither.sum())} of the bill and "
        f"wind {percent(1 - wind.sum() / neither.sum())}. Sun is the cheaper in "
        f"{(solar < wind).sum()} of {count(len(costs), 'flow shop')}.",
        [
            "The turbine is sized so that its model gives the mean energy of the solar array. In "
            f"the scenarios of verification they give {number(daily_kwh[WIND])} and "
            f"{number(daily_kwh[SOLAR])} kWh a day. Supplies are compared at equal speed: at each "
            "TWCT of any of the shop's three fronts, by verified cost.",
            HEURISTIC_NOTE,
        ],
        {
            "instances": FindingsTable("The mean cost of each shop at equal speed", costs),
            "example": FindingsTable(f"The fronts of instance {EXAMPLE}", example),
            "output": FindingsTable("Output over the day", output),
            "schedules": FindingsTable(
                f"The cheapest schedules of instance {EXAMPLE}", _in_lanes(bars)
            ),
            "with_solar": FindingsTable("Its power with solar", flows[flows["supply"] == SOLAR]),
            "without": FindingsTable("Its power without", flows[flows["supply"] == NEITHER]),
            "fronts": FindingsTable("Every point", fronts),
        },
        _FIGURES,
    )


def _equal_wind(solar: BaseStudy) -> BaseStudy:
    """Return the study with a turbine in place of the solar array, of the same mean energy."""
    sunny, windy = solar.case({}), solar.changed(_WIND).case({})
    ratio = sampler_of(sunny.inputs).mean.sum() / sampler_of(windy.inputs).mean.sum()
    capacity_kw = float(ratio * windy.study.plant[0].capacity_kw)
    return solar.changed({**_WIND, "plant.capacity_kw": capacity_kw})


def _at_equal_speed(rows: pd.DataFrame) -> dict[str, float]:
    """Return one shop's mean cost under each supply, over a common set of limits on the TWCT.

    The limits are the TWCTs on any of its fronts that every supply can meet.
    """
    reached_by_all_h = rows.groupby("supply")[TWCT].min().max()
    limits_h = np.unique(rows.loc[rows[TWCT] >= reached_by_all_h, TWCT])
    return {"instance": rows["instance"].iloc[0]} | {
        f"{supply} ($)": points_within(front, limits_h)[COST].mean()
        for supply, front in rows.groupby("supply", sort=False)
    }


def _output(result: xr.Dataset) -> pd.DataFrame:
    """Return the renewable output by hour: its mean, and its 10% and 90% quantiles."""
    output_kw = result["renewable_kw"].to_numpy()
    low, high = np.quantile(output_kw, [0.1, 0.9], axis=0)
    columns = {_OUTPUT: output_kw.mean(axis=0), "10% (kW)": low, "90% (kW)": high}
    return pd.DataFrame({"hour": hour_of_slot(result), **columns})


def _bars(cheapest: xr.Dataset) -> pd.DataFrame:
    """Return the bars of a Gantt chart. Slots are hours here."""
    rows = shop.tables(cheapest)["schedules"]
    return pd.DataFrame(
        {
            TWCT: cheapest["twct_h"].item(),
            "machine": rows["machine"],
            "work": rows["job"].where(rows["activity"] == "process", "setup"),
            "start (h)": rows["start_slot"],
            "end (h)": rows["end_slot"],
        }
    )


def _flows(cheapest: xr.Dataset) -> pd.DataFrame:
    """Return one schedule's mean power flows, as a row for each hour and flow."""
    power = {flow: cheapest[name] for flow, name in _FLOWS.items()}
    power["battery"] = (cheapest["charge_kw"] - cheapest["discharge_kw"]).sum("battery")
    wide = pd.DataFrame({flow: values.to_numpy()[0] for flow, values in power.items()})
    return wide.assign(hour=hour_of_slot(cheapest)).melt("hour", var_name="flow", value_name=_POWER)


def _in_lanes(bars: pd.DataFrame) -> pd.DataFrame:
    """Return the Gantt bars with solar and with no renewables, each in rows of their own."""
    bars = bars[bars["supply"] != WIND]
    lanes = bars["supply"].map({SOLAR: ", with solar", NEITHER: ", without"})
    return bars.assign(machine=bars["machine"] + lanes)


_FIGURES = (
    Figure(
        "steps",
        f"The fronts of instance {EXAMPLE}",
        "Verified costs, with 95% intervals.",
        "example",
        TWCT,
        COST,
        by="supply",
        low=LOW,
        high=HIGH,
    ),
    Figure(
        "lines",
        "When the energy comes",
        "The mean over the scenarios. Power is dearest from 12 to 18 h.",
        "output",
        "hour",
        _OUTPUT,
        by="supply",
    ),
    Figure(
        "gantt",
        f"Schedules of instance {EXAMPLE}, with solar and without",
        "Each is the cheapest of its front.",
        "schedules",
        "start (h)",
        "machine",
        by="work",
        end="end (h)",
    ),
    *(
        Figure("steps", title, "Above zero, the battery charges.", table, "hour", _POWER, by="flow")
        for table, title in (("with_solar", "Its power with solar"), ("without", "And without"))
    ),
)
