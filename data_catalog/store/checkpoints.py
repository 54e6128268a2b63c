"""The finished parts of an unfinished run, kept so that it can go on where it was stopped."""

import pickle
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar, cast
from urllib.parse import quote

from .atomic import write_atomically

Result = TypeVar("Result")

_ABANDONED_AFTER_S = 7 * 24 * 3600


class Checkpoints:
    """A run's checkpoints, as pickles under ``work/KEY`` in the store.

    ``key`` is a checksum of the study, its inputs and the code, so no checkpoint is stale.
    Checkpoints only save time, so a failure to read or write one is ignored. ``reused`` lists the
    names of those that were read back.
    """

    def __init__(self, store: Path, key: str) -> None:
        self._folder = store / "work" / key
        self.reused: list[str] = []

    def keep(self, name: str, compute: Callable[[], Result], work: str = "") -> Result:
        """Return the result that an earlier attempt saved as ``name``, or else compute and save it.

        ``work`` is a checksum of the computation's arguments. It is needed where the run's key does
        not determine them: under a time limit, two attempts may give the same name to different
        computations.
        """
        path = self._folder / f"{quote(f'{name} {work}'.strip(), safe='')}.pickle"
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            kept = cast(Result, pickle.loads(path.read_bytes()))
            self.reused.append(name)
            return kept
        result = compute()
        with suppress(OSError):
            write_atomically(path, pickle.dumps(result))
        return result

    def clear(self) -> None:
        """Delete this run's checkpoints, and those of any run that has saved none for a week."""
        shutil.rmtree(self._folder, ignore_errors=True)
        for folder in self._folder.parent.glob("*"):
            with suppress(OSError):
                if time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_S:
                    shutil.rmtree(folder)
