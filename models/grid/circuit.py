"""An agent's lines in the cycle (Kirchhoff) formulation of the DC power flow, without angles.

Angles exist that satisfy the DC flow law, (2.12) of Wang (2020), exactly when the angle differences
sum to zero round every loop of a cycle basis. That takes one row a loop, where angles would take
one column a bus and one row a line.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .network import Line

Loop = dict[int, int]  # corridor -> 1 where the loop runs with it, −1 against it


@dataclass(frozen=True)
class Corridor:
    """One or more parallel lines, merged into one flow.

    ``shares`` gives each line's signed part of that flow, by the line's name. The angle difference
    from ``start`` to ``end`` is ``rad_per_mw · flow + shift_rad``. A DC line's ``rad_per_mw`` is
    None.
    """

    start: int
    end: int
    rad_per_mw: float | None
    shift_rad: float
    min_mw: float
    max_mw: float
    shares: dict[str, float]


def corridors(lines: Iterable[Line], limited: bool, angle_limits: bool) -> tuple[Corridor, ...]:
    """Return the lines as corridors. Parallel branches without a phase shift are merged.

    Their flows are in fixed proportion. ``limited`` says whether the ratings apply.
    """
    groups: dict[object, list[Line]] = defaultdict(list)
    for line in lines:
        groups[frozenset((line.start, line.end)) if line.is_plain else line.name].append(line)
    return tuple(_merge(group, limited, angle_limits) for group in groups.values())


def _merge(lines: list[Line], limited: bool, angle_limits: bool) -> Corridor:
    """Return parallel lines as one corridor, whose flow they share by their susceptances.

    The corridor reaches its limit when the first of its lines does.
    """
    first = lines[0]
    rad_per_mw, shares = first.rad_per_mw, {first.name: 1.0}
    if len(lines) > 1:
        mw_per_rad = [1 / (line.rad_per_mw or math.nan) for line in lines]
        rad_per_mw = 1 / sum(mw_per_rad)
        shares = {
            line.name: own * rad_per_mw * (1 if line.start == first.start else -1)
            for line, own in zip(lines, mw_per_rad, strict=True)
        }
    min_mw, max_mw = -math.inf, math.inf
    for line in lines if limited else ():
        low, high = line.flow_range(angle_limits)
        share = shares[line.name]
        low, high = (low, high) if share > 0 else (high, low)
        min_mw, max_mw = max(min_mw, low / share), min(max_mw, high / share)
    return Corridor(first.start, first.end, rad_per_mw, first.shift_rad, min_mw, max_mw, shares)


def loops(circuit: Sequence[Corridor]) -> list[Loop]:
    """Return a cycle basis of the AC corridors.

    Each corridor outside a spanning forest closes one loop.
    """
    ac = [index for index, each in enumerate(circuit) if each.rad_per_mw is not None]
    parent, depth = _spanning_forest(circuit, ac)
    in_forest = set(parent.values())
    return [_fundamental_loop(circuit, i, parent, depth) for i in ac if i not in in_forest]


def _spanning_forest(
    circuit: Sequence[Corridor], among: list[int]
) -> tuple[dict[int, int], dict[int, int]]:
    """Return each bus's corridor towards its root, and its depth.

    Breadth first keeps loops short.
    """
    touching: dict[int, list[int]] = defaultdict(list)
    for index in among:
        touching[circuit[index].start].append(index)
        touching[circuit[index].end].append(index)
    parent: dict[int, int] = {}
    depth: dict[int, int] = {}
    for root in sorted(touching, key=lambda bus: (-len(touching[bus]), bus)):
        if root in depth:
            continue
        depth[root] = 0
        queue = deque([root])
        while queue:
            bus = queue.popleft()
            for index in touching[bus]:
                if (other := _far_end(circuit[index], bus)) not in depth:
                    parent[other], depth[other] = index, depth[bus] + 1
                    queue.append(other)
    return parent, depth


def _fundamental_loop(
    circuit: Sequence[Corridor], index: int, parent: dict[int, int], depth: dict[int, int]
) -> Loop:
    """Return the loop that runs along corridor ``index``, and then back through the forest."""
    loop = {index: 1}
    ahead, behind = circuit[index].end, circuit[index].start
    while ahead != behind:
        if depth[ahead] >= depth[behind]:
            step = parent[ahead]
            loop[step] = 1 if circuit[step].start == ahead else -1
            ahead = _far_end(circuit[step], ahead)
        else:
            step = parent[behind]
            loop[step] = 1 if circuit[step].end == behind else -1
            behind = _far_end(circuit[step], behind)
    return loop


def _far_end(corridor: Corridor, bus: int) -> int:
    return corridor.end if corridor.start == bus else corridor.start
