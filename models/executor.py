"""The interface through which an algorithm runs work in parallel and reports its progress."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers(Protocol):
    """Computes ``[function(shared, item) for item in items]``, perhaps on other machines.

    ``function`` is a module-level function whose result depends on its arguments alone.
    ``shared`` is the large, constant part: the same object is sent to each worker once, and keeps
    its identity there between calls, so a function may cache what it builds from it.
    """

    @property
    def workers(self) -> int:
        """How many items run at once. It may decide how work is batched, never a result."""

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        """Run short calls, such as one round of a decomposition. A round costs milliseconds."""


class Executor(Workers, Protocol):
    """Workers that also run long jobs and report progress. Every algorithm is given one."""

    def jobs(
        self,
        name: str,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
    ) -> list[Result]:
        """Run long calls, such as ranges of an ε-constraint sweep, search runs and replications.

        Each call is shown to the user, and its result is saved so that a restarted run need not
        repeat it. A saved result is looked up by the call's arguments, ignoring any deadline and
        any dataclass field declared with ``compare=False``.
        """

    def progress(self, label: str, done: float, total: float | None = None) -> None:
        """Tell the user how far a long loop is. Cheap enough for every iteration."""


class Serial:
    """The executor that runs everything in this thread, and reports nothing."""

    workers = 1

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        return [function(shared, item) for item in items]

    def jobs(
        self,
        name: str,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
    ) -> list[Result]:
        return self.map(function, shared, items)

    def progress(self, label: str, done: float, total: float | None = None) -> None:
        pass


SERIAL: Executor = Serial()
