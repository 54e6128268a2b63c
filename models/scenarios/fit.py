"""Fits one Gaussian copula to several time series, each given by a history or a price model.

Each series gives its own distribution for each time slot. The correlations of the normal scores,
Φ⁻¹(F(value)), are then estimated between all series and at each lag.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from .copula import Copula
from .correlation_matching import NORMAL_COEFFICIENTS, score_correlation
from .history import History
from .marginals import Marginals
from .price_model import PriceModel
from .process import GaussianProcess, LagCorrelations, estimate_lags, lag_hours


@dataclass(frozen=True, eq=False)
class ObservedSeries:
    """A series that is fitted to its history.

    ``steps`` gives the time of each past value, in slots from the horizon's start. ``leaders``
    gives, for each slot of the horizon, the slot whose score it takes; see ``Copula``.
    """

    history: History
    steps: Ints
    leaders: Ints


@dataclass(frozen=True, eq=False)
class ModelledPrice:
    """A price that is given by a model, with no history.

    ``hour_shares`` is (slot, hour of the day): the fraction of each slot that lies in that hour.
    ``leaders`` is as in ``ObservedSeries``.
    """

    model: PriceModel
    hour_shares: Floats
    leaders: Ints


def fit(
    parts: Sequence[ObservedSeries | ModelledPrice],
    slot_hours: float,
    origins: Ints,
    scales: Floats,
) -> Copula:
    """Return the sampler whose series ``s`` is ``scales[s]`` times ``parts[origins[s]]``."""
    leaders = np.array([part.leaders for part in parts])
    marginals = Marginals.from_quantiles(np.array([_quantiles(part) for part in parts]))
    process = GaussianProcess.nearest_to(_lags(parts, slot_hours), leaders.shape[1])
    return Copula(marginals, process, leaders, origins, scales)


def _quantiles(part: ObservedSeries | ModelledPrice) -> Floats:
    if isinstance(part, ObservedSeries):
        return part.history.quantiles()
    return part.model.quantiles(part.hour_shares)


def _lags(parts: Sequence[ObservedSeries | ModelledPrice], slot_hours: float) -> LagCorrelations:
    """Estimate the scores' correlations, over the times that two histories share.

    A modelled price is independent of the rest.
    """
    histories = {
        index: part for index, part in enumerate(parts) if isinstance(part, ObservedSeries)
    }
    steps = np.unique(np.concatenate([[0], *(part.steps for part in histories.values())]))
    standard, weights = np.zeros((2, len(parts), len(steps)))
    coefficients = np.tile(NORMAL_COEFFICIENTS, (len(parts), 1))
    for index, observed in histories.items():
        times, residuals = np.searchsorted(steps, observed.steps), observed.history.residuals()
        standard[index, times], weights[index, times] = residuals.standard, residuals.weights
        coefficients[index] = residuals.coefficients
    of_values = estimate_lags(steps, standard, weights, slot_hours)
    lags = LagCorrelations(
        score_correlation(of_values.correlation, coefficients), of_values.support
    )
    for index, part in enumerate(parts):
        if isinstance(part, ModelledPrice):
            lags.correlation[:, index, index] = part.model.correlation(lag_hours(slot_hours))
            lags.support[:, index, index] = 1
    return lags
