"""Datasets to and from the bytes of a netCDF file."""

import tempfile
import threading
from collections.abc import Hashable
from pathlib import Path

import xarray as xr

_NOT_THREAD_SAFE = threading.Lock()
_COMPRESS_FROM_BYTES = 16_384


def to_bytes(dataset: xr.Dataset, *, compress: bool = True) -> bytes:
    encoding: dict[Hashable, dict[str, object]] = {
        name: {"zlib": True, "complevel": 1}
        for name, variable in dataset.data_vars.items()
        if compress and variable.dtype.kind in "fiub" and variable.nbytes >= _COMPRESS_FROM_BYTES
    }
    for name, variable in dataset.data_vars.items():
        if variable.dtype.kind in "UO" and variable.ndim > 1:  # as characters, which compress
            encoding[name] = {"dtype": "S1", "zlib": True, "complevel": 1}
    # netCDF's in-memory files are padded, and lose the order of their variables.
    with _NOT_THREAD_SAFE, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "dataset.nc"
        dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)
        return path.read_bytes()


def from_bytes(data: bytes) -> xr.Dataset:
    with _NOT_THREAD_SAFE:
        dataset = xr.load_dataset(memoryview(data), engine="netcdf4")
    dataset.encoding = {}  # it names empty dimensions, which a part of the dataset may not have
    return dataset
