"""Tabu search on the disjunctive graph, which minimises the maximum lateness.

With due times of 0 that is the makespan; with deadlines as due times, the search meets them.

A *block* is a maximal stretch of a critical path on one machine. Setups aside, only a change at the
ends of a block can shorten the path. So a move takes an operation to an end of its block or from
one (the neighbourhood N7), or to another machine. Every move is estimated from heads and tails, and
only the best is made. An operation's head is its start. Its tail is the longest path from its end,
less the due time at that path's end, so end + tail is the greatest lateness on any path through it.
Tails know neither calendars nor crews, so this is for shops that have none.
"""

from typing import NamedTuple

import numpy as np

from ....arrays import Ints
from ...arrays import Record, Records, ShopArrays, records
from ...builder import Schedule
from ...jit import inlined, unsigned
from ...problem import NEVER, NONE
from ..random_state import RandomState, below
from .graph import VISITED, Graph, commit, relocate, retime, sentinel_of, store, trace, undo

TABU_ENTRIES = 1 << 15  # the size of the hash table that serves as the tabu list
LONGEST_MOVE = 40  # how many others an operation may pass
TABU = 4 * NEVER  # the estimate given to a tabu move, which is above any real lateness


class Tabu(NamedTuple):
    """The goal, the tabu list and the working arrays of one tabu search.

    ``choice`` is a single record. It holds this iteration's best move so far (operation ``index``
    is to take ``mode`` and follow the node ``after``), that move's ``estimate``, and the number of
    ``ties`` with it. It also holds the iteration ``now``, the ``best`` lateness of the search, and
    ``is_random``, which is set if the last move closed a cycle.
    """

    due: Ints  # by mode, in ticks: lateness = end − due
    enough: int  # the lateness at which to stop
    tenure: int  # undoing a move is tabu for between tenure and 2 · tenure iterations
    until: Ints  # by a hash of an arc, or of a mode: the iteration until which it may not return
    tails: Records  # by node: its tail (``longest``), and that without its machine arc (``of_job``)
    choice: Records


def new_tabu(graph: Graph, due: Ints, enough: int, tenure: int) -> Tabu:
    """Return the goal and an empty tabu list for one search."""
    nothing, one = np.full(len(graph.nodes), -NEVER, dtype=np.int32), np.zeros(1, dtype=np.int64)
    fields = "estimate", "ties", "index", "mode", "after", "now", "best", "is_random"
    choice = records(**dict.fromkeys(fields, one))
    until, tails = np.zeros(TABU_ENTRIES, dtype=np.int64), records(of_job=nothing, longest=nothing)
    return Tabu(due, enough, tenure, until, tails, choice)


@inlined
def tabu_search(
    shop: ShopArrays,
    graph: Graph,
    best: Schedule,
    tabu: Tabu,
    visits: int,
    path: Ints,
    random: RandomState,
) -> None:
    """Search until ``visits`` nodes are visited, and leave in ``best`` the best schedule found.

    It stops sooner if the lateness is at most ``tabu.enough``, or if no move is left.
    """
    nodes, choice, changed = graph.nodes, tabu.choice[0], len(graph.order) - 1
    choice.best = TABU
    while True:
        _update_tails(shop, graph, tabu, changed)
        lateness, latest = _max_lateness(graph, tabu, random)
        if lateness < choice.best:
            store(graph, best)
            choice.best = lateness
        if lateness <= tabu.enough or graph.counters[VISITED] >= visits:
            return
        length = trace(shop, graph, latest, path, below(random, 1 << 32))
        choice.estimate, choice.index, choice.now = 2 * TABU, NONE, choice.now + 1
        _try_blocks(shop, graph, tabu, path[:length], random)
        # The slice is empty if no operation has a choice of modes.
        for index in path[: length * (len(shop.modes) > len(graph.order))]:
            _try_modes(shop, graph, tabu, index, random)
        if choice.index == NONE:
            return
        index, old_previous = choice.index, nodes[choice.index].previous
        _forbid_return(graph, tabu, tabu.tenure + below(random, tabu.tenure + 1))
        crew_node = len(graph.order) + index
        choice.is_random = not relocate(shop, graph, index, choice.mode, choice.after, crew_node)
        if not choice.is_random:
            retime(shop, graph, 0.0, np.inf)
            commit(graph)
        undo(graph)
        # Tails can have changed only up to the moved operation or its old predecessor. The
        # remainder turns a sentinel's position into 0.
        changed = max(nodes[index].position, nodes[old_previous].position % len(graph.order))


