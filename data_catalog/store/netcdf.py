"""Datasets to and from the bytes of a netCDF file."""

import tempfile
import threading
from collections.abc import Hashable
from pathlib import Path

import xarray as xr

_NETCDF_LOCK = threading.Lock()  # the netCDF library is not thread-safe
_COMPRESS_FROM_BYTES = 16_384


def to_bytes(dataset: xr.Dataset, *, compress: bool = True) -> bytes:
    """Return a dataset as a netCDF-4 file. ``compress`` applies to large numeric variables."""
    encoding: dict[Hashable, dict[str, object]] = {
        name: {"zlib": True, "complevel": 1}
        for name, variable in dataset.data_vars.items()
        if compress and variable.dtype.kind in "fiub" and variable.nbytes >= _COMPRESS_FROM_BYTES
    }
    for name, variable in dataset.data_vars.items():
        if variable.dtype.kind in "UO" and variable.ndim > 1:  # as characters, which compress
            encoding[name] = {"dtype": "S1", "zlib": True, "complevel": 1}
    # Use a real file: netCDF's in-memory files are padded and lose the order of variables.
    with _NETCDF_LOCK, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "dataset.nc"
        dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)
        return path.read_bytes()


def from_bytes(data: bytes) -> xr.Dataset:
    """Return the dataset in a netCDF file, fully loaded."""
    with _NETCDF_LOCK:
        dataset = xr.load_dataset(memoryview(data), engine="netcdf4")
    # The encoding names the empty dimensions, which a subset of the dataset may not have.
    dataset.encoding = {}
    return dataset
