"""The shop as flat arrays of records, for the numba kernels.

Times are in ticks, of which a whole number make one slot of the energy bill. Powers are net of
``resting_kw``, the load that no schedule changes. A pair of fields ``x_from`` and ``x_to`` is a
half-open range of indices into the table ``x``. Fields that only serve as indices are unsigned, so
that numba does not test at each use whether they count from the end.
"""

from functools import lru_cache
from graphlib import TopologicalSorter
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..arrays import Bools, Floats, Ints
from .problem import NEVER, ShopProblem, TimeObjective, whole_ticks

Records: TypeAlias = Any  # a structured array; in a kernel, fields are attributes
Record: TypeAlias = Any

ALWAYS_OPEN = 0  # the number of the calendar that never closes


class ShopArrays(NamedTuple):
    """The shop as the kernels see it. The functions below that build each table list its fields."""

    horizon: int  # in ticks
    slots_per_tick: float
    jobs: Records
    operations: Records
    modes: Records
    links: Ints  # assembly precedences: the operations in each ``links_from:links_to``
    machines: Records
    setups: Records  # (machine, from family, to family)
    idle_kw: Floats  # (machine, family): the idle power beyond what ``resting_kw`` includes
    calendars: Records  # (calendar, tick), with one more tick for the horizon's end
    crew_size: Ints
    resting_kw: Floats  # by slot: the base load, and the least idling of machines that stay on
    is_makespan: bool
    has_switching: bool
    has_whole_slots: bool  # a tick is a slot, and every duration is a whole number of them


def records(**fields: Any) -> Records:
    """Return a structured array with these fields, which are broadcast against each other."""
    arrays = dict(zip(fields, np.broadcast_arrays(*fields.values()), strict=True))
    dtype = np.dtype([(name, array.dtype) for name, array in arrays.items()], align=True)
    table = np.zeros(next(iter(arrays.values())).shape, dtype)
    for name, array in arrays.items():
        table[name] = array
    return table


def interpreted(shop: ShopArrays) -> ShopArrays:
    """Return the shop with its tables as record arrays, whose fields are attributes as in numba.

    Functions that are written for the kernels can then also run on it as plain Python.
    """
    tables: dict[str, Any] = {
        name: value.view(np.recarray)
        for name, value in shop._asdict().items()
        if isinstance(value, np.ndarray) and value.dtype.names
    }
    return shop._replace(**tables)


@lru_cache(maxsize=4)
def arrays_of(problem: ShopProblem) -> ShopArrays:
    """Return the problem's arrays. They are shared, so nothing may write to them."""
    machines = problem.machines
    can_switch = machines.switching.can_switch
    resting_idle_kw = np.where(can_switch, 0.0, machines.idle_kw.min(axis=1))
    idle_kw = _floats(machines.idle_kw - resting_idle_kw[:, None])
    resting_kw = (resting_idle_kw @ machines.available).reshape(problem.slots, -1).mean(axis=1)
    calendars, calendar = _calendars(machines.available, problem.ticks_per_slot)
    links, predecessors, successors = _links(problem)
    return ShopArrays(
        horizon=problem.ticks,
        slots_per_tick=1 / problem.ticks_per_slot,
        jobs=_jobs(problem, successors),
        operations=_operations(problem, predecessors),
        modes=_modes(problem, calendar),
        links=links,
        machines=_machines(problem, calendar, idle_kw),
        setups=records(
            ticks=_ints(machines.setup_ticks),
            # The idle part of the last tick, and the power beyond idling in the new family.
            rounding=_floats(machines.setup_ticks - machines.setup_duration),
            extra_kw=_floats(machines.setup_kw - machines.idle_kw[:, None, :]),
        ),
        idle_kw=idle_kw,
        calendars=calendars,
        crew_size=_ints([crew.size for crew in problem.crews]),
        resting_kw=_floats(problem.base_load_kw + resting_kw),
        is_makespan=problem.objective == TimeObjective.MAKESPAN,
        has_switching=bool(can_switch.any()),
        has_whole_slots=_has_whole_slots(problem),
    )


