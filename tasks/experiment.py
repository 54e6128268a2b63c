"""The stages of a bundled experiment, as ``tasks.stages.Stages`` defines them.

An experiment solves several studies, its cases, and compares their results, as a sweep does. Its
cases, measurements and findings come from a module of ``wattloom.experiments``, which is loaded by
its name, as a plug-in.
"""

from dataclasses import replace
from importlib import import_module
from typing import Protocol, cast

import xarray as xr

from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import QUESTIONS, ExperimentStudy
from ..models.executor import Executor
from ..reports.findings import Findings, to_dataset
from .sweep.cases import Case, Tables, as_inputs, cases_in, measure_all
from .sweep.stages import check, summary, tables

__all__ = ["build", "check", "ingest", "solve", "summary", "tables", "verify"]

_QUICK = "This is the quick size, which only shows that the experiment runs. It proves nothing."


class Design(Protocol):
    """The functions that the module of each experiment defines."""

    def cases(self, study: ExperimentStudy, intake: Intake) -> list[Case]:
        """Return the studies to solve, with their inputs read."""

    def measure(self, study: ExperimentStudy, case: Case) -> Tables:
        """Solve one case, on a worker, and give its rows of each table."""

    def findings(self, study: ExperimentStudy, measured: Tables) -> Findings:
        """Return what the rows of all cases show."""


def ingest(study: ExperimentStudy, intake: Intake) -> xr.Dataset:
    return as_inputs(_design(study).cases(study, intake))


def build(study: ExperimentStudy, inputs: xr.Dataset) -> list[Case]:
    return cases_in(inputs)


def solve(study: ExperimentStudy, problem: list[Case], executor: Executor) -> Tables:
    return measure_all(_design(study).measure, study, problem, executor)


def verify(
    study: ExperimentStudy,
    inputs: xr.Dataset,
    problem: list[Case],
    solution: Tables,
    executor: Executor,
) -> xr.Dataset:
    """Return the findings as a dataset. Each case was verified where it was solved."""
    findings = _design(study).findings(study, solution)
    opening = [_QUICK] if study.size == "quick" else []
    notes = [*opening, QUESTIONS[study.experiment], *findings.notes]
    return to_dataset(replace(findings, notes=notes)).assign_attrs(cases=len(problem))


def _design(study: ExperimentStudy) -> Design:
    module = study.experiment.replace("-", "_")
    return cast(Design, import_module(f"..experiments.{module}", __package__))
