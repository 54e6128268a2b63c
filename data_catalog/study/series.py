"""The keys that say where a time series is, and how to read it."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError, model_validator

from .base import TimeZone
from .tables import TableFormat

Stamps = Literal["start", "middle", "end"]
Hour25 = Literal["last", "repeated"]

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+−])\s*(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


def _zone_or_offset(name: str) -> str:
    """Return an IANA name, or a fixed offset in the form ``UTC-08:00``."""
    if offset := _OFFSET.fullmatch(name.strip()):
        sign, hours, minutes = offset.groups("00")
        return f"UTC{'+' if sign == '+' else '-'}{hours:0>2}:{minutes}"
    try:
        return TypeAdapter[str](TimeZone).validate_python(name)
    except ValidationError as error:
        cause = error.errors()[0]["ctx"]["error"]
        raise ValueError(f'{cause}, or a fixed offset, such as "UTC-8"') from None


class SeriesFormat(TableFormat):
    """How a time series is written. Each key is needed only where the file does not say.

    ``where`` selects rows by the values of other columns. ``stamps`` says which point of its
    interval a time stamp marks. ``hour_25`` says whether the 25th hour of a day on which the clocks
    go back is its last hour or the repeated one. ``counter`` marks a running total of energy, and
    ``spread`` allows a day's total to be spread evenly over the day.

    ``capacity_kw`` is the size of the plant. Output is scaled to it if the file states a plant size
    of its own, or holds weather or capacity factors. Metered output is taken as it is.
    """

    column: str | tuple[str, ...] | None = None
    where: dict[str, str | tuple[str, ...]] = Field(default_factory=dict)
    time_column: str | None = None
    unit: str | None = None
    time_zone: Annotated[str, AfterValidator(_zone_or_offset)] | None = None
    stamps: Stamps | None = None
    capacity_kw: float | None = Field(None, gt=0)
    tilt_deg: float | None = Field(None, ge=0, le=90)
    azimuth_deg: float | None = Field(None, ge=0, le=360)
    hub_height_m: float | None = Field(None, ge=10, le=300)
    hour_25: Hour25 | None = None
    counter: bool | None = None
    spread: bool | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,) if isinstance(self.column, str) else self.column or ()


class Series(SeriesFormat):
    """A time series in a study: the user's ``file``, or a ``source`` of the catalog.

    A plant's forecast may instead come from a ``service``, for the ``weather`` at its site.
    """

    file: str | None = Field(None, min_length=1)
    source: str | None = Field(None, min_length=1)
    service: Literal["open-meteo"] | None = None
    weather: Literal["sun", "wind"] | None = None
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        given = self.model_dump(exclude_defaults=True).keys()
        if len(given & {"file", "source", "service"}) != 1:
            raise ValueError("give either file or source, or for a plant's forecast a service")
        site = {"weather", "latitude", "longitude"}
        if self.service is None:
            if needless := given & site:
                raise ValueError(f"only a service takes {', '.join(sorted(needless))}")
            return self
        if missing := site - given:
            raise ValueError(f"a service needs {', '.join(sorted(missing))}")
        plant = {"tilt_deg", "azimuth_deg"} if self.weather == "sun" else {"hub_height_m"}
        if needless := given - site - plant - {"service", "capacity_kw"}:
            raise ValueError(f"a forecast of {self.weather} takes no {', '.join(sorted(needless))}")
        return self
