"""Reports a run's progress to the watchers that are registered."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, float, float | None], None]

_watchers: ContextVar[tuple[Watcher, ...]] = ContextVar("watchers", default=())


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Call ``watcher(label, done, total)`` for all progress inside the block."""
    token = _watchers.set((*_watchers.get(), watcher))
    try:
        yield
    finally:
        _watchers.reset(token)


def tell(label: str, done: float = 0, total: float | None = None) -> None:
    """Report to every watcher that ``done`` of ``total`` steps of ``label`` are finished."""
    for watcher in _watchers.get():
        watcher(label, done, total)
