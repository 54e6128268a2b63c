"""Simulated annealing over whole schedules, or tabu search with the same moves.

A move changes a schedule's order, modes or target times, and the builder repairs the result. Its
energy cost comes from a surrogate. A neighbour is dropped unevaluated if a lower bound on that cost
shows that it could neither be accepted nor join the front of time and cost. A schedule's
*violation* is the ticks by which it misses deadlines, fixed starts and the horizon. Its *excess* is
the energy that it needs above the import limit.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..arrays import Records, ShopArrays
from ..builder import (
    PLACEMENT,
    BuilderState,
    Schedule,
    copy_schedule,
    new_builder_state,
    new_schedule,
    repair,
    time_objective,
)
from ..jit import helper, inlined, kernel
from ..load import fill_load, new_steps
from .gaps import cheapen_gaps
from .moves import apply_move, choose_move, sort_by_start
from .random_state import RandomState, exponential, uniform
from .surrogate import Surrogate, excess, screen, surrogate_cost

ARCHIVE_SIZE = 64  # the most schedules that one run keeps for exact evaluation
# The share of moves after which setups and off times are rearranged at the current cut's prices.
# It is below 1 because those prices are wrong beyond a kink of the cost.
CHEAPEN_GAPS_SHARE = 0.6
SAME = 1e-9  # the relative tolerance within which two times or costs are equal


class Annealing(NamedTuple):
    """The parameters of one run of the local search.

    It minimises a score: the cost, plus weights on the time beyond ``time_limit``, on the violation
    and on the excess. Unless ``counts_energy``, cost and excess are 0 and schedules are
    semi-active. Each step takes the best of ``sample`` neighbours, if its score is below the
    current one plus the temperature times an exponential random number. An operation that moved is
    then tabu for ``tenure`` steps, unless moving it beats the best score. Cooling is geometric.
    """

    counts_energy: bool
    initial_temperature: float
    final_temperature: float
    time_weight: float
    violation_weight: float
    time_limit: float = 0.0
    excess_weight: float = 0.0
    sample: int = 1
    tenure: int = 0


class Budget(NamedTuple):
    """The shares of a run's work that one move takes, and one pass of the energy kernel."""

    move: float
    energy_pass: float


class Archive(NamedTuple):
    """The schedules of a run that neither dominate each other nor are dominated by ``known``."""

    known: Floats  # (point, 2): time and cost, the fastest first
    size: Ints  # one counter: the entries in use
    values: Floats  # (entry, 2): time and surrogate cost, the oldest first
    rows: Ints  # by entry: its row in ``orders`` and ``placements``
    orders: Ints  # (row, position)
    placements: Records  # (row, operation)


class AnnealingWorkspace(NamedTuple):
    """The arrays that one run works in. ``chosen`` is the best neighbour of a step so far."""

    current: Schedule
    candidate: Schedule
    chosen: Schedule
    state: BuilderState
    steps: Floats  # working space of ``fill_load``
    moves: Records  # by kind of move: its cumulative weight and its counters
    tabu_until: Ints  # by operation: the step from which it may move again


def new_archive(shop: ShopArrays, known: Floats) -> Archive:
    """Return an empty archive, beside the front that is already ``known``."""
    shape = ARCHIVE_SIZE, len(shop.operations)
    size, values = np.zeros(1, dtype=np.int64), np.empty((ARCHIVE_SIZE, 2))
    orders, placements = np.empty(shape, dtype=np.int64), np.empty(shape, PLACEMENT)
    return Archive(known, size, values, np.arange(ARCHIVE_SIZE), orders, placements)


def new_workspace(shop: ShopArrays, moves: Records) -> AnnealingWorkspace:
    """Allocate the arrays for runs on this shop."""
    schedules = new_schedule(shop), new_schedule(shop), new_schedule(shop)
    tabu_until = np.zeros(len(shop.operations), dtype=np.int64)
    return AnnealingWorkspace(
        *schedules, new_builder_state(shop), new_steps(shop), moves, tabu_until
    )


