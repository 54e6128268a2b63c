"""Views of a supply's scenarios: some of them, their mean, and the part that is still to come."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from .energy.site import pooled
from .problem import DemandCharge, Energy

UNCERTAIN = ("renewable_kw", "buy_per_kwh", "sell_per_kwh")


def spread(probability: Floats, cost: Floats, count: int) -> tuple[Ints, Floats]:
    """At most ``count`` scenarios that stand for all, and their weights.

    They lie at evenly spaced quantiles of ``cost``, so cheap and dear days have their share.
    """
    if count >= len(probability):
        return np.arange(len(probability)), probability
    order = np.argsort(cost.round(6), kind="stable")
    picks = np.searchsorted(np.cumsum(probability[order]), (np.arange(count) + 0.5) / count)
    scenarios, times = np.unique(order[picks], return_counts=True)
    return scenarios, times / count


def some_of(energy: Energy, scenarios: Ints, weights: Floats) -> Energy:
    return _with(energy, weights, [getattr(energy, name)[scenarios] for name in UNCERTAIN])


def reduced(energy: Energy, scenarios: int) -> Energy:
    """Pool the batteries, and keep at most so many scenarios, spread evenly over the sunshine."""
    energy = replace(energy, batteries=(pooled(energy.batteries),))
    return some_of(energy, *spread(energy.probability, energy.renewable_kw.sum(axis=1), scenarios))


def mean_of(energy: Energy) -> Energy:
    """One scenario, of the expected values."""
    means = [energy.probability[None] @ getattr(energy, name) for name in UNCERTAIN]
    return _with(energy, np.ones(1), means)


def seen_to(slot: int, actual: Energy, expected: Energy) -> Energy:
    """The one scenario of ``actual`` before ``slot``, and that of ``expected`` from there on."""
    halves = ((getattr(actual, name), getattr(expected, name)) for name in UNCERTAIN)
    joined = [np.hstack([seen[:, :slot], unseen[:, slot:]]) for seen, unseen in halves]
    return _with(actual, np.ones(1), joined)


def rest_of(energy: Energy, level_kwh: Floats, bought_kw: Floats) -> Energy:
    """The slots after those of ``bought_kw``, from these levels and the peaks that it has set."""
    now, carbon = len(bought_kw), energy.carbon_kg_per_kwh
    return replace(
        _with(energy, energy.probability, [getattr(energy, name)[:, now:] for name in UNCERTAIN]),
        batteries=tuple(
            replace(battery, initial_kwh=float(level))
            for battery, level in zip(energy.batteries, level_kwh, strict=True)
        ),
        demand_charges=tuple(
            DemandCharge(
                charge.rate_per_kw,
                charge.mask[now:],
                float(bought_kw.max(where=charge.mask[:now], initial=charge.peak_so_far_kw)),
            )
            for charge in energy.demand_charges
        ),
        carbon_kg_per_kwh=None if carbon is None else carbon[now:],
    )


def _with(energy: Energy, probability: Floats, uncertain: list[Floats]) -> Energy:
    renewable_kw, buy, sell = uncertain
    return replace(
        energy,
        probability=probability,
        renewable_kw=renewable_kw,
        buy_per_kwh=buy,
        sell_per_kwh=sell,
    )
