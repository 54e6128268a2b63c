"""A cache of parsed time series, as netCDF files in ``STORE/catalog/series``.

The key is a checksum of everything that decides the series: the caller's description of the file
and its options, and the source code of the readers.
"""

import json
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import xarray as xr

from ..checksums import checksum, source_checksum
from ..intake import Intake
from ..store.atomic import write_atomically
from ..store.netcdf import from_bytes, to_bytes


def cached_series(
    key_parts: list[str], read: Callable[[Intake], xr.DataArray], intake: Intake
) -> xr.DataArray:
    """Return the series that ``read`` gives, from the cache if it is there.

    ``key_parts`` must determine the series. The reader's warnings and its notes on how it read the
    file are cached too, and are passed to ``intake`` on a hit as on a miss.

    A file's name ends with its own checksum, so a damaged file is never parsed. Files are written
    atomically, so concurrent runs are safe. If the store cannot be written, nothing is cached.
    """
    key = checksum(json.dumps([_readers_digest(), *key_parts]).encode())[:32]
    folder = intake.store / "catalog" / "series"
    dataset = _load(folder, key)
    if dataset is None:
        dataset = _read_with_notes(read, intake)
        with suppress(OSError):
            data = to_bytes(dataset, compress=False)
            write_atomically(folder / _file_name(key, data), data)
    for warning in json.loads(dataset.attrs["warnings"]):
        intake.warn(warning)
    for name, facts in json.loads(dataset.attrs["readings"]).items():
        intake.understood(name, **facts)
    return dataset["value"]


def _read_with_notes(read: Callable[[Intake], xr.DataArray], intake: Intake) -> xr.Dataset:
    """Read the series as the variable ``value``, with the reader's notes as JSON attributes."""
    notes = Intake(intake.folder, intake.store)
    series = read(notes)
    notes.raise_problems()
    attrs = {"warnings": json.dumps(notes.warnings), "readings": json.dumps(notes.readings)}
    return xr.Dataset({"value": series}, attrs=attrs)


def _load(folder: Path, key: str) -> xr.Dataset | None:
    """Return the cached dataset, or None. A file that fails its checksum is deleted."""
    with suppress(OSError):
        for path in folder.glob(f"{key}-*.nc"):
            data = path.read_bytes()
            if path.name == _file_name(key, data):
                return from_bytes(data)
            path.unlink()
    return None


def _file_name(key: str, data: bytes) -> str:
    return f"{key}-{zlib.crc32(data):08x}.nc"


@cache
def _readers_digest() -> str:
    """Return a checksum of the readers' source, so that a changed reader misses the cache."""
    return source_checksum(["data_catalog/readers"])
