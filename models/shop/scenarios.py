"""Derives energy supplies from another: a subset of its scenarios, their mean, or later slots.

A supply is an ``Energy``: the scenarios of prices and renewable output, the batteries and the
tariff.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from .energy.site import pooled
from .problem import DemandCharge, Energy

UNCERTAIN = ("renewable_kw", "buy_per_kwh", "sell_per_kwh")  # the fields that vary by scenario


def quantile_sample(probability: Floats, cost: Floats, count: int) -> tuple[Ints, Floats]:
    """Choose at most ``count`` scenarios to stand for all, and return them with their weights.

    They lie at evenly spaced quantiles of ``cost``, so cheap and dear days have their share.
    """
    if count >= len(probability):
        return np.arange(len(probability)), probability
    order = np.argsort(cost.round(6), kind="stable")
    picks = np.searchsorted(np.cumsum(probability[order]), (np.arange(count) + 0.5) / count)
    scenarios, times = np.unique(order[picks], return_counts=True)
    return scenarios, times / count


def subset_of(energy: Energy, scenarios: Ints, weights: Floats) -> Energy:
    """Return the supply with only these scenarios, at these probabilities."""
    return _with_scenarios(
        energy, weights, [getattr(energy, name)[scenarios] for name in UNCERTAIN]
    )


def reduced(energy: Energy, scenarios: int) -> Energy:
    """Pool the batteries, and keep at most ``scenarios``, at quantiles of renewable energy."""
    energy = replace(energy, batteries=(pooled(energy.batteries),))
    return subset_of(
        energy, *quantile_sample(energy.probability, energy.renewable_kw.sum(axis=1), scenarios)
    )


def mean_scenario(energy: Energy) -> Energy:
    """Return the supply with one scenario, of the expected values."""
    means = [energy.probability[None] @ getattr(energy, name) for name in UNCERTAIN]
    return _with_scenarios(energy, np.ones(1), means)


def revealed_until(slot: int, actual: Energy, expected: Energy) -> Energy:
    """Return one scenario: ``actual`` before ``slot``, and ``expected`` from there on."""
    halves = ((getattr(actual, name), getattr(expected, name)) for name in UNCERTAIN)
    joined = [np.hstack([seen[:, :slot], unseen[:, slot:]]) for seen, unseen in halves]
    return _with_scenarios(actual, np.ones(1), joined)


def rest_of_horizon(energy: Energy, level_kwh: Floats, bought_kw: Floats) -> Energy:
    """Return the supply for the slots that remain after the past purchases ``bought_kw``.

    The batteries start at ``level_kwh``, and each demand charge's peak so far includes those
    purchases.
    """
    now, carbon = len(bought_kw), energy.carbon_kg_per_kwh
    return replace(
        _with_scenarios(
            energy, energy.probability, [getattr(energy, name)[:, now:] for name in UNCERTAIN]
        ),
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


def _with_scenarios(energy: Energy, probability: Floats, uncertain: list[Floats]) -> Energy:
    """Return the supply with other scenarios, whose arrays come in the order of ``UNCERTAIN``."""
    renewable_kw, buy, sell = uncertain
    return replace(
        energy,
        probability=probability,
        renewable_kw=renewable_kw,
        buy_per_kwh=buy,
        sell_per_kwh=sell,
    )
