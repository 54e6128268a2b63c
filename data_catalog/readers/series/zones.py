"""Converts a series' local timestamps to UTC, across the changes of daylight saving time.

A file in a zone such as Europe/Berlin may follow its *civil time*, which skips an hour in spring
and repeats one in autumn, or keep its standard time all year. The rows around those changes show
which. Times are seconds since 1970: ``wall`` times on the file's clock, and instants in UTC.
"""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ....models.arrays import Bools, Floats
from ....models.errors import InputError
from ...study.series import Stamps
from ..tables.stamps import HOUR, offset_name, to_instants, zone_named
from .clock_changes import counted_days, second_passes
from .records import Records, Request


@dataclass(frozen=True)
class FileZone:
    """The zone of a file's stamps, and where that knowledge comes from.

    ``by`` is "key" if the series' ``time_zone`` key states it, "file" if the file or its publisher
    does, and "study" if it is only assumed.
    """

    name: str
    by: Literal["key", "file", "study"] = "file"


def standard_utc_offset(zone: str, when: float) -> float:
    """Seconds by which a zone's winter time leads UTC, in the year of ``when`` (since 1970)."""
    year = pd.Timestamp(when, unit="s").year
    moments = (dt.datetime(year, month, 15, tzinfo=zone_named(zone)) for month in (1, 7))
    return min((moment.utcoffset() or dt.timedelta()).total_seconds() for moment in moments)


def standard_time(zone: str, wall: Floats) -> str:
    """The fixed offset of a zone's winter time, in the year of these stamps."""
    return offset_name(standard_utc_offset(zone, wall[0]))


def instants_of(
    records: Records, zone: FileZone, stamps: Stamps, request: Request
) -> tuple[Floats, str]:
    """Return each stamp in seconds of UTC, and the zone that the file turned out to keep.

    A zone that the study's key states is never overruled. A row that is empty or a placeholder 0,
    at a time which the clocks skip, gets NaN.
    """
    wall, offset = records.moments.wall, records.moments.offset
    stated = ~np.isnan(offset)
    if stated.all():
        return wall - offset, zone.name
    name, instants = zone.name, None
    if not name.startswith("UTC"):
        reading = _best_reading(records, zone.name, stamps, request)
        if _keeps_civil_time(reading, records, zone, request):
            instants = reading.instants
        else:
            name = standard_time(zone.name, wall)
    instants = to_instants(wall, name) if instants is None else instants
    return np.where(stated, wall - offset, instants), name


@dataclass(frozen=True, eq=False)
class _Reading:
    """Stamps taken as civil time, and how well they fit it."""

    instants: Floats
    skipped: Bools  # rows with values, at a time that the clocks skip
    single: Bools  # rows at a time that the clocks show twice, and the file once
    follows_changes: bool  # the file repeats an hour, or numbers a day's 23 or 25 hours
    wall: Floats
    unordered: bool  # nothing tells which of two rows in the repeated hour came first

    @classmethod
    def of(cls, records: Records, zone: str, lag: float, counted: Floats) -> "_Reading":
        """Interpret the stamps as civil time in ``zone``.

        Each stamp takes the offset that held ``lag`` seconds before it. ``counted`` has the
        instants of rows on days whose hours are counted up to 23 or 25, and NaN for the others.
        """
        wall = records.moments.wall - lag
        first, second = (to_instants(wall, zone, later=later) for later in (False, True))
        by_clock = np.isnan(counted)
        twice = (second > first) & by_clock
        repeats, unordered = second_passes(records, twice)
        instants = np.where(by_clock, np.where(repeats, second, first) + lag, counted)
        skipped = np.isnan(instants) & np.isnan(records.moments.offset)
        skipped[skipped] = ~np.isnan(records.values[skipped]).all(axis=1)
        single = twice & ~np.isin(wall, wall[repeats])
        follows_changes = bool(repeats.any() or not by_clock.all())
        return cls(instants, skipped, single, follows_changes, wall, unordered)

    @property
    def clashes(self) -> int:
        """The number of rows at the instant of another."""
        return int(np.count_nonzero(np.diff(np.sort(self.instants)) == 0))

    @property
    def oddities(self) -> int:
        """The number of rows that civil time does not explain: ``skipped`` or ``single`` ones."""
        return int(self.skipped.sum() + self.single.sum())

    def runs_straight(self, step: float) -> bool:
        """Whether the file passes a change of the clocks, and never shows that it follows one."""
        if self.follows_changes or not self.oddities or step > HOUR:
            return False
        known = ~np.isnan(self.instants)
        order = np.argsort(self.wall[known], kind="stable")
        wall_steps, real_steps = (
            np.diff(time[known][order]) for time in (self.wall, self.instants)
        )
        skips_an_hour = ((real_steps < wall_steps) & (real_steps <= step)).any()
        return bool(self.skipped.any() or not skips_an_hour)


