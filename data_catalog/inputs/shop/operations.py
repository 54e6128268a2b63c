"""Reads the table of operations (the orders) into a dataset of jobs, operations and modes.

A job is a route of numbered *steps*, and each step is one operation. A *mode* is one way to carry
out an operation: a machine, with its time, power and crew. Rows with the same job and step are
alternative modes, and so are several machines in one cell. Times end up in hours or in *ticks*, the
time steps of the schedule.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....models.arrays import Floats, Ints
from ....models.errors import InputError
from ....models.messages import listing, quoted
from ...intake import Intake
from ...limits import MAX_MODES, MAX_OPERATIONS
from ...readers.tables.columns import Column, id_aliases
from ...readers.tables.read import Table
from ...study.shop import ShopStudy
from ...study.tables import TableFile
from .assemblies import read_links
from .crews import CREW, crews_needed
from .durations import snapped_minutes, ticks_up
from .names import Names, folded, in_order, loose_parts, names_in, one_spelling, positions, repeats
from .opening import ShopOpening
from .order_book import order_book
from .order_times import fixed_start_ticks, hours_from_start, time_columns
from .progress import Done, Step
from .tables import (
    MACHINE,
    MAX_MINUTES,
    MINUTES,
    POWER,
    read_shop_table,
    rows_of,
    warn_of_unused_columns,
    yes_or_no,
)

ONE_FAMILY = "default"  # the setup family of a job that names none

_STEP_ALIASES = id_aliases("step", "operation", "op", "sequence", "seq")
_EACH_ALIASES = tuple(
    f"{length}_{each}"
    for length in ("time", "run_time", "minutes", "min", "hours", "seconds")
    for each in ("each", "per_piece", "per_unit", "per_part")
)
_AFTER_ALIASES = ("predecessor", "predecessors", "after_job", "after_jobs", "depends_on")
_COLUMNS = (
    Column("job", aliases=(*id_aliases("job", "order", "work_order"), "job_name")),
    Column("step", "integer", _STEP_ALIASES, optional=True, at_least=0),
    MACHINE,
    replace(
        MINUTES,
        aliases=(*MINUTES.aliases, "processing_time", "run_time"),
        excused_by=("minutes_each", "done"),
    ),
    replace(POWER, excused_by=("done",)),
    Column("family", aliases=("product_family", "job_family"), default=""),
    Column("weight", "number", default=np.nan, at_least=0, at_most=1e9),
    Column("minutes_each", "number", _EACH_ALIASES, "min", np.nan, at_least=0, at_most=MAX_MINUTES),
    Column(
        "quantity",
        "number",
        ("qty", "pieces", "order_quantity", "order_qty", "lot_size"),
        default=np.nan,
        at_least=0,
        at_most=1e12,
        needs="minutes_each",
    ),
    Column("can_pause", aliases=("pausable", "interruptible"), default=""),
    Column(
        "wait_minutes", "number", ("wait_time", "lag"), "min", np.nan, at_least=-1e7, at_most=1e7
    ),
    Column("after", aliases=_AFTER_ALIASES, default=""),
    replace(CREW, default=""),
    Column("done", aliases=("is_done", "is_finished", "is_complete"), default=""),
)
# Patterns of headers that a user may expect to be read, each with the advice for its warning.
_NOT_READ = {
    "release|due|deadline|priority|earliest|latest": "the columns that bear on a job's time are "
    "weight, release_h, due_h and deadline_h (hours), release_at, due_at and deadline_at (dates)",
    "cycle|per.?(piece|unit|part)|rate": "the time for one piece is minutes_each, beside quantity",
    "quantity|qty|pieces": "without minutes_each, minutes is the time for the whole order",
    "set.?up|changeover": "add it to minutes, or list changes of family in shop.setups",
    "pred|succ|depend|preced|parent|assembl|compon": "after names the jobs that a step waits for",
    r"wait|queue|delay|cool|dry|transfer|transport|\bmove|overlap": "wait_minutes is the least "
    "time from the previous step's end",
    "crew|operator|worker|labou?r|staff|skill": "crew names a crew of shop.crews",
    r"\balt|backup|eligible": 'give alternatives rows of their own, or part machines by "|"',
    "status|finish|complet|progress|remain": "done marks a finished step, and work under way has "
    "fixed_start_h 0 and the minutes that remain",
    "start|fixed|frozen|lock": "fixed_start_h or fixed_start_at pins a step",
    "paus|split|interrupt|pre.?empt": "can_pause lets a step stop while its machine is closed",
}


@dataclass(frozen=True, eq=False)
class Orders:
    """The work that is left to plan, and the machines and families that finished steps name.

    ``dataset`` has the variables ``job_*``, ``operation_*``, ``mode_*`` and, for precedence between
    jobs, ``link_*``. A mode's machine may still be a work centre, which is a group of identical
    machines.
    """

    dataset: xr.Dataset
    finished_machines: tuple[str, ...] = ()
    finished_families: tuple[str, ...] = ()


def orders_dataset(jobs: Names, **arrays: Any) -> xr.Dataset:
    """Return a dataset in which each array's dimension is the first word of its name."""
    variables = {name: (name.partition("_")[0], values) for name, values in arrays.items()}
    return xr.Dataset(variables, coords={"job": jobs})


