"""Adds users' files to the catalog of named sources, and refreshes those already in it.

A source is a JSON entry and a copy of the file, both in the store. Ingesting parses the file first,
so that only readable data is added.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ...models.errors import InputError
from ..intake import InputFile, Intake, read_bytes
from ..readers.urdb.read import read_tariff
from ..store.atomic import write_atomically
from ..study.base import NAME_PATTERN
from ..study.series import SeriesFormat
from ..study.validation import validated
from .series import read_source
from .sources import Source, bundled_sources, copy_path, entry_path, find_source, source_file

Status = Literal["added", "updated", "unchanged", "kept", "failed"]

UNSTATED = "not stated"
# Matches the "source." before a reading option in a message, as in "source.unit".
_OPTION = re.compile(rf"(?<= )source\.(?=({'|'.join(SeriesFormat.model_fields)})\b)")
# A file with one of these near its start is a tariff of the Utility Rate Database (URDB).
_TARIFF_FIELDS = re.compile(rb"energyratestructure|demandratestructure|flatdemandstructure")


@dataclass(frozen=True)
class Ingested:
    """The outcome of adding, refreshing or describing a source.

    ``facts`` says how its file was read. The status "kept" means that the original file has gone
    and the catalog's copy stays in use. With "failed", ``warnings`` holds the errors.
    """

    source: Source
    status: Status
    facts: dict[str, str]
    warnings: list[str]


def add_source(
    store: Path,
    name: str,
    path: Path,
    *,
    publisher: str = UNSTATED,
    licence: str = UNSTATED,
    options: Mapping[str, Any] | None = None,
) -> Ingested:
    """Add or replace a time series or a URDB tariff. A file that cannot be read changes nothing."""
    name = _valid_name(name)
    form = validated(SeriesFormat, options or {}, "the reading options")
    file = InputFile(f"{name}/{path.name}", read_bytes(path, f'the file is "{path}"'))
    source = Source(
        name=name,
        kind="tariff" if _TARIFF_FIELDS.search(file.data, 0, 100_000) else "series",
        description=path.name,
        publisher=publisher,
        licence=licence,
        path=str(path.absolute()),
        sha256=file.sha256,
        options=form.model_dump(mode="json", exclude_defaults=True),
    )
    intake = Intake(path.parent, store)
    try:
        facts = _facts(source, file, intake)
    except InputError as error:
        raise InputError(*_as_options(error.problems)) from None
    return Ingested(source, _save(store, source, file), facts, _as_options(intake.warnings))


def describe_source(store: Path, name: str) -> Ingested:
    """Return the source as the catalog holds it, with its checksum checked."""
    source = find_source(store, name)
    intake = Intake(store, store)
    file = source_file(source.name, intake, key="the source", kind=source.kind)
    return Ingested(source, "unchanged", _facts(source, file, intake), intake.warnings)


def refresh_source(store: Path, name: str) -> Ingested:
    """Read a user's file again, and fill the cache. On a failure the source stays as it was."""
    source = find_source(store, name)
    path = Path(source.path)
    try:
        if source.bundled:
            return describe_source(store, name)
        if not path.exists():
            kept = describe_source(store, name)
            gone = f'{path} has gone; the source "{source.name}" keeps its copy'
            return Ingested(source, "kept", kept.facts, [gone, *kept.warnings])
        terms = {"publisher": source.publisher, "licence": source.licence}
        return add_source(store, name, path, options=source.options, **terms)
    except InputError as error:
        return Ingested(source, "failed", {}, list(error.problems))


def _as_options(messages: Sequence[str]) -> list[str]:
    """Reword a reader's messages, which name ``source.unit`` where ingesting takes ``unit``."""
    return [_OPTION.sub("the option ", message) for message in messages]


def _valid_name(name: str) -> str:
    """Return a checked name in lower case, since some file systems ignore case."""
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(f'the name is "{name}"; it must be letters, digits, "-" and "_"')
    if name.lower() in bundled_sources():
        raise InputError(f'the name is "{name}", as is a bundled source\'s; choose another')
    return name.lower()


def _facts(source: Source, file: InputFile, intake: Intake) -> dict[str, str]:
    """Parse a source's file, and return how it was read, such as its columns and unit."""
    if source.kind == "tariff":
        return {"tariff": read_tariff(file, intake.warn).title}
    if source.kind != "series":
        return {}
    columns = ", ".join(read_source(source, file, intake)["series"].to_numpy())
    return intake.readings.get(file.name, {}) | {"column": columns}


def _save(store: Path, source: Source, file: InputFile) -> Status:
    """Save the file's copy and then the entry, so that no entry refers to a missing copy."""
    entry = entry_path(store, source.name)
    is_new = not entry.exists()
    try:
        _write_if_changed(copy_path(store, file.sha256), file.data)
        changed = _write_if_changed(entry, json.dumps(source.model_dump(), indent=2).encode())
    except OSError as error:
        raise InputError(f"the store {store} cannot be written: {error.strerror}") from error
    if is_new:
        return "added"
    return "updated" if changed else "unchanged"


def _write_if_changed(path: Path, data: bytes) -> bool:
    if changed := not path.is_file() or path.read_bytes() != data:
        write_atomically(path, data)
    return changed
