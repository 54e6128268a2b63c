"""The core file of an SMPS problem: a linear program in MPS form."""

import math
from dataclasses import dataclass, field

from ....models.errors import InputError
from ...intake import InputFile, Intake
from .records import SmpsRecord, SmpsSection, read_sections

_SECTIONS = ("NAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "OBJSENSE")
_NOT_CONTINUOUS = {"BV": "binary", "LI": "integer", "UI": "integer", "SC": "semi-continuous"}


@dataclass
class Core:
    """The deterministic LP of a core file, by the names of its rows and columns.

    Rows and columns keep the file's order, since the time file divides them into stages by it.
    ``senses`` has N (free), L (≤), G (≥) or E (=) for each row, and the first N row is the
    objective. ``columns[column][row]`` is a coefficient. ``vectors`` maps each of RHS, RANGES and
    BOUNDS to the name of its one vector, where the file gives that.
    """

    file: str
    senses: dict[str, str] = field(default_factory=dict)
    columns: dict[str, dict[str, float]] = field(default_factory=dict)
    rhs: dict[str, float] = field(default_factory=dict)
    ranges: dict[str, float] = field(default_factory=dict)
    lower: dict[str, float] = field(default_factory=dict)
    upper: dict[str, float] = field(default_factory=dict)
    vectors: dict[str, str] = field(default_factory=dict)

    @property
    def objective(self) -> str:
        return next(row for row, sense in self.senses.items() if sense == "N")

    def row_bounds(self, row: str) -> tuple[float, float]:
        """Return a constraint's two bounds, from its sense, right-hand side and range."""
        sense, rhs = self.senses[row], self.rhs.get(row, 0.0)
        width = self.ranges.get(row, 0.0 if sense == "E" else math.inf)
        reaches_down = sense == "L" or (sense == "E" and width < 0)
        return (rhs - abs(width), rhs) if reaches_down else (rhs, rhs + abs(width))

    def column_bounds(self, column: str) -> tuple[float, float]:
        """Return a variable's lower and upper bound.

        By MPS convention the default lower bound is 0, or −∞ if the upper bound is negative.
        """
        upper = self.upper.get(column, math.inf)
        return self.lower.get(column, 0.0 if upper >= 0 else -math.inf), upper

    def require_row(self, row: str, record: SmpsRecord) -> None:
        if row not in self.senses:
            raise record.refusal(f'"{row}" is no row of {self.file}')

    def require_column(self, column: str, record: SmpsRecord) -> None:
        if column not in self.columns:
            raise record.refusal(f'"{column}" is no column of {self.file}')


def read_core(file: InputFile, intake: Intake) -> Core:
    """Read a core file, which must be a minimisation in continuous variables."""
    core = Core(file.name)
    readers = {"ROWS": _row, "COLUMNS": _entries, "BOUNDS": _bound}
    for section in read_sections(file, intake, _SECTIONS):
        if section.name == "OBJSENSE":
            _require_minimum(section)
            continue
        for record in section.records:
            if section.name in readers:
                readers[section.name](core, record)
            else:
                _row_values(core, record, section.name)
    if "N" not in core.senses.values():
        raise InputError(f"{file.name} has no objective; add a row of type N under ROWS")
    for column in core.columns:
        lower, upper = core.column_bounds(column)
        if lower > upper or lower == math.inf or upper == -math.inf:
            raise InputError(
                f"{file.name}: {column} must lie from {lower:g} to {upper:g}; mend its BOUNDS"
            )
    return core


def _require_minimum(section: SmpsSection) -> None:
    words = section.words + [word.upper() for each in section.records for word in each.fields]
    if words not in (["MIN"], ["MINIMIZE"]):
        raise section.heading.refusal(
            f"OBJSENSE {' '.join(words)[:40]} is not supported; negate the costs and minimise"
        )


def _row(core: Core, record: SmpsRecord) -> None:
    """Add a line of the ROWS section to ``core``."""
    record.require_fields("type row", 2)
    sense, row = record.fields
    if sense.upper() not in ("N", "L", "G", "E"):
        raise record.refusal(f'the type of row {row} is "{sense}"; it must be N, L, G or E')
    if row in core.senses:
        raise record.refusal(f"row {row} is declared twice")
    core.senses[row] = sense.upper()


def _entries(core: Core, record: SmpsRecord) -> None:
    """Add a line of the COLUMNS section to ``core``."""
    if "'MARKER'" in (word.upper() for word in record.fields):
        raise record.refusal(
            "integer variables (MARKER) are not supported; the problem must be an LP"
        )
    record.require_fields("column row value [row value]", 3, 5)
    column = record.fields[0]
    entries = core.columns.setdefault(column, {})
    for row, value in record.pairs(1):
        core.require_row(row, record)
        if row in entries:
            raise record.refusal(
                f"column {column} has a second entry in row {row}, which some solvers add to the "
                "first and others do not; keep one"
            )
        entries[row] = value


def _row_values(core: Core, record: SmpsRecord, section: str) -> None:
    """Add a line of RHS or RANGES to ``core``. The vector's name may be left out."""
    record.require_fields("name row value [row value]", 2, 3, 4, 5)
    is_named = len(record.fields) % 2
    if is_named:
        _require_one_vector(core, record, section, record.fields[0])
    values = core.rhs if section == "RHS" else core.ranges
    for row, value in record.pairs(is_named):
        core.require_row(row, record)
        if (first := values.setdefault(row, value)) != value:
            raise record.refusal(
                f"row {row} has a second entry under {section}, {value:g} after {first:g}; keep one"
            )


def _bound(core: Core, record: SmpsRecord) -> None:
    """Add a line of the BOUNDS section to ``core``.

    UP and LO set one bound, and FX both. MI removes the lower bound, PL the upper, and FR both.
    """
    kind = record.fields[0].upper()
    if kind in _NOT_CONTINUOUS:
        raise record.refusal(
            f"{_NOT_CONTINUOUS[kind]} variables (bound {kind}) are not supported; "
            "the problem must be an LP"
        )
    if kind not in ("UP", "LO", "FX", "FR", "MI", "PL"):
        raise record.refusal(f'the bound type is "{kind}"; it must be UP, LO, FX, FR, MI or PL')
    takes_value = kind in ("UP", "LO", "FX")
    record.require_fields("type name column [value]", 3, 4, 3 if takes_value else 2)
    has_value = takes_value or len(record.fields) == 4
    *vector, column = record.fields[1 : -1 if has_value else None]
    core.require_column(column, record)
    if vector:
        _require_one_vector(core, record, "BOUNDS", vector[0])
    value = record.number(-1, may_be_infinite=True) if takes_value else math.inf
    if kind in ("LO", "FX", "FR", "MI"):
        core.lower[column] = value if takes_value else -math.inf
    if kind in ("UP", "FX", "FR", "PL"):
        core.upper[column] = value


def _require_one_vector(core: Core, record: SmpsRecord, section: str, name: str) -> None:
    if (first := core.vectors.setdefault(section, name)).upper() != name.upper():
        raise record.refusal(f"a second {section} vector, {name} after {first}, is not supported")
