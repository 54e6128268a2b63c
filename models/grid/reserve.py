"""A baseline, deterministic unit commitment with a reserve, and a plan's cost on a real day.

That baseline is what operators do today: they commit units for the forecast, and hold a reserve
against its error. Both the baseline and the real day dispatch the whole network jointly.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from ..arrays import Floats, Ints
from ..lp import blocks
from ..lp.milp import Milp
from ..lp.program import LinearProgram
from ..stochastic.forms import extensive_form, side_by_side, widened
from .commitment import held_back_mw
from .physical.whole_network import whole_network
from .problem import Grid
from .program import GridProgram


@dataclass(frozen=True)
class RealDay:
    """A plan's cost, unmet demand and curtailment in one outcome."""

    cost: float
    unmet_mwh: float
    curtailed_mwh: float


def net_demand_mw(grid: Grid, outcome: Floats) -> Floats:
    """Return each agent's fixed demand less its infeeds and renewables, as (agent, slot)."""
    net_mw = np.zeros((len(grid.agents), len(grid.clock.slots)))
    for bus, demand_mw in zip(grid.network.buses, grid.demand_mw(outcome), strict=True):
        net_mw[grid.owner[bus.number]] += demand_mw - bus.infeed_mw
    for plant, output_mw in zip(grid.renewables, outcome, strict=False):
        net_mw[grid.owner[plant.bus]] -= output_mw
    return net_mw


def plan_with_reserve(
    compiled: GridProgram, forecast: Floats, reserve_mw: Floats, gap: float
) -> Floats:
    """Return the first-stage vector that is best for the ``forecast``, with a spinning reserve.

    ``reserve_mw`` is (agent, slot). Wherever it is positive, the plan must keep

        running capacity − net exports + shortfall ≥ net demand + reserve,

    and the shortfall costs what unmet demand does. The MILP is solved to the relative ``gap``.
    """
    grid, whole = compiled.grid, whole_network(compiled)
    form = extensive_form(whole, forecast[None], np.ones(1))
    needed_mw = net_demand_mw(grid, forecast) + reserve_mw
    for each in grid.network.generators:
        needed_mw[grid.owner[each.bus]] -= 0.0 if each.switching else each.max_mw
    count, price = needed_mw.size, grid.clock.slot_hours * grid.penalties.unmet_per_mwh
    least_mw, unlimited = (
        np.where(reserve_mw > 0, needed_mw, -np.inf).ravel(),
        np.full(count, np.inf),
    )
    identity = csr_array(sparse.eye_array(count))
    shortfall = LinearProgram(
        np.full(count, price), identity, least_mw, unlimited, np.zeros(count), unlimited
    )
    lp = side_by_side([form.lp, shortfall])
    capacity = widened(_capacity_less_exports(compiled), len(lp.cost))
    capacity = sparse.vstack([csr_array((len(form.lp.row_lower), len(lp.cost))), capacity])
    milp = Milp(
        replace(lp, matrix=csr_array(lp.matrix + capacity)), whole.integer, "the commitment"
    )
    return form.plan(milp.minimise(milp.relaxation(), gap).point)


def real_day(compiled: GridProgram, plan: Floats, held: Ints, outcome: Floats) -> RealDay:
    """Return the cost and the imbalances of the whole network's best dispatch in one outcome.

    The first-stage columns ``held`` are fixed at their values in ``plan``. The others are optimised
    again, with the outcome known.
    """
    whole = whole_network(compiled)
    lp = extensive_form(whole, outcome[None], np.ones(1)).lp.fixing(held, plan)
    point = blocks.minimise(lp, "the real day's dispatch")
    start, totals = len(whole.first_stage.cost), np.zeros(2)
    for agent, layout in zip(compiled.program.agents, compiled.layouts, strict=True):
        totals += [point[start + layout.columns[name]].sum() for name in ("unmet", "curtailed")]
        start += len(agent.recourse.cost)
    return RealDay(lp.value(point), *(compiled.grid.clock.slot_hours * totals).tolist())


def _capacity_less_exports(compiled: GridProgram) -> csr_array:
    """Return the matrix from a plan to the capacity that it switches on, less net exports.

    The rows are (agent, slot), flattened. Generators that are always on are left out.
    """
    grid, columns = compiled.grid, compiled.plan_columns
    slots = len(grid.clock.slots)
    terms: list[tuple[int, Ints, Floats | float]] = []
    for each, on, edge in zip(grid.committed, columns["on"], columns["edge"], strict=True):
        owner = grid.owner[each.bus]
        terms += [(owner, on, each.max_mw), (owner, edge, -held_back_mw(each).sum(axis=0))]
    for zone, interchange in zip(grid.zones, columns["interchange"], strict=True):
        terms.append((zone.agent, interchange, -1.0))
    for tie, transfer in zip(grid.scheduled_ties, columns["transfer"], strict=True):
        terms += [(grid.owner[tie.low], transfer, -1.0), (grid.owner[tie.high], transfer, 1.0)]
    rows = np.concatenate([slots * agent + np.arange(slots) for agent, _, _ in terms])
    places = np.concatenate([own for _, own, _ in terms])
    values = np.concatenate([np.broadcast_to(factor, slots) for _, _, factor in terms])
    shape = (slots * len(grid.agents), len(compiled.program.first_stage.cost))
    return csr_array((values, (rows, places)), shape)