@inlined
def _update_tails(shop: ShopArrays, graph: Graph, tabu: Tabu, changed: int) -> None:
    """Recompute the tails, from position ``changed`` of the topological order back to the first.

    A sentinel's tail stays at −NEVER, so it never decides a maximum.
    """
    nodes, tails = graph.nodes, tabu.tails
    for position in range(changed, -1, -1):
        index = graph.order[np.uint64(position)]
        node = nodes[index]
        step, following = nodes[node.successor], nodes[node.following]
        wait = shop.operations[min(node.successor, unsigned(len(graph.order) - 1))].wait
        tail = max(wait, -min(node.ticks, step.ticks)) + step.ticks + tails[node.successor].longest
        tail = max(tail, -tabu.due[node.mode])
        if len(shop.links) > 0 and shop.operations[index].is_last:
            job = shop.jobs[shop.operations[index].job]
            for link in shop.links[job.links_from : job.links_to]:
                tail = max(tail, nodes[link].ticks + tails[link].longest)
        setup = _setup(shop, graph, shop.modes[node.mode].machine, node, following)
        tails[index].of_job = tail
        tails[index].longest = max(tail, setup + following.ticks + tails[node.following].longest)
    graph.counters[VISITED] += changed // 2


@inlined
def _setup(shop: ShopArrays, graph: Graph, machine: int, before: Record, after: Record) -> int:
    """Return the ticks of the setup between two nodes on a machine."""
    if not graph.has_setups or before.family == NONE or after.family == NONE:
        return 0
    return int(shop.setups[machine, before.family, after.family].ticks)


@inlined
def _max_lateness(graph: Graph, tabu: Tabu, random: RandomState) -> tuple[int, int]:
    """Return the greatest lateness, and one of the operations that have it."""
    most, latest, ties = -TABU, 0, 0
    for index in graph.terminals:
        lateness = graph.nodes[index].end - tabu.due[graph.nodes[index].mode]
        if lateness >= most:
            most, ties = lateness, ties + 1 if lateness == most else 1
            latest = index if ties == 1 or below(random, ties) == 0 else latest
    graph.counters[VISITED] += len(graph.terminals) // 4 + 20
    return most, latest


@inlined
def _try_blocks(
    shop: ShopArrays, graph: Graph, tabu: Tabu, path: Ints, random: RandomState
) -> None:
    """Offer the N7 moves within each block of a critical path.

    The path runs backwards in time, so a block is ``path[last : first + 1]``. Without setups, two
    kinds of move gain nothing and are left out: a new first operation in a block that starts at 0,
    and, for the makespan, a new last one in the block that ends the path.
    """
    nodes, last = graph.nodes, 0
    while last < len(path):
        first = last
        while first + 1 < len(path) and nodes[path[first]].previous == path[first + 1]:
            first += 1
        at_front = nodes[path[first]].start > 0 or graph.has_setups
        at_back = last > 0 or tabu.enough > -NEVER or graph.has_setups
        for inner in range(last, first + 1):
            # 0: the first operation goes behind the inner one, and 1: the inner before the first.
            # 2: the inner goes behind the last, and 3: the last before the inner. ``is_new`` leaves
            # out a move that another kind already makes.
            for kind in range(4):
                early, late = (first, inner) if kind < 2 else (inner, last)
                is_new = early - late > kind % 2 and (kind < 2 or inner < first or not at_front)
                if (at_front if kind < 2 else at_back) and is_new and early - late <= LONGEST_MOVE:
                    _try_rotation(shop, graph, tabu, path[late : early + 1], kind % 2 == 0, random)
        last = first + 1


@inlined
def _try_rotation(
    shop: ShopArrays, graph: Graph, tabu: Tabu, run: Ints, forward: bool, random: RandomState
) -> None:
    """Estimate and offer the move of one end of ``run`` to its other end.

    ``run`` holds consecutive operations of a machine, the latest first. If ``forward``, the
    earliest goes behind the others; otherwise the latest goes before them. The estimate is the
    greatest new end + tail among them.
    """
    nodes, tails, size = graph.nodes, tabu.tails, len(run)
    index, passed = (run[size - 1], run[0]) if forward else (run[0], run[size - 1])
    if _may_close_cycle(shop, graph, tabu, index, passed, forward):
        return
    machine, before = shop.modes[nodes[index].mode].machine, nodes[nodes[run[size - 1]].previous]
    end, estimate, is_tabu = before.end, -TABU, False
    for step in range(size):
        if forward:
            each = run[size - 2 - step] if step < size - 1 else index
        else:
            each = run[size - step] if step else index
        node = nodes[unsigned(each)]
        end = max(node.ready, end + _setup(shop, graph, machine, before, node)) + node.ticks
        estimate, before = max(estimate, end + tails[unsigned(each)].of_job), node
        arc = _arc(each, index) if forward else _arc(index, each)
        is_tabu |= tabu.until[arc] > tabu.choice[0].now
    following = nodes[run[0]].following
    end += _setup(shop, graph, machine, before, nodes[following]) + nodes[following].ticks
    estimate = max(estimate, end + tails[following].longest)
    after = passed if forward else nodes[passed].previous
    _offer(tabu, (index, nodes[index].mode, after), estimate, is_tabu, random)
    graph.counters[VISITED] += size // 2 + 2


