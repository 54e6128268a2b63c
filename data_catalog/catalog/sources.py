"""The catalog of named data sources: finding an entry, and reading the file that it describes.

The bundled sources are listed in ``bundled.toml``, and their files are in installed packages.

A user's source is an entry, ``STORE/catalog/sources/NAME.json``, and a copy of the file under
its checksum. Studies read the copy, so a source changes only when it is ingested again.
"""

import re
import tomllib
from functools import cache
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ...models.errors import InputError
from ...models.messages import hint
from ..checksums import checksum
from ..intake import InputFile, Intake, read_bytes
from ..readers.series.records import Quantity
from ..study.base import NAME_PATTERN

Kind = Literal["series", "tariff", "price model", "network", "table"]


class Source(BaseModel):
    """An entry of the catalog.

    ``path`` is where a user's file was ingested from; a bundled source's starts with the name of
    its package. ``options`` say how to read a series, such as its unit. ``forecast`` names the
    source with this series' forecasts, and ``capacities`` the table with its plants' sizes.
    """

    model_config = ConfigDict(frozen=True)

    name: str
    kind: Kind
    description: str
    publisher: str
    licence: str
    path: str
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    bundled: bool = False
    quantity: Quantity | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    forecast: str | None = None
    capacities: str | None = None

    @property
    def file_name(self) -> str:
        return PureWindowsPath(self.path).name  # which splits at either kind of slash

    @property
    def input_name(self) -> str:
        """The file's name in messages and manifests, as ``SOURCE/FILE``.

        The original file name is kept because it may state a plant's size.
        """
        return f"{self.name}/{self.file_name}"


def list_sources(store: Path) -> list[Source]:
    """Return the bundled sources, and then the store's own."""
    return [find_source(store, name) for name in _names(store)]


def find_source(store: Path, name: str, key: str = "the source") -> Source:
    """Return the entry called ``name``, in any letter case. ``key`` begins any error message."""
    wanted = name.strip().lower()
    if wanted in bundled_sources():
        return bundled_sources()[wanted]
    if re.fullmatch(NAME_PATTERN, wanted) and (path := entry_path(store, wanted)).is_file():
        try:
            return Source.model_validate_json(read_bytes(path, f'{key} is "{name}"'))
        except ValidationError:
            raise InputError(f"{path} is damaged; delete it, and ingest the file again") from None
    advice = hint(wanted, _names(store), otherwise="see `wattloom catalog list`")
    raise InputError(f'{key} is "{name}", which the catalog of {store} does not have; {advice}')


def recorded_source(name: str, intake: Intake, key: str) -> Source:
    """Return an entry, and record it among the run's inputs, since its options affect results."""

    def load() -> bytes:
        source = find_source(intake.store, name, key)
        return source.model_copy(update={"path": source.file_name}).model_dump_json().encode()

    return Source.model_validate_json(intake.record(f"catalog:{name.strip().lower()}", load).data)


def source_file(name: str, intake: Intake, *, key: str, kind: Kind) -> InputFile:
    """Return a source's file as an input of the run, after checking its kind and checksum."""
    source = recorded_source(name, intake, key)
    if source.kind != kind:
        raise InputError(f'{key} is "{name}", which is a {source.kind}; it must be a {kind}')
    file = intake.record(source.input_name, lambda: _bytes_of(source.name, intake.store))
    if file.sha256 != source.sha256:
        raise InputError(
            f'the file of the source "{source.name}" has the checksum {file.sha256}, not '
            f"{source.sha256}; {_remedy(source)}"
        )
    intake.understood(file.name, publisher=source.publisher, licence=source.licence)
    return file


@cache
def bundled_sources() -> dict[str, Source]:
    """Return the sources that come with Wattloom, by name."""
    entries = tomllib.loads(Path(__file__).with_name("bundled.toml").read_text("utf-8"))
    return {name: _bundled_source(name, entry) for name, entry in entries.items()}


def entry_path(store: Path, name: str) -> Path:
    return store / "catalog" / "sources" / f"{name}.json"


def copy_path(store: Path, sha256: str) -> Path:
    """Return where the store keeps its copy of an ingested file."""
    return store / "catalog" / "files" / sha256


def _names(store: Path) -> list[str]:
    own = {path.stem for path in store.glob("catalog/sources/[!.]*.json")}
    return [*bundled_sources(), *sorted(own - set(bundled_sources()))]


def _bundled_source(name: str, entry: dict[str, Any]) -> Source:
    if "sha256" not in entry:
        entry["sha256"] = checksum(_in_package(entry["path"]).read_bytes())
    return Source(name=name, bundled=True, **entry)


def _in_package(path: str) -> Path:
    """Return the path of a file in an installed package, without importing the package."""
    package, _, rest = path.partition("/")
    spec = find_spec(package)
    if spec is None or not spec.submodule_search_locations:
        raise InputError(f"the data package {package} is missing; install Wattloom again")
    return Path(next(iter(spec.submodule_search_locations)), rest)


def _bytes_of(name: str, store: Path) -> bytes:
    source = find_source(store, name)
    path = _in_package(source.path) if source.bundled else copy_path(store, source.sha256)
    try:
        return read_bytes(path, f'the catalog has the source "{name}"')
    except InputError as error:
        raise InputError(f"{error}; {_remedy(source)}") from error


def _remedy(source: Source) -> str:
    return "install Wattloom again" if source.bundled else "run `wattloom ingest` to restore it"
