"""What the grid solver's benchmarks share: one timed run, verified, and a cluster to run it on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from wattloom.models.deadline import Deadline
from wattloom.models.executor import SERIAL, Executor, Item, Result, Serial, Shared, Workers
from wattloom.models.grid.problem import Grid
from wattloom.models.grid.solve import solve_grid, verify_grid
from wattloom.models.stochastic.settings import Settings
from wattloom.models.stochastic.solution import Solution

DEFAULTS = Settings("ma-sd", seed=1)


@dataclass(frozen=True)
class Outcome:
    """``loading`` is that of the fullest line, in any scenario of verification."""

    solution: Solution
    true_cost: float
    loading: float

    @property
    def seconds(self) -> float:
        return self.solution.solve_seconds

    def above(self, cost: float) -> float:
        return (self.true_cost - cost) / abs(cost)

    def __str__(self) -> str:
        gap = self.above(self.solution.bound.value)
        return f"{self.seconds:.1f} s, {len(self.solution.trace)} rounds, proven gap {gap:.3%}"


class OnCluster(Serial):
    """Sends rounds to Dask, with no Prefect server beside it."""

    def __init__(self, connected: Workers) -> None:
        self._cluster, self.workers = connected, connected.workers

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        return self._cluster.map(function, shared, items)


def run(
    grid: Grid,
    settings: Settings = DEFAULTS,
    executor: Executor = SERIAL,
    limit_s: float | None = None,
) -> Outcome:
    """The time includes building the model, as ``solve_seconds`` does in a study."""
    solved = solve_grid(grid, settings, executor, Deadline(limit_s))
    _, evaluation = verify_grid(solved, settings.seed, executor)
    loading = evaluation.readings.maxima["loading"].max()
    return Outcome(solved.solution, evaluation.total.mean, loading)
