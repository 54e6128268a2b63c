"""How a method ended."""

from enum import StrEnum


class Status(StrEnum):
    """The reason that a method stopped, which says how far its plan can be trusted."""

    OPTIMAL = "optimal"  # proven
    CONVERGED = "converged"  # a stopping rule passed
    HEURISTIC = "heuristic"  # the search ended with no proof, and passed no stopping rule
    TIME_LIMIT = "time_limit"  # the best plan when the time ran out
