"""Sorts and matches the names of jobs, machines and families, and detects typing mistakes.

Names are compared in their *folded* form, which ignores letter case, spacing and the like.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ....models.messages import listing, nearest, quoted
from ...intake import Intake
from ...readers.tables.read import Table

Names = NDArray[np.str_]

# Similarities, from 0 to 1, from which one name is taken for a misspelling of another.
_CLOSE = 0.75  # for a name that matches no known one
_CLOSE_IN_A_COLUMN = 0.8  # for two names in one column; it is the similarity of "lahte" to "lathe"
_MOST_COMPARED = 300  # the most names in a column that are compared in pairs for typos
_SERIES_LETTER = re.compile(r"[\W_][^\W\d]$|(?<=[a-z])[A-Z]$|(?<=\d)[^\W\d]$")  # as in "press B"
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))


def in_order(names: Iterable[str]) -> Names:
    """Return each name once, with J2 before J10, whatever the order of the rows."""

    def key(name: str) -> tuple[list[tuple[int, str]], str]:
        parts = re.split(r"([0-9]+)", name)
        return [(len(part) * (place % 2), part) for place, part in enumerate(parts)], name

    return np.array(sorted(set(map(str, names)), key=key), dtype=str)


def positions(names: Iterable[str]) -> dict[str, int]:
    return {str(name): position for position, name in enumerate(names)}


def repeats(keys: Iterable[Hashable]) -> list[tuple[int, int]]:
    """Return each row whose key an earlier row has, with that earlier row."""
    first: dict[Hashable, int] = {}
    pairs = ((row, first.setdefault(key, row)) for row, key in enumerate(keys))
    return [(row, earlier) for row, earlier in pairs if row != earlier]


def folded(name: str) -> str:
    """Return a name with its case, Unicode form and spacing normalised, for comparison.

    Invisible characters and trailing punctuation are dropped.
    """
    plain = unicodedata.normalize("NFKC", name).casefold().translate(_INVISIBLE)
    return " ".join(plain.split()).rstrip(" .,;:") or plain


def one_spelling(table: Table, column: str, intake: Intake) -> NDArray[np.object_]:
    """Return the column, with the commonest spelling of each name that has several."""
    uses = Counter(table[column])
    commonest: dict[str, str] = {}
    for name in sorted(uses, key=lambda name: (-uses[name], name)):
        if (usual := commonest.setdefault(folded(name), name)) != name:
            intake.warn(f"{table.name}: the {column} {quoted(name)} is taken to be {quoted(usual)}")
    names = np.array([commonest[folded(name)] for name in table[column]], dtype=object)
    for name, other in _lookalikes(Counter(names), with_typos=column != "job"):
        intake.warn(
            f"{table.name}: {quoted(name)} and {quoted(other)} are read as different; "
            f"if they are one {column}, spell it one way"
        )
    return names


def _lookalikes(uses: Counter[str], with_typos: bool) -> Iterator[tuple[str, str]]:
    """Yield pairs of names that may be meant as one. ``uses`` counts the rows of each name.

    Such names differ only in punctuation, spaces or accents. With ``with_typos``, a name that is
    used once is also paired with a similar one, unless they differ only in a final letter that
    numbers a series, as "press A" and "press B" do.
    """
    first: dict[tuple[str, ...], str] = {}
    for name in sorted(filter(None, uses), key=lambda name: (-uses[name], name)):
        own = re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", folded(name)))
        if (other := first.setdefault((own, *re.findall(r"\d+", name)), name)) != name:
            yield name, other
        elif with_typos and uses[name] == 1 and len(uses) <= _MOST_COMPARED:
            stem = _SERIES_LETTER.sub("", name)
            others = (each for each in first.values() if _SERIES_LETTER.sub("", each) != stem)
            if meant := misspelt(name, others, _CLOSE_IN_A_COLUMN):
                yield name, meant


def respelled(values: Iterable[str], known: Iterable[str]) -> list[str]:
    """Return the values, with a known name's own spelling wherever they fold to the same."""
    spelling = {folded(name): str(name) for name in known}
    return [spelling.get(folded(name), name) for name in values]


def misspelt(name: str, unmentioned: Iterable[str], likeness: float = _CLOSE) -> str | None:
    """Return the name among ``unmentioned`` of which ``name`` is probably a misspelling, or None.

    The two must contain the same numbers, and have a similarity of at least ``likeness``.
    """
    numbers = re.findall(r"[1-9][0-9]*", name)
    alike = {
        folded(other): str(other)
        for other in unmentioned
        if re.findall(r"[1-9][0-9]*", other) == numbers
    }
    meant = nearest(folded(name), alike, likeness)
    return alike[meant] if meant else None


def names_in(cell: str, known: Container[str]) -> list[str]:
    """Return the distinct names that a cell lists. ``known`` holds folded names.

    "|" always separates names. A comma or the like may also occur within a name, so it separates
    only if all the parts are known and the whole is not.
    """
    names = []
    for part in filter(None, map(str.strip, cell.split("|"))):
        pieces = loose_parts(part)
        is_list = folded(part) not in known and all(folded(each) in known for each in pieces)
        names += pieces if is_list and pieces else [part]
    return list(dict.fromkeys(names))


def loose_parts(text: str) -> list[str]:
    """Split text at commas, semicolons, "/", "+", "&", line breaks, "or" and "and"."""
    return list(filter(None, map(str.strip, re.split(r"[,;/+&\n]|\s(?:or|and)\s", text))))


def known_names(
    table: Table,
    columns: Sequence[str],
    known: Names,
    what: str,
    intake: Intake,
    finished: Iterable[str] = (),
) -> list[list[str]]:
    """Return each column's names in their ``known`` spelling, and report those that are unknown.

    A table that is kept from day to day may cover machines and families with no order today. So an
    unknown name that it uses repeatedly only gives a warning. It is an error, as a likely typo, if
    it is used just once or resembles a known name that the table never mentions. Names in
    ``finished``, which belong to completed work, are not reported. ``what`` is "machine" or
    "family", for messages.
    """
    cells = [respelled(table[column], known) for column in columns]
    uses = Counter(name for names in cells for name in names)
    unknown = set(uses) - set(known) - {""}
    unknown -= {name for name in unknown if folded(name) in set(map(folded, finished))}
    unmentioned = [name for name in known if name not in uses]
    spare = []
    for column, names in zip(columns, cells, strict=True):
        for row, name in enumerate(names):
            if name not in unknown:
                continue
            unknown.remove(name)
            meant = misspelt(name, known if uses[name] == 1 else unmentioned)
            if meant is None and uses[name] > 1:
                spare.append(name)
                continue
            hint = f'did you mean "{meant}"?' if meant else f"the shop has {listing(known)}"
            intake.problems.append(
                f"{table.place(row)}: {table.headers[column]} is {quoted(name)}, a {what} that "
                f"is in no operation and not in shop.machines; {hint}"
            )
    if spare:
        intake.warn(
            f"{table.name}: no operation has the {what} {listing(in_order(spare))}, "
            "so those rows are not used"
        )
    return cells
