"""The settings of the methods for two-stage programs."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["auto", "ma-sd", "2-sd", "sd", "lshaped", "extensive", "partition"]
Cuts = Literal["aggregated", "multi"]
Tolerance = Literal["loose", "nominal", "tight"]

_RULES: dict[Tolerance, tuple[float, int, float]] = {  # relative gap, window, integer gap
    "loose": (0.01, 128, 0.03),
    "nominal": (0.001, 256, 0.01),
    "tight": (0.0001, 512, 0.001),
}


@dataclass(frozen=True)
class Settings:
    """The method for a two-stage stochastic program, and its parameters.

    - ``method``: ``extensive`` solves the deterministic equivalent, ``lshaped`` is the L-shaped
      method, and ``partition`` is the adaptive partition method. ``ma-sd`` and ``sd`` are both
      stochastic decomposition (SD) with a subproblem for each agent (second stage), and ``2-sd`` is
      SD with the agents joined in one. ``auto`` chooses by the problem's size.
    - ``count`` is the size of the fixed sample that ``extensive`` and ``lshaped`` draw where
      scenarios are not listed.
    - ``cuts`` chooses one aggregated cut a round, or one for each agent.
    - ``textbook`` chooses SD as published, in place of improved SD, which is a bundle method.
    - ``replications`` is the number of independent runs of SD that are combined.
    - ``effort`` multiplies the first sample of improved SD and the LPs that it solves in a round,
      and the sample and the work limits of ``partition``.
    - ``max_rounds`` limits the rounds of improved SD, ``lshaped`` and ``partition``.
    """

    method: Method = "auto"
    seed: int = 0
    count: int = 50
    cuts: Cuts = "multi"
    textbook: bool = False
    tolerance: Tolerance = "nominal"
    replications: int = 1
    effort: int = 1
    max_rounds: int = 1000

    @property
    def relative_gap(self) -> float:
        """The gap within which SD stops (Sen and Liu 2016)."""
        return _RULES[self.tolerance][0]

    @property
    def window(self) -> int:
        """The unit in which sample sizes are counted, in scenarios.

        In textbook SD it is also the number of cuts over which the test of stability looks back.
        """
        return _RULES[self.tolerance][1]

    @property
    def integer_gap(self) -> float:
        """The relative gap within which a MILP, or the partition method, has converged."""
        return _RULES[self.tolerance][2]
