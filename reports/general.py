"""The page of a sweep or an experiment, drawn from its findings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from . import charts
from .findings import Figure, FindingsTable, from_dataset
from .parts import Chart, Json, LegendEntry, Listing, Page, PageSection
from .wording import MISSING, number

_MOST_OPEN_ROWS = 40  # a longer table starts folded
_MOST_ROWS = 2_000  # a longer table is cut off
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross")
_MOST_MARKED = 60  # a line with more points has no markers


def general_page(result: xr.Dataset) -> Page:
    findings = from_dataset(result)
    figures = [
        _chart(f"figure-{position}", figure, findings.tables[figure.table].rows)
        for position, figure in enumerate(findings.figures)
    ]
    tables = [_listing(table) for table in findings.tables.values()]
    return Page(
        subject=str(result.attrs.get("kind", "findings")).capitalize(),
        headline=findings.headline,
        paragraphs=findings.notes,
        sections=[PageSection("Charts", figures), PageSection("Tables", tables)],
    )


def _listing(table: FindingsTable) -> Listing:
    rows = table.rows.head(_MOST_ROWS)
    is_text = [not _is_numeric(rows[column]) for column in rows]
    return Listing(
        table.title,
        header=list(rows),
        rows=[[_cell(value) for value in row] for row in rows.itertuples(index=False)],
        caption=f"The first {_MOST_ROWS:,} rows." if len(table.rows) > _MOST_ROWS else "",
        text_columns=max([*is_text, False].index(False), 1),
        folded=len(rows) > _MOST_OPEN_ROWS,
    )


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return (value or MISSING) if isinstance(value, str) else number(value, digits=5)


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _chart(name: str, figure: Figure, rows: pd.DataFrame) -> Chart:
    """Draw a figure from the rows of its table, with one trace for each series."""
    is_bars, is_gantt = figure.kind in ("bars", "stacked"), figure.kind == "gantt"
    x, x_axis = _positions(rows[figure.x], named=is_bars, log=figure.log_x)
    y, y_axis = _positions(rows[figure.y], named=is_gantt, log=figure.log_y)
    layout: Json = {"xaxis": x_axis, "yaxis": y_axis, "height": 360}
    layout["barmode"] = {"stacked": "relative", "gantt": "overlay"}.get(figure.kind, "group")
    if is_gantt:
        y_axis |= {"range": y_axis["range"][::-1], "fixedrange": True}
        layout["height"] = charts.rows_height(len(y_axis["tickvals"])) + 70

    traces, legend = [], []
    for position, (label, chosen) in enumerate(_series(figure, rows)):
        palette = charts.SERIES if is_gantt else charts.LINES
        colour, part = palette[position % len(palette)], rows[chosen]
        if is_gantt:
            trace = _spans(x[chosen], part[figure.end].to_numpy(), y[chosen], colour)
        elif is_bars:
            trace = {"type": "bar", "x": charts.listed(x[chosen]), "y": charts.listed(y[chosen])}
            trace["marker"] = {"color": colour}
        else:
            order = np.argsort(x[chosen], kind="stable")
            part = part.iloc[order]
            trace = _marks(figure, x[chosen][order], y[chosen][order], colour, position)
        if figure.low and figure.high:
            trace["error_y"] = charts.error_bars(
                part[figure.y], part[figure.low], part[figure.high]
            )
        traces.append(trace | charts.tooltips(_tooltips(figure, part)))
        legend.append(LegendEntry(label, colour, "area" if is_bars or is_gantt else "dot"))
    return Chart(name, figure.title, figure.caption, traces, layout, legend if figure.by else ())


def _positions(column: pd.Series, named: bool, log: bool) -> tuple[np.ndarray, Json]:
    """Return the coordinates of a column's values, and their axis.

    Text, and numbers if ``named``, are categories at 0, 1, 2, … in the order of the table.
    """
    title = charts.axis(str(column.name))
    if _is_numeric(column) and not named:
        return column.to_numpy(), title | {"type": "log" if log else "linear"}
    codes, names = pd.factorize(column, use_na_sentinel=False)
    return codes, charts.named_axis(map(_cell, names), **title)


def _series(figure: Figure, rows: pd.DataFrame) -> Iterator[tuple[str, np.ndarray]]:
    """Return each series' label, with a mask of its rows."""
    groups = rows[figure.by] if figure.by else pd.Series("", index=rows.index)
    codes, names = pd.factorize(groups, use_na_sentinel=False)
    return ((_cell(name), codes == code) for code, name in enumerate(names))


def _spans(start: np.ndarray, end: np.ndarray, row: np.ndarray, colour: str) -> Json:
    """Return the horizontal bars of one series of a Gantt chart."""
    return {
        "type": "bar",
        "orientation": "h",
        "base": charts.listed(start),
        "x": charts.listed(end - start),
        "y": charts.listed(row),
        "width": 0.7,
        "marker": {"color": colour, "line": {"color": "white", "width": 1}},
    }


def _marks(figure: Figure, x: np.ndarray, y: np.ndarray, colour: str, position: int) -> Json:
    """Return one series as a line, steps or dots. Its ``position`` picks the marker's symbol."""
    trace = charts.line(x, y, colour, shape="hv" if figure.kind == "steps" else "linear")
    joined = "lines+markers" if len(x) <= _MOST_MARKED else "lines"
    return trace | {
        "mode": "markers" if figure.kind == "scatter" else joined,
        "marker": {"color": colour, "size": 7, "symbol": _SYMBOLS[position % len(_SYMBOLS)]},
    }


def _tooltips(figure: Figure, rows: pd.DataFrame) -> Iterator[str]:
    named = (figure.by, figure.x, figure.end, figure.y, figure.low, figure.high)
    columns = list(dict.fromkeys(column for column in named if column))
    for row in rows[columns].itertuples(index=False):
        pairs = zip(columns, row, strict=True)
        yield charts.hover(*(f"{column}: {_cell(value)}" for column, value in pairs))
