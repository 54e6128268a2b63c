"""The overview page of a store of results: each study's cost by day, and its warnings.

Where a study records what its earlier plans cost while they were in force, the page also compares
the planned cost with the metered one.
"""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import charts
from .parts import Block, Chart, Json, LegendEntry, Link, Listing, Notice, Page, PageSection, Tile
from .wording import MISSING, Money, count, percent

_MOST_WARNINGS = 50  # rows in one study's table of warnings


@dataclass(frozen=True)
class OverviewEntry:
    """The version that is shown for one study and day.

    ``carried_out`` has that plan's cost while it was in force, as planned and as metered.
    """

    manifest: Mapping[str, Any]
    report: Link
    day: dt.date | None
    carried_out: Mapping[str, Any] = field(default_factory=dict)

    @property
    def cost(self) -> float:
        """The verified cost, or else the expected cost; NaN if the result has neither."""
        summary = self.manifest["summary"]
        return _number_or_nan(
            summary, "verified_cost" if "verified_cost" in summary else "expected_cost"
        )

    @property
    def when(self) -> str:
        """What the result is for: the planned day, or the time from which a re-plan applies."""
        if start := self.manifest["summary"].get("from_time"):
            return str(start[:16].replace("T", " "))
        return str(self.day or "no date")

    @property
    def money(self) -> Money:
        currency = (
            "USD" if self.manifest["kind"] == "grid" else self.manifest["summary"].get("currency")
        )
        return Money.about(np.nan_to_num(self.cost), currency or "")


def overview_page(studies: Mapping[str, Sequence[OverviewEntry]], damaged: Sequence[str]) -> Page:
    """Return the page, given each study's entries in order of time.

    ``damaged`` holds sentences about the versions that could not be read.
    """
    studies = dict(sorted(studies.items(), key=lambda study: _rank(study[1])))
    entries = [entry for each in studies.values() for entry in each]
    warned = [name for name, each in studies.items() if each[-1].manifest["warnings"]]
    days = sorted({entry.day for entry in entries if entry.day})
    span = f", from {_in_words(days[0])} to {_in_words(days[-1])}" if len(days) > 1 else ""
    gaps = sum(len(_days_without_plan(each)) for each in studies.values())
    return Page(
        "overview",
        f"{count(len(entries), 'result')} of {count(len(studies), 'study', 'studies')}{span}.",
        ["Where a day was planned more than once, its newest version is shown."],
        [
            PageSection("Studies", [_latest(studies)]),
            *(
                PageSection(name, _blocks(n, each))
                for n, (name, each) in enumerate(studies.items())
            ),
        ],
        [
            Tile("Last published", max(_published(entry) for entry in entries), "UTC"),
            Tile("Days with no plan", f"{gaps:,}", "between a study's first day and its last"),
            Tile("Studies that warn", f"{len(warned):,}", "in their latest result"),
        ],
        alert=Notice("Left out", " ".join(damaged), caution=True) if damaged else None,
    )


def _rank(entries: Sequence[OverviewEntry]) -> tuple[bool, int]:
    """Return a study's sort key: those with the most results come first, and re-plans last."""
    return entries[-1].manifest["kind"] == "replan", -len(entries)


def _latest(studies: Mapping[str, Sequence[OverviewEntry]]) -> Listing:
    rows = [
        (
            name,
            last.report,
            last.when,
            _published(last),
            _status(last),
            last.money(last.cost),
            _warning_count(last),
        )
        for name, (*_, last) in studies.items()
    ]
    header = ("Study", "Report", "For", "Published (UTC)", "Status", "Expected cost", "Warnings")
    return Listing("The latest result of each", header, rows, text_columns=5)


def _blocks(number: int, entries: Sequence[OverviewEntry]) -> list[Block]:
    """Return one study's charts and tables. ``number`` makes the charts' names unique."""
    money = entries[-1].money
    priced = [
        entry
        for entry in entries
        if entry.day and np.isfinite(entry.cost) and entry.money.currency == money.currency
    ]
    blocks: list[Block] = []
    if len(priced) > 1 and entries[-1].manifest["kind"] != "replan":
        blocks.append(_cost_chart(f"cost-{number}", priced, money))
    if any(entry.carried_out for entry in priced):
        blocks.append(_account_chart(f"account-{number}", priced, money))
    if warnings := _warnings(entries):
        blocks.append(warnings)
    return [*blocks, _results(entries, folded=len(entries) > 10)] if len(entries) > 1 else blocks


def _cost_chart(name: str, entries: Sequence[OverviewEntry], money: Money) -> Chart:
    costs = [entry.cost for entry in entries]
    low, high = (
        [_number_or_nan(entry.manifest["summary"], end) for entry in entries]
        for end in ("ci_low", "ci_high")
    )
    bars = _bars(entries, costs, charts.SKY, "expected", money)
    bars["error_y"] = charts.error_bars(costs, low, high) | {"width": 0}
    caption = "Each plan's expected cost over its whole horizon, with its 95% interval."
    if missing := _days_without_plan(entries):
        shown = ", ".join(map(_in_words, missing[-5:]))
        earlier = f", nor for {len(missing) - 5:,} earlier days" if len(missing) > 5 else ""
        caption += f" There is no plan for {shown}{earlier}."
    return Chart(name, "Cost by day", caption, [bars], _layout(entries, money))


