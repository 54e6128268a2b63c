"""Reads a table of timestamped values into ``Records``: its times, values and units as written."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ....models.arrays import Bools, Floats
from ....models.errors import InputError
from ....models.messages import listing, quoted
from ..tables.body import without_rows, without_totals_and_notes
from ..tables.headers import parse_header, squash
from ..tables.numbers import read_numbers
from ..tables.sheet import Cells, Sheet, matching
from ..tables.units import MeasureUnit, parse_unit
from .records import KINDS, Conventions, Quantity, Records, Request
from .roles import Roles, find_roles, is_stamp, zone_above, zone_in
from .row_times import RowTimes, TimeColumns
from .selection import filter_rows, find_column, labels, measurements

_DASHES = frozenset(["", "-", "--", "–", "—"])
_NO_VALUE = _DASHES | {
    "na",
    "n/a",
    "n.a.",
    "n/e",
    "#n/a",
    "nan",
    "null",
    "none",
    "missing",
    "empty",
}
# Study keys that take the publisher's convention if the study leaves them unset.
_PUBLISHER_DEFAULTS = ("decimal", "date_order", "column")
_ODD_SPACES = r"[\x{a0}\x{2007}\x{2009}\x{202f}\t]"
_IRRADIANCE = re.compile(r"Wh?\s*/\s*m\^?[2²]|Wh? m-2")
_UNIT_HEADERS = ("unit", "units", "uom", "valueunits", "einheit", "eenheid", "unité")
_TIME_COLUMNS = 20  # first columns in which times are looked for when spaces are replaced
_LONGEST_FOOTER = 100  # rows
_MISSING_SENTINELS = (-9999, -9999.9, -99999)
# For messages: what each quantity is called, and an example of its unit.
_MEASURES: dict[Quantity | None, tuple[str, str]] = {
    "power": ("power or energy", "kW"),
    "solar": ("power or energy", "kW"),
    "price": ("price", "EUR/MWh"),
    "carbon": ("carbon intensity", "g/kWh"),
    None: ("power, energy, price or carbon intensity", "kW"),
}


def read_tabular(body: Sheet, conventions: Conventions, request: Request) -> Records:
    """Read a table with one row a time, or with one row a day and a column for each period."""
    settings = {
        key: getattr(request.form, key) or getattr(conventions, key) for key in _PUBLISHER_DEFAULTS
    }
    request = replace(request, form=request.form.model_copy(update=settings))
    body, roles, times = read_times(body, request)
    positions = roles.periods or _value_columns(body, roles, request)
    values, stated = read_values(body, positions, request)
    names, lines = tuple(body.names[position] for position in positions), body.lines
    if roles.periods:
        names, lines, values = ("value",), np.repeat(lines, len(positions)), values.reshape(-1, 1)
    date_parts = roles.parts.keys() & {"year", "month", "day"}
    conventions = replace(
        conventions,
        zone=_stated_zone(body, times, conventions),
        stamps=conventions.stamps or times.stamps,
        typical=not roles.stamps and date_parts == {"month", "day"},
    )
    headers = [""] if roles.periods else [body.headers[position] for position in positions]
    unit_columns = [at for at, text in enumerate(body.headers) if squash(text) in _UNIT_HEADERS]
    in_file = (
        own or parse_header(header).unit or _unit_in_rows(body, unit_columns, position)
        for own, header, position in zip(stated, headers, positions, strict=False)
    )
    units = tuple(
        _unit(body, name, unit, conventions, request)
        for name, unit in zip(names, in_file, strict=True)
    )
    others = labels(body, roles.all | set(positions))
    records = Records(
        body.name,
        lines,
        times.moments,
        values,
        names,
        units,
        conventions,
        times.days,
        others,
        times.numbered,
        times.marks,
        times.lengths,
    )
    return records.take(~np.isnan(values[:, 0])) if roles.periods else records


def _stated_zone(body: Sheet, times: RowTimes, conventions: Conventions) -> str | None:
    """Return the zone named by the time column, else by the text above, else by the publisher."""
    header = times.headers[0] if times.headers else ""
    by_publisher = conventions.zone if conventions.zone_of in (None, squash(header)) else None
    return times.zone or zone_above(body.text_above, header) or by_publisher


def read_times(body: Sheet, request: Request) -> tuple[Sheet, Roles, RowTimes]:
    """Return the rows of data that pass the study's filter, their time columns, and their times."""
    form, key = request.form, request.key
    body = _with_plain_spaces(body)
    roles = find_roles(body)
    if form.time_column:
        roles = roles.led_by(find_column(body, form.time_column, f"{key}.time_column"))
    elif form.time_zone:
        roles = _led_by_zone(body, roles, form.time_zone)
    dated = roles.stamps[:1] or [
        roles.parts[part] for part in ("year", "day") if part in roles.parts
    ]
    if dated:
        undated = [_undated(body.columns[position]) for position in dated]
        body = without_totals_and_notes(body, np.logical_or.reduce(undated), request.warn)
    if roles.stamps:
        body = _without_footer(body, roles.stamps[0], request.warn)
    if not len(body):
        raise InputError(f"{body.name} has no rows of values")
    body = filter_rows(body, form.where, key)
    times = TimeColumns(body, roles, form.date_order, form.stamps, key, request.warn).read()
    request.understood(time_column=listing(times.headers) or "the first with dates")
    return body, roles, times


def _with_plain_spaces(body: Sheet) -> Sheet:
    """Replace the non-breaking and thin spaces that web pages put in times by plain spaces."""
    columns = list(body.columns)
    for position, cells in enumerate(columns[:_TIME_COLUMNS]):
        if matching(cells[:30], _ODD_SPACES).any():
            columns[position] = pc.replace_substring_regex(cells, _ODD_SPACES, " ")
    return replace(body, columns=tuple(columns))


