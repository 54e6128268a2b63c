"""A diagram of agents and ties: the main grid in the middle, and the microgrids round it.

An *agent* is the main grid, which has index 0, or a microgrid. A *tie* is a line between two
agents.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...models.arrays import Floats
from .. import charts
from ..parts import Chart, Json, LegendEntry
from ..wording import amount, count
from .agents import NOISE_MWH, energy_mwh

_MOST_NAMED = 16  # with more agents than this, they are drawn small and without labels
_WIDTHS_PX = (1, 2, 4, 7)
_CURVE_POINTS = 13  # the points with which a path is drawn


@dataclass(frozen=True)
class _Exchange:
    """The trade between two agents. On balance, energy goes from ``exporter`` to ``importer``.

    ``ties`` is the number of ties between them. Their transfers are netted in each slot, and then
    summed into ``forward_mwh`` or ``reverse_mwh`` by direction.
    """

    exporter: int
    importer: int
    ties: int
    forward_mwh: float
    reverse_mwh: float

    @property
    def traded_mwh(self) -> float:
        return self.forward_mwh + self.reverse_mwh


def ties(result: xr.Dataset) -> list[Chart]:
    """Return the diagram, or nothing where there is only one agent."""
    names = [str(name) for name in result["agent"].values]
    if len(names) < 2:
        return []
    exchanges = _exchanges(result)
    positions = _positions(len(names), exchanges)
    traces = [
        *_lines(exchanges, positions),
        *_arrows(exchanges, positions, names),
        _nodes(result, positions, names),
    ]
    unseen = {"visible": False, "fixedrange": True}
    layout = {
        "height": 220 if len(names) <= 3 else 460,
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "xaxis": unseen | {"range": [-1.3, 1.3]},
        "yaxis": unseen | {"range": [-1.25, 1.25]},
    }
    legend = [
        LegendEntry("Main grid", charts.BLUE, "dot"),
        LegendEntry("Microgrid", charts.GREEN, "dot"),
    ]
    if any(exchange.traded_mwh <= NOISE_MWH for exchange in exchanges):
        legend.append(LegendEntry("Tie with no trade", charts.GREY, "dash"))
    caption = (
        "A larger circle has more demand, and a thicker line more trade. An arrow shows which way "
        "energy goes on balance."
    )
    return [Chart("ties", "Grids and their ties", caption, traces, layout, legend)]


def _exchanges(result: xr.Dataset) -> list[_Exchange]:
    """Return an exchange for each pair of agents that a tie joins."""
    agents = result.get_index("agent")
    start, end = (agents.get_indexer(result[f"tie_{side}_agent"].values) for side in ("from", "to"))
    # "Upward" is from the agent of lower index to the agent of higher index.
    upward_mwh = result["transfer_mw"].values * np.where(start < end, 1, -1)[:, None]
    upward_mwh *= float(result["slot_hours"])
    pairs = np.sort([start, end], axis=0).T
    exchanges = []
    for low, high in np.unique(pairs, axis=0):
        between = upward_mwh[(pairs == (low, high)).all(axis=1)]
        net_mwh = between.sum(axis=0)
        up, down = net_mwh.clip(min=0).sum(), -net_mwh.clip(max=0).sum()
        exporter, importer = (low, high) if up >= down else (high, low)
        exchanges.append(_Exchange(exporter, importer, len(between), max(up, down), min(up, down)))
    return exchanges


def _positions(agents: int, exchanges: list[_Exchange]) -> Floats:
    """Return each agent's (x, y): the main grid at the origin, and microgrids on the unit circle.

    The microgrids are in depth-first order along their ties, so that few ties cross.
    """
    neighbours: dict[int, list[int]] = {agent: [] for agent in range(agents)}
    for exchange in exchanges:
        neighbours[exchange.exporter].append(exchange.importer)
        neighbours[exchange.importer].append(exchange.exporter)
    order: dict[int, None] = {0: None}
    waiting = sorted(range(1, agents), key=lambda agent: (-len(neighbours[agent]), -agent))
    while waiting:
        if (agent := waiting.pop()) not in order:
            order[agent] = None
            waiting += neighbours[agent]
    angles = np.pi - 2 * np.pi * np.arange(agents - 1) / (agents - 1)
    positions = np.zeros((agents, 2))
    positions[list(order)[1:]] = np.column_stack([np.cos(angles), np.sin(angles)])
    return positions


def _curve(exchange: _Exchange, positions: Floats) -> Floats:
    """Return an exchange's path as (point, 2), along a quadratic Bézier curve.

    A path to the main grid is straight. One between microgrids bends outward to clear the middle.
    """
    start, end = positions[exchange.exporter], positions[exchange.importer]
    bend = (start + end) / 2
    if exchange.exporter and exchange.importer:
        across = np.array([start[1] - end[1], end[0] - start[0]])
        outward = np.copysign(1, across @ bend) * across / np.hypot(*across)
        bend = bend + outward * max(0.8 - np.hypot(*bend), 0)
    along = np.linspace(0, 1, _CURVE_POINTS)[:, None]
    return np.asarray((1 - along) ** 2 * start + 2 * along * (1 - along) * bend + along**2 * end)


def _joined(paths: list[Floats]) -> Floats:
    """Return the x and the y of several paths as one trace, with a gap after each."""
    return np.vstack([part for path in paths for part in (path, [np.nan, np.nan])]).round(4).T


def _lines(exchanges: list[_Exchange], positions: Floats) -> list[Json]:
    """Return one trace for each line width, since plotly is slow with hundreds.

    Width 0 stands for ties that carry nothing.
    """
    most_mwh = max((exchange.traded_mwh for exchange in exchanges), default=0)
    paths: dict[int, list[Floats]] = {}
    for exchange in exchanges:
        width = 0
        if exchange.traded_mwh > NOISE_MWH:
            width = _WIDTHS_PX[
                round((len(_WIDTHS_PX) - 1) * np.sqrt(exchange.traded_mwh / most_mwh))
            ]
        paths.setdefault(width, []).append(_curve(exchange, positions))
    traces = []
    for width, curves in paths.items():
        x, y = _joined(curves)
        style = {"width": width or 1, "dash": "solid" if width else "dot", "shape": "spline"}
        traces.append(charts.line(x, y, charts.faded(charts.GREY, 0.55 if width else 1), **style))
    return traces


def _arrows(exchanges: list[_Exchange], positions: Floats, names: list[str]) -> list[Json]:
    """Return the arrowheads. Plotly points each away from a hidden point that comes before it."""
    exchanges = [exchange for exchange in exchanges if exchange.traded_mwh > NOISE_MWH]
    if not exchanges:
        return []
    middle = _CURVE_POINTS // 2
    x, y = _joined([_curve(exchange, positions)[middle : middle + 2] for exchange in exchanges])
    tooltips = [
        charts.hover(
            f"{names[exchange.exporter]} to {names[exchange.importer]}",
            f"{amount(exchange.forward_mwh, 'MWh')} over {count(exchange.ties, 'tie')}",
            f"{amount(exchange.reverse_mwh, 'MWh')} the other way",
        )
        for exchange in exchanges
    ]
    sizes = [0, 15 if len(names) <= _MOST_NAMED else 7, 0] * len(exchanges)
    marker = {"symbol": "arrow", "angleref": "previous", "size": sizes, "color": charts.INK}
    trace = charts.line(x, y, charts.INK) | {"mode": "markers", "marker": marker}
    return [trace | charts.tooltips(text for text in tooltips for _ in range(3))]


def _nodes(result: xr.Dataset, positions: Floats, names: list[str]) -> Json:
    """Return the trace of the agents' circles, whose sizes grow with their demand."""
    demand_mwh = energy_mwh(result, "demand", "flexible").clip(min=0)
    is_named = len(names) <= _MOST_NAMED
    sizes = (14 + 34 * np.sqrt(demand_mwh / (demand_mwh.max() or 1))) * (1 if is_named else 0.5)
    tooltips = (
        charts.hover(name, f"demand {amount(demand, 'MWh')}", f"net import {amount(net, 'MWh')}")
        for name, demand, net in zip(names, demand_mwh, energy_mwh(result, "import"), strict=True)
    )
    return charts.tooltips(tooltips) | {
        "x": charts.listed(positions[:, 0]),
        "y": charts.listed(positions[:, 1]),
        "mode": "markers+text" if is_named else "markers",
        "text": [charts.inert(charts.shortened(name)) for name in names],
        "textposition": ["bottom center" if y < -0.01 else "top center" for y in positions[:, 1]],
        "textfont": {"color": charts.INK, "shadow": "auto"},
        "marker": {
            "size": charts.listed(sizes.round(1)),
            "color": [charts.BLUE, *[charts.GREEN] * (len(names) - 1)],
            "opacity": 1,
            "line": {"color": "white", "width": 1.5},
        },
    }
