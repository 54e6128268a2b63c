"""Finds the lines that need entitlements, from what the agents inject under a plan.

A *flowgate*, or *watched* limit, is a line's limit in one direction and slot that the plan divides
among the agents (the main grid and the microgrids). An agent's part is its *entitlement*. Arrays
over limits are (side, line, slot), where side 0 is the lower limit and side 1 the upper.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...deadline import Deadline
from ...executor import Executor
from ...lp import blocks
from ...scenarios.sampler import Listed
from ...stochastic.decomposition.rounds import for_each_agent
from ...stochastic.evaluation import nearest_neighbour_order
from ...stochastic.forms import extensive_form
from ...stochastic.program import Agent
from ...stochastic.recourse import recourse_lp
from ..problem import Grid
from ..program import GridProgram
from .entitlements import SIGNS, Flowgates
from .whole_network import injection_columns, whole_network

_ROUNDING = 1e-6  # the tolerance, as a share of a limit


@dataclass(frozen=True, eq=False)
class Usage:
    """The agents' injections under a plan, each as (scenario, bus, slot), and the flows they cause.

    ``point`` is the plan's first-stage vector. An agent with no uncertainty has one scenario.
    """

    flowgates: Flowgates
    point: Floats
    injections_mw: list[Floats]
    cost: float  # the plan's total cost, averaged over the scenarios

    @cached_property
    def _flows_mw(self) -> tuple[Floats, Floats]:
        """The worst flows that any mix of the agents' scenarios gives, and the mean flows.

        Both are (side, line, slot). The worst flow is the lowest on side 0, and the highest on side
        1.
        """
        compiled = self.flowgates.compiled
        grid = compiled.grid
        worst = np.zeros(self.flowgates.watched.shape)
        mean = worst.copy()
        for layout, injection_mw in zip(compiled.layouts, self.injections_mw, strict=True):
            flow_mw = _flows_of(grid, layout.keys["injection"], injection_mw)
            worst += [flow_mw.min(axis=0), flow_mw.max(axis=0)]
            mean += flow_mw.mean(axis=0)
        circulating_mw = grid.power_flow.circulating_mw[:, None]
        return worst + circulating_mw, mean + circulating_mw

    def overloaded(self) -> Bools:
        """Return the limits without entitlements that some mix of the agents' scenarios exceeds."""
        return self.passed(1 + _ROUNDING) & ~self.flowgates.watched

    def passed(self, share: float, swings: float = 1.0) -> Bools:
        """Return the limits that the worst flows load beyond the given ``share``.

        Their deviations from the mean flows are first multiplied by ``swings``.
        """
        worst, mean = self._flows_mw
        return beyond(self.flowgates.compiled.grid, mean + swings * (worst - mean), share)

    def allotted(self, watched: Bools) -> tuple[Flowgates, Floats]:
        """Return the flowgates on the ``watched`` limits, and this plan with entitlements on them.

        On a new flowgate each agent gets the most that it was seen to use, so the plan's cost does
        not change. The rest of each limit is shared among the agents by how much their use varies.
        On a line that is overloaded the entitlements sum to more than its limit, and the plan is
        only a point to start from.
        """
        old, new = self.flowgates, Flowgates(self.flowgates.compiled, watched)
        base = len(old.compiled.program.first_stage.cost)
        point = np.append(self.point[:base], np.zeros(new.width - base))
        # Each agent's weight in the sharing of a flowgate's spare capacity.
        claims = np.zeros((len(new.lines), len(new.shares)))
        was_watched = old.watched[watched]
        for index, (before, share) in enumerate(zip(old.shares, new.shares, strict=True)):
            injection_mw = self.injections_mw[index]
            used = share.use @ injection_mw.reshape(len(injection_mw), -1).T
            held, kept = used.max(axis=1), was_watched[share.gates]
            swing = held - used.mean(axis=1)
            # An existing entitlement is kept, but an agent with no uncertainty gives up what it
            # does not use.
            if old.program.agents[index].certain:
                held[kept] = np.minimum(held[kept], self.point[before.columns])
            else:
                held[kept] = self.point[before.columns]
                # Add a margin, since a small sample can miss how much the use varies.
                swing += 1.0 + swing.mean() / 4 if swing.size else 0.0
            point[share.columns] = held
            claims[share.gates, index] = share.spread * (swing + _ROUNDING)
        room_mw = new.limit_mw - new.entitlements_mw(point).sum(axis=1)
        room_mw = np.maximum(room_mw, 0.0)
        for index, share in enumerate(new.shares):
            part = claims[share.gates, index] / claims[share.gates].sum(axis=1)
            point[share.columns] += part * room_mw[share.gates] / share.spread
        first_stage = new.program.first_stage
        return new, point.clip(first_stage.lower, first_stage.upper)


