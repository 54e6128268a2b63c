"""Watches the runs of ``serve``: reports how they end, and restarts those that crashed.

It also starts the catch-up runs, which replace runs that were missed or killed while no ``serve``
was running.
"""

import datetime as dt
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any
from uuid import UUID

import httpx

from ..flows.scheduled import planned_day
from ..tasks.days import name_of
from .definitions import Deployment
from .messages import send
from .recovery import INTERRUPTED, MISSED, CatchUpRun, due_time

from prefect.client.orchestration import SyncPrefectClient  # isort: skip
from prefect.client.schemas.filters import FlowRunFilter  # isort: skip
from prefect.client.schemas.objects import (  # isort: skip
    TERMINAL_STATES,
    FlowRun,
    FlowRunPolicy,
    StateType,
)
from prefect.client.schemas.sorting import FlowRunSort  # isort: skip
from prefect.exceptions import ObjectNotFound  # isort: skip
from prefect.states import AwaitingRetry, Scheduled  # isort: skip

# A run has this tag until its end has been reported. The server keeps the tag, so a restart of
# ``serve`` neither loses nor repeats a report.
UNREPORTED = "unreported"

# A run gets the tag "died-1", "died-2" and so on each time that it is rescheduled after a crash.
_CRASH_TAG = "died-"
_POLL_EVERY_S = 2.0
# What Prefect puts before an error's own message. Reports leave it out.
_PREAMBLE = re.compile(
    r"^Flow run encountered an exception: "
    r"((Wattloom|Input|LateInput|Infeasible|Solver)Error: )?"
)


