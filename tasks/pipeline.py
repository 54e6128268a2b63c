"""The five stages of a run: ingest, scenarios, solve, verify, publish.

Each stage calls the code for the study's kind, through ``tasks.stages.Stages``. A Prefect flow runs
these functions as tasks, and ``finish_in_process`` runs them directly. The results of solving and
verifying are checkpointed, so an interrupted run resumes after them.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from ..data_catalog.checksums import checksum
from ..data_catalog.intake import Intake
from ..data_catalog.store.checkpoints import Checkpoints
from ..data_catalog.store.migrations import stored_study
from ..data_catalog.store.publishing import add_version, existing_version
from ..data_catalog.store.versions import Version, input_bytes
from ..data_catalog.study.base import Study
from ..data_catalog.study.load import StudySource, draft_study, resolved
from ..models.errors import InfeasibleError, SolverError
from ..models.executor import Executor, Result
from .environment import deciding_versions
from .fanout import FanOut
from .manifest import outputs_and_manifest
from .preflight import check_memory, check_store
from .progress import tell
from .stages import Stages, stages_of


@dataclass(frozen=True)
class Run:
    """A study with its inputs read. ``key`` is a checksum of all that decides its result."""

    study: Study
    intake: Intake
    inputs: xr.Dataset
    key: str
    checkpoints: Checkpoints

    @property
    def stages(self) -> Stages:
        return stages_of(self.study.kind)


def ingest(source: StudySource | Version, overrides: Mapping[str, Any] | None, store: Path) -> Run:
    """Read a study and its files or, for a published version, what was stored of them."""
    tell("Reading the inputs")
    stored = {}
    if isinstance(source, Version):
        stored = {name: input_bytes(source, name) for name in source.manifest["inputs"]}
    draft = draft_study(stored_study(source) if isinstance(source, Version) else source, overrides)
    study = draft.checked()
    intake = Intake(draft.folder, store, stored, warnings=draft.warnings, date=study.day)
    intake.past_only = study.past_only
    with intake.collecting():
        inputs = _on_one_thread(stages_of(study.kind).ingest, study, intake)
    intake.raise_problems()

    checksums = {name: file.sha256 for name, file in intake.files.items()}
    content = json.dumps([resolved(study), checksums, deciding_versions()], sort_keys=True)
    key = checksum(content.encode())
    return Run(study, intake, inputs, key, Checkpoints(store, key))


def published(run: Run) -> Version | None:
    """Return the published version with this run's key, or None if there is none."""
    return existing_version(run.intake.store, run.study.name, run.key)


def preflight(run: Run, workers: int = 0) -> None:
    """Refuse a run whose result could not be stored, or that would not fit in memory."""
    check_store(run.intake.store, run.intake.files.values(), run.study.name)
    check_memory(run.study, run.inputs, workers)


def scenarios(run: Run) -> Any:
    """Generate the scenarios, and return the problem to solve."""
    tell("Generating scenarios")
    try:
        return _on_one_thread(run.stages.build, run.study, run.inputs)
    except InfeasibleError as error:
        for warning in run.intake.warnings:  # one may explain the infeasibility
            error.add_note(warning)
        raise


def solve(run: Run, problem: Any, executor: Executor) -> Any:
    """Return the problem's solution, from a checkpoint if an earlier attempt left one."""
    tell("Solving")
    arguments = (run.study, problem, executor)
    return run.checkpoints.keep("solve", lambda: _on_one_thread(run.stages.solve, *arguments))


def verify(run: Run, problem: Any, solution: Any, executor: Executor) -> xr.Dataset:
    """Evaluate the solution, and return the result. It must pass the independent checker."""
    tell("Verifying")
    arguments = (run.study, run.inputs, problem, solution, executor)
    result = run.checkpoints.keep("verify", lambda: _on_one_thread(run.stages.verify, *arguments))
    if violations := run.stages.check(result):
        run.checkpoints.clear()
        listed = "\n  ".join(violations[:10])
        raise SolverError(f"the checker refused the plan, so nothing was published:\n  {listed}")
    return result.assign_attrs(kind=run.study.kind, name=run.study.name)


def publish(
    run: Run, result: xr.Dataset, force: bool, flow_run: Mapping[str, str] | None = None
) -> Version:
    """Store the result as a version of the study, and drop the run's checkpoints.

    ``force`` adds a version even if one with the same key exists. ``flow_run`` identifies the
    Prefect run in the manifest.
    """
    tell("Publishing")
    provenance = {
        "content_key": run.key,
        "flow_run": flow_run,
        "reused": sorted(run.checkpoints.reused),
    }
    outputs, manifest = outputs_and_manifest(run.study, run.intake, result, provenance)
    version = add_version(
        run.intake.store, manifest, outputs, run.intake.files.values(), force=force
    )
    run.checkpoints.clear()
    return version


def finish_in_process(run: Run, force: bool) -> Version:
    """Run the stages after ``ingest`` in this process, with no Prefect server or Dask cluster."""
    preflight(run)
    executor = FanOut(run.checkpoints)
    problem = scenarios(run)
    solution = solve(run, problem, executor)
    return publish(run, verify(run, problem, solution, executor), force)


def _on_one_thread(stage: Callable[..., Result], *arguments: Any) -> Result:
    """Call a stage with the numerical libraries limited to one thread, as on a Dask worker.

    Linear algebra rounds differently on several threads, which would change the result.
    """
    with threadpool_limits(1):
        return stage(*arguments)
