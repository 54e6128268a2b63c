"""Reads the weather files of NREL as the output of a solar or wind plant, per unit of capacity.

The formats are those of the National Solar Radiation Database (NSRDB), the WIND Toolkit's CSV, and
the .srw wind files of the System Advisor Model (SAM). GHI, DNI and DHI are the global horizontal,
direct normal and diffuse horizontal irradiance.
"""

import calendar
import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from ....models.arrays import Floats, Ints
from ....models.errors import InputError
from ....models.messages import quoted
from ...study.series import Stamps
from ..tables.headers import squash
from ..tables.sheet import Row, Sheet, matching
from ..tables.stamps import DAY, HOUR, Moments, as_datetimes, offset_name, to_instants
from ..tables.units import MeasureUnit
from .daylight import middle_of_output, wrapped
from .plants import HUB_M, TURBINE, Air, AtHeight, Sky, orientation, solar_output, wind_output
from .records import Conventions, Records, Request
from .tabular import read_times, read_values
from .zones import standard_time

_PER_UNIT = (MeasureUnit("share", 1),)
_SRW_MEASURES = {"temperature", "pressure", "speed", "direction"}
_AT_HEIGHT = re.compile(r"(speed|temperature|pressure)\D*(?:(\d+)m)?$")
_HOURS_A_YEAR = 8760
# Daylight centred further than this from solar noon suggests a wrong time zone. Over a year, clouds
# move its centre by far less.
_ODD_NOON_HOURS = 0.75
_NSRDB_COLUMNS = {  # pvlib's name: NSRDB's, and what it measures
    "ghi": ("ghi", "irradiance"),
    "dni": ("dni", "irradiance"),
    "dhi": ("dhi", "irradiance"),
    "temp_air": ("temperature", "temperature"),
    "wind_speed": ("windspeed", "speed"),
}
# Plausible values: m/s, W/m², °C, and pressure in any unit from atmospheres to Pa.
RANGES = {
    "speed": (0, 120),
    "irradiance": (-10, 2000),
    "temperature": (-90, 70),
    "pressure": (0.3, 120_000),
}


def _measure(header: str) -> str:
    """Return what a header measures: its letters and digits before any bracket, in lower case."""
    return squash(re.split("[(\\[（]", header)[0])


def locate_srw(rows: list[Row]) -> int | None:
    """The row that names an .srw file's columns. Their units and heights follow it."""
    for index, row in enumerate(rows[1:4], start=1):
        if {"speed"} <= set(map(_measure, filter(None, row))) <= _SRW_MEASURES:
            return index
    return None


def is_weather(body: Sheet) -> bool:
    """Return whether a table has the headers of an NSRDB, WIND Toolkit or .srw file."""
    names = set(map(_measure, body.headers))
    if "year" in names and body.preamble:
        return "ghi" in names or any(name.startswith("windspeedat") for name in names)
    return locate_srw([*body.preamble, list(body.headers)]) is not None


def require_library(library: str, file_name: str) -> None:
    if find_spec(library) is None:
        raise InputError(
            f"{file_name} holds weather, which {library} turns into power; "
            f"install it with: pip install {library}"
        )


@dataclass(frozen=True)
class Site:
    latitude: float
    longitude: float


def solar_records(
    name: str,
    lines: Ints,
    times: Moments,
    weather: Mapping[str, Floats],
    site: Site,
    conventions: Conventions,
    request: Request,
) -> Records:
    """Return the output of panels per unit of capacity, from ``weather`` under pvlib's names.

    The sun's position is computed at each stamp if the values are instantaneous. Otherwise they are
    hourly means, and it is computed half an hour later.
    """
    form, wall = request.form, times.wall
    zone = standard_time(form.time_zone or conventions.zone or "UTC", wall)
    instants = to_instants(wall, zone) + (0 if conventions.sampled else HOUR / 2)
    sky = Sky(
        times=as_datetimes(instants),
        global_horizontal=weather["ghi"],
        direct_normal=_if_stated(weather.get("dni")),
        diffuse_horizontal=_if_stated(weather.get("dhi")),
        air_temperature=_if_stated(weather.get("temp_air")),
        wind_speed=_if_stated(weather.get("wind_speed")),
    )
    tilt, azimuth = orientation(site.latitude, form.tilt_deg, form.azimuth_deg)
    output = solar_output(sky, site.latitude, site.longitude, tilt, azimuth)[:, None]
    request.understood(plant=f"fixed panels, tilt {tilt:g}°, azimuth {azimuth:g}°")
    if form.column or form.unit:
        request.warn(
            f"{name} holds weather, which is turned into the output of panels; "
            f"{request.key}.column and {request.key}.unit are ignored"
        )
    middle = middle_of_output(instants, weather["ghi"][:, None])
    late = 0 if middle is None else wrapped(middle - 12 + site.longitude / 15)
    if abs(late) > _ODD_NOON_HOURS and len(wall) >= _HOURS_A_YEAR / 2:
        request.warn(
            f"{name}: read in {zone}, its daylight is {abs(late):.1f} h "
            f"{'late' if late > 0 else 'early'} for its longitude; check {request.key}.time_zone"
        )
    return Records(name, lines, times, output, ("solar",), _PER_UNIT, conventions)


def _if_stated(values: Floats | None) -> Floats | None:
    return None if values is None or np.isnan(values).all() else values


