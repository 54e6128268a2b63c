"""The columns that a caller declares, and which of a file's headers each one is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from .headers import parse_header
from .sheet import Row
from .units import Unit, parse_unit


@dataclass(frozen=True)
class Column:
    """One column that a caller wants.

    Headers match ``name`` or an alias in any letter case and spacing. With a ``unit`` ("min", "h",
    "kW", "MW", "kWh", "/kWh", "kg/kWh"), a header or cell in another unit of that kind is
    converted: ``minutes`` with the alias ``duration`` also reads ``hours`` and ``Duration (h)``.
    A ``default`` stands for an empty cell or an absent column; without one, both are problems. An
    ``optional`` column may be absent, and is then not in the table. A "stamp" is a date with or
    without a time, and comes back as ``datetime64`` in UTC. A column is read only if the table has
    the one that it ``needs``. Beside any column of ``excused_by`` it may be empty, and is then NaN.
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
    def wanted_unit(self) -> Unit | None:
        return parse_unit(self.unit) if self.unit else None


def identifying(*things: str) -> tuple[str, ...]:
    """The aliases of a column that says which thing a row is about: ``order``, ``order_no``, …"""
    endings = ("", "_id", "_no", "_nr", "_number")
    return tuple(thing + ending for thing in things for ending in endings)


def match_headers(columns: Sequence[Column], headers: Sequence[str]) -> dict[str, list[int]]:
    """The positions that fit each column best. More than one is an ambiguity.

    A header belongs to the column that it names most exactly, and a name outranks an alias.
    """
    claims: dict[str, list[tuple[int, int]]] = {}
    spellings = _spellings(columns)
    exact = {column.name: column for column in columns}
    for position, text in enumerate(headers):
        header = parse_header(text)
        found = [(0, exact[text])] if text in exact else spellings.get(header.key)
        found = found or [
            (rank + _misfit(column, text), column)
            for rank, column in spellings.get(f"{header.stem} …", [])
            if _can_measure(column, text)
        ]
        if text and found:
            rank, column = min(found, key=lambda claim: claim[0])
            claims.setdefault(column.name, []).append((rank, position))
    return {
        name: [position for rank, position in found if rank == min(found)[0]]
        for name, found in claims.items()
    }


def _spellings(columns: Sequence[Column]) -> dict[str, list[tuple[int, Column]]]:
    """Columns by each name in full, and by that name less its unit (as ``stem …``)."""
    spellings: dict[str, list[tuple[int, Column]]] = {}
    for column in columns:
        for rank, name in enumerate([column.name, *column.aliases]):
            header = parse_header(name)
            stem = header.stem if header.unit == column.wanted_unit else header.key
            for spelling in filter(None, [header.key, f"{stem} …"]):
                spellings.setdefault(spelling, []).append((min(rank, 1), column))
    return spellings


def _can_measure(column: Column, text: str) -> bool:
    """Whether a header that has the column's stem stands for it."""
    header, wanted = parse_header(text), column.wanted_unit
    if header.unit is None:
        return bool(header.stem)
    if wanted is None:
        return header.unit.kind == "share" and column.kind == "number"
    if header.stem:
        return True  # a unit of the wrong kind is told later, not passed over
    # Alone, "Day" and "Hour" say when, and "Days" and "Hours" say how long.
    return header.unit.kind == wanted.kind and header.key not in ("day", "hour", "minute")


def _misfit(column: Column, text: str) -> int:
    """Ranks a header whose unit is of another kind behind every other."""
    unit, wanted = parse_header(text).unit, column.wanted_unit
    return 2 if unit and wanted and unit.kind != wanted.kind else 0


def locate_header(columns: Sequence[Column], rows: list[Row]) -> tuple[int, int]:
    """How well the best row names the columns, and that row. Failing any, the widest."""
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
