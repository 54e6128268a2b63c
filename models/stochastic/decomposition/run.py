"""One run of a decomposition, as it ends: what a solution or a compromise is made from."""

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
    """A proven bound on the optimum for a sample of ``count``, whose mean has standard ``error``.

    ``error`` is None where the sample is the whole list of scenarios.
    """

    value: float
    error: float | None = None
    count: int = 0

    def on_the_optimum(self) -> Bound:
        if self.error is None:
            return Bound(self.value, exact=True)
        return Bound(lower_confidence_limit(self.value, self.error, self.count), exact=False)


@dataclass(frozen=True, eq=False)
class Run:
    """``guides``, ``cuts`` and ``sigma`` make up the last master, whose centre is ``point``."""

    status: Status
    point: Floats
    bound: SampleBound
    guides: tuple[Agent, ...]
    cuts: Sequence[Sequence[Cut]]
    sigma: Floats
    agents: tuple[AgentRecord, ...]
    trace: tuple[Iteration, ...]
