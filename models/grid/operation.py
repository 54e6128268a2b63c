"""The agents' mean dispatch under a plan, read from the solutions of their LPs.

An agent is the main grid or a microgrid. Arrays are named as the variables of the result, where
``unit_mw`` is the output of a cost segment.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..stochastic.evaluation import Evaluation
from ..stochastic.recourse import Response
from .physical.entitlements import Flowgates
from .plan import Plan
from .problem import Grid
from .program import AgentLayout, GridProgram

_AT_LIMIT_MW = 1e-6  # a flow this near to its limit counts as congested
_BY_SEGMENT = {"generation": "unit_mw", "raised": "raised_mw", "lowered": "lowered_mw"}
_IMBALANCES = ("unmet", "unused", "curtailed")
_BY_BUS = ("unmet_mw", "unused_mw", "curtailed_mw", "price_per_mwh")
_BY_LINE = ("flow_mw", "line_loading", "line_congestion")


@dataclass(frozen=True, eq=False)
class _OwnLines:
    """The lines whose flows an agent decides. Each array has a row for each of them.

    ``positions`` are their indices in the network. Parallel lines have one flow variable between
    them, so a line's flow is ``shares`` times the value of the LP's ``columns``, which are (line,
    slot).
    """

    positions: Ints
    columns: Ints
    shares: Floats
    min_mw: Floats
    max_mw: Floats


class Readout:
    """An ``Observer`` that picks an agent's values, duals and flows, to be averaged."""

    def __init__(self, compiled: GridProgram) -> None:
        self.lines = [_own_lines(compiled.grid, layout) for layout in compiled.layouts]

    def __call__(
        self, agent: int, plan: Floats, outcome: Floats, response: Response
    ) -> dict[str, Floats]:
        lines = self.lines[agent]
        flow_mw = response.values[lines.columns] * lines.shares
        room_mw = np.where(flow_mw > 0, lines.max_mw - flow_mw, flow_mw - lines.min_mw)
        return {
            "values": response.values,
            "duals": response.row_duals,
            "flow_mw": flow_mw,
            "absolute_flow_mw": np.abs(flow_mw),
            "congested": (room_mw < _AT_LIMIT_MW) * (np.abs(flow_mw) > _AT_LIMIT_MW) * 1.0,
        }


def _own_lines(grid: Grid, layout: AgentLayout) -> _OwnLines:
    members = {
        name: (index, share)
        for index, corridor in enumerate(layout.area.corridors)
        for name, share in corridor.shares.items()
    }
    lines = {n: line for n, line in enumerate(grid.network.lines) if line.name in members}
    ranges = [line.flow_range(grid.angle_limits) for line in lines.values()]
    min_mw, max_mw = np.reshape(ranges, (-1, 2, 1)).swapaxes(0, 1)
    corridors, shares = np.reshape([members[line.name] for line in lines.values()], (-1, 2)).T
    columns = layout.columns["flow"][corridors.astype(np.int64)]
    return _OwnLines(np.array(list(lines), np.int64), columns, shares[:, None], min_mw, max_mw)


def mean_operation(
    flowgates: Flowgates, plan: Plan, readout: Readout, evaluation: Evaluation
) -> dict[str, Floats]:
    """Return the agents' expected decisions and prices, over the whole network, by result name.

    The constraints are linear, so these means satisfy them at the mean outcome. A line that is in
    no model of the plan has NaN: a scheduled tie, or a line of an agent without a network.
    """
    compiled = flowgates.compiled
    grid = compiled.grid
    network, slots = grid.network, len(grid.clock.slots)
    most_segments = max((len(each.segments) for each in network.generators), default=0) or 1
    found = {
        **_filled(_BY_SEGMENT.values(), (len(network.generators), most_segments, slots), 0.0),
        **_filled(["dumped_mw"], (len(network.generators), slots), 0.0),
        **_filled(_BY_BUS, (len(network.buses), slots), 0.0),
        **_filled(_BY_LINE, (len(network.lines), slots), np.nan),
        **_filled(["draw_mw", "discharge_mw"], (len(grid.flexible), slots), 0.0),
    }
    for layout, lines, means in zip(
        compiled.layouts, readout.lines, evaluation.observed, strict=True
    ):
        _place_generators(found, grid, layout, means["values"])
        _place_loads(found, grid, layout, means["values"])
        _place_buses(found, grid, layout, means)
        _place_own_lines(found, grid, lines, means)
    if grid.is_physical:
        ac, read = np.array([line.is_ac for line in network.lines]), evaluation.readings.means
        for name, reading in zip(_BY_LINE, ("flow_mw", "loading", "congested"), strict=True):
            found[name][ac] = read[reading][ac]
    return found | {"transfer_mw": _transfers(grid, plan, found["flow_mw"])}


