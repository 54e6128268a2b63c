"""The tuning constants of the memetic search. A study file cannot set them.

The search runs in rounds of several seeded runs, each of which breeds children by local search. The
*fast end* is the front's point of least time. *Continuation* improves one schedule of a large shop
for one weighted sum of time and cost, the *anchor*, and then changes the weight in steps to cover a
stretch of the front. Work is in the units of ``work``, about nanoseconds.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

from ..problem import TimeObjective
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
# The runs of a round: (for the fast end, for the rest). Four runs make the default work. Makespan
# and tardiness get more than total weighted completion time (TWCT), since the plan that is carried
# out is then at the fast end.
_RUNS = {
    TimeObjective.TWCT: (1, 3),
    TimeObjective.TARDINESS: (2, 4),
    TimeObjective.MAKESPAN: (5, 3),
}


@dataclass(frozen=True)
class Parameters:
    """The constants of the search, checked as they are set.

    Temperatures and weights are multiples of the typical change in cost or time from moving one
    operation. They are drawn from wide ranges, so that some draws suit any shop.
    """

    # Rounds and populations
    rounds: int = 4  # after each, the runs' archives and populations are merged
    runs: Mapping[TimeObjective, tuple[int, int]] = field(default_factory=lambda: _RUNS)
    small_shop: int = 40  # operations, below which every objective gets the runs of TWCT
    archived_operations: int = 400_000  # points × operations, to which a front is thinned
    population: int = 30
    longest_child: float = 1.5e8  # caps a child's work, since the clock is read between children

    # Shares of the children
    crossover_share: float = 0.2  # start as a crossover; fewer in a large shop
    immigrant_share: float = 0.3  # start as a random schedule; fewer in a large shop
    fastest_share: float = 0.12  # aim at the least time
    cheapest_share: float = 0.2  # aim at the least cost
    punctual_share: float = 0.25  # under tardiness: aim at the least cost at the least tardiness
    polishing_share: float = 0.25  # of the later rounds' work: cold annealing of the front's points
    large_shop: int = 80  # operations, at which ruin and recreate is as useful as annealing

    # Continuation
    anchor_share: float = 0.4  # of a stretch's work is spent at its anchor
    anchor_polishing: float = 0.1  # the last part of the anchor's work, which goes to annealing
    # A schedule lags behind the changing weight, so the steps go past the edges of their stretch.
    overshoot: float = 0.6  # how far, in widths of the stretch
    cheap_anchor: float = 0.9  # the last stretch's anchor in every other round; 1 is the cheap end
    following: float = 0.25  # the weight of the latest step, in the mean error of the cost tables
    fewest_steps: int = 20  # at the anchor, and from there to each edge
    slope_spread: float = 1.1  # how widely the weights range around the front's mean slope
    anchor_temperature: float = 2.5  # at which ruin and recreate starts there in the first round
    round_cooling: float = 0.7  # multiplies that temperature in each later round
    sweeping_temperature: float = 0.4  # the share of it at which each step towards an edge starts
    tolerance: float = 2.0  # the temperature for accepting a worse step, in mean changes per step

    # The fast end
    elites: int = 8  # the size of its population in the first round; smaller in each later one
    fewest_children: int = 2  # a run's budget is split among at least so many
    children_per_elite: int = 5  # the population shrinks to leave about so many for each member
    job_moves_share: float = 0.35  # the chance of moving whole jobs, in a small shop
    tabu_visits: int = 40_000  # graph nodes that a child's tabu search visits, per operation
    annealing_visits: int = 12_000  # the same for annealing on critical paths
    path_tenure: tuple[int, int] = (3, 8)  # of that tabu search; drawn uniformly, 8 excluded
    path_temperature: Range = (1.2, 5.0)  # at which that annealing starts
    flexible_cooling: float = 0.4  # scales that where operations have a choice of modes

    # Annealing
    move_weights: Mapping[Move, float] = field(default_factory=lambda: _MOVE_WEIGHTS)
    full_temperature_operations: int = 30  # a larger shop starts cooler, to settle within budget
    cost_temperature: Range = (0.05, 1.3)  # initial, where the cost is minimised
    # Initial ÷ final temperature. The range is wide since a price spike can inflate the cost scale.
    cost_cooling: Range = (8, 300)
    polishing_temperature: Range = (0.005, 0.05)  # initial, in polishing
    time_temperature: Range = (0.5, 6.0)  # initial, where only the time is minimised
    time_weight: Range = (0.1, 3.0)  # the penalty on time beyond a goal's limit
    violation_weight: Range = (0.4, 8.0)  # the penalty on missing a deadline or another hard limit
    tabu_sample: int = 24  # neighbours drawn at each step of the method ``tabu``

    # Ruin and recreate, and retiming
    recreate_temperature: Range = (0.02, 1.0)
    partial_share: float = 0.97  # of a continuation's ruins take parts of routes, not whole jobs
    recreate_reach: Range = (0.1, 2.0)  # how far a continuation may move those, in horizons
    retiming_reach: int = 200  # ticks that an operation may move, if machines can be switched off
    plain_retiming_reach: int = 20  # the same, if none can

    def fast_end_share(self, operations: int) -> float:
        """Return the share of its budget that a run for the fast end spends there.

        It rises from 0 to 1 with the shop's size, and is ½ at ``small_shop`` operations.
        """
        return 1 / (1 + (self.small_shop / operations) ** 3)

    def order_share(self, operations: int) -> float:
        """Return how often the fast end moves whole jobs. In a large shop that upsets too much."""
        return self.job_moves_share * (1 - self.largeness(operations / 4))

    def most_points(self, operations: int) -> int:
        """Return the number of points to which a front is thinned."""
        return max(self.archived_operations // operations, 24)

    def largeness(self, operations: float) -> float:
        """Return from 0 to 1 how far a shop is searched as a large one; ½ at ``large_shop``."""
        return 1 / (1 + (self.large_shop / operations) ** 2)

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
