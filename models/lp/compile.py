"""Compiles a linear Pyomo model to matrices, so that no loop ever touches Pyomo."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from ..arrays import Bools, Floats, Ints
from .program import LinearProgram


@dataclass(frozen=True, eq=False)
class CompiledModel:
    """A Pyomo model as a linear program, with the places of its components.

    ``columns`` and ``rows`` give the positions of each Var and Constraint by its name, in the order
    of the component's own keys. Every variable has a column, used or not. ``lp`` is the relaxation,
    and ``integer`` marks the integer columns.
    """

    lp: LinearProgram
    integer: Bools
    columns: dict[str, Ints]
    rows: dict[str, Ints]


def compile_model(model: Any) -> CompiledModel:
    """Return the matrices of a linear model that minimises one objective.

    A ranged row stays one row.
    """
    variables, columns = _members(model, pyo.Var)
    constraints, rows = _members(model, pyo.Constraint)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    position = {id(variable): column for column, variable in enumerate(variables)}
    bounded = [constraint.to_bounded_expression(True) for constraint in constraints]
    matrix, constants = _linear([body for _, body, _ in bounded], position)
    cost, offset = _linear([objective.expr], position)
    lower, upper = _sides([variable.bounds for variable in variables])
    row_lower, row_upper = _sides([(low, high) for low, _, high in bounded])
    lp = LinearProgram(
        cost=cost.toarray()[0],
        matrix=matrix,
        row_lower=row_lower - constants,
        row_upper=row_upper - constants,
        lower=lower,
        upper=upper,
        constant=float(offset[0]),
    )
    integer = np.array([variable.is_integer() for variable in variables], dtype=bool)
    return CompiledModel(lp, integer, columns, rows)


def _members(model: Any, kind: type) -> tuple[list[Any], dict[str, Ints]]:
    """Return every scalar member of the components of one kind, and their positions by name."""
    members: list[Any] = []
    positions = {}
    for component in model.component_objects(kind, active=True):
        positions[component.name] = np.arange(len(members), len(members) + len(component))
        members.extend(component.values())
    return members, positions


def _linear(expressions: list[Any], position: dict[int, int]) -> tuple[csr_array, Floats]:
    """Return one row of coefficients, and one constant, for each expression."""
    starts, constants = [0], []
    columns: list[int] = []
    values: list[float] = []
    for expression in expressions:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise ValueError(f"{expression} is not linear")
        columns.extend(position[id(variable)] for variable in terms.linear_vars)
        values.extend(terms.linear_coefs)
        starts.append(len(columns))
        constants.append(terms.constant)
    matrix = csr_array(
        (np.array(values, dtype=float), np.array(columns, dtype=np.int32), np.array(starts)),
        shape=(len(expressions), len(position)),
    )
    matrix.sort_indices()
    return matrix, np.array(constants, dtype=float)


def _sides(bounds: list[tuple[float | None, float | None]]) -> tuple[Floats, Floats]:
    """Return (lower, upper) pairs as two arrays, in which a missing bound is infinite."""
    lower = [-math.inf if low is None else low for low, _ in bounds]
    upper = [math.inf if high is None else high for _, high in bounds]
    return np.array(lower, dtype=float), np.array(upper, dtype=float)
