"""Labels a result's slots with the times and days of the study's own clock."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from .wording import count

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_UNDATED_DAY = pd.Timestamp("2001-01-01")  # an arbitrary day, for results that have no date


@dataclass(frozen=True, eq=False)
class Clock:
    """A result's time axis.

    ``edges`` are the slots' starts and the last one's end. Without a date they have no zone.

    Charts count slots and take their labels from here, so a day of 23 or 25 hours has its true
    length, and the reader's own time zone plays no part.
    """

    edges: pd.DatetimeIndex

    @classmethod
    def of(cls, result: xr.Dataset, step_minutes: int | None = None) -> "Clock":
        """Return the clock of a result's slots, or of shorter steps that divide them."""
        if "time" in result.coords:
            first = pd.Timestamp(result["time"].values[0], tz="UTC")
            first = first.tz_convert(result.attrs["time_zone"])
        elif "clock_h" in result.coords:
            first = _UNDATED_DAY + pd.Timedelta(minutes=round(60 * float(result["clock_h"][0])))
        else:
            first = pd.Timestamp(result.attrs["first_clock"])
        minutes = result.attrs.get("slot_minutes") or round(60 * float(result["slot_hours"]))
        step = int(step_minutes or minutes)
        edges = result.sizes["slot"] * int(minutes) // step + 1
        return cls(pd.date_range(first, periods=edges, freq=pd.Timedelta(minutes=step)))

    @property
    def slots(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def times(self) -> list[str]:
        """Each edge's time. One that comes twice, as the clocks go back, carries its zone."""
        twice = self.edges.tz_localize(None).duplicated(keep=False)
        return [
            edge.strftime("%H:%M %Z" if repeated else "%H:%M")
            for edge, repeated in zip(self.edges, twice, strict=True)
        ]

    @cached_property
    def days(self) -> list[str]:
        """Each edge's day, which is empty where the whole horizon lies in one day."""
        first = self.edges[0].date()
        if self.edges[-2].date() == first:
            return [""] * len(self.edges)
        if self.edges.tz is None:
            return [f"day {(edge.date() - first).days + 1}" for edge in self.edges]
        return [_day(edge) for edge in self.edges]

    def at(self, edge: int) -> str:
        """Return the time of edge number ``edge`` for a sentence, as ``14:30 on Wed 13 May``."""
        time = self._time(edge)
        return f"{time} on {self.days[edge]}" if self.days[edge] else time

    def stamp(self, edge: int) -> str:
        """Return the time of edge number ``edge`` for a list, as ``Wed 13 May 14:30``."""
        return f"{self.days[edge]} {self._time(edge)}".lstrip()

    def after(self, hours: float) -> str:
        """Format as ``stamp`` does the time ``hours`` after the start, even outside the horizon."""
        moment = self.edges[0] + pd.Timedelta(minutes=round(60 * hours))
        days = (moment.date() - self.edges[0].date()).days
        day = _day(moment) if moment.tz else f"day {days + 1}"
        return f"{day if days or self.days[0] else ''} {moment:%H:%M}".lstrip()

    def horizon(self) -> str:
        """Describe the horizon, as in ``96 slots of 15 minutes from 00:00 on Wed 13 May 2020``."""
        first = self.edges[0]
        minutes = count((self.edges[1] - first) // pd.Timedelta(minutes=1), "minute")
        text = f"{count(self.slots, 'slot')} of {minutes} from {self.times[0]}"
        return text if first.tz is None else f"{text} on {_day(first)} {first.year}, {first.tz}"

    def labels(self) -> dict[str, Any]:
        """Return the data for the charts' time axes. Minutes count from the first midnight."""
        wall = self.edges.tz_localize(None)
        minutes = (wall - wall[0].normalize()) // pd.Timedelta(minutes=1)
        times = [*self.times[:-1], "24:00"] if self._is_days_end(self.slots) else self.times
        return {"minutes": minutes.tolist(), "times": times, "days": self.days}

    def _time(self, edge: int) -> str:
        return "24:00" if self._is_days_end(edge) else self.times[edge]

    def _is_days_end(self, edge: int) -> bool:
        """Return whether the edge is the midnight that ends a one-day horizon, shown as 24:00."""
        return edge > 0 and not self.days[edge] and self.times[edge] == "00:00"


def _day(moment: pd.Timestamp) -> str:
    """Return a day such as ``Wed 13 May``, in English whatever the locale."""
    return f"{_WEEKDAYS[moment.weekday()]} {moment.day} {_MONTHS[moment.month - 1]}"
