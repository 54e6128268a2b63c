"""An agent's sample in the improved method. It may hold more scenarios than a round solves."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Sample:
    """An agent's scenarios, and what it remembers of each from the last time it solved it.

    ``multipliers`` are the duals λ of the linking rows. ``misses`` tell by how much the pool fell
    short of the LP's cost. A scenario that is not yet solved has those of its nearest that is.
    """

    outcomes: Floats
    probabilities: Floats
    multipliers: Floats
    misses: Floats
    solved_in: Ints  # the round; 0 for never

    @classmethod
    def unsolved(cls, outcomes: Floats, probabilities: Floats, links: int) -> "Sample":
        count = len(probabilities)
        return cls(
            outcomes,
            probabilities,
            np.zeros((count, links)),
            np.ones(count),
            np.zeros(count, np.int64),
        )

    @property
    def mean(self) -> Floats:
        return self.probabilities @ self.outcomes

    def stalest(self, count: int, round_: int) -> Ints:
        """Return the scenarios whose multipliers are likeliest to be out of date.

        Some are the unsolved ones that are least like any solved: no miss can point to a rare
        event that was never met.
        """
        need = (
            self.probabilities * (self.misses + self.misses.mean() / 4) * (round_ - self.solved_in)
        )
        need[self._outliers(count // 4)] = np.inf
        return np.sort(np.lexsort((self.solved_in, -need))[:count])

    def oracle_error(self, solved: Ints) -> float:
        """What the mean cost may lack, if the others miss by as much as those just solved."""
        if len(solved) == len(self.probabilities):
            return 0.0
        fresh = self.probabilities[solved].sum()
        return float(self.probabilities[solved] @ self.misses[solved] * (1 - fresh) / fresh)

    def updated(self, solved: Ints, multipliers: Floats, misses: Floats, round_: int) -> "Sample":
        new = Sample(
            self.outcomes,
            self.probabilities,
            self.multipliers.copy(),
            self.misses.copy(),
            self.solved_in.copy(),
        )
        new.multipliers[solved], new.misses[solved] = multipliers, misses
        new.solved_in[solved] = round_
        return new._borrowing()

    def enlarged(self, outcomes: Floats) -> "Sample":
        """With more equally likely draws."""
        more, count = len(outcomes), len(outcomes) + len(self.outcomes)
        return Sample(
            np.vstack([self.outcomes, outcomes]),
            np.full(count, 1 / count),
            np.pad(self.multipliers, ((0, more), (0, 0))),
            np.pad(self.misses, (0, more)),
            np.pad(self.solved_in, (0, more)),
        )._borrowing()

    def _outliers(self, count: int) -> Ints:
        """Return unsolved scenarios, each as far as can be from those solved or picked before."""
        unknown = np.flatnonzero(self.solved_in == 0)
        if not len(unknown):
            return unknown
        known = np.vstack([self.mean, self.outcomes[self.solved_in > 0]])
        outcomes = self.outcomes[unknown]
        picked: list[int] = []
        distances = cdist(outcomes, known).min(axis=1)
        while len(picked) < count and distances.max() > 0:
            picked.append(int(distances.argmax()))
            distances = np.minimum(distances, cdist(outcomes, outcomes[picked[-1:]])[:, 0])
        return unknown[picked]

    def _borrowing(self) -> "Sample":
        known, unknown = np.flatnonzero(self.solved_in), np.flatnonzero(self.solved_in == 0)
        source = np.arange(len(self.probabilities))
        source[unknown] = known[cdist(self.outcomes[unknown], self.outcomes[known]).argmin(axis=1)]
        return replace(self, multipliers=self.multipliers[source], misses=self.misses[source])
