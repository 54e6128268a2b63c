"""Checks one point's schedule against every rule of the plant, and recomputes its load.

A point is one schedule of a stored front. Each function that returns ``Rules`` checks one group of
rules, for all operations at once. Times are in ticks, and −1 stands for none.
"""

from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Floats, Ints
from .timetable import StoredShop, Timetable, spans
from .values import differs

Rules = Iterator[tuple[str, Bools]]  # each rule's message, and a mask of the operations at fault

_NOISE_H = 1e-4  # the rounding error that is allowed on a deadline


def schedule_violations(shop: StoredShop, point: int) -> list[str]:
    """Return what is wrong with a point. Each stage of checks relies on those before it."""
    result, mode = shop.result, shop.result["chosen_mode"][point]
    owner = np.take(result["mode_operation"], mode, mode="clip")
    if (
        foreign := (mode < 0) | (mode >= len(shop.mode_machine)) | (owner != np.arange(len(mode)))
    ).any():
        return [f"{_label(shop, point, foreign)} has a mode that is not its own"]
    table = Timetable(shop, point)
    stages = [[_horizon], [_jobs, _machines, _crews, _switching, _derived_variables]]
    for checks in stages:
        rules = (rule for check in checks for rule in check(table))
        if broken := [f"{_label(shop, point, by)} {text}" for text, by in rules if by.any()]:
            return broken
    return [*_wrong_objectives(table), *_wrong_load(table)]


def _label(shop: StoredShop, point: int, operations: Bools) -> str:
    """Name, for a message, the first operation that the mask selects."""
    result, first = shop.result, int(np.argmax(operations))
    job, step = result["operation_job"][first], result["operation_step"][first]
    return f'step {step} of job "{job}" on "{result["chosen_machine"][point, first]}"'


def _horizon(table: Timetable) -> Rules:
    """Check that operations and setups lie within the horizon, and do not end before they start."""
    for what, start, end in (
        ("lies", table.start, table.end),
        ("has its setup", table.setup_start, table.setup_end),
    ):
        yield f"{what} outside the horizon", (start < 0) | (end > table.shop.horizon)
        yield f"{what} backwards in time", end < start


def _jobs(table: Timetable) -> Rules:
    """Check releases, precedences within and between jobs, deadlines and fixed starts."""
    shop, result, start, end = table.shop, table.shop.result, table.start, table.end
    yield "starts before its release", start < result["job_release_tick"][shop.job]
    step, wait = shop.previous_step, result["operation_wait_ticks"]
    yield (
        "starts before the previous step ends, with its wait",
        (step >= 0) & (start < end[step] + wait),
    )
    yield "overtakes the previous step", (step >= 0) & ((start < start[step]) | (end < end[step]))
    is_early = np.zeros(len(start), dtype=bool)
    waiting = result["link_operation"]
    is_early[waiting[start[waiting] < table.completion[shop.link_job]]] = True
    yield "starts before a job that it comes after is complete", is_early
    deadline_h = result["job_deadline_h"][shop.job]
    yield "ends after its deadline", end * result["tick_minutes"] / 60 > deadline_h + _NOISE_H
    fixed = result["operation_fixed_start_tick"]
    yield "misses its fixed start", (fixed >= 0) & (start != fixed)


