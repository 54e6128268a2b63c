"""Optimality cuts: the lower bounds on expected recourse from which the master builds its model.

x is the first-stage decision, or *plan*. An *agent* is one of the separate second stages.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from ...arrays import Bools, Floats, Ints
from ..settings import Cuts


@dataclass(frozen=True, eq=False)
class Cut:
    """A convex piecewise-linear cut, Σ_terms max_rows (intercept + slope·x).

    Each row is an affine function, and ``slopes`` is (row, plan column). ``terms`` gives each row's
    term, ascending from 0 without gaps. In the improved method a term is one time slot of one
    agent. With k rows in each of 24 slots, one cut stands for k²⁴ affine ones.
    """

    intercepts: Floats
    slopes: csr_array
    terms: Ints

    @classmethod
    def series_maxima(cls, intercepts: Floats, slopes: Floats) -> "Cut":
        """Return the cut of one term, which is the maximum of these affine functions."""
        return cls(intercepts, csr_array(slopes), np.zeros(len(intercepts), np.int64))

    @property
    def term_count(self) -> int:
        return int(self.terms[-1]) + 1

    def heights(self, plan: Floats) -> Floats:
        """Return each row's value at a plan. Any further columns of the master are ignored."""
        heights: Floats = self.intercepts + self.slopes @ plan[: self.slopes.shape[1]]
        return heights

    def term_maxima(self, by_row: Floats) -> Floats:
        """Return, for each term, the largest of the values that ``by_row`` gives its rows."""
        return np.maximum.reduceat(by_row, np.flatnonzero(np.diff(self.terms, prepend=-1)))

    def value(self, plan: Floats) -> float:
        return float(self.term_maxima(self.heights(plan)).sum())

    def scaled(self, weight: float) -> "Cut":
        return replace(self, intercepts=weight * self.intercepts, slopes=weight * self.slopes)

    def only(self, rows: Bools) -> "Cut":
        """Return the weaker cut that has only these rows. Every term must keep one."""
        return Cut(self.intercepts[rows], self.slopes[np.flatnonzero(rows)], self.terms[rows])


def total(cuts: Sequence[Cut]) -> Cut:
    """Return the sum of the cuts."""
    firsts = np.cumsum([0] + [cut.term_count for cut in cuts[:-1]])
    return Cut(
        np.concatenate([cut.intercepts for cut in cuts]),
        sparse.vstack([cut.slopes for cut in cuts], format="csr"),
        np.concatenate([cut.terms + first for cut, first in zip(cuts, firsts, strict=True)]),
    )


def cut_groups(agents: int, cuts: Cuts) -> list[list[int]]:
    """Return the groups of agents whose cuts are summed: all together, or each alone."""
    return [list(range(agents))] if cuts == "aggregated" else [[index] for index in range(agents)]
