"""``wattloom run`` and ``wattloom rerun``, which solve a study and publish its result."""

import datetime as dt
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import options, terminal

if TYPE_CHECKING:
    from ..data_catalog.store.versions import Version


def run(
    study: options.Study,
    assignments: options.Set = None,
    store: options.Store = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    in_process: options.InProcess = False,
    force: options.Force = False,
    copy_to: options.CopyTo = None,
    as_json: options.Json = False,
) -> None:
    """Solve a study, verify the plan, and publish it with a report."""
    where = options.placement(workers, scheduler, in_process)
    run_and_print(study, options.overrides(assignments), store, where, force, as_json, copy_to)


def rerun(
    version: options.VersionName,
    store: options.Store = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    in_process: options.InProcess = False,
    as_json: options.Json = False,
) -> None:
    """Repeat a published version from its manifest and stored inputs."""
    where = options.placement(workers, scheduler, in_process)
    with terminal.progress():
        from .. import api

        repeated = api.rerun(version, store=store, **where)
    terminal.print_version(repeated, as_json)


def run_and_print(
    study: str | dict[str, Any],
    overrides: dict[str, Any],
    store: Path | None,
    where: dict[str, Any],
    force: bool,
    as_json: bool,
    copy_to: str | None = None,
) -> "Version":
    """Run a study while showing its progress, print its summary, and return its version.

    ``where`` holds the ``workers`` or ``scheduler`` argument that ``options.placement`` returns.
    """
    started = dt.datetime.now(dt.UTC)
    with terminal.progress(), nullcontext() if any(where.values()) else _without_dask():
        from .. import api

        version = api.run(
            study, overrides=overrides, store=store, force=force, copy_to=copy_to, **where
        )
    is_old = dt.datetime.fromisoformat(version.manifest["created"]) < started
    remark = " (nothing has changed since; --force solves it again)" if is_old else ""
    terminal.print_version(version, as_json, remark)
    return version


@contextmanager
def _without_dask() -> Iterator[None]:
    """Make Dask unimportable during the block, for a run that stays in this process.

    Otherwise xarray imports Dask, which takes about a tenth of a small study's time. If xarray is
    already loaded it may have found Dask, so then nothing is hidden.
    """
    hidden = set() if "xarray" in sys.modules else {"dask", "distributed"} - set(sys.modules)
    # A None in ``sys.modules`` makes the import of that name fail.
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]
