"""The chart and the table of what each agent (the main grid or a microgrid) pays and uses."""

import numpy as np
import xarray as xr

from ...models.arrays import Floats
from .. import charts
from ..parts import Block, Chart, Listing
from ..two_stage import TwoStageCosts
from ..wording import number

NOISE_MWH = 5e-4  # less than this is written as 0
_MOST_BARS = 20


def energy_mwh(result: xr.Dataset, *kinds: str) -> Floats:
    """Return each agent's ``agent_KIND_mw``, added over these kinds and over the horizon."""
    power_mw = np.sum([result[f"agent_{kind}_mw"].values for kind in kinds], axis=(0, 2))
    return np.asarray(float(result["slot_hours"]) * power_mw)


def blocks(costs: TwoStageCosts) -> list[Block]:
    return [_chart(costs), _listing(costs)] if costs.result.sizes["agent"] > 1 else []


def _chart(costs: TwoStageCosts) -> Chart:
    """Draw a bar for each agent's expected second-stage cost, the highest first."""
    result, money = costs.result, costs.money
    order = np.argsort(-result["agent_cost"].values, kind="stable")
    caption = (
        "What each pays once the weather is known, on top of the plan’s own "
        f"{money(costs['first_stage_cost'])}."
    )
    if len(order) > _MOST_BARS:
        order = order[:_MOST_BARS]
        caption += f" These are the {_MOST_BARS} who pay most."
    names, cost, low, high = (
        result[name].values[order]
        for name in ("agent", "agent_cost", "agent_ci_low", "agent_ci_high")
    )
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": charts.listed(cost),
        "y": list(range(len(order))),
        "width": 0.64,
        "marker": {"color": charts.SKY},
    }
    intervals = [""] * len(order)
    if costs.is_sampled:
        bars["error_x"] = charts.error_bars(cost, low, high)
        intervals = list(map(money.interval, low, high))
        caption += " Whiskers are 95% intervals."
    bars |= charts.tooltips(map(charts.hover, names, map(money, cost), intervals))
    layout = {
        "height": min(charts.rows_height(len(order)), 36 * len(order)) + 56,
        "xaxis": charts.axis(money.titled("Expected cost")),
        "yaxis": charts.rows_axis(list(names)),
    }
    return Chart("agents", "Cost of each grid", caption, [bars], layout)


def _listing(costs: TwoStageCosts) -> Listing:
    result, money = costs.result, costs.money
    columns = {
        "Grid": [str(name) for name in result["agent"].values],
        "Cost": [money(cost) for cost in result["agent_cost"].values],
    }
    if costs.is_sampled:
        ends = result["agent_ci_low"].values, result["agent_ci_high"].values
        columns["95% interval"] = list(map(money.span, *ends))
    if result["generator_is_committed"].any():
        columns["Commitment"] = [money(cost) for cost in result["agent_commitment_cost"].values]
    if (result["agent_weight"] != 1).any():
        columns["Weight"] = [number(weight) for weight in result["agent_weight"].values]
    for label, kinds in {
        "Demand": ("demand", "flexible"),
        "Generated": ("generation",),
        "Renewable": ("renewable",),
        "Net import": ("import",),
        "Unmet": ("unmet",),
    }.items():
        columns[f"{label} (MWh)"] = [number(mwh) for mwh in energy_mwh(result, *kinds).round(3)]
    rows = list(zip(*columns.values(), strict=True))
    return Listing(f"Every grid ({len(rows):,})", list(columns), rows, folded=True)
