"""The keys that every kind of study has, and the value types that the kinds share.

A study is a TOML file that describes one planning problem. Each of its tables is validated by a
Pydantic model whose fields are the table's keys.
"""

import datetime as dt
import re
from functools import cache
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

import pandas as pd
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ...models.days import HOURS_A_DAY
from ...models.messages import nearest
from ..limits import MAX_SLOTS

NAME_PATTERN = r"[A-Za-z0-9_-]{1,100}"
LARGEST = 1e9  # solvers take far larger numbers for infinity


@cache
def _zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in available_timezones()}


def _known_zone(name: str) -> str:
    """Return the IANA name of a time zone written in any letter case, or suggest a close one."""
    zones = _zones()
    wanted = name.strip().lower().replace(" ", "_")
    if wanted in zones:
        return zones[wanted]
    # Only names of places are suggested: the closest abbreviation (MST for PST) is another zone.
    places = {key: zone for key, zone in zones.items() if "/" in key}
    places |= {key.rpartition("/")[2]: zone for key, zone in sorted(places.items(), reverse=True)}
    meant = nearest(wanted, places, cutoff=0.8)
    example = places[meant] if meant else "Europe/Berlin"
    raise ValueError(f'it must be an IANA time zone, such as "{example}"')


def _two_digit_hour(value: Any) -> Any:
    """Turn ``6:00`` into ``06:00``."""
    return re.sub(r"^(?=\d:)", "0", value.strip()) if isinstance(value, str) else value


def _on_the_wall_clock(time: dt.time) -> dt.time:
    """Refuse a time of day that has an offset from UTC.

    That also refuses a bare number, which Pydantic would read as seconds after midnight in UTC.
    """
    if time.tzinfo is not None:
        raise ValueError('it must be a time of day with no offset, written as "06:00"')
    return time


def _covers_an_hour(window_h: tuple[float, float]) -> tuple[float, float]:
    """Check a daily window of (from, to) hours. It may run overnight, but must not be empty."""
    if not all(0 <= hour <= HOURS_A_DAY for hour in window_h):
        raise ValueError("it must be two hours from 0 to 24, such as [12, 18]")
    if window_h[0] - window_h[1] in (0, HOURS_A_DAY):
        raise ValueError("it covers no hour; the whole day is [0, 24]")
    return window_h


Amount = Annotated[float, Field(ge=0, le=LARGEST)]
DailyWindow = Annotated[tuple[float, float], AfterValidator(_covers_an_hour)]
TimeZone = Annotated[str, AfterValidator(_known_zone)]
TimeOfDay = Annotated[dt.time, BeforeValidator(_two_digit_hour), AfterValidator(_on_the_wall_clock)]


class Section(BaseModel):
    """A table of a study file, with its keys as fields.

    A validator's ``ValueError`` is shown after ``KEY is VALUE; ``, so it completes that sentence.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


class Horizon(Section):
    """The planning horizon: equal slots of real time, from ``start`` on ``date``.

    Its length is a number of ``slots``, or of whole ``days``.
    """

    slots: int | None = Field(None, ge=1, le=MAX_SLOTS)
    days: int | None = Field(None, ge=1, le=366)
    slot_minutes: int = Field(60, ge=1, le=1440)
    date: dt.date | None = Field(None, ge=dt.date(1970, 1, 1), le=dt.date(2200, 1, 1))
    start: TimeOfDay = dt.time(0)
    time_zone: TimeZone = "UTC"

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if (self.slots is None) == (self.days is None):
            raise ValueError("give either slots or days")
        if self.slot_count > MAX_SLOTS:
            raise ValueError(f"it has {self.slot_count:,} slots; the limit is {MAX_SLOTS:,}")
        return self

    @property
    def slot_hours(self) -> float:
        return self.slot_minutes / 60

    @property
    def slot_count(self) -> int:
        """The number of slots.

        With ``days``, a day on which the clocks change has 23 or 25 hours.
        """
        if self.days is None:
            return self.slots or 0
        span = dt.timedelta(days=self.days)
        if self.date is not None:
            span = self._instant(self.date + span) - self._instant(self.date)
        return -(-span // dt.timedelta(minutes=self.slot_minutes))

    def edges(self) -> pd.DatetimeIndex | None:
        """Return the UTC start of each slot and the end of the last, or None without a date."""
        if self.date is None:
            return None
        step = pd.Timedelta(minutes=self.slot_minutes)
        return pd.date_range(self._instant(self.date), periods=self.slot_count + 1, freq=step)

    def clock(self) -> pd.DatetimeIndex:
        """Return each slot's start in the study's local time, with no time zone attached.

        Without a date, the horizon starts on an arbitrary Monday.
        """
        edges = self.edges()
        if edges is not None:
            return edges[:-1].tz_convert(self.time_zone).tz_localize(None)
        monday = dt.datetime.combine(dt.date(2001, 1, 1), self.start)
        return pd.date_range(monday, periods=self.slot_count, freq=f"{self.slot_minutes}min")

    def _instant(self, day: dt.date) -> dt.datetime:
        """Return the UTC instant at which the local time on ``day`` is ``start``."""
        return dt.datetime.combine(day, self.start, ZoneInfo(self.time_zone)).astimezone(dt.UTC)


class Solve(Section):
    """The ``[solve]`` keys of every kind. Each kind adds its ``method`` and that method's keys."""

    time_limit_s: float | None = Field(None, gt=0)


class Study(Section):
    """A validated study file. Each kind adds its tables."""

    kind: Any
    name: str = Field(pattern=f"^{NAME_PATTERN}$")
    seed: int = Field(0, ge=0)

    @property
    def day(self) -> dt.date | None:
        """The day that is planned, where the study has one."""
        horizon: Horizon | None = getattr(self, "horizon", None)
        return horizon.date if horizon else None

    @property
    def past_only(self) -> bool:
        """Whether the study must be planned without any data from after its date."""
        return bool(self.day and getattr(getattr(self, "scenarios", None), "past_only", False))
