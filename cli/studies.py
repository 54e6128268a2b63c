"""``wattloom init`` and ``wattloom validate``, which help to write a study."""

import dataclasses
import shlex
import shutil
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..models.errors import InfeasibleError, InputError
from . import options, terminal

_TEMPLATES = Path(__file__).parents[1] / "data_catalog" / "templates"


class Template(StrEnum):
    """A kind of study that ``init`` can write. Each has a folder of files in ``_TEMPLATES``."""

    SHOP = "shop"
    GRID = "grid"
    SITE = "site"


def init(
    kind: Annotated[Template, typer.Argument(case_sensitive=False, help="The kind of study.")],
    folder: Annotated[Path, typer.Argument(help="Where to write it.")],
) -> None:
    """Write a commented study with its tables, which runs as it stands."""
    files = sorted(path for path in (_TEMPLATES / kind).iterdir() if path.is_file())
    if folder.is_file():
        raise InputError(f"{folder} is a file; name a folder")
    if taken := [file.name for file in files if (folder / file.name).exists()]:
        raise InputError(f"{folder} already has {', '.join(taken)}; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(file, folder / file.name)
    print(f"Wrote {', '.join(file.name for file in files)} to {folder}.")
    print(f"Next: wattloom run {shlex.quote(str(folder / 'study.toml'))}")


def validate(
    study: options.Study,
    assignments: options.Set = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """List every problem of a study, and say how each file was understood."""
    from .. import api

    found = api.validate(study, overrides=options.overrides(assignments), store=store)
    if as_json:
        terminal.print_json({"ok": found.ok, **dataclasses.asdict(found)})
    else:
        for name, facts in found.readings.items():
            print(terminal.shown(name))
            terminal.print_table((fact.replace("_", " "), text) for fact, text in facts.items())
        terminal.print_warnings(found.warnings)
    if found.problems:
        raise InputError(*found.problems)
    if found.infeasible:
        raise InfeasibleError(found.infeasible)
    if not as_json:
        print(f"{study} is ready to run.")
