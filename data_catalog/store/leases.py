"""Leases, which mark the published versions that running jobs use, so that pruning spares them.

For each study, a process holds a lease on the last version that it published or reused, since it
may still copy that version or start the next plan from it. A lease is a file,
``STORE/drafts/.leases/STUDY@PID@HOST``, that names the version. It ends with the process.
"""

import atexit
import os
import socket
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from .atomic import write_atomically
from .versions import Version

# Another machine's processes cannot be checked from here, so their leases last this long.
_REMOTE_LEASE_S = 24 * 3600


def hold(store: Path, version: Version) -> Version:
    """Take a lease on a version, where the store can be written, and return the version."""
    name = f"{version.path.parent.name}@{os.getpid()}@{socket.gethostname()}"
    with suppress(OSError):
        write_atomically(
            _removed_at_exit(store / "drafts" / ".leases" / name), str(version).encode()
        )
    return version


def held(store: Path) -> set[str]:
    """Return the versions that other running processes hold, as ``NAME/v0002``."""
    versions = set()
    for path in store.glob("drafts/.leases/*@*@*"):
        _, process, host = path.name.split("@", 2)
        with suppress(OSError, ValueError):
            if host == socket.gethostname():
                is_live = int(process) != os.getpid() and psutil.pid_exists(int(process))
            else:
                is_live = time.time() - path.stat().st_mtime < _REMOTE_LEASE_S
            if is_live:
                versions.add(path.read_text(encoding="utf-8"))
    return versions


@cache
def _removed_at_exit(path: Path) -> Path:
    """Arrange, once for each path, that the file is deleted at exit, and return the path."""

    def remove() -> None:
        with suppress(OSError):
            path.unlink()

    atexit.register(remove)
    return path
