"""The grid's first stage and an agent's second stage in Pyomo, after section 2.2 of Wang (2020).

Each is written for one slot, with the intertemporal constraints beside it. Power is in MW. In an
agent's model the parameters of ``PLANNED`` are the plan x, and ``outcome`` is ω. Entitlements,
which are the agents' shares of the lines' limits, differ from slot to slot and are added by
``physical``. All equation numbers are those of Wang (2020).

An *agent* is the main grid or a microgrid, a *tie* is a line between two agents, and the *arbiter*
is the decision maker of the first stage.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..lp.slots import HorizonModel, SlotModel
from .area import Area
from .circuit import Corridor, corridors, loops
from .commitment import add_commitment, add_committed_limits, segment_spans
from .network import Generator
from .problem import MAIN, Grid

PLANNED = ("schedule", "transfer", "interchange", "on", "edge")


def first_stage_model(grid: Grid) -> HorizonModel:
    """Return the first stage: the constraints (2.1), and the first-stage cost of (2.2).

    The variables are the main grid's ``schedule`` by cost segment, the ``transfer`` on each
    scheduled tie, the ``interchange`` (net export) of each zone, and the commitment. The cost is
    that of fuel as scheduled and of the commitment, less the income from sales.
    """
    m, hours = SlotModel(len(grid.clock.slots)), grid.clock.slot_hours
    segments = [segment for generator in grid.scheduled for segment in generator.segments]
    ties, zones, income = grid.scheduled_ties, grid.zones, hours * grid.sale_per_mwh
    m.variable(
        "schedule",
        range(len(segments)),
        upper=[segment.width_mw for segment in segments],
        cost=[hours * segment.cost_per_mwh for segment in segments],
    )
    m.variable(
        "transfer",
        range(len(ties)),
        lower=[[tie.min_mw] for tie in ties],
        upper=[[tie.max_mw] for tie in ties],
        cost=[[-income * tie.sales] for tie in ties],
    )
    m.variable(
        "interchange",
        range(len(zones)),
        lower=[[-zone.limit_mw] for zone in zones],
        upper=[[zone.limit_mw] for zone in zones],
        cost=[[-income * (zone.agent == MAIN)] for zone in zones],
    )
    add_commitment(m, grid)
    _add_trade(m, grid)
    _add_schedule(m, grid)
    return m.compile(_cost_of_minima(grid, grid.scheduled))


def _cost_of_minima(grid: Grid, generators: Sequence[Generator]) -> float:
    """Return the cost of the minimum output of the generators that are always on."""
    firm = [each for each in generators if not each.switching]
    return grid.clock.slot_hours * float(sum(each.min_cost_per_h.sum() for each in firm))


def _add_trade(m: SlotModel, grid: Grid) -> None:
    """Make an island's interchanges sum to zero. Under "buy" no microgrid exports on balance."""

    def island_balance(island: int) -> Any:
        return sum(m.interchange[z] for z, zone in enumerate(grid.zones) if zone.island == island)

    m.constraint("island_balance", sorted({zone.island for zone in grid.zones}), island_balance)
    buyers = range(1, len(grid.agents)) if grid.is_physical and grid.trade == "buy" else ()
    m.constraint("buying", buyers, lambda agent: _exports(m, grid, agent), -np.inf, 0.0)


def _add_schedule(m: SlotModel, grid: Grid) -> None:
    """Add the schedule's limits and ramps and, if it is to be balanced, its power balance."""

    def balance(_: int) -> Any:
        return sum(m.schedule.values()) + sum(m.minimum.values()) - _exports(m, grid, MAIN)

    add_committed_limits(m, grid, grid.scheduled, m.schedule)
    above_min_mw = grid.main_net_demand_mw - sum(each.firm_mw for each in grid.scheduled)
    m.constraint("balance", range(grid.balanced), balance, above_min_mw)
    _add_ramps(m, grid.scheduled, m.schedule)


