"""The executor through which a run's algorithms work in parallel, with checkpoints and progress."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any

from ..data_catalog.store.checkpoints import Checkpoints
from ..data_catalog.store.fingerprints import fingerprint
from ..models.executor import SERIAL, Item, Result, Shared, Workers
from .progress import tell


@dataclass(frozen=True)
class FanOut:
    """A ``models.executor.Executor`` that runs calls on ``pool`` and checkpoints finished jobs.

    ``supervise(name, job)`` runs one job. A flow passes a Prefect task there, so each job has its
    own task run while the workers need neither Prefect nor a route to its server.
    """

    checkpoints: Checkpoints
    pool: Workers = SERIAL
    supervise: Callable[[str, Callable[[], Any]], Any] = lambda name, job: job()

    @property
    def workers(self) -> int:
        return self.pool.workers

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        """Return ``function(shared, item)`` for each item. These short calls are not saved."""
        return self.pool.map(function, shared, items)

    def jobs(
        self,
        name: str,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
    ) -> list[Result]:
        """Return ``function(shared, item)`` for each item, running each as a supervised job.

        A job's result is saved under a fingerprint of its function and arguments, so a restarted
        run reads it back and does not compute it again.
        """
        common = fingerprint((function, shared))

        def run(position: int) -> Any:
            label, item = f"{name} {position + 1} of {len(items)}", items[position]
            work = fingerprint((common, item))
            return self.supervise(
                label,
                lambda: self.checkpoints.keep(
                    label, lambda: self.map(function, shared, [item])[0], work
                ),
            )

        tell(name, 0, len(items))
        if self.workers > 1:
            return self._run_in_threads(name, run, len(items))
        results = []
        for position in range(len(items)):
            results.append(run(position))
            tell(name, len(results), len(items))
        return results

    def progress(self, label: str, done: float, total: float | None = None) -> None:
        tell(label, done, total)

    def _run_in_threads(self, name: str, run: Callable[[int], Any], count: int) -> list[Any]:
        """Run the jobs concurrently, with one thread for each worker, and return their results."""
        threads = ThreadPoolExecutor(self.workers)
        try:
            futures = [threads.submit(copy_context().run, run, n) for n in range(count)]
            for done, future in enumerate(as_completed(futures), 1):
                future.result()
                tell(name, done, count)
            return [future.result() for future in futures]
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
