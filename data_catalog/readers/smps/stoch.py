"""Reads the stoch file of an SMPS problem, as independent blocks of random right-hand sides.

A block is a set of rows whose right-hand sides have a joint discrete distribution. Each row under
INDEP is a block of its own, BLOCKS names its blocks, and all SCENARIOS together are one block.
"""

import operator
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from ....models.errors import InputError
from ...intake import InputFile, Intake
from .core import Core
from .records import SmpsRecord, SmpsSection, read_sections

Values = dict[str, float]  # right-hand sides by the name of their row

_SECTIONS = ("STOCH", "INDEP", "BLOCKS", "SCENARIOS")
# Probabilities whose sum misses 1 by more than _ROUNDING are refused, so three times 0.333 passes.
# If it misses by more than _EXACT, there is a warning.
_ROUNDING = 1.001e-3
_EXACT = 1e-8
_MAX_LISTED = 10
_CHANGES: dict[str, Callable[[float, float], float]] = {
    "REPLACE": lambda _, value: value,
    "ADD": operator.add,
    "MULTIPLY": operator.mul,
}


@dataclass
class Block:
    """Rows whose right-hand sides vary together, with an entry in each list for each realization.

    ``stated`` has the values that a realization gives itself. It takes the others from the
    realization whose index is in ``parents``, or from the core file if that is None. ``label`` and
    ``first``, the block's first line, are for messages.
    """

    label: str
    first: SmpsRecord
    probabilities: list[float] = field(default_factory=list)
    stated: list[Values] = field(default_factory=list)
    parents: list[int | None] = field(default_factory=list)

    @property
    def rows(self) -> list[str]:
        return sorted({row for values in self.stated for row in values})

    def add(self, record: SmpsRecord, probability_field: int, parent: int | None = None) -> Values:
        """Append a realization with the record's probability, and return its values to fill in."""
        probability = record.number(probability_field)
        if not 0 <= probability <= 1:
            raise record.refusal(f"the probability is {probability:g}; it must be from 0 to 1")
        self.probabilities.append(probability)
        self.parents.append(parent)
        self.stated.append({})
        return self.stated[-1]


def read_stoch(
    file: InputFile, core: Core, second_rows: Collection[str], intake: Intake
) -> list[Block]:
    """Return the file's blocks. Only the second stage's rows, ``second_rows``, may be random."""
    reader = _Reader(core, frozenset(second_rows))
    for section in read_sections(file, intake, _SECTIONS):
        if section.name != "STOCH":
            reader.read(section)
    blocks = list(reader.blocks.values())

    def sums_off_by(error: float) -> list[str]:
        return [
            f"{file.name} line {block.first.line}: the probabilities of {block.label} sum to "
            f"{total:.9g}"
            for block in blocks
            if abs((total := sum(block.probabilities)) - 1) > error
        ]

    if wrong := sums_off_by(_ROUNDING):
        raise InputError(*(f"{each}; they must sum to 1" for each in wrong[:_MAX_LISTED]))
    if rounded := sums_off_by(_EXACT):
        others = f", as are those of {len(rounded) - 1:,} more" * (len(rounded) > 1)
        intake.warn(f"{rounded[0]}, so they are scaled to sum to 1{others}")
    return blocks


