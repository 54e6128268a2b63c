"""Scenarios that a study lists in a table: ``scenario, slot, columns…[, probability]``."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ....models.arrays import Floats, Ints
from ....models.errors import InputError
from ....models.messages import first_few
from ...intake import Intake
from ...limits import MAX_SCENARIOS
from ...readers.tables.columns import Column
from ...readers.tables.read import Table, read_table
from ...study.scenarios import ScenarioKeys
from .request import UncertainSeries

KEY = "scenarios.file"
MOST_NAMED = 10  # problems of one kind that an error lists
ROUNDING = 1e-3  # the relative tolerance on the sum of the probabilities, and on a capacity

_SCENARIO = Column("scenario")
_SLOT = Column("slot", "integer", at_least=0)
_PROBABILITY = Column(
    "probability", "number", ("prob",), default=np.nan, optional=True, at_least=0, at_most=1
)


def read_listed(
    wanted: Sequence[UncertainSeries], slot_count: int, section: ScenarioKeys, intake: Intake
) -> xr.Dataset:
    """Read the table ``scenarios.file``, which has a row for each scenario and slot.

    The result has ``listed_value`` by (listed, series, slot) and ``listed_probability``, where
    ``listed`` is the scenario. Scenarios are sorted by name, and those of probability 0 are
    dropped.
    """
    columns = [_SCENARIO, _SLOT, _PROBABILITY, *map(_column, wanted)]
    table = read_table(intake.file(section.file or "", KEY), columns, intake, section, key=KEY)
    found = [series for series in wanted if series.name in table]
    _check_columns(table, wanted, found, intake)
    names, scenario_of_row = _number_scenarios(table)
    _refuse(
        table,
        _slot_problems(table, names, scenario_of_row, slot_count),
        *(_capacity_problems(table, series) for series in found),
    )
    values = np.empty((len(names), len(found), slot_count))
    for index, series in enumerate(found):
        values[scenario_of_row, index, table["slot"]] = table[series.name]
    probabilities = _probabilities(table, names, scenario_of_row)
    possible = probabilities > 0
    intake.understood(table.name, scenarios=f"{len(names):,} of {slot_count:,} slots each")
    return xr.Dataset(
        {
            "listed_value": (("listed", "series", "slot"), values[possible]),
            "listed_probability": ("listed", probabilities[possible]),
        },
        {
            "series": np.array([series.name for series in found], dtype=str),
            "listed": np.array(names)[possible],
        },
    )


def _column(series: UncertainSeries) -> Column:
    """Return the declaration of the column that holds a series."""
    if series.name.casefold() in (_SCENARIO.name, _SLOT.name, _PROBABILITY.name):
        raise InputError(
            f'{series.key} is named "{series.name}", as is a column that {KEY} needs for itself; '
            "rename it"
        )
    least = None if series.is_price else 0
    return Column(series.name, "number", unit=series.unit, optional=series.optional, at_least=least)


def _check_columns(
    table: Table,
    wanted: Sequence[UncertainSeries],
    found: Sequence[UncertainSeries],
    intake: Intake,
) -> None:
    """Refuse a table with none of the wanted series, and warn of columns that are not used.

    The warning comes only if an optional column is absent, since an unused one may be its
    misspelling.
    """
    absent = " or ".join(series.name for series in wanted if series not in found)
    unused = ", ".join(f'"{header}"' for header in table.unused)
    if absent and not found:
        raise InputError(f"{table.name} has no column {absent}; add one, or remove {KEY}")
    if unused and (absent or _PROBABILITY.name not in table):
        meant = absent or _PROBABILITY.name
        intake.warn(f"{table.name}: {unused} is not used; rename it if it holds {meant}")


def _number_scenarios(table: Table) -> tuple[list[str], Ints]:
    """Return the scenarios' names in natural order (2 before 10), and each row's scenario."""
    typed, inverse = np.unique(table["scenario"].astype(str), return_inverse=True)
    composed = np.array([unicodedata.normalize("NFC", name) for name in typed], dtype=str)
    distinct, place = np.unique(composed, return_inverse=True)
    if not len(distinct):
        raise InputError(f"{table.name} has no rows; add one for each scenario and slot")
    if len(distinct) > MAX_SCENARIOS:
        raise InputError(
            f"{table.name} has {len(distinct):,} scenarios; the limit is {MAX_SCENARIOS:,}"
        )
    padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in distinct]
    order = np.argsort(padded, kind="stable")
    return distinct[order].tolist(), np.argsort(order)[place[inverse]]


def _slot_problems(
    table: Table, names: list[str], scenario_of_row: Ints, slot_count: int
) -> list[str]:
    """Return where a scenario lacks a slot of the horizon, or has one twice."""
    slots = table["slot"]
    rule = f"the horizon has slots 0 to {slot_count - 1}"
    if (beyond := np.flatnonzero(slots >= slot_count)).size:
        from_one = slots.min() == 1 and slots.max() == slot_count
        remedy = "number them from 0" if from_one else "remove such rows or lengthen the horizon"
        return [f'{table.place(beyond[0])}: slot is "{slots[beyond[0]]}"; {rule}, so {remedy}']
    cells, first_row, cell_of_row = np.unique(
        scenario_of_row * slot_count + slots, return_index=True, return_inverse=True
    )
    repeated = [
        f'{table.place(row)}: scenario "{names[scenario_of_row[row]]}" has slot {slots[row]} '
        f"already on line {table.lines[first_row[cell_of_row[row]]]}; remove one"
        for row in np.setdiff1d(np.arange(len(table)), first_row)[: MOST_NAMED + 1]
    ]
    short = np.flatnonzero(np.bincount(cells // slot_count) < slot_count)
    missing = []
    for scenario in short[: MOST_NAMED + 1]:
        rows = np.flatnonzero(scenario_of_row == scenario)
        absent = np.setdiff1d(np.arange(slot_count), slots[rows])
        missing.append(
            f'{table.place(rows[0])}: scenario "{names[scenario]}" has no row for slot '
            f"{first_few(absent, 1)}; {rule}"
        )
    return repeated + missing


def _capacity_problems(table: Table, series: UncertainSeries) -> list[str]:
    if series.capacity is None:
        return []
    values = table[series.name]
    return [
        f'{table.place(row)}: {series.name} is "{values[row]:g}"; it must be at most the capacity '
        f"of {series.key}, {series.capacity:g} {series.unit}"
        for row in np.flatnonzero(values > series.capacity * (1 + ROUNDING))[: MOST_NAMED + 1]
    ]


def _probabilities(table: Table, names: list[str], scenario_of_row: Ints) -> Floats:
    """Return each scenario's probability, which may be given on all its rows or only on some.

    If the table gives none at all, the scenarios are equally likely.
    """
    given = table["probability"] if "probability" in table else np.full(len(table), np.nan)
    rows = np.flatnonzero(~np.isnan(given))
    if not rows.size:
        return np.full(len(names), 1 / len(names))
    stated, first = np.unique(scenario_of_row[rows], return_index=True)
    unstated = [
        f'{table.place(int(np.argmax(scenario_of_row == scenario)))}: scenario "{names[scenario]}" '
        "has no probability; give one for every scenario, or for none"
        for scenario in np.setdiff1d(np.arange(len(names)), stated)[: MOST_NAMED + 1]
    ]
    _refuse(table, unstated)
    first_row = rows[first]
    leading = first_row[scenario_of_row]
    disagreeing = [
        f'{table.place(row)}: probability is "{given[row]:g}", but "{given[leading[row]]:g}" on '
        f'line {table.lines[leading[row]]}; scenario "{names[scenario_of_row[row]]}" must have one'
        for row in rows[given[rows] != given[leading[rows]]][: MOST_NAMED + 1]
    ]
    _refuse(table, disagreeing)
    total = given[first_row].sum()
    if abs(total - 1) > ROUNDING * (1 + 1e-6):
        raise InputError(
            f"{table.name}: the probability of its {len(names)} scenarios sums to {total:.6g}; "
            "it must sum to 1"
        )
    return np.asarray(given[first_row] / total)


def _refuse(table: Table, *kinds: list[str]) -> None:
    """Raise the first few problems of each kind."""
    problems = [problem for kind in kinds for problem in kind[:MOST_NAMED]]
    if any(len(kind) > MOST_NAMED for kind in kinds):
        problems.append(f"{table.name} has more problems like these")
    if problems:
        raise InputError(*problems)
