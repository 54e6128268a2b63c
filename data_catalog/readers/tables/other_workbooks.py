"""Reads an .xls, .xlsb or .ods workbook into a ``Sheet``, with calamine in a child process.

calamine gives a formula's error as an empty cell, and knows neither formats nor hidden rows. So
.xlsx, where those can be seen, is left to openpyxl.
"""

import datetime as dt
import pickle
import re
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from ....models.errors import InputError
from ...intake import InputFile
from ...limits import MAX_WORKBOOK_CELLS
from .cells import SheetChoice, sheet_of, spell
from .sheet import HEAD_ROWS, Row, Sheet

_SCRIPT = Path(__file__).with_name("calamine_process.py")
_DURATION = re.compile(r"PT(\d{1,6})H(\d\d)M(\d\d)S")  # how .ods gives 24 hours or more


def read_other_workbook(
    file: InputFile, kind: str, choice: SheetChoice, warn: Callable[[str], None]
) -> Sheet:
    """Read the chosen sheet of a workbook of this ``kind``, such as ``.ods``."""
    command = [sys.executable, "-P", str(_SCRIPT), str(MAX_WORKBOOK_CELLS)]
    done = subprocess.run(command, input=file.data, capture_output=True, check=False)
    sheets = {} if done.returncode else pickle.loads(done.stdout)
    if not sheets:
        raise InputError(
            f"{file.name} is damaged or password-protected, or has over {MAX_WORKBOOK_CELLS:,} "
            f"cells, or is no {kind} workbook; save it as .xlsx or CSV, without a password"
        )

    def head(title: str) -> list[Row]:
        return list(islice(filter(any, map(_spelt, sheets[title][1])), HEAD_ROWS))

    title = choice.among({title: sheet[0] for title, sheet in sheets.items()}, head)
    _, cells, merges = sheets[title]
    name = file.name + f' sheet "{title}"' * (len(sheets) > 1)
    warn(
        f"{name}: in an {kind} workbook, a formula's error is read as an empty cell, 25% as 0.25, "
        "and hidden rows like the rest; save it as .xlsx to have these checked"
    )
    rows = {line: _spelt(row) for line, row in enumerate(cells, start=1)}
    ranges = [(left + 1, top + 1, right + 1, last + 1) for (top, left), (last, right) in merges]
    typed = frozenset(spell(value) for row in cells for value in row if isinstance(value, float))
    return replace(sheet_of(name, rows, ranges), typed=typed)


def _spelt(values: list[Any]) -> Row:
    """Return a row of cell values as text."""
    return [spell(_as_duration(value) if isinstance(value, str) else value) for value in values]


def _as_duration(text: str) -> dt.timedelta | str:
    if not (parts := _DURATION.fullmatch(text)):
        return text
    return dt.timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=int(parts[3]))
