"""The clock behind ``solve.time_limit_s``."""

import math
import time


class Deadline:
    """A time limit that starts when it is made, with ``spent_s`` of it gone.

    It reads the wall clock, so it still holds for a task that waited for a free worker. The
    machines of a cluster must therefore agree on the time.
    """

    def __init__(self, limit_s: float | None = None, spent_s: float = 0.0) -> None:
        self._start = time.time() - spent_s
        self._limit_s = math.inf if limit_s is None else limit_s

    @property
    def elapsed_s(self) -> float:
        return time.time() - self._start

    @property
    def remaining_s(self) -> float:
        """Infinite where there is no limit, and never negative."""
        return max(self._limit_s - self.elapsed_s, 0.0)

    def earlier(self, seconds: float) -> "Deadline":
        """Return a deadline on the same clock that leaves so much time for later work."""
        return Deadline(self._limit_s - seconds, self.elapsed_s)

    @property
    def passed(self) -> bool:
        return self.remaining_s == 0.0
