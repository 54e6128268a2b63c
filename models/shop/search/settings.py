"""What a heuristic search is asked to do."""

from dataclasses import dataclass, field
from typing import Literal

from ...deadline import Deadline
from ..problem import ShopProblem
from .parameters import Parameters

Heuristic = Literal["nsga2", "nsga2-5", "nsga2-1", "tabu"]
TEXTBOOK = ("nsga2-5", "nsga2-1")  # the two variants of NSGA-II in Wang (2020)


@dataclass(frozen=True)
class SearchSettings:
    """The method and its limits. ``effort`` multiplies a default work that grows with the shop.

    Work is counted and never timed, so a search repeats exactly unless its time limit cuts in.
    """

    method: Heuristic = "nsga2"
    seed: int = 0
    effort: float = 1.0
    time_limit_s: float | None = None
    parameters: Parameters = field(default_factory=Parameters)


@dataclass(frozen=True, eq=False)
class SearchTask:
    """What all the runs of one search share."""

    problem: ShopProblem
    settings: SearchSettings
    deadline: Deadline
    time_bound_h: float = 0.0  # a lower bound on the time objective
