"""Estimates of the computing work of each step of a search, and the search's budget of work.

Effort is counted, never timed, so that a search repeats exactly on any number of workers. The unit
of work is roughly a nanosecond of one core, so the coefficients here are approximate running times.
A *pass* is one run of the energy kernel over the slots of one scenario, and an *exact evaluation*
finds a load's expected cost on all scenarios.
"""

import math

from ...deadline import Deadline
from ..arrays import ShopArrays
from ..energy.site import pools_exactly
from ..problem import NONE, Energy, ShopProblem

PASSES_PER_CHARGE = 5  # the further passes that each demand charge is taken to need
LP_PASSES_PER_BATTERY = 60  # what a warm LP costs, in passes of the kernel
EVALUATIONS = 300  # the exact evaluations that a search needs
EVALUATION_ALLOWANCE = 2e9  # the most that they may add to its work
INSERTION_STEP, INSERTION_TICK = 700.0, 12.0  # ruin and recreate: a step of a route, a tick scanned
RETIMING_TICK = 35.0  # a tick scanned by the retiming
VISIT = 24.0  # a visit to a node of the disjunctive graph
MOST_WORK = 4.5e10  # caps ``search_work``; any runs beyond four a round come on top
SLOWEST_RATE = 3e8  # work in a second, on a slow machine


def default_work(problem: ShopProblem) -> float:
    """Return the work of a search at an effort of 1, with its exact evaluations."""
    return search_work(problem) + min(
        EVALUATIONS * recourse_work(problem.energy), EVALUATION_ALLOWANCE
    )


def search_work(problem: ShopProblem) -> float:
    """Return the budget of a search at an effort of 1, without its exact evaluations.

    It is the lower of two tuned power laws in the shop's size. The steep one holds for small shops,
    where more work can still find the exact front, and the gentle one for larger shops.
    """
    size = math.sqrt(len(problem.operations) * len(problem.modes))
    steep = 1.7e9 * (size / 9) ** 1.4 * max(problem.ticks / 24, 1) ** 0.15
    gentle = 5.1e9 * (size / 27) ** 0.45
    return float(max(min(steep, gentle, MOST_WORK), 0.1e9))


def affordable_recourse_work(problem: ShopProblem) -> float:
    """Return the most work that one exact evaluation may take before scenarios are reduced."""
    return max(search_work(problem) / 2, EVALUATION_ALLOWANCE) / EVALUATIONS


def recourse_work(energy: Energy) -> float:
    """Return the work of one exact evaluation of a load."""
    passes = 1 + PASSES_PER_CHARGE * len(energy.demand_charges)
    passes += energy.import_limit_kw < math.inf
    if not pools_exactly(energy.batteries):
        passes = LP_PASSES_PER_BATTERY * len(energy.batteries)
    return passes * energy.scenarios * pass_work(energy.slots)


def pass_work(slots: int) -> float:
    """Return the work of the energy kernel for one scenario."""
    return 65.0 * slots


def move_work(shop: ShopArrays, counts_energy: bool) -> float:
    """Return the work of making one neighbour and screening it."""
    operations, modes = len(shop.operations), shop.modes
    crew_ticks = (modes["ticks"] * (modes["crew"] != NONE)).mean() * operations
    work = 400.0 + 44.0 * operations + 4.0 * crew_ticks + 0.1 * len(shop.crew_size) * shop.horizon
    if counts_energy:
        work += 7.0 * len(shop.resting_kw) + 30.0 * operations * shop.has_switching
    return float(work)


def laying_out_work(shop: ShopArrays) -> float:
    """Return the work of preparing one run of ruin and recreate: its cost tables and its shop."""
    return 1000.0 * len(shop.resting_kw) + 300.0 * len(shop.operations)


def dispatch_work(shop: ShopArrays) -> float:
    """Return the work of building one schedule by a dispatching rule."""
    return 16.0 * len(shop.modes) * len(shop.jobs)


def within(deadline: Deadline) -> float:
    """Return the most work that is sure to be done before a deadline."""
    return SLOWEST_RATE * deadline.remaining_s


def evaluation_work(operations: int) -> float:
    """Return the work of handling one schedule in Python, apart from finding its energy cost."""
    return 2.5e5 + 300.0 * operations
