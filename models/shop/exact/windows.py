"""Start windows for the time-indexed MILP, and the values that the time objective can take.

An operation's window is the sorted array of the slots in which it can start. Each operation has one
mode here, with the same number as itself, and a tick is a slot.
"""

import math
from fractions import Fraction

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..problem import ShopProblem, TimeObjective

_RESOLUTION = 1e-7  # of the largest value: a solver cannot tell closer times apart
_LARGEST_DENOMINATOR = 10**6


def openings(available: Bools, slots: int, first: int, last: int) -> Ints:
    """Return the starts from ``first`` to ``last`` at which work this long meets no downtime."""
    starts = np.arange(first, min(last, len(available) - slots) + 1)
    downtime = np.concatenate([[0], np.cumsum(~available)])
    clear: Bools = downtime[starts + slots] == downtime[starts]
    return starts[clear]


def start_windows(problem: ShopProblem) -> list[Ints] | None:
    """Return each operation's window, or None if some job cannot fit the horizon even alone.

    A forward pass along each route drops the starts that are too early, and a backward pass those
    that leave no room for the rest of the job.
    """
    operations, modes = problem.operations, problem.modes
    windows: list[Ints] = []
    for operation, job in enumerate(operations.job):
        if operation == 0 or operations.job[operation - 1] != job:
            first = int(problem.jobs.release_tick[job])
        available = problem.machines.available[modes.machine[operation]]
        windows.append(openings(available, modes.ticks[operation], first, problem.slots))
        if not len(windows[operation]):
            return None
        first = windows[operation][0] + modes.ticks[operation]
    for operation in np.flatnonzero(~operations.is_last)[::-1]:
        windows[operation] = windows[operation][
            windows[operation] + modes.ticks[operation] <= windows[operation + 1][-1]
        ]
    return windows


def job_time_h(problem: ShopProblem, job: int, end_slots: Ints) -> Floats:
    """Return a job's part in the time objective, for each slot at which it might complete."""
    completion_h = end_slots.astype(np.float64) * problem.slot_hours
    weight = float(problem.jobs.weight[job])
    match problem.objective:
        case TimeObjective.TWCT:
            return weight * completion_h
        case TimeObjective.TARDINESS:
            return weight * np.maximum(completion_h - float(problem.jobs.due_h[job]), 0.0)
        case TimeObjective.MAKESPAN:
            return completion_h


def least_times_h(problem: ShopProblem, windows: list[Ints]) -> list[Floats]:
    """Return, for each start in each window, a lower bound on the time objective with that start.

    The rest of that job follows as early as it can, and each other job runs as if it were alone.
    """
    operations, modes = problem.operations, problem.modes
    is_last = operations.is_last
    ends = [window + slots for window, slots in zip(windows, modes.ticks, strict=True)]
    for operation in np.flatnonzero(~is_last)[::-1]:
        ends[operation] = ends[operation + 1][
            np.searchsorted(windows[operation + 1], ends[operation])
        ]
    parts = [job_time_h(problem, job, end) for job, end in zip(operations.job, ends, strict=True)]
    alone = np.array([parts[operation][0] for operation in np.flatnonzero(is_last)])
    if problem.objective == TimeObjective.MAKESPAN:
        return [np.maximum(part, alone.max()) for part in parts]
    return [part - part[0] + alone.sum() for part in parts]


def time_step_h(problem: ShopProblem) -> float:
    """Return a step such that two different values of the time objective are at least that apart.

    Every value is a sum of the jobs' parts, and so a multiple of their greatest common divisor.
    Where the parts have no useful divisor, values within a ten-millionth of the largest count as
    equal.
    """
    ends = np.arange(problem.slots + 1)
    parts = np.array([job_time_h(problem, job, ends) for job in range(len(problem.jobs.names))])
    least_step_h = _RESOLUTION * max(float(parts[:, -1].sum()), 1.0)
    denominator, numerators = 1, []
    for part in np.unique(parts):
        fraction = Fraction(part).limit_denominator(_LARGEST_DENOMINATOR)
        denominator = math.lcm(denominator, fraction.denominator)
        if not math.isclose(fraction, part, rel_tol=1e-13, abs_tol=1e-13):
            return least_step_h
        numerators.append(fraction)
    divisor = math.gcd(*(int(fraction * denominator) for fraction in numerators))
    return max(divisor / denominator, least_step_h)
