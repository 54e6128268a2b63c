"""Reading published results. Each is a numbered version of a study, kept in a store."""

import datetime as dt
import os
import warnings

import pandas as pd
import xarray as xr

from ..data_catalog.store.versions import Version, find_version, store_path, versions_of
from ..models.errors import InputError
from ..tasks.across_versions import table_across

Folder = str | os.PathLike[str] | None


def open_result(version: str | os.PathLike[str], *, store: Folder = None) -> xr.Dataset:
    """Read a version's ``result.nc`` into memory.

    Args:
        version: ``"NAME"`` or ``"NAME/latest"``, ``"NAME/v0002"``, or its folder.
        store: The store to read: a folder or ``s3://BUCKET/FOLDER``. By default it is
            ``WATTLOOM_STORE``, or else ``./wattloom-store``.

    Returns:
        The whole result, as an xarray dataset.

    Raises:
        InputError: If the store is not valid, there is no such version, or the version's file
            fails its checksum.
        WattloomError: If the store is in object storage that cannot be reached.
    """
    return find_version(store_path(store), version).open()


def versions(name: str, *, store: Folder = None) -> list[Version]:
    """List a study's versions.

    Args:
        name: The name under which the study publishes.
        store: The store to read: a folder or ``s3://BUCKET/FOLDER``. By default it is
            ``WATTLOOM_STORE``, or else ``./wattloom-store``.

    Returns:
        The versions, oldest first; none if the store has no such study.

    Raises:
        InputError: If the store is not valid, as when it is a file or a missing bucket.
        WattloomError: If the store is in object storage that cannot be reached.
    """
    return versions_of(store_path(store), name)


def table(
    name: str,
    of: str = "summary",
    *,
    first: dt.date | str | None = None,
    last: dt.date | str | None = None,
    latest: bool = False,
    all_points: bool = False,
    store: Folder = None,
) -> pd.DataFrame:
    """Return one table from all the versions of a study.

    Args:
        name: The name under which the study publishes.
        of: ``"summary"``, or any table that the versions have, such as ``"plan"`` or
            ``"schedules"``.
        first: The first planned day to include, as a date or as ``"2026-05-01"``.
        last: The last planned day to include.
        latest: Whether to include only the newest version for each day.
        all_points: Whether to include every point of a shop's Pareto front, rather than only the
            recommended one.
        store: The store to read: a folder or ``s3://BUCKET/FOLDER``. By default it is
            ``WATTLOOM_STORE``, or else ``./wattloom-store``.

    Returns:
        The rows of all those versions, led by the columns ``study``, ``version``, ``date``,
        ``created`` and ``latest``. Times are in UTC. A damaged version is left out, with a
        ``UserWarning``.

    Raises:
        InputError: If the store is not valid, there is no such study or table, ``first`` or
            ``last`` is not a day, ``first`` is after ``last``, or the table has too many rows.
        WattloomError: If the store is in object storage that cannot be reached.
    """
    return table_across(
        store_path(store),
        name,
        of,
        days=(_day(first), _day(last)),
        latest=latest,
        all_points=all_points,
        warn=warnings.warn,
    )


def _day(value: dt.date | str | None) -> dt.date | None:
    try:
        return None if value is None else dt.date.fromisoformat(str(value)[:10])
    except ValueError:
        raise InputError(f'"{value}" is no day; write it as "2026-05-01"') from None
