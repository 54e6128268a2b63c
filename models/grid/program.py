"""A grid as a two-stage program in matrix form, with the layout that reads its answers back."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Ints
from ..lp.slots import HorizonModel, repeated_over
from ..stochastic.program import Agent, Program, indicator
from .area import Area, area_of
from .formulation import PLANNED, agent_model, first_stage_model
from .problem import MAIN, Grid


@dataclass(frozen=True, eq=False)
class AgentLayout:
    """The positions of an agent's variables and bus balances in its LP.

    ``columns[name]`` holds a variable's columns as (key, slot), and ``keys[name]`` says which bus,
    segment or load each row stands for. ``balance_rows`` is (bus, slot).
    """

    area: Area
    keys: dict[str, list[int]]
    columns: dict[str, Ints]
    balance_rows: Ints


@dataclass(frozen=True, eq=False)
class GridProgram:
    """A grid's two-stage program, before any entitlements (shares of line limits) are added.

    ``plan_columns[name]`` holds a first-stage variable's columns as (key, slot). ``layouts`` has
    one entry for each agent.
    """

    grid: Grid
    program: Program
    plan_columns: dict[str, Ints]
    layouts: tuple[AgentLayout, ...]


def compile_grid(grid: Grid) -> GridProgram:
    """Return the grid as a two-stage program."""
    arbiter = first_stage_model(grid)
    parts = [compile_agent(grid, index, arbiter) for index in range(len(grid.agents))]
    agents, layouts = zip(*parts, strict=True)
    program = Program(arbiter.lp, agents, grid.sampler, arbiter.integer)
    return GridProgram(grid, program, arbiter.columns, layouts)


def compile_agent(grid: Grid, index: int, arbiter: HorizonModel) -> tuple[Agent, AgentLayout]:
    """Return an agent's recourse, with its parameters tied to the plan and to the outcome."""
    area = area_of(grid, index)
    model = agent_model(grid, area, is_main=index == MAIN)
    if len(model.integer):
        raise ValueError("a response must be an LP, or no cut on it is valid")
    series = np.arange(grid.sampler.mean.size).reshape(-1, len(grid.clock.slots))

    def coupling(name: str, targets: Ints, width: int) -> csr_array:
        """Return a parameter's coefficients, moved to columns ``targets`` among ``width``."""
        return model.parameters[name] @ indicator(targets[model.keys[name]].ravel(), width)

    agent = Agent(
        name=grid.agents[index].name,
        recourse=model.lp,
        plan_matrix=sum(
            coupling(name, arbiter.columns[name], len(arbiter.lp.cost)) for name in PLANNED
        ),
        outcome_matrix=coupling("outcome", series, series.size),
        upper_matrix=_uncertain_limits(model, area, series),
        weight=grid.agents[index].weight,
        lower_bound=_recourse_lower_bound(model),
        row_slots=model.row_slots,
    )
    return agent, AgentLayout(area, model.keys, model.columns, model.rows["balance"])


def _uncertain_limits(model: HorizonModel, area: Area, series: Ints) -> csr_array:
    """Return by how much an outcome raises the limits on curtailment and on unmet demand.

    The matrix has a row for each column of the agent's LP, and a column for each entry of the
    flattened outcome. ``series`` numbers those entries, as (series, slot).
    """
    shares: dict[str, Mapping[int, Mapping[int, float]]] = {
        "curtailed": {bus: dict.fromkeys(node.renewables, 1.0) for bus, node in area.nodes.items()},
        "unmet": {bus: node.bus.demand_shares for bus, node in area.nodes.items()},
    }
    slots = series.shape[1]
    entries = [
        (columns[0] // slots, each, share)
        for name, by_bus in shares.items()
        for bus, columns in zip(model.keys[name], model.columns[name], strict=True)
        for each, share in by_bus[bus].items()
    ]
    rows, columns, values = np.reshape(entries, (-1, 3)).T
    shape = (len(model.lp.cost) // slots, len(series))
    return repeated_over(csr_array((values, (rows.astype(int), columns.astype(int))), shape), slots)


def _recourse_lower_bound(model: HorizonModel) -> float:
    """Return a lower bound on an agent's recourse cost that holds for every plan and outcome.

    It is the cost if every segment of negative cost is used in full, and nothing else is paid but
    the constant.
    """
    lp = model.lp
    widths = lp.upper[model.columns["generation"]]
    blocks = [model.columns[name] for name in ("generation", "raised", "lowered")]
    earned = sum((widths * np.minimum(lp.cost[block], 0)).sum() for block in blocks if len(block))
    return lp.constant + float(earned)