def _account_chart(name: str, entries: Sequence[OverviewEntry], money: Money) -> Chart:
    """Return the chart of each plan's planned and metered cost while it was in force."""
    planned, metered = (
        np.array([_number_or_nan(entry.carried_out, key) for entry in entries])
        for key in ("planned_cost", "metered_cost")
    )
    is_grid = entries[-1].manifest["kind"] == "grid"
    costs = "The generators' running costs" if is_grid else "Energy and demand charges"
    caption = f"{costs} of the time that each plan was in force. "
    traces, legend = (
        [_bars(entries, planned, charts.SKY, "planned", money)],
        [LegendEntry("Planned", charts.SKY)],
    )
    if (known := np.isfinite(metered)).any():
        as_planned, as_metered = planned[known].sum(), metered[known].sum()
        caption += (
            f"Over the {count(int(known.sum()), 'plan')} that the meter covers, it gives "
            f"{money(as_metered)} against {money(as_planned)} planned"
        )
        change = as_metered / as_planned - 1 if as_planned > 0 else 0
        caption += (
            f", {percent(abs(change))} {'more' if change > 0 else 'less'}." if change else "."
        )
        dots = _bars(entries, metered, charts.INK, "metered", money)
        traces.append(dots | {"type": "scatter", "mode": "markers"})
        legend.append(LegendEntry("Metered", charts.INK, "dot"))
    else:
        caption += "No meter covers any of it."
    return Chart(name, "Planned against metered", caption, traces, _layout(entries, money), legend)


def _bars(
    entries: Sequence[OverviewEntry], values: Any, colour: str, what: str, money: Money
) -> Json:
    texts = (
        charts.hover(entry.when, f"{money(value)} {what}", entry.report.text)
        for entry, value in zip(entries, values, strict=True)
    )
    return {
        "type": "bar",
        "x": [entry.when for entry in entries],
        "y": charts.listed(values),
        "marker": {"color": colour},
        **charts.tooltips(texts),
    }


def _layout(entries: Sequence[OverviewEntry], money: Money) -> Json:
    first, last = (np.datetime64(entry.day) for entry in (entries[0], entries[-1]))
    ticks = {"dtick": 86_400_000} if last - first < np.timedelta64(14, "D") else {}  # a day, in ms
    span = [str(first - np.timedelta64(12, "h")), str(last + np.timedelta64(12, "h"))]
    return {
        "height": 260,
        "xaxis": {"type": "date", "range": span, "tickformat": "%-d %b<br>%Y", **ticks},
        "yaxis": charts.axis(money.titled("Cost")),
    }


def _warnings(entries: Sequence[OverviewEntry]) -> Listing | None:
    """Return a table of the warnings, or None if there are none.

    Warnings that differ only in their numbers share a row, which shows the latest of them.
    """
    alike: dict[str, dict[str, tuple[str, OverviewEntry]]] = {}
    for entry in reversed(entries):
        for warning in entry.manifest["warnings"]:
            kind = re.sub(r"\d[\d.,]*", "0", warning)
            alike.setdefault(kind, {}).setdefault(entry.report.text, (warning, entry))
    rows = []
    for found in list(alike.values())[:_MOST_WARNINGS]:
        warning, last = next(iter(found.values()))
        rows.append((warning, Link(last.when, last.report.url), f"{len(found):,}"))
    rest = len(alike) - len(rows)
    caption = f"{rest:,} older kinds are only in the reports." if rest else ""
    return Listing("Warnings", ("Warning", "Last for", "Results"), rows, caption) if rows else None


def _results(entries: Sequence[OverviewEntry], folded: bool) -> Listing:
    account = {"planned_cost": "Planned, while in force", "metered_cost": "Metered"}
    account = account if any(entry.carried_out for entry in entries) else {}
    rows: list[Sequence[str | Link]] = [
        (
            entry.when,
            entry.report,
            _status(entry),
            entry.money(entry.cost),
            *(entry.money(_number_or_nan(entry.carried_out, key)) for key in account),
            _warning_count(entry),
        )
        for entry in reversed(entries)
    ]
    header = ("For", "Report", "Status", "Expected cost", *account.values(), "Warnings")
    return Listing(f"Results ({len(rows):,})", header, rows, text_columns=3, folded=folded)


def _days_without_plan(entries: Sequence[OverviewEntry]) -> list[dt.date]:
    """Return the days that are skipped, other than weekdays on which the study never runs."""
    days = {entry.day for entry in entries if entry.day}
    if not days or entries[-1].manifest["kind"] == "replan":
        return []
    first, last, weekdays = min(days), max(days), {day.weekday() for day in days}
    between = (first + dt.timedelta(n) for n in range((last - first).days))
    is_short = (last - first).days < 7
    return [day for day in between if day not in days and (is_short or day.weekday() in weekdays)]


def _number_or_nan(figures: Mapping[str, Any], key: str) -> float:
    return np.nan if figures.get(key) is None else float(figures[key])


def _status(entry: OverviewEntry) -> str:
    return str(entry.manifest["summary"].get("status") or MISSING).replace("_", " ")


def _warning_count(entry: OverviewEntry) -> str:
    return str(len(entry.manifest["warnings"]) or MISSING)


def _published(entry: OverviewEntry) -> str:
    return str(entry.manifest["created"][:16].replace("T", " "))


def _in_words(day: dt.date) -> str:
    return f"{day.day} {day:%B %Y}"
