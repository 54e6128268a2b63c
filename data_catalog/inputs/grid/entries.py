"""A study's generators, renewables, demands and flexible loads, from its keys and from its tables.

An *entry* is one such device: a section of the study file, or a row of a table. A table has an
entry's keys as its columns, with empty cells where a key is unused. A time series takes several
columns: for ``history``, they are ``history_file``, ``history_column`` and so on.

Entries are returned keyed by their *place*, the prefix of an error message that says where they
were stated: ``generator[2].`` or ``a.csv line 7: ``.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ....models.errors import InputError
from ...intake import Intake
from ...limits import MAX_DEVICES
from ...readers.tables.columns import Column, id_aliases
from ...readers.tables.read import Table, read_table
from ...study.base import Section
from ...study.grid import DemandKeys, FlexibleKeys, GeneratorKeys, GridStudy, RenewableKeys
from ...study.tables import TableFile
from ...study.validation import validated

Entry = TypeVar("Entry", bound=Section)

_SERIES_KEYS = ("file", "source", "column", "unit", "time_zone")
# The spellings that a table may use for ``must_run``, beside yes, true, 1 and their like.
_ANSWERS = {"x": True, "-": False, "1.0": True, "0.0": False}


@dataclass(frozen=True)
class _TableSpec:
    """A table's key and columns.

    ``series`` maps a prefix of columns, such as ``cost``, to the key whose time series they give.
    """

    key: str
    columns: Sequence[Column]
    series: Mapping[str, str] = field(default_factory=dict)


def _numbers(unit: str | None, *names: str) -> list[Column]:
    """Return optional numeric columns, in which an empty cell is NaN."""
    return [Column(name, "number", unit=unit, default=math.nan) for name in names]


_BUS = Column("bus", "integer", id_aliases("bus"), default=-1, at_least=0)
_HISTORY = {"history": "history", "forecast": "forecast"}
_GENERATORS = _TableSpec(
    "network.generators",
    [
        Column("generator", aliases=("name", *id_aliases("generator", "gen", "unit"))),
        _BUS,
        *_numbers("MW", "available_mw", "initial_mw"),
        *(
            Column(f"{end}_mw", "number", (f"p{end}_mw",), "MW", default=math.nan)
            for end in ("min", "max")
        ),
        *_numbers("/MWh", "cost_per_mwh", "sell_per_mwh"),
        Column("no_load_cost_per_h", "number", ("no-load cost ($/h)",), default=math.nan),
        *_numbers("h", "min_up_h", "min_down_h", "initial_h"),
        Column("start_cost", "number", ("startup_cost", "start_up_cost"), default=math.nan),
        Column("must_run", default=""),
        *(
            Column(f"ramp_{unit}_per_h", "number", (f"ramp ({unit}/h)",), default=math.nan)
            for unit in ("mw", "kw")
        ),
    ],
    {"available": "available_mw", "cost": "cost_per_mwh", "sell": "sell_per_mwh"},
)
_RENEWABLES = _TableSpec(
    "network.renewables",
    [
        Column("name", aliases=("renewable", "plant")),
        _BUS,
        *_numbers("MW", "capacity_mw"),
        *_numbers(None, "energy_share"),
    ],
    _HISTORY,
)
_DEMANDS = _TableSpec(
    "load.demands",
    [
        Column("name"),
        _BUS,
        Column("area", "integer", default=-1, at_least=0),
        *_numbers("MW", "demand_mw", "mean_mw"),
    ],
    {"demand": "demand_mw", **_HISTORY},
)
_FLEXIBLE = _TableSpec(
    "load.flexible",
    [
        Column("kind"),
        _BUS,
        Column("name", default=""),
        *_numbers("h", "from_h", "to_h"),
        *_numbers("MW", "min_mw", "max_mw", "base_mw", "band_mw"),
        *_numbers("MWh", "energy_mwh", "capacity_mwh", "initial_mwh", "target_mwh", "final_mwh"),
        *_numbers(None, "charge_efficiency", "discharge_efficiency"),
    ],
)


def generator_entries(study: GridStudy, intake: Intake) -> dict[str, GeneratorKeys]:
    rows = _rows(study.network.generators, _GENERATORS, intake)
    for keys in rows.values():
        keys["name"] = keys.pop("generator")
        if "must_run" in keys:
            keys["must_run"] = _ANSWERS.get(keys["must_run"].casefold(), keys["must_run"])
    return _entries(GeneratorKeys, "generator", study.generator, rows, intake)


def is_a_row(place: str) -> bool:
    """Return whether an entry's place is a row of a table, and not a key of the study."""
    return place.endswith(": ")


