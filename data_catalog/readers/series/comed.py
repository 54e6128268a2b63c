"""Reads the five-minute price feed of the utility ComEd: JSON, in cents per kWh, newest first."""

import json
import math
from typing import Any

import numpy as np

from ....models.errors import InputError
from ....models.messages import quoted
from ..tables.stamps import Moments
from ..tables.units import MeasureUnit
from .records import Conventions, Records

_CONVENTIONS = Conventions("ComEd five-minute feed", zone="America/Chicago", stamps="end")
_LATEST_MILLISECONDS = 7e12  # since 1970, which is in the year 2191


def read_comed(name: str, text: str) -> Records:
    """Parse the feed. Each price is the mean of the five minutes before its timestamp.

    An entry's position in the list serves as its line number in messages.
    """
    try:
        entries = json.loads(text)
    except (ValueError, RecursionError) as error:
        place = f" line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{name}{place} is not valid JSON; download it again") from None
    if not isinstance(entries, list) or not entries:
        raise InputError(
            f"{name} is JSON, but holds no prices as ComEd's feed does: "
            '[{"millisUTC": "…", "price": "…"}, …]; save any other series as CSV'
        )
    pairs = np.array([_pair(name, number, entry) for number, entry in enumerate(entries, start=1)])
    moments = Moments(np.round(pairs[:, 0] / 1000), np.zeros(len(pairs)))
    lines = np.arange(1, len(pairs) + 1)
    cents = MeasureUnit("price", 0.01, "USD")
    return Records(name, lines, moments, pairs[:, 1:], ("price",), (cents,), _CONVENTIONS)


def _pair(name: str, number: int, entry: Any) -> tuple[float, float]:
    """Return an entry's time in milliseconds since 1970, and its price or NaN if it has none."""
    try:
        stamp, price = float(str(entry["millisUTC"])), entry["price"]
        price = math.nan if price in (None, "", "n/a") else float(str(price))
        if 1e11 < stamp < _LATEST_MILLISECONDS and not abs(price) > 1e15:
            return stamp, price
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(
        f"{name} entry {number} is {quoted(str(entry))}; it must have millisUTC, in milliseconds "
        "since 1970, and a price in cents per kWh"
    )
