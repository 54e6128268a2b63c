"""The tuning constants of the memetic search. None is a study key."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

from .moves import Move

Range = tuple[float, float]  # drawn log-uniformly, afresh for each child

_MOVE_WEIGHTS = {
    Move.INSERT: 22,
    Move.INSERT_JOB: 8,
    Move.SWAP_JOBS: 6,
    Move.REASSIGN: 12,
    Move.SWAP_MACHINES: 5,
    Move.SHIFT: 30,
    Move.SHIFT_ROUTE: 12,
    Move.SHIFT_RUN: 14,
    Move.SHIFT_SETUP: 8,
    Move.SWITCH: 6,
}


@dataclass(frozen=True)
class Parameters:
    """Temperatures and weights are multiples of what moving one operation changes in the shop.

    They are drawn from wide ranges, so no one value has to suit every shop: some draws will.
    """

    # The frame
    rounds: int = 4  # after each, the runs' archives and populations are merged
    runs: int = 4
    population: int = 30
    longest_child: float = 1.5e8  # work between two looks at the clock

    # Shares of the children
    crossover_share: float = 0.2  # in a small shop, like the next
    newcomer_share: float = 0.3
    fastest_share: float = 0.12
    cheapest_share: float = 0.2
    punctual_share: float = 0.25  # the cheapest that is as fast as the fastest, under due times
    polishing_share: float = 0.25  # of the work of the later rounds
    large_shop: int = 80  # operations, at which ruin and recreate is as useful as annealing

    # Annealing
    move_weights: Mapping[Move, float] = field(default_factory=lambda: _MOVE_WEIGHTS)
    hot_operations: int = 30  # a run over more has no time to recover from as much heat
    cost_temperature: Range = (0.05, 1.3)
    cost_cooling: Range = (8, 300)  # a price spike can inflate the scale
    polishing_temperature: Range = (0.005, 0.05)
    time_temperature: Range = (0.5, 6.0)
    time_weight: Range = (0.1, 3.0)
    violation_weight: Range = (0.4, 8.0)
    tabu_sample: int = 24

    # Ruin and recreate, and retiming
    recreate_temperature: Range = (0.02, 1.0)
    retiming_reach: int = 200  # ticks

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            if name.endswith("_share") and not 0 <= value <= 1:
                raise ValueError(f"{name} is {value}; a share is from 0 to 1")
            if isinstance(value, tuple) and not 0 < value[0] <= value[1]:
                raise ValueError(f"{name} is {value}; a range is above 0, and the lower end first")
            if isinstance(value, int) and value < 1 and not name.endswith("_share"):
                raise ValueError(f"{name} is {value}; it must be at least 1")
        if missing := [move.name for move in Move if move not in self.move_weights]:
            raise ValueError(f"move_weights lacks {', '.join(missing)}")