def _best_reading(records: Records, zone: str, stamps: Stamps, request: Request) -> _Reading:
    """Return the interpretation as civil time with the fewest clashes, and then oddities.

    There are two if stamps end their intervals, since the interval that ends just as the clocks
    change may be stamped by the old clock or by the new.
    """
    step = records.usual_step
    into = {"start": 0, "middle": step / 2, "end": step}[stamps]
    counted = counted_days(records, records.moments.wall - into, zone, request) + into
    lags = [step, 0] if stamps == "end" else [0]
    first, *others = (_Reading.of(records, zone, lag, counted) for lag in lags)
    return min(first, *others, key=lambda each: (each.clashes, each.oddities)) if others else first


def _keeps_civil_time(
    reading: _Reading, records: Records, zone: FileZone, request: Request
) -> bool:
    """Whether the file follows the zone's clocks, and not its standard time all year.

    Where both stay possible and nobody has said which, it is refused.
    """
    name, key = records.name, f"{request.key}.time_zone"
    fixed = standard_time(zone.name, records.moments.wall)
    straight = reading.runs_straight(records.usual_step)
    cause = f"{name} runs straight through the days when the clocks of {zone.name} change"
    if straight and zone.by == "study":
        raise InputError(
            f'{cause}; set {key} to "UTC" if it is in UTC, or to "{fixed}" if it keeps standard '
            f'time all year, or to "{zone.name}" if it follows those clocks'
        )
    if zone.by == "key" and _may_be_publishers_clock(reading, records, zone.name):
        request.refuse_ambiguity(
            f'{key} is "{zone.name}", but {records.conventions.layout} keeps standard time all '
            f'year, and {name} shows no change of the clocks; set {key} to "{fixed}" or, if the '
            "file was converted to summer time, to that offset"
        )
    if reading.skipped.any():
        row = int(reading.skipped.argmax())
        line, when = records.lines[row], _when(records, row)
        place = f"{name} line {line}: the clocks of {zone.name} skip {when}"
        if _are_fillers(records.values, reading.skipped):
            request.warn(f"{place}, so its 0 is left out")
        elif straight and zone.by == "file":
            request.warn(
                f"{cause}, so it is read as standard time all year; "
                f'set {key} to "{fixed}" to confirm that'
            )
            return False
        else:
            raise InputError(
                f'{place}; if the file keeps standard time all year, set {key} to "{fixed}", '
                "and else mend or remove the row"
            )
    if straight and reading.single.any():
        request.warn(
            f"{name} has {_when(records, int(reading.single.argmax()))} once, though the clocks of "
            f"{zone.name} show it twice, so the repeated hour is taken as missing; if the file "
            f'keeps standard time all year, set {key} to "{fixed}"'
        )
    if reading.unordered:
        request.warn(
            f"{name} is not in order of time, so of two rows in the hour that the clocks repeat, "
            "the one further up is taken as the earlier"
        )
    return True


def _may_be_publishers_clock(reading: _Reading, records: Records, zone: str) -> bool:
    """Whether a known publisher keeps this zone's winter time, and the file could be in either."""
    conventions, wall = records.conventions, records.moments.wall
    standard = standard_utc_offset(zone, wall[0])
    if conventions.layout == "table" or conventions.zone not in (
        offset_name(standard),
        "UTC" * (not standard),
    ):
        return False
    offsets = np.unique((wall - reading.instants)[~np.isnan(reading.instants)])
    shows_a_change = reading.follows_changes or (len(offsets) > 1 and not reading.oddities)
    return bool((offsets != standard).any() and not shows_a_change)


def _when(records: Records, row: int) -> str:
    return f"{pd.Timestamp(records.moments.wall[row], unit='s'):%Y-%m-%d %H:%M}"


def _are_fillers(values: Floats, skipped: Bools) -> bool:
    """Return whether the skipped rows are placeholders: they hold 0 and their neighbours do not."""
    beside = np.convolve(skipped, [1, 1, 1])[1:-1].astype(np.bool_) & ~skipped
    is_zero = ~np.nan_to_num(values[skipped]).any()
    return bool(is_zero and beside.any() and np.nan_to_num(values[beside]).any(axis=1).all())
