"""The charts and tables of bus prices, congestion and overloads."""

import numpy as np
import xarray as xr

from .. import charts
from ..parts import Block, Chart, LegendEntry, Listing, Notice, Tile
from ..wording import MISSING, Money, count, number, percent

_MOST_LINES = 10  # in the chart and the table of the busiest lines
_MOST_BUSES = 20  # rows in the table of prices, and in that of overloaded lines
_SAME_PRICE = 0.005  # per MWh; prices that differ by no more are shown as one


def overload_alert(result: xr.Dataset) -> Notice | None:
    if not (lines := int(result["overloaded_lines"])):
        return None
    text = (
        f"On the whole network this plan overloads {count(lines, 'line')} in some scenario, the "
        f"worst to {percent(float(result['max_line_loading']))} of its rating. It cannot be "
        "carried out as it stands; the warnings say what to change."
    )
    return Notice("Overload", text, caution=True)


def tiles(result: xr.Dataset) -> list[Tile]:
    """Return the headline figure of the highest line loading, unless that is 0."""
    if not (loading := float(result["max_line_loading"])):
        return []
    note = "of its rating, on the whole network in the worst scenario"
    return [Tile("Fullest line", percent(loading), note)]


def blocks(result: xr.Dataset, money: Money) -> list[Block]:
    """Return the charts and tables of overloads, prices and busy lines, as far as there are any."""
    found: list[Block] = [_overload_listing(result)] if result["overloaded_lines"] else []
    prices = result["price_per_mwh"].dropna("bus")
    if prices.size:
        cents = Money(money.currency)
        found.append(_price_chart(prices, cents))
        found += [_dearest_buses(result, prices, cents)] if len(prices) > 1 else []
    lines = _busiest(result)
    congested = lines.isel(line=np.flatnonzero(lines["share"] > 0))
    if congested.sizes["line"]:
        found.append(_congestion_chart(congested))
    if lines.sizes["line"]:
        found.append(_line_listing(lines, is_congested=congested.sizes["line"] > 0))
    return found


def _overload_listing(result: xr.Dataset) -> Listing:
    highest = result["line_max_loading"].values.max(axis=1)
    worst = np.argsort(-highest, kind="stable")[: min(int(result["overloaded_lines"]), _MOST_BUSES)]
    lines = result[["line_from", "line_to", "line_overload_probability"]].isel(line=worst)
    columns = {
        "Line": [str(name) for name in lines["line"].values],
        "Buses": _ends(lines),
        "Highest loading": [percent(share) for share in highest[worst]],
        "Time overloaded": list(map(percent, lines["line_overload_probability"].values.mean(1))),
    }
    rows = list(zip(*columns.values(), strict=True))
    return Listing("The most overloaded lines", list(columns), rows, text_columns=2)


def _price_chart(prices: xr.DataArray, money: Money) -> Chart:
    """Draw the median price over the buses, with a band from the 10th to the 90th percentile.

    The extremes are in the tooltips only, since one bus at a penalty would flatten all the rest.
    """
    lowest, low, middle, high, highest = np.quantile(prices, [0, 0.1, 0.5, 0.9, 1], axis=0)
    unit, middle_bus = money.unit(per="MWh"), "Middle bus" if len(prices) > 1 else "Price"
    traces = [charts.read_out(charts.slot_line(middle, charts.BLUE), middle_bus, unit)]
    legend = [LegendEntry(middle_bus, charts.BLUE, "line")]
    caption = "The expected cost of one more MWh once the schedule is fixed"
    caption += ", alike at every bus." if len(prices) > 1 else "."
    if (highest - lowest).max() > _SAME_PRICE:
        traces += charts.slot_band(low, high, charts.BLUE)
        for label, extreme in (("Dearest bus", highest), ("Cheapest bus", lowest)):
            trace = charts.slot_line(extreme, charts.GREY) | {"visible": False}
            traces.append(charts.read_out(trace, label, unit))
        legend.append(LegendEntry("8 in 10 buses", charts.faded(charts.BLUE, 0.16)))
        caption = (
            "What one more MWh would cost a bus’s owner once the schedule is fixed. It is below "
            "zero where power is to spare."
        )
    axis = charts.axis(money.titled("Price", per="MWh"), fixedrange=True)
    layout = {"height": 280, "yaxis": axis}
    title = "Prices at the buses" if len(prices) > 1 else "What power costs at the margin"
    return Chart("prices", title, caption, traces, layout, legend, timed=True)


