"""Finds and opens published results.

Each result of a study is a version: a folder ``STORE/results/NAME/v0001``, ``v0002`` and so on,
whose name is its label. Its ``manifest.json`` has the study's keys, a summary, and the checksum of
each output and input. Inputs are kept in ``STORE/inputs`` under their checksums. A store in object
storage is represented by a local mirror, which has its manifests.
"""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr

from ...models.errors import InputError
from ...models.messages import hint
from ..checksums import checksum
from ..intake import Intake, user_path
from ..study.base import NAME_PATTERN
from . import netcdf
from .atomic import write_atomically
from .mirror import bucket_behind, bucket_named, mirror_of, refresh

FORMAT_VERSION = 2  # of the manifests and results that this code writes

_LABEL = re.compile(r"v\d{4,}")
_IN_A_BUCKET = re.compile(r"(s3:/.+)/results/([^/]+/[^/]+)/?")
_REFERENCE = re.compile(rf"({NAME_PATTERN})(?:[/@:](?:latest|v?(\d{{1,9}})))?/?")


def store_path(store: str | os.PathLike[str] | None = None) -> Path:
    """Return the given store, else ``WATTLOOM_STORE``, else ``./wattloom-store``.

    For one in object storage this is its mirror, brought up to date.
    """
    typed = store or os.environ.get("WATTLOOM_STORE") or "wattloom-store"
    path = mirror_of(bucket) if (bucket := bucket_named(typed)) else user_path(typed)
    if bucket := bucket_behind(path):
        refresh(path, bucket)
    if path.exists() and not path.is_dir():
        raise InputError(f'the store is "{path}", which is a file; it must be a folder')
    return path.absolute()


@dataclass(frozen=True)
class Version:
    """One published result. Its files never change."""

    path: Path

    def __str__(self) -> str:
        return f"{self.path.parent.name}/{self.path.name}"

    @property
    def report(self) -> Path:
        """The local path of the HTML report. From object storage, it is fetched on first use."""
        path = self.path / "report.html"
        if not path.exists() and bucket_behind(self._store):
            write_atomically(path, output_bytes(self, path.name))
        return path

    @property
    def location(self) -> str:
        """The version's folder, or its URL in object storage."""
        bucket = bucket_behind(self._store)
        return f"{bucket}/results/{self}" if bucket else str(self.path)

    @property
    def _store(self) -> Path:
        return self.path.parent.parent.parent

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """The parsed ``manifest.json``. Raises ``InputError`` if it is damaged or too new."""
        path = self.path / "manifest.json"
        try:
            manifest: dict[str, Any] = json.loads(path.read_bytes())
            too_new = manifest["format_version"] > FORMAT_VERSION
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is missing or damaged: {error}") from error
        if too_new:
            raise InputError(
                f"{path}: format_version is {manifest['format_version']}, and this Wattloom reads "
                f"up to {FORMAT_VERSION}; upgrade it"
            )
        return manifest

    @property
    def summary(self) -> dict[str, Any]:
        """The result's headline figures, such as its status and cost, by name."""
        return dict(self.manifest["summary"])

    def open(self) -> xr.Dataset:
        """Return the whole result, in memory."""
        return netcdf.from_bytes(output_bytes(self, "result.nc"))


def study_names(store: Path) -> list[str]:
    """Return the names of the studies that have a version in the store, sorted."""
    return sorted({path.parent.name for path in store.glob("results/*/v*")})


def versions_of(store: Path, name: str) -> list[Version]:
    """Return a study's versions, oldest first."""
    paths = [path for path in (store / "results" / name).glob("v*") if _LABEL.fullmatch(path.name)]
    return [Version(path) for path in sorted(paths, key=lambda path: int(path.name[1:]))]


def readable_versions(store: Path, name: str) -> list[Version]:
    """Return a study's versions, newest first, less those whose manifest cannot be read."""
    readable = []
    for version in reversed(versions_of(store, name)):
        try:
            if version.manifest:
                readable.append(version)
        except InputError:
            continue
    return readable


