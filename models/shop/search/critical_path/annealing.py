"""Simulated annealing on the disjunctive graph, for any time objective and any shop.

It minimises the jobs' weighted tardiness plus a weight times the violation, which is the ticks by
which deadlines, fixed starts and the horizon are missed. Most moves take an operation on the
critical path of a late job past its neighbours in a block (a stretch of the path on one machine or
with one crew member), or to another machine or member. Each move is evaluated exactly, by retiming
what it touches.

Nodes are numbered as in ``graph``. With n operations, node i < n is operation i on its machine,
node n + i is the same operation in a crew member's sequence, and each node from 2n on is the
sentinel of one sequence.
"""

import math
from typing import NamedTuple

from ....arrays import Ints
from ...arrays import ShopArrays
from ...builder import Schedule, time_objective
from ...jit import helper, inlined
from ...problem import NONE
from ...timing import ready_tick
from ..random_state import RandomState, below, exponential, mostly_small, uniform
from .graph import (
    VISITED,
    Graph,
    commit,
    relocate,
    retime,
    sentinel_of,
    store,
    trace,
    undo,
)

OPEN = -1  # in a move: a place or a time that is still to be chosen
MOVE_VISITS = 25  # what a move takes besides its retiming, in nodes visited
MOVES_PER_PATH = 8  # moves drawn before a new critical path is traced
OFF_PATH = 0.1  # the share of moves that take any operation, to make room or save a setup
REASSIGNING = 0.4  # the chance that a move changes the mode or the member, where there is a choice
EXCHANGING = 0.4  # the chance that a change of mode swaps with an operation of the new machine
SMALL_SHOP = 200  # operations, up to which every schedule is compared with the best
FURTHEST = 6  # how many others an operation may pass


class Cooling(NamedTuple):
    """The parameters of one run of the annealing."""

    initial_temperature: float
    final_temperature: float
    violation_weight: float  # the hours of objective that one tick of violation is worth
    is_repair: bool = False  # trace paths only from violations, and stop when there is none


@inlined
def anneal_graph(
    shop: ShopArrays,
    graph: Graph,
    best: Schedule,
    cooling: Cooling,
    visits: int,
    path: Ints,
    random: RandomState,
    current: tuple[float, int],
) -> None:
    """Anneal until ``visits`` nodes are visited, and leave in ``best`` the best schedule found.

    The best has the least violation, and then the least time objective. Cooling is geometric.
    ``current`` is the graph's objective and violation at the start, and ``path`` is working space.
    In a large shop, copying a schedule costs as much as many moves, so there the current one is
    compared with the best only now and then.
    """
    (tardiness, violation), best_rank = current, (math.inf, math.inf)
    ratio = cooling.final_temperature / cooling.initial_temperature
    length, moves, compared_at, temperature, is_unstored = 0, 0, -len(path), 0.0, True
    while True:
        visited = graph.counters[VISITED]
        is_over = visited >= visits or (violation == 0 and (cooling.is_repair or tardiness < 1e-9))
        if is_unstored and (is_over or visited - compared_at >= len(path) - SMALL_SHOP):
            time_h = time_objective(shop, graph.nodes) if shop.is_makespan else tardiness
            rank = float(violation), time_h
            if rank < best_rank:
                store(graph, best)
                best_rank = rank
            compared_at, is_unstored = visited, False
        if is_over:
            return
        if moves % MOVES_PER_PATH == 0:
            temperature = cooling.initial_temperature * ratio ** (visited / visits)
            must_violate = violation > 0 and (cooling.is_repair or uniform(random) < 0.5)
            late = _late_operation(graph, random, must_violate)
            length = trace(shop, graph, late, path, below(random, 1 << 32))
        moves += 1
        graph.counters[VISITED] += MOVE_VISITS
        if _move(shop, graph, path[:length], random):
            threshold = temperature * exponential(random)
            added_tardiness, added_violation = retime(
                shop, graph, cooling.violation_weight, threshold
            )
            if added_tardiness + cooling.violation_weight * added_violation <= threshold:
                tardiness, violation, is_unstored = (
                    tardiness + added_tardiness,
                    violation + added_violation,
                    True,
                )
                commit(graph)
        undo(graph)  # does nothing after a commit


@inlined
def _late_operation(graph: Graph, random: RandomState, must_violate: bool) -> int:
    """Draw an operation that has a violation or, unless ``must_violate``, that ends a tardy job.

    After 16 random draws have failed, the candidates are scanned in turn.
    """
    terminals, place, attempt = graph.terminals, 0, 0
    for attempt in range(len(terminals) + 16):
        place = below(random, len(terminals)) if attempt < 16 else (place + 1) % len(terminals)
        node = graph.nodes[terminals[place]]
        if node.violation > 0 or (node.lateness > 0 and not must_violate):
            break
    graph.counters[VISITED] += attempt // 4
    return int(terminals[place])


