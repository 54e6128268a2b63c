"""How a two-stage program is to be solved."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["auto", "ma-sd", "2-sd", "sd", "lshaped", "extensive"]
Cuts = Literal["aggregated", "multi"]
Tolerance = Literal["loose", "nominal", "tight"]

_RULES: dict[Tolerance, tuple[float, int]] = {  # relative gap, window
    "loose": (0.01, 128),
    "nominal": (0.001, 256),
    "tight": (0.0001, 512),
}


@dataclass(frozen=True)
class Settings:
    """``count`` is the sample that ``extensive`` and ``lshaped`` take from an endless sampler.

    ``cuts`` concerns every decomposition; ``textbook``, ``tolerance`` and ``replications`` only SD.
    ``effort`` multiplies the first sample of improved SD, and the LPs that it solves in a round.
    It ends after ``most_rounds``, as does ``lshaped``.
    """

    method: Method = "auto"
    seed: int = 0
    count: int = 50
    cuts: Cuts = "multi"
    textbook: bool = False
    tolerance: Tolerance = "nominal"
    replications: int = 1
    effort: int = 1
    most_rounds: int = 1000

    @property
    def relative_gap(self) -> float:
        """The gap within which SD stops (Sen and Liu 2016)."""
        return _RULES[self.tolerance][0]

    @property
    def window(self) -> int:
        """The size of an agent's first sample; in textbook SD, how long a pool must be stable."""
        return _RULES[self.tolerance][1]
