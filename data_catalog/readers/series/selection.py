"""Selects the rows and columns of a series' table that a study asks for."""

import difflib
import re

import numpy as np
import pyarrow.compute as pc

from ....models.errors import InputError
from ....models.messages import hint, listing
from ..tables.headers import parse_header, squash
from ..tables.sheet import Sheet, each, matching

# Headers of columns whose numbers identify or count rows, and measure nothing.
_INDEX = re.compile(r"unnamed\d*|index|id|row|no|nr|week|weekday|dayofweek|doy|dayofyear|ptid")
_ID = re.compile(r"[ _][Ii][Dd]$")
_NUMBER = r"^[-+−(]?[$€£]?[.,]?\d"
_MOST_LABELS = 200  # distinct values that a column of numbers may have and still be a label


def find_column(body: Sheet, wanted: str, key: str) -> int:
    """Return the position of the one header that the study key ``key`` names as ``wanted``.

    It is matched as typed, then in any case and spacing, then without the header's unit, and last
    as the header's first words.
    """
    names = body.names
    plain = squash(wanted)
    for fits in (
        lambda name: name == wanted,
        lambda name: squash(name) == plain,
        lambda name: parse_header(name).stem == plain,
        lambda name: squash(name).startswith(plain) and not _continues(name, wanted),
    ):
        found = [position for position, name in enumerate(names) if fits(name)]
        if len(found) == 1:
            return found[0]
        if found:
            rivals = listing(names[position] for position in found)
            raise InputError(f'{key} is "{wanted}", which fits several columns: {rivals}; name one')
    advice = hint(wanted, names, otherwise=f"it has {listing(names)}")
    raise InputError(f'{key} is "{wanted}", but {body.name} has no such column; {advice}')


def _continues(name: str, wanted: str) -> bool:
    """Whether ``wanted`` stops in the middle of a word of ``name``, as PV_1 does in PV_10."""
    ends = np.cumsum([len(squash(word)) for word in re.split(r"[\W_]+", name)])
    return len(squash(wanted)) not in ends


def filter_rows(body: Sheet, where: dict[str, str | tuple[str, ...]], key: str) -> Sheet:
    """Keep the rows that have, in each column of ``where``, its value or one of its values."""
    for column, choice in where.items():
        cells = body.columns[find_column(body, column, f"a column in {key}.where")]
        present, accepted = pc.unique(cells).to_pylist(), set[str]()
        for wanted in [choice] if isinstance(choice, str) else choice or [""]:
            folded = [text for text in present if text.casefold() == wanted.strip().casefold()]
            if not folded:
                near = difflib.get_close_matches(wanted, present[:5000], n=5) or present
                raise InputError(
                    f'{key}.where asks for "{wanted}" in the column {column}, but no row of '
                    f"{body.name} has it; some have {listing(near, 8)}"
                )
            accepted.update([wanted] if wanted in folded else folded)
        body = body.keep(each(cells, accepted.__contains__, np.bool_))
    return body


def measurements(body: Sheet, others: set[int], kinds: tuple[str, ...]) -> list[int]:
    """Return the positions of the columns of numbers, apart from identifiers and ``others``.

    Columns whose header states a unit that is not of one of ``kinds`` are left out too, unless
    ``kinds`` is empty or no column would remain.
    """
    found = []
    for position, header in enumerate(body.headers):
        if position in others or _INDEX.fullmatch(squash(header)) or _ID.search(header):
            continue
        cells = body.columns[position]
        numeric = matching(cells[:20], _NUMBER).any() or matching(cells, _NUMBER).any()
        if numeric and (header or not any(body.headers)):
            found.append(position)
    units = {position: parse_header(body.headers[position]).unit for position in found}
    suited = [at for at, unit in units.items() if not kinds or unit is None or unit.kind in kinds]
    return suited or found


def labels(body: Sheet, others: set[int]) -> dict[str, list[str]]:
    """Return by header the values of columns that could name a row's series, such as its meter.

    These are the columns, apart from ``others``, that vary and hold text or only a few numbers.
    """
    found = {}
    for position in sorted(set(range(min(len(body.columns), 30))) - others):
        cells = body.columns[position][:2000]
        texts = pc.unique(cells).to_pylist()
        is_text = not matching(cells[:20], _NUMBER + r"[\d.,]*$").any()
        if len(texts) > 1 and (is_text or len(texts) <= min(_MOST_LABELS, len(cells) // 4)):
            found[body.names[position]] = texts
    return found
