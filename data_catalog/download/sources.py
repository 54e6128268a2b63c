"""Builds the requests for weather, tariffs and prices, and checks that each reply is the data.

Weather comes from NREL's National Solar Radiation Database (NSRDB) and its WIND Toolkit. Tariffs
come from OpenEI's Utility Rate Database (URDB), and five-minute prices from the utility ComEd.
"""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ...models.errors import InputError
from .client import Client, DownloadError
from .coverage import Download, shortfall
from .replies import explanation, parsed_json
from .service import COMED, NREL, URDB

_SOLAR_PATH = "/api/nsrdb/v2/solar/nsrdb-GOES-aggregated-v4-0-0-download.csv"
_WIND_PATH = "/api/wind-toolkit/v2/wind/wtk-download.csv"
_SOLAR_STEPS = (30, 60)  # minutes
_WIND_STEPS = (5, 15, 30, 60)  # minutes
_WIND_HEIGHTS = (10, 40, 60, 80, 100, 120, 140, 160, 200)  # metres
_WEATHER_ROWS = re.compile(rb"^Year,Month,Day,.*\n\d{4},", re.MULTILINE)
_WEATHER_TIME = re.compile(rb"^(\d{4}),(\d\d?),(\d\d?),(\d\d?),(\d\d?),", re.MULTILINE)
_TIME_COLUMNS = ["year", "month", "day", "hour", "minute"]
_YEARS = range(1970, 2201)


@dataclass(frozen=True)
class WeatherRequest:
    """A request for one year of weather at one point.

    The year is only checked to be plausible. NREL refuses those that it lacks, and keeps adding
    more.
    """

    latitude: float
    longitude: float
    year: int
    step_minutes: int
    email: str


def nrel_solar(client: Client, request: WeatherRequest) -> Download:
    """Fetch irradiance and weather from the NSRDB, as CSV on the site's standard time."""
    _refuse(*_weather_problems(request, _SOLAR_STEPS))
    # Global horizontal, direct normal and diffuse horizontal irradiance come first.
    attributes = "ghi,dni,dhi,air_temperature,wind_speed,surface_albedo"
    return _weather(client, _SOLAR_PATH, request, attributes=attributes, utc="false")


def nrel_wind(client: Client, request: WeatherRequest, height_m: int) -> Download:
    """Fetch wind at one height from the WIND Toolkit, as CSV in UTC."""
    _refuse(*_weather_problems(request, _WIND_STEPS), *_one_of("height-m", height_m, _WIND_HEIGHTS))
    at_height = (f"{name}_{height_m}m" for name in ("windspeed", "winddirection", "temperature"))
    attributes = ",".join([*at_height, "pressure_0m"])
    return _weather(client, _WIND_PATH, request, attributes=attributes, utc="true")


def urdb_tariff(client: Client, label: str) -> Download:
    """Fetch the tariff with this label, or at this address of its page on openei.org."""
    found = re.fullmatch(r"(?:.*/)?([0-9a-f]{24})(?:[/#?].*)?", label.strip().lower())
    if not found:
        raise InputError(
            "LABEL must be the 24 letters and digits that end the address of the tariff's page on "
            'openei.org, such as "5e0b94c15457a3f207fa5c60"'
        )
    query = {"version": "8", "format": "json", "detail": "full", "getpage": found[1]}
    body = client.get(URDB, "/utility_rates", query)
    match parsed_json(body):
        case {"items": [dict()]}:
            return Download(body)
        case {"items": []}:
            raise InputError(f'URDB has no tariff labelled "{found[1]}"; check it on openei.org')
    raise DownloadError(f"{URDB.name} did not send a tariff: {explanation(body)}")


def comed_prices(client: Client, first: dt.date, last: dt.date) -> Download:
    """Fetch five-minute prices of these Central-time days, through the last one's end."""
    if not (first <= last and first.year in _YEARS and last.year in _YEARS):
        raise InputError(f"--end is {last}; it must be a past day, on or after --start, {first}")
    query = {
        "type": "5minutefeed",
        "datestart": f"{first:%Y%m%d}0000",
        "dateend": f"{last + dt.timedelta(days=1):%Y%m%d}0000",
    }
    body = client.get(COMED, "/api", query)
    match parsed_json(body):
        case [{"millisUTC": _, "price": _}, *_]:
            return Download(body, _comed_shortfall(body, first, last))
        case []:
            raise InputError(f"ComEd has no prices from {first} to {last}; choose other days")
    raise DownloadError(f"{COMED.name} did not send prices: {explanation(body)}")


def _weather(client: Client, path: str, request: WeatherRequest, **more: str) -> Download:
    """Download one of NREL's CSV files, and find its gaps. ``more`` adds query parameters."""
    query = {
        "wkt": f"POINT({request.longitude:.5f} {request.latitude:.5f})",
        "names": str(request.year),
        "interval": str(request.step_minutes),
        "leap_day": "true",
        "email": request.email.strip(),
    }
    body = client.get(NREL, path, query | more)
    if not _WEATHER_ROWS.search(body):
        raise DownloadError(f"{NREL.name} did not send weather data: {explanation(body)}")
    rows = pd.DataFrame(_WEATHER_TIME.findall(body), columns=_TIME_COLUMNS).astype(int)
    step = pd.Timedelta(minutes=request.step_minutes)
    starts = pd.DatetimeIndex(pd.to_datetime(rows, errors="coerce")).floor(step)
    year = pd.date_range(str(request.year), str(request.year + 1), freq=step, inclusive="left")
    # Some of NREL's data sets never have 29 February, so that day does not count as a gap.
    leap_day = (year.month == 2) & (year.day == 29)
    return Download(body, shortfall(starts.append(year[leap_day]), year))


def _comed_shortfall(body: bytes, first: dt.date, last: dt.date) -> str:
    """Describe the long gaps in ComEd's reply, whose time stamps are the ends of intervals."""
    zone, step = "America/Chicago", pd.Timedelta(minutes=5)
    entries = pd.DataFrame([each for each in parsed_json(body) if isinstance(each, dict)])
    numbers = entries[["millisUTC", "price"]].apply(pd.to_numeric, errors="coerce").dropna()
    ends = pd.DatetimeIndex(
        pd.to_datetime(numbers["millisUTC"], unit="ms", utc=True, errors="coerce")
    )
    asked = pd.date_range(first, last + dt.timedelta(days=1), freq=step, tz=zone, inclusive="left")
    return shortfall((ends.round(step) - step).tz_convert(zone), asked)


def _weather_problems(request: WeatherRequest, steps: tuple[int, ...]) -> Iterator[str]:
    if not abs(request.latitude) <= 90:
        yield f"--latitude is {request.latitude:g}; it must be from -90 to 90, north positive"
    if not abs(request.longitude) <= 180:
        yield f"--longitude is {request.longitude:g}; it must be from -180 to 180, east positive"
    if request.year not in _YEARS:
        yield f"--year is {request.year}; it must be a calendar year, such as 2020"
    if not re.fullmatch(r"[^@\s]+@[^@\s]+", request.email.strip()):
        yield "--email is not an email address; NREL asks for one with each request"
    yield from _one_of("step-minutes", request.step_minutes, steps)


def _one_of(option: str, value: int, allowed: tuple[int, ...]) -> Iterator[str]:
    """Yield an error message if an option's value is not among those allowed."""
    if value not in allowed:
        yield f"--{option} is {value}; it must be one of {', '.join(map(str, allowed))}"


def _refuse(*problems: str) -> None:
    if problems:
        raise InputError(*problems)