def _exports(m: SlotModel, grid: Grid, agent: int) -> Any:
    """Return an agent's net interchange under the plan."""
    over_zones = [m.interchange[z] for z, zone in enumerate(grid.zones) if zone.agent == agent]
    over_ties = [
        sign * m.transfer[k]
        for k, tie in enumerate(grid.scheduled_ties)
        for bus, sign in ((tie.low, 1), (tie.high, -1))
        if grid.owner[bus] == agent
    ]
    return sum(over_zones + over_ties)


def agent_model(grid: Grid, area: Area, is_main: bool) -> HorizonModel:
    """Return the recourse h_n(x, ω) of (2.13), which is feasible for every plan and outcome."""
    m, hours = SlotModel(len(grid.clock.slots)), grid.clock.slot_hours
    _add_parameters(m, grid, area, is_main)
    _add_generation(m, grid, area, is_main)
    _add_dumping(m, grid, area)
    _add_flexible_loads(m, area)
    _add_levels(m, area, hours)
    _add_flows(m, area.corridors)
    _add_pools(m, area)
    _add_imbalances(m, grid, area)
    _add_balance(m, area)
    # The main grid's minima are paid for in its schedule.
    return m.compile(0.0 if is_main else _cost_of_minima(grid, area.generators))


def _add_parameters(m: SlotModel, grid: Grid, area: Area, is_main: bool) -> None:
    """Declare the parts of the plan and of the outcome that the agent sees."""
    nodes = area.nodes.values()
    series = {s for node in nodes for s in (*node.renewables, *node.bus.demand_shares)}
    m.parameter("schedule", range(len(area.segments) if is_main else 0))
    m.parameter("transfer", [k for node in nodes for k in node.ties])
    m.parameter("interchange", area.pools if grid.is_physical else ())
    for name in ("on", "edge"):
        m.parameter(name, [grid.unit_numbers[each] for each in area.generators if each.switching])
    m.parameter("outcome", sorted(series))


def _add_generation(m: SlotModel, grid: Grid, area: Area, is_main: bool) -> None:
    """Add output by cost segment. A microgrid pays for fuel, and the main grid for redispatch.

    Redispatch is the amount by which a segment is ``raised`` above or ``lowered`` below its
    schedule.
    """

    def redispatch(s: int) -> Any:
        return m.generation[s] - m.raised[s] + m.lowered[s] - m.schedule[s]

    segments, hours = area.segments, grid.clock.slot_hours
    fuel = hours * np.array([segment.cost_per_mwh for segment in segments])
    change = hours * grid.penalties.redispatch_per_mwh
    widths = [segment.width_mw for segment in segments]
    m.variable("generation", range(len(segments)), upper=widths, cost=0.0 if is_main else fuel)
    m.variable("raised", m.schedule, cost=change + fuel)
    m.variable("lowered", m.schedule, cost=change - fuel)
    m.constraint("redispatch", m.schedule, redispatch)
    add_committed_limits(m, grid, area.generators, m.generation)
    _add_ramps(m, area.generators, m.generation)


def _add_ramps(m: SlotModel, generators: Sequence[Generator], by_segment: Any) -> None:
    """Limit the change in a generator's output from slot to slot.

    ``output`` is the minimum plus the segments' output, even while a unit is off. These rows thus
    never hinder a start or a stop, which ``add_committed_limits`` limits instead.
    """
    limited = {g: each for g, each in enumerate(generators) if each.is_ramp_limited}
    lowest, spans = [each.min_mw for each in limited.values()], segment_spans(generators)
    m.variable("output", limited, lowest, [each.max_mw for each in limited.values()])
    m.constraint(
        "total", limited, lambda g: m.output[g] - sum(by_segment[s] for s in spans[g]), lowest
    )
    output = m.over_time("output")
    for g, generator in limited.items():
        for t in generator.ramped_slots:
            before = output[g, t - 1] if t else generator.initial_mw
            m.link(-generator.step_mw[t], output[g, t] - before, generator.step_mw[t])


