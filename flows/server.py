"""Finds a Prefect server for a run, or starts one on loopback.

A server that we start keeps its database in ``STORE/prefect``. The process that starts it holds
``STORE/prefect.lock``, and the server itself holds ``STORE/prefect-server.lock``. In that folder,
the file ``ready`` says that a server has once started on the database, and ``address`` holds the
URL of a running ``wattloom serve``'s server.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
from filelock import FileLock, Timeout
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from ..models.errors import WattloomError
from ..tasks.progress import tell

_START_TIMEOUT_S = 180
_OLD_SERVER_EXIT_S = 30  # the longest wait for a killed run's server to exit
_ACCESS_DENIED = (401, 403)  # HTTP statuses
_SERVER_LOCK = "prefect-server.lock"
_SETTINGS = {
    # A page on another site must not be able to start runs through the user's browser.
    "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": "http://127.0.0.1",
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "true",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


def running_server(store: Path) -> str | None:
    """Return the address of the configured server, or of a ``wattloom serve`` on this store."""
    if configured := get_current_settings().api.url:
        return configured
    with suppress(OSError):
        served = (store / "prefect" / "address").read_text()
        # A killed ``serve`` leaves its address behind, but not its lock.
        if _is_held(store / "prefect.lock") and _answers(served):
            return served
    return None


@contextmanager
def prefect_server(store: Path, *, ui_port: int | None = None) -> Iterator[str]:
    """Point Prefect at a server for the length of the block, and give its API's address.

    With ``ui_port``, a server that has to be started also has the UI and fires schedules.
    """
    with ExitStack() as stack:
        url = running_server(store)
        if url is None:
            tell("Starting Prefect")
            home = stack.enter_context(_home(store, needs_store_database=ui_port is not None))
            url = stack.enter_context(_started(home, ui_port))
        stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        _check_access(url)
        stack.callback(APILogWorker.drain_all, timeout=10)
        stack.callback(EventsWorker.drain_all, timeout=10)
        yield url


def _check_access(url: str) -> None:
    """Raise unless the server answers and accepts the credentials.

    Its health check needs no login, so a flow is read as well.
    """
    shown = httpx.URL(url).copy_with(username=None, password=None)
    with get_client(sync_client=True) as client:
        try:
            if error := client.api_healthcheck():
                raise error
            client.read_flows(limit=1)
        except Exception as error:
            if (
                isinstance(error, httpx.HTTPStatusError)
                and error.response.status_code in _ACCESS_DENIED
            ):
                raise WattloomError(
                    f"the Prefect server at {shown} refuses the password or key; set "
                    "PREFECT_API_AUTH_STRING to USER:PASSWORD, or PREFECT_API_KEY for Prefect Cloud"
                ) from None
            raise WattloomError(
                f"no Prefect server answers at {shown} ({str(error).partition(chr(10))[0]}); "
                "start it, unset PREFECT_API_URL, or run with --in-process"
            ) from None


def _is_held(lock: Path) -> bool:
    try:
        with FileLock(lock, timeout=0):
            return False
    except Timeout:
        return True


@contextmanager
def _home(store: Path, needs_store_database: bool) -> Iterator[Path]:
    """Yield the folder of the store's Prefect database, or a temporary one if that is in use.

    With ``needs_store_database``, a database that is in use is an error instead.
    """
    home = store / "prefect"
    home.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(store / "prefect.lock", timeout=0))
        except Timeout:
            if needs_store_database:
                raise WattloomError(f"a run is using {home}; serve when it has ended") from None
            spare = stack.enter_context(tempfile.TemporaryDirectory(prefix="wattloom-"))
            home = Path(spare) / "prefect"
            home.mkdir()
        with suppress(Timeout), FileLock(home.with_name(_SERVER_LOCK), timeout=_OLD_SERVER_EXIT_S):
            pass  # wait until a killed run's server has let go of its port and database
        if not (home / "ready").exists():  # a kill may have left the database half made
            shutil.rmtree(home)
            home.mkdir()
        (home / "address").unlink(missing_ok=True)
        yield home


@contextmanager
def _started(home: Path, ui_port: int | None) -> Iterator[str]:
    """Run a server as a child process during the block, and yield its API's address.

    With ``ui_port`` it is a full server, with the UI and the scheduler. Without, it only records
    runs, on any free port. It stops when the block ends and closes its standard input.
    """
    full = ui_port is not None
    settings = {
        **_SETTINGS,
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home / 'prefect.db'}",
        "PREFECT_SERVER_UI_ENABLED": str(full),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
    }
    module = f"{__package__}.server_process"
    arguments = [str(ui_port or 0), "full" if full else "brief", str(home.with_name(_SERVER_LOCK))]
    log = home / "server.log"
    with (
        log.open("wb") as errors,
        subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            env=os.environ | settings,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            start_new_session=True,  # after Ctrl-C it must live to record how the run ended
        ) as server,
    ):
        url = _await_start(server, log)
        (home / "ready").touch()
        if full:
            (home / "address").write_text(url)
        try:
            yield url
        finally:
            (home / "address").unlink(missing_ok=True)


def _await_start(server: "subprocess.Popen[str]", log: Path) -> str:
    """Read the port that the server prints, wait until it answers, and return its API's address."""
    port = server.stdout.readline().strip() if server.stdout else ""
    url = f"http://127.0.0.1:{port}/api"
    deadline = time.monotonic() + _START_TIMEOUT_S
    while not (port and _answers(url)):
        if server.poll() is not None or time.monotonic() > deadline:
            last_line = "".join(log.read_text(errors="replace").splitlines()[-1:])
            raise WattloomError(f"the Prefect server did not start: {last_line} (see {log})")
        time.sleep(0.1)
    return url


def _answers(url: str) -> bool:
    try:
        return httpx.get(f"{url}/health", timeout=5, trust_env=False).is_success
    except httpx.HTTPError:
        return False
