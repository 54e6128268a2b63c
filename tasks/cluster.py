"""Starting a local Dask cluster, or connecting to one that is already up."""

import logging
import os
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

import dask.config
import psutil
from distributed import Client, LocalCluster

from ..models.errors import InputError, LateInputError, WattloomError
from .dask_workers import NO_WORKER_S, DaskWorkers
from .progress import tell

_CONNECT_S = 15
_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "100GB",
    "distributed.admin.tick.limit": "1h",  # a solver may hold a worker's interpreter for long
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.profile.enabled": False,
    "distributed.client.direct-to-workers": False,
}


@contextmanager
def cluster(workers: int | None, scheduler: str | None) -> Iterator[DaskWorkers]:
    """Yield the workers of the cluster at the address ``scheduler``, or else of a new local one.

    A local cluster has ``workers`` processes, by default one for each core, and is closed on exit.
    """
    tell("Connecting to Dask" if scheduler else "Starting Dask")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with dask.config.set(_SETTINGS), _remote(scheduler) if scheduler else _local(workers) as client:
        connected = DaskWorkers(client)
        connected.addresses()  # waits for a worker, and checks the workers' versions
        yield connected


@contextmanager
def _remote(address: str) -> Iterator[Client]:
    """Connect to a scheduler, and refuse one that runs another version of ``distributed``."""
    try:
        with warnings.catch_warnings(action="ignore"):  # versions are compared below, in brief
            client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise (LateInputError if isinstance(error, OSError) else InputError)(
            f'the scheduler is "{address}", but no Dask scheduler answers there: {error}'
        ) from error
    with client:
        versions: Any = client.get_versions()
        theirs, ours = (
            versions[side]["packages"]["distributed"] for side in ("scheduler", "client")
        )
        if theirs != ours:
            raise WattloomError(f"{address} has distributed {theirs}, and this machine {ours}")
        yield client


@contextmanager
def _local(workers: int | None) -> Iterator[Client]:
    with _sigint_blocked():
        local = LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
    count = workers or dask.system.CPU_COUNT
    try:
        local.scale(count)
        with Client(local, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=NO_WORKER_S)
            yield client
    finally:
        _kill_and_close(local)


def _kill_and_close(local: LocalCluster) -> None:
    """Kill the workers, and close the cluster.

    They hold nothing worth saving, and one inside a solver would not answer a request to stop.
    """
    for nanny in list(local.workers.values()):
        nanny.close_gracefully()  # or the nanny would restart its killed worker
        if nanny.pid:
            with suppress(psutil.NoSuchProcess):
                psutil.Process(nanny.pid).kill()
    local.close()


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """Block SIGINT in the threads and processes started here, so Ctrl-C goes to the main thread."""
    if os.name != "posix":
        yield
        return
    _start_resource_tracker()  # starting it unblocks the signal, so that comes first
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_resource_tracker() -> None:
    """Start the resource tracker of ``multiprocessing``, with its warnings off.

    It frees the locks of the workers that are killed, and would otherwise warn of each.
    """
    before = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = "ignore"
    try:
        resource_tracker.ensure_running()
    finally:
        del os.environ["PYTHONWARNINGS"]
        if before is not None:
            os.environ["PYTHONWARNINGS"] = before
