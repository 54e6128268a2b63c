"""One attempt at a deployment's run: its time limit, and whether another follows a failure."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import psutil
from prefect.client.schemas.objects import FlowRunPolicy
from prefect.context import FlowRunContext
from prefect.utilities.timeout import timeout

from ..models.errors import InfeasibleError, InputError, LateInputError, WattloomError

# The environment variable with the process id of the ``wattloom serve`` that started this run.
SERVED_BY = "WATTLOOM_SERVED_BY"


class _AttemptTimeoutError(TimeoutError):
    """The attempt passed its own time limit, as opposed to a time-out of some call within it."""


@contextmanager
def attempt(retries: int, retry_delay_s: int, timeout_s: float | None) -> Iterator[None]:
    """Run the block within a time limit, and have Prefect retry the run if waiting may help.

    Wrong input and infeasibility are not retried. Every other failure, including input that has not
    arrived yet, is retried up to ``retries`` times, after ``retry_delay_s`` each time.
    """
    _end_with_serve()
    try:
        with timeout(timeout_s, _AttemptTimeoutError):
            yield
    except Exception as error:
        is_permanent = isinstance(error, InputError | InfeasibleError)
        _set_retry_policy(
            0 if is_permanent and not isinstance(error, LateInputError) else retries, retry_delay_s
        )
        if isinstance(error, _AttemptTimeoutError):
            raise WattloomError(f"it was stopped after timeout_s, {timeout_s:g} s") from None
        raise


def _set_retry_policy(retries: int, retry_delay_s: int) -> None:
    """Set the retry policy of the current flow run.

    It is set on the run because a flow's own policy is fixed when the flow is defined, and is
    shared by all its deployments.
    """
    context = FlowRunContext.get()
    if context is not None and context.flow_run is not None:
        policy = FlowRunPolicy(retries=retries, retry_delay=retry_delay_s)
        context.client.update_flow_run(context.flow_run.id, empirical_policy=policy)


@cache
def _end_with_serve() -> None:
    """Start a thread that ends this process and its workers if ``serve`` dies.

    The next ``serve`` then starts a catch-up run. The cache ensures one thread for each process.
    """

    def watch(process_id: int) -> None:
        with suppress(psutil.NoSuchProcess):
            serve = psutil.Process(process_id)
            while serve.is_running() and serve.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                child.kill()
        os._exit(1)

    if SERVED_BY in os.environ:
        threading.Thread(target=watch, args=[int(os.environ[SERVED_BY])], daemon=True).start()
