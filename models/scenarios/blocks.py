"""A sampler of independent discrete random vectors, as in SMPS files' INDEP and BLOCKS sections."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .sampler import Listed


@dataclass(frozen=True, eq=False)
class IndependentBlocks:
    """A sampler whose outcome is one independent draw from each block, concatenated.

    A block lists the realisations of a few random entries: its ``values`` are (realisation, entry).
    """

    blocks: tuple[Listed, ...]

    @property
    def count(self) -> int:
        """The number of outcomes."""
        return math.prod(len(block.values) for block in self.blocks)

    @property
    def mean(self) -> Floats:
        return np.concatenate([block.mean for block in self.blocks])

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return np.hstack([block.draw(rng, count) for block in self.blocks])

    @property
    def least_probability(self) -> float:
        """The probability of the rarest value of any block."""
        return float(min(b.probabilities[b.probabilities > 0].min() for b in self.blocks))

    def draw_stratified(self, rng: np.random.Generator, count: int) -> Floats:
        """Return a Latin hypercube sample, in which each value has about its share of the draws.

        A value of probability ``1 / count`` or more is sure to be among them.
        """
        drawn = []
        for block in self.blocks:
            levels = (rng.permutation(count) + rng.random()) / count
            rows = np.searchsorted(np.cumsum(block.probabilities), levels, side="right")
            drawn.append(block.values[rows.clip(max=len(block.values) - 1)])
        return np.hstack(drawn)

    def listed(self) -> Listed:
        """Return every outcome, with its probability."""
        values, probabilities = np.empty((1, 0)), np.ones(1)
        for block in self.blocks:
            earlier = np.repeat(values, len(block.values), axis=0)
            values = np.hstack([earlier, np.tile(block.values, (len(values), 1))])
            probabilities = np.outer(probabilities, block.probabilities).ravel()
        return Listed(values, probabilities)
