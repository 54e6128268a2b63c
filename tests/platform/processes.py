"""Processes that end with their test, and ``wattloom serve`` with a client of its API."""

import re
import threading
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import httpx
import psutil

from tests.platform.samples import eventually, start

BUSY = 503


@contextmanager
def running(process):
    """Ends the process, and those that it started, when the block does."""
    with process:
        try:
            yield process
        finally:
            if process.poll() is None:  # else its id may by now be another's
                for each in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        each.kill()


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class PatientTransport(httpx.HTTPTransport):
    """Asks again while the server's database is busy, as Prefect's own client does."""

    def handle_request(self, request):
        give_up = time.monotonic() + 60
        while (response := super().handle_request(request)).status_code == BUSY:
            response.close()
            assert time.monotonic() < give_up, f"the server stayed busy for {request.url}"
            time.sleep(0.1)
        return response


@contextmanager
def serve(deployments, store):
    """Gives the process, a client, and ways to query the server and to await a printed line."""
    with running(
        start("serve", deployments, "--store", store, "--port", 0, stderr=None)
    ) as process:
        ui = next(re.search(r"http://[\d.:]+\d", ln)[0] for ln in process.stdout if "UI" in ln)
        lines = []
        threading.Thread(target=lambda: [*map(lines.append, process.stdout)], daemon=True).start()
        with httpx.Client(base_url=ui, transport=PatientTransport(), timeout=60) as client:

            def ask(what, **filters):
                return client.post(f"/api/{what}/filter", json=filters).raise_for_status().json()

            def fire(name, **run):
                [deployment] = ask("deployments", deployments={"name": {"any_": [name]}})
                path = f"/api/deployments/{deployment['id']}/create_flow_run"
                client.post(path, json=run).raise_for_status()

            def said(text):
                return eventually(lambda: [line for line in lines if text in line], text)

            yield SimpleNamespace(process=process, client=client, ask=ask, fire=fire, said=said)
