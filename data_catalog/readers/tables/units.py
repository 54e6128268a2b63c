"""Parses units as people write them, with their factors to hours, kW, kWh and amounts per kWh."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

Kind = Literal["time", "power", "energy", "price", "carbon", "share"]


@dataclass(frozen=True)
class MeasureUnit:
    """A unit of measure. ``factor`` converts to h, kW, kWh, currency/kWh, kg/kWh or a fraction.

    ``currency`` is a price's three-letter code, or empty if the unit does not tell it.
    """

    kind: Kind
    factor: float
    currency: str = ""


def _spellings(factors: dict[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors.items() for word in words.split()}


_ENERGY = _spellings(
    {"wh": 1e-3, "kwh kwhr kilowatthours": 1, "mwh mwhr megawatthours": 1e3, "gwh": 1e6, "twh": 1e9}
)
_SIMPLE: dict[Kind, dict[str, float]] = {
    "time": _spellings(
        {
            "s sec secs second seconds": 1 / 3600,
            "min mins minute minutes minuten": 1 / 60,
            "h hr hrs hour hours std stunden h:mm hh:mm h:mm:ss hh:mm:ss": 1,
            "d day days": 24,
        }
    ),
    "power": _spellings(
        {
            "w watt watts wac": 1e-3,
            "kw kilowatt kilowatts kwac kwel kwh/h": 1,
            "mw megawatt megawatts mwac mwel mwh/h": 1e3,
            "gw": 1e6,
        }
    ),
    "energy": _ENERGY,
    "share": _spellings({"% percent pct": 0.01, "pu perunit cf capacityfactor kw/kwp kw/kw": 1}),
}
_MASS = _spellings({"g": 1e-3, "kg kgs": 1, "t tonne tonnes": 1e3, "lb lbs": 0.45359237})
_CODES = "aud bgn brl cad chf cny czk dkk eur gbp huf inr jpy krw mxn nok nzd pln ron sek usd zar"
# For each spelling, its value in the currency's main unit, and the currency's code if known.
_MONEY = {
    **{code: (1.0, code.upper()) for code in _CODES.split()},
    **dict.fromkeys(["$", "us$", "$us", "dollar", "dollars"], (1.0, "USD")),
    **dict.fromkeys(["€", "euro", "euros"], (1.0, "EUR")),
    **dict.fromkeys(["", "¥", "kr"], (1.0, "")),
    **dict.fromkeys(["c", "ct", "cts", "cent", "cents", "¢", "öre", "øre", "ore"], (0.01, "")),
    **dict.fromkeys(["€ct", "ct€", "c€", "€cent", "eurocent", "eurct"], (0.01, "EUR")),
    **dict.fromkeys(["p", "pence"], (0.01, "GBP")),
    **{"£": (1.0, "GBP"), "₹": (1.0, "INR"), "zł": (1.0, "PLN"), "rp": (0.01, "CHF")},
}
# In these currencies, a typical price per kWh above the limit suggests a mistaken unit.
_HIGH_VALUE_CURRENCIES = {"USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD"}
_MAX_PLAUSIBLE_PER_KWH = 2
_RATIO = re.compile(rf"(.*?)(?:/|per|pro|)({'|'.join(sorted(_ENERGY, key=len, reverse=True))})")


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> MeasureUnit | None:
    """The unit that ``text`` spells, such as ``MW``, ``€/MWh`` or ``g CO2 per kWh``."""
    plain = unicodedata.normalize("NFKC", text).casefold()
    plain = re.sub(r"[\s_.·()\[\]-]", "", plain.strip("([ ").removeprefix("in "))
    for kind, factors in _SIMPLE.items():
        if plain in factors:
            return MeasureUnit(kind, factors[plain])
    if not (ratio := _RATIO.fullmatch(plain)):
        return None
    amount, energy = ratio[1], _ENERGY[ratio[2]]
    if len(amount) == 1 and amount.isalpha() and plain[1:] == ratio[2]:
        return None  # "Phase C kWh" is no price in cents
    if (mass := re.sub(r"co2(eq?)?$", "", amount)) in _MASS:
        return MeasureUnit("carbon", _MASS[mass] / energy)
    if amount in _MONEY:
        return MeasureUnit("price", _MONEY[amount][0] / energy, _MONEY[amount][1])
    code = re.fullmatch(r"[\s/]*([A-Z]{3})\s*/\s*\w+", text)
    return MeasureUnit("price", 1 / energy, code[1]) if code else None


def is_money(text: str) -> bool:
    return text.casefold() in _MONEY


def currency_of(label: str) -> str:
    """The code that a label such as ``€`` stands for, or else the label in capitals."""
    factor, code = _MONEY.get(label.casefold(), (1.0, ""))
    return code if code and factor == 1 else label.upper()


def is_implausible_price(price_per_kwh: float, currency: str) -> bool:
    """Return whether a typical price per kWh is so high that it may be in cents or per MWh."""
    return (
        currency_of(currency) in _HIGH_VALUE_CURRENCIES and price_per_kwh > _MAX_PLAUSIBLE_PER_KWH
    )


def is_mass(text: str) -> bool:
    return text.strip().casefold() in _MASS


def spell_unit(unit: MeasureUnit) -> str:
    """A usual name for a unit of a series."""
    money = unit.currency or "money"
    names: dict[Kind, dict[float, str]] = {
        "power": {1e-3: "W", 1: "kW", 1e3: "MW", 1e6: "GW"},
        "energy": {1e-3: "Wh", 1: "kWh", 1e3: "MWh", 1e6: "GWh"},
        "price": {1e-3: f"{money}/MWh", 0.01: f"{unit.currency} cents/kWh", 1: f"{money}/kWh"},
        "carbon": {1e-3: "g/kWh", 1: "kg/kWh"},
        "share": {0.01: "% of capacity", 1: "share of capacity"},
    }
    known = names.get(unit.kind, {})
    name = known.get(unit.factor) or f"{unit.factor:.6g} {known.get(1, 'h')}"
    return name.strip() + " in each interval" * (unit.kind == "energy")
