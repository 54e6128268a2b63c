"""What the pages of grids and SMPS problems share: cost, bound, risk and convergence.

Both are two-stage stochastic programs, and the plan is the first-stage solution. VSS is the value
of the stochastic solution, EVPI the expected value of perfect information, and CVaR the conditional
value at risk.
"""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from . import charts
from .parts import Chart, LegendEntry, Notice, PageSection, Tile
from .verified import CVAR_NOTE, Verified
from .wording import MISSING, Money, count, percent

_ENDINGS = {
    "optimal": ("Proven best", "No plan has a lower expected cost on the scenarios of planning."),
    "converged": ("Converged", "The method’s stopping rule passed, which is no proof."),
    "heuristic": ("Best found, not proven", "The method ended without converging."),
    "time_limit": ("Stopped at the time limit", "This is the best plan so far."),
}

_MOST_BINS = 40  # of the histogram
_MOST_ITERATIONS = 1_000  # a longer convergence trace is thinned to this many points


@dataclass(frozen=True, eq=False)
class TwoStageCosts(Verified):
    """Puts the cost variables of a two-stage result into sentences and tiles."""

    money: Money

    @classmethod
    def of(cls, result: xr.Dataset, currency: str) -> "TwoStageCosts":
        return cls(result, Money.about(float(result["verified_cost"]), currency))

    def __getitem__(self, name: str) -> float:
        return float(self.result[name])

    @property
    def is_bound_proven(self) -> bool:
        return bool(self.result.attrs["lower_bound_kind"] == "proven")

    def headline(self) -> str:
        """Return the cost in a sentence, with its gap measured from the top of its interval."""
        cost, money = self["verified_cost"], self.money
        text = f"This plan {'should cost' if self.is_uncertain else 'costs'} {money(cost)}"
        if self.is_sampled:
            text = f"This plan should cost about {money.roughly(cost)}"
        gap = self["ci_high"] - self["lower_bound"]
        is_certain = self.is_bound_proven and not self.is_sampled
        if is_certain and math.isfinite(gap) and not money.shows(gap):
            return f"{text}, and no plan is cheaper{' on average' * self.is_uncertain}."
        if not 0 < gap < abs(cost):
            return f"{text}."
        share = percent(gap / abs(cost))
        if is_certain:
            return f"{text}, at most {share} above the best possible."
        return f"{text}, probably within {share} of the best possible."

    def vss_and_evpi(self) -> list[str]:
        """Return the VSS and the EVPI in words, or nothing if nothing is uncertain."""
        if not self.is_uncertain:
            return []
        vss, evpi, money = self["vss"], self["evpi"], self.money
        naive = "A plan made for the average outcome alone"
        if not math.isfinite(vss):
            text = f"{naive} would fail in some scenarios."
        elif self["vss_ci_low"] > 0 and money.shows(vss):
            text = f"{naive} would cost {money.roughly(vss)} more."
        elif self["vss_ci_high"] < 0 and money.shows(vss):
            text = f"{naive} would cost {money.roughly(-vss)} less, so this one can be improved."
        else:
            text = f"{naive} would cost about the same."
        if evpi > 0 and money.shows(evpi):
            text += f" Knowing the outcome in advance would save {money.roughly(evpi)}."
        return [text]

    def tiles(self) -> list[Tile]:
        """Return the boxed figures: cost, bound and gap and, under uncertainty, CVaR, VSS, EVPI."""
        money, certainty = self.money, self._interval("") or self.why_exact
        found = [
            Tile("Verified cost", money(self["verified_cost"]), certainty),
            *self._bound_tiles(),
        ]
        if self.is_uncertain:
            vss = "saved on a plan for the average outcome (VSS)", self._interval("vss_")
            evpi = "what a perfect forecast would save (EVPI)", self._interval("evpi_")
            found += [
                Tile("If things go badly", money(self["cvar_95"]), CVAR_NOTE),
                Tile("Value of hedging", money(self["vss"]), "; ".join(filter(None, vss))),
                Tile("Value of foresight", money(self["evpi"]), "; ".join(filter(None, evpi))),
            ]
        return found

    def status_notice(self, checked: str = "found the plan feasible") -> Notice:
        """Return how the method ended, and how its cost and its bound were found."""
        status = self.result.attrs["status"]
        label, text = _ENDINGS[status]
        if status == "optimal" and not self.is_uncertain:
            text = "No plan has a lower cost."
        if status == "optimal" and self.is_sampled:
            label = "Best on its sample"
        if self.is_sampled:
            text += (
                f" Its cost comes from {count(self.result.sizes['scenario'], 'fresh scenario')}."
            )
        if math.isfinite(self["lower_bound"]) and not self.is_bound_proven:
            text += " The lower bound is statistical: it holds with 95% confidence."
        text += f" An independent check {checked}."
        return Notice(label, text, caution=status == "time_limit")

    def _bound_tiles(self) -> list[Tile]:
        if not math.isfinite(self["lower_bound"]):
            return [Tile("Lower bound", MISSING, "none was found")]
        trust = "proven" if self.is_bound_proven else "statistical, with 95% confidence"
        gap = f"{self.money(self['gap'])} between the cost and the bound"
        if self["gap"] < 0 and self.money.shows(self["gap"]):
            gap = "below zero by the chance of sampling"
        elif self.is_sampled:
            gap += ", give or take the cost’s interval"
        return [
            Tile("Lower bound", self.money(self["lower_bound"]), f"no plan costs less; {trust}"),
            Tile("Gap", percent(self["relative_gap"]), gap),
        ]

    def _interval(self, prefix: str) -> str:
        """Return the interval ``{prefix}ci_*`` in words, or "" if its width rounds to zero."""
        low, high = self[f"{prefix}ci_low"], self[f"{prefix}ci_high"]
        return self.money.interval(low, high) if self.money.shows(high - low) else ""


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