def _led_by_zone(body: Sheet, roles: Roles, zone: str) -> Roles:
    """Prefer a column of local times to one in UTC, if the study names a local ``zone``."""
    if zone.startswith("UTC") or not roles.stamps:
        return roles
    stem, count = re.subn("utc|gmt", "", squash(body.headers[roles.stamps[0]]))
    twin = f"local|^{stem}" if stem and count else "local"  # as HourDK is of HourUTC
    for position in roles.stamps:
        header = body.headers[position]
        own = zone_in(header)
        is_local = own == zone or (not own and re.search(twin, squash(header)))
        if is_local and matching(body.columns[position][:30], r":\d\d").any():
            return roles.led_by(position)
    return roles


def _without_footer(body: Sheet, position: int, warn: Callable[[str], None]) -> Sheet:
    """Drop the last rows that open with a word, have no stamp, and are a third or more empty."""
    footer, width = np.zeros(len(body), dtype=np.bool_), sum(map(bool, body.headers))
    for row in range(len(body) - 1, max(len(body) - _LONGEST_FOOTER, 0), -1):
        cells = body.row(row)
        filled = list(filter(None, cells))
        if is_stamp(cells[position]) or len(filled) > 2 * width / 3 or not filled[0][0].isalpha():
            break
        footer[row] = True
    return without_rows(body, footer, warn)


def _undated(cells: Cells) -> Bools:
    """Cells that do not begin as the column's dates do: with a digit, or else with a name."""
    by_name = len(cells) and not matching(cells[:3], r"^\d").any()
    return ~matching(cells, r"^\D{3,22}\d\d?\D.*\d\d" if by_name else r"^\d")


def read_values(
    body: Sheet, positions: list[int], request: Request
) -> tuple[Floats, list[MeasureUnit | None]]:
    """Values by (row, column), NaN where missing, and the unit that each column's cells state."""
    values = np.empty((len(body), len(positions)), order="F")
    units, problems = [], []
    for index, position in enumerate(positions):
        numbers = read_numbers(body, position, request.form.decimal, _NO_VALUE)
        problems += numbers.problems(body, position, request.key)
        problems += body.problems(position, np.abs(numbers.values) > 1e15, "that is too large")
        unit = next(iter(numbers.units), None)
        if unit and (len(numbers.units) > 1 or parse_header(body.headers[position]).unit != unit):
            unlike = ~numbers.units[unit] & (np.abs(numbers.values) > 0)
            problems += body.problems(position, unlike, "write the whole column in one unit")
        values[:, index] = numbers.values
        units.append(unit)
    if problems:
        raise InputError(*problems[:50])
    if np.fmin.reduce(values, axis=None) <= max(_MISSING_SENTINELS):
        values[np.isin(values, _MISSING_SENTINELS)] = np.nan
    return values, units


def _value_columns(body: Sheet, roles: Roles, request: Request) -> list[int]:
    key = request.key
    if wanted := request.form.columns:
        return list(dict.fromkeys(find_column(body, name, f"{key}.column") for name in wanted))
    filters = {find_column(body, name, key) for name in request.form.where}
    found = measurements(body, roles.all | filters, KINDS[request.quantity])
    if not found:
        raise InputError(f"{body.name} has no column of numbers among {listing(body.headers)}")
    if len(found) > 1 and not request.many:
        rest = [at for at in measurements(body, roles.all | filters, ()) if at not in found]
        names = [body.names[position] for position in found + rest]
        raise InputError(
            f"{body.name} has several columns of numbers: {listing(names)}; "
            f"name one in {key}.column"
        )
    return found


def _unit(
    body: Sheet, name: str, in_file: MeasureUnit | None, conventions: Conventions, request: Request
) -> MeasureUnit:
    """Return a column's unit: by the study's key, else by the file, else by its publisher."""
    key, asked = request.key, request.form.unit
    unit = parse_unit(asked) if asked else in_file or parse_unit(conventions.unit)
    if _IRRADIANCE.search(name):
        cause = f"{body.name}: the column {quoted(name)} is sunlight on a square metre, not output"
        if not asked:
            raise InputError(
                f"{cause}; give a plant's output, or a weather file that states its site "
                "(EPW, TMY3, PVGIS or NSRDB) as its publisher saved it"
            )
        request.warn(f'{cause}; it is read in "{asked}", as {key}.unit says')
    if unit is None or unit.kind not in KINDS[request.quantity]:
        measure, example = _MEASURES[request.quantity]
        stating = f"{body.name}: the column {quoted(name)} states"
        cause = f'{key}.unit is "{asked}", which is' if asked else stating
        raise InputError(
            f'{cause} no unit of {measure}; set {key}.unit to the right one, such as "{example}"'
        )
    if in_file and (in_file.kind, in_file.factor) != (unit.kind, unit.factor):
        request.warn(
            f"{body.name}: the column {quoted(name)} states another unit than {key}.unit; "
            f'it is read in "{asked}"'
        )
    return unit


def _unit_in_rows(body: Sheet, found: list[int], position: int) -> MeasureUnit | None:
    """Return the unit that a column of units states for the values at ``position``, or None.

    ``found`` has the columns of units. The nearest to the right is used, or else the nearest.
    """
    if not found:
        return None
    at = min(found, key=lambda at: (at < position, abs(at - position)))
    texts = pc.unique(body.columns[at]).to_pylist()
    units = {parse_unit(text) for text in texts if text.casefold() not in _NO_VALUE}
    if len(units) > 1:
        raise InputError(f"{body.name} mixes units in {quoted(body.headers[at])}; keep rows of one")
    return next(iter(units), None)
