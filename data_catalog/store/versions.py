"""Finding and opening published results: ``STORE/results/NAME/v0001``, ``v0002``, ..."""

import json
import os
import re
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

FORMAT_VERSION = 2

_LABEL = re.compile(r"v\d{4,}")
_REFERENCE = re.compile(rf"({NAME_PATTERN})(?:[/@:](?:latest|v?(\d{{1,9}})))?/?")


def store_path(store: str | os.PathLike[str] | None = None) -> Path:
    """The given store, else ``WATTLOOM_STORE``, else ``./wattloom-store``."""
    path = user_path(store or os.environ.get("WATTLOOM_STORE") or "wattloom-store")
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
        return self.path / "report.html"

    @cached_property
    def manifest(self) -> dict[str, Any]:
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
        return dict(self.manifest["summary"])

    def open(self) -> xr.Dataset:
        """The whole result, in memory."""
        return netcdf.from_bytes(output_bytes(self, "result.nc"))


def study_names(store: Path) -> list[str]:
    return sorted({path.parent.name for path in store.glob("results/*/v*")})


def versions_of(store: Path, name: str) -> list[Version]:
    """Oldest first."""
    paths = [path for path in (store / "results" / name).glob("v*") if _LABEL.fullmatch(path.name)]
    return [Version(path) for path in sorted(paths, key=lambda path: int(path.name[1:]))]


def readable_versions(store: Path, name: str) -> list[Version]:
    """Newest first, less any whose manifest is damaged or from a later format."""
    readable = []
    for version in reversed(versions_of(store, name)):
        try:
            if version.manifest:
                readable.append(version)
        except InputError:
            continue
    return readable


def find_version(store: Path, reference: str | os.PathLike[str]) -> Version:
    """``NAME`` or ``NAME/latest`` for the newest, ``NAME/v0002`` or ``NAME/2``, or a folder."""
    path = user_path(reference)
    if (path / "manifest.json").is_file():
        return Version(path.resolve())
    match = _REFERENCE.fullmatch(str(reference))
    if not match:
        raise InputError(
            f'"{reference}" is no version; give NAME, NAME/latest, NAME/v0002 or its folder'
        )
    name, number = match.groups()
    versions = versions_of(store, name)
    if not versions:
        advice = hint(name, study_names(store), otherwise="see `wattloom results list`")
        raise InputError(f'{store} holds no result named "{name}"; {advice}')
    wanted = [v for v in versions if number is None or int(v.path.name[1:]) == int(number)]
    if not wanted:
        raise InputError(f'{store} holds no "{reference}"; the newest is {versions[-1]}')
    return wanted[-1]


def output_bytes(version: Version, name: str) -> bytes:
    """A published file, provided that it is as it was published."""
    return _checked_bytes(version.path / name, version.manifest["outputs"][name], name)


def input_bytes(version: Version, name: str) -> bytes:
    """An input as the run read it, from the store that holds the version."""
    sha256 = version.manifest["inputs"][name]
    return _checked_bytes(input_path(version.path.parents[2], sha256), sha256, f"the input {name}")


def input_path(store: Path, sha256: str) -> Path:
    """Inputs are kept by content, once for all the versions that read them."""
    return store / "inputs" / sha256


def damage(version: Version) -> list[str]:
    """What is wrong with the version's files and stored inputs, by their checksums."""
    intake = Intake(version.path, version.path)
    for part, read in (("outputs", output_bytes), ("inputs", input_bytes)):
        for name in version.manifest[part]:
            with intake.collecting():
                read(version, name)
    return intake.problems


def stored_result(reference: str, intake: Intake) -> xr.Dataset:
    """A published result as the input of another study."""
    file = intake.record(
        f"result:{reference}",
        lambda: output_bytes(find_version(intake.store, reference), "result.nc"),
    )
    return netcdf.from_bytes(file.data)


def _checked_bytes(path: Path, sha256: str, what: str) -> bytes:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{what} cannot be read at {path}: {error.strerror}") from error
    if checksum(data) != sha256:
        raise InputError(f"{what} has changed since it was published: {path} fails its checksum")
    return data
