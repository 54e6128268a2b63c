"""A plan's resource adequacy: its running capacity, and the chance of unmet demand."""

import numpy as np

from ..arrays import Bools, Floats
from ..stochastic.recourse import Response
from .loading import LineMonitor
from .plan import Plan
from .problem import Grid
from .program import GridProgram

_SHORT_MW = 1e-4  # unmet demand up to this is taken for the solver's rounding


class AdequacyMonitor:
    """A ``Monitor`` that records whether any demand is unmet, as well as the lines' flows."""

    def __init__(self, compiled: GridProgram, lines: LineMonitor) -> None:
        self._lines = lines
        self._unmet = [layout.columns["unmet"] for layout in compiled.layouts]

    def contribution(self, agent: int, response: Response) -> Floats:
        """Return the agent's injections, and below them one row of its unmet demand."""
        unmet_mw = response.values[self._unmet[agent]].sum(axis=0)
        return np.vstack([self._lines.contribution(agent, response), unmet_mw])

    def readings(self, total: Floats) -> dict[str, Floats]:
        """Return the lines' readings in one scenario, and whether any demand is unmet in it.

        ``total`` is the sum of the agents' contributions. ``short`` is 1 in each slot with unmet
        demand, and ``ever_short`` is 1 if there is such a slot, so their means are probabilities.
        """
        is_short = total[-1] > _SHORT_MW
        own = {"short": is_short * 1.0, "ever_short": np.array(is_short.any() * 1.0)}
        return self._lines.readings(total[:-1]) | own


def starts(grid: Grid, plan: Plan) -> Bools:
    """Return where a generator starts, as (generator, slot)."""
    was_on = [not g.switching or g.switching.was_on for g in grid.network.generators]
    before = np.column_stack([np.array(was_on, dtype=bool), plan.on[:, :-1]])
    return np.asarray(plan.on & ~before)


def running_capacity_mw(grid: Grid, plan: Plan) -> Floats:
    """Return each generator's greatest possible output under a plan, as (generator, slot).

    A forward pass limits it by how fast the generator can ramp up from its initial output or from a
    start. A backward pass limits it so that the generator can ramp down in time for each stop.
    """
    capacity_mw, started = np.zeros(plan.on.shape), starts(grid, plan)
    for most_mw, each, on, is_start in zip(
        capacity_mw, grid.network.generators, plan.on, started, strict=True
    ):
        most_mw[:] = each.max_mw * on
        if each.switching:
            is_edge = is_start | (on & ~np.append(on[1:], True))
            most_mw[is_edge] = np.minimum(most_mw, each.rules.start_stop_mw)[is_edge]
        most_mw[0] = np.fmin(most_mw[0], each.initial_mw + each.step_mw[0])
        running = np.flatnonzero(on[1:] & on[:-1]) + 1
        for t in running:
            most_mw[t] = min(most_mw[t], most_mw[t - 1] + each.step_mw[t])
        for t in running[::-1]:
            most_mw[t - 1] = min(most_mw[t - 1], most_mw[t] + each.step_mw[t])
    return capacity_mw
