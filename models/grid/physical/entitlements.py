"""Flowgates, and each agent's entitlement on them, as rows and columns of the program.

A *flowgate* is one line's limit, in one direction and slot. An *entitlement* is the part of that
limit which the plan allots to an agent, that is, to the main grid or a microgrid. A *zone* is an
agent's buses in one AC island, and its *interchange* is its planned net export.

A line's flow is the sum of what each agent's injections send over it. So if every agent keeps
within its entitlement, and the entitlements sum to at most the rating, no mix of outcomes overloads
the line, and the agents can still respond alone.

The program holds an entitlement in two parts. With the line's shift factors f, and their mean f̄
over the agent's zone,

    f·injections  =  f̄ · interchange  +  (f − f̄)·injections  ≤  f̄ · interchange  +  spread · x,

where ``spread`` is the largest |f − f̄|. The plan's variable x thus counts MW of redispatch, however
far the agent is from the line, and does not depend on the reference bus. An agent whose buses all
have one factor, such as one that hangs on a single line, needs no x.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from ...arrays import Bools, Floats, Ints
from ...errors import InputError
from ...lp.program import LinearProgram
from ...stochastic.forms import widened
from ...stochastic.program import Agent, Program, indicator
from ..problem import MAIN, Grid
from ..program import GridProgram

SIGNS = np.array([-1.0, 1.0])
"""The direction of flow that each side of a line's limits bounds: side 0 is the lower limit."""

EXCESS_FACTOR = 20.0
"""Exceeding an entitlement by a MW of redispatch costs this many times as much as unmet demand.

At the same price it would be cheaper to overload a line than to shed the load that relieves it.
"""

MOST_FACTORS = 100_000_000
"""The limit on flowgates × buses, which is about the entries that they add to the LPs."""

_LEAST_SPREAD = 1e-8  # a smaller spread or coefficient counts as 0


@dataclass(frozen=True, eq=False)
class AgentEntitlements:
    """An agent's entitlements, on the flowgates that it can affect beyond its interchange.

    ``gates`` numbers those flowgates. ``use`` takes the agent's injections, flattened from (bus,
    slot), to the x that they need. ``columns`` are the places of x in the plan. ``spread`` and x
    are as in the module's docstring, with one entry for each of ``gates``.
    """

    gates: Ints
    spread: Floats
    use: csr_array
    columns: Ints


