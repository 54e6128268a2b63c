"""The arguments and options that several commands take."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from ..models.errors import InputError

Study = Annotated[
    str, typer.Argument(help="A study file, or a bundled study, such as rts or factory.")
]
VersionName = Annotated[
    str, typer.Argument(help="NAME or NAME/latest for the newest; NAME/v0002; or its folder.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change or add one key; null removes it."),
]
Store = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="A folder or s3://BUCKET/DIR; else WATTLOOM_STORE, else ./wattloom-store.",
    ),
]
CopyTo = Annotated[
    str | None, typer.Option(metavar="URL", help="Also copy the version to s3://BUCKET/DIR.")
]
Workers = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Local Dask workers; by default, one a core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use a Dask cluster that is already up.")
]
InProcess = Annotated[
    bool, typer.Option("--in-process", help="Use no Prefect server and no Dask cluster.")
]
Force = Annotated[bool, typer.Option("--force", help="Solve again even if nothing has changed.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]


def placement(workers: int | None, scheduler: str | None, in_process: bool) -> dict[str, Any]:
    """Return the keyword arguments of ``wattloom.api`` that say where a run is computed.

    They hold ``workers``, by default one for each core, or ``scheduler``. For ``--in-process`` the
    scheduler is None, which keeps the run in this process. Prefect's console log is also silenced.
    """
    if sum([workers is not None, scheduler is not None, in_process]) > 1:
        raise InputError("give only one of --workers, --scheduler and --in-process")
    quiet_prefect()
    if in_process or scheduler is not None:
        return {"scheduler": scheduler}
    from dask.system import CPU_COUNT

    return {"workers": workers or CPU_COUNT}


def quiet_prefect() -> None:
    """Keep Prefect's log off the terminal. It still reaches the server."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    """Return the ``--set KEY=VALUE`` options as a mapping from dotted keys to values."""
    from ..data_catalog.study.overrides import parse_assignments

    return parse_assignments(assignments or [])
