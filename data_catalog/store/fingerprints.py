"""Checksums of Python values. Unlike a pickle's checksum, each is the same in every process."""

import hashlib
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import xarray as xr
from pydantic import BaseModel

from ...models.deadline import Deadline


def fingerprint(value: Any) -> str:
    """Return a SHA-256 checksum of a value's content.

    The time in a ``Deadline`` is ignored, and so are dataclass fields with ``compare=False``, such
    as caches.
    """
    digest = hashlib.sha256()
    for part in _parts(value):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()


def _parts(value: Any) -> Iterator[bytes]:
    """Yield byte strings that identify a value: its type's name, and then its content."""
    yield type(value).__qualname__.encode()
    if isinstance(value, np.ndarray) and not value.dtype.hasobject and not value.dtype.names:
        yield from (f"{value.dtype.str}{value.shape}".encode(), value.tobytes())
    elif hasattr(value, "tocsr"):  # a sparse matrix
        rows = value.tocsr().sorted_indices()
        yield from _parts([rows.shape, rows.indptr, rows.indices, rows.data])
    elif isinstance(value, str | bytes | int | float | None):
        yield repr(value).encode()
    elif (members := _members(value)) is not None:
        yield str(len(members)).encode()
        for member in members:
            yield from _parts(member)
    else:
        yield pickle.dumps(value)


def _members(value: Any) -> list[Any] | None:
    """Return what a container holds, in a fixed order; or None for a value of another kind."""
    match value:
        case Deadline():
            return []
        case np.ndarray() if value.dtype.names:  # the padding between fields is not initialised
            return [(name, value[name]) for name in value.dtype.names]
        case np.ndarray():
            return [value.shape, *value.ravel()]
        case BaseModel():
            return [value.model_dump_json()]
        case xr.Dataset():
            return [value.attrs, *((n, v.dims, v.values) for n, v in value.variables.items())]
        case Mapping():
            return list(value.items())
        case set() | frozenset():
            return sorted(map(fingerprint, value))
        case list() | tuple():
            return list(value)
    if is_dataclass(value) and not isinstance(value, type):
        return [getattr(value, each.name) for each in fields(value) if each.compare]
    return None
