"""Publishes a result as a study's next version in the store.

The files are written in ``STORE/drafts/NAME``, and that folder is renamed to
``STORE/results/NAME/v0002``, so a reader sees the whole version or none. The manifest's
``content_key`` is a checksum of the study, its inputs and the code.
"""

import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock

from ...models.errors import WattloomError
from ..intake import InputFile
from .atomic import sync_folder, write_atomically, write_durably
from .leases import hold
from .mirror import bucket_behind, refresh
from .uploading import upload
from .versions import Version, damage, input_path, manifest_bytes, readable_versions, versions_of


def existing_version(store: Path, name: str, key: str) -> Version | None:
    """Return the newest undamaged version whose content key is ``key``, or None.

    A lease is taken on it, so that pruning spares it while this process lives.
    """
    same = (v for v in readable_versions(store, name) if v.manifest.get("content_key") == key)
    return next((hold(store, version) for version in same if not damage(version)), None)


def add_version(
    store: Path,
    manifest: Mapping[str, Any],
    outputs: Mapping[str, bytes],
    inputs: Iterable[InputFile],
    *,
    force: bool,
) -> Version:
    """Publish a result under the next free number, and return its version.

    ``outputs`` has the version's files by name, and ``inputs`` are stored for reruns. Unless
    ``force`` is set, a version with the same content key, as from a concurrent run, is returned
    instead.

    A lock for each study ensures that only one process at a time picks a number and uses the draft
    folder. If a run is killed, the system releases its lock, and the next run deletes its draft.
    """
    name = manifest["name"]
    draft = store / "drafts" / name
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(draft.with_suffix(".lock")):
            if bucket := bucket_behind(store):
                refresh(store, bucket)
            if not force and (equal := existing_version(store, name, manifest["content_key"])):
                return equal
            if bucket:
                data = {file.name: file.data for file in inputs}
                label = upload(bucket, manifest, outputs.__getitem__, data.__getitem__)
                refresh(store, bucket)
                return hold(store, Version(store / "results" / name / label))
            try:
                with inputs_lock(store):
                    _keep_inputs(store, inputs)
                    return hold(store, _rename_into_place(store, draft, manifest, outputs))
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise WattloomError(
            f"cannot publish to {store}: {error.strerror}. Earlier versions are unharmed; "
            "mend the cause and run again"
        ) from error


def inputs_lock(store: Path) -> FileLock:
    """Return the lock that stops pruning from deleting the inputs of a version being published."""
    return FileLock(store / "drafts" / ".inputs.lock")


def _keep_inputs(store: Path, inputs: Iterable[InputFile]) -> None:
    """Store each input under its checksum, unless an intact copy is there."""
    for file in inputs:
        path = input_path(store, file.sha256)
        if not path.is_file() or path.read_bytes() != file.data:
            write_atomically(path, file.data)
            sync_folder(path.parent)


def _rename_into_place(
    store: Path, draft: Path, manifest: Mapping[str, Any], outputs: Mapping[str, bytes]
) -> Version:
    """Write the version's files in ``draft``, and rename that folder to the next number."""
    earlier = versions_of(store, manifest["name"])
    label = f"v{int(earlier[-1].path.name[1:]) + 1 if earlier else 1:04d}"

    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    for file, data in {**outputs, "manifest.json": manifest_bytes(manifest, label)}.items():
        write_durably(draft / file, data)
    sync_folder(draft)

    path = store / "results" / manifest["name"] / label
    path.parent.mkdir(parents=True, exist_ok=True)
    draft.rename(path)
    sync_folder(path.parent)
    return Version(path)
