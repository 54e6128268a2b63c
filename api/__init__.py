"""The public Python interface. The names below are kept in every later release.

A *study* describes one planning problem and its data. Running it publishes a *version*, a numbered
result that never changes, in a *store*, which is a folder or object storage.
"""

from ..data_catalog.store.versions import Version
from ..models.errors import InfeasibleError, InputError, LateInputError, SolverError, WattloomError
from ..tasks.validation import Validation
from .experiments import experiment, sweep
from .results import open_result, table, versions
from .running import rerun, run, validate

__all__ = [
    "InfeasibleError",
    "InputError",
    "LateInputError",
    "SolverError",
    "Validation",
    "Version",
    "WattloomError",
    "experiment",
    "open_result",
    "rerun",
    "run",
    "sweep",
    "table",
    "validate",
    "versions",
]
