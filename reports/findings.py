"""The findings of a sweep or an experiment, and how they are stored in its result.

Column ``cost`` of table ``runs`` is the variable ``runs_cost``, along the dimension ``runs``, so
the result reads well in plain xarray. The words and the figures are JSON in ``attrs["findings"]``.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import pandas as pd
import xarray as xr


@dataclass(frozen=True, eq=False)
class FindingsTable:
    """A table of numbers, truth values and text. The page prints column names as they are."""

    title: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Figure:
    """A chart of one long table. ``x``, ``y``, ``by``, ``low``, ``high`` and ``end`` name columns.

    Each value of ``by`` is a series with its own colour. ``low`` and ``high`` are the ends of
    error bars on ``y``. A ``gantt`` has a row for each value of ``y``, and bars from ``x`` to
    ``end``. Axes take the names of their columns. ``caption`` says how to read the chart.
    """

    kind: Literal["lines", "steps", "scatter", "bars", "stacked", "gantt"]
    title: str
    caption: str
    table: str
    x: str
    y: str
    by: str | None = None
    low: str | None = None
    high: str | None = None
    end: str | None = None
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True, eq=False)
class Findings:
    """The answer in one sentence, the paragraphs under it, and the evidence."""

    headline: str
    notes: Sequence[str] = ()
    tables: Mapping[str, FindingsTable] = field(default_factory=dict)
    figures: Sequence[Figure] = ()

    def __post_init__(self) -> None:
        for figure in self.figures:
            named = {figure.x, figure.y, figure.by, figure.low, figure.high, figure.end} - {None}
            if missing := named - set(self.tables[figure.table].rows):
                raise ValueError(f'table "{figure.table}" lacks {missing} for "{figure.title}"')


def to_dataset(findings: Findings) -> xr.Dataset:
    """Return the findings as a dataset. Each variable's ``long_name`` is its column's name."""
    dataset, listed = xr.Dataset(), {}
    for name, table in findings.tables.items():
        variables = {}
        for column, values in table.rows.items():
            variable = re.sub(r"\W+", "_", f"{name}_{column}", flags=re.ASCII).strip("_")
            while variable in dataset or variable in findings.tables:
                variable += "_"
            dataset[variable] = xr.Variable(name, _storable(values), {"long_name": str(column)})
            variables[str(column)] = variable
        listed[name] = {"title": table.title, "variables": variables}
    described = {
        "headline": findings.headline,
        "notes": list(findings.notes),
        "tables": listed,
        "figures": [asdict(figure) for figure in findings.figures],
    }
    return dataset.assign_attrs(findings=json.dumps(described))


def from_dataset(dataset: xr.Dataset) -> Findings:
    """Return the findings that ``to_dataset`` stored."""
    described = json.loads(dataset.attrs["findings"])
    tables = {}
    for name, table in described["tables"].items():
        columns = {column: dataset[each].values for column, each in table["variables"].items()}
        tables[name] = FindingsTable(table["title"], pd.DataFrame(columns))
    figures = [Figure(**figure) for figure in described["figures"]]
    return Findings(described["headline"], described["notes"], tables, figures)


def _storable(column: pd.Series) -> Any:
    """Return a column as numbers, truth values or else text. What is missing is NaN, or empty."""
    column = column.infer_objects()
    if column.dtype.kind in "biuf":
        return column.to_numpy()
    if pd.api.types.infer_dtype(column) in ("integer", "floating", "mixed-integer-float"):
        return column.astype(float).to_numpy()
    return column.astype(object).fillna("").map(str).to_numpy(dtype=str)
