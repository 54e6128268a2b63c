"""Adds a data file to a store's catalog of named sources, or refreshes all those sources."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ..data_catalog.catalog.ingest import Ingested, add_source, refresh_source
from ..data_catalog.catalog.sources import list_sources
from ..data_catalog.intake import user_path
from ..models.errors import InputError
from .progress import tell


class NewSource(BaseModel):
    """A user's file to add to the catalog. ``set`` holds the keys that say how to read it."""

    file: str
    name: str | None = None
    publisher: str | None = None
    licence: str | None = None
    set: dict[str, Any] = {}


def ingest_catalog(
    store: Path,
    new: NewSource | None,
    supervise: Callable[[str, Callable[[], Ingested]], Ingested] = lambda name, job: job(),
) -> list[Ingested]:
    """Add the source ``new`` or, if it is None, refresh every source of the catalog.

    ``supervise(name, job)`` runs each job, which lets a flow make it a Prefect task. A refresh that
    fails does not stop the others: all failures are raised at the end, as one ``InputError``.
    """
    tell("Ingesting")
    if new is not None:
        return [supervise("add the source", partial(_add, store, new))]
    outcomes = [
        supervise(f"refresh {source.name}", partial(refresh_source, store, source.name))
        for source in list_sources(store)
    ]
    if failed := [outcome for outcome in outcomes if outcome.status == "failed"]:
        raise InputError(*(warning for outcome in failed for warning in outcome.warnings))
    return outcomes


def _add(store: Path, new: NewSource) -> Ingested:
    path = user_path(new.file)
    name = new.name or re.sub(r"[^A-Za-z0-9_-]+", "-", path.stem).strip("-")[:100]
    origin = new.model_dump(include={"publisher", "licence"}, exclude_none=True)
    return add_source(store, name, path, options=new.set, **origin)