@kernel
def anneal(
    shop: ShopArrays,
    best: Schedule,
    parameters: Annealing,
    budget: Budget,
    surrogate: Surrogate,
    archive: Archive,
    space: AnnealingWorkspace,
    random: RandomState,
) -> None:
    """Search from ``best`` until the budget is spent, and leave in it the best schedule found.

    The best is that of the least violation, then of the least excess, and only then by score.
    """
    current, candidate, chosen = space.current, space.candidate, space.chosen
    counts_energy, cooling = parameters.counts_energy, parameters.final_temperature
    cooling /= parameters.initial_temperature
    copy_schedule(best, current)
    current_rank = best_rank = (math.inf, math.inf, math.inf)
    step, spent, first_pass = 0, 0.0, surrogate.dispatch.passes[0]
    while spent < 1:
        temperature = parameters.initial_temperature * cooling**spent
        threshold, moved, chosen_move = current_rank[2] + temperature * exponential(random), -1, -1
        for _ in range(parameters.sample if step else 1):
            copy_schedule(current, candidate)
            move, index, pull_first = -1, 0, False
            if step:  # the first step only scores the start
                move = choose_move(space.moves, random, counts_energy)
                index, pull_first = apply_move(
                    shop, candidate, space.state.scratch, random, move, counts_energy
                )
            violation = repair(shop, candidate, space.state, pull_first)
            if step and not _differ(candidate.placed, current.placed):
                continue
            if counts_energy and step and not violation and uniform(random) < CHEAPEN_GAPS_SHARE:
                cheapen_gaps(shop, candidate.placed, surrogate.price_before, current.placed)
            needed = min(threshold, best_rank[2]) if space.tabu_until[index] > step else threshold
            score, over = _score(
                shop, candidate, space, parameters, surrogate, archive, violation, needed
            )
            if score < needed:
                candidate, chosen = chosen, candidate
                current_rank, threshold = (float(violation), over, score), score
                moved, chosen_move = index, move
        step += 1
        if moved >= 0:
            sort_by_start(chosen)
            current, chosen = chosen, current
            space.tabu_until[moved] = step + parameters.tenure
            space.moves[chosen_move].accepted += chosen_move >= 0
            if current_rank < best_rank:
                copy_schedule(current, best)
                best_rank = current_rank
        passes = surrogate.dispatch.passes[0] - first_pass
        spent = step * parameters.sample * budget.move + passes * budget.energy_pass


@inlined
def _differ(ones: Records, others: Records) -> bool:
    """Whether two schedules' placements differ in any mode, start, sequence or off time."""
    for index in range(len(ones)):
        one, other = ones[index], others[index]
        if (
            (one.start ^ other.start)
            | (one.setup_start ^ other.setup_start)
            | (one.previous ^ other.previous)
            | (one.idle_before ^ other.idle_before)
            | (one.idle_after ^ other.idle_after)
            | (one.setup_idle_before ^ other.setup_idle_before)
            | (one.setup_idle_after ^ other.setup_idle_after)
        ) or one.mode != other.mode:
            return True
    return False


@inlined
def _score(
    shop: ShopArrays,
    candidate: Schedule,
    space: AnnealingWorkspace,
    parameters: Annealing,
    surrogate: Surrogate,
    archive: Archive,
    violation: int,
    needed: float,
) -> tuple[float, float]:
    """Return the score (infinite if it cannot be below ``needed``) and the excess.

    A candidate that reaches the front goes into the archive.
    """
    time = time_objective(shop, candidate.placed)
    penalty = parameters.time_weight * max(time - parameters.time_limit, 0.0)
    penalty += parameters.violation_weight * violation
    if not parameters.counts_energy:
        return penalty, 0.0
    fill_load(shop, candidate.placed, space.state, space.steps, surrogate.load_kw)
    bound, correction, key = screen(surrogate)
    # A cost below ``to_beat`` joins the front, and one below needed − penalty is accepted.
    to_beat, over = -math.inf if violation else _front_cost(archive, time), 0.0
    if len(surrogate.allowed_kw) and bound < max(needed - penalty, to_beat):
        over = excess(surrogate)
        penalty += parameters.excess_weight * over
        to_beat = -math.inf if over else to_beat
    useful = max(needed - penalty, to_beat)
    if bound >= useful:
        return math.inf, over
    acceptable = needed - penalty - correction
    cost = surrogate_cost(surrogate, key, acceptable, useful - correction) + correction
    if cost < to_beat:
        _add(archive, candidate, time, cost)
    return cost + penalty, over


@inlined
def _front_cost(archive: Archive, time: float) -> float:
    """Return the cost that a schedule of this time must be below to reach the front."""
    time += SAME * time
    low, high = 0, len(archive.known)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if archive.known[middle, 0] <= time else (low, middle)
    cost = archive.known[low - 1, 1] if low else 1e300
    for entry in range(archive.size[0]):
        if archive.values[entry, 0] <= time:
            cost = min(cost, archive.values[entry, 1])
    return float(cost - SAME * max(abs(cost), 1.0))


@helper
def _add(archive: Archive, schedule: Schedule, time: float, cost: float) -> None:
    """Add an entry, and drop those that it dominates. With no room, it replaces the oldest."""
    values, rows, kept, count = archive.values, archive.rows, 0, archive.size[0]
    for entry in range(count):
        is_crowded_out = entry == 0 and count == ARCHIVE_SIZE
        if not (is_crowded_out or (values[entry, 0] >= time and values[entry, 1] >= cost)):
            values[kept, 0], values[kept, 1] = values[entry, 0], values[entry, 1]
            rows[kept], rows[entry] = rows[entry], rows[kept]
            kept += 1
    copy_schedule(schedule, Schedule(archive.orders[rows[kept]], archive.placements[rows[kept]]))
    values[kept, 0], values[kept, 1], archive.size[0] = time, cost, kept + 1
