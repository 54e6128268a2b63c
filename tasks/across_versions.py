"""Gathers one table from all the published versions of a study.

A version is the stored result of one run. A study that is planned daily has one or more for each
day, and the newest of those that start at the same time supersedes the others.
"""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..data_catalog.limits import MAX_TABLE_ROWS
from ..data_catalog.store.migrations import upgraded
from ..data_catalog.store.periods import Period, current_versions, period_of
from ..data_catalog.store.versions import Version, study_named, versions_of
from ..models.errors import InputError
from ..models.messages import hint
from .stages import stages_of

Warn = Callable[[str], None]

_TABLE_ALIASES = {"summaries": "summary", "plans": "plan", "schedule": "schedules"}
_LEADING = {  # the columns that say which version a row comes from, with their types
    "study": "str",
    "version": "str",
    "date": "date32[pyarrow]",
    "created": "datetime64[ms, UTC]",
    "latest": "bool",
}


def table_across(
    store: Path,
    name: str,
    of: str,
    *,
    days: tuple[dt.date | None, dt.date | None],
    latest: bool,
    all_points: bool,
    warn: Warn,
) -> pd.DataFrame:
    """Return the table ``of`` of every version of the study ``name``, concatenated.

    ``days`` is the first and the last planned day to include, and None leaves that end open.
    ``latest`` leaves out superseded versions. ``all_points`` keeps every point of a shop's Pareto
    front, and not only the recommended one. A damaged version is left out, and reported through
    ``warn``.
    """
    if days[0] and days[1] and days[0] > days[1]:
        raise InputError(f"the first day, {days[0]}, is after the last, {days[1]}")
    of = _TABLE_ALIASES.get(of.lower(), of.lower().removesuffix(".csv"))
    versions = _readable(store, study_named(store, name), warn)
    if of == "carried_out":
        newest, read = dict.fromkeys(versions), _from_accounts(versions)
    else:
        newest = dict.fromkeys(current_versions(versions))
        read = _summary if of == "summary" else lambda v: _tables(v, all_points)
    frames, offered, rows = [], {"summary"}, 0
    for version in versions:
        period = period_of(version)
        if not _is_within(period, *days) or (latest and version not in newest):
            continue
        try:
            tables = read(version)
        except InputError as error:
            warn(f"{version} is left out: {error}")
            continue
        offered |= tables.keys()
        table = tables.get(of, tables.get("schedules") if of == "plan" else None)
        if table is not None:
            frames.append(_labelled(table, of, version, period, version in newest))
            if (rows := rows + len(table)) > MAX_TABLE_ROWS:
                raise InputError(f"the table passes {MAX_TABLE_ROWS:,} rows; ask for fewer days")
    if not frames and len(offered) > 1:
        advice = hint(of, offered, otherwise=f"it has {', '.join(sorted(offered))}")
        raise InputError(f'"{name}" has no table "{of}"; {advice}')
    return _typed(pd.concat(frames or [pd.DataFrame(columns=list(_LEADING))], ignore_index=True))


def account(versions: Sequence[Version]) -> dict[str, dict[str, Any]]:
    """Return what each plan cost while it was in force, as a row under the name of its version.

    ``versions`` are oldest first. Each one's manifest may list the costs of earlier plans under
    ``carried_out``, and where two lists overlap, the later one holds. A plan that was replaced
    before it began has no entry.
    """
    rows: dict[str, dict[str, Any]] = {}
    for version in current_versions(versions):
        listed = version.manifest.get("carried_out") or []
        if listed:  # from its first row on, this account replaces the earlier ones
            since = dt.datetime.fromisoformat(listed[0]["start_time"])
            rows = {
                name: row
                for name, row in rows.items()
                if dt.datetime.fromisoformat(row["start_time"]) < since
            }
        rows |= {row["version"]: row for row in listed}
    return rows


def _readable(store: Path, name: str, warn: Warn) -> list[Version]:
    versions = []
    for version in versions_of(store, name):
        try:
            if version.manifest:
                versions.append(version)
        except InputError as error:
            warn(f"{version} is left out: {error}")
    return versions


def _is_within(period: Period | None, first: dt.date | None, last: dt.date | None) -> bool:
    if period is None:
        return first is None and last is None
    return (first or dt.date.min) <= period.day <= (last or dt.date.max)


def _summary(version: Version) -> Mapping[str, pd.DataFrame]:
    row = {"kind": version.manifest["kind"], "warnings": len(version.manifest["warnings"])}
    return {"summary": pd.DataFrame([row | version.summary])}


def _from_accounts(versions: Sequence[Version]) -> Callable[[Version], Mapping[str, pd.DataFrame]]:
    """Return a function that gives a version's row of ``account``, as a table ``carried_out``.

    A plan's row is recorded by the versions that follow it, so it cannot be read from the plan's
    own result.
    """
    rows = account(versions)

    def read(version: Version) -> Mapping[str, pd.DataFrame]:
        row = rows.get(str(version))
        return {"carried_out": pd.DataFrame([row]).drop(columns="version")} if row else {}

    return read


def _tables(version: Version, all_points: bool) -> Mapping[str, pd.DataFrame]:
    """Return a version's tables, rebuilt from its result since the CSV files lose their types.

    Tables by point gain the column ``recommended``, and dated tables by slot gain ``start_time``.
    """
    result = upgraded(version.open())
    tables = stages_of(version.manifest["kind"]).tables(result)
    for name, table in tables.items():
        if "point" in table and "recommended_point" in result.attrs:
            table = table.assign(recommended=table["point"] == result.attrs["recommended_point"])
            table = table if all_points or name == "front" else table[table["recommended"]]
        if "slot" in table and "start_time" not in table and "time" in result.coords:
            starts = result["time"].sel(slot=table["slot"].to_numpy(int)).to_numpy()
            table = table.assign(start_time=starts)
        tables[name] = table
    return tables


def _labelled(
    table: pd.DataFrame, of: str, version: Version, period: Period | None, is_latest: bool
) -> pd.DataFrame:
    """Put the ``_LEADING`` columns first. A column of the same name gets the prefix ``of``."""
    labels = {
        "study": version.path.parent.name,
        "version": version.path.name,
        "date": period.day if period else None,
        "created": pd.Timestamp(version.manifest["created"]),
        "latest": is_latest,
    }
    own = table.rename(columns={name: f"{of}_{name}" for name in labels})
    return own.assign(**labels)[[*labels, *own.columns]]


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    """Give each column one type, whichever versions lack it, so that Parquet files agree."""
    table = table.astype(_LEADING)
    for name, values in table.drop(columns=list(_LEADING)).items():
        if name in ("start_time", "end_time", "completion_time", "due_time", "from_time"):
            table[name] = pd.to_datetime(values, utc=True, format="ISO8601").dt.as_unit("ms")
        elif values.dtype == object:
            kind = pd.api.types.infer_dtype(values.dropna())
            is_number = kind in ("empty", "integer", "floating", "mixed-integer-float")
            is_text = name in ("currency", "previous") or not (is_number or kind == "boolean")
            table[name] = values.astype("str" if is_text else "float64" if is_number else "boolean")
    return table
