"""Pieces of plotly figures, as plain dictionaries: plotly's own classes take a second to load.

The ``slot_*`` functions draw one value for each time slot, on an x axis that counts slots.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..models.arrays import Floats
from .parts import Json

# Paul Tol's "muted" scheme, and Okabe and Ito's for the rest: both are safe for the colour-blind.
SERIES = (
    *("#332288", "#88CCEE", "#CC6677", "#DDCC77", "#117733"),
    *("#882255", "#44AA99", "#AA4499", "#999933"),
)
BLUE, SKY, GREEN, SUN, RED, PINK = "#0072B2", "#56B4E9", "#009E73", "#F0B429", "#D55E00", "#CC79A7"
INK, GREY, PALE = "#1C2733", "#76828E", "#E3E7EB"
LINES = (BLUE, RED, GREEN, PINK, "#E69F00", SKY, INK, GREY)

_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;"})


def inert(text: object) -> str:
    """Return text escaped, so that plotly reads it as neither a tag nor a ``%{…}`` template."""
    return str(text).translate(_ENTITIES)


def hover(*lines: str) -> str:
    """Return a tooltip of plain lines, the first of them bold."""
    return "<br>".join([f"<b>{inert(lines[0])}</b>", *(inert(line) for line in lines[1:] if line)])


def shortened(name: object, longest: int = 24) -> str:
    """Return a name that fits beside a chart, keeping both its ends."""
    text, half = str(name), longest // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[1 - half :]}"


def listed(values: ArrayLike) -> list[float | None]:
    """Return numbers for JSON, with None for NaN, and without digits that no chart shows."""
    numbers = np.round(np.asarray(values, dtype=float), 9)
    return [float(f"{each:.9g}") if np.isfinite(each) else None for each in numbers]


def faded(colour: str, opacity: float) -> str:
    """Return a ``#RRGGBB`` colour with this opacity, as CSS ``rgba(…)``."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def legible_on(colour: str) -> str:
    """Return black or white, whichever is legible as text on a ``#RRGGBB`` colour, by its luma."""
    red, green, blue = bytes.fromhex(colour[1:])
    return "black" if 0.3 * red + 0.59 * green + 0.11 * blue > 125 else "white"


def axis(title: str, **more: Any) -> Json:
    return {"title": {"text": inert(title)}, **more}


def named_axis(names: Iterable[object], **more: Any) -> Json:
    """Return an axis with the names as tick labels at 0, 1, 2, ….

    Traces give these positions and not the names, since plotly would read a name like "007" as 7.
    """
    ticks = [inert(shortened(name)) for name in names]
    return {
        "tickvals": list(range(len(ticks))),
        "ticktext": ticks,
        "range": [-0.5, len(ticks) - 0.5],
        "showgrid": False,
        "zeroline": False,
        **more,
    }


def rows_axis(names: Sequence[object], **more: Any) -> Json:
    """Return an axis of names down the side, the first on top."""
    return named_axis(names, range=[len(names) - 0.5, -0.5], fixedrange=True, **more)


def rows_height(rows: int) -> int:
    """Return the height in pixels of so many named rows, each of which gets 16 to 56."""
    return rows * int(np.clip(340 // max(rows, 1), 16, 56))


def line(x: ArrayLike, y: ArrayLike, colour: str, **style: Any) -> Json:
    return {
        "x": listed(x),
        "y": listed(y),
        "mode": "lines",
        "line": {"color": colour, "width": 2, **style},
        "hoverinfo": "skip",
    }


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, **style: Any) -> list[Json]:
    """Return the two traces that shade the area between ``low`` and ``high``."""
    upper = line(x, high, colour, width=0, **style)
    return [
        line(x, low, colour, width=0, **style),
        upper | {"fill": "tonexty", "fillcolor": faded(colour, 0.16)},
    ]


def error_bars(values: ArrayLike, low: ArrayLike, high: ArrayLike) -> Json:
    above, below = np.subtract(high, values), np.subtract(values, low)
    return {"array": listed(above), "arrayminus": listed(below), "color": INK, "thickness": 1.2}


def tooltips(texts: Iterable[str]) -> Json:
    return {"hovertext": list(texts), "hoverinfo": "text"}


def slot_line(values: ArrayLike, colour: str, **style: Any) -> Json:
    """Return a step line, whose value holds through each slot."""
    held = _to_the_end(values)
    return line(np.arange(len(held)), held, colour, shape="hv", **style)


def slot_area(values: ArrayLike, colour: str, stack: str) -> Json:
    """Return one layer of the stacked area chart named ``stack``."""
    return slot_line(values, colour, width=0) | {"stackgroup": stack, "fillcolor": colour}


def slot_band(low: ArrayLike, high: ArrayLike, colour: str) -> list[Json]:
    lower, upper = _to_the_end(low), _to_the_end(high)
    return band(np.arange(len(lower)), lower, upper, colour, shape="hv")


def read_out(trace: Json, label: str, unit: str) -> Json:
    """Return the trace with the label and unit under which each slot's tooltip shows its value."""
    return trace | {"readout": {"label": inert(label), "unit": inert(unit)}}


def _to_the_end(values: ArrayLike) -> Floats:
    """Return the values with the last one repeated, since a step needs a point at its end too."""
    array = np.asarray(values, dtype=float)
    return np.append(array, array[-1:])
