"""Reads a time series file of any supported layout onto a regular step in UTC.

Power and energy become kW, and prices and carbon intensities are per kWh. The file is first parsed
into ``Records``, which are its rows as written. Their timestamps are then converted to UTC, the
rows are laid out on one step, and short gaps are filled.
"""

import re

import numpy as np
import xarray as xr

from ....models.errors import InputError
from ....models.messages import listing
from ...intake import InputFile, Intake
from ...study.series import SeriesFormat
from ..tables.body import read_body
from ..tables.sheet import Row
from ..text import decode_text
from .comed import read_comed
from .conventions import stamps_of, zone_of
from .daylight import check_daylight, check_shape
from .gaps import mend_gaps
from .labelled import describe, label
from .publishers import conventions_of
from .records import KINDS, Quantity, Records, Request, measure_of
from .regular import make_regular
from .roles import locate_header
from .tabular import read_tabular
from .typical import as_typical_year
from .weather import Weather, is_weather, locate_srw
from .weather_years import read_weather_year, weather_format
from .zones import instants_of

_JSON = re.compile(rb"[\s\x00\xef\xbb\xbf\xfe\xff]*(\[[\s\x00]*[{\]]|\{)")


def read_series(
    file: InputFile,
    form: SeriesFormat,
    intake: Intake,
    *,
    key: str,
    quantity: Quantity | None = None,
    study_zone: str | None = None,
    many: bool = False,
) -> xr.DataArray:
    """Recognise the file's layout, and give its values by ``time`` and ``series``.

    ``time`` has the UTC start of each interval, and gaps too long to fill are NaN. Values are in
    kW, currency/kWh or kg/kWh. The coordinate ``capacity_kw`` is NaN where unknown; weather and
    capacity factors come as a plant of 1 kW unless ``form`` sizes them. Attributes: ``units``,
    ``currency``, ``quantity``, ``step_seconds``, ``time_zone``, ``file``, ``unsized`` (1 for such
    a plant of 1 kW), ``typical`` (1 for a typical year, which stands for any year) and
    ``shapeless`` (1 for daily totals that the study has not said to spread).

    ``key`` is the study key that holds ``form``. Stamps of no stated zone are taken to be in
    ``study_zone``, with a warning. With ``many``, every column is read where ``form`` names none.
    """
    request = Request(file.name, form, intake, key, quantity, study_zone, many)
    records = _oldest_first(_read_records(file, request))
    _check_quantity(records, request)
    stamps = stamps_of(records, request)
    records = as_typical_year(records, stamps)
    instants, zone = instants_of(records, zone_of(records, request), stamps, request)
    regular = make_regular(records, instants, stamps, request)
    check_shape(regular, records, request)
    regular = mend_gaps(regular, records, zone, request)
    check_daylight(regular, records, zone, request)
    series = label(regular, records, zone, request)
    sampled = records.conventions.sampled and not form.stamps
    told = "instants" if sampled else f"interval {stamps}s"
    request.understood(**describe(series, records), stamps=told)
    return series


def _read_records(file: InputFile, request: Request) -> Records:
    """Parse the file as ComEd's JSON feed, a year of weather, NREL's weather, or a plain table."""
    if _JSON.match(file.data[:200]):
        return read_comed(file.name, decode_text(file, request.warn, request.form.encoding))
    if layout := weather_format(file):
        return read_weather_year(file, layout, request)
    body = read_body(file, request.form, request.intake, request.key, _locate_header)
    if is_weather(body):
        return Weather(body, request).read()
    for name in ("tilt_deg", "azimuth_deg", "hub_height_m"):
        if getattr(request.form, name) is not None:
            request.warn(f"{request.key}.{name} is ignored, since {file.name} holds no weather")
    return read_tabular(body, conventions_of(body, file.name), request)


def _locate_header(rows: list[Row]) -> tuple[int, int]:
    srw = locate_srw(rows)
    return locate_header(rows) if srw is None else (1, srw)


def _oldest_first(records: Records) -> Records:
    newest_first = np.sign(np.diff(records.moments.wall)).sum() < 0
    return records.take(slice(None, None, -1)) if newest_first else records


def _check_quantity(records: Records, request: Request) -> None:
    """Refuse records that are empty, of the wrong quantity, or mixed in quantity or currency."""
    if not len(records.lines):
        raise InputError(f"{records.name} has no values")
    if records.units[0].kind not in KINDS[request.quantity]:
        raise InputError(
            f"{request.key} needs a series of {request.quantity}, but {records.name} "
            f"({records.conventions.layout}) gives {measure_of(records.units[0])}"
        )
    if len({(measure_of(unit), unit.currency) for unit in records.units}) > 1:
        raise InputError(
            f"{records.name}: the columns {listing(records.series)} differ in what they measure, "
            f"or in currency; choose like ones in {request.key}.column"
        )
