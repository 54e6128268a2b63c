"""The line loadings that a plan causes, from a power flow of each scenario on the whole network."""

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Ints
from ..stochastic.program import indicator
from ..stochastic.recourse import Response
from .plan import Plan
from .problem import Grid
from .program import AgentLayout, GridProgram

OVERLOAD = 1 + 1e-4
"""A line whose loading is above this is overloaded. The margin is for the solvers' tolerances."""

# A line counts as congested from this share of its limit, since the agents rarely all use their
# entitlements (their parts of that limit) to the last MW.
_FULL = 0.99


class LineMonitor:
    """A ``Monitor`` that solves the power flow of every scenario during verification."""

    def __init__(self, compiled: GridProgram, plan: Plan) -> None:
        grid = compiled.grid
        self._power_flow = grid.power_flow
        self._injection_map = [_injection_map(grid, layout) for layout in compiled.layouts]
        self._over_ties_mw = _over_scheduled_ties(grid, plan)
        lines = grid.network.lines
        self._rating_mw = np.array([line.rating_mw or np.inf for line in lines])
        self._limits_mw = np.reshape([x.flow_range(grid.angle_limits) for x in lines], (-1, 2)).T

    def contribution(self, agent: int, response: Response) -> Floats:
        """Return what an agent injects into the AC network, apart from its scheduled transfers."""
        matrix, columns = self._injection_map[agent]
        return np.asarray(matrix @ response.values[columns])

    def readings(self, total: Floats) -> dict[str, Floats]:
        """Return the lines' flows and loadings, as (line, slot). A DC line's are 0.

        ``total`` is the sum of the agents' injections in one scenario, as (bus, slot).
        ``backward_mw`` is the negated flow, so that its maximum over the scenarios gives the lowest
        flow.
        """
        flow_mw = self._power_flow.flows(total + self._over_ties_mw)
        flow_mw += self._power_flow.circulating_mw[:, None]
        loading = np.abs(flow_mw) / self._rating_mw[:, None]
        low, high = _FULL * self._limits_mw[..., None]
        return {
            "flow_mw": flow_mw,
            "backward_mw": -flow_mw,
            "loading": loading,
            "congested": ((flow_mw <= low) | (flow_mw >= high)) * (flow_mw != 0) * 1.0,
            "overloaded": (loading > OVERLOAD) * 1.0,
        }


def _injection_map(grid: Grid, layout: AgentLayout) -> tuple[csr_array, Ints]:
    """Return a matrix and some columns of an agent's LP, whose product is its bus injections."""

    def at(buses: list[int]) -> csr_array:
        rows = np.array([grid.power_flow.row_of[bus] for bus in buses], dtype=np.int64)
        return indicator(rows, len(grid.network.buses)).T

    if layout.area.pools:
        return at(layout.keys["injection"]), layout.columns["injection"]
    circuit = layout.area.corridors
    ac = [c for c, corridor in enumerate(circuit) if corridor.rad_per_mw is not None]
    leaving = at([circuit[c].start for c in ac]) - at([circuit[c].end for c in ac])
    return leaving, layout.columns["flow"][ac]


def _over_scheduled_ties(grid: Grid, plan: Plan) -> Floats:
    """Return the injections that the scheduled transfers make into AC ties, as (bus, slot).

    Where a tie has both DC and AC lines, the DC lines carry as much of the transfer as they can.
    """
    injection_mw = np.zeros((len(grid.network.buses), len(grid.clock.slots)))
    for tie, transfer_mw in zip(grid.scheduled_ties, plan.transfer_mw, strict=True):
        direct = [line for line in tie.lines if not line.is_ac]
        if len(direct) < len(tie.lines):
            low = sum(x.min_mw if x.start == tie.low else -x.max_mw for x in direct)
            high = sum(x.max_mw if x.start == tie.low else -x.min_mw for x in direct)
            ac_mw = transfer_mw - transfer_mw.clip(low, high)
            injection_mw[grid.power_flow.row_of[tie.low]] += ac_mw
            injection_mw[grid.power_flow.row_of[tie.high]] -= ac_mw
    return injection_mw
