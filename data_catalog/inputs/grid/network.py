"""A study's buses and lines: those of a MATPOWER case, RTS-GMLC, two tables or a single site.

RTS-GMLC is NREL's version of the IEEE Reliability Test System.
"""

import math

import numpy as np
import xarray as xr

from ....models.errors import InputError
from ...intake import Intake
from ...limits import MAX_BUS_SLOTS, MAX_BUSES, MAX_LINES
from ...readers.matpower.pglib import case_file
from ...readers.matpower.read import read_case
from ...readers.tables.columns import Column, id_aliases
from ...readers.tables.read import Table
from ...study.base import LARGEST
from ...study.grid import GridStudy
from ...study.tables import TableFile
from .entries import read_rows
from .rts_gmlc import RTS_GMLC, read_rts_gmlc

SITE_BUS = 1  # the number of the only bus of a study that states no network
_BASE_MVA = 100.0  # only the ratios of reactances matter where no line shifts the phase


def _bus(name: str, *aliases: str) -> Column:
    return Column(name, "integer", aliases, at_least=0, at_most=LARGEST)


_BUSES = [
    _bus("bus", *id_aliases("bus", "node")),
    Column("area", "integer", default=1, at_least=0, at_most=LARGEST),
    Column(
        "demand_mw", "number", ("load_mw", "pd_mw"), "MW", 0.0, at_least=-LARGEST, at_most=LARGEST
    ),
]
_LINES = [
    _bus("from", "from_bus", "bus0", "fbus"),
    _bus("to", "to_bus", "bus1", "tbus"),
    Column("reactance", "number", ("x", "reactance_ohm"), at_least=-LARGEST, at_most=LARGEST),
    Column("rating_mw", "number", ("limit_mw",), "MW", math.inf, above=0, at_most=LARGEST),
    Column("name", aliases=id_aliases("line"), default=""),
]


def read_network(study: GridStudy, intake: Intake) -> xr.Dataset:
    """Return the buses and lines, and the generators of a case as its reader gives them."""
    keys, slots = study.network, study.horizon.slot_count
    if keys.case is not None and keys.case.strip().lower() == RTS_GMLC:
        network = read_rts_gmlc(intake)
    elif keys.case is not None:
        file = case_file(keys.case, intake, "network.case")
        network = read_case(file, intake, all_on=keys.commitment != "ignored")
    else:
        network = _from_tables(keys.buses, keys.lines, intake)
    if (buses := network.sizes["bus"]) * slots > MAX_BUS_SLOTS:
        raise InputError(
            f"the network has {buses:,} buses and the horizon {slots:,} slots; "
            f"the limit on their product is {MAX_BUS_SLOTS:,}"
        )
    return network


def _from_tables(buses: TableFile | None, lines: TableFile | None, intake: Intake) -> xr.Dataset:
    """Return the network of two tables.

    Without a table of buses, the buses are those that the lines name. With no lines either, there
    is the single bus ``SITE_BUS``.
    """
    bus_table = read_rows(buses, _BUSES, "network.buses", MAX_BUSES, intake) if buses else None
    line_table = read_rows(lines, _LINES, "network.lines", MAX_LINES, intake) if lines else None
    columns = {
        column.name: np.empty(0, int) if line_table is None else line_table[column.name]
        for column in _LINES
    }
    numbers = np.union1d(columns["from"], columns["to"]) if len(columns["to"]) else [SITE_BUS]
    areas, demand_mw = np.ones(len(numbers), int), np.zeros(len(numbers))
    if bus_table is not None:
        numbers, areas, demand_mw = (bus_table[column.name] for column in _BUSES)
    names = [str(name) or f"l{row + 1}" for row, name in enumerate(columns["name"])]
    if problems := _bus_problems(bus_table) or _line_problems(line_table, set(numbers), names):
        raise InputError(*problems)
    rating_mw, each = columns["rating_mw"].astype(float), np.ones(len(names))
    by_line = {
        "from": columns["from"],
        "to": columns["to"],
        "reactance_pu": columns["reactance"] * each,
        "tap": each,
        "shift_deg": 0 * each,
        "min_mw": -rating_mw,
        "max_mw": rating_mw,
        "min_angle_deg": -np.inf * each,
        "max_angle_deg": np.inf * each,
    }
    by_bus = {"demand_mw": demand_mw, "shunt_mw": np.zeros(len(numbers)), "area": areas}
    variables = {
        **{f"bus_{name}": ("bus", values) for name, values in by_bus.items()},
        **{f"line_{name}": ("line", values) for name, values in by_line.items()},
    }
    network = xr.Dataset(variables, {"bus": numbers, "line": np.array(names, dtype=str)})
    return network.assign(base_mva=_BASE_MVA).sortby("bus")


def _bus_problems(table: Table | None) -> list[str]:
    if table is None:
        return []
    if not len(table):
        return [f"{table.name} has no rows; add one for each bus"]
    return _repeats(table, "bus", table["bus"].tolist())


def _line_problems(table: Table | None, buses: set[int], names: list[str]) -> list[str]:
    if table is None:
        return []
    problems = _repeats(table, "name", names)
    for row, (start, end) in enumerate(zip(table["from"], table["to"], strict=True)):
        problems += [
            f"{table.place(row)}: {column} is {bus}, but network.buses has no such bus"
            for column, bus in (("from", start), ("to", end))
            if bus not in buses
        ]
        if start == end:
            problems.append(f"{table.place(row)}: from and to are both {start}; they must differ")
    return problems


def _repeats(table: Table, column: str, values: list[int] | list[str]) -> list[str]:
    """Return a message for each row whose value in ``column`` an earlier row already has."""
    first: dict[object, int] = {}
    return [
        f"{table.place(row)}: {column} is {value}, as on line {table.lines[first[value]]}; keep one"
        for row, value in enumerate(values)
        if first.setdefault(value, row) != row
    ]
