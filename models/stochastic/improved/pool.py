"""An agent's pool of minorants for one slot, and the cut rows that it gives."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..decomposition.minorants import Slot

IDLE_MINORANTS = 150
"""Minorants that the newest cut does not use are kept up to this number, latest used first."""

PROBES = 12
"""Earlier plans at which a slot's rows are formed afresh in each round."""

_LADDER = np.outer([-1, 1], [1 / 64, 1 / 16, 1 / 4, 1 / 2, 1, 2]).ravel()
"""More probes, at these multiples of the agent's reach along the slot's steepest direction."""

_TIE_BREAK = 1e-13


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Outcomes, with the terms v(λ) of each one's linking multipliers."""

    outcomes: Floats
    link_prices: Floats


@dataclass(frozen=True, eq=False)
class Pool:
    """``probes`` are the plans whose rows lay closest to the last candidate's."""

    slot: Slot
    minorants: Floats
    probes: Floats

    @classmethod
    def empty(cls, slot: Slot) -> "Pool":
        width = 1 + len(slot.plan) + len(slot.outcome) + len(slot.links)
        return cls(slot, np.empty((0, width)), np.empty((0, len(slot.plan))))

    def heights(self, plan: Floats, scenarios: Scenarios) -> Floats:
        """Each scenario's best minorant at the plan."""
        intercepts = self.slot.intercepts(self.minorants, scenarios.outcomes, scenarios.link_prices)
        heights = intercepts + self.slot.slopes(self.minorants) @ plan[self.slot.plan]
        return np.asarray(heights.max(axis=1))

    def renewed(
        self, found: Floats, plan: Floats, scenarios: Scenarios, probabilities: Floats, reach: float
    ) -> tuple["Pool", Floats, Floats]:
        """Take in new minorants, and form a row (intercept, slope) at the plan and at each probe.

        A row averages, over the scenarios, the pool's best minorant at that point: (2.17). It is
        formed under each weighting in ``probabilities``, and returned as (row, weighting,
        coefficient). Last comes each scenario's height at the plan.
        """
        here = plan[self.slot.plan]
        minorants = np.vstack([self.minorants, found])
        slopes = self.slot.slopes(minorants)
        remembered = np.vstack([here, self.probes])
        points = np.vstack([remembered, here + reach * np.outer(_LADDER, _steepest(slopes))])
        intercepts = self.slot.intercepts(minorants, scenarios.outcomes, scenarios.link_prices)
        # Of minorants that differ only by rounding, the oldest wins, and the others are not kept.
        ranked = intercepts - _TIE_BREAK * np.abs(intercepts).max() * np.arange(len(minorants))
        best = np.array([(ranked + rise).argmax(axis=1) for rise in points @ slopes.T])
        chosen = intercepts[np.arange(len(intercepts)), best]
        rows = probabilities @ np.concatenate([chosen[..., None], slopes[best]], axis=2)
        distinct = np.sort(np.unique(rows, axis=0, return_index=True)[1])
        near = distinct[distinct < len(remembered)]
        near = near[np.argsort(-rows[near, 0] @ np.append(1, here), kind="stable")[:PROBES]]
        heights = chosen[0] + slopes[best[0]] @ here
        used = np.unique(best)
        idle = np.setdiff1d(np.arange(len(self.minorants)), used)[:IDLE_MINORANTS]
        kept = minorants[np.concatenate([used, idle])]
        return Pool(self.slot, kept, remembered[near]), rows[distinct], heights


def _steepest(slopes: Floats) -> Floats:
    """The unit direction along which the slopes are largest."""
    if not slopes.any():
        return np.zeros(slopes.shape[1])
    direction = slopes.T @ (slopes @ slopes[np.abs(slopes).sum(axis=1).argmax()])
    return np.asarray(direction / np.linalg.norm(direction))
