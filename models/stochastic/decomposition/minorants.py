"""Turns the duals of a recourse LP into minorants of its optimum h(x, ω), one for each time slot.

x is the first-stage decision, or *plan*, and ω is the random outcome. An *agent* is one of the
separate second stages. A *minorant* is a lower bound that is affine in x and ω.

Dualise the linking (intertemporal) rows with multipliers λ, and the LP separates by slot. For any
λ, and any duals π_t of the slots' own rows, weak duality gives

    h(x, ω) ≥ k(λ) + Σ_t [a(π_t) + b(π_t)·x + e(π_t)·ω − ‖u(π_t) − v_t(λ)‖₁].

k and a are constants, and b and e are slopes. The last term comes from the *linking columns*, those
that appear in linking rows. Each is bounded, and goes to the bound that its reduced cost prefers.
v_t − u is that reduced cost times half the column's range: v_t has the column's cost and the part
due to λ, and u has the part due to π_t.

So a π_t found for one scenario combines with any other scenario's λ, and with any other slot's
duals. The bound is tight where all come from the LP's own solution. An agent without ``row_slots``
is treated as having one slot and no linking rows.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from ...arrays import Floats, Ints
from ...lp.program import LINKING
from ..program import Agent, indicator, used_columns


@dataclass(frozen=True, eq=False)
class SlotLayout:
    """The layout of one slot's minorants, each stored as a row (a, b, e, u) of an array.

    a is one number. b has an entry for each index in ``plan``, e for each in ``outcome``, and u for
    each in ``links``. Those index the agent's ``plan_columns``, its ``outcome_columns`` and its
    linking columns.
    """

    plan: Ints
    outcome: Ints
    links: Ints

    def slopes(self, minorants: Floats) -> Floats:
        """Return each minorant's b, its slope in the plan."""
        return minorants[:, 1 : 1 + len(self.plan)]

    def outcome_slopes(self, minorants: Floats) -> Floats:
        """Return each minorant's e, its slope in the outcome."""
        return minorants[:, 1 + len(self.plan) :][:, : len(self.outcome)]

    def intercepts(self, minorants: Floats, outcomes: Floats, link_costs: Floats) -> Floats:
        """Return each minorant's value at x = 0, as (scenario, minorant).

        ``outcomes`` holds each scenario's ω, and ``link_costs`` its v(λ), for all slots.
        ``link_costs`` is not read if the slot has no linking columns.
        """
        values = minorants[:, 0] + outcomes[:, self.outcome] @ self.outcome_slopes(minorants).T
        if len(self.links):
            dual_terms = minorants[:, -len(self.links) :]
            values -= cdist(link_costs[:, self.links], dual_terms, "cityblock")
        return values


