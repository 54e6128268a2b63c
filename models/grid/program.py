"""A grid as a two-stage program in matrix form, with the layout that reads its answers back."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Ints
from ..lp.compile import Compiled, compile_model
from ..lp.program import LinearProgram
from ..stochastic.program import LINKING, Agent, Program
from .formulation import Model, agent_model, arbiter_model
from .operation import AgentLayout, Readout, line_map
from .problem import MAIN, Grid
from .territory import Territory, territory

_GIVENS = ("schedule", "transfer", "output")
_IMBALANCES = ("unmet", "unused", "curtailed")
_DECISIONS = ("generation", "raised", "lowered", "draw", "flow", *_IMBALANCES)


@dataclass(frozen=True, eq=False)
class GridProgram:
    """A plan is (unit, slot) for the main grid's units and then (tie, slot), flattened."""

    program: Program
    readout: Readout


def compile_grid(grid: Grid) -> GridProgram:
    first_stage = compile_model(arbiter_model(grid)).lp
    agents, layouts = zip(*(compile_agent(grid, n) for n in range(len(grid.agents))), strict=True)
    return GridProgram(Program(first_stage, agents, grid.output), Readout(layouts))


def compile_agent(grid: Grid, index: int) -> tuple[Agent, AgentLayout]:
    """The givens' columns leave the LP, and the rows that limit curtailment become bounds."""
    own, slots = territory(grid, index), len(grid.clock.slots)
    model = agent_model(grid, own, is_main=index == MAIN)
    compiled = compile_model(model)
    matrix, limits = compiled.lp.matrix, compiled.rows["curtailable"]
    rows = np.setdiff1d(np.arange(matrix.shape[0]), limits)
    kept = np.setdiff1d(
        np.arange(matrix.shape[1]), np.concatenate([compiled.columns[name] for name in _GIVENS])
    )
    columns = {name: np.searchsorted(kept, compiled.columns[name]) for name in _DECISIONS}
    recourse = _recourse(compiled, rows, kept)
    to_plan, to_outcome = _placements(grid, model, compiled)
    to_curtailed = _selection(columns["curtailed"], limits, (len(kept), matrix.shape[0]))
    agent = Agent(
        name=grid.agents[index].name,
        recourse=recourse,
        plan_matrix=matrix[rows] @ to_plan,
        outcome_matrix=matrix[rows] @ to_outcome,
        upper_matrix=-to_curtailed @ matrix @ to_outcome,
        weight=grid.agents[index].weight,
        lower_bound=_floor(recourse, columns, own),
        row_slots=_row_slots(compiled, slots)[rows],
    )
    layout = AgentLayout(
        territory=own,
        lines=line_map(grid, own),
        columns={name: columns[name].reshape(-1, slots) for name in _DECISIONS},
        balance_rows=np.searchsorted(rows, compiled.rows["balance"]).reshape(-1, slots),
        buses={name: [bus for bus, t in model.component(name) if t == 0] for name in _IMBALANCES},
    )
    return agent, layout


def _recourse(compiled: Compiled, rows: Ints, columns: Ints) -> LinearProgram:
    whole, upper = compiled.lp, compiled.lp.upper.copy()
    upper[compiled.columns["curtailed"]] = whole.row_upper[compiled.rows["curtailable"]]
    return LinearProgram(
        cost=whole.cost[columns],
        matrix=whole.matrix[rows][:, columns],
        row_lower=whole.row_lower[rows],
        row_upper=whole.row_upper[rows],
        lower=whole.lower[columns],
        upper=upper[columns],
    )


def _placements(grid: Grid, model: Model, compiled: Compiled) -> tuple[csr_array, csr_array]:
    """The matrices that take the model's columns to the plan's and to the outcome's."""
    slots, width = len(grid.clock.slots), len(compiled.lp.cost)
    units = sum(len(generator.units) for generator in grid.scheduled)

    def place(name: str, first: int, items: int) -> csr_array:
        targets = [(first + item) * slots + slot for item, slot in model.component(name)]
        return _selection(compiled.columns[name], np.array(targets), (width, items * slots))

    planned = units + len(grid.ties)
    to_plan = place("schedule", 0, planned) + place("transfer", units, planned)
    return to_plan, place("output", 0, len(grid.renewables))


def _selection(rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows)), (rows, columns.astype(np.int64))), shape=shape)


def _row_slots(compiled: Compiled, slots: int) -> Ints:
    row_slots = np.full(len(compiled.lp.row_lower), LINKING)
    for name in ("redispatch", "flow_law", "balance"):
        row_slots[compiled.rows[name]] = np.arange(len(compiled.rows[name])) % slots
    return row_slots


def _floor(recourse: LinearProgram, columns: dict[str, Ints], own: Territory) -> float:
    """A bound L ≤ h: every unit moves through its whole capacity wherever that earns money."""
    capacity_mw = np.array([unit.capacity_mw for unit in own.units])
    return float(
        sum(
            capacity_mw @ np.minimum(recourse.cost[block], 0).reshape(len(own.units), -1).sum(1)
            for block in (columns["generation"], columns["raised"], columns["lowered"])
            if len(block)
        )
    )
