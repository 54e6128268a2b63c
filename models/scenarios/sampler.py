"""The interface of every source of scenarios, and the simplest one, which is a list."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Floats


class Sampler(Protocol):
    """An endless source of independent outcomes. For time series one outcome is (series, slot)."""

    @property
    def mean(self) -> Floats:
        """The expected outcome."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Return ``count`` outcomes, stacked along a new first axis."""


@dataclass(frozen=True, eq=False)
class Listed:
    """A sampler of finitely many outcomes, over which an expectation can be exact.

    ``values`` stacks the outcomes along its first axis, and ``probabilities`` has one for each.
    """

    values: Floats
    probabilities: Floats

    @classmethod
    def equally_likely(cls, values: Floats) -> "Listed":
        return cls(values, np.full(len(values), 1 / len(values)))

    @property
    def mean(self) -> Floats:
        return np.tensordot(self.probabilities, self.values, axes=1)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.values[rng.choice(len(self.values), size=count, p=self.probabilities)]
