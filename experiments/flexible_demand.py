"""Measures what flexible demand saves on a grid: Table 2.6 and Figures 2.5–2.7 of Wang (2020).

The cases make no load flexible, all loads, all but storage, and each kind of load alone. All plans
are evaluated on the same scenarios. An agent is the main grid or one of its microgrids.
"""

from typing import get_args

import pandas as pd
import xarray as xr

from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..models.grid.flexible import Kind
from ..models.grid.problem import MAIN
from ..reports.findings import Figure, Findings, FindingsTable
from ..tasks.sweep.cases import Case, Tables, one_row, run_case
from .comparing import COST, HIGH, LOW, costs_by, dollars, more_or_less, paired_columns
from .grids import cost_columns, grid_base, pairing_note, scenario_costs, system_note

KINDS: tuple[str, ...] = get_args(Kind)
NONE, ALL, NO_STORAGE = "none", "all", "all but storage"

_FLEXIBLE = {  # the kinds of load that are flexible in each case
    NONE: (),
    ALL: KINDS,
    NO_STORAGE: tuple(kind for kind in KINDS if kind != "storage"),
    **{kind: (kind,) for kind in KINDS},
}
_CASES = {"full": tuple(_FLEXIBLE), "quick": (NONE, ALL, "storage")}
_SUPPLIES = ("bought", "generation", "renewable")
_SAVING, _POWER = "saving ($)", "mean power (MW)"
_NOTE = (
    "A fixed load spreads its energy evenly over its window, fixed HVAC stays at its base, and "
    "fixed storage is absent. No time cap applies. The intervals are those of the plans found, "
    "and leave out how far each plan may be from its optimum."
)


def cases(study: ExperimentStudy, intake: Intake) -> list[Case]:
    base = grid_base(study, intake)
    fixed = {
        name: [kind for kind in KINDS if kind not in _FLEXIBLE[name]] for name in _CASES[study.size]
    }
    return [
        base.changed({"load.fixed": kinds}).case({"flexible": name})
        for name, kinds in fixed.items()
    ]


def measure(study: ExperimentStudy, case: Case) -> Tables:
    result = run_case(case).result
    hours = float(result["slot_hours"])
    energies = {
        "generation (MWh)": hours * float(result["generation_mw"].sum()),
        "sold by the main grid (MWh)": -hours * float(result["agent_import_mw"][MAIN].sum()),
    }
    tables = {
        "cases": one_row(cost_columns(result) | energies),
        "scenarios": scenario_costs(result),
        "agents": _agent_costs(result),
    }
    return tables | ({"response": _response(result)} if case.labels["flexible"] == ALL else {})


def findings(study: ExperimentStudy, measured: Tables) -> Findings:
    costs = costs_by(measured["scenarios"], "flexible")
    savings = pd.DataFrame(
        {"flexible": name} | paired_columns(_SAVING, costs[NONE], own)
        for name, own in costs.items()
        if name != NONE
    )
    best = savings.set_index("flexible")[_SAVING].filter(KINDS).nlargest(1)
    response = measured["response"].drop(columns="flexible")
    together = response.drop(columns="agent").groupby("hour", as_index=False).sum()
    return Findings(
        f"With every load flexible the day costs {more_or_less(costs[ALL], costs[NONE])} than with "
        f"none. Alone, {best.index[0]} is worth most: {dollars(best.iloc[0])}.",
        [system_note(study), pairing_note(study), _NOTE],
        {
            "cases": FindingsTable("The cases, by which loads are flexible", measured["cases"]),
            "savings": FindingsTable("Savings against fixed demand", savings),
            "agents": FindingsTable("The cost of each agent", _agent_savings(measured["agents"])),
            "loads": FindingsTable(
                "Flexible loads of all microgrids", _long(together, KINDS, "load")
            ),
            "supply": FindingsTable(
                "Supply of all microgrids", _long(together, _SUPPLIES, "supply")
            ),
            "response": FindingsTable("The mean response of each microgrid (MW)", response),
        },
        _FIGURES,
    )


def _agent_costs(result: xr.Dataset) -> pd.DataFrame:
    """Return each agent's cost. The main grid's includes the first stage."""
    costs = result["agent_cost"].to_numpy().copy()
    costs[MAIN] += float(result["first_stage_cost"])
    return pd.DataFrame({"agent": result["agent"].to_numpy(), COST: costs})


def _agent_savings(agents: pd.DataFrame) -> pd.DataFrame:
    """Return each agent's cost with no load flexible and with all, and the difference."""
    costs = costs_by(agents, "flexible")
    columns = {"fixed ($)": costs[NONE], "flexible ($)": costs[ALL]}
    saving = {_SAVING: costs[NONE] - costs[ALL]}
    return pd.DataFrame({"agent": agents["agent"].unique(), **columns, **saving})


def _response(result: xr.Dataset) -> pd.DataFrame:
    """Return the supplies, and the draw of each kind of load, by microgrid and hour."""
    is_owner = result["bus_agent"].sel(bus=result["flexible_bus"]) == result["agent"]
    power_mw = xr.Dataset(
        {
            "hour": result["clock_h"].variable,
            "bought": result["agent_import_mw"],
            "generation": result["agent_generation_mw"],
            "renewable": result["agent_renewable_mw"],
            "fixed demand": result["agent_demand_mw"],
            **{
                kind: (result["draw_mw"] * is_owner * (result["flexible_kind"] == kind)).sum(
                    "flexible"
                )
                for kind in KINDS
            },
        }
    )
    microgrids = power_mw.drop_isel(agent=MAIN).to_dataframe(["agent", "slot"]).reset_index()
    return microgrids[["agent", *power_mw.data_vars]]


def _long(by_hour: pd.DataFrame, columns: tuple[str, ...], name: str) -> pd.DataFrame:
    """Return ``columns`` in long form: a row for each hour and column, named under ``name``."""
    return by_hour.melt("hour", list(columns), var_name=name, value_name=_POWER)


_FIGURES = (
    Figure(
        "bars",
        "What flexibility saves",
        "A single kind is flexible alone. Whiskers are 95% intervals of the paired difference.",
        "savings",
        "flexible",
        _SAVING,
        low=LOW,
        high=HIGH,
    ),
    Figure(
        "bars",
        "Who saves",
        "All loads flexible against none. Microgrids do not pay for what they buy in this cost.",
        "agents",
        "agent",
        _SAVING,
    ),
    Figure(
        "lines",
        "How the loads respond over the day",
        "All microgrids together, with every load flexible. Below zero, a load feeds power back.",
        "loads",
        "hour",
        _POWER,
        by="load",
    ),
    Figure(
        "stacked",
        "How the microgrids are supplied",
        "All microgrids together, with every load flexible.",
        "supply",
        "hour",
        _POWER,
        by="supply",
    ),
)