@dataclass
class _Reader:
    """Gathers the blocks of a stoch file, section by section.

    ``blocks`` is keyed by label. ``owners`` has the block of each random row, and ``scenarios`` the
    index of each named scenario.
    """

    core: Core
    second_rows: frozenset[str]
    blocks: dict[str, Block] = field(default_factory=dict)
    owners: dict[str, Block] = field(default_factory=dict)
    scenarios: dict[str, int] = field(default_factory=dict)

    def read(self, section: SmpsSection) -> None:
        change = _change(section)
        opened: tuple[Block, Values] | None = None
        for record in section.records:
            first = record.fields[0].upper()
            if section.name == "INDEP":
                self._independent(record, change)
            elif section.name == "BLOCKS" and first == "BL":
                opened = self._realization(record)
            elif section.name == "SCENARIOS" and first == "SC":
                opened = self._scenario(record)
            elif opened is None:
                raise record.refusal(f"a line that starts with {section.name[:2]} must come first")
            else:
                self._require_rhs(record)
                record.require_fields("RHS row value [row value]", 3, 5)
                for row, value in record.pairs(1):
                    self._state(*opened, record, row, change(self.core.rhs.get(row, 0.0), value))

    def _independent(self, record: SmpsRecord, change: Callable[[float, float], float]) -> None:
        """Add a line of INDEP, which is one realization of one row."""
        self._require_rhs(record)
        record.require_fields("RHS row value [period] probability", 4, 5)
        row = record.fields[1]
        block = self._block(f"row {row}", record)
        value = change(self.core.rhs.get(row, 0.0), record.number(2))
        self._state(block, block.add(record, -1), record, row, value)

    def _realization(self, record: SmpsRecord) -> tuple[Block, Values]:
        """Open the realization of a BL line. It inherits unstated values from its block's first."""
        record.require_fields("BL block [period] probability", 3, 4)
        block = self._block(f"block {record.fields[1]}", record)
        return block, block.add(record, -1, parent=0 if block.stated else None)

    def _scenario(self, record: SmpsRecord) -> tuple[Block, Values]:
        """Open the realization of an SC line. It inherits unstated values from its parent."""
        record.require_fields("SC scenario parent probability [period]", 4, 5)
        name, parent = record.fields[1], record.fields[2].strip("'")
        if name in self.scenarios:
            raise record.refusal(f"scenario {name} is declared twice")
        if parent not in self.scenarios and parent.upper() != "ROOT":
            raise record.refusal(
                f'the parent is "{parent}"; it must be ROOT or an earlier scenario'
            )
        block = self._block("the scenarios", record)
        values = block.add(record, 3, self.scenarios.get(parent))
        self.scenarios[name] = len(self.scenarios)
        return block, values

    def _block(self, label: str, record: SmpsRecord) -> Block:
        return self.blocks.setdefault(label, Block(label, record))

    def _state(
        self, block: Block, values: Values, record: SmpsRecord, row: str, value: float
    ) -> None:
        """Enter a row's right-hand side in ``values``, which is a realization of ``block``."""
        self.core.require_row(row, record)
        if row not in self.second_rows:
            raise record.refusal(
                f"{row} is no constraint of the second stage, so it cannot be random"
            )
        if (owner := self.owners.setdefault(row, block)) is not block:
            raise record.refusal(f"{row} already varies with {owner.label}; keep one of the two")
        if values.setdefault(row, value) != value:
            raise record.refusal(f"{row} has a second value in this realization")

    def _require_rhs(self, record: SmpsRecord) -> None:
        """Refuse a line that makes anything but a right-hand side random."""
        name, vectors = record.fields[0], self.core.vectors
        if name == vectors.get("RHS"):
            return
        if name in self.core.columns:
            what = "costs" if self.core.objective in record.fields[1:] else "matrix coefficients"
        elif name.upper() in ("UP", "LO", "FX") or name == vectors.get("BOUNDS"):
            what = "bounds"
        elif name.upper() in ("RANGES", vectors.get("RANGES", "").upper()):
            what = "ranges"
        elif name.upper() in ("RHS", vectors.get("RHS", name).upper()):
            return
        else:
            raise record.refusal(f'"{name}" is neither a column nor the RHS of {self.core.file}')
        raise record.refusal(
            f"random {what} ({name}) are not supported; only right-hand sides may be random"
        )


def _change(section: SmpsSection) -> Callable[[float, float], float]:
    """Return the function from (core value, section's value) to the realized right-hand side."""
    for word in section.words:
        if word != "DISCRETE" and word not in _CHANGES:
            raise section.heading.refusal(
                f"{section.name} {word[:40]} is not supported; the distribution must be DISCRETE"
            )
    return _CHANGES[next((word for word in section.words if word in _CHANGES), "REPLACE")]
