"""The charts of which units run when, their headroom, and the chance of unmet demand.

A *unit* here is a generator that is subject to commitment (``generator_is_committed``). *Headroom*
is the output that running generators could add to their expected output.
"""

import numpy as np
import xarray as xr

from ...models.arrays import Ints
from .. import charts
from ..clock import Clock
from ..parts import Block, Chart, LegendEntry, Listing, Tile
from ..wording import amount, count, number, percent

_MOST_ROWS = 80  # units in the chart
_MOST_ORDERS = 2000  # starts and stops in the table


def tiles(result: xr.Dataset) -> list[Tile]:
    """Return the headline figures of a commitment: its starts, and the chance of unmet demand."""
    if not result["generator_is_committed"].any():
        return []
    units = count(int(result["generator_is_committed"].sum()), "unit")
    starts = number(int(result["generator_starts"].sum()))
    found = [Tile("Starts", starts, f"among {units} that the plan may switch")]
    if result.sizes["scenario"] > 1:
        chance = percent(float(result["any_unmet_probability"]))
        found.append(Tile("Chance of unmet demand", chance, "of any size, in some slot"))
    return found


def blocks(result: xr.Dataset) -> list[Block]:
    """Return the commitment's charts and tables, or nothing for a plan that commits no unit."""
    if not result["generator_is_committed"].any():
        return []
    units = result.isel(generator=result["generator_is_committed"].values)
    chance = [_chance_chart(result)] if result.sizes["scenario"] > 1 else []
    return [*_commitment_chart(units), *_starts_and_stops(units), _headroom_chart(result), *chance]


def _owners(units: xr.Dataset) -> Ints:
    """Return the index of the agent (the main grid or a microgrid) that owns each unit."""
    names = units["bus_agent"].sel(bus=units["generator_bus"]).values
    return np.asarray(units.get_index("agent").get_indexer(names))


def _colour(agent: int) -> str:
    return charts.LINES[agent % len(charts.LINES)]


def _commitment_chart(units: xr.Dataset) -> list[Chart]:
    """Draw a Gantt chart with a row for each unit, and a bar for each period in which it is on.

    If too many units run, those that are off in some slot are chosen first, and then the largest.
    """
    on, names, clock = units["on"].values.astype(bool), units["generator"].values, Clock.of(units)
    size_mw, owners = units["generator_max_mw"].max("slot").values, _owners(units)
    running = np.flatnonzero(on.any(axis=1))
    if not len(running):
        return []
    shown = running[np.lexsort((-size_mw[running], on[running].all(axis=1)))][:_MOST_ROWS]
    shown = shown[np.lexsort((-size_mw[shown], -on[shown].sum(axis=1), owners[shown]))]
    changes = np.diff(on[shown].astype(int), prepend=0, append=0)
    (rows, begins), (_, ends) = np.nonzero(changes > 0), np.nonzero(changes < 0)
    bars = {
        "type": "bar",
        "orientation": "h",
        "base": begins.tolist(),
        "x": (ends - begins).tolist(),
        "y": rows.tolist(),
        "width": 0.7,
        "marker": {"color": [_colour(owner) for owner in owners[shown[rows]]]},
    } | charts.tooltips(
        charts.hover(names[g], amount(size_mw[g], "MW"), f"{clock.at(begin)} to {clock.at(end)}")
        for g, begin, end in zip(shown[rows], begins.tolist(), ends.tolist(), strict=True)
    )
    caption = "A bar is a time in which the unit is on."
    if idle := len(on) - len(running):
        caption += f" Not shown: {count(idle, 'unit')} that the plan leaves off."
    if len(shown) < len(running):
        caption += f" These are {len(shown)} of the {len(running):,} that run."
    agents = np.unique(owners[shown]).tolist() * (1 < units.sizes["agent"] <= len(charts.LINES))
    legend = [LegendEntry(str(units["agent"].values[n]), _colour(n)) for n in agents]
    layout = {
        "height": min(charts.rows_height(len(shown)), 36 * len(shown)) + 56,
        "barmode": "overlay",
        "hovermode": "closest",
        "yaxis": charts.rows_axis(list(names[shown])),
    }
    return [Chart("commitment", "The commitment", caption, [bars], layout, legend, timed=True)]


def _starts_and_stops(units: xr.Dataset) -> list[Listing]:
    """List the starts and stops in the order in which an operator gives them."""
    was_on = (units["generator_initial_h"].values >= 0).astype(int)
    changes, clock = (
        np.diff(units["on"].values.astype(int), prepend=was_on[:, None]),
        Clock.of(units),
    )
    owners, size_mw = units["agent"].values[_owners(units)], units["generator_max_mw"].max("slot")
    rows = [
        [
            clock.stamp(slot),
            "Start" if changes[g, slot] > 0 else "Stop",
            str(units["generator"].values[g]),
            str(owners[g]),
            number(float(size_mw[g])),
        ]
        for slot, g in np.argwhere(changes.T)[:_MOST_ORDERS]
    ]
    header, total = ["At", "Order", "Unit", "Grid", "Size (MW)"], np.count_nonzero(changes)
    caption = "A unit that starts gives its least output from that time on."
    if total > len(rows):
        caption += f" These are the first {len(rows):,}; commitment.csv has all."
    title = f"Starts and stops ({total:,})"
    return [Listing(title, header, rows, caption, text_columns=4, folded=True)] if rows else []


def _headroom_chart(result: xr.Dataset) -> Chart:
    """Draw each agent's headroom, since each responds alone; or their sum if they are many."""
    headroom_mw = result["agent_headroom_mw"]
    lines = dict(zip(map(str, result["agent"].values), headroom_mw.values, strict=True))
    if len(lines) > len(charts.LINES):
        lines = {"All grids": headroom_mw.sum("agent").values}
    traces = [
        charts.read_out(charts.slot_line(power_mw.round(4), _colour(n)), name, "MW")
        for n, (name, power_mw) in enumerate(lines.items())
    ]
    legend = [LegendEntry(name, _colour(n), "line") for n, name in enumerate(lines)] * (
        len(lines) > 1
    )
    layout = {
        "height": 240,
        "yaxis": charts.axis("Headroom (MW)", rangemode="tozero", fixedrange=True),
    }
    caption = "What the generators that are on can give beyond their expected output, within ramps."
    return Chart("headroom", "Headroom", caption, traces, layout, legend, timed=True)


def _chance_chart(result: xr.Dataset) -> Chart:
    """Draw the probability of unmet demand in each slot."""
    chance = 100 * result["unmet_probability"].values
    trace = charts.read_out(charts.slot_area(chance, charts.RED, "chance"), "Chance", "%")
    axis = charts.axis("Chance (%)", range=[0, max(1.1 * chance.max(), 1.0)], fixedrange=True)
    event = "some grid cannot meet its demand or its promised interchange by itself"
    event = event if result.sizes["agent"] > 1 else "some demand goes unmet"
    caption = f"How often {event}, in {count(result.sizes['scenario'], 'scenario')}."
    layout = {"height": 200, "yaxis": axis}
    return Chart("unmet", "The chance of unmet demand", caption, [trace], layout, timed=True)