def _dearest_buses(result: xr.Dataset, prices: xr.DataArray, money: Money) -> Listing:
    owners = result["bus_agent"].sel(bus=prices["bus"]).values
    buses, mean, peak = prices["bus"].values, prices.values.mean(axis=1), prices.values.max(axis=1)
    return Listing(
        "The dearest buses",
        header=("Bus", "Grid", "Mean price a MWh", "Highest"),
        rows=[
            (str(buses[each]), str(owners[each]), money(mean[each]), money(peak[each]))
            for each in np.argsort(-mean, kind="stable")[:_MOST_BUSES]
        ],
        text_columns=2,
        folded=True,
    )


def _busiest(result: xr.Dataset) -> xr.Dataset:
    """Return the rated lines that are at their limit most often, and after them the fullest.

    Each gains ``share``, the share of slots and scenarios in which it is at its limit, and
    ``loading``, its mean flow in either direction as a share of its rating.
    """
    lines = result[["line_from", "line_to", "line_congestion"]].assign(
        rating_mw=np.maximum(result["line_max_mw"], -result["line_min_mw"]),
        share=("line", result["line_congestion"].values.mean(axis=1)),
        loading=("line", result["line_loading"].values.mean(axis=1)),
    )
    lines = lines.isel(line=np.flatnonzero((lines["loading"] > 0) | (lines["share"] > 0)))
    order = np.lexsort((-lines["loading"].values, -lines["share"].values.round(6)))
    return lines.isel(line=order[:_MOST_LINES])


def _ends(lines: xr.Dataset) -> list[str]:
    pairs = zip(lines["line_from"].values, lines["line_to"].values, strict=True)
    return [f"{start}–{end}" for start, end in pairs]


def _congestion_chart(lines: xr.Dataset) -> Chart:
    """Draw a heat map of the probability that each line is at its limit in each slot."""
    pairs = zip(_ends(lines), lines["line"].values, strict=True)
    names = [f"{ends} ({line})" for ends, line in pairs]
    cells = {
        "type": "heatmap",
        "x": list(range(lines.sizes["slot"] + 1)),
        "z": [charts.listed(row.round(3)) for row in lines["line_congestion"].values],
        "zmin": 0,
        "zmax": 1,
        "colorscale": [[0, "#F4F7F9"], [1, charts.BLUE]],
        "showscale": False,
        "ygap": 3,
        "hovertemplate": "At its limit in %{z:.0%} of outcomes<extra></extra>",
    }
    layout = {"height": 26 * len(names) + 56, "yaxis": charts.rows_axis(names, ticks="")}
    legend = [LegendEntry("Never at its limit", charts.PALE), LegendEntry("Always", charts.BLUE)]
    caption = "Each row is a line between two buses. The darker the hour, the likelier it is full."
    return Chart("congestion", "The most congested lines", caption, [cells], layout, legend, True)


def _line_listing(lines: xr.Dataset, is_congested: bool) -> Listing:
    columns = {
        "Line": [str(name) for name in lines["line"].values],
        "Buses": _ends(lines),
        "Time at its limit": [percent(share) for share in lines["share"].values],
        "Mean loading": [percent(share) for share in lines["loading"].values],
        "Rating (MW)": [number(mw) if mw else MISSING for mw in lines["rating_mw"].values],
    }
    return Listing(
        f"The {count(lines.sizes['line'], 'busiest line')}",
        header=list(columns),
        rows=list(zip(*columns.values(), strict=True)),
        caption="" if is_congested else "No line reaches its limit.",
        text_columns=2,
        folded=is_congested,
    )