@inlined
def _move(shop: ShopArrays, graph: Graph, path: Ints, random: RandomState) -> bool:
    """Draw a move and make it. False means that there was none, or that it closed a cycle.

    The move either gives an operation another mode or crew member, or shifts it in one sequence.
    """
    nodes, count = graph.nodes, len(graph.order)
    place, is_on_path = below(random, len(path)), uniform(random) >= OFF_PATH
    number = path[place] if is_on_path else below(random, count)
    index = int(nodes[number].owner)
    operation, mode = shop.operations[index], int(nodes[index].mode)
    choices = operation.modes_to - operation.modes_from - 1
    after, crew_after, vacancy, tick = OPEN, OPEN, OPEN, OPEN
    if (choices or number >= count) and uniform(random) < REASSIGNING:
        if choices and (number < count or uniform(random) < 0.5):
            other = operation.modes_from + below(random, choices)
            mode = other + (other >= mode)
            vacancy = nodes[index].previous if uniform(random) < EXCHANGING else OPEN
        else:
            after = nodes[index].previous  # only its member changes
    else:
        awaited = nodes[nodes[number].previous].owner
        is_in_block = place + 1 < len(path) and nodes[path[place + 1]].owner == awaited
        if awaited >= count or (is_on_path and not is_in_block):
            return False
        number, target, tick = _draw_shift(graph, number, random)
        index, mode = int(nodes[number].owner), int(nodes[nodes[number].owner].mode)
        after, crew_after = (target, OPEN) if number < count else (OPEN, target)
    return _reinsert(shop, graph, (index, mode, after, crew_after, tick), vacancy, random)


@inlined
def _draw_shift(graph: Graph, number: int, random: RandomState) -> tuple[int, int, int]:
    """Draw a shift in a sequence: of a node a few places earlier, or of its predecessor later.

    Returns the node that moves, the one that it is to follow, and about when it would start.
    """
    nodes, count = graph.nodes, len(graph.order)
    passed = 1 if uniform(random) < 0.5 else mostly_small(random, FURTHEST)
    if uniform(random) < 0.5:
        target = int(nodes[number].previous)
        for _ in range(passed):
            target = int(nodes[target].previous) if target < 2 * count else target
    else:
        number, target = int(nodes[number].previous), number
        for _ in range(passed - 1):
            target = int(nodes[target].following) if nodes[target].following < 2 * count else target
        return number, target, nodes[nodes[target].owner].end - nodes[nodes[number].owner].ticks
    return number, target, nodes[nodes[target].owner].end


@inlined
def _reinsert(
    shop: ShopArrays,
    graph: Graph,
    move: tuple[int, int, int, int, int],
    vacancy: int,
    random: RandomState,
) -> bool:
    """Relocate an operation, choosing by time each place that the move leaves ``OPEN``.

    ``move`` holds the operation, its mode, the node to follow on the machine, the node to follow in
    a member's sequence, and the tick at which it should start. ``vacancy`` is ``OPEN``, or the node
    that the operation followed on its old machine. In that case a neighbour on the new machine
    moves to the old one in exchange, if it has a mode there. False means a cycle.
    """
    nodes, (index, mode, after, crew_after, tick) = graph.nodes, move
    old_machine = shop.modes[nodes[index].mode].machine
    while True:
        ready, ticks = ready_tick(shop, nodes, index, shop.modes[mode]), shop.modes[mode].ticks
        if tick == OPEN:
            tick = ready + int(uniform(random) ** 2 * (nodes[index].end - ready))
        tick = max(tick, ready)
        if after == OPEN:
            machine = sentinel_of(graph, shop.modes[mode].machine)
            after = _best_place(graph, index, (machine, machine + 1), tick, ticks, random)
        if crew_after == OPEN:
            members = graph.members[mode, 0], graph.members[mode, 1]
            tick = max(tick, nodes[after].end)
            crew_after = _best_place(graph, len(graph.order) + index, members, tick, ticks, random)
        if not relocate(shop, graph, index, mode, after, crew_after):
            return False
        if vacancy == OPEN:
            return True
        index = after if uniform(random) < 0.5 else int(nodes[index].following)
        mode = _mode_on(shop, index, old_machine) if index < len(graph.order) else NONE
        if mode == NONE or index == vacancy:
            return True
        after = OPEN if uniform(random) < 0.5 else vacancy
        crew_after, tick, vacancy = OPEN, OPEN, OPEN


@inlined
def _mode_on(shop: ShopArrays, index: int, machine: int) -> int:
    """Return an operation's first mode on a machine, or ``NONE``."""
    for mode in range(shop.operations[index].modes_from, shop.operations[index].modes_to):
        if shop.modes[mode].machine == machine:
            return mode
    return NONE


@helper
def _best_place(
    graph: Graph,
    number: int,
    sentinels: tuple[int, int],
    tick: int,
    ticks: int,
    random: RandomState,
) -> int:
    """Return the node behind which to insert node ``number``, to run for ``ticks`` from ``tick``.

    Each sequence in the range ``sentinels`` offers one place, found by comparing the operations'
    midpoints in time. The place that least delays the work and its follower is chosen, with some
    noise. If the range is empty, the result is ``number`` itself.
    """
    nodes, least, chosen, steps = graph.nodes, math.inf, number, 0
    for sentinel in range(sentinels[0], sentinels[1]):
        after, following = sentinel, int(nodes[sentinel].following)
        while following != sentinel:
            other = nodes[nodes[following].owner]
            if following != number and 2 * other.end - other.ticks > 2 * tick + ticks:
                break
            after = after if following == number else following
            following, steps = int(nodes[following].following), steps + 1
        start = max(nodes[nodes[after].owner].end, tick)
        other = nodes[nodes[following].owner]
        delay = start - tick + max(start + ticks - other.start, 0) * (following != sentinel)
        noisy = (delay + 1) * (1 + uniform(random))
        if noisy < least:
            least, chosen = noisy, after
    graph.counters[VISITED] += steps // 2
    return chosen
