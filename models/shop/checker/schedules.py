"""One point's schedule against every rule of the plant, and against what follows from it."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Ints
from .load import load_kw
from .timetable import Plant, Timetable, spans
from .values import differs

Rules = Iterator[tuple[str, Bools]]  # each rule in words, with the operations that break it

_NOISE_H = 1e-4


def schedule_violations(plant: Plant, point: int) -> list[str]:
    """Return what is wrong with a point. Each stage of checks relies on those before it."""
    result, mode = plant.result, plant.result["chosen_mode"][point]
    owner = np.take(result["mode_operation"], mode, mode="clip")
    if (
        foreign := (mode < 0) | (mode >= len(plant.mode_machine)) | (owner != np.arange(len(mode)))
    ).any():
        return [f"{_name(plant, point, foreign)} has a mode that is not its own"]
    table = Timetable(plant, point)
    stages = [[_bounds], [_jobs, _machines, _crews, _switching, _restatements]]
    for families in stages:
        rules = (rule for family in families for rule in family(table))
        if broken := [f"{_name(plant, point, by)} {text}" for text, by in rules if by.any()]:
            return broken
    return [*_wrong_objectives(table), *_wrong_load(table)]


def _name(plant: Plant, point: int, operations: Bools) -> str:
    result, first = plant.result, int(np.argmax(operations))
    job, step = result["operation_job"][first], result["operation_step"][first]
    return f'step {step} of job "{job}" on "{result["chosen_machine"][point, first]}"'


def _bounds(table: Timetable) -> Rules:
    for what, start, end in (
        ("lies", table.start, table.end),
        ("has its setup", table.setup_start, table.setup_end),
    ):
        yield f"{what} outside the horizon", (start < 0) | (end > table.plant.horizon)
        yield f"{what} backwards in time", end < start


def _jobs(table: Timetable) -> Rules:
    plant, result, start, end = table.plant, table.plant.result, table.start, table.end
    yield "starts before its release", start < result["job_release_tick"][plant.job]
    step, wait = plant.previous_step, result["operation_wait_ticks"]
    yield (
        "starts before the previous step ends, with its wait",
        (step >= 0) & (start < end[step] + wait),
    )
    yield "overtakes the previous step", (step >= 0) & ((start < start[step]) | (end < end[step]))
    is_early = np.zeros(len(start), dtype=bool)
    waiting = result["link_operation"]
    is_early[waiting[start[waiting] < table.completion[plant.link_job]]] = True
    yield "starts before a job that it comes after is complete", is_early
    deadline_h = result["job_deadline_h"][plant.job]
    yield "ends after its deadline", end * result["tick_minutes"] / 60 > deadline_h + _NOISE_H
    fixed = result["operation_fixed_start_tick"]
    yield "misses its fixed start", (fixed >= 0) & (start != fixed)


def _machines(table: Timetable) -> Rules:
    plant, start, end, has_setup = table.plant, table.start, table.end, table.has_setup
    free_from = np.where(table.before >= 0, end[table.before], 0)
    yield "overlaps another operation", start < free_from
    can_pause, ticks = plant.result["mode_can_pause"][table.mode], plant.ticks(table.minutes)
    is_wrong, is_closed = _calendar_faults(table, start, end, ticks, can_pause & plant.is_under_way)
    yield "has the wrong length", is_wrong
    yield "runs while its machine is closed", is_closed
    is_wrong, is_closed = _calendar_faults(
        table, table.setup_start, table.setup_end, plant.ticks(table.setup_minutes), ~has_setup
    )
    yield "has a setup that is missing or of the wrong length", is_wrong
    in_gap = (free_from <= table.setup_start) & (table.setup_end <= start)
    yield "has its setup outside the gap before it", has_setup & ~in_gap
    yield "is set up while its machine is closed", is_closed
    left = np.where(has_setup, table.old_family, -1)
    yield "is set up from the wrong family", table["setup_from"] != left


def _calendar_faults(
    table: Timetable, start: Ints, end: Ints, ticks: Ints, may_start_closed: Bools
) -> tuple[Bools, Bools]:
    """Return where work has the wrong length, and where it runs while its machine is closed."""
    plant, can_pause = table.plant, table.plant.result["mode_can_pause"][table.mode]

    def open_ticks(first: Ints, last: Ints) -> Ints:
        before, after = (
            plant.open_before[table.machine, t.clip(0, plant.horizon)] for t in (first, last)
        )
        return np.asarray(after - before)

    worked = open_ticks(start, end)
    is_wrong = np.where(can_pause & (ticks > 0), worked, end - start) != ticks
    starts_closed = (open_ticks(start - (ticks == 0), start + 1) == 0) & ~may_start_closed
    ends_closed = (ticks > 0) & (open_ticks(end - 1, end) == 0)
    return is_wrong, starts_closed | ends_closed | (~can_pause & (worked < end - start))


def _crews(table: Timetable) -> Rules:
    plant, size = table.plant, table.plant.result["crew_size"]
    crew = plant.mode_crew[table.mode]
    operation, tick = spans(table.start, np.where(crew >= 0, table.end, table.start))
    works = plant.is_open[table.machine[operation], tick]
    operation, tick = operation[works], tick[works]
    busy = np.zeros((len(size), plant.horizon), dtype=np.int64)
    np.add.at(busy, (crew[operation], tick), 1)
    is_short = np.zeros(len(crew), dtype=bool)
    is_short[operation[busy[crew[operation], tick] > size[crew[operation]]]] = True
    yield "needs more of its crew than there are", is_short


def _switching(table: Timetable) -> Rules:
    """Check the gap before each setup and each operation, and that after a machine's last."""
    plant, result, has_setup, before = (
        table.plant,
        table.plant.result,
        table.has_setup,
        table.before,
    )
    can_switch = result["can_switch_off"][table.machine]
    warming, cooling = (
        plant.ticks(result[f"{n}_minutes"])[table.machine] for n in ("warm_up", "shut_down")
    )
    warm_up, shut_down = table["warm_up_tick"], table["shut_down_tick"]
    setup_warm_up, setup_shut_down = table["setup_warm_up_tick"], table["setup_shut_down_tick"]
    around_setup = (setup_warm_up >= 0) | (setup_shut_down >= 0)
    is_switched = (warm_up >= 0) | (shut_down >= 0) | around_setup
    yield "is switched on a machine that cannot be", is_switched & ~can_switch
    yield "is switched around a setup that it has not", around_setup & ~has_setup

    is_first = before < 0
    last_shut_down = np.where(is_first, -1, shut_down[before])
    gaps = [  # whether it is off, from when, its warm-up, and the start of what follows
        (
            np.where(is_first, can_switch & ~plant.is_under_way, last_shut_down >= 0),
            np.where(is_first, 0, last_shut_down + cooling),
            np.where(has_setup, setup_warm_up, warm_up),
            np.where(has_setup, table.setup_start, table.start),
        ),
        (
            setup_shut_down >= 0,
            setup_shut_down + cooling,
            np.where(has_setup, warm_up, -1),
            table.start,
        ),
    ]
    for is_off, off_from, warms, needed in gaps:
        yield "finds its machine off", is_off & (warms < 0)
        yield (
            "has a warm-up while its machine is not off",
            (warms >= 0) & (~is_off | (warms < off_from)),
        )
        yield "starts before its machine is warm", (warms >= 0) & (warms + warming > needed)
    for tick, end in ((shut_down, table.end), (setup_shut_down, table.setup_end)):
        yield "has its machine shut down too soon", (tick >= 0) & (tick < end)
    is_last = ~np.isin(np.arange(len(before)), before)
    is_left_on = (shut_down < 0) | (shut_down + cooling > plant.horizon)
    yield "leaves its machine on at the horizon's end", can_switch & is_last & is_left_on


