"""A stationary Gaussian process over several series, estimated and drawn by Fourier transform.

It supplies the correlated standard normal values, or *scores*, of a Gaussian copula. Time is
counted in slots of equal length. Draws are by circulant embedding: the process is made periodic, so
that its frequencies are independent.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints

TRUSTED_HOURS = 24
"""Estimated correlations are used in full up to this lag."""
REACH_HOURS = 72
"""Beyond ``TRUSTED_HOURS`` they are tapered linearly, to zero at this lag."""
_LEAST_SUPPORT = 0.02  # an estimate with less support than this is shrunk towards zero
_REPAIR_ROUNDS = 12  # the iterations in which ``nearest_to`` makes the covariance valid


@dataclass(frozen=True, eq=False)
class LagCorrelations:
    """The estimated correlations of series a with series b k slots earlier, by (k, a, b).

    ``support`` says, from 0 to 1, how much of the history stands behind each figure.
    """

    correlation: Floats
    support: Floats


def lag_hours(slot_hours: float) -> Floats:
    """Return the lags of 0, 1, 2, … slots, in hours, as far as ``REACH_HOURS``."""
    return np.arange(int(np.ceil(REACH_HOURS / slot_hours)) + 1, dtype=np.float64) * slot_hours


def estimate_lags(
    steps: Ints, standard: Floats, weights: Floats, slot_hours: float
) -> LagCorrelations:
    """Estimate each correlation as Σ wₐw_b·zₐz_b / Σ wₐw_b, over the times that both series have.

    The standardised residuals z are ``standard``. They and the ``weights`` w are (series, time),
    with a weight of 0 where a series has no value. ``steps`` gives those times in slots, ascending.
    Correlation is taken in full up to a day, and fades to nothing at ``REACH_HOURS``.
    """
    hours = lag_hours(slot_hours)
    # A gap in the history is shortened to just over the longest lag, which changes no sum.
    places = np.concatenate([[0], np.cumsum(np.minimum(np.diff(steps), len(hours)))])
    products = _lagged_sums(places, weights * standard, len(hours))
    pairs = np.maximum(_lagged_sums(places, weights, len(hours)), 0)
    own = np.sqrt(np.maximum(np.diagonal(pairs[0]), 1e-300))
    scale = np.outer(own, own)
    support = pairs / scale
    correlation = products / scale / np.maximum(support, _LEAST_SUPPORT)
    np.fill_diagonal(correlation[0], 1)
    np.fill_diagonal(support[0], 1)
    fading = np.interp(hours, [TRUSTED_HOURS, REACH_HOURS], [1, 0])
    return LagCorrelations(correlation * fading[:, None, None], support)


def _lagged_sums(places: Ints, values: Floats, lag_count: int) -> Floats:
    """Return Σₜ v[a, t + k] · v[b, t] by (k, a, b), where v is ``values`` at times ``places``."""
    spread = np.zeros((len(values), 1 << int(places[-1] + lag_count).bit_length()))
    spread[:, places] = values
    spectra = np.fft.rfft(spread)
    sums = [np.fft.irfft(spectrum * spectra.conj())[:, :lag_count].copy() for spectrum in spectra]
    return np.moveaxis(np.array(sums), 2, 0)


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    """A process of standard normal scores, drawn as white noise mixed frequency by frequency.

    ``mixing[f]`` is the square root of the cross-spectrum. The period is longer than the horizon
    by the correlation's reach, so that the horizon's two ends do not meet.
    """

    mixing: NDArray[np.complex64]

    @classmethod
    def nearest_to(cls, lags: LagCorrelations, slot_count: int) -> "GaussianProcess":
        """Return a valid process that is close to ``lags`` where they have support.

        Correlations estimated pair by pair need not be positive semidefinite, and some are missing:
        a solar plant may never produce at two times that are twelve hours apart. Each round removes
        the spectrum's negative eigenvalues, and then moves each correlation back towards its
        estimate, by an amount that grows with the estimate's support.
        """
        reach = len(lags.correlation)
        period = 2 * ((max(slot_count, reach) + reach + 1) // 2)
        wanted = _wrapped(lags.correlation, period, beyond=0)
        support = _wrapped(lags.support, period, beyond=1)
        pull = np.minimum(2 * support, 1)
        covariance = wanted
        for _ in range(_REPAIR_ROUNDS):
            valid = np.fft.irfft(_spectrum_power(covariance, 1), axis=0)
            covariance = valid + pull * (wanted - valid)
        mixing = _spectrum_power(covariance, 0.5)
        variance = np.fft.irfft((abs(mixing) ** 2).sum(axis=2), axis=0)[0]
        return cls((mixing / np.sqrt(variance)[:, None]).astype(np.complex64))

    @property
    def period(self) -> int:
        return 2 * (len(self.mixing) - 1)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Return scores by (draw, series, slot of the period)."""
        noise = np.fft.rfft(rng.standard_normal((count, self.mixing.shape[1], self.period)))
        mixed = self.mixing.astype(np.complex128) @ np.ascontiguousarray(noise.T)
        return np.fft.irfft(np.ascontiguousarray(mixed.T))


def _wrapped(by_lag: Floats, period: int, beyond: float) -> Floats:
    """Return one whole period, with lags 0, 1, … from the front, and −1, −2, … from the back."""
    full = np.full((period, *by_lag.shape[1:]), float(beyond))
    full[: len(by_lag)] = by_lag
    full[: -len(by_lag) : -1] = by_lag[1:].swapaxes(1, 2)
    return full


def _spectrum_power(covariance: Floats, power: float) -> NDArray[np.complex128]:
    """Return the cross-spectrum without its negative eigenvalues, raised to ``power``."""
    values, vectors = np.linalg.eigh(np.fft.rfft(covariance, axis=0))
    scaled = vectors * np.maximum(values, 0)[:, None, :] ** power
    return np.asarray(scaled @ vectors.conj().swapaxes(1, 2))