def screen(
    flowgates: Flowgates, point: Floats, sample: Listed, executor: Executor, deadline: Deadline
) -> Usage:
    """Solve every agent's response to the sample, and keep what it injects."""
    program, flat = flowgates.program, sample.values.reshape(len(sample.values), -1)
    calls = [
        (point, flat[:, agent.outcome_columns], layout.columns["injection"], deadline)
        for agent, layout in zip(program.agents, flowgates.compiled.layouts, strict=True)
    ]
    injections_mw, costs = zip(*for_each_agent(executor, program, _responses, calls), strict=True)
    cost = program.first_stage.value(point) + program.weights @ costs @ sample.probabilities
    return Usage(flowgates, point, list(injections_mw), float(cost))


def congested_at_mean(compiled: GridProgram, share: float, deadline: Deadline) -> Bools:
    """Return the limits loaded beyond ``share`` in the whole network's mean-value solution."""
    grid, whole = compiled.grid, whole_network(compiled)
    lp = extensive_form(whole, whole.sampler.mean[None], np.ones(1)).lp
    point = blocks.minimise(lp, "the whole network's problem for the mean outcome", deadline)
    injection_mw = point[len(whole.first_stage.cost) + injection_columns(compiled)]
    flow_mw = grid.power_flow.flows(injection_mw) + grid.power_flow.circulating_mw[:, None]
    return beyond(grid, np.array([flow_mw, flow_mw]), share)


def beyond(grid: Grid, flow_mw: Floats, share: float) -> Bools:
    """Return where flows by (side, line, slot) exceed a share of their limits.

    Parallel lines carry flows in fixed proportion, so only the tightest of them counts.
    """
    limit_mw = SIGNS[:, None] * grid.line_limits_mw
    is_limited = np.isfinite(limit_mw) & _is_tightest(grid)
    limit_mw = np.where(is_limited, limit_mw, 0.0)
    threshold_mw = (limit_mw + (share - 1) * np.abs(limit_mw))[..., None]
    return np.asarray(is_limited[..., None] & (SIGNS[:, None, None] * flow_mw > threshold_mw))


def _is_tightest(grid: Grid) -> Bools:
    """Return, by (side, line), the AC limits that no parallel line's limit implies."""
    tightest: dict[object, tuple[float, int, int]] = {}
    for number, line in enumerate(grid.network.lines):
        for side in (0, 1) if line.is_ac else ():
            ends = (line.start, line.end) if side else (line.end, line.start)
            angle = SIGNS[side] * grid.line_limits_mw[side, number] * (line.rad_per_mw or 1.0)
            key, limit = ends if line.is_plain else (line.name, side), (angle, side, number)
            tightest[key] = min(tightest.get(key, limit), limit)
    found = np.zeros(grid.line_limits_mw.shape, dtype=bool)
    for _, side, number in tightest.values():
        found[side, number] = True
    return found


def _responses(
    agent: Agent, point: Floats, outcomes: Floats, columns: Ints, deadline: Deadline
) -> tuple[Floats, Floats]:
    """Return an agent's injections, as (scenario, bus, slot), and its cost in each scenario.

    The costs are in the order of ``outcomes``. The injections are in the order of solving.
    """
    lp, plan = recourse_lp(agent), point[agent.plan_columns]
    injections_mw, costs = [], np.empty(len(outcomes))
    for n in [0] if agent.certain else nearest_neighbour_order(outcomes):
        response = lp.solve(plan, outcomes[n], deadline)
        injections_mw.append(response.values[columns])
        costs[slice(None) if agent.certain else n] = response.cost
    return np.array(injections_mw), costs


def _flows_of(grid: Grid, buses: list[int], injection_mw: Floats) -> Floats:
    """Return the flows that injections at some buses cause, as (scenario, line, slot)."""
    placed = np.zeros((len(grid.network.buses), len(buses)))
    rows = [grid.power_flow.row_of[bus] for bus in buses]
    placed[rows, np.arange(len(buses))] = 1.0
    if len(buses) < len(injection_mw) * injection_mw.shape[2]:  # the way with fewer solves
        return grid.power_flow.flows(placed) @ injection_mw
    return np.array([grid.power_flow.flows(placed @ each) for each in injection_mw])