class Watcher:
    """Prints a line for each run's end or retry, and sends a notification of each failure.

    A run whose process died is scheduled again, since Prefect retries only within that process. A
    deployment's catch-up runs are started one at a time, since each plan may start from the state
    that the one before leaves.

    ``definitions`` and ``catch_ups`` are keyed by Prefect's deployment id. ``say`` prints a line.
    """

    def __init__(
        self,
        client: SyncPrefectClient,
        definitions: Mapping[UUID, Deployment],
        catch_ups: Mapping[UUID, list[CatchUpRun]],
        say: Callable[[str], None],
    ) -> None:
        self._client, self._definitions, self._say = client, definitions, say
        self._queued_catch_ups = {
            deployment_id: list(runs) for deployment_id, runs in catch_ups.items()
        }
        self._current_catch_up: dict[UUID, UUID] = {}  # run id, by deployment id
        self._retries_reported: dict[UUID, int] = {}  # the last retry reported, by run id

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Poll the runs now, every few seconds during the block, and once more after it."""
        ended = threading.Event()

        def keep_polling() -> None:
            while not ended.wait(_POLL_EVERY_S):
                try:
                    self.poll(retry_crashed=True)
                except Exception as error:  # the thread must live on to report later failures
                    self._say(f"the runs could not be looked at, and will be again: {error}")

        self.poll()
        thread = threading.Thread(target=copy_context().run, args=[keep_polling], daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()
            self._queued_catch_ups.clear()
            self.poll()

    def poll(self, retry_crashed: bool = False) -> None:
        """Report the runs that have ended or await a retry, and start the next catch-up runs.

        If the server does not answer, the work is left for the next poll. Crashed runs are retried
        only with ``retry_crashed``. Those that die with ``serve`` are caught up at its next start.
        """
        with suppress(httpx.HTTPError, ObjectNotFound):
            for run in self._unreported_runs({"type": {"any_": list(TERMINAL_STATES)}}):
                if not (retry_crashed and self._reschedule_crashed(run)):
                    self._report_end(run)
            for run in self._unreported_runs({"name": {"any_": ["AwaitingRetry"]}}):
                self._report_retry(run)
            for deployment_id, queue in self._queued_catch_ups.items():
                if queue and not self._is_catching_up(deployment_id):
                    self._start_catch_up(deployment_id, queue[0])
                    del queue[0]

    def send(self, definition: Deployment, title: str, body: str) -> None:
        """Notify a deployment's URLs, and print a line for each that was not reached."""
        for position in send(definition.notify, f"Wattloom: {title}", body):
            self._say(f"{definition.name}: the message could not be sent to notify[{position}]")

    def _unreported_runs(self, state: dict[str, object]) -> list[FlowRun]:
        ours = {"deployment_id": {"any_": list(self._definitions)}, "tags": {"all_": [UNREPORTED]}}
        return self._client.read_flow_runs(
            flow_run_filter=FlowRunFilter.model_validate(ours | {"state": state}),
            sort=FlowRunSort.EXPECTED_START_TIME_ASC,
        )

    def _reschedule_crashed(self, run: FlowRun) -> bool:
        """Schedule a run again if its process died and it has retries left. Say whether it was."""
        if run.state_type != StateType.CRASHED or run.state_name == INTERRUPTED:
            return False
        definition, _, cause = self._described(run)
        retries, delay_s = definition.retries, definition.retry_delay_s
        crashes = _crash_count(run) + 1
        if max(run.run_count, crashes) > retries:
            return False
        policy = FlowRunPolicy(retries=retries, retry_delay=delay_s, retry_type="reschedule")
        tags = [*run.tags, f"{_CRASH_TAG}{crashes}"]
        self._client.update_flow_run(run.id, tags=tags, empirical_policy=policy)
        due = dt.datetime.now(dt.UTC) + dt.timedelta(seconds=delay_s)
        state: Any = AwaitingRetry(scheduled_time=due, message=f"its process died: {cause}")
        self._client.set_flow_run_state(run.id, state, force=True)
        return True

    def _report_end(self, run: FlowRun) -> None:
        """Print how a run ended, notify if it failed or was missed, and mark it as reported."""
        definition, name, cause = self._described(run)
        ending = f"{name} {(run.state_name or '').lower()}"
        self._say(f"{definition.name}: {ending}{': ' * bool(cause)}{'; '.join(cause.splitlines())}")
        is_failure = run.state_type in (StateType.FAILED, StateType.CRASHED)
        if (is_failure and run.state_name != INTERRUPTED) or run.state_name == MISSED:
            attempts = max(run.run_count, _crash_count(run) + 1)
            tries = f" after {attempts} attempts" if attempts > 1 else ""
            self.send(
                definition, ending, f'Deployment "{definition.name}": {ending}{tries}.\n{cause}'
            )
        self._client.update_flow_run(run.id, tags=[tag for tag in run.tags if tag != UNREPORTED])
        self._retries_reported.pop(run.id, None)

    def _report_retry(self, run: FlowRun) -> None:
        """Print that a run waits for a retry, once for each retry."""
        attempts = max(run.run_count, _crash_count(run))
        if self._retries_reported.get(run.id) != attempts:
            self._retries_reported[run.id] = attempts
            definition, name, cause = self._described(run)
            policy = run.empirical_policy
            self._say(
                f"{definition.name}: {name} waits {policy.retry_delay} s for retry {attempts} "
                f"of {policy.retries}: {'; '.join(cause.splitlines())}"
            )

    def _described(self, run: FlowRun) -> tuple[Deployment, str, str]:
        """Return a run's deployment, its name, and the message of its state.

        A flow names its own run. One that stopped before doing so is renamed on the server here.
        """
        assert run.deployment_id is not None
        definition = self._definitions[run.deployment_id]
        name = _name(definition, CatchUpRun(due_time(run), run.parameters))
        if run.name != name and run.state_type != StateType.COMPLETED:
            self._client.set_flow_run_name(run.id, name)
        return definition, name, _PREAMBLE.sub("", (run.state and run.state.message) or "")

    def _is_catching_up(self, deployment_id: UUID) -> bool:
        """Whether the deployment's last catch-up run has yet to end, or to be reported."""
        with suppress(KeyError, ObjectNotFound):
            run = self._client.read_flow_run(self._current_catch_up[deployment_id])
            return run.state_type not in TERMINAL_STATES or UNREPORTED in run.tags
        return False

    def _start_catch_up(self, deployment_id: UUID, catch_up: CatchUpRun) -> None:
        name = _name(self._definitions[deployment_id], catch_up)
        self._current_catch_up[deployment_id] = self._client.create_flow_run_from_deployment(
            deployment_id,
            parameters=catch_up.parameters,
            state=Scheduled(scheduled_time=catch_up.due),
            name=name,
        ).id
        self._say(f"{self._definitions[deployment_id].name}: catching up on {name}")


def _crash_count(run: FlowRun) -> int:
    """Return how often a run was rescheduled after a crash.

    Prefect's own count omits an attempt that dies as it starts.
    """
    return sum(tag.startswith(_CRASH_TAG) for tag in run.tags)


def _name(definition: Deployment, run: CatchUpRun) -> str:
    """Return a run's name: its study, and the day or the time that it is for.

    ``run`` only supplies a due time and parameters, so it may describe any run.
    """
    if definition.study is None:
        return "ingest"
    given = run.parameters
    if definition.flow == "replan":
        return f"{name_of(definition.study, {})} re-plan {given.get('at') or run.due.isoformat()}"
    day = given.get("date") or planned_day(run.due, definition.time_zone, definition.days_ahead)
    return f"{name_of(definition.study, given.get('overrides') or definition.overrides)} {day}"
