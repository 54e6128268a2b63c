"""Registers scheduled deployments with Prefect, and runs them for ``wattloom serve``.

Prefect's runner starts each run when it falls due. Two things are added around it. At start-up,
``recover`` finds the runs that were missed or killed while no ``serve`` was running, so that they
can be started late as catch-up runs. While serving, a ``Watcher`` starts those catch-up runs,
reports how each run ends, and retries a run whose process died.
"""

import datetime as dt
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast
from uuid import UUID

from filelock import FileLock, Timeout

from ..flows.attempts import SERVED_BY
from ..flows.ingest import ingest_sources
from ..flows.scheduled import plan_day, replan_battery
from ..flows.server import prefect_server
from ..models.errors import WattloomError
from ..tasks.preflight import check_store
from .definitions import Deployment
from .recovery import recover
from .watching import UNREPORTED, Watcher

# After the flows, whose package turns Prefect's analytics off.
import prefect  # isort: skip
from prefect.schedules import Cron  # isort: skip
from prefect.types.entrypoint import EntrypointType  # isort: skip

if TYPE_CHECKING:
    from prefect.deployments.runner import RunnerDeployment

FLOWS: dict[str, prefect.Flow[..., Any]] = {
    "plan": plan_day,
    "replan": replan_battery,
    "ingest": ingest_sources,
}

# With a fixed slug (a schedule's name), registering a deployment again updates its schedule in
# place. Without one, Prefect replaces the schedule by a new one. If its scheduler is reading the
# old one just then, both get runs, and each day is planned twice.
SCHEDULE_SLUG = "wattloom"


@contextmanager
def serving(
    definitions: list[Deployment], store: Path, port: int, say: Callable[[str], None]
) -> Iterator[tuple[str, Callable[[], None]]]:
    """Register the deployments, and yield the UI's address and a function that serves them.

    That function blocks until serving stops. ``store`` is the folder that results are published to,
    and ``port`` is used if a Prefect server has to be started. ``say`` is called with a line of
    text when a run ends, a run waits for a retry, or a catch-up run starts.
    """
    check_store(store)
    with (
        _locked(definitions, store),
        prefect_server(store, ui_port=port) as url,
        prefect.get_client(sync_client=True) as client,
    ):
        deployments = [_deployment(definition, store) for definition in definitions]
        # ``apply`` registers a deployment with the server, and returns its id.
        by_id = {
            cast(UUID, deployment.apply()): its_definition
            for deployment, its_definition in zip(deployments, definitions, strict=True)
        }
        now = dt.datetime.now(dt.UTC)
        catch_ups = {
            deployment_id: recover(client, each, deployment_id, now)
            for deployment_id, each in by_id.items()
        }
        serve = partial(_serve, deployments, definitions, Watcher(client, by_id, catch_ups, say))
        yield prefect.settings.get_current_settings().ui_url or url.removesuffix("/api"), serve


def _serve(
    deployments: list["RunnerDeployment"], definitions: list[Deployment], watcher: Watcher
) -> None:
    """Run Prefect's runner until it is stopped. If it fails, send notifications and raise."""
    # Each run's process inherits this variable, and ends itself if this process dies.
    os.environ[SERVED_BY] = str(os.getpid())
    try:
        with watcher.watching():
            # The schedules are not paused on exit, so that other Prefect workers and the next
            # ``serve`` still see which runs fall due.
            prefect.serve(*deployments, pause_on_shutdown=False, print_starting_message=False)
    except Exception as error:
        while isinstance(error, ExceptionGroup):
            error = error.exceptions[0]
        cause = f"serve has stopped, and makes no more runs: {error}"
        # Send one message per distinct ``notify`` list, however many deployments share it.
        for definition in {each.notify: each for each in definitions}.values():
            watcher.send(definition, "serve has stopped", cause)
        raise WattloomError(cause) from error


@contextmanager
def _locked(definitions: list[Deployment], store: Path) -> Iterator[None]:
    """Hold a file lock for each deployment, or raise if another ``serve`` holds one.

    While we hold the lock, no other ``serve`` on this store runs that deployment. So ``recover``
    may treat any run that Prefect still lists as under way as crashed.
    """
    with ExitStack() as stack:
        for definition in definitions:
            lock = store / "serving" / f"{definition.flow}-{definition.name}.lock"
            lock.parent.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(FileLock(lock, timeout=0))
            except Timeout:
                raise WattloomError(
                    f'another wattloom serve is serving "{definition.name}" on {store}'
                ) from None
        yield


def parameters(definition: Deployment, store: Path | None) -> dict[str, Any]:
    """Return the arguments of the deployment's flow, leaving out those that are not set."""
    offered = {
        "study": definition.study,
        "days_ahead": definition.days_ahead,
        "time_zone": definition.time_zone,
        "overrides": definition.overrides or None,
        "store": store and str(store),
        "workers": definition.workers,
        "scheduler": definition.scheduler,
        "copy_to": definition.copy_to,
        "carry": definition.carry or None,
        "folder": definition.folder,
        "retries": definition.retries,
        "retry_delay_s": definition.retry_delay_s,
        "timeout_s": definition.timeout_s,
    }
    taken = FLOWS[definition.flow].parameters.properties
    return {name: value for name, value in offered.items() if name in taken and value is not None}


def _deployment(definition: Deployment, store: Path) -> "RunnerDeployment":
    """Return the Prefect deployment for a definition. It is not yet registered."""
    deployment = FLOWS[definition.flow].to_deployment(
        definition.name,
        schedule=Cron(definition.cron, timezone=definition.time_zone, slug=SCHEDULE_SLUG),
        parameters=parameters(definition, store),
        concurrency_limit=definition.concurrency_limit,
        tags=["wattloom", UNREPORTED],
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    return cast("RunnerDeployment", deployment)
