"""A schedule, and the shop's lengths in slots, as the variables of a result."""

from typing import Any

import numpy as np

from ...models.shop.builder import Schedule
from ...models.shop.problem import NONE, ShopProblem, TimeObjective
from ...models.shop.schedule import switching_ticks, time_objective_h


def timetable(problem: ShopProblem, schedule: Schedule) -> dict[str, Any]:
    """Return one point's time objectives, and its variables by operation."""
    placed, per_slot = schedule.placed, problem.ticks_per_slot
    machine, has_setup = (
        problem.modes.machine[placed["mode"]],
        placed["setup_end"] > placed["setup_start"],
    )
    sequence = schedule.order[np.argsort(machine[schedule.order], kind="stable")]
    position = np.empty_like(sequence)
    position[sequence] = np.arange(len(sequence)) - np.searchsorted(
        machine[sequence], machine[sequence]
    )
    start_slot = placed["start"] // per_slot
    numbers = {
        "start_slot": start_slot,
        "end_slot": -(-placed["end"] // per_slot),
        "setup_start_slot": placed["setup_start"] // per_slot,
        "setup_end_slot": np.where(has_setup, -(-placed["setup_end"] // per_slot), start_slot),
        "setup_from": np.where(has_setup, placed["old_family"].astype(int), NONE),
        "chosen_mode": placed["mode"],
        "position": position,
    }
    for prefix in ("", "setup_"):
        names = (f"{prefix}{name}_tick" for name in ("start", "end", "warm_up", "shut_down"))
        ticks = (
            placed[f"{prefix}start"],
            placed[f"{prefix}end"],
            *switching_ticks(problem, schedule, prefix),
        )
        numbers |= dict(zip(names, ticks, strict=True))
    return {
        **{f"{each}_h": time_objective_h(problem, schedule, each) for each in TimeObjective},
        **{name: values.astype(np.int32) for name, values in numbers.items()},
        "chosen_machine": np.array(problem.machines.names, dtype=object)[machine],
    }


def shop_in_slots(problem: ShopProblem, recommended: Schedule) -> dict[str, Any]:
    """Return the variables that know neither ticks nor modes. The recommended modes stand in."""
    machines, modes, per_slot = problem.machines, problem.modes, problem.ticks_per_slot
    mode = recommended.placed["mode"]
    return {
        "job_release_slot": problem.jobs.release_tick // per_slot,
        "operation_machine": np.array(machines.names)[modes.machine[mode]],
        "operation_slots": -(-modes.ticks[mode] // per_slot),
        "operation_power_kw": modes.power_kw[mode],
        "available": machines.available.reshape(len(machines.names), -1, per_slot).all(axis=2),
        "setup_slots": -(-machines.setup_ticks // per_slot),
    }
