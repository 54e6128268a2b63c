"""The keys of a study on a two-stage problem in SMPS files.

SMPS is the stochastic extension of the MPS format, with a core, a time and a stoch file.
"""

from typing import Literal

from pydantic import Field

from ..limits import MAX_SCENARIOS
from .base import Section, Study
from .scenarios import Verify
from .stochastic import StochasticSolve


class Smps(Section):
    """The keys of ``[smps]``. ``stem`` is the path of the three files, less their extensions.

    Where several problems share a file, ``core``, ``time`` or ``stoch`` names it in full.
    """

    stem: str = Field(min_length=1)
    core: str | None = Field(None, min_length=1)
    time: str | None = Field(None, min_length=1)
    stoch: str | None = Field(None, min_length=1)


class SampleKeys(Section):
    """The sample's size for ``extensive`` and ``lshaped``, where outcomes are too many to list."""

    count: int = Field(100, ge=1, le=MAX_SCENARIOS)


class SmpsSolve(StochasticSolve):
    """The keys of ``[solve]``. ``sd`` is stochastic decomposition."""

    method: Literal["sd", "lshaped", "extensive"] = "sd"


class SmpsStudy(Study):
    kind: Literal["smps"]
    smps: Smps
    scenarios: SampleKeys = SampleKeys()
    solve: SmpsSolve = SmpsSolve()
    verify: Verify = Verify()
