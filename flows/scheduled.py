"""The Prefect flows that run on a schedule: planning a day, and re-planning a battery.

By default each works for the time at which its run was scheduled, not the time at which it starts,
so a late run or a retry plans the same period.
"""

import datetime as dt
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from prefect import State, flow
from prefect.runtime import flow_run
from prefect.states import Completed

from ..data_catalog.store.versions import Version, store_path
from ..data_catalog.study.base import TimeZone
from ..data_catalog.study.replan import check_replan_keys
from ..tasks.days import name_of
from ..tasks.under_way import replan_study
from .attempts import attempt
from .study import run_study
from .tracking import as_task, name_this_run


@flow(name="wattloom-plan")
def plan_day(
    study: str,
    date: dt.date | None = None,
    days_ahead: int = 1,
    time_zone: TimeZone = "UTC",
    overrides: dict[str, Any] | None = None,
    store: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    copy_to: str | None = None,
    carry: bool = False,
    retries: int = 0,
    retry_delay_s: int = 300,
    timeout_s: float | None = None,
) -> State[Path]:
    """Plan one day of a study.

    Args:
        study: A study file, or a bundled study's name.
        date: The day to plan; by default, `days_ahead` after the day the run was scheduled for.
        days_ahead: 1 plans tomorrow, 0 today.
        time_zone: The zone in which the scheduled time is read as a day.
        overrides: Keys to change, such as {"solve.method": "milp"}.
        store: The folder that results are published to.
        workers: The size of the local Dask cluster; by default, one worker a core.
        scheduler: The address of a Dask scheduler to use instead.
        force: Publish a new version even where nothing has changed.
        copy_to: Object storage that gets a copy of the version, as s3://BUCKET/FOLDER.
        carry: Start from the state in which the previous plan leaves the system.
        retries: How many more attempts follow a failure that waiting may mend.
        retry_delay_s: The wait before each retry.
        timeout_s: The longest that one attempt may take.
    """
    date = date or planned_day(flow_run.scheduled_start_time, time_zone, days_ahead)
    dated = {**(overrides or {}), "horizon.date": date.isoformat()}
    dated |= {"state.carry": True} if carry else {}
    with attempt(retries, retry_delay_s, timeout_s):
        name_this_run(f"{name_of(study, dated)} {date}")
        path = run_study.fn(study, dated, store, workers, scheduler, force, copy_to=copy_to)
    return _published(path)


@flow(name="wattloom-replan")
def replan_battery(
    study: str,
    at: dt.datetime | None = None,
    overrides: dict[str, Any] | None = None,
    store: str | None = None,
    scheduler: str | None = None,
    copy_to: str | None = None,
    folder: str | None = None,
    retries: int = 0,
    retry_delay_s: int = 300,
    timeout_s: float | None = None,
) -> State[Any]:
    """Re-plan the battery for the rest of the published schedule that is under way.

    Args:
        study: The shop study whose schedule it is: its file, or its name in the store.
        at: When the new plan starts, with its offset; by default, the run's scheduled time.
        overrides: Keys of the re-plan, such as {"battery_kwh": [120]}.
        store: The folder that holds the schedule, and gets the re-plan.
        scheduler: The address of a Dask scheduler to use in place of one local worker.
        copy_to: Object storage that gets a copy of the version, as s3://BUCKET/FOLDER.
        folder: Where the study has its files, if `study` is a name in the store.
        retries: How many more attempts follow a failure that waiting may mend.
        retry_delay_s: The wait before each retry.
        timeout_s: The longest that one attempt may take.
    """
    at = at or flow_run.scheduled_start_time
    with attempt(retries, retry_delay_s, timeout_s):
        name_this_run(f"{name_of(study, {})} re-plan {at.isoformat()}")
        keys = as_task("find the schedule", replan_study, study, at, store_path(store), folder)
        if keys is None:
            check_replan_keys(overrides or {}, "overrides")
            return Completed(name="Skipped", message="no published schedule covers that time")
        path = run_study.fn(keys, overrides, store, 1, scheduler, copy_to=copy_to)
    return _published(path)


def _published(path: Path) -> State[Path]:
    """Return a run's final state, whose message names its version and counts its warnings."""
    version = Version(path)
    count = len(version.manifest["warnings"])
    warnings = f", with {count} warning{'s' * (count > 1)}" if count else ""
    return Completed(data=path, message=f"{version}{warnings}")


def planned_day(scheduled: dt.datetime, time_zone: str, days_ahead: int) -> dt.date:
    """Return the day that a run plans: ``days_ahead`` after its scheduled day in the zone."""
    return scheduled.astimezone(ZoneInfo(time_zone)).date() + dt.timedelta(days=days_ahead)
