"""Turns a sweep's measurements into its headline, tables and figures.

A sweep solves one case for each combination of the values in ``study.vary``. The findings have a
row for each case, a figure of their costs and, for a shop, a figure of their Pareto fronts.
"""

import pandas as pd

from ...data_catalog.study.sweep import SweepStudy
from ...reports.findings import Figure, Findings, FindingsTable
from ...reports.wording import Money, count
from .cases import Tables, described

INFEASIBLE = "infeasible"


def sweep_findings(study: SweepStudy, measured: Tables) -> Findings:
    """Return the findings, from the table ``cases`` and, for a shop, the table ``fronts``."""
    keys = list(study.vary)
    cases = _in_reading_order(measured["cases"], keys)
    tables = {"cases": FindingsTable("The cases", cases)}
    cost = cost_column(cases)
    if cost is None:
        return Findings("No case has a feasible plan.", tables=tables)

    # The key with the most values is the x axis. Ties go by name, so that the order in which the
    # study lists its keys does not change the result.
    axis = min(keys, key=lambda key: (-len(study.vary[key]), key))
    others = [key for key in keys if key != axis]
    costs = cases[[axis, *cases.filter([cost, "ci_low", "ci_high"])]]
    if others:
        costs = costs.assign(series=_names(cases, others))
    tables["costs"] = FindingsTable("The cost of each case", costs)
    figures, notes = [_cost_figure(costs, axis, cost)], []
    if "fronts" in measured:
        fronts = measured["fronts"].assign(case=_names(measured["fronts"], keys))
        tables["fronts"] = FindingsTable("Every point of each case's front", fronts)
        figures.append(_front_figure(fronts, f"{cases['objective'].dropna().iloc[0]}_h"))
        notes.append(
            "A shop's row is its recommended schedule, which may be faster in one case than in "
            "another. The fronts compare cases at equal speed."
        )
    return Findings(_headline(cases, keys, cost), notes, tables, figures)


def cost_column(cases: pd.DataFrame) -> str | None:
    """Return the column of costs to compare, or None if no case was feasible.

    That is the verified cost, except for a re-plan, which has only an expected cost.
    """
    return next((name for name in ("verified_cost", "expected_cost") if name in cases), None)


def _in_reading_order(cases: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Put the varied keys, the status and the cost first, and drop other columns that are empty."""
    first = cases.filter([*keys, "status", "verified_cost", "ci_low", "ci_high"]).columns
    rest = cases.drop(columns=first).dropna(axis="columns", how="all").columns
    return cases[[*first, *sorted(rest, key=lambda name: name == "cause")]]


def _headline(cases: pd.DataFrame, keys: list[str], cost: str) -> str:
    solved = cases[cases[cost].notna()]
    cheapest = solved.nsmallest(1, cost).to_dict("records")[0]
    currency = cheapest.get("currency")
    money = Money.about(cheapest[cost], currency if isinstance(currency, str) else "")
    where = described({key: cheapest[key] for key in keys})
    headline = f"Of {count(len(cases), 'case')}, the cheapest has {where}"
    headline += f" and costs {money(cheapest[cost])}"
    if len(solved) > 1:
        headline += f"; the dearest costs {money(solved[cost].max())}"
    if failed := len(cases) - len(solved):
        headline += f"; {count(failed, 'case has', 'cases have')} no feasible plan"
    return f"{headline}."


def _names(rows: pd.DataFrame, keys: list[str]) -> list[str]:
    return [described(labels) for labels in rows[keys].to_dict("records")]


def _cost_figure(costs: pd.DataFrame, axis: str, cost: str) -> Figure:
    has_intervals = "ci_low" in costs
    return Figure(
        "lines" if pd.api.types.is_numeric_dtype(costs[axis]) else "scatter",
        f"Cost by {axis}",
        "Whiskers are 95% intervals." if has_intervals else "",
        "costs",
        axis,
        cost,
        by="series" if "series" in costs else None,
        low="ci_low" if has_intervals else None,
        high="ci_high" if has_intervals else None,
    )


def _front_figure(fronts: pd.DataFrame, time: str) -> Figure:
    time = time if fronts[time].notna().all() else "twct_h"  # the objective itself may be varied
    caption = "Each step is the cheapest schedule that is at least this fast."
    return Figure("steps", "Time against cost", caption, "fronts", time, "verified_cost", "case")