def renewable_entries(study: GridStudy, intake: Intake) -> dict[str, RenewableKeys]:
    rows = _rows(study.network.renewables, _RENEWABLES, intake)
    return _entries(RenewableKeys, "renewable", study.renewable, rows, intake)


def demand_entries(study: GridStudy, intake: Intake) -> dict[str, DemandKeys]:
    rows = _rows(study.load.demands, _DEMANDS, intake)
    for keys in rows.values():
        for one, several in (("bus", "buses"), ("area", "areas")):
            keys[several] = [keys.pop(one)] if one in keys else []
    return _entries(DemandKeys, "demand", study.demand, rows, intake)


def flexible_entries(study: GridStudy, intake: Intake) -> dict[str, FlexibleKeys]:
    """Return the flexible loads by place. In a table, ``from_h`` and ``to_h`` make the window."""
    rows = _rows(study.load.flexible, _FLEXIBLE, intake)
    for place, keys in list(rows.items()):
        window_h = [keys.pop(name) for name in ("from_h", "to_h") if name in keys]
        keys |= {"window_h": window_h} if window_h else {}
        if len(window_h) == 1:
            intake.problems.append(f"{place}: a window needs both from_h and to_h")
            del rows[place]
    return _entries(FlexibleKeys, "flexible", study.flexible, rows, intake)


def read_rows(
    file: TableFile, columns: Sequence[Column], key: str, most: int, intake: Intake
) -> Table:
    """Read a table of at most ``most`` rows, and warn of the columns that it leaves out."""
    table = read_table(intake.file(file.file, key), columns, intake, file, key=key)
    if len(table) > most:
        raise InputError(f"{table.name} has {len(table):,} rows; the limit for {key} is {most:,}")
    if not len(table):
        intake.warn(f"{table.name} has no rows, so {key} adds nothing")
    if table.unused:
        intake.warn(f"{table.name}: these columns are not used: {', '.join(table.unused)}")
    return table


def _entries(
    model: type[Entry],
    key: str,
    listed: Sequence[Entry],
    rows: Mapping[str, dict[str, Any]],
    intake: Intake,
) -> dict[str, Entry]:
    """Return the study file's ``listed`` entries and the table's valid ``rows``, by place."""
    entries = {f"{key}[{number}].": each for number, each in enumerate(listed)}
    for place, keys in rows.items():
        with intake.collecting():
            entries[f"{place}: "] = validated(model, keys, place)
    return entries


def _rows(file: TableFile | None, spec: _TableSpec, intake: Intake) -> dict[str, dict[str, Any]]:
    """Return the filled cells of each row, by its place. A table that cannot be read has none."""
    rows: dict[str, dict[str, Any]] = {}
    if file is None:
        return rows
    texts = [
        Column(f"{prefix}_{key}", default="") for prefix in spec.series for key in _SERIES_KEYS
    ]
    with intake.collecting():
        table = read_rows(file, [*spec.columns, *texts], spec.key, MAX_DEVICES, intake)
        cells = {name: table[name].tolist() for name in table.headers}
        for row in range(len(table)):
            keys = {name: values[row] for name, values in cells.items() if _is_filled(values[row])}
            with intake.collecting():
                rows[table.place(row)] = _with_series(keys, spec, table.place(row))
    return rows


def _with_series(keys: dict[str, Any], spec: _TableSpec, place: str) -> dict[str, Any]:
    """Return a row's keys, with the columns of each time series gathered under its key."""
    for prefix, key in spec.series.items():
        names = {f"{prefix}_{each}": each for each in _SERIES_KEYS}
        if series := {each: keys.pop(name) for name, each in names.items() if name in keys}:
            if key in keys:
                raise InputError(f"{place}: give either {key} or a time series for it")
            keys[key] = series
    return keys


def _is_filled(cell: Any) -> bool:
    """Return whether a cell has a value. An empty one is NaN, −1 for a bus or an area, or ""."""
    return not math.isnan(cell) if isinstance(cell, float) else cell not in ("", -1)
