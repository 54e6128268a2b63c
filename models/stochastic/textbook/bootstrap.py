"""The bootstrap stopping test of stochastic decomposition (Higle and Sen 1999).

The observations behind the master problem's cuts are resampled with replacement. The test passes
if, in nearly all resamples, the incumbent is close to optimal in the regularised master.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...lp.program import LinearProgram
from ..decomposition.master import MasterSolution
from ..decomposition.minorants import at_bounds

RESAMPLES = 50
"""The number of bootstrap resamples."""
PASSING_SHARE = 0.95
"""The share of the resamples in which the gap must be within the tolerance."""

Resampled = tuple[Floats, Floats]
"""One cut under each resample: its intercepts, and its slopes as (resample, plan column)."""


def resample_probabilities(rng: np.random.Generator, count: int) -> Floats:
    """Return each observation's relative frequency in each resample, as (resample, observation)."""
    return rng.multinomial(count, np.full(count, 1 / count), RESAMPLES) / count


def gaps_are_small(
    first_stage: LinearProgram,
    groups: Sequence[Sequence[Resampled]],
    incumbent: Floats,
    sigma: float,
    step: MasterSolution,
    tolerance: float,
) -> bool:
    """Return whether the incumbent's relative gap is within ``tolerance`` in enough resamples.

    ``groups`` holds the resampled cuts of each of the master's recourse terms. ``step`` is the
    master's solution with the original cuts, and ``sigma`` is its proximal weight.

    No resampled master is solved. Its optimum is bounded from below by the Lagrangian at ``step``'s
    multipliers, which is a separable quadratic, minimised over the first stage's variable bounds.
    """
    used = first_stage.matrix @ incumbent
    duals, sides = at_bounds(
        step.row_duals, first_stage.row_lower - used, first_stage.row_upper - used
    )
    upper = np.full(RESAMPLES, first_stage.value(incumbent))
    lower = upper + sides.sum()
    gradients = np.tile(first_stage.cost - duals @ first_stage.matrix, (RESAMPLES, 1))
    for cuts, multipliers in zip(groups, step.multipliers, strict=True):
        shares = np.maximum(np.concatenate(multipliers), 0)
        shares /= shares.sum()
        heights = np.array([intercepts + slopes @ incumbent for intercepts, slopes in cuts])
        upper += heights.max(axis=0)
        lower += shares @ heights
        for share, (_, slopes) in zip(shares, cuts, strict=True):
            gradients += share * slopes
    moves = np.clip(incumbent - gradients / sigma, first_stage.lower, first_stage.upper) - incumbent
    lower += (gradients * moves + sigma / 2 * moves**2).sum(axis=1)
    return bool(np.mean(upper - lower <= tolerance * np.maximum(abs(upper), 1e-6)) >= PASSING_SHARE)
