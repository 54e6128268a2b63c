"""Writes the overview page of a store, which links to the reports of all its studies."""

import datetime as dt
import os
from pathlib import Path
from urllib.parse import quote

from ..data_catalog.store.atomic import write_atomically
from ..data_catalog.store.mirror import bucket_behind
from ..data_catalog.store.periods import current_versions
from ..data_catalog.store.versions import Version, readable_versions, study_names, versions_of
from ..models.errors import InputError
from ..reports.overview import OverviewEntry, overview_page
from ..reports.page import render_page
from ..reports.parts import Link
from .across_versions import account
from .inspection import refuse_among_results

_NAME = "overview.html"


def write_overview(store: Path, out: Path | None) -> str:
    """Write the page to ``out``, or else at the top of the store, and return where it is.

    Its links are relative, so they hold wherever the page and the store are moved together.
    """

    def link(version: Version) -> Link:
        path = (
            os.path.relpath(version.report, out.parent) if out else f"results/{version}/report.html"
        )
        return Link(version.path.name, quote(Path(path).as_posix()))

    if out is not None:
        refuse_among_results(out, store / "results")
    studies, damaged = {}, []
    for name in study_names(store):
        versions = readable_versions(store, name)[::-1]
        if unread := [str(each) for each in set(versions_of(store, name)) - set(versions)]:
            damaged.append(f"The manifest of {', '.join(sorted(unread))} cannot be read.")
        # What each plan cost while it was in force, by the time at which it came into force.
        rows = {dt.datetime.fromisoformat(r["start_time"]): r for r in account(versions).values()}
        if versions:
            studies[name] = [
                OverviewEntry(each.manifest, link(each), period.day, rows.get(period.start, {}))
                if period
                else OverviewEntry(each.manifest, link(each), None)
                for each, period in current_versions(versions).items()
            ]
    bucket = bucket_behind(store)
    if not studies:
        raise InputError(f"nothing is published in {bucket or store} yet")
    title = Path(str(bucket or store)).name
    page = render_page(title, overview_page(studies, damaged)).encode()
    if bucket and out is None:
        bucket.put(_NAME, page)
        return f"{bucket}/{_NAME}"
    write_atomically(out or store / _NAME, page)
    return str(out or store / _NAME)
