"""The summary, tables and check of the result of a sweep or an experiment."""

from typing import Any

import pandas as pd
import xarray as xr

from ...reports.findings import from_dataset

_ROUNDING = 1e-9  # the relative tolerance by which a value may lie outside its interval


def summary(result: xr.Dataset) -> dict[str, Any]:
    return {"headline": from_dataset(result).headline, "cases": int(result.attrs["cases"])}


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    return {name: table.rows for name, table in from_dataset(result).tables.items()}


def check(result: xr.Dataset) -> list[str]:
    """Check that each figure's values lie in their intervals. Plans were checked when solved."""
    findings, violations = from_dataset(result), []
    for figure in findings.figures:
        if figure.low and figure.high:
            rows = findings.tables[figure.table].rows
            value, slack = rows[figure.y], _ROUNDING * (1 + rows[figure.y].abs())
            if ((value < rows[figure.low] - slack) | (value > rows[figure.high] + slack)).any():
                violations.append(f"{figure.table}: a {figure.y} lies outside its own interval")
    return violations
