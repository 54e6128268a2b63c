"""The solution that every method for two-stage programs returns, with its bound and its trace.

A *plan* is a first-stage decision, and an *agent* is one of the separate second stages.
"""

from dataclasses import dataclass

from ..arrays import Floats
from ..status import Status
from .settings import Method, Settings


@dataclass(frozen=True)
class Bound:
    """A lower bound on the optimum: proven if ``exact``, and else held with 95% confidence."""

    value: float
    exact: bool


def best_bound(*bounds: Bound) -> Bound:
    """Return the highest of the lower bounds, whether it is proven or statistical."""
    return max(bounds, key=lambda bound: bound.value)


def gap_status(gap: float, is_proven: bool, settings: Settings) -> tuple[Status, tuple[str, ...]]:
    """Return the status of a search that ended by itself with a relative gap, and its warnings."""
    if is_proven:
        return Status.OPTIMAL, ()
    if gap <= settings.integer_gap:
        return Status.CONVERGED, ()
    return Status.HEURISTIC, (
        f"the search ended {gap:.1%} above its lower bound, where solve.tolerance allows "
        f"{settings.integer_gap:.1%}; the plan keeps every rule, but a cheaper one may exist",
    )


@dataclass(frozen=True)
class Iteration:
    """One iteration in a method's trace. Costs are estimates on the samples drawn so far."""

    seconds: float
    incumbent_cost: float
    model_cost: float  # the master's value at its next candidate, which is not a bound
    samples: int  # the largest sample of any agent


@dataclass(frozen=True)
class AgentRecord:
    """One agent's part in a solution. ``predicted_cost`` is its expected recourse, unweighted.

    ``samples`` is the number of its scenarios. ``pool_size`` counts the minorants (affine lower
    bounds on its recourse) that it stored, or in the partition method its groups of scenarios.
    """

    name: str
    predicted_cost: float
    samples: int
    pool_size: int = 0
    stopped_at: int = 0  # the iteration in which it last drew a sample
    solves: int = 0  # the number of recourse LPs solved


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan, with its predicted cost, a lower bound, and how the method ended.

    ``method`` is the one that ran, never ``auto``.

    ``agents`` is in the program's order, except that ``2-sd`` has one record for those it joined.
    ``error`` is the standard error of ``predicted_cost`` as the method's own sample shows it.
    """

    method: Method
    status: Status
    plan: Floats
    predicted_cost: float
    bound: Bound
    agents: tuple[AgentRecord, ...]
    solve_seconds: float
    trace: tuple[Iteration, ...] = ()
    warnings: tuple[str, ...] = ()
    error: float = 0.0
