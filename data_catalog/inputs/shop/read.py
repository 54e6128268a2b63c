"""Reads all the inputs of a shop study into one dataset, from which its problem is built."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ....models.errors import InputError
from ...intake import Intake
from ...readers.tables.read import Table
from ...study.shop import ShopStudy
from .benchmark import read_benchmark
from .calendars import availability, read_calendar
from .crews import read_crews
from .machines import machine_data, read_machine_tables
from .opening import ShopOpening, known_names, read_opening
from .operations import Orders, read_operations
from .progress import NO_MACHINE
from .supply import read_supply
from .work_centres import machine_names, with_a_mode_for_each_machine


def read_shop(study: ShopStudy, intake: Intake) -> xr.Dataset:
    """Return the shop's initial state, jobs, machines and energy supply as one dataset.

    If any input is faulty, one ``InputError`` is raised with all the problems.
    """
    opening = read_opening(study, intake)
    parts = [opening.account]
    with intake.collecting():
        parts.append(_read_jobs_and_machines(opening, intake))
    parts.append(read_supply(opening.study, intake))
    intake.raise_problems()

    horizon = study.horizon
    inputs = xr.merge(parts, join="exact", compat="equals", combine_attrs="no_conflicts")
    inputs = inputs.assign_coords(slot=np.arange(horizon.slot_count))
    if (edges := horizon.edges()) is not None:
        starts = edges[:-1].tz_localize(None).to_numpy("datetime64[ns]")
        inputs = inputs.assign_coords(time=("slot", starts, {"long_name": "the slot's start, UTC"}))
    return inputs.assign_attrs(
        objective=study.shop.objective,
        slot_minutes=horizon.slot_minutes,
        tick_minutes=study.tick_minutes,
        time_zone=horizon.time_zone,
        first_clock=horizon.clock()[0].isoformat(),
    )


def _read_jobs_and_machines(opening: ShopOpening, intake: Intake) -> xr.Dataset:
    """Return the jobs, the machines with their calendars, and the crews.

    The orders are read last, so that the other tables' problems are reported even if that fails.
    """
    study = opening.study
    tables = read_machine_tables(study.shop, intake)
    calendar = read_calendar(study.shop.calendar, study.horizon, intake)
    crews = read_crews(study.shop.crews, intake)
    orders = _read_orders(opening, tables[0], crews, intake)
    orders = replace(
        orders,
        finished_machines=(*orders.finished_machines, *opening.families),
        finished_families=(*orders.finished_families, *opening.known_families),
    )
    _check_due_times(orders.dataset, opening, intake)
    machines = machine_names(orders, tables[0], intake)
    families = opening.reported_families(machines.names.tolist(), intake)
    equipment = machine_data(orders, machines, tables, families, study, intake)
    if study.state.carry:
        equipment = equipment.merge(known_names(opening, families))
    is_open = availability(calendar, machines, study, intake)
    is_open[machines.names == NO_MACHINE] = True
    sizes = crews or {}
    return xr.merge([with_a_mode_for_each_machine(orders.dataset, machines), equipment]).assign(
        is_open=(("machine", "tick"), is_open),
        crew=("crew", np.array(list(sizes), dtype=str)),
        crew_size=("crew", np.array(list(sizes.values()), dtype=np.int64)),
    )


def _read_orders(
    opening: ShopOpening, machines: Table | None, crews: dict[str, int] | None, intake: Intake
) -> Orders:
    """Return the jobs and operations, from the study's table or from its benchmark file."""
    study, shop = opening.study, opening.study.shop
    if shop.operations is not None:
        listed = [] if machines is None else list(machines["machine"])
        return read_operations(shop.operations, opening, listed, crews, intake)
    if shop.benchmark is not None:
        return read_benchmark(shop.benchmark, study.horizon.slot_minutes, shop.can_pause, intake)
    raise InputError("shop.operations is missing")


def _check_due_times(orders: xr.Dataset, opening: ShopOpening, intake: Intake) -> None:
    """Refuse a tardiness objective without due times, and warn of due times without it.

    A study that continues a previous plan is not refused, since the work left may have no due time.
    """
    study, is_carried_on = opening.study, opening.previous is not None
    objective, has_due = study.shop.objective, bool(orders["job_due_h"].notnull().any())
    if objective == "tardiness" and not has_due and not is_carried_on:
        intake.problems.append(
            'shop.objective is "tardiness", but no job has a due time; '
            "add a column due_h or due_at to the operations"
        )
    if objective != "tardiness" and has_due:
        intake.warn(
            f'shop.objective is "{objective}", so lateness is reported but not avoided; '
            '"tardiness" plans for the due times'
        )
