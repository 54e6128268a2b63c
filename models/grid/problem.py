"""The data of a grid problem: a power network, split into agents that trade over ties.

An *agent* is the main grid or a microgrid, and a *tie* is a line between two agents. The *plan* is
the first-stage decision. A *scheduled* tie carries whatever the plan says. *Physical* ties obey the
DC flow law, and the plan then sets each agent's *interchange*, which is its net export.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..scenarios.sampler import Sampler
from .flexible import FlexibleLoad, SlotClock
from .network import Generator, Line, Network
from .power_flow import PowerFlow

NetworkModel = Literal["capacitated", "uncapacitated", "none"]
Trade = Literal["buy", "buy-sell", "peer"]
Ties = Literal["scheduled", "physical"]

MAIN = 0  # the main grid's index among the agents


@dataclass(frozen=True)
class GridAgent:
    """The main grid, which is the first agent, or a microgrid.

    ``weight`` multiplies its recourse cost in the objective, as v_n in (2.2) of Wang (2020).
    """

    name: str
    weight: float = 1.0


@dataclass(frozen=True)
class Renewable:
    """A wind or solar plant. Its output is a series of the outcome."""

    name: str
    bus: int


@dataclass(frozen=True)
class Penalties:
    """The prices of the second stage's slacks, and of leaving the schedule."""

    unmet_per_mwh: float
    unused_per_mwh: float
    curtailed_per_mwh: float
    redispatch_per_mwh: float


@dataclass(frozen=True)
class Tie:
    """The parallel lines that join two buses of different agents.

    ``low`` and ``high`` are the lower and the higher bus number, and a positive transfer runs from
    ``low`` to ``high``. ``min_mw`` and ``max_mw`` are the limits that the ratings and the trade
    rule put on it. ``sales`` is what one MW of transfer adds to the main grid's net sales: 1, −1 or
    0.
    """

    low: int
    high: int
    min_mw: float
    max_mw: float
    sales: int
    lines: tuple[Line, ...]

    @property
    def name(self) -> str:
        return f"{self.low}-{self.high}"


@dataclass(frozen=True)
class Zone:
    """An agent's buses in one AC island. Its ties carry at most ``limit_mw`` in or out."""

    agent: int
    island: int
    buses: tuple[int, ...]
    limit_mw: float


