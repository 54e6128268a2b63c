"""The period that a published version plans for, and which version is current for each period."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass

from ..study.base import Horizon
from .versions import Version


@dataclass(frozen=True)
class Period:
    """A plan's day in the study's time zone, and the start and the end of its horizon.

    A re-plan is recorded only by its start, so its ``end`` equals its ``start``.
    """

    day: dt.date
    start: dt.datetime
    end: dt.datetime


def period_of(version: Version) -> Period | None:
    """Return the period that a version plans for, or None if its study has no date."""
    if version.manifest["kind"] == "replan":
        start = dt.datetime.fromisoformat(version.summary["from_time"])
        return Period(start.date(), start, start)
    keys = version.manifest["study"].get("horizon")
    if keys is None or (horizon := Horizon(**keys)).date is None:
        return None
    edges = horizon.edges()
    assert edges is not None
    return Period(horizon.date, edges[0].to_pydatetime(), edges[-1].to_pydatetime())


def current_versions(versions: Iterable[Version]) -> dict[Version, Period | None]:
    """Return the versions that no newer one supersedes, with their periods, in order of start.

    ``versions`` must be oldest first. A version supersedes older ones with the same start. Versions
    with no date count as having one start, earlier than any other.
    """
    periods = {version: period_of(version) for version in versions}
    newest = {period.start.timestamp() if period else -1e18: v for v, period in periods.items()}
    return {newest[start]: periods[newest[start]] for start in sorted(newest)}