def find_version(store: Path, reference: str | os.PathLike[str]) -> Version:
    """Return the version of ``NAME``, ``NAME/latest``, ``NAME/v0002``, ``NAME/2`` or a folder."""
    if found := _IN_A_BUCKET.fullmatch(os.fspath(reference)):
        return find_version(store_path(found[1]), found[2])
    path = user_path(reference)
    if (path / "manifest.json").is_file():
        return Version(path.resolve())
    match = _REFERENCE.fullmatch(str(reference))
    if not match:
        raise InputError(
            f'"{reference}" is no version; give NAME, NAME/latest, NAME/v0002 or its folder'
        )
    name, number = match.groups()
    versions, place = versions_of(store, name), bucket_behind(store) or store
    if not versions:
        advice = hint(name, study_names(store), otherwise="see `wattloom results list`")
        raise InputError(f'{place} holds no result named "{name}"; {advice}')
    wanted = [v for v in versions if number is None or int(v.path.name[1:]) == int(number)]
    if not wanted:
        raise InputError(f'{place} holds no "{reference}"; the newest is {versions[-1]}')
    return wanted[-1]


def study_named(store: Path, name: str) -> str:
    """Return the name of a study that has versions here, and refuse any other."""
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(f'"{name}" is no study\'s name; give the name alone, with no version')
    return find_version(store, f"{name}/latest").path.parent.name


def manifest_bytes(manifest: Mapping[str, Any], label: str) -> bytes:
    """Return the contents of ``manifest.json`` for the version with this label."""
    text = json.dumps({**manifest, "version": label}, indent=2, ensure_ascii=False, allow_nan=False)
    return f"{text}\n".encode()


def output_bytes(version: Version, name: str) -> bytes:
    """Return one of a version's files, or raise ``InputError`` if it fails its checksum."""
    return _checked_bytes(version, version.path / name, version.manifest["outputs"][name], name)


def input_bytes(version: Version, name: str) -> bytes:
    """Return an input as the run read it, from the store that holds the version."""
    sha256 = version.manifest["inputs"][name]
    return _checked_bytes(version, input_path(version._store, sha256), sha256, f"the input {name}")


def input_path(store: Path, sha256: str) -> Path:
    """Return where an input is kept: by content, once for all the versions that read it."""
    return store / "inputs" / sha256


def damage(version: Version) -> list[str]:
    """Return what is wrong with the version's files and stored inputs, by their checksums."""
    intake = Intake(version.path, version.path)
    for part, read in (("outputs", output_bytes), ("inputs", input_bytes)):
        for name in version.manifest[part]:
            with intake.collecting():
                read(version, name)
    return intake.problems


def stored_result(reference: str, intake: Intake) -> xr.Dataset:
    """Return a published result, and record it in ``intake`` as an input of another study."""
    file = intake.record(
        f"result:{reference}",
        lambda: output_bytes(find_version(intake.store, reference), "result.nc"),
    )
    return netcdf.from_bytes(file.data)


def _checked_bytes(version: Version, path: Path, sha256: str, what: str) -> bytes:
    """Read a file of the store, from its bucket if it has one, and verify the checksum.

    ``what`` names the file in error messages.
    """
    if bucket := bucket_behind(version._store):
        key = path.relative_to(version._store).as_posix()
        data, place = bucket.get(key), f"{bucket}/{key}"
        if data is None:
            raise InputError(f"{what} cannot be read at {place}: there is no such object")
    else:
        try:
            data, place = path.read_bytes(), str(path)
        except OSError as error:
            raise InputError(f"{what} cannot be read at {path}: {error.strerror}") from error
    if checksum(data) != sha256:
        raise InputError(f"{what} has changed since it was published: {place} fails its checksum")
    return data
