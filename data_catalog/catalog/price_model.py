"""Parses a price model of the catalog: a TOML file of a price's quantiles by hour of the day."""

import tomllib
from dataclasses import dataclass

import numpy as np

from ...models.scenarios.price_model import PriceModel


@dataclass(frozen=True)
class StatedModel:
    """A model of the price per kWh, with its currency and the time zone of its hours."""

    model: PriceModel
    currency: str
    time_zone: str


def parse_price_model(text: str) -> StatedModel:
    """Return the model in a TOML text, with its prices converted from per MWh to per kWh.

    Each ``[[quantile]]`` has a probability, ``level``, and 24 hourly prices. ``correlations`` are
    the autocorrelations at ``lags_h``, and ``tail_steepness`` scales the slope of the quantile
    function beyond the outermost levels.
    """
    document = tomllib.loads(text)
    model = PriceModel(
        levels=np.array([quantile["level"] for quantile in document["quantile"]]),
        by_hour=np.array([quantile["per_mwh"] for quantile in document["quantile"]]) / 1000,
        tail_steepness=document["tail_steepness"],
        lags_h=np.array(document["lags_h"], dtype=float),
        correlations=np.array(document["correlations"]),
    )
    return StatedModel(model, document["currency"], document["time_zone"])
