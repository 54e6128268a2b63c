"""Running and validating studies.

A run publishes its result as a new numbered version of the study, in a store of results.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..data_catalog.store.uploading import copy_version, destination
from ..data_catalog.store.versions import Version, find_version, store_path
from ..data_catalog.study.load import StudySource
from ..models.errors import InputError
from ..tasks import pipeline, validation
from .results import Folder


def run(
    study: StudySource,
    *,
    overrides: Mapping[str, Any] | None = None,
    store: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    copy_to: str | None = None,
) -> Version:
    """Solve a study, verify the plan, and publish the result as a new version.

    If a version was already made from the same keys, input files and code, that version is
    returned and nothing is solved. The run stays in this process unless ``workers`` or
    ``scheduler`` is given. Then it is a Prefect flow on Dask, which gives the same numbers.

    Args:
        study: A TOML file or its folder, a bundled study's name, or a mapping of the same keys.
        overrides: Values that replace the study's, by dotted key, such as
            ``{"solve.method": "milp"}``. A value of None removes the key.
        store: The store to publish in: a folder or ``s3://BUCKET/FOLDER``. By default it is
            ``WATTLOOM_STORE``, or else ``./wattloom-store``.
        workers: The size of a local Dask cluster to start.
        scheduler: The address of a Dask scheduler to use instead.
        force: Whether to solve and publish even if nothing has changed since an earlier version.
        copy_to: Object storage, as ``s3://BUCKET/FOLDER``, that gets a copy of the version.

    Returns:
        The version, which has the result, its summary and its report.

    Raises:
        InputError: If an argument, the study or one of its files is wrong.
        LateInputError: If the only problem is input that has not arrived yet. This is a kind of
            ``InputError``.
        InfeasibleError: If no feasible plan exists, or none was found.
        SolverError: If a solver fails, or its plan fails verification.
        WattloomError: If a server or the store fails. This is the base of all the errors above.
    """
    if copy_to is not None:
        destination(copy_to)
    version = _execute(study, overrides, store_path(store), workers, scheduler, force)
    if copy_to is not None:
        copy_version(version, copy_to)
    return version


def rerun(
    version: str | os.PathLike[str],
    *,
    store: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Version:
    """Solve a published version again, from its manifest and stored inputs.

    Args:
        version: ``"NAME"`` or ``"NAME/latest"``, ``"NAME/v0002"``, or its folder.
        store: The store that has the version and gets the new one, as for ``run``.
        workers: The size of a local Dask cluster to start.
        scheduler: The address of a Dask scheduler to use instead.

    Returns:
        A new version, even if its result equals the old one's.

    Raises:
        InputError: If an argument is wrong, there is no such version, or a stored input is damaged.
        InfeasibleError: If no feasible plan exists, or none was found.
        SolverError: If a solver fails, or its plan fails verification.
        WattloomError: If a server or the store fails. This is the base of all the errors above.
    """
    root = store_path(store)
    return _execute(find_version(root, version), None, root, workers, scheduler, force=True)


def validate(
    study: StudySource, *, overrides: Mapping[str, Any] | None = None, store: Folder = None
) -> validation.Validation:
    """Find every problem of a study, without solving it. Problems are returned, not raised.

    Args:
        study: A TOML file or its folder, a bundled study's name, or a mapping of the same keys.
        overrides: Values that replace the study's, by dotted key, such as
            ``{"solve.method": "milp"}``. A value of None removes the key.
        store: The store that has the study's named sources and earlier plans, as for ``run``.

    Returns:
        The problems, the warnings, and how each file was understood. Its ``ok`` is true if there
        is no problem and the study is not plainly infeasible.

    Raises:
        InputError: If the store itself is not valid, as when it is a file or a missing bucket.
        WattloomError: If the store is in object storage that cannot be reached.
    """
    return validation.validate(study, overrides, store_path(store))


def _execute(
    source: StudySource | Version,
    overrides: Mapping[str, Any] | None,
    store: Path,
    workers: int | None,
    scheduler: str | None,
    force: bool,
) -> Version:
    """Run a study, or rerun a published version, in this process or as a Prefect flow."""
    if workers is not None and (workers < 1 or scheduler is not None):
        raise InputError(f"workers is {workers}; give 1 or more, or else a scheduler")
    # Bad input is refused, and an unchanged study's version returned, before any server starts.
    prepared = pipeline.ingest(source, overrides, store)
    if not force and (version := pipeline.published(prepared)):
        return version
    if workers is None and scheduler is None:
        return pipeline.finish_in_process(prepared, force)

    pipeline.preflight(prepared, workers or 0)
    from ..flows.server import prefect_server
    from ..flows.study import run_study

    is_rerun = isinstance(source, Version)
    study = source.path if isinstance(source, Version) else source
    with prefect_server(store):
        path = run_study(
            dict(study) if isinstance(study, Mapping) else os.fspath(study),
            dict(overrides or {}),
            str(store),
            workers,
            scheduler,
            force,
            is_rerun,
        )
    return Version(path)
