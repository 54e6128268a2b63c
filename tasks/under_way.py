"""Finding the published schedule that is under way at a given time."""

import datetime as dt
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..data_catalog.store.versions import readable_versions, study_names
from ..data_catalog.study.base import Horizon
from ..data_catalog.study.load import study_path
from ..models.errors import InputError
from ..models.messages import hint
from .days import name_of


def replan_study(
    study: str, at: dt.datetime, store: Path, folder: str | None = None
) -> dict[str, Any] | None:
    """Return the keys of a study that re-plans the batteries of the schedule in force at ``at``.

    That is a published shop schedule with a battery whose horizon contains ``at``. Of several, it
    is the one that began last, and then the newest. Return None if there is none. ``study`` is a
    study file, or a name in the store whose input files are in ``folder``.
    """
    if at.tzinfo is None:
        raise InputError(
            f'at is "{at.isoformat()}"; it must have its offset from UTC, as in '
            f"{at.isoformat()}+02:00"
        )
    name = name_of(study, {})
    with suppress(InputError):
        folder = folder or str(study_path(study).parent.absolute())
    if folder is None and name not in (names := study_names(store)):
        advice = hint(name, names, otherwise="see `wattloom results list`")
        raise InputError(f'study is "{study}", which is no study file and no result; {advice}')
    starts = {}
    for version in readable_versions(store, name):
        if version.manifest["kind"] != "shop" or not version.manifest["study"].get("battery"):
            continue
        edges = Horizon(**version.manifest["study"]["horizon"]).edges()
        if edges is not None and edges[0] <= at < edges[-1]:
            starts[version] = edges[0]
    if not starts:
        return None
    version = max(starts, key=starts.__getitem__)
    return {
        "kind": "replan",
        "name": f"{name[:93]}-replan",  # a study's name has at most 100 characters
        "seed": version.manifest["seed"],
        "schedule": str(version),
        "at": at.isoformat(),
        **({"folder": folder} if folder else {}),
    }
