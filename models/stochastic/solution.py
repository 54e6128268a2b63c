"""What every method returns."""

from dataclasses import dataclass

from ..arrays import Floats
from ..status import Status
from .settings import Method


@dataclass(frozen=True)
class Bound:
    """A lower bound on the optimum: proven if ``exact``, and else held with 95% confidence."""

    value: float
    exact: bool


def best_bound(*bounds: Bound) -> Bound:
    return max(bounds, key=lambda bound: bound.value)


@dataclass(frozen=True)
class Iteration:
    """One line of the trace. Costs are estimates on the samples drawn so far."""

    seconds: float
    incumbent_cost: float
    model_cost: float  # what the master expects of its next candidate; no bound
    samples: int  # the largest sample of any agent


@dataclass(frozen=True)
class AgentRecord:
    """What one agent contributed. ``predicted_cost`` is its expected recourse, unweighted."""

    name: str
    predicted_cost: float
    samples: int
    pool_size: int = 0
    stopped_at: int = 0  # the iteration in which it last drew a sample
    solves: int = 0  # recourse LPs


@dataclass(frozen=True, eq=False)
class Solution:
    """``method`` is the one that ran, never ``auto``.

    ``agents`` follows the program's, except that ``2-sd`` has one record for those it joined.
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