class DualSplitter:
    """Splits the duals of an agent's LP into a minorant for each slot, and the terms in λ.

    ``slots`` has each slot's layout, and ``slot_rows`` and ``slot_columns`` its part of the LP.
    """

    def __init__(self, agent: Agent) -> None:
        lp = self._lp = agent.recourse
        row_slots = np.zeros(len(lp.row_lower), np.int64)
        if agent.row_slots is not None:
            row_slots = agent.row_slots
        self.linking_rows = np.flatnonzero(row_slots == LINKING)
        self._rows = np.flatnonzero(row_slots != LINKING)
        self._links = used_columns(lp.matrix[self.linking_rows])
        self._columns = np.setdiff1d(np.arange(len(lp.cost)), self._links)
        self._own_matrix = lp.matrix[self._rows]
        self._linking_matrix = lp.matrix[self.linking_rows][:, self._links]
        row_slots = np.unique(row_slots[self._rows], return_inverse=True)[1]
        column_slots = _column_slots(self._own_matrix, row_slots)
        self.slot_rows = [self._rows[row_slots == t] for t in range(row_slots.max(initial=0) + 1)]
        self.slot_columns = [np.flatnonzero(column_slots == t) for t in range(len(self.slot_rows))]
        self._check(agent)
        self._middle = (lp.upper[self._links] + lp.lower[self._links]) / 2
        self._radius = (lp.upper[self._links] - lp.lower[self._links]) / 2

        count = int(row_slots.max(initial=0)) + 1
        slots = np.concatenate([row_slots, column_slots[self._columns]])
        self._summing = indicator(np.concatenate([slots, column_slots[self._links]]), count)
        by_outcome = sparse.vstack(
            [-agent.outcome_matrix[self._rows], agent.upper_matrix[self._columns]], format="csr"
        )
        by_plan = -agent.plan_matrix[self._rows][:, agent.plan_columns]
        self._by_plan = _BySlot(by_plan, row_slots, count)
        self._by_outcome = _BySlot(by_outcome[:, agent.outcome_columns], slots, count)
        self.slots = [
            SlotLayout(plan, outcome, np.flatnonzero(column_slots[self._links] == slot))
            for slot, (plan, outcome) in enumerate(
                zip(self._by_plan.columns, self._by_outcome.columns, strict=True)
            )
        ]

    def minorants(self, row_duals: Floats) -> list[Floats]:
        """Return an array (solve, coefficient) of minorants for each slot.

        ``row_duals`` is (solve, row of the LP). The LP's constant cost is left to k(λ).
        """
        lp, rows, columns = self._lp, self._rows, self._columns
        duals, sides = at_bounds(row_duals[:, rows], lp.row_lower[rows], lp.row_upper[rows])
        dual_terms = duals @ self._own_matrix
        reduced, bounds = at_bounds(
            (lp.cost - dual_terms)[:, columns], lp.lower[columns], lp.upper[columns]
        )
        dual_terms = dual_terms[:, self._links]
        constants = np.hstack([sides, bounds, -self._middle * dual_terms]) @ self._summing
        plan = self._by_plan.slopes(duals)
        outcome = self._by_outcome.slopes(np.hstack([duals, np.minimum(reduced, 0)]))
        links = self._radius * dual_terms
        return [
            np.hstack([constants[:, [t]], plan[t], outcome[t], links[:, slot.links]])
            for t, slot in enumerate(self.slots)
        ]

    def link_terms(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """Return k(λ) and v(λ), for each row λ of ``multipliers``."""
        lp, rows = self._lp, self.linking_rows
        duals, sides = at_bounds(multipliers, lp.row_lower[rows], lp.row_upper[rows])
        reduced_costs = lp.cost[self._links] - duals @ self._linking_matrix
        return lp.constant + sides.sum(
            axis=1
        ) + reduced_costs @ self._middle, self._radius * reduced_costs

    def _check(self, agent: Agent) -> None:
        moved = (
            agent.plan_matrix[self.linking_rows],
            agent.outcome_matrix[self.linking_rows],
            agent.upper_matrix[self._links],
        )
        bounded = np.isfinite((self._lp.upper - self._lp.lower)[self._links]).all()
        if not bounded or any(matrix.count_nonzero() for matrix in moved):
            raise ValueError(
                f"{agent.name}: linking rows must be constant, and their columns' bounds finite"
            )


_SPLITTERS: WeakKeyDictionary[Agent, DualSplitter] = WeakKeyDictionary()


def splitter_of(agent: Agent) -> DualSplitter:
    """Return the agent's splitter, built once in each process."""
    if agent not in _SPLITTERS:
        _SPLITTERS[agent] = DualSplitter(agent)
    return _SPLITTERS[agent]


class _BySlot:
    """Multiplies duals by a matrix, and keeps apart what the rows of each slot contribute.

    ``columns[t]`` lists the columns in which slot t has entries. ``slopes`` gives, for each slot,
    the product in those columns.
    """

    def __init__(self, matrix: csr_array, row_slots: Ints, count: int) -> None:
        entries, width = matrix.tocoo(), max(matrix.shape[1], 1)
        pairs, place = np.unique(row_slots[entries.row] * width + entries.col, return_inverse=True)
        self._matrix = csr_array((entries.data, (entries.row, place)), (len(row_slots), len(pairs)))
        self._starts = np.searchsorted(pairs, width * np.arange(1, count))
        self.columns: list[Ints] = np.split(pairs % width, self._starts)

    def slopes(self, duals: Floats) -> list[Floats]:
        return np.split(duals @ self._matrix, self._starts, axis=1)


def at_bounds(duals: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the duals, and each one's product with the bound that its sign selects.

    A dual that selects an absent bound is the solver's rounding error, and counts as zero.
    """
    bounds = np.where(duals > 0, lower, upper)
    present = np.isfinite(bounds)
    duals = np.where(present, duals, 0.0)
    return duals, duals * np.where(present, bounds, 0.0)


def _column_slots(matrix: csr_array, row_slots: Ints) -> Ints:
    """Return the slot of the rows in which each column appears, or 0 if it appears in none."""
    rows, columns = matrix.nonzero()
    slots = np.zeros(matrix.shape[1], np.int64)
    slots[columns] = row_slots[rows]
    if (slots[columns] != row_slots[rows]).any():
        raise ValueError("a column lies in rows of two slots; mark one of the rows as linking")
    return slots