@dataclass(frozen=True, eq=False)
class Weather:
    """Reads one weather file as the output of a plant, per unit of its capacity."""

    body: Sheet
    request: Request

    def read(self) -> Records:
        names = set(map(_measure, self.body.headers))
        require_library("pvlib" if "ghi" in names else "windpowerlib", self.body.name)
        if "ghi" in names:
            return self._nsrdb()
        return self._toolkit() if "year" in names else self._srw()

    def _nsrdb(self) -> Records:
        """Read an NSRDB file as solar output.

        pvlib's reader is not used, since it refuses a half-hour zone or incomplete metadata.
        """
        zone = offset_name(self._fact("Time Zone", -12, 14) * HOUR)
        site = Site(self._fact("Latitude", -90, 90), self._fact("Longitude", -180, 180))
        body, _, times = read_times(self.body, self.request)
        positions = {_measure(header): at for at, header in enumerate(body.headers)}
        weather = {
            name: self._column(body, positions[header], kind)
            for name, (header, kind) in _NSRDB_COLUMNS.items()
            if header in positions
        }
        conventions = Conventions("NSRDB", zone, standard_time=True, sampled=True, solar=True)
        return solar_records(
            body.name, body.lines, times.moments, weather, site, conventions, self.request
        )

    def _toolkit(self) -> Records:
        """Read a WIND Toolkit CSV file, whose headers give each measurement's height."""
        zone = offset_name(self._fact("Data Timezone", -12, 14) * HOUR)
        body, _, times = read_times(self.body, self.request)
        measured = {
            position: (found[1], float(found[2] or 0))
            for position, header in enumerate(body.headers)
            if (found := _AT_HEIGHT.search(_measure(header)))
        }
        stamps = _stamps(times.moments.wall)
        conventions = Conventions("WIND Toolkit", zone, standard_time=True, stamps=stamps)
        return self._wind(body, measured, times.moments, conventions)

    def _srw(self) -> Records:
        """Read an .srw file, which has no stamps: its rows are 365 days from local midnight."""
        site = [*self.body.preamble[0], *[""] * 7]
        year = int(self._number(site[4], "year", 1900, 2200))
        longitude = self._number(site[6], "longitude", -180, 180)
        heights_row = int(not matching(self.body.columns[0][:1], r"^\d").any())  # under any units
        body = self.body.after(heights_row)
        if not len(body) or len(body) % _HOURS_A_YEAR or HOUR % (len(body) // _HOURS_A_YEAR):
            raise InputError(
                f"{body.name} has {len(body):,} rows of values; an .srw file has no time stamps, "
                f"so it must have all {_HOURS_A_YEAR:,} hours of a year, or a multiple"
            )
        heights = self.body.row(heights_row)
        measured = {
            position: (_measure(header), self._number(heights[position], "height", 0, 1000))
            for position, header in enumerate(body.headers)
            if header
        }
        elapsed = np.arange(len(body)) * (_HOURS_A_YEAR * HOUR / len(body))
        new_year = np.datetime64(f"{year}-01-01", "s").astype(np.int64)
        # In a leap year, skip 29 February, which follows the 59th day.
        wall = new_year + elapsed + DAY * (calendar.isleap(year) & (elapsed >= 59 * DAY))
        conventions = Conventions(
            "WIND Toolkit", standard_time=True, stamps="start", longitude=longitude
        )
        return self._wind(body, measured, Moments.naive(wall), conventions)

    def _wind(
        self,
        body: Sheet,
        measured: dict[int, tuple[str, float]],
        times: Moments,
        conventions: Conventions,
    ) -> Records:
        """Return a turbine's output, from the measurements nearest to the height of its hub.

        ``measured`` maps each column's position to what it measures and its height in m.
        """
        hub = self.request.form.hub_height_m or HUB_M

        def nearest(kind: str) -> AtHeight | None:
            heights = {at: height for at, (name, height) in measured.items() if name == kind}
            if not heights:
                return None
            position = min(heights, key=lambda at: abs(heights[at] - hub))
            return self._column(body, position, kind), heights[position]

        speed = nearest("speed")
        if speed is None or not 1 <= speed[1] <= 1000:
            raise InputError(f"{body.name} has no wind speed with the height it was taken at")
        output = wind_output(Air(speed, nearest("temperature"), nearest("pressure")), hub)[:, None]
        self.request.understood(plant=f"{TURBINE} turbines, hub height {hub:g} m")
        return Records(body.name, body.lines, times, output, ("wind",), _PER_UNIT, conventions)

    def _fact(self, name: str, least: float, most: float) -> float:
        """Return the number that stands below or beside ``name`` in the rows above the header."""
        rows = self.body.preamble
        for index, row in enumerate(rows):
            if squash(name) in (names := [squash(cell) for cell in row]):
                position = names.index(squash(name))
                below = rows[index + 1][position] if index + 1 < len(rows) else ""
                beside = "".join(row[position + 1 : position + 2])
                return self._number(below or beside, name, least, most)
        raise InputError(f"{self.body.name} does not state its {name} above the header; restore it")

    def _number(self, text: str, what: str, least: float, most: float) -> float:
        if re.fullmatch(r"[-+]?\d+([.,]\d+)?", text):
            number = float(text.replace(",", "."))
            if least <= number <= most:
                return number
        raise InputError(
            f"{self.body.name}: its {what} is {quoted(text)}; it must be from {least} to {most}"
        )

    def _column(self, body: Sheet, position: int, kind: str) -> Floats:
        """Return a column of weather, checked against ``RANGES``. Kelvin is converted to °C."""
        values = read_values(body, [position], self.request)[0][:, 0]
        if kind == "temperature" and np.nanmax(values, initial=0) > 150:
            values = values - 273.15
        least, most = RANGES[kind]
        remedy = f"it must be from {least} to {most}"
        body.refuse(position, (values < least) | (values > most), remedy)
        return values


def _stamps(wall: Floats) -> Stamps:
    return "middle" if (wall % HOUR == HOUR / 2).all() else "start"
