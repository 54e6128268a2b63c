"""Solves the cases of a sweep or an experiment in parallel, and gathers their rows into tables."""

import json
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...models.errors import SolverError, WattloomError
from ...models.executor import SERIAL, Executor
from ..stages import stages_of

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Case:
    """One study to solve, with its inputs already read so that a worker needs no files.

    ``labels`` tell it from the other cases, and become the first columns of its rows.
    """

    labels: Mapping[str, Any]
    study: Any
    inputs: xr.Dataset


@dataclass(frozen=True, eq=False)
class Trial:
    """A case that was solved and checked.

    ``cpu_seconds`` is the CPU time of the solve stage, which unlike wall time does not count other
    work on the machine.
    """

    problem: Any
    solution: Any
    result: xr.Dataset
    cpu_seconds: float


Measure = Callable[[Any, Case], Tables]
"""Solves one case on a worker, given the sweep's own study, and returns its rows of each table."""


def as_inputs(cases: Sequence[Case]) -> xr.Dataset:
    """Return the cases as one dataset of objects, since their own inputs differ in shape."""
    return xr.Dataset({"cases": ("case", np.fromiter(cases, dtype=object))})


def cases_in(inputs: xr.Dataset) -> list[Case]:
    return list(inputs["cases"].to_numpy())


def measure_all(measure: Measure, study: Any, cases: Sequence[Case], executor: Executor) -> Tables:
    """Run ``measure`` on every case as a job, and concatenate the tables of the same name."""
    measured = executor.jobs("case", _measured, (measure, study), cases)
    names = dict.fromkeys(name for tables in measured for name in tables)
    return {
        name: pd.concat([tables[name] for tables in measured if name in tables], ignore_index=True)
        for name in names
    }


def run_case(case: Case) -> Trial:
    """Run the stages of an ordinary run on one case, in this process."""
    stages = stages_of(case.study.kind)
    problem = stages.build(case.study, case.inputs)
    started = time.thread_time()
    solution = stages.solve(case.study, problem, SERIAL)
    cpu_seconds = time.thread_time() - started
    return Trial(problem, solution, checked_result(case, problem, solution), cpu_seconds)


def checked_result(case: Case, problem: Any, solution: Any) -> xr.Dataset:
    """Verify a solution, and return its result. Raise ``SolverError`` if the checker refuses it."""
    stages = stages_of(case.study.kind)
    result = stages.verify(case.study, case.inputs, problem, solution, SERIAL)
    if violations := stages.check(result):
        raise SolverError("\n  ".join(["the checker refused the plan:", *violations[:10]]))
    return result


def one_row(values: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame([values])


def described(labels: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {cell(value)}" for key, value in labels.items())


def cell(value: Any) -> Any:
    """Return a value as one cell of a table: a list or a table of keys becomes text."""
    if value is None or isinstance(value, bool | list | tuple | Mapping):
        return json.dumps(value, default=str, ensure_ascii=False)
    return value if isinstance(value, int | float) else str(value)


@contextmanager
def naming(case: Case) -> Iterator[None]:
    """Prefix the case's labels to the message of any ``WattloomError`` raised in the block."""
    try:
        yield
    except WattloomError as error:
        raise type(error)(*(f"with {described(case.labels)}: {a}" for a in error.args)) from error


def _measured(shared: tuple[Measure, Any], case: Case) -> Tables:
    """Measure one case, and put its labels in the first columns of each table."""
    measure, study = shared
    with naming(case):
        tables = measure(study, case)
    labels = {key: cell(value) for key, value in case.labels.items()}
    return {name: pd.DataFrame(labels, rows.index).join(rows) for name, rows in tables.items()}
