"""One schedule over time: its Gantt chart above price and renewables, and its energy balance.

The charts here are templates. When the reader picks a point of the Pareto front, the page's scripts
fill each trace that has a ``role`` from the packed schedules. So a page holds each schedule's
numbers, and not a figure for each. Schedules are timed in ticks, which divide the slots that the x
axis counts.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import charts
from ..packing import packed
from ..parts import Chart, Json, LegendEntry
from ..supply import (
    LEFT_PX,
    balance_chart,
    balance_series,
    price_traces,
    stacked_layout,
    value_axis,
)
from .reading import ShopResult

_LEAST_ROW_PX = 26  # the row height at which a job's name fits on a bar
_MOST_ROWS = 45  # of one page of the Gantt chart; a browser is slow to draw many more
_MOST_OUTLINED = 2_000  # with more operations than this, bars have no outline
_LONGEST_ON_A_PHONE = 8  # characters of a machine's name on a narrow screen
_BAR = {"type": "bar", "orientation": "h", "hoverinfo": "text"}


def schedules(shop: ShopResult) -> Json:
    """Return what the page's scripts need to draw and list any point.

    ``arrays`` holds packed matrices with a row for each point. Those of energy have a column for
    each slot, or each slot's edge, and the rest one for each operation, with times in ticks.
    ``mode`` counts from the operation's ``leastMode``, and ``setupLead`` is the time from the
    setup's start to the operation's. ``shop`` holds what all points share.
    """
    start, setup_start = shop["start_tick"], shop["setup_start_tick"]
    arrays = balance_series(shop.result) | {
        "start": start,
        "length": shop["end_tick"] - start,
        "mode": shop["chosen_mode"] - shop["chosen_mode"].min(axis=0),
        "setupLead": start - setup_start,
        "setupLength": shop["setup_end_tick"] - setup_start,
        "setupFrom": shop["setup_from"],
    }
    if shop["can_switch_off"].any():
        arrays |= {
            "setupWarmUp": shop["setup_warm_up_tick"],
            "setupShutDown": shop["setup_shut_down_tick"],
            "warmUp": shop["warm_up_tick"],
            "shutDown": shop["shut_down_tick"],
        }
    if not shop["mode_minutes"].all():  # operations of no duration can share a start
        arrays["position"] = shop["position"]
    return {"arrays": {name: packed(each) for name, each in arrays.items()}, "shop": _facts(shop)}


def _facts(shop: ShopResult) -> Json:
    """Return the shop as ``schedule.js`` reads it. Its texts are plain: the script escapes them."""
    tick_minutes, due_h = int(shop.result.attrs["tick_minutes"]), shop["job_due_h"]
    calendars, calendar = np.unique(shop["is_open"], axis=0, return_inverse=True)

    def ticks(name: str) -> list[int]:
        return list(np.ceil(shop[name] / tick_minutes).astype(int).tolist())

    return {
        "clock": shop.tick_clock.labels(),
        "tickMinutes": tick_minutes,
        "rows": _rows(shop),
        "ticksPerSlot": shop.tick_clock.slots // shop.clock.slots,
        "families": shop["family"].tolist(),
        "breaks": [_closed_spans(is_open).tolist() for is_open in calendars],
        "jobs": {
            "name": shop["job"].tolist(),
            "family": shop.numbers("job_family", "family").tolist(),
            "dueHours": charts.listed(due_h),
            "due": [shop.clock.after(each) if np.isfinite(each) else "" for each in due_h],
        },
        "operations": {
            "job": shop.numbers("operation_job", "job").tolist(),
            "step": shop["operation_step"].tolist(),
            "fixedStart": shop["operation_fixed_start_tick"].tolist(),
            "leastMode": shop["chosen_mode"].min(axis=0).tolist(),
        },
        "modes": {
            "machine": shop.numbers("mode_machine", "machine").tolist(),
            "minutes": shop["mode_minutes"].round(1).tolist(),
            "kw": shop["mode_power_kw"].tolist(),
            "crew": shop["mode_crew"].tolist(),
        },
        "machines": {
            "name": shop["machine"].tolist(),
            "calendar": calendar.tolist(),
            "warmUp": ticks("warm_up_minutes"),
            "shutDown": ticks("shut_down_minutes"),
        },
    }


def gantt(shop: ShopResult) -> Chart:
    """Return the Gantt chart, over a strip of price and renewable output."""
    operations, legend = _operations(shop)
    hatch = {"shape": "/", "size": 5, "fgcolor": charts.GREY, "bgcolor": "white", "solidity": 0.22}
    traces = [
        _bars("idle", 0.08, color=charts.GREY),
        *operations,
        _bars("setups", 0.44, pattern=hatch),
    ]
    if (shop["setup_end_tick"] > shop["setup_start_tick"]).any():
        legend.append(LegendEntry("Setup", charts.GREY, "hatch"))
    if shop["can_switch_off"].any():
        traces += [
            _bars("warmUp", 0.44, color=charts.RED),
            _bars("shutDown", 0.44, color=charts.INK),
        ]
        legend += [LegendEntry("Warm-up", charts.RED), LegendEntry("Shut-down", charts.INK)]
        legend.append(LegendEntry("Switched on, idle", charts.GREY, "line"))
    pauses = ""
    if not shop["is_open"].all():
        traces.insert(0, _closed_hours(shop))
        legend.append(LegendEntry("Closed", charts.PALE))
        pauses = " A bar is faded where its work is paused." * bool(shop["mode_can_pause"].any())

    machines = list(shop["machine"])
    strip, keys, lower_axis, more_axes = _price_and_renewables(shop)
    rows_px = max(charts.rows_height(_rows(shop)), _LEAST_ROW_PX * _rows(shop))
    layout = stacked_layout(rows_px, _left_px(shop), charts.rows_axis(machines), lower_axis)
    layout |= more_axes | {"barmode": "overlay", "uniformtext": {"mode": "hide", "minsize": 10}}
    brief = [charts.inert(charts.shortened(name, _LONGEST_ON_A_PHONE)) for name in machines]
    under = "the price of power and the renewable output" if shop.has_renewables else "the price"
    return Chart(
        "gantt",
        "What runs when",
        f"Each bar is a job on a machine; below them is {under}.{pauses} "
        "Drag the mouse to zoom, which names the shorter bars too.",
        traces + strip,
        layout,
        legend + keys,
        timed=True,
        narrow={"margin": {"l": LEFT_PX}, "yaxis": {"ticktext": brief}},
    )


def balance(shop: ShopResult) -> Chart:
    """Return the chart of where the power comes from."""
    shown = {name: values[shop.recommended] for name, values in balance_series(shop.result).items()}
    caption = "The layers above zero meet the load"
    if shown.keys() & {"charge", "sold"}:
        caption += "; what is stored or sold is below zero"
    if shop.is_uncertain:
        caption += f". These are means of {int(shop.result.attrs['balance_scenarios']):,} scenarios"
    limit_kw = shop.result.attrs.get("import_limit_kw")
    return balance_chart(shown, f"{caption}.", _left_px(shop), limit_kw)


def _price_and_renewables(shop: ShopResult) -> tuple[list[Json], list[LegendEntry], Json, Json]:
    """Return the strip under the Gantt chart: its traces, legend, y axis and any further axes.

    With renewables, the price has an axis of its own, and is drawn over their output.
    """
    probability, buy_per_kwh = shop["probability"], shop["buy_per_kwh"]
    prices, keys = price_traces(buy_per_kwh, probability, shop.money)
    price_axis = value_axis(shop.money.titled("Price", per="kWh"), max(probability @ buy_per_kwh))
    if not shop.has_renewables:
        return [trace | {"yaxis": "y2"} for trace in prices], keys, price_axis, {}
    output_kw = probability @ shop["renewable_kw"]
    sun = charts.slot_line(output_kw, charts.SUN, width=1.5)
    sun |= {"yaxis": "y2", "fill": "tozeroy", "fillcolor": charts.faded(charts.SUN, 0.25)}
    return (
        [*(trace | {"yaxis": "y3"} for trace in prices), charts.read_out(sun, "Renewables", "kW")],
        [*keys, LegendEntry("Renewables", charts.faded(charts.SUN, 0.6))],
        value_axis("Output (kW)", max(output_kw), side="right", showgrid=False, zeroline=False),
        {"yaxis3": price_axis | {"overlaying": "y2", "side": "left"}},
    )


def _operations(shop: ShopResult) -> tuple[list[Json], list[LegendEntry]]:
    """Return the operations' two traces, and their legend.

    One trace has a bar for each stretch of uninterrupted work. The other, drawn over it, has a
    labelled bar for each whole operation, pauses included. Colours tell jobs apart or, where the
    jobs outnumber the colours and the families do not, families.
    """
    groups, names, palette = shop.numbers("operation_job", "job"), list(shop["job"]), charts.SERIES
    if len(names) > len(palette) and 1 < len(shop["family"]) <= len(palette):
        groups = shop.numbers("job_family", "family")[groups]
        names = [f"Family {family}" for family in shop["family"]]
    colours = [palette[group % len(palette)] for group in groups]
    outline = {"color": "white", "width": 0.5 if len(groups) <= _MOST_OUTLINED else 0}
    labels = [charts.inert(charts.shortened(job)) for job in shop["operation_job"]]
    whole = _bars("operations", 0.72, color=colours, line=outline) | {
        "names": labels,
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "insidetextfont": {"color": list(map(charts.legible_on, colours))},
    }
    keys = [LegendEntry(str(name), colour) for name, colour in zip(names, palette, strict=False)]
    stretches = _bars("stretches", 0.72, line={"width": 0}) | {"hoverinfo": "skip"}
    return [stretches, whole], keys if len(names) <= len(palette) else []


def _bars(role: str, width: float, **marker: Any) -> Json:
    """Return an empty trace of horizontal bars, which the scripts know by its ``role``."""
    return _BAR | {"role": role, "width": width, "marker": {"line": {"width": 0}, **marker}}


def _closed_spans(is_open: NDArray[Any]) -> NDArray[Any]:
    """Return by (break, 2) the first tick of each closed stretch, and the tick after its last."""
    return np.flatnonzero(np.diff(~is_open, prepend=False, append=False)).reshape(-1, 2)


def _closed_hours(shop: ShopResult) -> Json:
    """Return a bar for each break, across as many neighbouring machines as share the calendar."""
    is_open, per_slot = shop["is_open"], shop.tick_clock.slots // shop.clock.slots
    edges = np.flatnonzero(np.r_[True, (is_open[1:] != is_open[:-1]).any(axis=1), True])
    bars = [
        (start / per_slot, (end - start) / per_slot, (first + stop - 1) / 2, stop - first)
        for first, stop in pairwise(edges.tolist())
        for start, end in _closed_spans(is_open[first]).tolist()
    ]
    columns = zip(("base", "x", "y", "width"), map(list, zip(*bars, strict=True)), strict=True)
    return _bars("closed", 1, color=charts.PALE) | dict(columns) | {"hoverinfo": "skip"}


def _rows(shop: ShopResult) -> int:
    """Return how many machines the Gantt chart shows at once. Its pages are equally full."""
    machines = shop.result.sizes["machine"]
    return math.ceil(machines / math.ceil(machines / _MOST_ROWS))


def _left_px(shop: ShopResult) -> int:
    """Return room for the longest machine name, and at least for a number and an axis title."""
    return max(LEFT_PX, 12 + 7 * max(len(charts.shortened(name)) for name in shop["machine"]))
