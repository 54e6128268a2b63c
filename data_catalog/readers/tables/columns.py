"""Declares the columns that a caller wants from a table, and matches a file's headers to them.

A header's *key* is all its letters and digits in lower case, and its *stem* is the key without the
unit: ``Power (MW)`` has the key ``powermw`` and the stem ``power``.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from .headers import parse_header
from .sheet import Row
from .units import MeasureUnit, parse_unit

_RATE_OR_SCALE = re.compile(  # in brackets, as $/MW, per km, k€ or 1000s
    r"[(\[][^)\]]{0,30}(/ ?[^\W\d]|\bper\b|\b[kKM] ?([$€£]|EUR|USD)|[$€£][kKM]\b|000|thousand)"
)


@dataclass(frozen=True)
class Column:
    """One column that a caller wants.

    Headers match ``name`` or an alias in any letter case and spacing. With a ``unit`` ("min", "h",
    "kW", "MW", "kWh", "/kWh", "kg/kWh"), a header or cell in another unit of that kind is
    converted: ``minutes`` with the alias ``duration`` also reads ``hours`` and ``Duration (h)``.
    A "stamp" is a date with or without a time, and comes back as ``datetime64`` in UTC.

    A ``default`` stands for an empty cell or an absent column; without one, both are problems. An
    ``optional`` column may be absent, and is then not in the table. A column is read only if the
    table also has the column named in ``needs``. If the table has any column named in
    ``excused_by``, this one's default becomes NaN.
    """

    name: str
    kind: Literal["text", "number", "integer", "stamp"] = "text"
    aliases: tuple[str, ...] = ()
    unit: str | None = None
    default: Any = None
    optional: bool = False
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    needs: str | None = None
    excused_by: tuple[str, ...] = ()

    @property
    def required(self) -> bool:
        return self.default is None and not self.optional

    @property
    def wanted_unit(self) -> MeasureUnit | None:
        return parse_unit(self.unit) if self.unit else None


def id_aliases(*things: str) -> tuple[str, ...]:
    """Return the usual headers of an identifier column: ``order``, ``order_id``, ``order_no``, …"""
    endings = ("", "_id", "_no", "_nr", "_number")
    return tuple(thing + ending for thing in things for ending in endings)


def match_headers(columns: Sequence[Column], headers: Sequence[str]) -> dict[str, list[int]]:
    """Return, by column name, the positions of the headers that match that column best.

    A header is looked up as typed, then by its key, then by its stem. It goes to the column with
    the lowest rank: 0 for a name and 1 for an alias, plus 2 if its unit is of the wrong kind. Each
    column keeps its headers of lowest rank, so more than one position means an ambiguity.
    """
    claims: dict[str, list[tuple[int, int]]] = {}
    spellings = _spellings(columns)
    exact = {column.name: column for column in columns}
    for position, text in enumerate(headers):
        header = parse_header(text)
        found = [(0, exact[text])] if text in exact else spellings.get(header.key)
        found = found or [
            (rank + _unit_penalty(column, text), column)
            for rank, column in spellings.get(f"{header.stem} …", [])
            if _accepts_header(column, text)
        ]
        if text and found:
            rank, column = min(found, key=lambda claim: claim[0])
            claims.setdefault(column.name, []).append((rank, position))
    return {
        name: [position for rank, position in found if rank == min(found)[0]]
        for name, found in claims.items()
    }


def _spellings(columns: Sequence[Column]) -> dict[str, list[tuple[int, Column]]]:
    """Index the columns, with their ranks, by the key and the stem of each name and alias.

    A stem is entered with " …" after it, which keeps it apart from a key of the same letters.
    """
    spellings: dict[str, list[tuple[int, Column]]] = {}
    for column in columns:
        for rank, name in enumerate([column.name, *column.aliases]):
            header = parse_header(name)
            stem = header.stem if header.unit == column.wanted_unit else header.key
            for spelling in filter(None, [header.key, f"{stem} …"]):
                spellings.setdefault(spelling, []).append((min(rank, 1), column))
    return spellings


def _accepts_header(column: Column, text: str) -> bool:
    """Return whether a header with the column's stem is that column, judging by its unit."""
    header, wanted = parse_header(text), column.wanted_unit
    # A number with no unit is never converted, so it must not be read at another rate or scale.
    is_unitless = column.kind == "number" and wanted is None
    if is_unitless and ("_per_" in column.name or _RATE_OR_SCALE.search(text)):
        return False
    if header.unit is None:
        return bool(header.stem)
    if wanted is None:
        return header.unit.kind == "share" and column.kind == "number"
    if header.stem:
        return True  # a unit of the wrong kind is reported when the column is read
    # Alone, "Day" and "Hour" say when, and "Days" and "Hours" say how long.
    return header.unit.kind == wanted.kind and header.key not in ("day", "hour", "minute")


def _unit_penalty(column: Column, text: str) -> int:
    """Return the addition to a header's rank that puts it last if its unit is of a wrong kind."""
    unit, wanted = parse_header(text).unit, column.wanted_unit
    return 2 if unit and wanted and unit.kind != wanted.kind else 0


def locate_header(columns: Sequence[Column], rows: list[Row]) -> tuple[int, int]:
    """Find the header row, and return its score and its index.

    A row scores 10 for each required column that it names, and 1 for each other. If no row scores,
    the header is the one with the most filled cells.
    """
    if not rows:
        return 0, 0
    weights = {column.name: 10 if column.required else 1 for column in columns}
    scores = [
        sum(weights[name] for name in match_headers(columns, row))
        if any(cell[:1].isalpha() or cell in weights for cell in row)
        else 0
        for row in rows
    ]
    merits = scores if any(scores) else [sum(map(bool, row)) for row in rows]
    return max(scores), merits.index(max(merits))
