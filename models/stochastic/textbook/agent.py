"""The sample, the stored duals and the cuts of one agent in textbook stochastic decomposition (SD).

An *agent* is one of a two-stage program's separate second stages. Its recourse cost is h(x, ω), for
a first-stage decision or *plan* x and a random outcome ω. SD draws one outcome, an *observation*,
in each iteration, and solves its LP. The duals give a *minorant*, a + b·x + e·ω ≤ h(x, ω), which
holds for every x and ω and is kept in a *pool*. A cut on the sample's mean recourse averages, over
the observations, the pool's best minorant for each.

L is ``Agent.lower_bound``, a constant with L ≤ h(x, ω) everywhere.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...deadline import Deadline
from ...lp.blocks import Basis
from ...scenarios.sampler import Sampler
from ...seeds import stream
from ..decomposition.minorants import splitter_of
from ..program import Agent
from ..recourse import recourse_lp
from ..settings import Settings

OLD_SHARE = 0.9
"""The test of stability compares the whole pool with its oldest part, of this relative size."""
STABLE_RATIO = 0.95
"""In a stable pool, the old minorants give at least this share of the last cut's height above L."""
STABLE_VARIANCE = 2e-6
"""In a stable pool, the variance of that share over the recent cuts is below this."""


@dataclass(frozen=True, eq=False)
class SampleCut:
    """The cut intercept + slope·x on an agent's mean recourse, (2.17) of Wang (2020).

    It is the mean of one minorant for each observation that had been drawn when it was formed.
    ``picks`` gives each of those minorants' row in the pool. ``slope`` covers only the agent's
    ``plan_columns``.
    """

    picks: Ints
    intercept: float
    slope: Floats


def solve_observation(
    agent: Agent, plans: list[Floats], outcome: Floats, basis: Basis | None, deadline: Deadline
) -> tuple[list[Floats], Basis | None]:
    """Solve one outcome's LP at each plan, on a worker. Return the minorants and the last basis."""
    if not plans:
        return [], basis
    lp, splitter = recourse_lp(agent, basis), splitter_of(agent)
    duals = np.array([lp.solve(plan, outcome, deadline).row_duals for plan in plans])
    (minorants,) = splitter.minorants(duals)
    minorants[:, 0] += agent.recourse.constant
    return list(minorants), lp.basis()


