"""Charts of a shop's energy over time, for the pages of a schedule and of a battery re-plan."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..models.arrays import Floats
from . import charts
from .parts import Chart, Json, LegendEntry
from .wording import Money

_FLOWS = {  # each flow's label, its colour, and its stack: above zero (supply) or below (outflow)
    "used": ("Renewables used", charts.SUN, "supply"),
    "discharge": ("From the battery", charts.GREEN, "supply"),
    "bought": ("Bought", charts.SKY, "supply"),
    "charge": ("Into the battery", charts.faded(charts.GREEN, 0.4), "outflow"),
    "sold": ("Renewables sold", charts.faded(charts.SUN, 0.4), "outflow"),
}
LEFT_PX = 64  # room for an axis of numbers and its title
_FAR_LIMIT = 2  # an import limit above this multiple of the peak load is not drawn
_NOISE_KW = 1e-6  # a flow that never exceeds this is left out
_STRIP_PX, _GAP_PX, _MARGINS_PX = 120, 22, 52


def stacked_layout(main_px: int, left_px: int, main: Json, strip: Json | None) -> Json:
    """Return the layout of a main panel above an optional low strip, on one time axis.

    ``main`` and ``strip`` are their y axes. Charts with the same left margin ``left_px`` line up.
    """
    below_px = _STRIP_PX + _GAP_PX if strip else 0
    total = main_px + below_px
    layout = {
        "height": total + _MARGINS_PX,
        "margin": {"l": left_px, "r": 48, "t": 8, "b": _MARGINS_PX - 8},
        "yaxis": main | {"domain": [below_px / total, 1], "fixedrange": True},
    }
    if strip:
        layout["xaxis"] = {"anchor": "y2"}
        layout["yaxis2"] = strip | {"domain": [0, _STRIP_PX / total], "fixedrange": True}
    return layout


def value_axis(title: str, highest: float, **more: object) -> Json:
    """Return a y axis that includes zero and reaches at least 10% above ``highest``."""
    air = {"include": [0, 1.1 * float(highest)]}
    return charts.axis(title, autorangeoptions=air, fixedrange=True, tickmode="auto", **more)


def price_traces(
    prices: Floats, probability: Floats, money: Money
) -> tuple[list[Json], list[LegendEntry]]:
    """Return the traces and legend of the mean price, with a band of the 10% to 90% quantiles.

    ``prices`` is by (scenario, slot). There is no band if all scenarios have the same prices.
    """
    unit = money.unit(per="kWh")
    traces = [charts.read_out(charts.slot_line(probability @ prices, charts.BLUE), "Price", unit)]
    if not np.ptp(prices, axis=0).any():
        return traces, [LegendEntry("Price", charts.BLUE, "line")]
    low, high = np.quantile(prices, [0.1, 0.9], axis=0, weights=probability, method="inverted_cdf")
    keys = [
        LegendEntry("Mean price", charts.BLUE, "line"),
        LegendEntry("8 in 10 prices", charts.faded(charts.BLUE, 0.16)),
    ]
    return [*charts.slot_band(low, high, charts.BLUE), *traces], keys


def balance_series(result: xr.Dataset) -> dict[str, Floats]:
    """Return the series of the energy balance by name, summed over the batteries.

    ``load`` and each flow that is not always zero are in kW, by slot. ``level``, if there is a
    battery, is in kWh at each slot's start and at the horizon's end. For a shop's whole result,
    each array has a leading axis for the points of its front.
    """

    def of_batteries(name: str) -> Floats:
        return np.asarray(result[name].sum("battery").values)

    flows = {name: result[f"{name}_kw"].values for name in ("used", "bought", "sold")}
    flows |= {name: of_batteries(f"{name}_kw") for name in ("charge", "discharge")}
    series = {name: values for name, values in flows.items() if values.max() > _NOISE_KW}
    if result.sizes["battery"]:
        initial_kwh = of_batteries("battery_initial_kwh")
        series["level"] = np.insert(of_batteries("level_kwh"), 0, initial_kwh, axis=-1)
    return series | {"load": result["load_kw"].values}


def balance_chart(
    series: Mapping[str, ArrayLike], caption: str, left_px: int, import_limit_kw: float | None
) -> Chart:
    """Return the chart of one schedule's ``balance_series``.

    Each series' trace has its name as its ``role``, by which the page's scripts can put another
    schedule's values in its place.
    """
    traces, legend = [], []
    for name, (label, colour, stack) in _FLOWS.items():
        if name in series:
            sign = -1 if stack == "outflow" else 1
            area = charts.slot_area(np.multiply(sign, series[name]), colour, stack)
            traces.append(charts.read_out(area, label, "kW") | {"role": name, "sign": sign})
            legend.append(LegendEntry(label, colour))
    load = charts.slot_line(series["load"], charts.INK, width=1.5)
    traces.append(charts.read_out(load, "Load", "kW") | {"role": "load"})
    legend.append(LegendEntry("Load", charts.INK, "line"))
    if import_limit_kw is not None and import_limit_kw <= _FAR_LIMIT * np.max(series["load"]):
        ends = [0, np.size(series["load"])]
        traces.append(charts.line(ends, [import_limit_kw] * 2, charts.RED, dash="dash", width=1.5))
        legend.append(LegendEntry("Limit on buying", charts.RED, "dash"))
    strip = None
    if "level" in series:
        level = charts.line(np.arange(np.size(series["level"])), series["level"], charts.GREEN)
        level |= {"yaxis": "y2", "fill": "tozeroy", "fillcolor": charts.faded(charts.GREEN, 0.12)}
        traces.append(charts.read_out(level, "Stored at first", "kWh") | {"role": "level"})
        strip = charts.axis("Stored (kWh)", rangemode="tozero")
    layout = stacked_layout(230, left_px, charts.axis("Power (kW)"), strip)
    title, narrow = "Where the power comes from", {"margin": {"l": LEFT_PX}}
    return Chart("balance", title, caption, traces, layout, legend, timed=True, narrow=narrow)
