"""Decides a series' time zone, and which point of its interval each timestamp marks.

The study's keys decide first, then what the file or its publisher says. Failing both, the answer is
inferred from the data or assumed.
"""

import numpy as np

from ....models.arrays import Floats
from ....models.errors import InputError
from ...study.series import Stamps
from ..tables.stamps import DAY, HOUR, offset_name, to_instants
from .daylight import middle_of_output, wrapped
from .records import Conventions, Records, Request
from .zones import FileZone, standard_time, standard_utc_offset

# Added to longitude / 15 before rounding to an offset, since most of a time zone lies west of its
# meridian.
_ZONES_LEAN_WEST_HOURS = 0.3
_SAMPLED_STAMPS = 100  # about so many are converted to compare two zones


def stamps_of(records: Records, request: Request) -> Stamps:
    """Whether a stamp is the start, the middle or the end of its interval."""
    if said := request.form.stamps or records.conventions.stamps:
        return said
    if records.conventions.sampled:
        return "start"
    times = records.times
    opens_late = len(times) > 2 and times[0] % DAY == times[1] - times[0]
    if opens_late and times[-1] % DAY == 0:
        request.warn(
            f"{records.name} begins one step after midnight and ends at midnight, so each stamp "
            f'is read as the end of its interval; set {request.key}.stamps to "end" or "start"'
        )
        return "end"
    if not records.has_offsets and (times % HOUR == HOUR / 2).all():
        request.warn(
            f"{records.name} has all its stamps at half past, so each is read as the middle of "
            f'its interval; set {request.key}.stamps to "middle", "start" or "end"'
        )
        return "middle"
    may_end = (opens_late or records.conventions.stamps_vary) and not _opens_a_day(records, request)
    if may_end and records.lengths is None:
        cause = "begins one step after midnight" if opens_late else "begins within a day"
        request.refuse_ambiguity(
            f"{records.name} {cause}, so each stamp could be the end of its interval or the start; "
            f'set {request.key}.stamps to "end" or "start"'
        )
    return "start"


def _opens_a_day(records: Records, request: Request) -> bool:
    """Whether the first stamp is at midnight, here or in UTC, or the clocks skip that midnight."""
    first, zone = records.times[:1], request.form.time_zone or request.study_zone or "UTC"
    if first[0] % DAY == 0 or (first[0] - records.moments.offset[0]) % DAY == 0:
        return True
    return bool(first[0] % DAY == HOUR and np.isnan(to_instants(first - HOUR, zone)[0]))


def zone_of(records: Records, request: Request) -> FileZone:
    """Return the zone of stamps that state no offset, and warn if the file suggests another."""
    conventions, wall = records.conventions, records.moments.wall
    stated = request.form.time_zone or conventions.zone
    if records.has_offsets:
        return FileZone(stated or offset_name(records.moments.offset.min()))
    zone = stated or _assumed_zone(records, request)
    if conventions.standard_time:
        zone = standard_time(zone, wall)
    if _contradicts(zone, conventions, wall):
        request.warn(
            f"{records.name} is read in {zone}, as {request.key}.time_zone says, but its own zone "
            f"seems to be {conventions.zone}; that key is for the file's stamps, not for the plant"
        )
    if stated and (by_sun := _zone_by_sun(records)) not in (None, zone):
        request.warn(
            f"{records.name} is read in {zone}, as {request.key}.time_zone says, but the sun at "
            f"its longitude fits {by_sun}"
        )
    return FileZone(zone, "key" if request.form.time_zone else "file" if stated else "study")


def _contradicts(zone: str, conventions: Conventions, wall: Floats) -> bool:
    """Return whether ``zone`` would put the stamps at other instants than the file's own zone.

    In a plain table, a zone with the same standard time is no contradiction, since a header's EST
    often stands for New York's clocks. A known publisher's zone is exact.
    """
    if conventions.zone in (None, zone):
        return False
    own, sample = str(conventions.zone), wall[:: len(wall) // _SAMPLED_STAMPS + 1]
    if conventions.layout == "table" and standard_utc_offset(own, wall[0]) == standard_utc_offset(
        zone, wall[0]
    ):
        return False
    return bool((np.abs(to_instants(sample, own) - to_instants(sample, zone)) > 0).any())


def _assumed_zone(records: Records, request: Request) -> str:
    """Guess a zone, with a warning: from the sun, else the longitude, else the study's zone."""
    if zone := _zone_by_sun(records):
        reading = f"{zone}, which fits the sun at its longitude"
    elif records.conventions.longitude is not None:
        zone = _zone_by_longitude(records.conventions.longitude, records, request.study_zone)
        reading = f"{zone}, which fits its longitude"
    elif zone := request.study_zone:
        reading = (
            f"the study's zone, {zone}" + " (standard time)" * records.conventions.standard_time
        )
    else:
        raise InputError(
            f"{records.name} does not say which time zone its stamps are in; set "
            f'{request.key}.time_zone, such as "Europe/Berlin", "UTC" or "UTC-8"'
        )
    request.warn(
        f"{records.name} states no time zone, so it is read in {reading}; "
        f"set {request.key}.time_zone to confirm or change that"
    )
    return zone


def _zone_by_sun(records: Records) -> str | None:
    """Infer a solar file's offset from when its output peaks on its own clock, or return None.

    Solar noon is at 12 − longitude / 15 hours UTC, so the difference from that is the offset.
    """
    conventions, wall = records.conventions, records.moments.wall
    if conventions.longitude is None or not conventions.solar:
        return None
    middle = middle_of_output(wall + records.usual_step / 2, records.values)
    if middle is None:
        return None
    return offset_name(round(wrapped(middle - 12 + conventions.longitude / 15)) * HOUR)


def _zone_by_longitude(longitude: float, records: Records, study_zone: str | None) -> str:
    """The study's standard time if the site could be in it, else that of a meridian near it."""
    hours = longitude / 15 + _ZONES_LEAN_WEST_HOURS
    offset_s = standard_utc_offset(study_zone, records.moments.wall[0]) if study_zone else np.inf
    return offset_name(offset_s if abs(offset_s / HOUR - hours) < 1 else round(hours) * HOUR)
