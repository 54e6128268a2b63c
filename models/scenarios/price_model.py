"""A model of an hourly price, given by its quantiles and autocorrelation instead of a history."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..arrays import Floats
from .marginals import KNOT_SCORES
from .process import TRUSTED_HOURS


@dataclass(frozen=True, eq=False)
class PriceModel:
    """A price's quantiles for each hour of the day, and its autocorrelation.

    ``by_hour`` (level, hour of the day) holds the price at each probability of ``levels``.

    Between levels the price is linear in the normal score Φ⁻¹(level). Beyond the outermost levels
    it is extrapolated, with the outermost slope times ``tail_steepness``. The scores have the
    autocorrelations ``correlations`` at the lags ``lags_h``, in hours.
    """

    levels: Floats
    by_hour: Floats
    tail_steepness: float
    lags_h: Floats
    correlations: Floats

    def quantiles(self, hour_shares: Floats) -> Floats:
        """Return each time slot's quantiles at ``KNOT_SCORES``, as (slot, knot).

        ``hour_shares`` is (slot, hour of the day): the fraction of each slot that lies in that
        hour.
        """
        scores = np.array([NormalDist().inv_cdf(level) for level in self.levels])
        slopes = np.diff(self.by_hour, axis=0) / np.diff(scores)[:, None]
        inside = np.array([np.interp(KNOT_SCORES, scores, hour) for hour in self.by_hour.T])
        below = np.outer(slopes[0], np.minimum(KNOT_SCORES - scores[0], 0))
        above = np.outer(slopes[-1], np.maximum(KNOT_SCORES - scores[-1], 0))
        return np.asarray(hour_shares @ (inside + self.tail_steepness * (below + above)))

    def correlation(self, lags_h: Floats) -> Floats:
        """Return the scores' autocorrelation at ``lags_h``, interpolated linearly.

        It falls to 0 at one day, or at twice the longest stated lag if that is later.
        """
        end = max(TRUSTED_HOURS, 2 * self.lags_h[-1])
        return np.asarray(np.interp(lags_h, [0, *self.lags_h, end], [1, *self.correlations, 0]))
