"""A two-stage stochastic linear program in matrix form, with one or more second stages.

    minimise  c·x + Σ_n weight_n · E[h_n(x, ω)]   over the first stage's feasible x

This is (2.2) of Wang (2020). The first-stage decision x is the *plan*, and a realisation ω of the
random data is an *outcome*. Each separate second stage n is an *agent*, such as a microgrid, and
h_n is the optimum of its recourse LP. x and ω move right-hand sides and bounds only, so every h_n
is convex in both.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Ints
from ..lp.program import LinearProgram
from ..scenarios.sampler import Sampler


@dataclass(frozen=True, eq=False)
class Agent:
    """One second stage. Its recourse function h(x, ω) is the least cost of ``recourse`` subject to

        row_lower ≤ matrix·y + plan_matrix·x + outcome_matrix·ω ≤ row_upper
            lower ≤ y ≤ upper + upper_matrix·ω

    ω is one whole outcome of the sampler, flattened in C order.

    ``lower_bound`` is a proven L with L ≤ h(x, ω) for every plan and outcome. Only textbook
    stochastic decomposition needs it to be finite.

    ``row_slots`` gives each row's time slot, or ``LINKING`` for an intertemporal constraint, such
    as a storage balance. With it the methods form cuts slot by slot, which is far quicker. It
    requires that no column lies in rows of two slots, that linking rows involve neither x nor ω,
    and that their columns have finite bounds which ω does not move. Without it, the whole LP
    counts as one slot.
    """

    name: str
    recourse: LinearProgram
    plan_matrix: csr_array
    outcome_matrix: csr_array
    upper_matrix: csr_array
    weight: float = 1.0
    lower_bound: float = -math.inf
    row_slots: Ints | None = None

    def __post_init__(self) -> None:
        rows, columns = self.recourse.matrix.shape
        heights = [m.shape[0] for m in (self.plan_matrix, self.outcome_matrix, self.upper_matrix)]
        if heights != [rows, rows, columns]:
            raise ValueError(f"{self.name}: {heights} rows do not fit an LP of {rows} × {columns}")
        if self.weight < 0:
            raise ValueError(f"{self.name}: weight is {self.weight}; it must not be negative")

    @cached_property
    def plan_columns(self) -> Ints:
        """The indices of the plan's components that appear in this agent's LP: those it *sees*."""
        return used_columns(self.plan_matrix)

    @cached_property
    def outcome_columns(self) -> Ints:
        """The indices of the outcome's components that appear in this agent's LP."""
        return np.union1d(used_columns(self.outcome_matrix), used_columns(self.upper_matrix))

    @property
    def certain(self) -> bool:
        """Whether the agent's recourse is the same in every outcome."""
        return len(self.outcome_columns) == 0


@dataclass(frozen=True, eq=False)
class Program:
    """A two-stage program: the first stage, the agents, and the sampler of their joint outcomes.

    ``integer`` lists the plan's integer columns.
    """

    first_stage: LinearProgram
    agents: tuple[Agent, ...]
    sampler: Sampler
    integer: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def is_integer(self) -> bool:
        return len(self.integer) > 0

    def relaxed(self) -> "Program":
        """Return the continuous relaxation."""
        return replace(self, integer=self.integer[:0]) if self.is_integer else self

    def with_integers_of(self, plan: Floats) -> "Program":
        """Return the continuous program with the integer columns fixed at a plan's values."""
        first_stage = self.first_stage.fixing(self.integer, plan)
        return replace(self, first_stage=first_stage, integer=self.integer[:0])

    def require_continuous(self) -> None:
        """Raise if the program has integers, which a method for LPs would silently drop."""
        if self.is_integer:
            raise ValueError("the plan has integer columns; solve it as such, or relax it first")

    @property
    def weights(self) -> Floats:
        return np.array([agent.weight for agent in self.agents], dtype=float)


def used_columns(matrix: csr_array) -> Ints:
    """Return the columns that hold a nonzero, in order."""
    return np.unique(matrix.nonzero()[1]).astype(np.int64)


def indicator(labels: Ints, count: int | None = None) -> csr_array:
    """Return the 0/1 matrix that has a row for each label, with its one in that label's column."""
    shape = (len(labels), int(labels.max()) + 1 if count is None else count)
    return csr_array((np.ones(len(labels)), (np.arange(len(labels)), labels)), shape)