def _has_whole_slots(problem: ShopProblem) -> bool:
    machines, switching = problem.machines, problem.machines.switching
    durations = (
        problem.modes.duration,
        machines.setup_duration,
        switching.warm_up_duration,
        switching.shut_down_duration,
    )
    return problem.ticks_per_slot == 1 and not any((each % 1).any() for each in durations)


def _jobs(problem: ShopProblem, successors: Ints) -> Records:
    """Return the table of jobs.

    ``weight`` and ``due`` are set so that one formula gives every time objective: the sum over the
    jobs of weight · max(end − due, 0), or for the makespan the largest such term.
    """
    jobs, objective = problem.jobs, problem.objective
    weight = 1.0 if objective == TimeObjective.MAKESPAN else jobs.weight
    due_h = jobs.due_h if objective == TimeObjective.TARDINESS else 0.0
    return records(
        first=_ints(np.flatnonzero(problem.operations.is_first)),  # the job's first operation
        last=_ints(np.flatnonzero(problem.operations.is_last)),
        weight=_floats(weight * problem.tick_hours),  # times the hours per tick
        due=_floats(due_h / problem.tick_hours),
        deadline=_ints(jobs.deadline_tick),
        links_from=successors[:-1],  # the operations that wait for it to be complete
        links_to=successors[1:],
        depth=_assembly_depths(problem),
    )


def _assembly_depths(problem: ShopProblem) -> Ints:
    """Return for each job the length of the longest chain of jobs that it waits for."""
    awaited: dict[int, list[int]] = {}
    for operation, job in problem.operations.after.tolist():
        awaited.setdefault(int(problem.operations.job[operation]), []).append(job)
    depth = np.zeros(len(problem.jobs.names), dtype=np.int64)
    for job in TopologicalSorter(awaited).static_order():
        depth[job] = 1 + depth[awaited.get(job, [])].max(initial=-1)
    return depth


def _operations(problem: ShopProblem, predecessors: Ints) -> Records:
    """Return the table of operations. ``least_ticks`` is the length of the shortest mode."""
    operations = problem.operations
    first_mode = np.searchsorted(problem.modes.operation, np.arange(len(operations) + 1))
    release = problem.jobs.release_tick[operations.job]
    return records(
        job=_indices(operations.job),
        family=_indices(problem.operation_family),
        release=_ints(np.maximum(release, operations.fixed_start_tick)),
        wait=_ints(operations.wait_ticks),
        fixed_start=_ints(operations.fixed_start_tick),
        modes_from=_ints(first_mode[:-1]),
        modes_to=_ints(first_mode[1:]),
        least_ticks=_ints(np.minimum.reduceat(problem.modes.ticks, first_mode[:-1])),
        links_from=predecessors[:-1],  # the last operations of the jobs that it waits for
        links_to=predecessors[1:],
        is_first=operations.is_first,
        is_last=operations.is_last,
    )


def _modes(problem: ShopProblem, calendar: Ints) -> Records:
    """Return the table of modes.

    ``extra_kw`` is the power beyond what the machine would draw idling in the job's family.
    ``latest_end`` is a hard limit on the operation's end: the machine's shut-down, if it has one,
    must fit in the horizon, and a job's last operation must end by the deadline and the horizon. It
    is ``NEVER`` where neither applies.
    """
    modes, machines, operations = problem.modes, problem.machines, problem.operations
    job = operations.job[modes.operation]
    job_end = np.minimum(problem.jobs.deadline_tick, problem.ticks)[job]
    shut_down = whole_ticks(machines.switching.shut_down_duration)[modes.machine]
    latest_end = np.minimum(
        np.where(operations.is_last[modes.operation], job_end, NEVER),
        np.where(shut_down > 0, problem.ticks - shut_down, NEVER),
    )
    return records(
        machine=_indices(modes.machine),
        calendar=_indices(calendar[modes.machine]),
        ticks=_ints(modes.ticks),
        rounding=_floats(modes.ticks - modes.duration),  # the idle part of the last tick
        extra_kw=_floats(
            modes.power_kw - machines.idle_kw[modes.machine, problem.jobs.family[job]]
        ),
        crew=_ints(modes.crew),
        latest_end=_ints(latest_end),
        can_pause=modes.can_pause & (calendar[modes.machine] != ALWAYS_OPEN),
    )


