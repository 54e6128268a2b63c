"""Cron expressions, read by the parser with which Prefect's scheduler fires them."""

import datetime as dt
from zoneinfo import ZoneInfo

from .. import flows  # noqa: F401 (it turns Prefect's analytics off, so it comes first)

from prefect._vendor.croniter import croniter  # type: ignore[attr-defined]  # isort: skip
from prefect.client.schemas.schedules import CronSchedule  # isort: skip

_EXAMPLE = '"0 9 * * *" is 9:00 each day'


def checked_cron(text: str) -> str:
    """Return the expression, or raise ``ValueError`` if it is invalid, too long or never fires."""
    if len(text.split()) > 5:
        raise ValueError(
            "it must have five fields, from the minute to the weekday, since Prefect takes a "
            f"sixth for the seconds; {_EXAMPLE}"
        )
    try:
        CronSchedule(cron=text)
    except ValueError:
        raise ValueError(f"it is no cron expression; {_EXAMPLE}") from None
    try:
        first_after(text, "UTC", dt.datetime.now(dt.UTC))
    except ValueError:
        raise ValueError(f"no day of the calendar fits it; {_EXAMPLE}") from None
    return text


def first_after(cron: str, time_zone: str, instant: dt.datetime) -> dt.datetime:
    """Return, in UTC, the first time after an instant at which an expression fires in a zone."""
    zone = ZoneInfo(time_zone)
    wall: dt.datetime = croniter(cron, _wall_clock(instant, zone)).get_next(dt.datetime)
    return wall.replace(tzinfo=zone).astimezone(dt.UTC)


def last_before(cron: str, time_zone: str, instant: dt.datetime) -> dt.datetime:
    """Return, in UTC, the last time before an instant at which an expression fired in a zone."""
    zone = ZoneInfo(time_zone)
    wall: dt.datetime = croniter(cron, _wall_clock(instant, zone)).get_prev(dt.datetime)
    return wall.replace(tzinfo=zone).astimezone(dt.UTC)


def _wall_clock(instant: dt.datetime, zone: ZoneInfo) -> dt.datetime:
    """Return the instant as the zone's local time, with no zone attached."""
    return instant.astimezone(zone).replace(tzinfo=None)
