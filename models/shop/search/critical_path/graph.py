"""The disjunctive graph of a semi-active schedule, kept up to date move by move.

Each machine has a sequence of operations, and so has each member of a crew. Every operation starts
as early as its job and these sequences allow. Times are in ticks, and a *mode* is one way to run an
operation, on one machine. An *assembly link* makes an operation wait for the end of another job.

Two totals score a schedule. The objective is the jobs' weighted tardiness. The *violation* is the
sum of the ticks by which operations end after a deadline or the horizon, or start after their fixed
start.

After a move, only the operations whose times may change are visited, and a journal can take the
move back. A topological order is kept by the algorithm of Pearce and Kelly, which also finds any
cycle. Effort is counted in nodes visited.

An operation that may be interrupted pauses while its machine's calendar is closed. Here it keeps
its crew member during such a pause, though the shop's rules release the member. That leaves out a
few schedules, which the other searches can reach.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from ....arrays import Floats, Ints
from ...arrays import Record, Records, ShopArrays
from ...builder import Schedule
from ...jit import helper, inlined, signed, unsigned
from ...problem import NEVER, NONE
from ...timing import earliest_setup_end, family_before, finish, first_operation_start, ready_tick

# With n operations, node i < n is operation i in its machine's sequence. Node n + i is its *crew
# node*: the same operation in a crew member's sequence, or linked to itself if it needs no member.
# Each sequence is a circular doubly linked list through a sentinel. The sentinels are the nodes
# from 2n on: first the machines', then the members'. A machine's sentinel has the end of the
# machine's warm-up as its ``end``.
NODE = np.dtype(
    [
        ("mode", "u4"),
        ("start", "i4"),  # NONE until it is retimed
        ("end", "i4"),
        ("position", "u4"),  # in the topological order; n for a sentinel
        ("previous", "u4"),  # this and ``following`` are its neighbours in its sequence
        ("following", "u4"),
        ("owner", "u4"),  # for a crew node, its operation; for any other, the node itself
        ("successor", "u4"),  # the job's next operation, or else a sentinel
        ("family", "i4"),  # the product family, which decides setups
        ("ticks", "i4"),  # the processing time of its mode
        ("ready", "i4"),  # its earliest start by its job alone, as last seen
        ("violation", "i4"),  # its term of the violation
        ("lateness", "f8"),  # its job's weighted tardiness, if it is the job's last operation
        ("is_terminal", "?"),  # whether its times can count in the objective or the violation
    ],
    align=True,
)
JOURNALLED, VISITED = range(2)  # indices into ``Graph.counters``
_trailing_zeros: Any = trailing_zeros


class Graph(NamedTuple):
    """The sequences and times of one schedule, with the journal that can undo a move."""

    nodes: Records
    order: NDArray[np.uint32]  # the operations in topological order
    terminals: Ints  # the operations with ``is_terminal``
    members: Ints  # (mode, 2): the range of its crew's sentinels; empty if it needs no member
    has_crews: bool
    has_setups: bool
    weight: Floats  # by job: the objective is the sum of weight · max(end − due, 0)
    due: Floats  # by job, in ticks
    stale: NDArray[np.uint64]  # a bit for each position whose times may have changed
    journal: Records  # by entry: a copy of a node from before it was changed
    journalled: NDArray[np.uint32]  # by entry: that node's number
    counters: Ints  # entries of the journal, and nodes visited
    scratch: Ints  # (3, operation): working space


def new_graph(shop: ShopArrays) -> Graph:
    """Allocate a shop's graph. ``load`` then puts a schedule into it."""
    operations, count = shop.operations, len(shop.operations)
    members, node_count = _members(shop)
    nodes = np.zeros(node_count, NODE)
    own, machines = nodes[:count], nodes[2 * count : 2 * count + len(shop.machines)]
    nodes["owner"], nodes["position"] = np.arange(node_count), count
    nodes["owner"][count : 2 * count] = np.arange(count)
    own["successor"] = np.where(operations["is_last"], 2 * count, np.arange(count) + 1)
    own["family"], machines["family"] = operations["family"], shop.machines["start_family"]
    machines["end"] = shop.machines["warm_up"]
    latest_end = np.minimum.reduceat(shop.modes["latest_end"], operations["modes_from"])
    own["is_terminal"] = (latest_end < NEVER) | (operations["fixed_start"] != NONE)
    # The journal must hold one move, which is at most two relocations. Each adds up to four arcs,
    # and each arc may reorder every operation: 8n entries. Retiming adds up to n, and relinking the
    # lists 22. The rest is a margin.
    entries = 10 * count + 64
    return Graph(
        nodes=nodes,
        order=np.zeros(count, dtype=np.uint32),
        terminals=np.flatnonzero(own["is_terminal"]),
        members=members,
        has_crews=bool(np.diff(members).any()),
        has_setups=bool(shop.setups["ticks"].any()),
        weight=shop.jobs["weight"].copy(),
        due=shop.jobs["due"].copy(),
        stale=np.zeros(count // 64 + 1, dtype=np.uint64),
        journal=np.zeros(entries, NODE),
        journalled=np.zeros(entries, dtype=np.uint32),
        counters=np.zeros(2, dtype=np.int64),
        scratch=np.zeros((3, count), dtype=np.int64),
    )


def _members(shop: ShopArrays) -> tuple[Ints, int]:
    """Return ``Graph.members``, and the number of nodes in the graph.

    A crew with as many members as it has machines is never a constraint, so it gets no sequences.
    """
    modes, node_count = shop.modes, 2 * len(shop.operations) + len(shop.machines)
    members = np.zeros((len(modes), 2), dtype=np.int64)
    for crew, size in enumerate(shop.crew_size.tolist()):
        needs_it = (modes["crew"] == crew) & (modes["ticks"] > 0)
        if size < len(np.unique(modes["machine"][needs_it])):
            members[needs_it], node_count = (node_count, node_count + size), node_count + size
    return members, node_count


@inlined
def sentinel_of(graph: Graph, machine: int) -> int:
    """Return the sentinel at which a machine's circular list of operations begins and ends."""
    return 2 * len(graph.order) + machine


@inlined
def load(shop: ShopArrays, graph: Graph, schedule: Schedule) -> None:
    """Build the sequences from a repaired schedule whose order is by start. ``retime`` must follow.

    A schedule does not say which member of a crew does what, so members are assigned here by best
    fit. An operation takes the free member who has been idle for the shortest time. If none is
    free, it takes the one whose last operation overlaps it least.
    """
    nodes, count = graph.nodes, len(graph.order)
    for number in range(count, len(nodes)):
        nodes[number].previous = nodes[number].following = number
    for position in range(count):
        index = schedule.order[position]
        node, placed = nodes[index], schedule.placed[index]
        node.mode, node.position, node.start, node.end = placed.mode, position, NONE, placed.end
        node.ticks, node.violation, node.lateness = shop.modes[node.mode].ticks, 0, 0.0
        graph.order[position] = index
        _link(graph, index, nodes[sentinel_of(graph, shop.modes[node.mode].machine)].previous)
        # A free member's misfit is the idle time, and a busy one's is NEVER plus the overlap. So
        # any free member beats any busy one, and 2 · NEVER is above both.
        least, last = NEVER + NEVER, count + index
        for member in range(graph.members[node.mode, 0], graph.members[node.mode, 1]):
            idle = placed.start - nodes[nodes[nodes[member].previous].owner].end
            misfit = idle if idle >= 0 else NEVER - idle
            if misfit < least:
                least, last = misfit, nodes[member].previous
        _link(graph, count + index, last)
        _mark(graph, index)
        graph.counters[JOURNALLED] = 0  # loading is never undone


@inlined
def store(graph: Graph, schedule: Schedule) -> None:
    """Write the graph's order, modes and times into a schedule."""
    for position in range(len(graph.order)):
        node, placed = graph.nodes[position], schedule.placed[position]
        placed.mode, placed.start, placed.end = node.mode, node.start, node.end
        schedule.order[position] = graph.order[position]


@inlined
def free_ticks(shop: ShopArrays, graph: Graph, index: int, mode: Record) -> tuple[int, int, int]:
    """Return the ticks from which an operation's job, machine and crew member let it start.

    The machine's tick includes the setup. The member's is 0 if the operation needs none.
    """
    nodes, operation = graph.nodes, shop.operations[index]
    before = nodes[nodes[index].previous]
    set_up, staffed = signed(before.end), 0
    # A fixed start of 0 marks work that is already under way. If that is first on its machine, it
    # does not wait for the warm-up.
    if operation.fixed_start == 0 and before.position == len(graph.order):
        set_up = signed(0)
    if graph.has_setups:
        setup = shop.setups[mode.machine, family_before(operation, before.family), operation.family]
        set_up = earliest_setup_end(shop.calendars, mode, set_up, setup.ticks)
    if graph.has_crews and has_crew_node(graph, index):
        staffed = nodes[nodes[nodes[len(graph.order) + index].previous].owner].end
    return ready_tick(shop, nodes, index, mode), int(set_up), staffed


@inlined
def has_crew_node(graph: Graph, index: int) -> bool:
    """Whether an operation is in the sequence of some member of a crew."""
    crew_node = len(graph.order) + index
    return bool(graph.nodes[crew_node].previous != crew_node)


@helper
def retime(
    shop: ShopArrays, graph: Graph, violation_weight: float, threshold: float
) -> tuple[float, int]:
    """Bring the stale times up to date, and return the change in objective and in violation.

    Operations are visited in topological order, and one whose start changes makes its successors
    stale. The pass stops early once

    ``change in objective + violation_weight · change in violation > threshold``

    and no operation still to be visited can start earlier, since the left side can then only grow.
    The times are then incomplete, and the caller must ``undo`` the move.
    """
    nodes, stale, count = graph.nodes, graph.stale, len(graph.order)
    # ``may_gain_until`` is the last position at which an operation may yet start earlier.
    word, may_gain_until, tardiness, violation = 0, _mark_journalled(graph), 0.0, 0
    while word < len(stale):
        bits = stale[word]
        if bits == 0:
            word += 1
            continue
        stale[word] = bits & (bits - np.uint64(1))  # clears the lowest bit
        position = 64 * word + signed(_trailing_zeros(bits))
        if position == count or (
            position > may_gain_until and tardiness + violation_weight * violation > threshold
        ):
            stale[word] = 0
            continue
        index = signed(graph.order[np.uint64(position)])
        node, operation = nodes[index], shop.operations[index]
        mode = shop.modes[node.mode]
        node.ready, set_up, staffed = free_ticks(shop, graph, index, mode)
        start = first_operation_start(shop, operation, mode, max(node.ready, set_up, staffed))
        graph.counters[VISITED] += 1
        if start == node.start:
            continue
        _journal(graph, index)
        has_gained = (start < node.start) | (node.start == NONE)
        node.start, node.end = start, finish(shop.calendars, mode, start, mode.ticks)
        furthest = _mark_successors(shop, graph, index)
        may_gain_until = max(may_gain_until, furthest * has_gained)
        if node.is_terminal:
            tardiness, violation = tardiness - node.lateness, violation - node.violation
            late = max(node.end - graph.due[operation.job], 0.0) * operation.is_last
            node.lateness = graph.weight[operation.job] * late
            node.violation = max(node.end - mode.latest_end, 0)
            node.violation += (start - operation.fixed_start) * (operation.fixed_start != NONE)
            tardiness, violation = tardiness + node.lateness, violation + node.violation
    return tardiness, violation


@inlined
def _mark(graph: Graph, number: int) -> int:
    """Mark a node's times as stale, and return its position, or 0 for a sentinel."""
    position = np.uint64(graph.nodes[number].position)
    graph.stale[position >> np.uint64(6)] |= np.uint64(1) << (position & np.uint64(63))
    return int(signed(position) * (position != len(graph.order)))


@inlined
def _mark_successors(shop: ShopArrays, graph: Graph, index: int) -> int:
    """Mark an operation's direct successors as stale, and return the last position among them."""
    nodes, node = graph.nodes, graph.nodes[index]
    furthest = max(_mark(graph, node.successor), _mark(graph, node.following))
    if graph.has_crews and has_crew_node(graph, index):
        crew_node = nodes[len(graph.order) + index]
        furthest = max(furthest, _mark(graph, nodes[crew_node.following].owner))
    if len(shop.links) > 0 and shop.operations[index].is_last:
        job = shop.jobs[shop.operations[index].job]
        for link in range(job.links_from, job.links_to):
            furthest = max(furthest, _mark(graph, shop.links[link]))
    return furthest


@inlined
def _mark_journalled(graph: Graph) -> int:
    """Mark as stale the operations in the journal, and return the last position among them."""
    last = 0
    for entry in range(graph.counters[JOURNALLED]):
        last = max(last, _mark(graph, graph.nodes[graph.journalled[entry]].owner))
    return last


@helper
def relocate(
    shop: ShopArrays, graph: Graph, index: int, mode: int, after: int, crew_after: int
) -> bool:
    """Move an operation to a mode and to new places in its sequences. Return False on a cycle.

    It goes behind the node ``after`` on the mode's machine, and its crew node goes behind
    ``crew_after``. If the mode needs no member, ``crew_after`` is that crew node itself. The caller
    must then ``retime``, or after a cycle ``undo``.
    """
    nodes, crew_node = graph.nodes, len(graph.order) + index
    _journal(graph, index)
    nodes[index].mode, nodes[index].ticks, nodes[index].start = mode, shop.modes[mode].ticks, NONE
    for side in range(1 + graph.has_crews):
        number, target = (crew_node, crew_after) if side else (index, after)
        _unlink(graph, number)
        _link(graph, number, target)
    # Restore the topological order for the new arcs: into and out of the operation on its machine
    # (0 and 1), and in its member's sequence (2 and 3).
    for arc in range(2 + 2 * has_crew_node(graph, index)):
        node = nodes[crew_node if arc >= 2 else index]
        other = nodes[node.following if arc % 2 else node.previous].owner
        tail, head = (index, signed(other)) if arc % 2 else (signed(other), index)
        if other < len(graph.order) and not _sort_arc(shop, graph, tail, head):
            return False
    return True


@inlined
def _unlink(graph: Graph, number: int) -> None:
    """Take a node out of its list, and link it to itself."""
    node = graph.nodes[number]
    for each in (node.previous, node.following, unsigned(number)):
        _journal(graph, each)
    graph.nodes[node.previous].following = node.following
    graph.nodes[node.following].previous = node.previous
    node.previous = node.following = number


@inlined
def _link(graph: Graph, number: int, after: int) -> None:
    """Insert a node into a list, behind the node ``after``."""
    node, following = graph.nodes[number], graph.nodes[after].following
    _journal(graph, after)
    _journal(graph, following)
    node.previous, node.following = after, following
    graph.nodes[after].following = graph.nodes[following].previous = number


@inlined
def _sort_arc(shop: ShopArrays, graph: Graph, tail: int, head: int) -> bool:
    """Reorder so that ``tail`` comes before ``head``. False means that the arc closes a cycle.

    This is the step of Pearce and Kelly. Among the positions between the two, a backward search
    finds the tail and its ancestors, and a forward search the head and its descendants. The
    positions of both sets are then dealt out again, the lowest to the first set. Invariant: an arc
    that agrees with the order still does afterwards.
    """
    nodes, found, places = graph.nodes, graph.scratch[0], graph.scratch[1]
    low, high, count = nodes[head].position, nodes[tail].position, 0
    if high < low:
        return True
    for forward in range(2):
        first, found[count], count = count, head if forward else tail, count + 1
        taken = first
        while taken < count:
            index, taken = found[taken], taken + 1
            for arc in range(3 + _assembly_links(shop, index, forward)[1]):
                other = _neighbour(shop, graph, index, forward, arc)
                position, own = nodes[other].position, nodes[index].position
                if (own < position <= high) if forward else (low <= position < own):
                    if position == (high if forward else low):
                        return False
                    count = _include(found, first, count, other)
        for entry in range(first, count):
            places[entry] = nodes[found[entry]].position
        _sort(places, first, count)
        for entry in range(first, count):
            found[entry] = graph.order[places[entry]]
    _sort(places, 0, count)
    for entry in range(count):
        _journal(graph, found[entry])
        nodes[found[entry]].position, graph.order[places[entry]] = places[entry], found[entry]
    # ``_include`` and ``_sort`` take quadratic time, of which 16 steps are counted as one visit.
    graph.counters[VISITED] += count + count * count // 16
    return True


@inlined
def _include(values: Ints, first: int, count: int, value: int) -> int:
    """Append a value unless it is in ``values[first:count]``, and return the new count."""
    for entry in range(first, count):
        if values[entry] == value:
            return count
    values[count] = value
    return count + 1


@helper
def _sort(values: Ints, first: int, count: int) -> None:
    """Sort ``values[first:count]`` in place, by insertion."""
    for entry in range(first + 1, count):
        value = values[entry]
        while entry > first and values[entry - 1] > value:
            values[entry], entry = values[entry - 1], entry - 1
        values[entry] = value


@inlined
def _assembly_links(shop: ShopArrays, index: int, forward: int) -> tuple[int, int]:
    """Return the offset in ``shop.links`` and the number of an operation's assembly links.

    These lead to the operations that wait for it if ``forward``, and else to those that it awaits.
    """
    operation = shop.operations[index]
    if forward:
        job = shop.jobs[operation.job]
        return job.links_from, (job.links_to - job.links_from) * operation.is_last
    return operation.links_from, operation.links_to - operation.links_from


@inlined
def _neighbour(shop: ShopArrays, graph: Graph, index: int, forward: int, arc: int) -> int:
    """Return one of an operation's direct successors if ``forward``, and else of its predecessors.

    ``arc`` 0 is the one on its machine, 1 that in its member's sequence, 2 that in its job, and
    from 3 on those by assembly links. Where there is none, the result is a sentinel or the
    operation itself.
    """
    if arc < 2:
        node = graph.nodes[index + arc * len(graph.order)]
        return int(graph.nodes[node.following if forward else node.previous].owner)
    if arc == 2:
        before = index - 1 + shop.operations[index].is_first
        return int(graph.nodes[index].successor if forward else before)
    return int(shop.links[_assembly_links(shop, index, forward)[0] + arc - 3])


@inlined
def _journal(graph: Graph, number: int) -> None:
    """Save a copy of a node that is about to change, for ``undo``."""
    entry = np.uint64(graph.counters[JOURNALLED])
    graph.journal[entry], graph.journalled[entry] = graph.nodes[number], number
    graph.counters[JOURNALLED] += 1


@inlined
def commit(graph: Graph) -> None:
    """Accept the moves made so far, so that ``undo`` leaves them."""
    graph.counters[JOURNALLED] = 0


@inlined
def undo(graph: Graph) -> None:
    """Take back every change since the last ``commit``."""
    for entry in range(graph.counters[JOURNALLED] - 1, -1, -1):
        number = graph.journalled[np.uint64(entry)]
        graph.nodes[number] = graph.journal[np.uint64(entry)]
        if number < len(graph.order):
            graph.order[graph.nodes[number].position] = number
    graph.counters[JOURNALLED] = 0


@helper
def trace(shop: ShopArrays, graph: Graph, index: int, path: Ints, coin: int) -> int:
    """Fill ``path`` with a critical path back from operation ``index``, and return its length.

    ``path[0]`` is that operation, and each further entry is the one that the entry before waits
    for. Entries are node numbers: operation i appears as its crew node n + i if its crew member is
    what delays it, and else as i. Where the job and a machine or member delay an operation equally,
    one of the 32 random bits of ``coin`` chooses which to follow.
    """
    nodes, length = graph.nodes, 0
    while index < len(graph.order):
        operation = shop.operations[index]
        ready, set_up, staffed = free_ticks(shop, graph, index, shop.modes[nodes[index].mode])
        path[length] = index + len(graph.order) * (staffed > max(ready, set_up))
        if max(set_up, staffed) + ((coin >> length % 32) & 1) > ready:
            index = signed(nodes[nodes[path[length]].previous].owner)
        else:
            awaited = len(graph.order) if operation.is_first else index - 1
            for link in range(operation.links_from, operation.links_to):
                awaited = shop.links[link] if nodes[shop.links[link]].end == ready else awaited
            index = awaited if ready > operation.release else len(graph.order)
        length += 1
    graph.counters[VISITED] += length
    return length
