"""A lower bound on the time objective: the best of several preemptive one-resource relaxations.

Each relaxation keeps the capacity of one pool, which is a set of machines or a crew, and drops all
others. Each operation takes its shortest mode. Its head is its earliest start, and its tail is the
work that follows it in its job. In the pool it may be preempted and run on several machines at
once. A priority rule is then optimal: Jackson's (longest tail first) for the makespan, and Smith's
(most weight per unit of work first) for the weighted sum of mean busy times.
"""

import numpy as np

from ...arrays import Floats, Ints
from ..arrays import arrays_of
from ..diagnosis import earliest_times
from ..problem import NEVER, ShopProblem
from .pools import ResourcePool, pools

ROUNDS = 3  # the most times that ``weighted_sum`` solves a pool, each time with fewer jobs


def time_bound_h(problem: ShopProblem) -> float:
    """Return a value that no feasible schedule's time objective is below."""
    relaxation = _OneResourceRelaxation(problem)
    bound = relaxation.makespan if arrays_of(problem).is_makespan else relaxation.weighted_sum
    nothing = ResourcePool(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64))
    return max(bound(pool) for pool in (nothing, *pools(problem)))


class _OneResourceRelaxation:
    """The operations' heads, lengths and tails in ticks, and the bounds that they give for a pool.

    The jobs' weights include the hours per tick, so the bounds are in hours.
    """

    def __init__(self, problem: ShopProblem) -> None:
        shop, operations, earliest = arrays_of(problem), problem.operations, earliest_times(problem)
        self._job, self._weight, self._due = operations.job, shop.jobs["weight"], shop.jobs["due"]
        self._ticks, self._head = shop.operations["least_ticks"], np.asarray(earliest["start"])
        cumulative = np.cumsum(np.maximum(self._ticks + operations.wait_ticks, 0))
        self._tail = cumulative[operations.is_last][operations.job] - cumulative
        self._alone = np.asarray(earliest["end"])[operations.is_last]  # by job: its earliest end

    def makespan(self, pool: ResourcePool) -> float:
        """Return the makespan of Jackson's preemptive schedule, or of the longest job if more."""
        members = pool.operations[self._ticks[pool.operations] > 0]
        members = members[np.argsort(-self._tail[members], kind="stable")]
        end = self._preempt(members, pool.capacity)[0] + self._tail[members]
        return float(self._weight[0] * end.max(initial=self._alone.max()))

    def weighted_sum(self, pool: ResourcePool) -> float:
        """Return a bound on the weighted sum of completion times, or of tardiness.

        An operation's mean busy time is the mean of the times at which it is processed. That, plus
        half its length and its tail, is at most its job's completion. Jobs in the pool are counted
        by that estimate, and the others as if each had the shop to itself. A job whose estimate is
        below what it would get alone is left out of the pool in the next round. Due times are 0
        unless the objective is tardiness.
        """
        tardy_alone = np.maximum(self._alone - self._due, 0.0)
        members = pool.operations[self._ticks[pool.operations] > 0]
        members, bound = (
            members[np.isfinite(self._due[self._job[members]])],
            self._weight @ tardy_alone,
        )
        for _ in range(ROUNDS if len(members) else 0):
            work = np.bincount(self._job[members], self._ticks[members], len(self._due))
            members = members[
                np.argsort(
                    -self._weight[self._job[members]] / work[self._job[members]], kind="stable"
                )
            ]
            job, ticks = self._job[members], self._ticks[members]
            end = self._preempt(members, pool.capacity)[1] + ticks / 2 + self._tail[members]
            completion = np.bincount(job, end * ticks / work[job], len(self._due))
            late = np.where(work > 0, completion - self._due, tardy_alone)
            bound = max(bound, self._weight @ late)
            if (late >= tardy_alone).all():
                break
            members = members[(late >= tardy_alone)[job]]
        return float(bound)

    def _preempt(self, operations: Ints, capacity: Ints) -> tuple[Floats, Floats]:
        """Schedule the operations preemptively, and return their ends and their mean busy times.

        In the order given, each takes the earliest capacity that is left from its head on. Capacity
        after the horizon is unlimited.
        """
        left, times = np.append(capacity, NEVER), np.empty((2, len(operations)))
        for place, index in enumerate(operations):
            head, ticks = min(self._head[index], len(capacity)), self._ticks[index]
            taken = np.diff(np.minimum(left[head:].cumsum(), ticks), prepend=0)
            left[head:] -= taken
            used = np.flatnonzero(taken)
            times[:, place] = head + used[-1] + 1, head + 0.5 + taken[used] @ used / ticks
        return times[0], times[1]
