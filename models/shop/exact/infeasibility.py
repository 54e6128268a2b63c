"""Proofs by the time-indexed MILP that a shop has no schedule, and the messages that say so."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from ...arrays import Ints
from ...deadline import Deadline
from ...errors import InfeasibleError
from ..builder import Schedule
from ..problem import ShopProblem, TimeObjective
from ..schedule import time_objective_h
from .master import Master, build_master, minimise
from .size import can_build
from .windows import start_windows

_MEASURING_S = 20.0  # the most that is spent on the size of an overrun, once it is proven


class NoneFoundError(InfeasibleError):
    """The time ran out before either a schedule or a proof."""


NONE_FOUND = (
    "no feasible schedule was found before the time limit, though none is proven impossible; "
    "raise solve.time_limit_s"
)


def feasible_windows(problem: ShopProblem, deadline: Deadline) -> list[Ints]:
    """Return the operations' start windows, or raise if some job does not fit even alone."""
    windows = start_windows(problem)
    if windows is None:
        raise _overrun_error(problem, deadline)
    return windows


def any_schedule(master: Master, deadline: Deadline) -> Schedule | None:
    """Return a schedule that fits the horizon, whatever it draws; None if the time runs out.

    Raises InfeasibleError if there is none.
    """
    result = minimise(master, master.lp, deadline)
    if result.proven and result.schedule is None:
        raise _overrun_error(master.problem, deadline)
    return result.schedule


def _overrun_error(problem: ShopProblem, deadline: Deadline) -> InfeasibleError:
    """Return the error for a shop that is known not to fit, with the size of its overrun."""
    horizon_h = problem.slots * problem.slot_hours
    slots, proven = _least_overrun(problem, Deadline(min(deadline.remaining_s, _MEASURING_S)))
    return InfeasibleError(
        f"no schedule fits the horizon of {horizon_h:g} h (proven): the shortest overruns it by "
        f"{'' if proven else 'at least '}{slots * problem.slot_hours:g} h, with every machine "
        "available after its end; lengthen the horizon or take out work"
    )


def import_limit_error(problem: ShopProblem) -> InfeasibleError:
    """Return the error for a shop that fits its horizon, but never its import limit."""
    return InfeasibleError(
        f"no schedule keeps the import limit of {problem.energy.import_limit_kw:g} kW in every "
        "scenario (proven); raise the limit or lengthen the horizon"
    )


def _least_overrun(problem: ShopProblem, deadline: Deadline) -> tuple[int, bool]:
    """Return a lower bound on the slots by which any schedule overruns, and whether it is tight.

    The horizon is lengthened by 1, 2, 4, … slots, and the makespan minimised, until a schedule
    fits, the model grows too large or the time runs out.
    """
    least = 1
    for extra in (2**doubling for doubling in count()):
        longer = _lengthened(problem, extra)
        if (windows := start_windows(longer)) is not None:
            if not can_build(longer, False, deadline):
                break
            master = build_master(longer, windows)
            cost = np.zeros_like(master.lp.cost)
            cost[master.time_column] = 1.0
            result = minimise(master, replace(master.lp, cost=cost), deadline)
            if not result.proven:
                end = math.ceil(max(result.bound, 0.0) / problem.slot_hours - 1e-6)
                return max(least, min(end - problem.slots, extra + 1)), False
            if result.schedule is not None:
                end = round(time_objective_h(longer, result.schedule) / problem.slot_hours)
                return end - problem.slots, True
        least = extra + 1
    return least, False


def _lengthened(problem: ShopProblem, extra: int) -> ShopProblem:
    """Return the problem of least makespan with ``extra`` more slots, all machines open in them.

    Its energy data are placeholders that only give the number of slots.
    """
    available = np.pad(problem.machines.available, ((0, 0), (0, extra)), constant_values=True)
    return replace(
        problem,
        machines=replace(problem.machines, available=available),
        base_load_kw=np.zeros(problem.slots + extra),
        energy=replace(problem.energy, renewable_kw=np.zeros((1, problem.slots + extra))),
        objective=TimeObjective.MAKESPAN,
    )
