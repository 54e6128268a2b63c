"""Builds the files of a published version, and the manifest that records how they were made."""

import datetime as dt
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..data_catalog.checksums import checksum
from ..data_catalog.intake import Intake
from ..data_catalog.store import netcdf
from ..data_catalog.store.spreadsheets import csv_bytes
from ..data_catalog.store.versions import FORMAT_VERSION
from ..data_catalog.study.base import Study
from ..data_catalog.study.load import resolved
from ..reports.page import render
from .environment import all_versions
from .stages import stages_of


def outputs_and_manifest(
    study: Study, intake: Intake, result: xr.Dataset, provenance: Mapping[str, Any]
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """Return a version's files, as bytes by file name, and its manifest.

    The files are ``result.nc``, ``report.html`` and a CSV file for each table. The entries of
    ``provenance`` are added to the manifest as they are.
    """
    stages = stages_of(study.kind)
    warnings = [*intake.warnings, *result.attrs.get("warnings", "").splitlines()]
    manifest = {
        "format_version": FORMAT_VERSION,
        "name": study.name,
        "kind": study.kind,
        "created": dt.datetime.now(dt.UTC).isoformat(timespec="milliseconds"),
        "summary": {key: _plain(value) for key, value in stages.summary(result).items()},
        "warnings": list(dict.fromkeys(warnings)),
        "seed": study.seed,
        "study": resolved(study),
        "inputs": {name: file.sha256 for name, file in intake.files.items()},
        "readings": intake.readings,
        "packages": all_versions(),
        **provenance,
    }
    tables = stages.tables(result)
    if "carried_out" in tables:  # so that a store's overview need open no other file
        rows = tables["carried_out"].to_dict("records")
        manifest["carried_out"] = [{k: _plain(v) for k, v in row.items()} for row in rows]
    outputs = {
        "result.nc": netcdf.to_bytes(result.assign_attrs(format_version=FORMAT_VERSION)),
        "report.html": render(result, manifest).encode(),
        **{f"{name}.csv": csv_bytes(table) for name, table in tables.items()},
    }
    manifest["outputs"] = {name: checksum(data) for name, data in outputs.items()}
    return outputs, manifest


def _plain(value: Any) -> Any:
    """Return a value that strict JSON can hold: a number that is not finite becomes null."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
