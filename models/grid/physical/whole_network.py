"""The centralised program: the same first stage, but one joint dispatch of the whole network.

In the usual program each agent (the main grid or a microgrid) responds alone, within entitlements,
which are its shares of the lines' limits. No such plan costs less than this program's optimum,
which is therefore the reference for them.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from ...arrays import Ints
from ...stochastic.forms import joint_agent, side_by_side
from ...stochastic.program import Program, indicator
from ..formulation import network_model
from ..program import GridProgram


def whole_network(compiled: GridProgram) -> Program:
    """Return the program whose one agent is all the agents, joined by the lines."""
    joint, network = joint_agent(compiled.program.agents), network_model(compiled.grid)
    lp = side_by_side([joint.recourse, network.lp])
    injections = indicator(injection_columns(compiled).ravel(), len(lp.cost))
    rows, columns = network.lp.matrix.shape
    carried = _below(network.parameters["injection"] @ injections, len(joint.recourse.row_lower))
    agent = replace(
        joint,
        recourse=replace(lp, matrix=lp.matrix + carried),
        plan_matrix=_above(joint.plan_matrix, rows),
        outcome_matrix=_above(joint.outcome_matrix, rows),
        upper_matrix=_above(joint.upper_matrix, columns),
        row_slots=None,
    )
    return replace(compiled.program, agents=(agent,))


def injection_columns(compiled: GridProgram) -> Ints:
    """Return where the joint response holds the injections, as (bus, slot)."""
    grid, start = compiled.grid, 0
    columns = np.empty((len(grid.network.buses), len(grid.clock.slots)), np.int64)
    for agent, layout in zip(compiled.program.agents, compiled.layouts, strict=True):
        rows = [grid.power_flow.row_of[bus] for bus in layout.keys["injection"]]
        columns[rows] = start + layout.columns["injection"]
        start += len(agent.recourse.cost)
    return columns


def _above(matrix: csr_array, empty_rows: int) -> csr_array:
    """Return the matrix with rows of zeros appended."""
    return sparse.vstack([matrix, csr_array((empty_rows, matrix.shape[1]))], format="csr")


def _below(matrix: csr_array, empty_rows: int) -> csr_array:
    """Return the matrix with rows of zeros prepended."""
    return sparse.vstack([csr_array((empty_rows, matrix.shape[1])), matrix], format="csr")
