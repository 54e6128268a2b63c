"""The sampler that is fitted to history: a Gaussian copula over time series and time slots.

A draw takes correlated standard normal *scores* from a Gaussian process, and maps each through the
quantile function of its own series and slot.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from .marginals import Marginals
from .process import GaussianProcess

_VALUES_A_BATCH = 200_000  # scores are drawn about this many at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class Copula:
    """A sampler whose outcomes are arrays of (series, slot).

    Several series may share one fitted series: series ``s`` is ``scales[s]`` times the fitted
    series ``origins[s]``. ``marginals`` and ``process`` describe the fitted series.

    Slot ``t`` of fitted series ``f`` takes the score of slot ``leaders[f, t]``, which is usually
    ``t`` itself. Slots within one hour of an hourly price all take the score of the first, so that
    the price stays constant through the hour.
    """

    marginals: Marginals
    process: GaussianProcess
    leaders: Ints
    origins: Ints
    scales: Floats

    @cached_property
    def mean(self) -> Floats:
        return self.marginals.mean[self.origins] * self.scales[:, None]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        fitted = np.arange(len(self.leaders))[:, None]
        outcomes = np.empty((count, len(self.origins), self.leaders.shape[1]))
        size = max(_VALUES_A_BATCH // (len(fitted) * self.process.period), 1)
        for start in range(0, count, size):
            scores = self.process.draw(rng, min(size, count - start))[:, fitted, self.leaders]
            values = self.marginals.values_at(scores)
            outcomes[start : start + size] = values[:, self.origins] * self.scales[:, None]
        return outcomes
