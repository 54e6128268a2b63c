"""The types that the stages of reading a time series share.

``Request`` is what the study asks for, and ``Conventions`` is what is known of the file.
``Records`` holds its rows as written, before they are converted to UTC and a regular step.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ....models.arrays import Bools, Floats, Ints
from ....models.errors import InputError
from ...intake import Intake
from ...study.series import Hour25, SeriesFormat, Stamps
from ...study.tables import DateOrder, DecimalMark
from ..tables.stamps import HOUR, Moments
from ..tables.units import MeasureUnit

Quantity = Literal["power", "solar", "price", "carbon"]
Numbered = Literal["hour", "period"]

# The kinds of unit that a file may use for each wanted quantity. None stands for any quantity.
KINDS: dict[Quantity | None, tuple[str, ...]] = {
    "power": ("power", "energy", "share"),
    "solar": ("power", "energy", "share"),
    "price": ("price",),
    "carbon": ("carbon",),
    None: ("power", "energy", "share", "price", "carbon"),
}
LONGEST_FILLED_HOURS = 2  # gaps up to this length are interpolated
TYPICAL_YEAR = 2001  # a typical year's stamps are moved into this one, which has no leap day


def measure_of(unit: MeasureUnit) -> str:
    """What a series in this unit becomes: power, price or carbon."""
    return "power" if unit.kind in KINDS["power"] else unit.kind


@dataclass(frozen=True, eq=False)
class Request:
    """What a study asks of a series file, and the ``intake`` that collects warnings about it.

    ``form`` holds the study's settings for the file, under the study key ``key``. ``quantity`` is
    None if any will do. With ``many``, all columns of values are read unless ``form`` names some.
    """

    file_name: str
    form: SeriesFormat
    intake: Intake
    key: str
    quantity: Quantity | None
    study_zone: str | None
    many: bool

    def warn(self, message: str) -> None:
        self.intake.warn(message)

    def refuse_ambiguity(self, doubt: str) -> None:
        """Refuse a file that can be read two ways, with the message ``doubt``.

        A rerun from stored inputs only warns, so that the caller goes on with its default reading.
        """
        if not self.intake.stored:
            raise InputError(doubt)
        self.warn(doubt)

    def understood(self, **facts: str) -> None:
        """Note how the file was read, for the summary that the user sees."""
        self.intake.understood(self.file_name, **facts)


@dataclass(frozen=True)
class Conventions:
    """How to interpret a file, as it or its publisher has it. The study's keys take precedence.

    - ``layout`` names the publisher or format, and is "table" if neither is known.
    - ``zone`` is the time zone. If ``zone_of`` is set, it holds only for that time column.
    - ``standard_time`` means that the file's clock never moves to summer time.
    - ``stamps`` says which point of its interval a timestamp marks. With ``stamps_vary``, some of
      the publisher's files stamp starts and others ends.
    - ``column`` and ``unit`` are the column of values to read, and its unit if it states none.
    - ``capacity_kw`` and ``longitude`` describe the plant, and ``solar`` says that it is solar.
    - ``typical`` marks a typical year, which stands for any year.
    - ``hour_25`` says whether hour 25 ends the day on which the clocks go back, or is the repeated
      hour.
    - ``sampled`` means that values are instantaneous, and not means over intervals.
    """

    layout: str = "table"
    zone: str | None = None
    standard_time: bool = False
    stamps: Stamps | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    column: str | None = None
    unit: str = ""
    capacity_kw: float | None = None
    longitude: float | None = None
    solar: bool = False
    typical: bool = False
    zone_of: str | None = None
    hour_25: Hour25 | None = None
    sampled: bool = False
    stamps_vary: bool = False


@dataclass(frozen=True, eq=False)
class Records:
    """The rows of a series file, with their times and values as written.

    - ``name`` is the file's, and ``lines`` has each row's line in it.
    - ``moments`` has each row's local clock time in seconds since 1970, and any stated offset.
    - ``values`` is by (row, series), NaN where missing. ``series`` and ``units`` are by column.
    - ``days`` has each row's midnight, where the file states day and time of day separately.
    - ``labels`` has other columns that could tell apart rows with one timestamp, such as a meter's
      name, with some of their values.
    - ``numbered`` says whether hours or periods are numbered, where there are no times of day.
    - ``marks`` has a code for each row's summer-time flag or suffix, and 0 where it has none.
    - ``lengths`` has the seconds to each row's end, where the file states that.
    """

    name: str
    lines: Ints
    moments: Moments
    values: Floats
    series: tuple[str, ...]
    units: tuple[MeasureUnit, ...]
    conventions: Conventions
    days: Floats | None = None
    labels: dict[str, list[str]] = field(default_factory=dict)
    numbered: Numbered | None = None
    marks: Ints | None = None
    lengths: Floats | None = None

    @cached_property
    def times(self) -> Floats:
        """The different wall clock times, in order."""
        return np.unique(self.moments.wall)

    @cached_property
    def usual_step(self) -> float:
        """The median spacing of the times in seconds, or an hour if there is only one time."""
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else HOUR

    @property
    def has_offsets(self) -> bool:
        """Whether every stamp states its own offset from UTC."""
        return not np.isnan(self.moments.offset).any()

    def take(self, rows: Bools | Ints | slice) -> "Records":
        return replace(
            self,
            lines=self.lines[rows],
            moments=self.moments[rows],
            values=self.values[rows],
            days=None if self.days is None else self.days[rows],
            marks=None if self.marks is None else self.marks[rows],
            lengths=None if self.lengths is None else self.lengths[rows],
        )
