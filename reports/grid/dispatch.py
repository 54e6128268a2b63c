"""The charts of supply against demand in each slot, for the whole system and the microgrids."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ...models.arrays import Floats
from .. import charts
from ..parts import Chart, LegendEntry

_NOISE_MW = 1e-4  # a layer that never exceeds this is not drawn
# Slices of the dimension ``agent``, in which the main grid comes first.
_MAIN, _MICROGRIDS, _ALL = slice(0, 1), slice(1, None), slice(None)
_COLOURS = {
    "Main grid’s generators": charts.SKY,
    "Microgrids’ generators": charts.faded(charts.GREEN, 0.7),
    "Renewables and infeed": charts.SUN,
    "Generated or bought": charts.SKY,
    "Imported": charts.SKY,
    "Exported": charts.faded(charts.SKY, 0.4),
    "Unmet": charts.RED,
}


def dispatch_charts(result: xr.Dataset) -> list[Chart]:
    """Return the whole system's chart and, if there are microgrids, one of them alone."""

    def power_mw(kind: str, agents: slice) -> Floats:
        return np.asarray(result[f"agent_{kind}_mw"].values[agents].sum(axis=0))

    def chart(name: str, title: str, agents: slice, outside: Mapping[str, Floats]) -> Chart:
        layers = {
            "Microgrids’ generators": power_mw("generation", _MICROGRIDS),
            "Renewables and infeed": power_mw("renewable", agents) - power_mw("curtailed", agents),
            "Unmet": power_mw("unmet", agents),
        }
        demand = power_mw("demand", agents), power_mw("flexible", agents)
        return _chart(name, title, {**outside, **layers}, *demand)

    main = {"Main grid’s generators": power_mw("generation", _MAIN)}
    if result.sizes["agent"] == 1:
        output_mw = result["generation_mw"].values
        main = {"Generated or bought": output_mw.clip(min=0).sum(axis=0)}
        main["Exported"] = output_mw.clip(max=0).sum(axis=0)
    found = [chart("dispatch", "Supply and demand", _ALL, main)]
    if result.sizes["agent"] > 1:
        net_mw = power_mw("import", _MICROGRIDS)
        trade = {"Imported": net_mw.clip(min=0), "Exported": net_mw.clip(max=0)}
        found.append(chart("microgrids", "The microgrids alone", _MICROGRIDS, trade))
    return found


def _chart(
    name: str, title: str, layers: Mapping[str, Floats], fixed_mw: Floats, flexible_mw: Floats
) -> Chart:
    """Draw the ``layers`` of supply as stacked areas, and fixed plus flexible demand as a line."""
    traces, legend = [], []
    for label, power_mw in layers.items():
        if np.abs(power_mw).max() > _NOISE_MW:
            stack = "outflow" if label == "Exported" else "supply"
            area = charts.slot_area(power_mw.round(4), _COLOURS[label], stack)
            traces.append(charts.read_out(area, label, "MW"))
            legend.append(LegendEntry(label, _COLOURS[label]))
    demand = charts.slot_line(fixed_mw + flexible_mw, charts.INK)
    traces.append(charts.read_out(demand, "Demand", "MW"))
    legend.append(LegendEntry("Demand", charts.INK, "line"))
    if np.abs(flexible_mw).max() > _NOISE_MW:
        fixed = charts.slot_line(fixed_mw, charts.INK, dash="dot", width=1.2)
        traces.append(charts.read_out(fixed, "Without flexible loads", "MW"))
        legend.append(LegendEntry("Without flexible loads", charts.INK, "dash"))
    caption = "The layers are the expected supply, and should reach the line of demand."
    if "Imported" in layers:
        caption = "What they import from the main grid is at the bottom; exports are below zero."
    layout = {
        "height": 300,
        "yaxis": charts.axis("Power (MW)", rangemode="tozero", fixedrange=True),
    }
    return Chart(name, title, caption, traces, layout, legend, timed=True)
