"""Deletes old versions from a store, and the stored input files that no other version uses.

A version is one published result of a study. ``plan_pruning`` lists what would be deleted, and
``prune`` deletes it. Some versions are spared whatever the retention; see ``_protected_versions``.
"""

import datetime as dt
import shutil
import uuid
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from ...models.errors import InputError
from ..remote.bucket import Bucket
from .leases import held
from .mirror import bucket_behind, refresh
from .periods import current_versions
from .publishing import inputs_lock
from .uploading import identity
from .versions import Version, find_version, readable_versions, study_names, versions_of

# An upload to object storage that began longer ago than this is taken to be abandoned.
_LONGEST_UPLOAD = dt.timedelta(days=1)


@dataclass(frozen=True)
class Retention:
    """A study keeps its ``count`` newest versions, and those published in the last ``days``."""

    count: int | None = None
    days: float | None = None

    def kept(self, versions: Sequence[Version], now: dt.datetime) -> Iterator[Version]:
        """Yield the versions that this retention keeps, of ``versions`` given newest first."""
        yield from versions[: self.count or 0]
        for version in versions:
            age = now - dt.datetime.fromisoformat(version.manifest["created"])
            if self.days is not None and age / dt.timedelta(days=1) < self.days:
                yield version


@dataclass(frozen=True)
class Pruning:
    """What pruning would delete, or has deleted.

    ``versions`` and ``inputs`` give sizes in bytes, the latter by checksum. ``spared`` gives the
    reason for keeping each version that the retention alone would not keep.
    """

    versions: dict[Version, int]
    inputs: dict[str, int]
    spared: dict[Version, str]

    @property
    def size(self) -> int:
        return sum(self.versions.values()) + sum(self.inputs.values())


def plan_pruning(store: Path, names: Sequence[str], retention: Retention) -> Pruning:
    """Find what pruning these studies would delete. Nothing is changed."""
    now, everything = dt.datetime.now(dt.UTC), study_names(store)
    readable = {name: readable_versions(store, name) for name in everything}
    old = {version for name in names for version in versions_of(store, name)}
    old -= {version for name in names for version in retention.kept(readable[name], now)}
    needed = {
        version: reason
        for name in everything
        for version, reason in _protected_versions(store, name, readable[name], now)
    }
    for version in (each for versions in readable.values() for each in versions):
        if version.manifest["kind"] == "replan" and (version not in old or version in needed):
            with suppress(InputError):
                followed = find_version(store, version.summary["schedule"])
                needed.setdefault(followed, "a kept re-plan follows it")
    in_order = [v for name in names for v in versions_of(store, name) if v in old]
    to_delete, sizes = [v for v in in_order if v not in needed], _sizes(store, "results")
    return Pruning(
        {version: sizes.get(str(version), 0) for version in to_delete},
        _unused_inputs(store, set(to_delete)),
        {version: needed[version] for version in in_order if version in needed},
    )


def prune(store: Path, plan: Pruning) -> Pruning:
    """Delete what the plan lists, unless it is now in use, and return what was deleted.

    A version's folder is first renamed out of ``results``, so a kill never leaves part of a version
    in view.
    """
    bucket, versions = bucket_behind(store), {}
    (store / "drafts").mkdir(exist_ok=True)
    for version, size in plan.versions.items():
        with FileLock(store / "drafts" / f"{version.path.parent.name}.lock"):
            if str(version) in held(store) or not version.path.exists():
                continue
            if bucket:
                _delete_objects(bucket, version)
            version.path.rename(store / "drafts" / f".pruned-{uuid.uuid4().hex}")
            versions[version] = size
    for folder in store.glob("drafts/.pruned-*"):
        shutil.rmtree(folder, ignore_errors=True)
    with inputs_lock(store):
        unused = _unused_inputs(store, ())
        inputs = {sha256: size for sha256, size in plan.inputs.items() if sha256 in unused}
        if bucket:
            bucket.delete([f"inputs/{sha256}" for sha256 in inputs])
        else:
            for sha256 in inputs:
                (store / "inputs" / sha256).unlink(missing_ok=True)
    return Pruning(versions, inputs, plan.spared)


def _protected_versions(
    store: Path, name: str, readable: Sequence[Version], now: dt.datetime
) -> Iterator[tuple[Version, str]]:
    """Yield a study's versions that stay whatever the retention, each with the reason.

    ``readable`` is newest first. A version may be yielded more than once, and the caller reports
    the last reason.
    """
    dated = [(v, period) for v, period in current_versions(reversed(readable)).items() if period]
    over = [version for version, period in dated if period.end <= now]
    yield from ((version, "the next plan may carry on from it") for version in over[-1:])
    yield from ((v, "its horizon is not over") for v, period in dated if period.end > now)
    leased, sound, versions = held(store), set(readable), versions_of(store, name)
    yield from ((v, "a running job holds it") for v in versions if str(v) in leased)
    yield from ((v, "its manifest cannot be read") for v in versions if v not in sound)
    yield from ((version, "it is the newest") for version in versions[-1:])


def _unused_inputs(store: Path, to_delete: Collection[Version]) -> dict[str, int]:
    """Return the size, by checksum, of each input that no version outside ``to_delete`` uses.

    Nothing is returned if that cannot be known: during an upload, or if a manifest is unreadable.
    """
    sizes = _sizes(store, "inputs")
    if bucket := bucket_behind(store):
        if _is_being_written(bucket):
            return {}
        refresh(store, bucket)
    remaining = (
        v for name in study_names(store) for v in versions_of(store, name) if v not in to_delete
    )
    try:
        read = {sha256 for version in remaining for sha256 in version.manifest["inputs"].values()}
    except InputError:
        return {}
    return {sha256: size for sha256, size in sizes.items() if sha256 not in read}


def _sizes(store: Path, part: str) -> dict[str, int]:
    """Return sizes in bytes: of "inputs" by checksum, or of "results" by ``NAME/v0002``."""
    if bucket := bucket_behind(store):
        files = {key: entry.size for key, entry in bucket.listing(part).items()}
    else:
        files = {}
        for path in store.glob("inputs/[!.]*" if part == "inputs" else "results/*/v*/*"):
            with suppress(FileNotFoundError):
                files[path.relative_to(store).as_posix()] = path.stat().st_size
    sizes: dict[str, int] = {}
    for key, size in files.items():
        name = "/".join(key.split("/")[1:3])
        sizes[name] = sizes.get(name, 0) + size
    return sizes


def _is_being_written(bucket: Bucket) -> bool:
    """Whether an upload to the bucket seems to be under way.

    A bucket has no locks. An upload first claims its version's number and writes the manifest last,
    so the sign of one is a recent claim with no manifest.
    """
    claims, results = bucket.listing("claims"), bucket.listing("results")
    return any(
        dt.datetime.now(dt.UTC) - entry.modified < _LONGEST_UPLOAD
        and f"{key.replace('claims', 'results', 1)}/manifest.json" not in results
        for key, entry in claims.items()
        if key.rpartition("/")[2].startswith("v")
    )


def _delete_objects(bucket: Bucket, version: Version) -> None:
    """Delete a version from the bucket, manifest first, so that it is never seen in part."""
    folder = f"results/{version}"
    claims = [
        f"claims/{version}",
        f"claims/{version.path.parent.name}/{identity(version.manifest)}",
    ]
    bucket.delete([f"{folder}/manifest.json", *bucket.listing(folder), *claims])
