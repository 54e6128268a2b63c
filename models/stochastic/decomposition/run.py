"""The result of one run of a decomposition, from which a solution or a compromise is made."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...arrays import Floats
from ...statistics import lower_confidence_limit
from ...status import Status
from ..program import Agent
from ..solution import AgentRecord, Bound, Iteration
from .cuts import Cut


@dataclass(frozen=True)
class SampleBound:
    """A proven lower bound on the optimum of a sample average approximation.

    The sample has ``count`` scenarios, and its mean cost has the standard ``error``.

    ``error`` is None where the sample is the whole list of scenarios.
    """

    value: float
    error: float | None = None
    count: int = 0

    def on_the_optimum(self) -> Bound:
        """Return the bound that follows for the true problem: exact, or a 95% confidence limit."""
        if self.error is None:
            return Bound(self.value, exact=True)
        return Bound(lower_confidence_limit(self.value, self.error, self.count), exact=False)


@dataclass(frozen=True, eq=False)
class DecompositionRun:
    """The final state of one run, whose incumbent first-stage solution is ``point``.

    ``guides``, ``cuts`` and ``sigma`` make up its last master problem, from which replications form
    their compromise. ``guides`` are the single-scenario LPs that the improved method's master may
    hold, ``cuts`` is by (group, cut), and ``sigma`` is each column's proximal weight.
    """

    status: Status
    point: Floats
    bound: SampleBound
    guides: tuple[Agent, ...]
    cuts: Sequence[Sequence[Cut]]
    sigma: Floats
    agents: tuple[AgentRecord, ...]
    trace: tuple[Iteration, ...]
