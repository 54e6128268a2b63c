"""A plain dispatcher, which shows that a generated plain shop fits its horizon."""

import numpy as np

from ..arrays import Ints
from ..seeds import stream
from .problem import NONE, ShopProblem

_ATTEMPTS = 100


def fitting_starts(problem: ShopProblem) -> Ints | None:
    """Return starts of the operations and of their setups that fit, if some attempt finds any."""
    rng = stream(0, "dispatcher")
    attempts = (_dispatch(problem, rng) for _ in range(_ATTEMPTS))
    return next((starts for starts in attempts if starts is not None), None)


def _dispatch(problem: ShopProblem, rng: np.random.Generator) -> Ints | None:
    """Place next the operation that can start first, give or take a random slot or two."""
    operations, machines, family = problem.operations, problem.machines, problem.operation_family
    job_free, machine_free = problem.jobs.release_tick.copy(), np.zeros_like(machines.start_family)
    current = machines.start_family.copy()
    modes, starts = problem.modes, np.zeros((2, len(operations)), dtype=np.int64)
    waiting, is_last = np.flatnonzero(operations.is_first), operations.is_last
    while len(waiting):
        on = modes.machine[waiting]
        setup = machines.setup_ticks[on, current[on], family[waiting]] * (current[on] != NONE)
        ready = np.maximum(job_free[operations.job[waiting]], machine_free[on] + setup)
        chosen = np.argmin(ready + rng.exponential(1.0, len(ready)))
        operation, machine = waiting[chosen], on[chosen]
        slots = modes.ticks[operation]
        setup_start = _first_opening(problem, machine, machine_free[machine], setup[chosen])
        earliest = max(ready[chosen], setup_start + setup[chosen])
        start = _first_opening(problem, machine, earliest, slots)
        if start + slots > problem.slots:
            return None
        starts[:, operation] = start, setup_start
        job_free[operations.job[operation]] = machine_free[machine] = start + slots
        current[machine] = family[operation]
        waiting[chosen] += 1
        if is_last[operation]:
            waiting = np.delete(waiting, chosen)
    return starts


def _first_opening(problem: ShopProblem, machine: int, start: int, slots: int) -> int:
    """The first start from ``start`` on at which the work meets no downtime."""
    while not problem.machines.available[machine, start : start + slots].all():
        start += 1
    return start