def mean_excess(flowgates: Flowgates, evaluation: Evaluation) -> tuple[Floats, Floats]:
    """Return the mean flow beyond each entitlement and its price, both as (flowgate, agent).

    A flowgate is a line's limit in one direction and slot, and an entitlement is an agent's share
    of it. The excess variables come after all the original columns of the agent's LP.
    """
    excess_mw, price = np.zeros((2, len(flowgates.lines), len(flowgates.shares)))
    for index, (share, means) in enumerate(zip(flowgates.shares, evaluation.observed, strict=True)):
        first = len(flowgates.compiled.program.agents[index].recourse.cost)
        excess_mw[share.gates, index] = share.spread * means["values"][first:]
        price[share.gates, index] = flowgates.excess_price(index) / share.spread
    return excess_mw, price


def _filled(names: Iterable[str], shape: tuple[int, ...], value: float) -> dict[str, Floats]:
    return {name: np.full(shape, value) for name in names}


def _place_generators(
    found: dict[str, Floats], grid: Grid, layout: AgentLayout, values: Floats
) -> None:
    """Write an agent's generation into the arrays.

    What is dumped also counts as unused at its bus.
    """
    generators = grid.network.generators
    rows = [row for row, each in enumerate(generators) if each.bus in layout.area.nodes]
    places = [(row, rank) for row in rows for rank in range(len(generators[row].segments))]
    for decision, name in _BY_SEGMENT.items():
        for key, columns in zip(layout.keys[decision], layout.columns[decision], strict=True):
            found[name][places[key]] = values[columns]
    for key, columns in zip(layout.keys["dumped"], layout.columns["dumped"], strict=True):
        found["dumped_mw"][rows[key]] = values[columns]
        found["unused_mw"][grid.power_flow.row_of[generators[rows[key]].bus]] += values[columns]


def _place_loads(found: dict[str, Floats], grid: Grid, layout: AgentLayout, values: Floats) -> None:
    """Write the draw and the discharge of an agent's flexible loads into the arrays."""
    rows = [row for row, load in enumerate(grid.flexible) if load.bus in layout.area.nodes]
    found["draw_mw"][rows] = values[layout.columns["draw"]]
    found["discharge_mw"][rows] = np.maximum(-found["draw_mw"][rows], 0.0)
    lossy = [rows[key] for key in layout.keys["discharge"]]
    found["discharge_mw"][lossy] = values[layout.columns["discharge"]]


def _place_buses(
    found: dict[str, Floats], grid: Grid, layout: AgentLayout, means: Mapping[str, Floats]
) -> None:
    """Write an agent's slacks and its prices, the duals of its bus balances, into the arrays."""
    row_of = grid.power_flow.row_of
    for decision in _IMBALANCES:
        rows = [row_of[bus] for bus in layout.keys[decision]]
        found[f"{decision}_mw"][rows] += means["values"][layout.columns[decision]]
    prices = means["duals"][layout.balance_rows] / grid.clock.slot_hours
    found["price_per_mwh"][[row_of[bus] for bus in layout.area.nodes]] = prices


def _place_own_lines(
    found: dict[str, Floats], grid: Grid, lines: _OwnLines, means: Mapping[str, Floats]
) -> None:
    """Write the flow, loading and chance of congestion of an agent's lines into the arrays."""
    own = [grid.network.lines[position] for position in lines.positions]
    rating_mw = np.array([line.rating_mw or 1.0 for line in own])
    found["flow_mw"][lines.positions] = means["flow_mw"]
    found["line_loading"][lines.positions] = means["absolute_flow_mw"] / rating_mw[:, None]
    found["line_congestion"][lines.positions] = means["congested"]


def _transfers(grid: Grid, plan: Plan, flow_mw: Floats) -> Floats:
    """Return each tie's transfer: what the plan schedules, and the mean flow of physical lines."""
    row_of = {line.name: row for row, line in enumerate(grid.network.lines)}
    planned = dict(zip((tie.name for tie in grid.scheduled_ties), plan.transfer_mw, strict=True))
    transfer_mw = np.zeros((len(grid.ties), len(grid.clock.slots)))
    for row, tie in enumerate(grid.ties):
        transfer_mw[row] = planned.get(tie.name, 0.0)
        for line in tie.lines if grid.is_physical else ():
            sign = 1 if line.start == tie.low else -1
            transfer_mw[row] += sign * flow_mw[row_of[line.name]] if line.is_ac else 0.0
    return transfer_mw
