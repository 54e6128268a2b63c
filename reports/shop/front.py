"""Shows a shop's Pareto front of time against cost as a chart, a table and a list of choices.

A ``point`` is the number of a schedule on the front, and 0 is the fastest. Its ``expected_cost`` is
the mean over the scenarios used in planning, and its ``verified_cost`` the mean over those used in
verification.
"""

import numpy as np

from .. import charts
from ..parts import Chart, Json, LegendEntry, Listing, Tile
from ..wording import amount
from .reading import ShopResult

_MOST_LARGE_DOTS = 60  # a front with more points is drawn with smaller dots


def option(shop: ShopResult, point: int) -> str:
    """Return a point's entry in the list of choices."""
    text = f"{point}: {shop.money(shop['verified_cost'][point])}, {amount(shop.hours[point], 'h')}"
    return f"{text} ({role})" if (role := _role(shop, point)) else text


def tiles(shop: ShopResult, point: int) -> list[Tile]:
    """Return a point's figures. All points have the same labels, as the page swaps only values."""
    money = shop.money
    found = [
        Tile("Energy cost", money(shop["verified_cost"][point]), shop.certainty(point)),
        Tile("Last job done", shop.finish(point)),
    ]
    return found + [Tile(label, text) for label, text in _further_figures(shop, point).items()]


def listing(shop: ShopResult) -> Listing:
    """Return the table of every schedule."""
    rows = [_row(shop, point) for point in shop.points]
    return Listing(
        f"Every schedule ({len(rows):,})",
        header=list(rows[0]),
        rows=[list(row.values()) for row in rows],
        caption="A schedule’s number is its point in front.csv and schedules.csv.",
        folded=True,
    )


def chart(shop: ShopResult) -> Chart:
    """Return the chart of time against verified cost, with intervals and bounds."""
    hours, cost, best = shop.hours, shop["verified_cost"], shop.recommended
    traces = [charts.line(hours, cost, charts.faded(charts.BLUE, 0.5), shape="hv", width=1.5)]
    legend = [
        LegendEntry("Schedule", charts.BLUE, "dot"),
        LegendEntry("Recommended", charts.RED, "diamond"),
        LegendEntry("Shown below", charts.INK, "ring"),
    ]
    if shop.is_sampled:
        traces += charts.band(hours, shop["ci_low"], shop["ci_high"], charts.BLUE, shape="hv")
        legend.append(LegendEntry("95% interval", charts.faded(charts.BLUE, 0.16)))
    for trace, key in _bounds(shop):
        traces.append(trace)
        legend.append(key)
    size = 8 if len(hours) <= _MOST_LARGE_DOTS else 5
    dots = _dots(shop, list(shop.points), color=charts.BLUE, size=size)
    traces += [
        dots | charts.tooltips(_tooltip(shop, point) for point in shop.points),
        _dots(shop, [best], color=charts.RED, size=12, symbol="diamond"),
        _dots(shop, [best], color=charts.INK, size=22, symbol="circle-open", line={"width": 2})
        | {"role": "chosen"},
    ]
    layout = {
        "height": 340,
        "hoverdistance": 40,
        "xaxis": charts.axis(f"{shop.objective.capitalize()} (h)", zeroline=False),
        "yaxis": charts.axis(shop.money.titled("Energy cost")),
    }
    caption = (
        "Each dot is a schedule: further left is quicker, and lower is cheaper. "
        "Click one to see it below."
    )
    if shop.result.attrs["objective"] == "twct":
        caption += " Time is the sum of the jobs’ finishing times, each by its weight."
    if (np.diff(cost) > 0).any():
        caption += " On fresh scenarios a slower one can turn out dearer."
    return Chart("front", "Time against cost", caption, traces, layout, legend)


def _role(shop: ShopResult, point: int) -> str:
    roles = {shop.cheapest: "cheapest", 0: shop.fastest, shop.recommended: "recommended"}
    return roles.get(point, "")


def _further_figures(shop: ShopResult, point: int) -> dict[str, str]:
    money = shop.money
    figures = {shop.objective.capitalize(): amount(shop.hours[point], "h")}
    if len(shop.points) > 1:
        figures[f"Saving over the {shop.fastest}"] = money(shop["saving_vs_fastest"][point])
    if shop.is_uncertain:
        figures["If things go badly (CVaR)"] = money(shop["cvar_95"][point])
    if shop.result.sizes["charge"]:
        figures["Demand charges"] = money(shop["demand_cost"][point])
    if "emissions_kg" in shop.result:
        figures["Emissions"] = amount(shop["emissions_kg"][point], "kg")
    if shop.has_due_times:
        figures["Late orders"] = f"{shop.late_jobs(point):,}"
    if shop.result.attrs["objective"] != "tardiness" and shop.has_due_times:
        figures["Total weighted lateness"] = amount(shop["tardiness_h"][point], "h")
    return figures


def _row(shop: ShopResult, point: int) -> dict[str, str]:
    money, role = shop.money, _role(shop, point)
    row = {
        "Schedule": f"{point} ({role})" if role else str(point),
        "Energy cost": money(shop["verified_cost"][point]),
    }
    if shop.is_sampled:
        row["95% interval"] = money.span(shop["ci_low"][point], shop["ci_high"][point])
    return row | {"Last job done": shop.finish(point)} | _further_figures(shop, point)


def _bounds(shop: ShopResult) -> list[tuple[Json, LegendEntry]]:
    """Return the traces of the lower bound on cost and of the planning cost that it bounds.

    There are none for a front that is proven optimal. Nor are there any if the bound lies below
    every point by more than 1.5 times the front's range of cost, since it would flatten the chart.
    """
    cost = shop["expected_cost"]
    is_near = (shop["cost_bound"] >= cost - 1.5 * np.ptp(cost)).any()
    if shop.result.attrs["status"] == "optimal" or not is_near:
        return []
    bound = charts.line(shop.hours, shop["cost_bound"], charts.INK, dash="dash", width=1.5)
    if np.ptp(shop["cost_bound"]) != 0:  # each point has a bound of its own
        bound |= {"mode": "lines+markers", "marker": {"size": 4}}
    found = [(bound, LegendEntry("Lower bound", charts.INK, "dash"))]
    if shop.is_sampled:
        planned = charts.line(shop.hours, shop["expected_cost"], charts.GREY, shape="hv", width=1)
        found.append(
            (planned, LegendEntry("Cost in planning, which it bounds", charts.GREY, "line"))
        )
    return found


def _dots(shop: ShopResult, points: list[int], **marker: object) -> Json:
    return {
        "x": charts.listed(shop.hours[points]),
        "y": charts.listed(shop["verified_cost"][points]),
        "mode": "markers",
        "marker": marker,
        "hoverinfo": "skip",
    }


def _tooltip(shop: ShopResult, point: int) -> str:
    cost, hours = shop.money(shop["verified_cost"][point]), amount(shop.hours[point], "h")
    return charts.hover(f"Schedule {point}", f"{cost}, {hours}", f"done at {shop.finish(point)}")
