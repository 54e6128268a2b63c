"""The Prefect flow that runs one study: ingest, scenarios, solve, verify and publish."""

from pathlib import Path
from typing import Any

from dask.system import CPU_COUNT
from prefect import flow
from prefect.runtime import flow_run

from ..data_catalog.store.uploading import copy_version
from ..data_catalog.store.versions import Version, find_version, store_path
from ..tasks import pipeline
from ..tasks.cluster import cluster
from ..tasks.fanout import FanOut
from ..tasks.progress import watching
from .tracking import ProgressArtifacts, as_task, name_this_run, show_summary, this_flow_run


@flow(name="wattloom-study")
def run_study(
    study: str | dict[str, Any],
    overrides: dict[str, Any] | None = None,
    store: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    rerun: bool = False,
    copy_to: str | None = None,
) -> Path:
    """Run a study, and give the folder of its published version.

    Args:
        study: A study file, a bundled study's name, or the study's keys.
        overrides: Keys to change, such as {"solve.method": "milp"}.
        store: The folder that results are published to.
        workers: The size of the local Dask cluster; by default, one worker a core.
        scheduler: The address of a Dask scheduler to use instead.
        force: Publish a new version even where nothing has changed.
        rerun: Take `study` as a published version, and repeat it from its stored inputs.
        copy_to: Object storage that gets a copy of the version, as s3://BUCKET/FOLDER.
    """
    root = store_path(store)
    source = find_version(root, str(study)) if rerun else study
    run = as_task("ingest", pipeline.ingest, source, overrides, root)
    if flow_run.flow_name == run_study.name:  # a scheduled flow has named itself
        name_this_run(f"{run.study.name} {run.study.day or ''}".strip())
    version = None if force else pipeline.published(run)
    version = version or _solve_and_publish(run, workers, scheduler, force)
    show_summary(version)
    if copy_to is not None:
        as_task("copy", copy_version, version, copy_to)
    return version.path


def _solve_and_publish(
    run: pipeline.Run, workers: int | None, scheduler: str | None, force: bool
) -> Version:
    """Run the stages after ingest, each as a Prefect task. Solving and verifying use Dask."""
    pipeline.preflight(run, 0 if scheduler else workers or CPU_COUNT)
    problem = as_task("scenarios", pipeline.scenarios, run)
    progress = ProgressArtifacts()
    with cluster(workers, scheduler) as dask, watching(progress):
        executor = FanOut(run.checkpoints, dask, as_task)
        solution = as_task("solve", pipeline.solve, run, problem, executor)
        result = as_task("verify", pipeline.verify, run, problem, solution, executor)
    progress.finish()
    return as_task("publish", pipeline.publish, run, result, force, this_flow_run())
