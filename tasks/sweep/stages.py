"""The stages of a sweep, which solves a base study for each combination of the varied keys.

Each combination is a case. The cases run in parallel, and the result is a set of tables and figures
that compare them. ``tasks.stages.Stages`` says what each stage does.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import pandas as pd
import xarray as xr

from ...data_catalog.intake import Intake
from ...data_catalog.study.sweep import SweepStudy
from ...models.errors import InfeasibleError, InputError
from ...models.executor import Executor
from ...reports.findings import from_dataset, to_dataset
from ..stages import stages_of
from .base import open_base
from .cases import (
    Case,
    Tables,
    as_inputs,
    cases_in,
    described,
    measure_all,
    naming,
    one_row,
    run_case,
)
from .findings import INFEASIBLE, sweep_findings

Result = TypeVar("Result")

_ROUNDING = 1e-9  # the relative tolerance by which a value may lie outside its interval


def ingest(study: SweepStudy, intake: Intake) -> xr.Dataset:
    """Read every case's inputs. All their keys are checked before any file is read."""
    base, combinations = open_base(study.study, intake).changed(study.set), study.combinations()
    _for_all(combinations, lambda values: base.changed(values).study())
    return as_inputs(_for_all(combinations, lambda values: base.changed(values).case(values)))


def build(study: SweepStudy, inputs: xr.Dataset) -> list[Case]:
    """Build each case's problem to find faulty input early, and return the cases.

    The problems are not kept, since together they could fill memory. An infeasible case is no error
    here: it becomes a row of the findings.
    """
    cases = cases_in(inputs)
    for case in cases:
        with naming(case), suppress(InfeasibleError):
            stages_of(case.study.kind).build(case.study, case.inputs)
    return cases


def solve(study: SweepStudy, problem: list[Case], executor: Executor) -> Tables:
    return measure_all(_measure, study, problem, executor)


def verify(
    study: SweepStudy, inputs: xr.Dataset, problem: list[Case], solution: Tables, executor: Executor
) -> xr.Dataset:
    """Return the findings as a dataset. Each case was verified where it was solved."""
    warnings = []
    for warning, rows in solution["warnings"].groupby("warning", sort=False):
        first = described(rows[list(study.vary)].to_dict("records")[0])
        others = f" (and {len(rows) - 1} more)" if len(rows) > 1 else ""
        warnings.append(
            warning if len(rows) == len(problem) else f"with {first}{others}: {warning}"
        )
    result = to_dataset(sweep_findings(study, solution))
    return result.assign_attrs(cases=len(problem), warnings="\n".join(warnings))


def _for_all(
    combinations: Sequence[dict[str, Any]], read: Callable[[dict[str, Any]], Result]
) -> list[Result]:
    """Return ``read(values)`` for each combination, or raise one ``InputError`` for all of them.

    Each distinct problem is reported once. Unless every case has it, it names the first that does.
    """
    results = []
    cases_with: dict[str, list[dict[str, Any]]] = {}
    for values in combinations:
        try:
            results.append(read(values))
        except InputError as error:
            for problem in error.problems:
                cases_with.setdefault(problem, []).append(values)
    if cases_with:
        raise InputError(
            *(
                problem
                if len(cases) == len(combinations)
                else f"with {described(cases[0])}: {problem}"
                for problem, cases in cases_with.items()
            )
        )
    return results


def _measure(study: SweepStudy, case: Case) -> Tables:
    """Solve one case, and return its summary row, its warnings and, for a shop, its front."""
    try:
        result = run_case(case).result
    except InfeasibleError as error:
        row = {"status": INFEASIBLE, "cause": " ".join(str(error).split())}
        return {"cases": one_row(row), "warnings": _warnings("")}
    stages = stages_of(case.study.kind)
    tables = {
        "cases": one_row(stages.summary(result)),
        "warnings": _warnings(result.attrs.get("warnings", "")),
    }
    if case.study.kind == "shop":
        tables["fronts"] = stages.tables(result)["front"]
    return tables


def _warnings(lines: str) -> pd.DataFrame:
    return pd.DataFrame({"warning": lines.splitlines()}, dtype=str)


def summary(result: xr.Dataset) -> dict[str, Any]:
    return {"headline": from_dataset(result).headline, "cases": int(result.attrs["cases"])}


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    return {name: table.rows for name, table in from_dataset(result).tables.items()}


def check(result: xr.Dataset) -> list[str]:
    """Check that each figure's values lie in their intervals. Plans were checked when solved."""
    findings, violations = from_dataset(result), []
    for figure in findings.figures:
        if figure.low and figure.high:
            rows = findings.tables[figure.table].rows
            value, slack = rows[figure.y], _ROUNDING * (1 + rows[figure.y].abs())
            if ((value < rows[figure.low] - slack) | (value > rows[figure.high] + slack)).any():
                violations.append(f"{figure.table}: a {figure.y} lies outside its own interval")
    return violations
