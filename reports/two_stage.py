"""The text that the pages of grids and SMPS problems share, on cost, bound and risk.

Both are two-stage stochastic programs, and the plan is the first-stage solution. VSS is the value
of the stochastic solution, EVPI the expected value of perfect information, and CVaR the conditional
value at risk.
"""

import math
from dataclasses import dataclass

import xarray as xr

from .parts import Notice, Tile
from .verified import CVAR_NOTE, Verified
from .wording import MISSING, Money, count, percent

_ENDINGS = {
    "optimal": ("Proven best", "No plan has a lower expected cost on the scenarios of planning."),
    "converged": ("Converged", "The method’s stopping rule passed, which is no proof."),
    "heuristic": ("Best found, not proven", "The method ended without converging."),
    "time_limit": ("Stopped at the time limit", "This is the best plan so far."),
}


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
