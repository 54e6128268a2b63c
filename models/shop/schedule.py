"""Builds schedules, and computes their load, completion times and time objective.

These are plain Python functions over the numba kernels of ``builder`` and ``load``.
"""

import numpy as np

from ..arrays import Floats, Ints
from .arrays import ShopArrays, arrays_of
from .builder import (
    STAYS_ON,
    BuilderState,
    Schedule,
    new_builder_state,
    new_schedule,
    repair,
    restore_precedence,
    time_objective,
)
from .jit import kernel
from .load import fill_load, new_steps
from .problem import NONE, ShopProblem, TimeObjective, whole_ticks


class Builder:
    """Calls the compiled schedule builder, and owns its work arrays. It is not thread-safe."""

    def __init__(self, shop: ShopArrays) -> None:
        self.shop, self.state, self.steps = shop, new_builder_state(shop), new_steps(shop)

    def build(self, schedule: Schedule) -> tuple[int, float, Floats]:
        """Repair a schedule in place, and return its violation, time objective and load.

        The violation is the number of ticks by which it misses deadlines, fixed starts and the
        horizon's end, so 0 means that it keeps every rule of timing.
        """
        load_kw = np.empty_like(self.shop.resting_kw)
        return *_build(self.shop, schedule, self.state, self.steps, load_kw), load_kw


@kernel
def _build(
    shop: ShopArrays, schedule: Schedule, state: BuilderState, steps: Floats, load_kw: Floats
) -> tuple[int, float]:
    restore_precedence(shop, schedule.order, state.scratch)
    violation = repair(shop, schedule, state, False)
    fill_load(shop, schedule.placed, state, steps, load_kw)
    return violation, time_objective(shop, schedule.placed)


def by_start(schedule: Schedule) -> Schedule:
    """Return the schedule with its list of operations sorted by start, and then by end.

    Ties keep their places.
    """
    placed = schedule.placed[schedule.order]
    return schedule._replace(order=schedule.order[np.lexsort((placed["end"], placed["start"]))])


def schedule_from(problem: ShopProblem, start: Ints, setup_start: Ints) -> Schedule:
    """Return the repaired schedule for these target starts, each operation in its first mode."""
    shop = arrays_of(problem)
    schedule = new_schedule(shop)
    schedule.placed["start"], schedule.placed["setup_start"] = start, setup_start
    schedule = by_start(schedule)
    Builder(shop).build(schedule)
    return schedule


def left_shifted(problem: ShopProblem, schedule: Schedule) -> Schedule:
    """Return the semi-active schedule with the same order and modes: all as early as can be.

    A machine that can be switched off stays on from its first work to its last.
    """
    shop = arrays_of(problem)
    shifted = new_schedule(shop)._replace(order=by_start(schedule).order)
    shifted.placed["mode"] = schedule.placed["mode"]
    Builder(shop).build(shifted)
    return by_start(shifted)


def load_kw(problem: ShopProblem, schedule: Schedule) -> Floats:
    """Return the plant's whole load by slot, the base load included."""
    return Builder(arrays_of(problem)).build(schedule.copy())[2]


def completion_h(problem: ShopProblem, schedule: Schedule) -> Floats:
    """Return when each job completes, in hours from the horizon's start."""
    ends = schedule.placed["end"][problem.operations.is_last]
    return np.asarray(ends * float(problem.tick_hours))


def time_objective_h(
    problem: ShopProblem, schedule: Schedule, objective: TimeObjective | None = None
) -> float:
    """Return the schedule's value in hours under ``objective``, by default the problem's own."""
    completion, jobs = completion_h(problem, schedule), problem.jobs
    match objective or problem.objective:
        case TimeObjective.TWCT:
            return float(jobs.weight @ completion)
        case TimeObjective.TARDINESS:
            return float(jobs.weight @ np.maximum(completion - jobs.due_h, 0.0))
        case TimeObjective.MAKESPAN:
            return float(completion.max())


def switching_ticks(problem: ShopProblem, schedule: Schedule, prefix: str) -> tuple[Ints, Ints]:
    """Return the ticks at which each operation's warm-up and its shut-down start.

    ``prefix`` is "" for those around the operation itself, and "setup_" for those around its setup.
    The tick is ``NONE`` where the machine stays on.
    """
    start, end, before, after = (
        schedule.placed[prefix + name] for name in ("start", "end", "idle_before", "idle_after")
    )
    machine = problem.modes.machine[schedule.placed["mode"]]
    warm_up = whole_ticks(problem.machines.switching.warm_up_duration)[machine]
    return (
        np.where(before == STAYS_ON, NONE, start - before - warm_up),
        np.where(after == STAYS_ON, NONE, end + after),
    )
