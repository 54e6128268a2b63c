"""Evaluates the MATLAB arithmetic with which a MATPOWER case converts its columns, as kW to MW.

A statement is parsed and worked out here, and nothing is executed. All that it can do is combine
numbers, earlier names and parts of the case's tables by + − * / ^ and a few functions.
"""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....models.arrays import Floats

_MAX_EXPRESSION_LENGTH = 500
_ALL = "_all"  # replaces MATLAB's bare colon, which selects all rows or all columns
# Text that is not plain arithmetic, or that Python's parser would read differently from MATLAB.
_UNLIKE_PYTHON = re.compile(
    r"[^\w\s.,:+\-*/^()\[\]]|\*\*"
    r"|\^[^*/]*\^"  # MATLAB works a^b^c from the left
    r"|\[[^\]]*[^\w\s,\]]"  # and takes [a -b] for two numbers
    r"|\b\d[\d.]*[^\W\de]",
    re.ASCII | re.IGNORECASE,
)
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_FUNCTIONS = {"sqrt": np.sqrt, "abs": np.abs, "sin": np.sin, "cos": np.cos, "tan": np.tan}
_FUNCTIONS |= {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
# What each of MATPOWER's index functions returns, in order: the usual names, and their values.
_INDEXES = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
        "LAM_P LAM_Q MU_VMAX MU_VMIN",
        [*range(1, 5), *range(1, 18)],
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT "
        "MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, *range(1, 6)]),
}


class NotArithmeticError(ValueError):
    """A statement that only MATLAB could work out."""


def _no_table(name: str) -> Floats:
    raise NotArithmeticError(f"{name} is not defined")


@dataclass
class Workspace:
    """The variables that a case has defined, and the evaluation of expressions in them.

    ``table`` returns the matrix with a given name, such as ``mpc.bus``, to read or to change in
    place. Every value is a 2-D array, as in MATLAB.
    """

    table: Callable[[str], Floats] = _no_table
    constants: dict[str, float] = field(default_factory=lambda: {"pi": np.pi})

    def define_constants(self) -> None:
        """Bind the usual names of all index functions, as MATPOWER's ``define_constants`` does."""
        for function, (names, _) in _INDEXES.items():
            self.define(names.split(), function)

    def define(self, names: list[str], function: str) -> None:
        """Bind the results of an index function, as ``[PQ, PV, …] = idx_bus`` does."""
        if function not in _INDEXES or len(names) > len(_INDEXES[function][1]):
            raise NotArithmeticError(f"{function} is not one of MATPOWER's index functions")
        self.constants.update(zip(names, map(float, _INDEXES[function][1]), strict=False))

    def number(self, expression: str) -> float:
        """Evaluate an expression whose value must be a scalar."""
        values = self._value(_parsed(expression))
        if values.size != 1:
            raise NotArithmeticError("it is not one number")
        return float(values.item())

    def assign(self, target: str, expression: str) -> None:
        """Carry out ``mpc.bus(:, [PD QD]) = …``."""
        table, part = self._part(_parsed(target))
        values = self._value(_parsed(expression))
        if values.size != 1 and values.shape != table[part].shape:
            raise NotArithmeticError("its two sides differ in size")
        table[part] = values

    def _value(self, node: ast.expr) -> Floats:
        match node:
            case ast.Constant(int() | float() as number) if not isinstance(number, bool):
                return np.full((1, 1), float(str(number)))
            case ast.Name(name) if name in self.constants:
                return np.full((1, 1), self.constants[name])
            case ast.Name() | ast.Attribute():
                return self.table(ast.unparse(node))
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
                return self._value(operand) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return _combined(operator, self._value(left), self._value(right))
            case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
                with np.errstate(all="ignore"):
                    return np.asarray(_FUNCTIONS[name](self._value(argument)))
        table, part = self._part(node)
        return np.asarray(table[part])

    def _part(self, node: ast.expr) -> tuple[Floats, Any]:
        """Return the table that ``name(rows, columns)`` refers to, and that part's numpy index."""
        match node:
            case ast.Call(ast.Name() | ast.Attribute() as name, [rows, columns], []):
                table = self.table(ast.unparse(name))
                return table, np.ix_(*map(self._positions, (rows, columns), table.shape))
        raise NotArithmeticError("it is more than arithmetic on the case's tables")

    def _positions(self, node: ast.expr, size: int) -> list[int]:
        """Convert a MATLAB index (a colon, a number or a list, from 1) to positions from 0."""
        if isinstance(node, ast.Name) and node.id == _ALL:
            return list(range(size))
        parts = [
            self._value(each) for each in (node.elts if isinstance(node, ast.List) else [node])
        ]
        if not parts or any(
            part.size != 1 or part.item() not in range(1, size + 1) for part in parts
        ):
            raise NotArithmeticError(f"each index must be a whole number from 1 to {size}")
        return [int(part.item()) - 1 for part in parts]


def _combined(operator: ast.operator, left: Floats, right: Floats) -> Floats:
    """Apply an operator elementwise, and refuse what MATLAB would take as a matrix operation."""
    sizes_fit = {
        ast.Mult: 1 in (left.size, right.size),
        ast.Div: right.size == 1,
        ast.Pow: left.size == right.size == 1,
    }.get(type(operator), 1 in (left.size, right.size) or left.shape == right.shape)
    if not sizes_fit:
        raise NotArithmeticError("it combines two matrices")
    with np.errstate(all="ignore"):  # a result that is not finite is refused with its row
        return np.asarray(_OPERATORS[type(operator)](left, right))


def _parsed(text: str) -> ast.expr:
    """Parse a MATLAB expression as Python, after rewriting ^, colons and blank-separated lists."""
    if len(text) > _MAX_EXPRESSION_LENGTH or _UNLIKE_PYTHON.search(text):
        raise NotArithmeticError("it is more than plain arithmetic")
    text = re.sub(r"\[[^\]]*\]", lambda found: re.sub(r"(?<=\w)\s+(?=\w)", ",", found[0]), text)
    text = re.sub(r"\.(?=[*/^])", "", text).replace("^", "**").replace(":", _ALL)
    try:
        return ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise NotArithmeticError("it is more than plain arithmetic") from None
