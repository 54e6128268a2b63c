"""The part of MATLAB that a case file may use: assignments of numbers, matrices, text and cells.

Any other statement could change the data in a way that only MATLAB knows, so it is refused.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ....models.arrays import Floats, Ints
from ....models.errors import InputError

_CONTINUED = "\x00"  # stands for "...", since decoded text never holds it
_TEXT_OR_COMMENT = re.compile(r"""'[^'\n]*+'|"[^"\n]*+"|[%#][^\n]*+|\.\.\.[^\n]*+""")
_CELL = re.compile(r"""(?:'[^'\n]*+')++|"[^"\n]*+"|[%#][^\n]*+|[;\n}]""")
_BLANK = re.compile(r"[\s;,\x00]*+")
_HEADER = re.compile(r"function\b[ \t]*+(?:(\w++)[ \t]*+=)?[^\n;]*+")
_HARMLESS = re.compile(r"define_constants(?=[ \t]*+(?:[;,\n]|\Z))")
_ENDING = re.compile(r"(?:(?:end|endfunction|return)\b[\s;]*+)++\Z")
_SPACE = r"(?:[^\S\n]|\x00\n)*+"
_ASSIGNMENT = re.compile(
    rf"([A-Za-z][\w.]*+){_SPACE}={_SPACE}"
    r"""(\[[^\[\]=]*+\]|\{[^{}=]*+\}|(?:'')++|[-+\w.]++)"""
    r"[^\S\n]*+(?=[;,\n]|\Z)"
)
_NUMBER = re.compile(r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?|[Ii]nf|NaN|nan)", re.A)
_PLAIN = re.compile(r"[-+.\deE\s,;]*+", re.ASCII)


@dataclass(frozen=True, eq=False)
class Matrix:
    """A field's numbers, with the line on which each row starts."""

    file: str
    field: str
    values: Floats
    lines: Ints

    def place(self, row: int) -> str:
        return f"{self.file} line {self.lines[row]}"


@dataclass(frozen=True)
class Assignment:
    file: str
    field: str
    line: int
    text: str

    def matrix(self) -> Matrix:
        """The value as numbers. A scalar is a matrix of one."""
        rows = _rows(self.text.strip("[]"), self.line)
        widths = Counter(len(cells) for _, cells in rows)
        width = widths.most_common(1)[0][0] if rows else 0
        for line, cells in rows:
            if len(cells) != width:
                self._numbers(line, cells)
                raise InputError(
                    f"{self.file} line {line}: this row of {self.field} has {len(cells)} numbers, "
                    f"but the others have {width}; a space or a comma parts two numbers"
                )
        lines = np.array([line for line, _ in rows], dtype=np.int64)
        return Matrix(self.file, self.field, self._values(rows).reshape(len(rows), width), lines)

    def _values(self, rows: list[tuple[int, list[str]]]) -> Floats:
        if _PLAIN.fullmatch(self.text.strip("[]")):
            try:
                return np.array([cells for _, cells in rows], dtype=float)
            except ValueError:
                pass  # the slow way names the cell
        return np.array([self._numbers(line, cells) for line, cells in rows], dtype=float)

    def _numbers(self, line: int, cells: list[str]) -> list[float]:
        for cell in cells:
            if not _NUMBER.fullmatch(cell):
                raise InputError(
                    f'{self.file} line {line}: {self.field} holds "{cell[:40]}"; '
                    "it must be a plain number, such as -1.5e3"
                )
        return [float(cell.lower().replace("d", "e")) for cell in cells]


def assignments(text: str, file: str) -> dict[str, Assignment]:
    """The fields of the case by name: ``bus`` for ``mpc.bus``, as for format 1's bare ``bus``."""
    code = _without_comments(text)
    found: dict[str, Assignment] = {}
    struct, position, line = "mpc", 0, 1
    while (start := _past_blanks(code, position)) < len(code) and not _ENDING.match(code, start):
        line += code.count("\n", position, start)
        if not found and (match := _HEADER.match(code, start)):
            struct = match[1] or struct
        elif (match := _ASSIGNMENT.match(code, start)) and match[1] != struct:
            name = match[1].removeprefix(f"{struct}.")
            if name in found:
                raise InputError(
                    f"{file} line {line}: {match[1]} is set again, after line "
                    f"{found[name].line}; keep one of the two"
                )
            first = line + code.count("\n", start, match.start(2))
            found[name] = Assignment(file, match[1], first, match[2])
        elif not (match := _HARMLESS.match(code, start)):
            raise _refusal(file, line, text.split("\n")[line - 1].strip())
        position = match.end()
        line += code.count("\n", start, position)
    return found


def first_texts(text: str, cells: Assignment) -> list[str]:
    """Return the first quoted text in each row of a cell array, from the file's ``text``."""
    texts, opens_a_row = [], True
    rest = "\n".join(text.split("\n")[cells.line - 1 :]).partition("{")[2]
    for token in _CELL.finditer(rest):
        if token[0] == "}":
            break
        if token[0][0] in "'\"" and opens_a_row:
            texts.append(token[0][1:-1].replace("''", "'").strip())
        opens_a_row = token[0] in ";\n"
    return texts


def _past_blanks(code: str, position: int) -> int:
    blank = _BLANK.match(code, position)
    return blank.end() if blank else position


def _without_comments(text: str) -> str:
    """The same lines without comments. Quoted text is emptied, as no number depends on it."""
    lines, depth = text.split("\n"), 0
    for number, line in enumerate(lines if "%{" in text else ()):
        depth += line.strip() == "%{"
        if depth:
            depth -= line.strip() == "%}"
            lines[number] = ""
    kept = {"'": "''", '"': "''", ".": _CONTINUED}
    return _TEXT_OR_COMMENT.sub(lambda match: kept.get(match[0][0], ""), "\n".join(lines))


def _rows(body: str, first_line: int) -> list[tuple[int, list[str]]]:
    rows: list[tuple[int, list[str]]] = []
    is_open = False
    for line, text in enumerate(body.replace(",", " ").split("\n"), first_line):
        for index, part in enumerate(text.removesuffix(_CONTINUED).split(";")):
            is_open = is_open and index == 0
            if cells := part.split():
                if not is_open:
                    rows.append((line, []))
                rows[-1][1].extend(cells)
                is_open = True
        is_open = is_open and text.endswith(_CONTINUED)
    return rows


def _refusal(file: str, line: int, statement: str) -> InputError:
    opening = f'{file} line {line}: "{statement[:80]}"'
    if re.match(r"[\w.]+\s*=\s*[\[{]", statement):
        return InputError(
            f"{opening} is not closed by a bracket with nothing after it but a semicolon; "
            "the file may be cut short, or compute with the matrix"
        )
    return InputError(
        f"{opening} is not a plain assignment of numbers, and MATLAB code is not run; "
        "load the case in MATPOWER and write it out with savecase"
    )