def _machines(problem: ShopProblem, calendar: Ints, idle_kw: Floats) -> Records:
    """Return the table of machines.

    ``warm_up`` and ``shut_down`` are the durations rounded up to whole ticks. ``idle_calendar``
    says when the machine idles: one that can be switched off does so whenever it is on, even if
    closed.
    """
    switching = problem.machines.switching
    return records(
        calendar=_indices(calendar),
        idle_calendar=_indices(np.where(switching.can_switch, ALWAYS_OPEN, calendar)),
        start_family=_ints(problem.machines.start_family),
        warm_up=whole_ticks(switching.warm_up_duration),
        warm_up_duration=_floats(switching.warm_up_duration),
        warm_up_kw=_floats(switching.warm_up_kw),
        shut_down=whole_ticks(switching.shut_down_duration),
        shut_down_duration=_floats(switching.shut_down_duration),
        shut_down_kw=_floats(switching.shut_down_kw),
        can_switch=switching.can_switch,
        idling_varies=switching.can_switch | idle_kw.any(axis=1),  # depends on the schedule
    )


def _links(problem: ShopProblem) -> tuple[Ints, Ints, Ints]:
    """Return the assembly precedences as adjacency lists in one array, and two arrays of offsets.

    The array first lists, for each operation, the last operations of the jobs that it waits for. It
    then lists, for each job, the operations that wait for that job. The offsets say where each
    operation's list and each job's list begins, and end with one more entry that closes the last
    list.
    """
    operations = problem.operations
    waiting, awaited = operations.after.T
    by_operation, by_job = np.argsort(waiting, kind="stable"), np.argsort(awaited, kind="stable")
    last = np.flatnonzero(operations.is_last)
    return (
        _ints(np.concatenate([last[awaited[by_operation]], waiting[by_job]])),
        _ints(np.searchsorted(waiting[by_operation], np.arange(len(operations) + 1))),
        _ints(np.searchsorted(awaited[by_job], np.arange(len(last) + 1)) + len(waiting)),
    )


def _calendars(available: Bools, ticks_per_slot: int) -> tuple[Records, Ints]:
    """Return the distinct calendars as a (calendar, tick) table, and each machine's calendar.

    ``open_before`` counts the open ticks before a tick, and ``nth_open`` is its inverse: entry n is
    the open tick that has n open ticks before it. Outside the horizon a machine is open for ever,
    so that an overrun can be measured.
    """
    numbers = {np.ones_like(available[0]).tobytes(): ALWAYS_OPEN}
    calendar = _ints([numbers.setdefault(row.tobytes(), len(numbers)) for row in available])
    is_open = np.array([np.frombuffer(row, dtype=bool) for row in numbers])
    tick = np.arange(is_open.shape[1] + 1)
    ahead = _stretches(is_open)
    table = records(
        ahead=ahead,  # how long it stays open from here, or minus how long it stays closed
        behind=_stretches(is_open[:, ::-1])[:, ::-1],  # likewise, up to here
        open_before=np.pad(is_open.cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0))),
        nth_open=np.argsort(ahead < 0, axis=1, kind="stable").astype(np.int32),
        slot=_indices(tick // ticks_per_slot),
    )
    return table, calendar


def _stretches(available: Bools) -> Any:
    """Return by (calendar, tick) the ticks until it next closes, or minus those until it opens."""
    is_open = np.pad(available, ((0, 0), (0, 2)), constant_values=True)
    tick = np.arange(available.shape[1] + 1)
    change = np.where(is_open[:, 1:] != is_open[:, :-1], tick + 1, np.iinfo(np.int32).max)
    length = np.minimum.accumulate(change[:, ::-1], axis=1)[:, ::-1] - tick
    return np.where(is_open[:, :-1], length, -length).astype(np.int32)


def _ints(values: Any) -> Ints:
    """Return a fresh array of the one kind that the kernels are compiled for."""
    return np.array(values, dtype=np.int64, order="C")


def _floats(values: Any) -> Floats:
    return np.array(values, dtype=np.float64, order="C")


def _indices(values: Any) -> Any:
    return np.array(values, dtype=np.uint32)
