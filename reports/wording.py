"""Formats numbers and money as a planner reads them."""

import math
from dataclasses import dataclass

MISSING = "–"
_SYMBOLS = {"USD": "$", "EUR": "€", "GBP": "£"}


def number(value: float, digits: int = 4) -> str:
    """Format to ``digits`` significant digits, but keep every digit before the decimal point.

    Trailing zeros after the point are dropped.
    """
    if not math.isfinite(value):
        return MISSING
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    text = _fixed(value, min(max(decimals, 0), 9))
    return text.rstrip("0").rstrip(".") if "." in text else text


def amount(value: float, unit: str) -> str:
    """Format a power, energy, mass or time with its unit, to at most three decimals."""
    return f"{number(round(value, 3))}\u00a0{unit}" if math.isfinite(value) else MISSING


def percent(share: float) -> str:
    """Format a share as a percentage with two significant digits.

    A share below 5e-9, such as a solver's rounding error, shows as 0%.
    """
    if not math.isfinite(share):
        return MISSING
    return f"{number(round(100 * share, 6), digits=2)}%"


def count(how_many: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun, such as ``1 job`` or ``2 jobs``."""
    return f"{how_many:,} {noun if how_many == 1 else plural or noun + 's'}"


@dataclass(frozen=True)
class Money:
    """Formats a page's amounts of money with the same decimals. ``currency`` may be empty."""

    currency: str
    decimals: int = 2

    @classmethod
    def about(cls, size: float, currency: str) -> "Money":
        """Return the format for a page whose main amount is ``size``. No cents from 10,000 up."""
        return cls(currency, 0 if abs(size) >= 10_000 else 2)

    def __call__(self, value: float) -> str:
        if not math.isfinite(value):
            return MISSING
        return self._with_currency(_fixed(value, self.decimals))

    def roughly(self, value: float) -> str:
        """Format an estimate for a sentence, in millions where the last digits would mislead."""
        if abs(value) < 1e6:
            return self(value)
        return self._with_currency(f"{number(value / 1e6)}\u00a0million")

    def span(self, low: float, high: float) -> str:
        return f"{self(low)} to {self(high)}"

    def interval(self, low: float, high: float) -> str:
        return f"95% interval {self.span(low, high)}"

    def shows(self, value: float) -> bool:
        """Return whether an amount is finite and does not round to zero in this format."""
        return math.isfinite(value) and round(value, self.decimals) != 0

    def unit(self, per: str = "") -> str:
        symbol = _SYMBOLS.get(self.currency, self.currency)
        if not per:
            return symbol
        return f"{symbol}/{per}" if symbol else f"per {per}"

    def titled(self, what: str, per: str = "") -> str:
        """Return an axis title, such as ``Price ($/kWh)``."""
        return f"{what} ({unit})" if (unit := self.unit(per)) else what

    def _with_currency(self, text: str) -> str:
        if symbol := _SYMBOLS.get(self.currency):
            return f"−{symbol}{text[1:]}" if text.startswith("−") else symbol + text
        return f"{text}\u00a0{self.currency}" if self.currency else text


def _fixed(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")
