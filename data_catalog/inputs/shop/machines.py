"""Reads the machines' starting families, idle powers, setups, and data for switching off.

A *family* is a group of jobs that need no setup between them. A *work centre* is a group of
identical machines, and a row that names one applies to all of them.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ....models.arrays import Floats
from ....models.errors import InputError
from ....models.messages import listing
from ...intake import Intake
from ...limits import MAX_MACHINE_VALUES, MAX_WORK_CENTRE
from ...readers.tables.columns import Column
from ...readers.tables.read import Table
from ...study.shop import MAX_KW, Shop, ShopStudy
from .durations import snapped_minutes, tick_word
from .names import Names, in_order, known_names, positions, repeats, respelled
from .operations import Orders
from .progress import NO_MACHINE
from .tables import MACHINE, MINUTES, POWER, optional_table, warn_of_unused_columns
from .work_centres import MachineNames, with_listed

_COUNT_ALIASES = ("machine_count", "number_of_machines", "no_of_machines")
_SWITCHING = tuple(
    Column(f"{name}_{ending}", "number", aliases, unit, np.nan, at_least=0, at_most=most)
    for name, other in (("warm_up", "start_up"), ("shut_down", "cool_down"))
    for ending, aliases, unit, most in (
        ("minutes", (f"{name}_time", f"{other}_minutes", f"{other}_time"), "min", 1e7),
        ("kw", (f"{name}_power", f"{other}_kw", f"{other}_power"), "kW", MAX_KW),
    )
)
_MACHINES = (
    MACHINE,
    Column("family", default=""),
    Column("idle_kw", "number", ("idle", "idle_power"), "kW", np.nan, at_least=0, at_most=MAX_KW),
    Column("start_family", aliases=("starting_family", "initial_family"), default=""),
    Column("count", "integer", _COUNT_ALIASES, default=0, at_least=1, at_most=MAX_WORK_CENTRE),
    *_SWITCHING,
)
# Patterns of headers that a user may expect to be read, each with the advice for its warning.
_NOT_READ = {
    "count|capacity|parallel|units|quantity|qty": "count is the number of like machines",
    "warm|shut|stand.?by|heat|cool": "a machine that can be switched off has warm_up_minutes, "
    "warm_up_kw, shut_down_minutes and shut_down_kw",
    "speed|efficien|crew|operator": "the operations state each machine's own time, power and crew",
}
_SETUPS = (
    replace(MACHINE, default=""),
    Column("from_family", aliases=("from",)),
    Column("to_family", aliases=("to",)),
    replace(MINUTES, aliases=(*MINUTES.aliases, "setup_time", "changeover_time")),
    replace(POWER, default=0.0),
)


def read_machine_tables(shop: Shop, intake: Intake) -> tuple[Table | None, Table | None]:
    """Return the tables of machines and of setups, each None if it is absent or cannot be read."""
    machines = optional_table(shop.machines, _MACHINES, "shop.machines", intake)
    setups = optional_table(shop.setups, _SETUPS, "shop.setups", intake)
    if machines is not None:
        warn_of_unused_columns(machines, _NOT_READ, intake)
    if setups is not None:
        warn_of_unused_columns(setups, {"crew|operator": "a setup takes no crew"}, intake)
    return machines, setups


def machine_data(
    orders: Orders,
    machines: MachineNames,
    tables: tuple[Table | None, Table | None],
    opening_families: dict[str, str],
    study: ShopStudy,
    intake: Intake,
) -> xr.Dataset:
    """Return all that is known of the machines but their calendars.

    ``tables`` are those of machines and of setups. ``opening_families`` has the family for which a
    machine is set up according to the previous plan or the status table, and overrides its
    ``start_family``. A starting family of "" means none.
    """
    declared, setups = tables
    families, finished = in_order(orders.dataset["job_family"].values), orders.finished_families
    if declared is not None:
        columns = ["family", "start_family"]
        families = with_listed(families, declared, columns, "family", finished, intake)
    carried = np.array(respelled((opening_families.get(m, "") for m in machines.names), families))
    families = in_order([*families, *filter(None, carried)])
    _refuse_too_many(len(machines.names), len(families), study)
    pair = ("machine", "from_family", "to_family")
    setup_minutes, setup_kw = _setups(setups, machines, families, finished, study, intake)
    idle_kw = _idle_kw(declared, machines, families, study.shop.idle_kw, intake)
    idle_kw[machines.names == NO_MACHINE] = 0.0
    named = [] if declared is None else respelled(declared["start_family"], families)
    start_family = _by_machine(declared, "start_family", np.array(named), "", machines, intake)
    switching = _switching(declared, machines, study, intake)
    return xr.Dataset(
        {
            "start_family": ("machine", np.where(carried == "", start_family.astype(str), carried)),
            "idle_kw": (("machine", "family"), idle_kw),
            "setup_minutes": (pair, setup_minutes),
            "setup_kw": (pair, setup_kw),
            "work_centre": ("machine", machines.centres),
            **{name: ("machine", values) for name, values in switching.items()},
        },
        coords={"machine": machines.names, **dict.fromkeys(("family", *pair[1:]), families)},
    )


def _refuse_too_many(machines: int, families: int, study: ShopStudy) -> None:
    if (values := machines * max(families**2, study.tick_count)) > MAX_MACHINE_VALUES:
        unit = tick_word(study)
        raise InputError(
            f"the shop has {machines:,} machines, {families:,} families and {study.tick_count:,} "
            f"{unit}s, which take {values:,} setups or machine {unit}s; "
            f"the limit is {MAX_MACHINE_VALUES:,}"
        )


def _by_machine(
    table: Table | None,
    column: str,
    values: Any,
    empty: Any,
    machines: MachineNames,
    intake: Intake,
) -> Any:
    """Return one column's value for each machine, or ``empty`` where no row gives one.

    ``values`` has the column by row, with "" or NaN for an empty cell. A machine's own row
    overrides its work centre's. Rows with the same name must agree.
    """
    found = np.full(len(machines.names), empty, dtype=object)
    if table is None:
        return found
    first: dict[str, int] = {}
    named = respelled(table["machine"], machines.known)
    for row in machines.general_first(named):
        value = values[row]
        if value == "" or value != value:
            continue
        if value != values[earlier := first.setdefault(named[row], row)]:
            intake.problems.append(
                f'{table.place(row)}: {column} of "{named[row]}" is "{value}", but on line '
                f'{table.lines[earlier]} it is "{values[earlier]}"; keep one'
            )
        found[machines.members[named[row]]] = value
    return found


def _switching(
    table: Table | None, machines: MachineNames, study: ShopStudy, intake: Intake
) -> dict[str, Any]:
    """Return each machine's times and powers for warming up and shutting down.

    A machine can be switched off if any of the four columns is filled in. The others are then 0.
    """
    found = {}
    for name in (column.name for column in _SWITCHING):
        values = np.empty(0) if table is None else table[name]
        if table is not None and name.endswith("minutes"):
            minutes = snapped_minutes(table, np.nan_to_num(values), study, intake)
            values = np.where(np.isnan(values), np.nan, minutes)
        found[name] = _by_machine(table, name, values, np.nan, machines, intake).astype(float)
    for step in ("warm_up", "shut_down"):
        lacking = (found[f"{step}_minutes"] > 0) & np.isnan(found[f"{step}_kw"])
        if table is not None and lacking.any():
            intake.warn(
                f"{table.name}: {listing(in_order(machines.centres[lacking]))} has "
                f"{step}_minutes but no {step}_kw, so that draws nothing"
            )
    can_switch = ~np.isnan(list(found.values())).all(axis=0)
    return {"can_switch_off": can_switch} | {k: np.nan_to_num(v) for k, v in found.items()}


def _idle_kw(
    table: Table | None, machines: MachineNames, families: Names, default: float, intake: Intake
) -> Floats:
    """Return the idle power by (machine, family).

    A row with a family outranks the machine's row without one, which outranks ``shop.idle_kw``.
    """
    idle_kw = np.full((len(machines.names), len(families)), default)
    if table is None:
        return idle_kw
    machine = respelled(table["machine"], machines.known)
    family, family_at = respelled(table["family"], families), positions(families)
    _refuse_repeats(table, [machine, family], "machine and family", intake)
    for row in sorted(machines.general_first(machine), key=lambda row: bool(family[row])):
        if not np.isnan(table["idle_kw"][row]):
            cells = machines.members[machine[row]], family_at.get(family[row], slice(None))
            idle_kw[cells] = table["idle_kw"][row]
    return idle_kw


def _setups(
    table: Table | None,
    machines: MachineNames,
    families: Names,
    finished_families: tuple[str, ...],
    study: ShopStudy,
    intake: Intake,
) -> tuple[Floats, Floats]:
    """Return the setups' minutes and powers, by (machine, from family, to family).

    A row with a machine outranks a row without one, which holds for every machine.
    """
    shape = len(machines.names), len(families), len(families)
    minutes, power_kw = np.zeros(shape), np.zeros(shape)
    if table is None:
        return minutes, power_kw
    (machine,) = known_names(
        table, ["machine"], machines.known, "machine", intake, machines.finished
    )
    columns = ["from_family", "to_family"]
    old, new = known_names(table, columns, families, "family", intake, finished_families)
    _refuse_repeats(table, [machine, old, new], "setup", intake)
    lengths, family_at = (
        snapped_minutes(table, table["minutes"], study, intake),
        positions(families),
    )
    for row in machines.general_first(machine):
        if old[row] == new[row] and lengths[row]:
            intake.problems.append(
                f'{table.place(row)}: a setup from "{old[row]}" to itself takes '
                f"{table['minutes'][row]:g} minutes, but there is none within a family; "
                "remove the row, or add the time to the operations"
            )
        elif old[row] in family_at and new[row] in family_at:
            cells = machines.members[machine[row]], family_at[old[row]], family_at[new[row]]
            minutes[cells], power_kw[cells] = lengths[row], table["power_kw"][row]
    return minutes, power_kw


def _refuse_repeats(table: Table, keys: list[list[str]], what: str, intake: Intake) -> None:
    """Report each row that has the same values as an earlier row in all the columns ``keys``."""
    for row, earlier in repeats(zip(*keys, strict=True)):
        names = listing([names[row] for names in keys if names[row]])
        intake.problems.append(
            f"{table.place(row)}: this {what} ({names}) is on line {table.lines[earlier]} too; "
            "keep one"
        )