def _machines(table: Timetable) -> Rules:
    """Check overlaps, durations, calendars and setups on each machine."""
    shop, start, end, has_setup = table.shop, table.start, table.end, table.has_setup
    free_from = np.where(table.before >= 0, end[table.before], 0)
    yield "overlaps another operation", start < free_from
    can_pause, ticks = shop.result["mode_can_pause"][table.mode], shop.ticks(table.minutes)
    is_wrong, is_closed = _calendar_faults(table, start, end, ticks, can_pause & shop.is_under_way)
    yield "has the wrong length", is_wrong
    yield "runs while its machine is closed", is_closed
    is_wrong, is_closed = _calendar_faults(
        table, table.setup_start, table.setup_end, shop.ticks(table.setup_minutes), ~has_setup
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
    shop, can_pause = table.shop, table.shop.result["mode_can_pause"][table.mode]

    def open_ticks(first: Ints, last: Ints) -> Ints:
        before, after = (
            shop.open_before[table.machine, t.clip(0, shop.horizon)] for t in (first, last)
        )
        return np.asarray(after - before)

    worked = open_ticks(start, end)
    is_wrong = np.where(can_pause & (ticks > 0), worked, end - start) != ticks
    starts_closed = (open_ticks(start - (ticks == 0), start + 1) == 0) & ~may_start_closed
    ends_closed = (ticks > 0) & (open_ticks(end - 1, end) == 0)
    return is_wrong, starts_closed | ends_closed | (~can_pause & (worked < end - start))


def _crews(table: Timetable) -> Rules:
    """Check that no crew has more operations at work in a tick than it has members."""
    shop, size = table.shop, table.shop.result["crew_size"]
    crew = shop.mode_crew[table.mode]
    operation, tick = spans(table.start, np.where(crew >= 0, table.end, table.start))
    works = shop.is_open[table.machine[operation], tick]
    operation, tick = operation[works], tick[works]
    busy = np.zeros((len(size), shop.horizon), dtype=np.int64)
    np.add.at(busy, (crew[operation], tick), 1)
    is_short = np.zeros(len(crew), dtype=bool)
    is_short[operation[busy[crew[operation], tick] > size[crew[operation]]]] = True
    yield "needs more of its crew than there are", is_short


def _switching(table: Timetable) -> Rules:
    """Check the warm-ups and shut-downs in every gap, and after each machine's last operation."""
    shop, result, has_setup, before = (
        table.shop,
        table.shop.result,
        table.has_setup,
        table.before,
    )
    can_switch = result["can_switch_off"][table.machine]
    warming, cooling = (
        shop.ticks(result[f"{n}_minutes"])[table.machine] for n in ("warm_up", "shut_down")
    )
    warm_up, shut_down = table["warm_up_tick"], table["shut_down_tick"]
    setup_warm_up, setup_shut_down = table["setup_warm_up_tick"], table["setup_shut_down_tick"]
    around_setup = (setup_warm_up >= 0) | (setup_shut_down >= 0)
    is_switched = (warm_up >= 0) | (shut_down >= 0) | around_setup
    yield "is switched on a machine that cannot be", is_switched & ~can_switch
    yield "is switched around a setup that it has not", around_setup & ~has_setup

    is_first = before < 0
    last_shut_down = np.where(is_first, -1, shut_down[before])
    # An operation has up to two gaps before it: the one after the previous operation, and the one
    # after its own setup. Each is (whether the machine is off in it, the tick from which it is
    # off, the start of the warm-up, the start of the work that follows).
    gaps = [
        (
            np.where(is_first, can_switch & ~shop.is_under_way, last_shut_down >= 0),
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
    is_left_on = (shut_down < 0) | (shut_down + cooling > shop.horizon)
    yield "leaves its machine on at the horizon's end", can_switch & is_last & is_left_on


def _derived_variables(table: Timetable) -> Rules:
    """Check the variables that restate the schedule in slots, or by machine name."""
    result = table.shop.result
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
    result = table.shop.result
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
    stated, actual = table["load_kw"], _load_kw(table)
    for slot in np.flatnonzero(differs(stated, actual))[:1]:
        yield f"load_kw is {stated[slot]:g} in slot {slot}, but the schedule draws {actual[slot]:g}"


def _load_kw(table: Timetable) -> Floats:
    """Return the plant's mean load by slot.

    Each machine's power by tick starts as its idle power, and is then overwritten by the
    operations, setups, warm-ups and shut-downs.
    """
    shop, result = table.shop, table.shop.result
    idle_kw = _idle_kw(table)
    draw = idle_kw * np.where(result["can_switch_off"][:, None], _is_on(table), shop.is_open)

    def overwrite(
        selected: Bools, start: Ints, end: Ints, minutes: Floats, kw: Floats, only_while_open: bool
    ) -> None:
        """Set the power to ``kw`` from ``start`` to ``end``, for the selected operations.

        Where ``minutes`` fills only part of the last tick, the rest of it keeps its old power.
        """
        entry, tick = spans(start[selected], end[selected])
        machine, unused = (
            table.machine[selected][entry],
            shop.ticks(minutes) - minutes / result["tick_minutes"],
        )
        share = 1 - unused[selected][entry] * (tick == end[selected][entry] - 1)
        share *= shop.is_open[machine, tick] if only_while_open else 1
        draw[machine, tick] += share * (kw[selected][entry] - draw[machine, tick])

    power_kw, setup_kw = result["mode_power_kw"][table.mode], result["setup_kw"][table.change]
    overwrite(table.minutes > 0, table.start, table.end, table.minutes, power_kw, True)
    overwrite(
        table.has_setup, table.setup_start, table.setup_end, table.setup_minutes, setup_kw, True
    )
    for name in ("warm_up", "shut_down"):
        minutes, kw = (result[f"{name}_{unit}"][table.machine] for unit in ("minutes", "kw"))
        for start in (table[f"{name}_tick"], table[f"setup_{name}_tick"]):
            overwrite(start >= 0, start, start + shop.ticks(minutes), minutes, kw, False)
    by_slot = draw.sum(axis=0).reshape(len(result["slot"]), -1).mean(axis=1)
    return np.asarray(result["base_load_kw"] + by_slot)


def _idle_kw(table: Timetable) -> Floats:
    """Return by (machine, tick) the idle power of the family that the machine is in."""
    shop, idle_kw = table.shop, table.shop.result["idle_kw"]
    machines, sequence = np.arange(len(idle_kw)), table.sequence
    stated = shop.start_family
    opening_kw = np.where(stated >= 0, idle_kw[machines, stated], idle_kw.min(axis=1))
    first = table.before < 0
    opening_kw[table.machine[first]] = idle_kw[table.machine[first], table.old_family[first]]
    # Each tick takes the power of the latest change, and changes are numbered in their order.
    powers = np.append(opening_kw, idle_kw[table.machine, shop.family][sequence])
    latest = np.repeat(machines[:, None], shop.horizon + 1, axis=1)
    changes = np.where(table.has_setup, table.setup_start, table.start)[sequence]
    np.maximum.at(
        latest, (table.machine[sequence], changes), len(machines) + np.arange(len(sequence))
    )
    return np.asarray(powers[np.maximum.accumulate(latest, axis=1)[:, :-1]])


def _is_on(table: Timetable) -> Bools:
    """Return by (machine, tick) whether it is on: from a warm-up's start to a shut-down's start."""
    shop = table.shop
    steps = np.zeros((len(shop.is_open), shop.horizon + 1), dtype=np.int32)
    steps[table.machine[shop.is_under_way & (table.before < 0)], 0] = 1
    for name, step in (("warm_up", 1), ("shut_down", -1)):
        for tick in (table[f"{name}_tick"], table[f"setup_{name}_tick"]):
            np.add.at(steps, (table.machine[tick >= 0], tick[tick >= 0]), step)
    return np.asarray(steps.cumsum(axis=1)[:, :-1] > 0)
