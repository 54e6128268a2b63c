"""Running calls on the workers of a Dask cluster, once their versions are checked."""

import itertools
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from distributed import Client, Future, KilledWorker
from threadpoolctl import threadpool_limits

from ..models.errors import WattloomError
from ..models.executor import Item, Result, Shared
from .environment import worker_versions

NO_WORKER_S = 120  # how long to wait for workers before giving up


class DaskWorkers:
    """Runs calls on a Dask cluster, as an implementation of ``models.executor.Workers``.

    Each call goes to the worker with the fewest unfinished calls, and the object that the calls
    share is sent to each worker once. That object is the result of a task, not scattered data, so
    the scheduler can make it again when its worker is lost.
    """

    def __init__(self, client: Client) -> None:
        self._client = client
        self._lock = threading.Lock()
        self._shared: dict[int, tuple[Any, Future[Any]]] = {}
        self._busy: Counter[str] = Counter()
        self._checked: set[str] = set()

    @property
    def workers(self) -> int:
        return len(self.addresses())

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        """Return ``[function(shared, item) for item in items]``, computed on the workers."""
        addresses = self.addresses()
        with self._lock:
            sent = self._share(shared)
            places = [self._least_busy(addresses) for _ in items]
        try:
            futures = [
                self._client.submit(
                    _call,
                    sent,
                    _Sealed((function, item)),
                    workers=[place],
                    allow_other_workers=True,
                    pure=False,
                )
                for item, place in zip(items, places, strict=True)
            ]
            return [self._result(future) for future in futures]
        finally:
            with self._lock:
                self._busy.subtract(places)

    def addresses(self) -> list[str]:
        """Return the workers' addresses, once there is a worker. Check any new one's versions."""
        give_up = time.monotonic() + NO_WORKER_S
        while not (addresses := sorted(self._client.nthreads())):
            if time.monotonic() > give_up:
                raise WattloomError(f"the Dask cluster has had no worker for {NO_WORKER_S} s")
            time.sleep(0.2)
        if new := [address for address in addresses if address not in self._checked]:
            _refuse_other_versions(self._client, new)
            self._checked.update(new)
        return addresses

    def _share(self, shared: Any) -> "Future[Any]":
        """Return the future that holds ``shared`` on the cluster, sending it only if it is new."""
        # Holding the object keeps its id from being reused. The 8 last used are held.
        held = self._shared.pop(id(shared), None)
        held = held or (shared, self._client.submit(_unseal, _Sealed(shared), pure=False))
        self._shared[id(shared)] = held
        for oldest in list(itertools.islice(self._shared, max(len(self._shared) - 8, 0))):
            del self._shared[oldest]
        return held[1]

    def _least_busy(self, addresses: list[str]) -> str:
        """Return the worker with the fewest unfinished calls, and count one more call for it."""
        place = min(addresses, key=self._busy.__getitem__)
        self._busy[place] += 1
        return place

    def _result(self, future: "Future[Any]") -> Any:
        """Wait for a result, and check every 5 seconds that the cluster still has workers."""
        while True:
            try:
                return future.result(timeout=5)
            except TimeoutError:
                if future.status == "error":  # the call itself raised the TimeoutError
                    raise
                self.addresses()
            except KilledWorker as error:
                raise WattloomError(
                    "the same task was running on several Dask workers when they died, "
                    "perhaps for lack of memory"
                ) from error


class _Sealed:
    """A wrapper that keeps Dask from searching a value for futures and tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unseal(sealed: _Sealed) -> Any:
    return sealed.value


def _call(shared: Any, sealed: _Sealed) -> Any:
    function, item = sealed.value
    _keep_to_one_thread(function.__module__)
    return function(shared, item)


@cache
def _keep_to_one_thread(module: str) -> None:
    """Limit the numerical libraries to one thread.

    This runs once for each module, since importing it may have loaded another BLAS.
    """
    threadpool_limits(1)


def _refuse_other_versions(client: Client, addresses: list[str]) -> None:
    ours = worker_versions()
    try:
        answers = client.run(worker_versions, workers=addresses, on_error="return")
    except (ImportError, AttributeError) as error:
        answers = {"scheduler": error}
    mismatches = []
    for address, theirs in answers.items():
        if isinstance(theirs, OSError):
            continue  # it has just gone
        if isinstance(theirs, Exception):
            mismatches.append(f"{address} cannot load this Wattloom: {theirs}")
            continue
        mismatches += [
            f"{address} has {name} {theirs.get(name, 'missing')}, and this machine {version}"
            for name, version in ours.items()
            if theirs.get(name) != version
        ]
    if mismatches:
        raise WattloomError(
            "\n  ".join(["the Dask cluster must run the same versions as the flow:", *mismatches])
        )
