"""One branch-and-cut tree that finds the Pareto front over a whole range of ε.

The problem is to minimise the expected cost subject to  time objective ≤ ε,  and each node has its
own ε. Suppose that a node's relaxation costs c, and a known point with time T ≤ ε costs at most c.
That point dominates all of the node's schedules with a time of T or more. So the node lowers its ε
to the next value below T and is solved again, and its descendants inherit that ε.

A node is pruned when its ε falls below the range or its relaxation is infeasible. It is branched on
when its bound is below the cost of every known point within its ε. One tree thus proves every point
of the range.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...deadline import Deadline
from ...lp.highs import OutOfTimeError
from ..energy.recourse import EnergyRecourse
from ..front import TOLERANCE, Point, non_dominated
from .master import Master, evaluate_schedule
from .relaxation import Relaxation, RelaxedOptimum, Snapshot

_LEAST_GAIN = 2e-7  # a saving smaller than this is within the solver's tolerances
_ROUNDING = 1e-11  # relative: keeps a time inside its limit, however it was summed
_INTEGRALITY = 1e-6  # a value this near to an integer counts as one
_LEAST_KW = 0.1  # added to each power, so that work which draws nothing still has a branching score
_LEAST_DISTANCE = 0.05  # the least divisor in a pseudo-cost: a tiny move says little of a long one
_CUT_ROUNDS = 5  # the most rounds of cuts at a fractional optimum, before branching


def cheaper_than(cost: float) -> float:
    """Return the value that a cost must be below, to be a real saving on ``cost``."""
    return cost - max(_LEAST_GAIN, TOLERANCE * abs(cost))


def as_fast_as(time_h: float) -> float:
    """Return the limit ε that just admits ``time_h``."""
    return time_h + _ROUNDING * max(time_h, 1.0)


def faster_than(time_h: float, step_h: float) -> float:
    """Return the limit ε that shuts out ``time_h``, and admits every lower time objective."""
    return as_fast_as(time_h - step_h)


class UpperBoundSet:
    """The known non-dominated points, the fastest first: the incumbents of a bi-objective search.

    Two different values of the time objective are at least ``step_h`` apart.
    """

    def __init__(self, points: Iterable[Point], step_h: float) -> None:
        self.points = non_dominated(points)
        self.step_h = step_h

    def add(self, point: Point) -> None:
        """Keep the point if it is cheaper than all that are as fast; drop those it dominates."""
        if point.expected_cost < self.cutoff(point.time_h):
            saving = cheaper_than(point.expected_cost)
            kept = [
                other
                for other in self.points
                if other.time_h < point.time_h or other.expected_cost < saving
            ]
            self.points = non_dominated([*kept, point])

    def cutoff(self, limit_h: float) -> float:
        """Return the cost that a new point must be below, within this limit on time."""
        costs = [point.expected_cost for point in self.points if point.time_h <= limit_h]
        return cheaper_than(costs[-1]) if costs else math.inf

    def limit_h(self, cost: float) -> float:
        """Return the largest ε under which a schedule of this cost, or more, is not dominated."""
        for point in self.points:
            if cost >= cheaper_than(point.expected_cost):
                return faster_than(point.time_h, self.step_h)
        return math.inf


@dataclass(frozen=True)
class Branch:
    """One side of a branching: column ≥ ``bound`` if ``upward``, and else column ≤ ``bound``.

    ``distance`` is how far that moves the column from its value in the parent's relaxation.
    """

    column: int
    bound: float
    upward: bool
    distance: float


class Branching:
    """Pseudo-cost branching on the master's cumulative counts.

    An event is the start of one operation or of one kind of setup, and has a column for each slot
    by which it may have happened. All the columns of an event share one pair of pseudo-costs, whose
    prior is in proportion to the power that the work draws. An event's last column is its total:
    how often it happens at all.
    """

    def __init__(self, master: Master) -> None:
        problem, all_counted = master.problem, [*master.starts, *master.setups.values()]
        setup_kw = [problem.machines.setup_kw[key] for key in master.setups]
        power_kw = _LEAST_KW + np.array([*problem.modes.power_kw, *setup_kw, 0.0])
        self._prior = power_kw / power_kw[: len(master.starts)].mean()
        self._gains = np.zeros((2, len(power_kw)))  # per unit of distance, down and up
        self._trials = np.zeros_like(self._gains)
        self._integer = master.integer
        # By column, its event. Columns of no event share one spare number.
        self._event = np.full(len(master.integer), len(all_counted))
        self._is_total = np.zeros(len(master.integer), dtype=bool)
        for event, counted in enumerate(all_counted):
            self._event[counted.columns] = event
            self._is_total[counted.columns[-1]] = True

    def is_integral(self, values: Floats) -> bool:
        """Whether every integer column has an integer value."""
        return not self._fractions(values).any()

    def branches(self, values: Floats, lower: Floats, upper: Floats) -> list[Branch]:
        """Return two branches, the one nearer to the values last; none if every column is fixed.

        An integral solution is branched on too, as rounding errors can make the relaxation accept a
        schedule that the exact evaluation does not.
        """
        free = self._integer & (lower < upper)
        if not free.any():
            return []
        column = int(np.argmax(np.where(free, self._scores(values), -1.0)))
        value = float(values[column])
        below = float(np.clip(np.floor(value), lower[column], upper[column] - 1))
        down = Branch(column, below, upward=False, distance=value - below)
        up = Branch(column, below + 1, upward=True, distance=below + 1 - value)
        return [down, up] if up.distance < down.distance else [up, down]

    def update_pseudo_costs(self, branch: Branch, gain: float) -> None:
        """Note by how much a branch raised the bound on cost."""
        if np.isfinite(gain) and not self._is_total[branch.column]:
            place = int(branch.upward), self._event[branch.column]
            self._gains[place] += max(gain, 0.0) / max(branch.distance, _LEAST_DISTANCE)
            self._trials[place] += 1

    def _scores(self, values: Floats) -> Floats:
        """Return a score by column, of which the highest is branched on.

        Fractional totals come first. Otherwise the score is the product of the event's two
        pseudo-costs, weighted by how fractional the column and its whole event are.
        """
        fractions = self._fractions(values)
        if not fractions.any():
            return np.abs(values - np.rint(values))
        if fractions[self._is_total].any():  # the numbers of setups shape the machines' sequences
            return fractions * self._is_total
        usual = self._gains.sum() / max(self._trials.sum(), 1) or 1.0
        down, up = (self._gains + usual * self._prior) / (self._trials + 1)
        spread = np.sqrt(np.bincount(self._event, fractions, minlength=len(down)))
        scores: Floats = (down * up * spread)[self._event] * fractions * (1 - fractions)
        return scores

    def _fractions(self, values: Floats) -> Floats:
        """Return by column the distance to the nearest integer; 0 if integral or continuous."""
        distance = np.abs(values - np.rint(values))
        return np.where(self._integer & (distance > _INTEGRALITY), distance, 0.0)


@dataclass(frozen=True)
class TimeRange:
    """The values of the time objective in (``above_h``, ``limit_h``]."""

    above_h: float
    limit_h: float


@dataclass(frozen=True, eq=False)
class _Node:
    """An open node: its bounds on the master's columns, its ε, and its parent's bound on cost."""

    lower: Floats
    upper: Floats
    limit_h: float
    cost_bound: float = -math.inf
    branch: Branch | None = None
    resume: Snapshot | None = None  # the parent's basis; None if the solver still holds it


class BranchAndCut:
    """A depth-first search that adds every non-dominated schedule of a range to those known."""

    def __init__(
        self,
        master: Master,
        relaxation: Relaxation,
        upper_bounds: UpperBoundSet,
        deadline: Deadline,
    ) -> None:
        self._master, self._relaxation = master, relaxation
        self._upper_bounds, self._deadline = upper_bounds, deadline
        self._recourse = EnergyRecourse(master.problem.energy)
        self._branching = Branching(master)

    def search(self, span: TimeRange) -> float:
        """Search a range of ε, adding the points that it finds to the upper bound set.

        Returns ∞ if the search is complete. If the time runs out, it returns the least bound on
        cost among the open nodes.
        """
        fastest_h = span.above_h + self._upper_bounds.step_h
        self._relaxation.set_cutoff(self._upper_bounds.cutoff(fastest_h))
        open_nodes = [_Node(self._master.lp.lower, self._master.lp.upper, span.limit_h)]
        while open_nodes:
            try:
                open_nodes[-1:] = self._expand(open_nodes[-1], span)
            except OutOfTimeError:
                return min(node.cost_bound for node in open_nodes)
        return math.inf

    def _expand(self, node: _Node, span: TimeRange) -> list[_Node]:
        """Solve a node, and return its children with the more promising one last; none if pruned.

        The relaxation is solved again after each round of cuts, and each time that ε is lowered.
        """
        if node.resume is not None:
            self._relaxation.restore(node.resume)
        limit_h, rounds, unrecorded = node.limit_h, 0, node.branch
        while limit_h > span.above_h:
            lower, upper = self._master.within(limit_h)
            lower, upper = np.maximum(lower, node.lower), np.minimum(upper, node.upper)
            relaxed = self._relaxation.solve(lower, upper, self._deadline)
            if unrecorded is not None:
                self._branching.update_pseudo_costs(unrecorded, self._gain(node, relaxed))
                unrecorded = None
            if relaxed is None:
                break
            if self._is_promising(relaxed, limit_h) and self._refine(relaxed, limit_h, rounds):
                rounds += 1
            elif self._is_promising(relaxed, limit_h):
                return self._children(_Node(lower, upper, limit_h, relaxed.cost), relaxed.values)
            else:
                limit_h, rounds = self._upper_bounds.limit_h(relaxed.cost), 0
        return []

    def _gain(self, node: _Node, relaxed: RelaxedOptimum | None) -> float:
        """Return a branch's rise in the bound, capped at twice the parent's gap to the cutoff."""
        most = 2 * (self._upper_bounds.cutoff(node.limit_h) - node.cost_bound)
        return most if relaxed is None else min(relaxed.cost - node.cost_bound, most)

    def _is_promising(self, relaxed: RelaxedOptimum, limit_h: float) -> bool:
        return relaxed.cost < self._upper_bounds.cutoff(limit_h)

    def _refine(self, relaxed: RelaxedOptimum, limit_h: float, rounds: int) -> bool:
        """Record the optimum if it is a schedule, and return whether violated cuts were added.

        No cut is added at a fractional optimum whose load's true cost is under the cutoff. Cuts
        could never prune that node, so it must be branched on anyway.
        """
        integral = self._branching.is_integral(relaxed.values)
        if integral:
            point = evaluate_schedule(
                self._master.problem, self._master.schedule(relaxed.values), self._recourse
            )
            self._upper_bounds.add(point)
        if self._relaxation.cuts is None or (not integral and rounds >= _CUT_ROUNDS):
            return False
        cut = self._recourse.cut(relaxed.load_kw)
        if integral or not cut.feasible or cut.value >= self._upper_bounds.cutoff(limit_h):
            return self._relaxation.tighten(relaxed, cut)
        return False

    def _children(self, node: _Node, values: Floats) -> list[_Node]:
        children: list[_Node] = []
        for branch in self._branching.branches(values, node.lower, node.upper):
            lower, upper = node.lower.copy(), node.upper.copy()
            (lower if branch.upward else upper)[branch.column] = branch.bound
            resume = None if children else self._relaxation.snapshot()
            children.append(replace(node, lower=lower, upper=upper, branch=branch, resume=resume))
        return children