class Flowgates:
    """A grid's program with entitlements on the ``watched`` limits, which are (side, line, slot).

    The plan gains columns, and each agent's LP gains rows and columns, after those that they had.

    ``sides``, ``lines``, ``slots`` and ``limit_mw`` have an entry for each flowgate, with flow
    counted in that flowgate's direction. ``shares`` has one for each agent. ``width`` is the number
    of first-stage columns, with the new ones.
    """

    def __init__(self, compiled: GridProgram, watched: Bools) -> None:
        self.compiled, self.watched = compiled, watched
        grid = compiled.grid
        self.sides, self.lines, self.slots = np.nonzero(watched)
        if len(self.lines) * len(grid.network.buses) > MOST_FACTORS:
            raise InputError(
                f'network.ties is "physical", which needs {len(self.lines):,} flowgates on '
                f"{len(grid.network.buses):,} buses; the limit on their product is "
                f"{MOST_FACTORS:,}, so shorten the horizon or plan the network as one agent"
            )
        self._signs = SIGNS[self.sides]
        distinct, self._rank = np.unique(self.lines, return_inverse=True)
        self._factors = grid.power_flow.shift_factors(distinct)
        # The loop leaves f − f̄ in _factors, as (distinct line, bus), and the signed f̄ in
        # _zone_factors, as (flowgate, zone). _rank is each flowgate's row of _factors.
        self._zone_factors = np.zeros((len(self.lines), len(grid.zones)))
        for number, zone in enumerate(grid.zones):
            rows = [grid.power_flow.row_of[bus] for bus in zone.buses]
            mean = self._factors[:, rows].mean(axis=1)
            self._factors[:, rows] -= mean[:, None]
            self._zone_factors[:, number] = self._signs * mean[self._rank]
        self._circulating_mw = self._signs * grid.power_flow.circulating_mw[self.lines]
        self.limit_mw = self._signs * grid.line_limits_mw[self.sides, self.lines]

        self.width = len(compiled.program.first_stage.cost)
        self.shares: list[AgentEntitlements] = []
        for agent in range(len(grid.agents)):
            self.shares.append(self._share(agent))
            self.width += len(self.shares[-1].gates)

    @cached_property
    def program(self) -> Program:
        """The two-stage program with the entitlements in it."""
        base = self.compiled.program
        if not len(self.lines):
            return base
        agents = tuple(self._agent(index) for index in range(len(base.agents)))
        return replace(base, first_stage=self._first_stage(), agents=agents)

    def excess_price(self, agent: int) -> float:
        """Return an agent's penalty for exceeding an entitlement, per MWh of redispatch avoided.

        A weight below 1 is divided out, since the plan would otherwise let an agent of small weight
        overload lines.
        """
        grid = self.compiled.grid
        weight = grid.agents[agent].weight
        return EXCESS_FACTOR * _highest_relief_price(grid) / (min(weight, 1.0) or 1.0)

    def entitlements_mw(self, point: Floats) -> Floats:
        """Return each agent's entitlement under a plan, in MW of flow, as (flowgate, agent).

        The main grid's includes the flow that phase shifters drive.
        """
        grid = self.compiled.grid
        owners = np.array([zone.agent for zone in grid.zones], dtype=np.int64)
        by_zone = self._zone_factors * point[self._interchange_columns]
        entitlement_mw: Floats = by_zone @ indicator(owners, len(grid.agents))
        entitlement_mw[:, MAIN] += self._circulating_mw
        for agent, share in enumerate(self.shares):
            entitlement_mw[share.gates, agent] += share.spread * point[share.columns]
        return entitlement_mw

    @property
    def _interchange_columns(self) -> Ints:
        """The places in the plan of the interchanges in each flowgate's slot."""
        return self.compiled.plan_columns["interchange"][:, self.slots].T

    def _share(self, agent: int) -> AgentEntitlements:
        """Return an agent's entitlements, in new first-stage columns from ``self.width`` on."""
        grid, slots = self.compiled.grid, self.watched.shape[2]
        rows = [grid.power_flow.row_of[bus] for bus in self.compiled.layouts[agent].area.nodes]
        factors = self._factors[:, rows]
        spread = np.abs(factors).max(axis=1, initial=0.0)[self._rank]
        gates = np.flatnonzero(spread > _LEAST_SPREAD)
        scaled = factors[self._rank[gates]] * (self._signs[gates] / spread[gates])[:, None]
        gate, bus = np.nonzero(np.abs(scaled) > _LEAST_SPREAD)
        places = (gate, bus * slots + self.slots[gates][gate])
        use = csr_array((scaled[gate, bus], places), (len(gates), len(rows) * slots))
        return AgentEntitlements(gates, spread[gates], use, self.width + np.arange(len(gates)))

    def _first_stage(self) -> LinearProgram:
        """Return the first stage, where a flowgate's entitlements sum to at most its limit."""
        lp, count = self.compiled.program.first_stage, len(self.lines)
        gate, zone = np.nonzero(self._zone_factors)
        values = [self._zone_factors[gate, zone], *(share.spread for share in self.shares)]
        rows = [gate, *(share.gates for share in self.shares)]
        columns = [self._interchange_columns[gate, zone], *(share.columns for share in self.shares)]
        places = (np.concatenate(rows), np.concatenate(columns))
        sums = csr_array((np.concatenate(values), places), (count, self.width))
        most_mw = np.full(self.width - len(lp.cost), self.compiled.grid.all_power_mw)
        return LinearProgram(
            cost=np.append(lp.cost, np.zeros(len(most_mw))),
            matrix=sparse.vstack([widened(lp.matrix, self.width), sums], format="csr"),
            row_lower=np.append(lp.row_lower, np.full(count, -np.inf)),
            row_upper=np.append(lp.row_upper, self.limit_mw - self._circulating_mw),
            lower=np.append(lp.lower, -most_mw),
            upper=np.append(lp.upper, most_mw),
            constant=lp.constant,
        )

    def _agent(self, index: int) -> Agent:
        """Return the agent with a row for each flowgate: use ≤ entitlement + penalised excess."""
        agent, share = self.compiled.program.agents[index], self.shares[index]
        lp, count = agent.recourse, len(share.gates)
        injections = self.compiled.layouts[index].columns["injection"].ravel()
        use = share.use @ indicator(injections, len(lp.cost))
        price = self.compiled.grid.clock.slot_hours * self.excess_price(index)
        zeros, infinite = np.zeros(count), np.full(count, np.inf)
        blocks = [[lp.matrix, None], [use, -sparse.eye_array(count)]]
        nothing = csr_array((count, agent.outcome_matrix.shape[1]))
        by_plan = [widened(agent.plan_matrix, self.width), -indicator(share.columns, self.width)]
        assert agent.row_slots is not None
        return replace(
            agent,
            recourse=LinearProgram(
                cost=np.append(lp.cost, np.full(count, price)),
                matrix=sparse.block_array(blocks, format="csr"),
                row_lower=np.append(lp.row_lower, -infinite),
                row_upper=np.append(lp.row_upper, zeros),
                lower=np.append(lp.lower, zeros),
                upper=np.append(lp.upper, infinite),
                constant=lp.constant,
            ),
            plan_matrix=sparse.vstack(by_plan, format="csr"),
            outcome_matrix=sparse.vstack([agent.outcome_matrix, nothing], format="csr"),
            upper_matrix=sparse.vstack([agent.upper_matrix, nothing], format="csr"),
            row_slots=np.append(agent.row_slots, self.slots[share.gates]),
        )


def no_flowgates(compiled: GridProgram) -> Flowgates:
    """Return the grid's program with no limit watched, and so with no entitlements."""
    grid = compiled.grid
    return Flowgates(compiled, np.zeros((2, len(grid.network.lines), len(grid.clock.slots)), bool))


def _highest_relief_price(grid: Grid) -> float:
    """Return the price of unmet demand, or any higher one at which a line can be relieved."""
    fuel = [s.cost_per_mwh.max() for each in grid.network.generators for s in each.segments]
    return float(max(*vars(grid.penalties).values(), *fuel, 1.0))