def read_operations(
    source: TableFile,
    opening: ShopOpening,
    listed_machines: Sequence[str],
    crews: dict[str, int] | None,
    intake: Intake,
) -> Orders:
    """Read the table of operations, apply the initial state, and leave out the finished steps.

    ``listed_machines`` are those of the table of machines, and ``crews`` has each crew's size.
    Where reading can go on despite a problem, the problem is added to ``intake`` and not raised.
    """
    study, earlier = opening.study, None
    whole = _read_rows(source, study, intake)
    if study.state.carry or opening.status is not None:
        whole, earlier = order_book(whole, study, opening.previous, opening.status, intake)
    steps = list(zip(whole["job"], whole["step"], strict=True))
    done = {steps[row] for row in np.flatnonzero(yes_or_no(whole, "done", False, intake))}
    is_left = np.array([step not in done for step in steps])
    if not is_left.any():
        raise InputError(
            f"{whole.name} has no operation that is not done; there is nothing to plan"
        )
    whole = _with_job_quantities(whole)
    table, finished = rows_of(whole, is_left), rows_of(whole, ~is_left)
    jobs = in_order(table["job"])
    job = np.array(list(map(positions(jobs).get, table["job"])), dtype=np.int64)
    keys, operation = np.unique(np.column_stack([job, table["step"]]), axis=0, return_inverse=True)
    if len(keys) > MAX_OPERATIONS:
        raise InputError(
            f"{table.name} has {len(keys):,} operations; the limit is {MAX_OPERATIONS:,}"
        )
    links = read_links(table, operation, [*finished["job"], *(j for j, _ in earlier or ())], intake)
    modes = _modes(table, operation, study, [*listed_machines, *finished["machine"]], crews, intake)
    if done:
        intake.understood(table.name, done=f"{len(done):,} of the steps, which are left out")
    dataset = orders_dataset(
        jobs,
        **_jobs(whole, jobs, study, intake),
        operation_job=jobs[keys[:, 0]],
        operation_step=keys[:, 1].astype(np.int64),
        **_operations(table, operation, keys[:, 0], study, intake),
        link_operation=np.array([link[0] for link in links], dtype=np.int64),
        link_job=np.array([link[1] for link in links], dtype=str),
        **modes,
    )
    if earlier is not None:
        dataset = dataset.assign(_finished_steps(earlier))
    machines = {name for cell in finished["machine"] for name in names_in(cell, ())}
    return Orders(dataset, tuple(machines), tuple(set(finished["family"])))


def _finished_steps(steps: dict[Step, Done]) -> dict[str, Any]:
    """Return the variables ``finished_*``, which tell the next plan what is done and when."""
    times = pd.DatetimeIndex([done.at for done in steps.values()])
    return {
        "finished_job": ("finished", np.array([job for job, _ in steps], dtype=str)),
        "finished_step": ("finished", np.array([step for _, step in steps], dtype=np.int64)),
        "finished_time": ("finished", times.to_numpy("datetime64[ns]")),
    }


def _read_rows(source: TableFile, study: ShopStudy, intake: Intake) -> Table:
    """Return the table with a step in each row, and one spelling of each job and family."""
    columns = [*_COLUMNS, *time_columns(study.horizon)]
    table = read_shop_table(source, columns, "shop.operations", intake, study.horizon.time_zone)
    if not len(table) and not study.state.carry:
        raise InputError(f"{table.name} has no operations; give one row for each")
    _refuse_too_many(table, len(table))
    warn_of_unused_columns(table, _NOT_READ, intake)
    step = table["step"] if "step" in table else np.ones(len(table), dtype=np.int64)
    spelt = {"family": one_spelling(table, "family", intake), "job": table["job"]}
    # Jobs "a" and "A" stay apart if each has its own step of the same number.
    if not repeats((folded(job), own) for job, own in set(zip(table["job"], step, strict=True))):
        spelt["job"] = one_spelling(table, "job", intake)
    for row, _ in repeats(spelt["job"])[:1] if "step" not in table else ():
        raise InputError(
            f"{table.place(row)}: job {quoted(table['job'][row])} has a second operation; "
            "add a step column that numbers each job's route"
        )
    return replace(table, values={**table.values, **spelt, "step": step})


