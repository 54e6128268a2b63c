"""Proofs that a shop has no schedule, and the messages that say so."""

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
from .master import Master, build_master
from .mip import minimise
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
    """The operations' start windows. Raises if some job does not fit even alone."""
    windows = start_windows(problem)
    if windows is None:
        raise _overrun_error(problem, deadline)
    return windows


def any_schedule(master: Master, deadline: Deadline) -> Schedule | None:
    """One that fits the horizon, whatever it draws, or None if time runs out. Else it raises."""
    outcome = minimise(master, master.lp, deadline)
    if outcome.proven and outcome.schedule is None:
        raise _overrun_error(master.problem, deadline)
    return outcome.schedule


def _overrun_error(problem: ShopProblem, deadline: Deadline) -> InfeasibleError:
    """For a shop that is known not to fit."""
    horizon_h = problem.slots * problem.slot_hours
    slots, proven = _least_overrun(problem, Deadline(min(deadline.remaining_s, _MEASURING_S)))
    return InfeasibleError(
        f"no schedule fits the horizon of {horizon_h:g} h (proven): the shortest overruns it by "
        f"{'' if proven else 'at least '}{slots * problem.slot_hours:g} h, with every machine "
        "available after its end; lengthen the horizon or take out work"
    )


def import_limit_error(problem: ShopProblem) -> InfeasibleError:
    """For a shop that fits its horizon, but never its import limit."""
    return InfeasibleError(
        f"no schedule keeps the import limit of {problem.energy.import_limit_kw:g} kW in every "
        "scenario (proven); raise the limit or lengthen the horizon"
    )


def _least_overrun(problem: ShopProblem, deadline: Deadline) -> tuple[int, bool]:
    """Slots by which every schedule overruns, and whether some schedule overruns by no more."""
    least = 1
    for extra in (2**doubling for doubling in count()):
        longer = _lengthened(problem, extra)
        if (windows := start_windows(longer)) is not None:
            if not can_build(longer, False, deadline):
                break
            master = build_master(longer, windows)
            cost = np.zeros_like(master.lp.cost)
            cost[master.time_column] = 1.0
            outcome = minimise(master, replace(master.lp, cost=cost), deadline)
            if not outcome.proven:
                end = math.ceil(max(outcome.bound, 0.0) / problem.slot_hours - 1e-6)
                return max(least, min(end - problem.slots, extra + 1)), False
            if outcome.schedule is not None:
                end = round(time_objective_h(longer, outcome.schedule) / problem.slot_hours)
                return end - problem.slots, True
        least = extra + 1
    return least, False


def _lengthened(problem: ShopProblem, extra: int) -> ShopProblem:
    """The makespan problem with more slots. Its energy only says how many there are."""
    available = np.pad(problem.machines.available, ((0, 0), (0, extra)), constant_values=True)
    return replace(
        problem,
        machines=replace(problem.machines, available=available),
        base_load_kw=np.zeros(problem.slots + extra),
        energy=replace(problem.energy, renewable_kw=np.zeros((1, problem.slots + extra))),
        objective=TimeObjective.MAKESPAN,
    )