def _add_dumping(m: SlotModel, grid: Grid, area: Area) -> None:
    """Let a generator dump the output that its minimum or its ramp forces, at a penalty."""

    def undumped_output(g: int) -> Any:
        above_min = sum(m.generation[s] for s in spans[g]) if g in m.output else 0.0
        return above_min + minima.get(g, 0.0) - m.dumped[g]

    spans, minima = segment_spans(area.generators), dict(m.minimum.items())
    forced = {g: each for g, each in enumerate(area.generators) if each.dumpable_mw.any()}
    cost = grid.clock.slot_hours * grid.penalties.unused_per_mwh
    m.variable("dumped", forced, upper=[each.dumpable_mw for each in forced.values()], cost=cost)
    varying = [g for g in forced if g in m.output or g in m.minimum]
    least_mw = [np.minimum(-forced[g].firm_mw, 0.0) for g in varying]
    m.constraint("dumpable", varying, undumped_output, least_mw, np.inf)


def _add_flexible_loads(m: SlotModel, area: Area) -> None:
    """Add the power ranges (2.5) and (2.7a). With losses, the draw is charge less discharge."""
    loads = area.loads
    m.variable("draw", range(len(loads)), [x.min_mw for x in loads], [x.max_mw for x in loads])
    lossy = {j: load for j, load in enumerate(loads) if load.is_lossy}
    m.variable("discharge", lossy, upper=[np.maximum(-x.min_mw, 0.0) for x in lossy.values()])
    most_mw = [np.maximum(load.max_mw, 0.0) for load in lossy.values()]
    m.constraint("charge", lossy, lambda j: m.draw[j] + m.discharge[j], 0.0, most_mw)


def _add_levels(m: SlotModel, area: Area, hours: float) -> None:
    """Add the energy needs (2.4) and (2.9), the storage levels (2.6), and the targets (2.8)."""
    stores = {j: load for j, load in enumerate(area.loads) if load.reservoirs}
    lowest, highest = np.zeros((2, len(stores), m.slots))
    for row, load in enumerate(stores.values()):
        for reservoir in load.reservoirs:
            last = row, reservoir.slots[-1]
            highest[row, list(reservoir.slots)] = reservoir.capacity_mwh
            lowest[last] = reservoir.final_mwh
            if reservoir.target_mwh is not None:
                lowest[last] = highest[last] = reservoir.target_mwh
    m.variable("level", stores, lowest, highest)
    draw, discharge, level = (m.over_time(name) for name in ("draw", "discharge", "level"))
    for j, load in enumerate(area.loads):
        for need in load.needs:
            m.link(need.energy_mwh, hours * sum(draw[j, t] for t in need.slots), np.inf)
        for reservoir in load.reservoirs:
            before = reservoir.initial_mwh
            for t in reservoir.slots:
                out = discharge[j, t] if load.is_lossy else 0.0
                gain = load.charge_efficiency * (draw[j, t] + out) - out / load.discharge_efficiency
                m.link(0.0, level[j, t] - before - hours * gain, 0.0)
                before = level[j, t]


def _add_flows(m: SlotModel, circuit: Sequence[Corridor]) -> None:
    """Add the flows and the DC flow law (2.12): round a loop, the angle differences sum to zero."""
    basis = loops(circuit)

    def flow_law(number: int) -> Any:
        loop = basis[number]
        slopes = {c: sign * (circuit[c].rad_per_mw or 0.0) for c, sign in loop.items()}
        shift_rad = sum(sign * circuit[c].shift_rad for c, sign in loop.items())
        steepest = max(map(abs, slopes.values())) or 1.0  # scales the row to MW
        return (
            sum(slope / steepest * m.flow[c] for c, slope in slopes.items()) + shift_rad / steepest
        )

    lowest, highest = [[each.min_mw] for each in circuit], [[each.max_mw] for each in circuit]
    m.variable("flow", range(len(circuit)), lowest, highest)
    m.constraint("flow_law", range(len(basis)), flow_law)