def _refuse_too_many(table: Table, modes: int) -> None:
    if modes > MAX_MODES:
        raise InputError(
            f"{table.name} has {modes:,} operations and alternatives; the limit is {MAX_MODES:,}"
        )


def _with_job_quantities(table: Table) -> Table:
    """Fill in empty quantities where the job's other rows state just one."""
    by_job = pd.Series(table["quantity"]).groupby(table["job"])
    only = by_job.transform("max").where(by_job.transform("nunique") == 1).to_numpy()
    quantity = np.where(np.isnan(table["quantity"]), only, table["quantity"])
    return replace(table, values={**table.values, "quantity": quantity})


def _jobs(table: Table, jobs: Names, study: ShopStudy, intake: Intake) -> dict[str, Any]:
    """Return the variables ``job_*``. Any row of a job may give them, even a finished step's."""
    number = positions(jobs)
    table = rows_of(table, np.array([name in number for name in table["job"]]))
    job = np.array([number[name] for name in table["job"]], dtype=np.int64)

    def agreed(what: str, values: Any, default: Any) -> Any:
        return _agreed(table, job, what, values, default, lambda row: "", intake)

    def hours(name: str) -> Floats:
        return hours_from_start(table, name, study.horizon, intake)

    release_h, family = (
        agreed("release", hours("release"), 0.0),
        agreed("family", table["family"], ""),
    )
    if (family != "").any() and (without := jobs[family == ""]).size:
        intake.warn(f'{table.name}: {listing(without)} has no family, so it is in "{ONE_FAMILY}"')
    return {
        "job_family": np.where(family == "", ONE_FAMILY, family),
        "job_weight": agreed("weight", table["weight"], 1.0),
        "job_release_tick": ticks_up(60 * release_h, study.tick_minutes).clip(min=0),
        "job_due_h": agreed("due time", hours("due"), np.nan),
        "job_deadline_h": agreed("deadline", hours("deadline"), np.nan),
    }


def _operations(
    table: Table, operation: Ints, job: Ints, study: ShopStudy, intake: Intake
) -> dict[str, Any]:
    """Return each operation's minimum time lag, its fixed start, and its place in the file.

    ``operation`` has each row's operation, and ``job`` has each operation's job.
    """

    def agreed(what: str, values: Floats, default: float) -> Any:
        def step_of(row: int) -> str:
            return f"step {table['step'][row]} of "

        return _agreed(table, operation, what, values, default, step_of, intake)

    places = [table.place(row) for row in np.unique(operation, return_index=True)[1]]
    wait = ticks_up(agreed("wait", table["wait_minutes"], 0.0), study.tick_minutes)
    opens_route = np.diff(job, prepend=-1) != 0
    if (unused := np.flatnonzero(opens_route & (wait > 0))).size:
        intake.warn(
            f"{places[unused[0]]}: no step before this one is left to do, so its wait is not used "
            f"({len(unused):,} such in all); a release time can hold a job back"
        )
    fixed_h = agreed(
        "fixed start", hours_from_start(table, "fixed_start", study.horizon, intake), np.nan
    )
    return {
        "operation_wait_ticks": np.where(opens_route, 0, wait),
        "operation_fixed_start_tick": fixed_start_ticks(fixed_h, places, study, intake),
        "operation_place": np.array(places, dtype=str),
    }


