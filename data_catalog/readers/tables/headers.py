"""Splits a column's header into a name and a unit, and normalises names for comparison."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from .units import MeasureUnit, is_mass, parse_unit

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD_BREAK = re.compile(r"[\s_,/-]+|(?<=[a-z]{2})(?=[A-Z]|kW)")
_LONGEST_HEADER = 300  # characters of a header that are examined
_LONGEST_UNIT_WORDS = 5


@dataclass(frozen=True)
class Header:
    """A parsed header: ``Power (MW)`` has the ``key`` powermw, the ``stem`` power, and a unit.

    The key is all the header's letters and digits in lower case. The stem leaves out the unit.
    """

    key: str
    stem: str
    unit: MeasureUnit | None


def squash(text: str) -> str:
    """Return only the letters and digits, in lower case, so that spellings can be compared."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def words_of(text: str) -> str:
    """The words of a header in lower case, one space apart."""
    return " ".join(re.findall(r"[^\W_]+", _WORD_BREAK.sub(" ", text).casefold()))


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """Parse a header, looking for its unit in brackets, or else in its last words."""
    text = unicodedata.normalize("NFKC", text[:_LONGEST_HEADER])
    bracketed = _BRACKETS.findall(text)
    rest = _BRACKETS.sub(" ", text).strip()
    stem, unit = _split_unit(rest)
    if any(map(is_mass, bracketed)):
        # A mass stays in the stem, so that "Weight (kg)" is not taken for a job's weight.
        stem = text
    for inside in bracketed:
        stated = parse_unit(inside)
        if stated and unit and (stated.kind, unit.kind) == ("energy", "price"):
            continue  # "price per kWh (kWh)"
        if stated:
            stem, unit = (stem if unit and unit.kind == stated.kind else rest), stated
        elif unit and unit.kind == "price" and (money := parse_unit(f"{inside}/kWh")):
            # The brackets hold the money of a price, as in "Price per kWh (ct)".
            factor = money.factor * unit.factor if money.factor != unit.factor else unit.factor
            unit = MeasureUnit("price", factor, money.currency)
    return Header(squash(text), squash(stem), unit)


def _split_unit(text: str) -> tuple[str, MeasureUnit | None]:
    """Split off the longest run of last words that is a unit, and return (the rest, the unit)."""
    breaks = list(_WORD_BREAK.finditer(text))[-_LONGEST_UNIT_WORDS:]
    for end, start in [(0, 0), *(found.span() for found in breaks)]:
        if unit := parse_unit(text[start:]):
            # In "XYZ/MWh" the last word is what a price is per, not an energy.
            if "/" in text[end:start] and unit.kind == "energy":
                return text[:end], parse_unit(text[end:])
            return text[:end], unit
    return text, None