class TextbookAgent:
    """One agent's observations and pool of minorants, from which it forms cuts.

    ``outcomes`` has a row for each observation, in the agent's ``outcome_columns``. An agent that
    faces no uncertainty has just one. ``pool`` has a row (a, b, e) for each minorant, oldest first:
    the constant, a slope for each of ``plan_columns``, and one for each of ``outcome_columns``.

    ``solves`` counts the LPs solved. ``stopped_at`` is the iteration of the latest draw, so when
    the run ends it tells when the agent stopped sampling.

    The agent must have no ``row_slots``, so that its LP is not split by time slot. The splitter of
    duals then treats the whole horizon as a single slot, whose layout is that of the pool's rows.
    """

    def __init__(self, agent: Agent, sampler: Sampler, settings: Settings) -> None:
        self.agent, self._sampler = agent, sampler
        (self._slot,) = splitter_of(agent).slots
        self._rng = stream(settings.seed, "agent", agent.name)
        self._ratios: deque[float] = deque(maxlen=settings.window)
        self.outcomes = np.empty((0, len(agent.outcome_columns)))
        self.pool = np.empty((0, 1 + len(agent.plan_columns) + len(agent.outcome_columns)))
        self.basis: Basis | None = None
        self.solves = self.stopped_at = 0
        self._pool_sizes: list[int] = []

    @property
    def is_stable(self) -> bool:
        """Whether new minorants have stopped improving the cuts, so that sampling may pause.

        The test is on the last ``settings.window`` ratios that ``cut`` recorded. There must be that
        many, they must hardly vary, and the latest must be near 1.
        """
        ratios = self._ratios
        full = len(ratios) == ratios.maxlen
        return full and ratios[-1] >= STABLE_RATIO and float(np.var(ratios)) < STABLE_VARIANCE

    def draw(self, iteration: int) -> None:
        """Add one observation, and note ``iteration`` as that of the latest draw."""
        self.stopped_at = iteration
        if not (self.agent.certain and len(self.outcomes)):
            outcome = self._sampler.draw(self._rng, 1).ravel()[self.agent.outcome_columns]
            self.outcomes = np.vstack([self.outcomes, outcome])

    def add_minorants(self, minorants: list[Floats], basis: Basis | None) -> None:
        """Add the minorants that are new to the pool, and keep the basis for the next solve."""
        self.basis, self.solves = basis, self.solves + len(minorants)
        for minorant in minorants:
            if not np.isclose(self.pool, minorant, rtol=1e-9, atol=1e-9).all(axis=1).any():
                self.pool = np.vstack([self.pool, minorant])
        self._pool_sizes.append(len(self.pool))

    def heights(self, plan: Floats) -> Floats:
        """Return every minorant's value at the plan, as (observation, minorant)."""
        # The empty array stands for the terms of rows that link time slots, and there are none.
        intercepts = self._slot.intercepts(self.pool, self.outcomes, np.empty((0, 0)))
        return intercepts + self._slot.slopes(self.pool) @ plan[self.agent.plan_columns]

    def cut(self, plan: Floats, record_stability: bool = False) -> SampleCut:
        """Return the cut at a plan, by the argmax procedure: each observation's best minorant.

        With ``record_stability``, also record a ratio for ``is_stable``: the cut's height above L
        using only the old minorants, divided by that using the whole pool.
        """
        heights = self.heights(plan)
        if record_stability:
            old = heights[:, : self._old_minorants()]
            old_height, full_height = (
                float(np.maximum(h.max(axis=1) - self.agent.lower_bound, 0).sum())
                for h in (old, heights)
            )
            self._ratios.append(
                old_height / full_height if full_height > 1e-9 * len(heights) else 1.0
            )
        picks = heights.argmax(axis=1)
        intercepts, slopes = self._picked(picks)
        return SampleCut(picks, float(intercepts.mean()), slopes.mean(axis=0))

    def decayed(self, cut: SampleCut) -> tuple[float, Floats]:
        """Return the intercept and slope of an earlier cut, weakened to hold for the whole sample.

        A cut made from j of the present k observations becomes (j/k)·cut + (1 − j/k)·L. With L = 0,
        this is the update in (2.18) of Wang (2020).
        """
        share = len(cut.picks) / len(self.outcomes)
        return share * cut.intercept + (1 - share) * self.agent.lower_bound, share * cut.slope

    def resampled(self, cut: SampleCut, probabilities: Floats) -> tuple[Floats, Floats]:
        """Return the decayed cut under each resample of the bootstrap stopping test.

        ``probabilities`` is (resample, observation), and replaces the observations' equal weights.
        Observations newer than the cut count as L. The result is the intercepts by resample, and
        the slopes as (resample, plan column).
        """
        intercepts, slopes = self._picked(cut.picks)
        seen = probabilities[:, : len(cut.picks)]
        return seen @ intercepts + (1 - seen.sum(axis=1)) * self.agent.lower_bound, seen @ slopes

    def _old_minorants(self) -> int:
        """Return how many minorants count as old in the test of stability.

        They are the oldest 90% of the pool, or all that the first 90% of the iterations found if
        those are more. Without the second rule, a small pool that has long been complete would
        never count as stable.
        """
        early = self._pool_sizes[int(OLD_SHARE * len(self._pool_sizes))]
        return max(int(OLD_SHARE * len(self.pool)), early)

    def _picked(self, picks: Ints) -> tuple[Floats, Floats]:
        """Return the intercept a + e·ω and the slope b of the minorant picked for each ω."""
        picked = self.pool[picks]
        outcome_terms = self._slot.outcome_slopes(picked) * self.outcomes[: len(picks)]
        return picked[:, 0] + outcome_terms.sum(axis=1), self._slot.slopes(picked)
