"""What a run shows in Prefect's UI: its task runs, its progress and its summary."""

import re
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast
from uuid import UUID

from prefect import task
from prefect.artifacts import (
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.runtime import deployment, flow_run

from ..data_catalog.checksums import checksum
from ..data_catalog.store.versions import Version

Result = TypeVar("Result")

_PROGRESS_EVERY_S = 5.0


# Wattloom caches finished work in its own store, so Prefect's caching is turned off.
@task(cache_policy=NO_CACHE, persist_result=False)
def _call(thunk: Callable[[], Any]) -> Any:
    return thunk()


def as_task(name: str, function: Callable[..., Result], *arguments: Any) -> Result:
    """Call the function as a Prefect task run called ``name``, and return its result.

    The arguments go in a closure, since Prefect would otherwise traverse them, and they may be
    large. Runs with names such as "case 3 of 8" belong to one task, "case".
    """
    named = _call.with_options(name=re.sub(r" \d+ of \d+$", "", name), task_run_name=name)
    return cast(Result, named(lambda: function(*arguments)))


def name_this_run(name: str) -> None:
    """Give the flow run a name in place of Prefect's random one."""
    context = FlowRunContext.get()
    if context is not None and context.flow_run is not None:
        context.flow_run.name = name
        context.client.set_flow_run_name(context.flow_run.id, context.flow_run.name)


def this_flow_run() -> dict[str, str]:
    """Return the current flow run's identity and scheduled time, for the manifest."""
    facts = {
        "id": flow_run.id,
        "name": flow_run.name,
        "flow": flow_run.flow_name,
        "deployment": deployment.name,
        "scheduled_start_time": flow_run.scheduled_start_time.isoformat(),
    }
    return {name: str(fact) for name, fact in facts.items() if fact}


def show_summary(version: Version) -> None:
    """Publish a version's summary as a table artifact, under its study's key."""
    rows: dict[str, Any] = {"version": str(version)}
    for name, value in version.summary.items():
        rows[name] = float(f"{value:.8g}") if isinstance(value, float) else value
    create_table_artifact(
        [{"quantity": name, "value": inert(value)} for name, value in rows.items()],
        key=artifact_key(version.manifest["name"]),
        description=f"Summary of `{version}`. Its report is {inert(str(version.report))}",
    )


def artifact_key(study_name: str) -> str:
    """Return the key of a study's summary artifact.

    Prefect's keys have no capitals or underscores, so a name with any also gets a checksum.
    """
    plain = study_name.lower().replace("_", "-")
    if plain != study_name:
        plain += f"-{checksum(study_name.encode())[:6]}"
    return f"{plain}-summary"


class ProgressArtifacts:
    """A progress callback that shows each long loop as a progress bar in Prefect's UI.

    It is called with a loop's label, the work done and the total. A loop gets a bar (an artifact)
    once it has lasted ``_PROGRESS_EVERY_S``, and the bar is updated at that interval. A loop with
    no known total gets none.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._shown_at: dict[str, float] = {}
        self._artifacts: dict[str, UUID] = {}

    def __call__(self, label: str, done: float, total: float | None) -> None:
        if not total:
            return
        with self._lock:
            now, percent = time.monotonic(), min(100 * done / total, 100.0)
            finished = done >= total and label in self._artifacts
            if finished or now - self._shown_at.setdefault(label, now) >= _PROGRESS_EVERY_S:
                self._shown_at[label] = now
                self._show(label, percent)

    def finish(self) -> None:
        """Set every progress artifact to 100%, since a loop may converge before its total."""
        for label in self._artifacts:
            self._show(label, 100.0)

    def _show(self, label: str, percent: float) -> None:
        if label in self._artifacts:
            update_progress_artifact(self._artifacts[label], percent)
        else:
            created = create_progress_artifact(percent, description=inert(label))
            self._artifacts[label] = cast(UUID, created)


def inert(value: Any) -> Any:
    """Escape text so that the UI, which renders artifacts as Markdown, shows it literally."""
    if not isinstance(value, str):
        return value
    return re.sub(r"[<>&\[\]`*|\\!#~\n]|^[=+@-]|(?<!\w)_", lambda m: f"&#{ord(m[0])};", value)