def _restatements(table: Timetable) -> Rules:
    """Check the variables that say the same in slots, or by name."""
    result = table.plant.result
    per_slot = result["slot_minutes"] // result["tick_minutes"]
    setup_end = np.where(
        table.has_setup, -(-table.setup_end // per_slot), table.setup_end // per_slot
    )
    covering = {
        "start_slot": table.start // per_slot,
        "end_slot": -(-table.end // per_slot),
        "setup_start_slot": table.setup_start // per_slot,
        "setup_end_slot": setup_end,
    }
    for name, slots in covering.items():
        yield f"has a {name} that does not cover its ticks", table[name] != slots
    yield (
        "is not on its mode's machine",
        table["chosen_machine"] != result["mode_machine"][table.mode],
    )


def _wrong_objectives(table: Timetable) -> Iterator[str]:
    result = table.plant.result
    done_h = table.completion * result["tick_minutes"] / 60
    actual = {
        "twct_h": np.sum(result["job_weight"] * done_h),
        "makespan_h": done_h.max(),
        "tardiness_h": np.sum(result["job_weight"] * np.fmax(done_h - result["job_due_h"], 0)),
    }
    for name, value in actual.items():
        if differs(table[name], value):
            yield f"{name} is {table[name]:g}, but the schedule gives {value:g}"


def _wrong_load(table: Timetable) -> Iterator[str]:
    stated, actual = table["load_kw"], load_kw(table)
    for slot in np.flatnonzero(differs(stated, actual))[:1]:
        yield f"load_kw is {stated[slot]:g} in slot {slot}, but the schedule draws {actual[slot]:g}"
