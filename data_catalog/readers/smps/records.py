"""Splits an SMPS file into sections, and its lines into fields.

Fields are separated by blanks and not by column positions, so a name cannot contain a blank.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ....models.errors import InputError
from ...intake import InputFile, Intake
from ..text import decode_text

INFINITE = 1e20
"""MPS writes an absent bound as a number at least this large."""

_LARGEST = 1e15  # a finite number must be smaller than this in magnitude
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][-+]?\d++)?|inf(?:inity)?)", re.A | re.I
)
_VECTOR_HEADINGS = {"RHS", "RANGES", "BOUNDS"}  # headings that a vector's name may follow
_PLAIN_HEADINGS = {"ROWS", "COLUMNS", *_VECTOR_HEADINGS, "ENDATA"}
_HEADINGS_WITH_ARGUMENTS = {
    *("NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION", "TIME", "PERIODS", "STOCH"),
    *("INDEP", "BLOCKS", "SCENARIOS", "NODES", "DISTRIB", "SIMPLE", "CHANCE", "ICC", "ROBUST"),
}


@dataclass(frozen=True)
class SmpsRecord:
    """One line of an SMPS file, split into its fields."""

    file: str
    line: int
    fields: list[str]

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.file} line {self.line}: {cause}")

    def require_fields(self, form: str, *counts: int) -> None:
        """Refuse the line unless its number of fields is in ``counts``.

        ``form`` is the expected layout of the line, for the message.
        """
        if len(self.fields) not in counts:
            raise self.refusal(
                f'"{" ".join(self.fields)[:80]}" must read "{form}", with no blank inside a name'
            )

    def number(self, index: int, may_be_infinite: bool = False) -> float:
        """Return field ``index`` as a number. Fortran's exponent, as in 1.5D3, is accepted."""
        text = self.fields[index]
        if not _NUMBER.fullmatch(text):
            raise self.refusal(f'"{text[:40]}" stands where a number must, such as -1.5e3')
        value = float(text.lower().replace("d", "e"))
        if may_be_infinite and abs(value) >= INFINITE:
            return value * float("inf")
        if abs(value) >= _LARGEST:
            raise self.refusal(f"{text[:40]} is too large; its size must be below {_LARGEST:g}")
        return value

    def pairs(self, start: int) -> Iterator[tuple[str, float]]:
        """The (name, number) pairs from field ``start`` on."""
        for index in range(start, len(self.fields), 2):
            yield self.fields[index], self.number(index + 1)


@dataclass(frozen=True)
class SmpsSection:
    """A heading such as ROWS or INDEP, and the records under it."""

    heading: SmpsRecord
    records: list[SmpsRecord] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.heading.fields[0].upper()

    @property
    def words(self) -> list[str]:
        """The words that follow the section's name in its heading, in capitals."""
        return [word.upper() for word in self.heading.fields[1:]]


def read_sections(file: InputFile, intake: Intake, supported: tuple[str, ...]) -> list[SmpsSection]:
    """Return the sections up to ``ENDATA``. One that is not ``supported`` is refused by name.

    A heading starts in the first column and a record is indented, but published files break both
    rules. So an unindented line is a heading only if it is one word, or begins with a heading that
    takes arguments. An indented line is one if it is a heading such as ``ROWS``, alone.

    ``supported`` begins with the file's title line, which holds no records, and its first section.
    """
    sections: list[SmpsSection] = []
    for record, is_indented in _records(file, intake):
        first, is_alone = record.fields[0].upper(), len(record.fields) == 1
        if is_alone and first == "ENDATA":
            return sections
        names_vector = len(record.fields) == 2 and first in _VECTOR_HEADINGS  # as "RHS  RIGHT"
        if (is_alone and first in _PLAIN_HEADINGS) or (
            not is_indented and (is_alone or names_vector or first in _HEADINGS_WITH_ARGUMENTS)
        ):
            if first not in supported:
                raise record.refusal(
                    f"section {first[:40]} is not supported; "
                    f"this file may have {', '.join(supported)}"
                )
            sections.append(SmpsSection(record))
        elif sections and sections[-1].name not in ("NAME", "TIME", "STOCH"):
            sections[-1].records.append(record)
        else:
            raise record.refusal(
                f'"{" ".join(record.fields)[:80]}" is in no section; '
                f"a heading such as {supported[1]} must come first, at the start of its line"
            )
    raise InputError(f"{file.name} has no ENDATA line; it may be cut short")


def _records(file: InputFile, intake: Intake) -> Iterator[tuple[SmpsRecord, bool]]:
    """Yield each line that is neither empty nor a comment, and whether it is indented."""
    encoding_warnings: list[str] = []
    for number, line in enumerate(decode_text(file, encoding_warnings.append).split("\n"), 1):
        # A comment starts with an asterisk; if it is indented, its first word is all asterisks.
        if (fields := line.split()) and not line.startswith("*") and fields[0].strip("*"):
            # A guessed encoding is worth a warning only if it affects more than comments.
            if encoding_warnings and not line.isascii():
                intake.warn(encoding_warnings[0])
            yield SmpsRecord(file.name, number, fields), line[0].isspace()
