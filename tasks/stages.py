"""The stages that each kind of study goes through."""

from importlib import import_module
from typing import Any, Protocol, cast

import pandas as pd
import xarray as xr

from ..data_catalog.intake import Intake
from ..models.executor import Executor


class Stages(Protocol):
    """What the package ``tasks.KIND`` defines, for each kind of study.

    Data goes one way: study → xarray inputs → frozen problem → solution → xarray result. The
    problem and the solution are picklable, and of types that belong to the kind.
    """

    def ingest(self, study: Any, intake: Intake) -> xr.Dataset:
        """Read and check every input, and raise one ``InputError`` with all the problems."""

    def build(self, study: Any, inputs: xr.Dataset) -> Any:
        """Generate the scenarios and freeze the problem. Refuse one that plainly has no plan."""

    def solve(self, study: Any, problem: Any, executor: Executor) -> Any:
        """Find the plan, or the front."""

    def verify(
        self, study: Any, inputs: xr.Dataset, problem: Any, solution: Any, executor: Executor
    ) -> xr.Dataset:
        """Evaluate the solution on fresh scenarios, analyse it, and return the whole result.

        ``attrs["warnings"]``, where present, holds one warning a line.
        """

    def check(self, result: xr.Dataset) -> list[str]:
        """Return the violations that the independent checker finds in the result alone."""

    def summary(self, result: xr.Dataset) -> dict[str, Any]:
        """Return the manifest's summary, which is flat and holds only JSON types."""

    def tables(self, result: xr.Dataset) -> dict[str, pd.DataFrame]:
        """Return the tables to publish as CSV files, by file name without the extension."""


def stages_of(kind: str) -> Stages:
    """Return the stages of a kind of study.

    They are imported only now, so that a grid's run does not load the shop's kernels.
    """
    return cast(Stages, import_module(f".{kind}", __package__))
