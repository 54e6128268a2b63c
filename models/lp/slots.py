"""A linear model that is written in Pyomo for one time slot, and repeated as matrices.

Only bounds, costs, right-hand sides and a few coefficients differ between slots. So Pyomo builds
one slot and the few rows that link slots, and the time to build a model hardly grows with its
horizon. A *key* is the index of a variable or constraint within a slot, such as a bus's number.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csr_array

from ..arrays import Floats, Ints
from .compile import compile_model
from .program import LINKING, LinearProgram


@dataclass(frozen=True, eq=False)
class HorizonModel:
    """A ``SlotModel`` compiled to matrices over all its slots.

    ``columns`` and ``rows`` give the positions of each variable and constraint as (key, slot), in
    the order of its ``keys``. A parameter has no columns: ``parameters`` holds its coefficients
    in every row. ``row_slots`` gives each row's slot, or ``LINKING``. ``lp`` is the relaxation, and
    ``integer`` lists the integer columns.
    """

    lp: LinearProgram
    integer: Ints
    keys: dict[str, list[int]]
    columns: dict[str, Ints]
    rows: dict[str, Ints]
    parameters: dict[str, csr_array]
    row_slots: Ints


class SlotModel:
    """Builds a model from the variables and constraints of one slot, and rows that link slots.

    Each Pyomo component that is added becomes an attribute under its name. A bound, cost or
    right-hand side is a number, or an array that broadcasts to (key, slot).
    """

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self._slot, self._links = pyo.ConcreteModel(), pyo.ConcreteModel()
        self._links.rows = pyo.ConstraintList()
        self._keys: dict[str, list[int]] = {}
        self._variables: dict[str, Floats] = {}
        self._sides: dict[str, Floats] = {}
        self._parameters: list[str] = []
        self._integers: list[str] = []
        self._products: dict[str, tuple[str, Mapping[int, tuple[int, Floats]]]] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._slot, name)

    def variable(
        self,
        name: str,
        keys: Iterable[int],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        integer: bool = False,
    ) -> None:
        """Add a decision for each key and slot."""
        self._keys[name] = list(keys)
        self._slot.add_component(name, pyo.Var(self._keys[name]))
        self._variables[name] = self._by_slot(name, (lower, upper, cost))
        self._integers += [name] if integer else []

    def product(self, name: str, source: str, terms: Mapping[int, tuple[int, Floats]]) -> None:
        """Add a multiple of the variable or parameter ``source``, by a factor that varies by slot.

        With ``terms[key] = (source_key, factors)``, ``name[key]`` stands in a constraint for
        ``factors[slot] * source[source_key]``. It is substituted out, and gets no column.
        """
        self._slot.add_component(name, pyo.Var(list(terms)))
        self._products[name] = source, terms

    def parameter(self, name: str, keys: Iterable[int]) -> None:
        """Add a quantity that is given only when the LP is solved, such as a plan or an outcome."""
        self._keys[name] = list(keys)
        self._slot.add_component(name, pyo.Var(self._keys[name]))
        self._parameters.append(name)

    def constraint(
        self,
        name: str,
        keys: Iterable[int],
        body: Callable[[int], Any],
        lower: ArrayLike = 0.0,
        upper: ArrayLike | None = None,
    ) -> None:
        """Add ``lower ≤ body(key) ≤ upper`` in each slot. Without ``upper`` it is an equation."""

        def row(_: Any, key: int) -> Any:
            expression = body(key)  # a number where it has no variable, as at an empty bus
            is_number = isinstance(expression, int | float)
            return (pyo.expr.LinearExpression([expression]) if is_number else expression) == 0

        self._keys[name] = list(keys)
        self._slot.add_component(name, pyo.Constraint(self._keys[name], rule=row))
        self._sides[name] = self._by_slot(name, (lower, lower if upper is None else upper))

    def over_time(self, name: str) -> Any:
        """Return a variable by (key, slot), for use in ``link``."""
        if self._links.component(name) is None:
            self._links.add_component(name, pyo.Var(self._keys[name], range(self.slots)))
        return self._links.component(name)

    def link(self, lower: float, body: Any, upper: float) -> None:
        """Add the row ``lower ≤ body ≤ upper``, on variables from ``over_time``."""
        self._links.rows.add((float(lower), body, float(upper)))

    def compile(self, constant: float = 0.0) -> HorizonModel:
        """Return the matrices of the whole horizon. ``constant`` is added to the cost."""
        self._slot.objective, self._links.objective = pyo.Objective(expr=0), pyo.Objective(expr=0)
        slot, links = compile_model(self._slot), compile_model(self._links)
        if slot.integer.any() or links.integer.any():
            raise ValueError("an integer variable must be declared by variable(..., integer=True)")
        repeated = len(slot.lp.row_lower) * self.slots
        height = repeated + len(links.lp.row_lower)

        # The coefficients of one variable or parameter in every row of the horizon.
        def coefficients(name: str) -> csr_array:
            own = repeated_over(slot.lp.matrix[:, slot.columns[name]], self.slots)
            for product, (source, terms) in self._products.items():
                if source == name and terms:
                    by_product = repeated_over(slot.lp.matrix[:, slot.columns[product]], self.slots)
                    own = own + by_product @ self._factors(source, terms)
            if name in links.columns:
                return sparse.vstack([own, links.lp.matrix[:, links.columns[name]]], format="csr")
            own.resize((height, own.shape[1]))
            return own

        lower, upper, cost = np.hstack(list(self._variables.values())).reshape(3, -1)
        sides = np.hstack(list(self._sides.values())).reshape(2, -1)
        sides = sides + np.repeat(slot.lp.row_lower, self.slots)
        lp = LinearProgram(
            cost=cost,
            matrix=sparse.hstack([coefficients(name) for name in self._variables], format="csr"),
            row_lower=np.append(sides[0], links.lp.row_lower),
            row_upper=np.append(sides[1], links.lp.row_upper),
            lower=lower,
            upper=upper,
            constant=constant,
        )
        row_slots = np.full(height, LINKING)
        row_slots[:repeated] = np.arange(repeated) % self.slots
        columns = self._positions(self._variables)
        return HorizonModel(
            lp,
            np.concatenate([np.empty(0, np.int64), *(columns[n].ravel() for n in self._integers)]),
            self._keys,
            columns,
            self._positions(self._sides),
            {name: coefficients(name) for name in self._parameters},
            row_slots,
        )

    def _factors(self, source: str, terms: Mapping[int, tuple[int, Floats]]) -> csr_array:
        """Return the matrix that takes ``source`` to a product of it, both by (key, slot)."""
        place = {key: number for number, key in enumerate(self._keys[source])}
        firsts = np.array([[self.slots * place[key]] for key, _ in terms.values()])
        factors = np.concatenate([factor for _, factor in terms.values()])
        places = np.arange(len(factors)), (firsts + np.arange(self.slots)).ravel()
        return csr_array((factors, places), (len(factors), len(place) * self.slots))

    def _by_slot(self, name: str, tables: Sequence[ArrayLike]) -> Floats:
        """Return the tables broadcast and stacked, as (table, key, slot)."""
        shape = (len(self._keys[name]), self.slots)
        if not shape[0]:
            return np.empty((len(tables), *shape))
        return np.array([np.broadcast_to(table, shape) for table in tables], dtype=float)

    def _positions(self, names: Iterable[str]) -> dict[str, Ints]:
        """Number the named components consecutively, and return each one's as (key, slot)."""
        positions, start = {}, 0
        for name in names:
            end = start + len(self._keys[name]) * self.slots
            positions[name], start = np.arange(start, end).reshape(-1, self.slots), end
        return positions


def repeated_over(matrix: csr_array, slots: int) -> csr_array:
    """Return a matrix of one slot for all of them, with rows and columns by (key, slot)."""
    return csr_array(sparse.kron(matrix, sparse.eye_array(slots), format="csr"), dtype=float)
