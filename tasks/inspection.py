"""Rechecking, comparing and exporting published versions."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..data_catalog.store.atomic import write_atomically
from ..data_catalog.store.migrations import upgraded
from ..data_catalog.store.spreadsheets import csv_bytes, parquet_bytes, xlsx_bytes
from ..data_catalog.store.versions import Version, damage
from ..data_catalog.study.overrides import dotted_keys
from ..models.errors import InputError
from .stages import stages_of


def recheck(version: Version) -> list[str]:
    """Return a version's faults: in its checksums, its summary, and its plan's feasibility."""
    try:
        if damaged := damage(version):
            return damaged
    except InputError as error:
        return list(error.problems)
    stages, result = stages_of(version.manifest["kind"]), upgraded(version.open())
    derived = stages.summary(result)
    return stages.check(result) + [
        f"the manifest's {key} is {stated}, but result.nc gives {derived[key]}"
        for key, stated in version.summary.items()
        if isinstance(stated, float)
        and isinstance(derived.get(key), float)
        and not np.isclose(stated, derived[key])
    ]


def differences(old: Version, new: Version) -> dict[str, dict[str, Any]]:
    """Return what changed between two versions, in their manifests and in their results.

    The entries ``study``, ``inputs``, ``packages`` and ``summary`` each have the form
    ``{key: {"old": …, "new": …}}``. The entry ``result`` describes each changed variable in words.
    Solving times are ignored.
    """
    changes: dict[str, dict[str, Any]] = {}
    for part in ("study", "inputs", "packages", "summary"):
        before, after = (dict(dotted_keys(version.manifest[part])) for version in (old, new))
        changes[part] = {
            key: {"old": before.get(key), "new": after.get(key)}
            for key in before | after
            if before.get(key) != after.get(key) and key != "solve_seconds"
        }
    was, now = old.open(), new.open()
    described = {
        str(name): _change(was, now, str(name)) for name in [*was.variables, *now.variables]
    }
    changes["result"] = {name: change for name, change in described.items() if change}
    return changes


def export(version: Version, form: str, out: Path, everything: bool) -> list[Path]:
    """Write a version's summary and tables to ``out``, and return the paths written.

    ``form`` is ``xlsx`` for one workbook, or ``csv`` or ``parquet`` for a folder with a file for
    each table. ``everything`` adds all the variables of ``result.nc``.
    """
    refuse_among_results(out, version.path.resolve().parents[1])
    result = version.open()
    tables = {
        "summary": pd.DataFrame([version.summary]),
        **stages_of(version.manifest["kind"]).tables(upgraded(result)),
        **(_variables_by_dimensions(result) if everything else {}),
    }
    if form == "xlsx":
        workbook = out / f"{export_name(version)}.xlsx" if out.is_dir() else out
        files = {workbook: xlsx_bytes(tables)}
    else:
        encode = {"csv": csv_bytes, "parquet": parquet_bytes}[form]
        files = {out / f"{name}.{form}": encode(table) for name, table in tables.items()}
    for path, data in files.items():
        write_atomically(path, data)
    return list(files)


def refuse_among_results(out: Path, results: Path) -> None:
    """Raise ``InputError`` if ``out`` lies in the folder of published ``results``, or is a URL.

    A URL would otherwise be taken for the name of a local folder.
    """
    if out.resolve().is_relative_to(results.resolve()):
        raise InputError(f'--out is "{out}", among the published results, which never change')
    if re.match(r"\w\w+:[/\\]", str(out)):
        raise InputError("--out is a URL; it must be a file or folder on this machine")


def export_name(version: Version) -> str:
    return str(version).replace("/", "-")


def _variables_by_dimensions(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the result's variables as tables, one for each combination of dimensions."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, variable in result.data_vars.items():
        groups.setdefault(tuple(map(str, variable.dims)), []).append(str(name))
    scalars = groups.pop((), [])
    return {"scalars": pd.DataFrame([{name: result[name].to_numpy()[()] for name in scalars}])} | {
        "by_" + "_".join(dims): result[names].to_dataframe(dims).reset_index()
        for dims, names in groups.items()
    }


def _change(was: xr.Dataset, now: xr.Dataset, name: str) -> str | None:
    """Describe how the variable ``name`` changed. Return None if it did not, or is a timing."""
    if name not in was.variables or name not in now.variables:
        return "added" if name in now.variables else "removed"
    old, new = was.variables[name], now.variables[name]
    if xr.DataArray(old).equals(xr.DataArray(new)) or name.endswith("seconds"):
        return None
    if old.shape != new.shape:
        return f"shape {old.shape} became {new.shape}"
    differs = ((old != new) & ~(old.isnull() & new.isnull())).to_numpy()
    change = f"{differs.sum():,} of {differs.size:,} values differ"
    if old.dtype.kind == new.dtype.kind == "f":
        largest = np.fmax.reduce(np.abs(new.to_numpy()[differs] - old.to_numpy()[differs]))
        change += f", by up to {largest:.6g} {new.attrs.get('units', '')}".rstrip()
    return change
