"""Sweeps over a study's keys, and the bundled experiments."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..data_catalog.store.versions import Version
from ..data_catalog.study.experiment import Size, experiment_keys
from ..data_catalog.study.load import StudySource
from ..data_catalog.study.sweep import sweep_keys
from .results import Folder
from .running import run


def sweep(
    study: StudySource,
    vary: Mapping[str, Iterable[Any]],
    *,
    overrides: Mapping[str, Any] | None = None,
    name: str | None = None,
    store: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
) -> Version:
    """Solve a study for every combination of some values, and publish one table.

    Args:
        study: A TOML file or its folder, a bundled study's name, or a mapping of the same keys.
        vary: The values to try, by dotted key, such as ``{"battery.capacity_kwh": [0, 100]}``.
            Each combination of them is one case.
        overrides: Values by dotted key that hold in every case.
        name: The result's name; by default the study's, with ``-sweep``.
        store: The store to publish in: a folder or ``s3://BUCKET/FOLDER``. By default it is
            ``WATTLOOM_STORE``, or else ``./wattloom-store``.
        workers: The size of a local Dask cluster to start, on which the cases are solved.
        scheduler: The address of a Dask scheduler to use instead.
        force: Whether to solve and publish even if nothing has changed since an earlier version.

    Returns:
        The published version, whose table has a row for each case. An infeasible case raises
        nothing; its row gives that as its status.

    Raises:
        InputError: If an argument is wrong, or any case has bad input.
        WattloomError: If a solver, a server or the store fails.
    """
    keys = sweep_keys(study, vary, overrides or {}, name)
    return run(keys, store=store, workers=workers, scheduler=scheduler, force=force)


def experiment(
    name: str,
    *,
    size: Size = "full",
    store: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
) -> Version:
    """Run a bundled experiment.

    Args:
        name: One of those that ``wattloom experiment`` lists.
        size: ``"full"``, or ``"quick"`` for a smaller run, which is published as ``NAME-quick``.
        store: The store to publish in: a folder or ``s3://BUCKET/FOLDER``. By default it is
            ``WATTLOOM_STORE``, or else ``./wattloom-store``.
        workers: The size of a local Dask cluster to start, on which the cases are solved.
        scheduler: The address of a Dask scheduler to use instead.
        force: Whether to solve and publish even if nothing has changed since an earlier version.

    Returns:
        The published version, with the experiment's tables and its report.

    Raises:
        InputError: If there is no such experiment or size, or another argument is wrong.
        WattloomError: If a solver, a server or the store fails.
    """
    keys = experiment_keys(name, size)
    return run(keys, store=store, workers=workers, scheduler=scheduler, force=force)
