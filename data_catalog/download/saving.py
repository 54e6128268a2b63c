"""Saves a download whole or not at all."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from ...models.errors import InputError
from ..store.atomic import write_atomically


def save(path: Path, fetch: Callable[[], bytes]) -> int:
    """Fetch and write a file, and return its size. A bad path is refused before any request."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f'--out is "{path}", a folder or device; it must name a file')
        tempfile.TemporaryFile(dir=path.parent).close()  # fails if the folder cannot be written
        data = fetch()
        write_atomically(path, data)
    except OSError as error:
        raise InputError(f'--out is "{path}", which cannot be written: {error.strerror}') from error
    return len(data)