def _add_pools(m: SlotModel, area: Area) -> None:
    """Make the injections of a pool's buses sum to its interchange, or to 0 with no network.

    A *pool* is a set of the agent's buses that exchange power over lines which are not in its LP.
    """

    def pool_balance(pool: int) -> Any:
        promised = m.interchange[pool] if len(m.interchange) else 0.0
        return sum(m.injection[bus] for bus in area.pools[pool]) - promised

    m.variable("injection", area.nodes if area.pools else (), lower=-np.inf)
    m.constraint("pool_balance", area.pools, pool_balance)


def _add_imbalances(m: SlotModel, grid: Grid, area: Area) -> None:
    """Add the penalised slacks: unmet demand, unused power and curtailment.

    Falling short on a tie costs what unmet demand does, so at a tie's end ``unmet`` is both.

    The upper bounds here cover only known demand and constant infeeds. ``program`` adds an
    outcome's uncertain demand and renewable output to them.
    """
    nodes, penalties, hours = area.nodes, grid.penalties, grid.clock.slot_hours
    shedding = [
        bus for bus in nodes if nodes[bus].bus.demand_shares or area.sheddable_mw(bus).any()
    ]
    feeding = [bus for bus, node in nodes.items() if node.renewables or node.bus.infeed_mw]
    sheddable_mw = [area.sheddable_mw(bus) for bus in shedding]
    infeed_mw = [[nodes[bus].bus.infeed_mw] for bus in feeding]
    ends = [bus for bus, node in nodes.items() if node.ends_a_tie]
    m.variable("unmet", shedding, upper=sheddable_mw, cost=hours * penalties.unmet_per_mwh)
    m.variable("unused", ends, cost=hours * penalties.unused_per_mwh)
    m.variable("curtailed", feeding, upper=infeed_mw, cost=hours * penalties.curtailed_per_mwh)


def _add_balance(m: SlotModel, area: Area) -> None:
    """Add each bus's power balance, (2.10) and (2.11). Its dual is the price at the bus."""
    spans = segment_spans(area.generators)

    def balance(bus: int) -> Any:
        node = area.nodes[bus]
        supply = [m.generation[s] for g in node.generators for s in spans[g]]
        supply += [m.minimum[g] for g in node.generators if g in m.minimum]
        supply += [m.outcome[r] for r in node.renewables]
        supply += [sign * m.transfer[k] for k, sign in node.ties.items()]
        supply += [m.flow[c] for c in node.arriving]
        supply += [m.unmet[bus]] if bus in m.unmet else []
        uses = [share * m.outcome[d] for d, share in node.bus.demand_shares.items()]
        uses += [m.draw[j] for j in node.loads]
        uses += [m.flow[c] for c in node.leaving]
        uses += [m.dumped[g] for g in node.generators if g in m.dumped]
        uses += [outlet[bus] for outlet in (m.injection, m.unused, m.curtailed) if bus in outlet]
        return sum(supply + [-use for use in uses])

    net_demand_mw = [
        node.bus.demand_mw
        - node.bus.infeed_mw
        - sum(area.generators[g].firm_mw for g in node.generators)
        for node in area.nodes.values()
    ]
    m.constraint("balance", area.nodes, balance, net_demand_mw)


def network_model(grid: Grid) -> HorizonModel:
    """Return the AC network of all the agents, which carries the parameter ``injection``."""
    m, buses = SlotModel(len(grid.clock.slots)), [bus.number for bus in grid.network.buses]
    lines = [line for line in grid.network.lines if line.is_ac]
    ties = corridors(filter(grid.is_tie, lines), limited=True, angle_limits=False)
    inner = [line for line in lines if not grid.is_tie(line)]
    circuit = ties + corridors(inner, grid.model == "capacitated", grid.angle_limits)
    m.parameter("injection", buses)
    _add_flows(m, circuit)
    net = {bus: [m.injection[bus]] for bus in buses}
    for c, corridor in enumerate(circuit):
        net[corridor.start].append(-m.flow[c])
        net[corridor.end].append(m.flow[c])
    m.constraint("balance", buses, lambda bus: sum(net[bus]))
    return m.compile()
