"""Recovery when ``serve`` starts: closes the runs that were killed, and finds the catch-up runs.

A run's due time is the time for which it was first scheduled. A catch-up run is a late run in place
of one that was missed, killed or cancelled. A plan is caught up while its result is still useful,
once for each day that is planned. Of a deployment's re-plans or ingests, only the latest is caught
up.

A manual run is one that a user started with its own date, time or source. If it was killed, it is
always started again.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

from ..data_catalog.study.load import load_study
from ..flows.scheduled import planned_day
from .cron import first_after, last_before
from .definitions import Deployment

from prefect.client.orchestration import SyncPrefectClient  # isort: skip
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate  # isort: skip
from prefect.client.schemas.filters import FlowRunFilter  # isort: skip
from prefect.client.schemas.objects import FlowRun, StateType  # isort: skip
from prefect.client.schemas.sorting import FlowRunSort  # isort: skip
from prefect.states import Cancelled, Crashed  # isort: skip

INTERRUPTED = "Interrupted"  # names the state of a killed run that gets a catch-up run
MISSED = "Missed"  # names the state of a plan that never started and is no longer useful

_ACTIVE = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)
_FINISHED = (StateType.COMPLETED, StateType.FAILED)
# A run with one of these flow parameters is manual: it does not work for its scheduled time.
_MANUAL_PARAMETERS = ("date", "at", "source")
_PAGE = 200  # runs read from the server in one request
_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class CatchUpRun:
    """A missed or killed run that is to be started again.

    ``due`` is its original due time, and ``parameters`` are those that replace the deployment's.
    """

    due: dt.datetime
    parameters: dict[str, Any] = field(default_factory=dict)


def recover(
    client: SyncPrefectClient, definition: Deployment, deployment_id: UUID, now: dt.datetime
) -> list[CatchUpRun]:
    """Close a deployment's overdue runs, and return its catch-up runs, oldest first.

    The caller must ensure that nothing else is serving the deployment, since every run that Prefect
    lists as under way is taken to have been killed. Of the runs that were due by ``now`` and have
    not ended:

    - One that had started is marked as crashed, under the name ``INTERRUPTED`` if it is caught up.
    - A scheduled one that had not started is deleted if a catch-up run replaces it or it is not a
      plan. Otherwise it is cancelled under the name ``MISSED``.
    - A manual one that had not started is left for Prefect to start.
    """
    deployment = client.read_deployment(deployment_id)
    unfinished = list(read_runs(client, deployment_id, now, types=[*_ACTIVE, StateType.SCHEDULED]))
    due_times = useful_due_times(definition, now)
    since = now - (definition.days_ahead + 1) * _DAY
    recent = list(read_runs(client, deployment_id, now, since=min([since, *due_times])))
    # Nothing was missed before the deployment was first registered.
    due_times = [due for due in due_times if due >= (deployment.created or now)]
    outstanding = _outstanding(definition, due_times, recent, now)
    catch_ups = [CatchUpRun(due) for due in outstanding.values()]
    for run in unfinished:
        # A scheduled run with earlier attempts was waiting for a retry.
        was_killed = run.state_type in _ACTIVE or run.run_count > 0
        gets_catch_up = (
            not _is_manual(run) and _target_day(definition, due_time(run)) in outstanding
        )
        if was_killed and _is_manual(run):
            catch_ups.append(
                CatchUpRun(due_time(run), {n: run.parameters.get(n) for n in _user_parameters(run)})
            )
            gets_catch_up = True
        if was_killed:
            name, fate = (
                (INTERRUPTED, "run again") if gets_catch_up else ("Crashed", "of no more use")
            )
            state: Any = Crashed(name=name, message=f"serve ended during this run; it is {fate}")
            client.set_flow_run_state(run.id, state, force=True)
        elif not _is_manual(run) and (gets_catch_up or definition.flow != "plan"):
            client.delete_flow_run(run.id)
        elif not _is_manual(run):
            state = Cancelled(name=MISSED, message="serve was down, and it is of no more use")
            client.set_flow_run_state(run.id, state, force=True)
    # A run that was waiting for a retry kept its concurrency slot, so free all the slots.
    if limit := deployment.global_concurrency_limit:
        free = GlobalConcurrencyLimitUpdate(active_slots=0)
        client.update_global_concurrency_limit(limit.name, free)
    return sorted(catch_ups, key=lambda each: each.due)


def useful_due_times(definition: Deployment, now: dt.datetime) -> list[dt.datetime]:
    """Return the past due times whose runs would still be useful, oldest first.

    For plans, only the last due time of each day counts. For a re-plan or an ingest, only the most
    recent due time does.
    """
    schedule = definition.cron, definition.time_zone
    due, due_times = last_before(*schedule, now), list[dt.datetime]()
    if definition.flow != "plan":
        return [due]
    while is_still_useful(definition, due, now):
        due_times.insert(0, due)
        due = last_before(*schedule, _midnight(due, definition.time_zone))
    return due_times


def is_still_useful(definition: Deployment, due: dt.datetime, now: dt.datetime) -> bool:
    """Whether the run that was due at ``due`` is still worth starting at ``now``.

    A plan is useful until its horizon ends or it is superseded. It is superseded once the first
    plan of a later day has fallen due and that plan's horizon has begun. For other flows the answer
    is always yes.
    """
    if definition.flow != "plan":
        return True
    end_of_day = _midnight(due, definition.time_zone, days_later=1) - dt.timedelta(seconds=1)
    next_due = first_after(definition.cron, definition.time_zone, end_of_day)
    return now < min(
        _horizon_span(definition, due)[1], max(_horizon_span(definition, next_due)[0], next_due)
    )


def read_runs(
    client: SyncPrefectClient,
    deployment_id: UUID,
    until: dt.datetime,
    since: dt.datetime | None = None,
    types: list[StateType] | None = None,
) -> Iterator[FlowRun]:
    """Yield a deployment's runs that were due from ``since`` to ``until``, oldest first.

    With ``types``, only runs in a state of one of those types are yielded.
    """
    wanted = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment_id]},
            "expected_start_time": {"before_": until, "after_": since},
            "state": None if types is None else {"type": {"any_": types}},
        }
    )
    offset, oldest_first = 0, FlowRunSort.EXPECTED_START_TIME_ASC
    while page := client.read_flow_runs(
        flow_run_filter=wanted, sort=oldest_first, limit=_PAGE, offset=offset
    ):
        yield from page
        offset += len(page)


def due_time(run: FlowRun) -> dt.datetime:
    """Return the time that a run was first scheduled for."""
    assert run.expected_start_time is not None
    return run.expected_start_time


def _outstanding(
    definition: Deployment, due_times: list[dt.datetime], runs: list[FlowRun], now: dt.datetime
) -> dict[dt.date | None, dt.datetime]:
    """Return the due time of each catch-up run, by its target day (see ``_target_day``).

    The candidates are ``due_times`` and the due times of the non-manual ``runs`` that did not
    complete, fail or pause. Each day keeps its last candidate. That is dropped if it is no longer
    useful, or if a run for the same day, due then or later, has completed or failed.
    """
    runs = [run for run in runs if not _is_manual(run)]
    not_finished = {
        due_time(run) for run in runs if run.state_type not in (*_FINISHED, StateType.PAUSED)
    }
    last = {_target_day(definition, due): due for due in sorted({*due_times, *not_finished})}
    last_finished = {
        _target_day(definition, due_time(r)): due_time(r) for r in runs if r.state_type in _FINISHED
    }
    return {
        day: due
        for day, due in last.items()
        if (day not in last_finished or last_finished[day] < due)
        and is_still_useful(definition, due, now)
    }


def _target_day(definition: Deployment, due: dt.datetime) -> dt.date | None:
    """Return the day that a run plans, or None for a re-plan or an ingest.

    A later run with the same target day, None included, makes an earlier one needless.
    """
    if definition.flow != "plan":
        return None
    return planned_day(due, definition.time_zone, definition.days_ahead)


def _is_manual(run: FlowRun) -> bool:
    return any(run.parameters.get(name) for name in _MANUAL_PARAMETERS)


def _user_parameters(run: FlowRun) -> list[str]:
    """Return the names of a run's parameters that a user may set. The deployment sets the rest."""
    return [name for name in (*_MANUAL_PARAMETERS, "overrides", "force") if name in run.parameters]


def _horizon_span(definition: Deployment, due: dt.datetime) -> tuple[dt.datetime, dt.datetime]:
    """Return the start and the end of the horizon that is planned at a due time."""
    keys = definition.overrides | {"horizon.date": _target_day(definition, due)}
    study: Any = load_study(definition.study or "", keys)[0]
    edges = study.horizon.edges()
    return edges[0].to_pydatetime(), edges[-1].to_pydatetime()


def _midnight(instant: dt.datetime, time_zone: str, days_later: int = 0) -> dt.datetime:
    """Return the start of the instant's day in the zone, or of the day ``days_later`` after it."""
    zone = ZoneInfo(time_zone)
    day = instant.astimezone(zone).date() + days_later * _DAY
    return dt.datetime.combine(day, dt.time(), zone)