@dataclass(frozen=True, eq=False)
class Grid:
    """The data of one grid problem. An outcome of ``sampler`` is (series, slot), in MW.

    The series are the renewables' output, and then the uncertain demands. ``owner`` gives each
    bus's agent. ``sale_per_mwh`` is the price of the main grid's sales, or 0 if the objective
    leaves them out. A ``balanced`` schedule adds up to the main grid's mean net demand plus its
    exports.

    ``model`` says whether an agent's own lines have limits, have none, or are left out. Under the
    ``trade`` rule "buy", microgrids only buy from the main grid. Under "buy-sell" they may also
    sell to it, and under "peer" they may also trade with one another.
    """

    network: Network
    agents: tuple[GridAgent, ...]
    owner: Mapping[int, int]
    clock: SlotClock
    penalties: Penalties
    renewables: tuple[Renewable, ...]
    sampler: Sampler
    flexible: tuple[FlexibleLoad, ...] = ()
    model: NetworkModel = "capacitated"
    trade: Trade = "buy"
    tie_model: Ties = "scheduled"
    balanced: bool = True
    angle_limits: bool = False
    sale_per_mwh: float = 0.0

    @cached_property
    def scheduled(self) -> tuple[Generator, ...]:
        """The generators that the plan schedules: the main grid's."""
        return tuple(each for each in self.network.generators if self.owner[each.bus] == MAIN)

    @cached_property
    def committed(self) -> tuple[Generator, ...]:
        """The generators of all agents that are subject to commitment: the plan switches them."""
        return tuple(each for each in self.network.generators if each.switching)

    @cached_property
    def unit_numbers(self) -> dict[Generator, int]:
        """The index in ``committed`` of each generator that is subject to commitment."""
        return {each: number for number, each in enumerate(self.committed)}

    def is_tie(self, line: Line) -> bool:
        return self.owner[line.start] != self.owner[line.end]

    @cached_property
    def is_physical(self) -> bool:
        """Whether there are ties that obey the DC flow law."""
        has_ac_ties = any(line.is_ac and self.is_tie(line) for line in self.network.lines)
        return self.tie_model == "physical" and self.model != "none" and has_ac_ties

    @cached_property
    def ties(self) -> tuple[Tie, ...]:
        return self._ties(self.network.lines)

    @cached_property
    def scheduled_ties(self) -> tuple[Tie, ...]:
        """The ties whose transfer the plan sets. Where ties are physical, only DC lines are."""
        if not self.is_physical:
            return self.ties
        return self._ties(line for line in self.network.lines if not line.is_ac)

    @cached_property
    def power_flow(self) -> PowerFlow:
        return PowerFlow(self.network)

    @cached_property
    def zones(self) -> tuple[Zone, ...]:
        """The zones, each with an interchange in the plan. Only physical ties give rise to any."""
        if not self.is_physical:
            return ()
        island = dict(zip(self.power_flow.row_of, self.power_flow.islands.tolist(), strict=True))
        members: dict[tuple[int, int], list[int]] = defaultdict(list)
        limit_mw: dict[tuple[int, int], float] = defaultdict(float)
        for bus in island:
            members[self.owner[bus], island[bus]].append(bus)
        for line in self.network.lines:
            for bus in (line.start, line.end) if line.is_ac and self.is_tie(line) else ():
                limit_mw[self.owner[bus], island[bus]] += line.rating_mw
        return tuple(
            Zone(*key, tuple(members[key]), min(limit_mw[key], self.all_power_mw))
            for key in sorted(members)
        )

    @cached_property
    def line_limits_mw(self) -> Floats:
        """The flow limits that the model applies, as (side, line): side 0 is lower, and 1 upper."""
        free, is_limited = (-math.inf, math.inf), self.model == "capacitated"
        limits = [
            line.flow_range(False)
            if self.is_tie(line)
            else (line.flow_range(self.angle_limits) if is_limited else free)
            for line in self.network.lines
        ]
        return np.reshape(limits, (-1, 2)).T

    def demand_mw(self, outcome: Floats) -> Floats:
        """Return the fixed demand in an outcome, as (bus, slot)."""
        return np.array(
            [
                bus.demand_mw + sum(share * outcome[s] for s, share in bus.demand_shares.items())
                for bus in self.network.buses
            ]
        )

    @cached_property
    def main_net_demand_mw(self) -> Floats:
        """The main grid's mean fixed demand less its infeeds and mean renewable output, by slot.

        This is ∂D̄ in (2.1) of Wang (2020).
        """
        mean, buses = self.sampler.mean, self.network.buses
        net_mw = self.demand_mw(mean) - np.array([[bus.infeed_mw] for bus in buses])
        plants = [r for r, each in enumerate(self.renewables) if self.owner[each.bus] == MAIN]
        own_mw = net_mw[[self.owner[bus.number] == MAIN for bus in buses]]
        return np.asarray(own_mw.sum(axis=0) - mean[plants].sum(axis=0))

    @cached_property
    def all_power_mw(self) -> float:
        """The sum of all capacity and demand, which is the big M of a tie without a rating."""
        network = self.network
        ranges = [(each.min_mw, each.max_mw) for each in network.generators]
        ranges += [(each.min_mw, each.max_mw) for each in self.flexible]
        fixed_mw = sum(bus.demand_mw.max() + bus.infeed_mw for bus in network.buses)
        uncertain_mw = self.sampler.mean.sum(axis=0).max()
        return float(sum(np.abs(limits).max() for limits in ranges) + fixed_mw + uncertain_mw)

    def _ties(self, lines: Iterable[Line]) -> tuple[Tie, ...]:
        """Return the ties that these lines form, one for each pair of buses of different agents."""
        parallel: dict[tuple[int, int], list[Line]] = defaultdict(list)
        for line in filter(self.is_tie, lines):
            parallel[min(line.start, line.end), max(line.start, line.end)].append(line)
        return tuple(self._tie(*ends, parallel[ends]) for ends in sorted(parallel))

    def _tie(self, low: int, high: int, lines: list[Line]) -> Tie:
        """Return the tie whose limits are the sums of its lines', narrowed by the trade rule."""
        min_mw = sum(line.min_mw if line.start == low else -line.max_mw for line in lines)
        max_mw = sum(line.max_mw if line.start == low else -line.min_mw for line in lines)
        min_mw = min_mw if math.isfinite(min_mw) else -self.all_power_mw
        max_mw = max_mw if math.isfinite(max_mw) else self.all_power_mw
        sales = (self.owner[low] == MAIN) - (self.owner[high] == MAIN)
        if self.is_physical and any(line.is_ac for line in lines):
            pass  # no rule of trade can tell power which way to flow
        elif sales == 0 and self.trade != "peer":
            min_mw, max_mw = 0.0, 0.0
        elif self.trade == "buy":
            min_mw, max_mw = (0.0, max_mw) if sales > 0 else (min_mw, 0.0)
        return Tie(low, high, min_mw, max_mw, sales, tuple(lines))
