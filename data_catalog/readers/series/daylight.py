"""Checks a power series against the daily cycle of the sun.

Solar output is centred on noon, which reveals a wrong time zone and tells a gap at night from lost
data. Daily totals cannot show that cycle, and are refused for solar output.
"""

import re

import numpy as np

from ....models.arrays import Bools, Floats
from ....models.errors import InputError
from ..tables.stamps import DAY, HOUR, offset_name
from .intervals import spell_seconds
from .records import Records, Request, measure_of
from .regular import Regular
from .zones import standard_utc_offset

_NOON = 12.25  # on standard time the sun is highest, on average, a little after twelve
# Output centred this far from noon gets a warning. West-facing panels, or a site at the western
# edge of its zone, account for less.
_ODD_HOURS = 2.25
_NIGHT_HOURS = 3.5  # output centred this far from noon is taken to come at night
_SHAPELESS_HOURS = 6  # rows as long as this say nothing of the sun
_TWILIGHT_SHARE = 0.25  # the most output just before or after a night, as a share of the peak
_SOLAR_NAME = re.compile(r"solar|photovolt|(?<![a-z])pv(?![a-z])", re.IGNORECASE)


def middle_of_output(seconds: Floats, values: Floats) -> float | None:
    """Return the hour of the day on which output is centred, or None if there is no clear one.

    This is the circular mean of the times of day, weighted by the first three columns of
    ``values``. It needs nearly a day of rows, six different times of day, and a mean resultant
    length above 0.4. The hour is on the same clock as ``seconds``.
    """
    if np.ptp(seconds) < DAY - 2 * HOUR or len(np.unique(seconds[:500] % DAY)) < 6:
        return None
    weights = np.fmax(values[:, :3], 0).sum(axis=1)
    resultant = weights @ np.exp(2j * np.pi * (seconds % DAY) / DAY)
    if abs(resultant) <= 0.4 * weights.sum():
        return None
    return float(np.angle(resultant) * 12 / np.pi % 24)


def wrapped(hours: float) -> float:
    """Wrap a difference of times of day into the range from −12 to 12 hours."""
    return (hours + 12) % 24 - 12


def _looks_solar(records: Records, seconds: Floats, values: Floats) -> bool:
    """Return whether power is named as solar, or is idle in the same six or more hours each day."""
    if measure_of(records.units[0]) != "power":
        return False
    peaks = np.zeros(24)
    np.fmax.at(peaks, (seconds % DAY // HOUR).astype(np.int64), values[:, 0])
    return all(map(_SOLAR_NAME.search, records.series)) or (peaks < peaks.max() / 100).sum() >= 6


def _local_zone(zone: str, request: Request) -> str:
    """Return the plant's zone: the study's, unless that is unset or UTC, and else the file's."""
    return request.study_zone if request.study_zone and request.study_zone != "UTC" else zone


def is_shapeless(regular: Regular, records: Records, request: Request) -> bool:
    """Return whether power comes in rows too long to show its shape within a day.

    It is false if the study sets ``spread``, which accepts that such rows are spread evenly.
    """
    is_coarse = regular.row_seconds >= _SHAPELESS_HOURS * HOUR
    return is_coarse and measure_of(records.units[0]) == "power" and not request.form.spread


def check_shape(regular: Regular, records: Records, request: Request) -> None:
    """Refuse solar output in very long rows, such as daily totals, and warn of other such power."""
    if not is_shapeless(regular, records, request):
        return
    step = spell_seconds(24 * HOUR if regular.row_seconds > 22 * HOUR else regular.row_seconds)
    cause, key = f"{records.name} has one value every {step}", f"{request.key}.spread"
    is_solar = request.quantity == "solar" or records.conventions.solar
    if is_solar or any(map(_SOLAR_NAME.search, records.series)):
        raise InputError(
            f"{cause}, which says nothing of the hours in which the sun shines; export it by the "
            f"hour or, if the output really is even through day and night, set {key} to true"
        )
    request.warn(f"{cause}, which is spread evenly over that time; set {key} to true to confirm")


def nights(regular: Regular, column: int, zone: str, request: Request) -> Bools:
    """Return the missing values that are nights: inverters sleep, and log nothing, in the dark.

    The output must gather about noon and never come at midnight. A gap is a night if it reaches
    over midnight from one twilight to the next, or from one to an end of the file, and leaves
    out noon.
    """
    values = regular.values[:, column]
    dark = np.zeros(len(values), dtype=np.bool_)
    seconds = regular.start + regular.step * (np.arange(len(values)) + 0.5)
    if (middle := middle_of_output(seconds, values[:, None])) is None:
        return dark
    local = _local_zone(zone, request)
    late = wrapped(middle + standard_utc_offset(local, regular.start) / HOUR - _NOON)
    from_noon = np.abs((seconds / HOUR - middle + 12) % 24 - 12)
    peak, at_midnight = np.nanmax(values), from_noon >= 11
    if (abs(late) >= _NIGHT_HOURS and local != "UTC") or (values[at_midnight] > peak / 100).any():
        return dark
    gaps = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False)).reshape(-1, 2)
    for first, last in gaps:
        beside = values[max(first - 1, 0) : last + 1]
        hours = from_noon[first:last]
        # ``hours`` is the distance from the middle of the output, so 11 is about midnight.
        if hours.min() > 1.5 and hours.max() >= (8 if first == 0 or last == len(values) else 11):
            dark[first:last] = np.nanmax(beside) <= _TWILIGHT_SHARE * peak
    return dark


def check_daylight(regular: Regular, records: Records, zone: str, request: Request) -> None:
    """Check that solar output comes by day, on the study's clock or else on the file's.

    Output at night is an error where the file's zone is the likely cause, and else a warning.
    """
    is_solar = request.quantity == "solar" or records.conventions.solar
    seconds = regular.start + regular.step * (np.arange(len(regular.values)) + 0.5)
    if zone == "UTC" and not request.study_zone:
        return
    if not (is_solar or _looks_solar(records, seconds, regular.values)):
        return
    if (middle_utc := middle_of_output(seconds, regular.values)) is None:
        return
    local = _local_zone(zone, request)
    offset_h, local_offset_h = (
        standard_utc_offset(name, regular.start) / HOUR for name in (zone, local)
    )
    middle = (middle_utc + local_offset_h) % 24
    late = wrapped(middle - _NOON)
    if abs(late) < _ODD_HOURS:
        return
    at_night = abs(late) >= _NIGHT_HOURS
    message = (
        f"{records.name} {'has' if is_solar else 'seems to have'} solar output "
        f"{'at night' if at_night else 'at odd hours'}: it gathers "
        f"around {int(middle):02}:{int(middle % 1 * 60):02} in {local}, "
    )
    is_elsewhere = zone != "UTC" and abs(offset_h - local_offset_h) > 2
    if records.conventions.zone or records.has_offsets or is_elsewhere:
        request.warn(f"{message}so check that horizon.time_zone is the plant's zone")
        return
    likely = offset_name(wrapped(offset_h + round(late)) * HOUR)
    message += (
        f'so a time zone seems wrong; its stamps would fit {request.key}.time_zone = "{likely}" '
        "(or else correct horizon.time_zone)"
    )
    if at_night and is_solar:
        raise InputError(message)
    request.warn(message)
