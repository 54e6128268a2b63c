"""The section on a two-stage plan's cost: its spread over scenarios, and its convergence."""

import math

import numpy as np

from . import charts
from .parts import Chart, LegendEntry, PageSection
from .two_stage import TwoStageCosts
from .wording import percent

_MOST_BINS = 40  # of the histogram
_MOST_ITERATIONS = 1_000  # a longer convergence trace is thinned to this many points


def certainty_section(costs: TwoStageCosts) -> PageSection:
    return PageSection("How sure it is", [*_spread(costs), *_convergence(costs)])


def _spread(costs: TwoStageCosts) -> list[Chart]:
    """Return a histogram of the scenarios' costs, or nothing if they are all the same."""
    totals, money = costs.result["scenario_cost"].values, costs.money
    if not money.shows(np.ptp(totals)):
        return []
    bins = min(2 * math.isqrt(len(totals)) + 1, _MOST_BINS)
    shares, edges = np.histogram(totals, bins, weights=costs.result["probability"].values)
    bars = {
        "type": "bar",
        "x": charts.listed((edges[:-1] + edges[1:]) / 2),
        "y": charts.listed(100 * shares),
        "marker": {"color": charts.SKY},
    }
    tooltips = (
        charts.hover(money.span(low, high), f"{percent(share)} of outcomes")
        for low, high, share in zip(edges[:-1], edges[1:], shares, strict=True)
    )
    height = [0, 105 * shares.max()]
    traces = [
        bars | charts.tooltips(tooltips),
        charts.line([costs["verified_cost"]] * 2, height, charts.INK),
        charts.line([costs["cvar_95"]] * 2, height, charts.RED, dash="dash"),
    ]
    layout = {
        "height": 260,
        "bargap": 0.06,
        "xaxis": charts.axis(money.titled("Cost"), showgrid=False, zeroline=False),
        "yaxis": charts.axis("Share of outcomes (%)", rangemode="nonnegative"),
    }
    legend = [
        LegendEntry("Mean", charts.INK, "line"),
        LegendEntry("Dearest 5%, mean", charts.RED, "dash"),
    ]
    caption = "A taller bar is a likelier cost. The wider the bars spread, the greater the risk."
    return [Chart("spread", "What it could cost", caption, traces, layout, legend)]


def _convergence(costs: TwoStageCosts) -> list[Chart]:
    """Return a chart of the cost by iteration, or nothing for a method that does not iterate."""
    if (iterations := costs.result.sizes["iteration"]) < 2:
        return []
    shown = np.unique(np.linspace(0, iterations - 1, _MOST_ITERATIONS).round().astype(int))
    trace = costs.result[["trace_incumbent_cost", "trace_seconds"]].isel(iteration=shown)
    estimates, seconds = trace["trace_incumbent_cost"].values, trace["trace_seconds"].values
    tooltips = (
        charts.hover(f"Iteration {position + 1:,}", costs.money(cost), f"after {time:,.1f} s")
        for position, cost, time in zip(shown, estimates, seconds, strict=True)
    )
    traces = [charts.line(shown + 1, estimates, charts.BLUE) | charts.tooltips(tooltips)]
    legend = [LegendEntry("Estimate for the best plan so far", charts.BLUE, "line")]
    ends = [1, iterations]
    traces.append(charts.line(ends, [costs["verified_cost"]] * 2, charts.RED, width=1.5))
    legend.append(LegendEntry("Verified cost", charts.RED, "line"))
    if costs.is_sampled:
        traces += charts.band(ends, [costs["ci_low"]] * 2, [costs["ci_high"]] * 2, charts.GREY)
        legend.append(LegendEntry("Its 95% interval", charts.faded(charts.GREY, 0.16)))
    if math.isfinite(costs["lower_bound"]):
        bound = [costs["lower_bound"]] * 2
        traces.append(charts.line(ends, bound, charts.INK, dash="dash", width=1.5))
        legend.append(LegendEntry("Lower bound", charts.INK, "dash"))
    integer_ticks = {"dtick": 1} if iterations < 10 else {}
    layout = {
        "height": 300,
        "hovermode": "x",
        "xaxis": charts.axis("Iteration", zeroline=False, **integer_ticks),
        "yaxis": charts.axis(costs.money.titled("Expected cost")),
    }
    caption = (
        "The estimate should level off. It rests on the scenarios seen so far, so it may lie "
        "on either side of the verified cost."
    )
    return [Chart("convergence", "How the search settled", caption, traces, layout, legend)]