@inlined
def _may_close_cycle(
    shop: ShopArrays, graph: Graph, tabu: Tabu, index: int, passed: int, forward: bool
) -> bool:
    """Whether moving an operation past ``passed`` might close a cycle through its own job.

    Moving forward, that takes a path from its job successor to ``passed``. Moving backward, it
    takes one from ``passed`` to its job predecessor.
    """
    nodes, tails = graph.nodes, tabu.tails
    if passed >= len(graph.order):  # a sentinel
        return False
    if forward:
        start = nodes[index].successor
        return start < len(graph.order) and _may_lead(nodes, tails, start, passed)
    return not shop.operations[index].is_first and _may_lead(nodes, tails, passed, index - 1)


@inlined
def _may_lead(nodes: Records, tails: Records, start: int, end: int) -> bool:
    """Whether heads, tails and the order allow a path from node ``start`` to node ``end``."""
    is_later = nodes[end].start >= nodes[start].end and nodes[end].position > nodes[start].position
    return start == end or (
        is_later and tails[start].longest >= nodes[end].ticks + tails[end].longest
    )


@inlined
def _try_modes(shop: ShopArrays, graph: Graph, tabu: Tabu, index: int, random: RandomState) -> None:
    """Offer each place that an operation could take in each of its other modes."""
    nodes, tails, node = graph.nodes, tabu.tails, graph.nodes[index]
    for number in range(shop.operations[index].modes_from, shop.operations[index].modes_to):
        mode = shop.modes[number]
        after = sentinel = sentinel_of(graph, mode.machine)
        is_tabu = tabu.until[_arc(NONE, number)] > tabu.choice[0].now
        while number != node.mode and not _may_close_cycle(shop, graph, tabu, index, after, True):
            before, following = nodes[after], int(nodes[after].following)
            following = int(node.following) if following == index else following
            other = nodes[following]
            is_early = following != sentinel and other.end <= node.ready
            if not (is_early or _may_close_cycle(shop, graph, tabu, index, following, False)):
                start = max(
                    node.ready, before.end + _setup(shop, graph, mode.machine, before, node)
                )
                tail = _setup(shop, graph, mode.machine, node, other) + other.ticks
                tail = max(tail + tails[following].longest, tails[index].of_job)
                _offer(tabu, (index, number, after), start + mode.ticks + tail, is_tabu, random)
                if tail == tails[index].of_job:
                    break
            graph.counters[VISITED] += 1
            if following == sentinel:
                break
            after = following


@inlined
def _offer(
    tabu: Tabu, move: tuple[int, int, int], estimate: int, is_tabu: bool, random: RandomState
) -> None:
    """Keep a move (operation, mode, node to follow) if its estimate is the least so far.

    Ties are broken at random. A tabu move counts at its estimate only if that beats the best
    schedule (aspiration). If all moves are tabu, or the last one made closed a cycle, they all tie,
    and so a random one is kept.
    """
    choice = tabu.choice[0]
    if choice.is_random or (is_tabu and estimate >= choice.best):
        estimate = TABU
    if estimate <= choice.estimate:
        choice.ties = choice.ties + 1 if estimate == choice.estimate else 1
        if choice.ties == 1 or below(random, choice.ties) == 0:
            choice.estimate, (choice.index, choice.mode, choice.after) = estimate, move


@inlined
def _forbid_return(graph: Graph, tabu: Tabu, tenure: int) -> None:
    """Make tabu the mode that the chosen move leaves, or the arcs that it reverses."""
    nodes, choice = graph.nodes, tabu.choice[0]
    index, until = choice.index, choice.now + tenure
    if choice.mode != nodes[index].mode:
        tabu.until[_arc(NONE, nodes[index].mode)] = until
        return
    if choice.after < len(graph.order) and nodes[choice.after].position > nodes[index].position:
        other = choice.after
        while other != index:
            tabu.until[_arc(index, other)], other = until, int(nodes[other].previous)
    else:
        other = int(nodes[choice.after].following)
        while other != index:
            tabu.until[_arc(other, index)], other = until, int(nodes[other].following)


@inlined
def _arc(tail: int, head: int) -> int:
    """Hash an arc to its entry of the tabu list. A mode is hashed as the arc (``NONE``, mode)."""
    return int(unsigned(tail * 40_503 + head * 7) % unsigned(TABU_ENTRIES))
