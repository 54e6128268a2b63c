"""The area of an agent (the main grid or a microgrid): what it owns, gathered by bus."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from .circuit import Corridor, corridors
from .flexible import FlexibleLoad
from .network import Bus, CostSegment, Generator
from .problem import Grid


@dataclass
class AreaBus:
    """A bus of an area, with the devices and lines that are connected to it.

    The numbers index the area's generators, loads and corridors, and the grid's renewables.
    ``ties`` maps each scheduled tie that ends here to 1 if a positive transfer arrives, else to −1.
    A tie is a line to another agent. ``arriving`` and ``leaving`` hold corridors.
    """

    bus: Bus
    ends_a_tie: bool = False
    generators: list[int] = field(default_factory=list)
    loads: list[int] = field(default_factory=list)
    renewables: list[int] = field(default_factory=list)
    ties: dict[int, int] = field(default_factory=dict)
    arriving: list[int] = field(default_factory=list)
    leaving: list[int] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Area:
    """An agent's buses, devices and lines. ``nodes`` is keyed by bus number.

    ``corridors`` are the lines whose flows the agent decides, with parallel lines merged. A *pool*
    is a set of buses that instead exchange power through a network which the agent's LP does not
    hold: the whole AC network where ties are physical, and a copper plate where there is no
    network. ``pools`` is keyed by the index in ``Grid.zones``, or by 0 for the copper plate.
    """

    nodes: dict[int, AreaBus]
    generators: tuple[Generator, ...]
    loads: tuple[FlexibleLoad, ...]
    corridors: tuple[Corridor, ...]
    pools: dict[int, tuple[int, ...]]

    @property
    def segments(self) -> list[CostSegment]:
        return [segment for generator in self.generators for segment in generator.segments]

    def sheddable_mw(self, bus: int) -> Floats:
        """Return the most known demand that may go unmet. At the end of a tie there is no limit."""
        node = self.nodes[bus]
        if node.ends_a_tie:
            return np.full(len(node.bus.demand_mw), np.inf)
        flexible_mw = sum(self.loads[j].sheddable_mw for j in node.loads)
        forced_mw = sum(self.generators[g].sheddable_mw for g in node.generators)
        return node.bus.demand_mw + flexible_mw + forced_mw


def area_of(grid: Grid, agent: int) -> Area:
    network = grid.network
    nodes = {bus.number: AreaBus(bus) for bus in network.buses if grid.owner[bus.number] == agent}
    generators = tuple(each for each in network.generators if each.bus in nodes)
    for index, generator in enumerate(generators):
        nodes[generator.bus].generators.append(index)
    loads = tuple(load for load in grid.flexible if load.bus in nodes)
    for index, load in enumerate(loads):
        nodes[load.bus].loads.append(index)

    lines = [line for line in network.lines if line.start in nodes and line.end in nodes]
    pools = {z: zone.buses for z, zone in enumerate(grid.zones) if zone.agent == agent}
    if grid.model == "none":
        lines, pools = [], {0: tuple(nodes)}
    elif grid.is_physical:
        lines = [line for line in lines if not line.is_ac]
    circuit = corridors(lines, grid.model == "capacitated", grid.angle_limits)
    for index, corridor in enumerate(circuit):
        nodes[corridor.start].leaving.append(index)
        nodes[corridor.end].arriving.append(index)
    _connect_outside(grid, nodes)
    return Area(nodes, generators, loads, circuit, pools)


def _connect_outside(grid: Grid, nodes: dict[int, AreaBus]) -> None:
    """Attach what the agent does not decide: renewable output, and the ties."""
    for index, renewable in enumerate(grid.renewables):
        if renewable.bus in nodes:
            nodes[renewable.bus].renewables.append(index)
    for bus in nodes.keys() & {bus for tie in grid.ties for bus in (tie.low, tie.high)}:
        nodes[bus].ends_a_tie = True
    for index, tie in enumerate(grid.scheduled_ties):
        for bus, sign in ((tie.low, -1), (tie.high, 1)):
            if bus in nodes:
                nodes[bus].ties[index] = sign