def _modes(
    table: Table,
    operation: Ints,
    study: ShopStudy,
    other_machines: Sequence[str],
    crews: dict[str, int] | None,
    intake: Intake,
) -> dict[str, Any]:
    """Return the variables ``mode_*``, with a mode for each machine that each row names.

    They are sorted by operation and then by their values, so the order of the rows does not matter.
    """
    modes = pd.DataFrame(
        {
            "mode_operation": operation,
            "mode_machine": list(_machines(table, other_machines, intake)),
            "mode_minutes": snapped_minutes(table, _minutes(table, intake), study, intake),
            "mode_power_kw": table["power_kw"],
            "mode_crew": crews_needed(table, crews, study.shop.crews is not None, intake),
            "mode_can_pause": yes_or_no(table, "can_pause", study.shop.can_pause, intake),
        }
    )
    _refuse_too_many(table, sum(map(len, modes["mode_machine"])))
    modes = modes.explode("mode_machine")
    rows = modes.index.to_numpy()
    named = replace(rows_of(table, rows), values={"machine": modes["mode_machine"].to_numpy()})
    modes["mode_machine"] = one_spelling(named, "machine", intake)
    for mode, earlier in repeats(zip(modes["mode_operation"], modes["mode_machine"], strict=True)):
        if modes.iloc[mode].equals(modes.iloc[earlier]):
            row = rows[mode]
            intake.problems.append(
                f"{table.place(row)}: job {quoted(table['job'][row])} has step "
                f"{table['step'][row]} on line {table.lines[rows[earlier]]} too, with the same "
                "machine, time and power; give each of a job's operations its own step"
            )
    if choices := int((np.bincount(modes["mode_operation"]) > 1).sum()):
        intake.understood(table.name, alternatives=f"for {choices:,} of the operations")
    modes = modes.sort_values(list(modes))
    texts = ("mode_machine", "mode_crew")
    return {name: modes[name].to_numpy(str if name in texts else None) for name in modes}


def _machines(table: Table, others: Sequence[str], intake: Intake) -> Iterator[list[str]]:
    """Yield the alternative machines of each row.

    "|" always separates machines. A comma or the like does so only if each part is a machine that
    is named on its own elsewhere in the table, or is among ``others``.
    """
    cells = dict.fromkeys(table["machine"])
    if (bars := max(cell.count("|") for cell in cells)) >= MAX_MODES:
        _refuse_too_many(table, bars + 1)
    plain = [name for cell in cells for name in names_in(cell, ()) if len(loose_parts(name)) == 1]
    known = set(map(folded, [*plain, *others]))
    machines = {cell: names_in(cell, known) for cell in cells}
    for cell, names in machines.items():
        if names != names_in(cell, ()):
            intake.warn(
                f"{table.name}: the machine {quoted(cell)} is read as a choice of {listing(names)}"
            )
        for name in (each for each in names if folded(each) not in known):
            if known & set(map(folded, loose_parts(name))):
                intake.warn(
                    f'{table.name}: {quoted(name)} is read as one machine; part alternatives by "|"'
                )
    for row, cell in enumerate(table["machine"]):
        if not machines[cell]:
            intake.problems.append(
                f"{table.place(row)}: machine is {quoted(cell)}; it needs a name"
            )
        yield machines[cell] or [cell]


def _minutes(table: Table, intake: Intake) -> Floats:
    """Return each row's duration, which is minutes + minutes_each · quantity."""
    each, quantity = table["minutes_each"], table["quantity"]
    minutes: Floats = np.nan_to_num(table["minutes"]) + np.nan_to_num(each * quantity)
    faults = {
        "minutes is empty; it needs a value": np.isnan(table["minutes"]) & np.isnan(each),
        "power_kw is empty; it needs a value": np.isnan(table["power_kw"]),
        "minutes_each is given, so it needs a quantity": (each > 0) & np.isnan(quantity),
        f"the duration is over {MAX_MINUTES:,.0f} minutes, the limit": minutes > MAX_MINUTES,
    }
    for fault, rows in faults.items():
        intake.problems += [f"{table.place(int(row))}: {fault}" for row in np.flatnonzero(rows)]
    return minutes.clip(max=MAX_MINUTES)


def _agreed(
    table: Table,
    owner: Ints,
    what: str,
    values: Any,
    default: Any,
    part: Callable[[int], str],
    intake: Intake,
) -> Any:
    """Return one value for each job or operation, from whichever of its rows give one.

    ``owner`` has the job or operation of each row, and ``values`` has NaN or "" for an empty cell.
    An owner with no value gets ``default``. Rows that disagree are a problem, whose message calls
    the value ``what`` and puts ``part(row)``, such as "step 2 of ", before the job.
    """
    stated: dict[int, int] = {}
    for row in np.flatnonzero(pd.notna(values) & (values != "")).tolist():
        first = stated.setdefault(owner[row], row)
        if values[row] != values[first]:
            here, there = (_shown(values[each]) for each in (row, first))
            intake.problems.append(
                f"{table.place(row)}: the {what} of {part(row)}job {quoted(table['job'][row])} is "
                f"{here}, but on line {table.lines[first]} it is {there}; "
                f"a {'step' if part(row) else 'job'} has one {what}"
            )
    owners = range(owner.max() + 1)
    return np.array([values[stated[each]] if each in stated else default for each in owners])


def _shown(value: str | float) -> str:
    return quoted(value) if isinstance(value, str) else f"{value:.10g}"
