"""Reads a year of weather, through pvlib, as the output of solar panels.

The formats are EnergyPlus Weather (EPW), Typical Meteorological Year 3 (TMY3), and the typical year
of the European Commission's PVGIS service.
"""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....models.arrays import Floats
from ....models.errors import InputError
from ...intake import InputFile
from ..tables.stamps import DAY, HOUR, Moments, offset_name
from ..text import decode_text
from .records import Conventions, Records, Request
from .weather import RANGES, Site, require_library, solar_records

_HEAD_BYTES = 4000  # the opening of a file, which is searched for its format and metadata
_TIME_OFFSET = re.compile(r"Irradiance Time Offset \(h\): *(-?\d?\.?\d+)")
# What each of pvlib's columns measures. The first three are the global horizontal, direct normal
# and diffuse horizontal irradiance.
_COLUMNS = {
    "ghi": "irradiance",
    "dni": "irradiance",
    "dhi": "irradiance",
    "temp_air": "temperature",
    "wind_speed": "speed",
}


@dataclass(frozen=True, eq=False)
class _Year:
    """Weather under pvlib's names, by the start of each hour on a clock ``lead_h`` ahead of UTC.

    ``first_line`` is the file's line of the first row. If the values are instantaneous, they were
    taken ``instant_h`` hours into each hour; for hourly means it is None.
    """

    table: pd.DataFrame
    site: Site
    lead_h: float
    first_line: int
    instant_h: float | None = None


def _epw(text: str) -> _Year:
    """Read an EPW file. One from PVGIS, known by its time offset, is in UTC whatever it states."""
    from pvlib.iotools import read_epw

    table, facts = read_epw(io.StringIO(text))
    site = Site(facts["latitude"], facts["longitude"])
    if offset := _TIME_OFFSET.search(text[:_HEAD_BYTES]):
        return _Year(table, site, 0, 9, 1 + float(offset[1]))
    return _Year(table, site, facts["TZ"], 9)


def _tmy3(text: str) -> _Year:
    """Read a TMY3 file, and move its stamps from the end of each hour to the start."""
    from pvlib.iotools import read_tmy3

    table, facts = read_tmy3(io.StringIO(text))
    starts = table.index - pd.Timedelta(hours=1)
    # pvlib moves a leap year's "02/28 24:00" on to March.
    moved = (starts.month == 2) & (starts.day == 29)
    table.index = starts - pd.to_timedelta(moved.astype(int), unit="D")
    return _Year(table, Site(facts["latitude"], facts["longitude"]), facts["TZ"], 3)


def _pvgis(text: str) -> _Year:
    from pvlib.iotools import read_pvgis_tmy

    table, *_, facts = read_pvgis_tmy(io.BytesIO(text.encode()), "csv", map_variables=True)
    site = Site(facts["inputs"]["latitude"], facts["inputs"]["longitude"])
    offset = _TIME_OFFSET.search(text[:_HEAD_BYTES])
    first_line = text.count("\n", 0, text.index("time(UTC)")) + 2
    return _Year(table, site, 0, first_line, float(offset[1]) if offset else 0)


# For each format, a pattern for the opening of its files, and its reader.
_FORMATS: dict[str, tuple[bytes, Callable[[str], _Year]]] = {
    "EPW": (rb"^\W*LOCATION,.*\n\W*DESIGN CONDITIONS", _epw),
    "TMY3": (rb"^.*\nDate \(MM/DD/YYYY\),Time \(HH:MM\),.*GHI", _tmy3),
    "PVGIS typical year": (rb"^\W*Latitude \(decimal[\s\S]*\ntime\(UTC\),.*G\(h\)", _pvgis),
}


def weather_format(file: InputFile) -> str | None:
    """Return the name of the file's format, if it is one of these."""
    head = file.data[:_HEAD_BYTES]
    return next((name for name, (mark, _) in _FORMATS.items() if re.match(mark, head)), None)


def read_weather_year(file: InputFile, layout: str, request: Request) -> Records:
    """Read a year of weather as the output of panels, per unit of their capacity."""
    require_library("pvlib", file.name)
    text = decode_text(file, lambda _: None, request.form.encoding)  # only names are not ASCII
    try:
        with warnings.catch_warnings(action="ignore"):  # of pandas, on rows that are refused below
            year = _FORMATS[layout][1](text)
        wall = year.table.index.tz_localize(None).as_unit("s").asi8.astype(np.float64)
        columns = {
            name: year.table[name].to_numpy(np.float64) for name in _COLUMNS if name in year.table
        }
        is_sound = abs(year.site.latitude) <= 90 and abs(year.site.longitude) <= 180
        is_sound &= abs(year.lead_h) <= 14 and "ghi" in columns and (np.abs(wall) < 7e9).all()
        cause = "" if is_sound and len(wall) else "its site, zone or dates are out of range"
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        cause = str(error).partition("\n")[0][:100] or "it is cut short"
    if cause:
        raise InputError(
            f"{file.name} begins as a weather file ({layout}) does, but cannot be read as one "
            f"({cause}); use the file as its publisher saved it"
        )
    sampled = year.instant_h is not None
    conventions = Conventions(
        layout,
        offset_name(year.lead_h * HOUR),
        standard_time=True,
        stamps="start",
        sampled=sampled,
        solar=True,
        typical=len(np.unique(wall // DAY)) <= 366,
    )
    return solar_records(
        file.name,
        year.first_line + np.arange(len(wall)),
        Moments.naive(wall + 60 * round(60 * (year.instant_h or 0))),
        {name: _measured(values, _COLUMNS[name]) for name, values in columns.items()},
        year.site,
        conventions,
        request,
    )


def _measured(values: Floats, kind: str) -> Floats:
    """Replace values out of range by NaN, since these formats write a missing one as 9999 or so."""
    least, most = RANGES[kind]
    return np.where((values >= least) & (values <= most), values, np.nan)
