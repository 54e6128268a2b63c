"""The parts that a page is made of. Text here is plain, and the template escapes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from .clock import Clock

Json = dict[str, Any]


@dataclass(frozen=True)
class Tile:
    """One headline figure, with its label above it and a note below."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class LegendEntry:
    """One entry of a chart's legend."""

    label: str
    colour: str
    mark: Literal["area", "hatch", "line", "dash", "dot", "ring", "diamond"] = "area"


@dataclass(frozen=True, eq=False)
class Chart:
    """A plotly figure as plain data, in which users' text has been escaped by ``charts.inert``.

    A ``timed`` chart counts slots along x, and the page's clock labels them. ``narrow`` holds the
    entries of ``layout`` to override on a narrow screen.
    """

    name: str
    title: str
    caption: str
    traces: Sequence[Json]
    layout: Json
    legend: Sequence[LegendEntry] = ()
    timed: bool = False
    narrow: Json = field(default_factory=dict)


@dataclass(frozen=True)
class Link:
    """A table's cell that leads to another page. ``url`` is relative, and already quoted."""

    text: str
    url: str


@dataclass(frozen=True)
class Listing:
    """A table whose first ``text_columns`` hold words, and the rest numbers. It may be folded."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Link]]
    caption: str = ""
    text_columns: int = 1
    folded: bool = False


@dataclass(frozen=True, eq=False)
class Picker:
    """The control with which the reader picks one schedule from a shop's Pareto front.

    ``options`` and ``tiles`` have an entry for each point of the front, and ``chosen`` is the point
    shown first. ``points.js`` fills the charts for the picked point from ``data``.
    """

    options: Sequence[str]
    chosen: int
    tiles: Sequence[Sequence[Tile]]
    data: Mapping[str, Any]


@dataclass(frozen=True)
class DispatchLists:
    """The place where ``schedule.js`` lists each machine's work for the chosen point."""

    caption: str


Block = Chart | Listing | Picker | DispatchLists


@dataclass(frozen=True)
class PageSection:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Notice:
    """A boxed statement of how far the answer can be trusted. ``caution`` makes it a warning."""

    label: str
    text: str
    caution: bool = False


@dataclass(frozen=True)
class Page:
    """A report's content: the answer first, and then the evidence.

    ``tiles`` are the main figures, each in a box. ``status`` says how the method ended. An
    ``alert`` is shown before all else.
    """

    subject: str
    headline: str
    paragraphs: Sequence[str]
    sections: Sequence[PageSection]
    tiles: Sequence[Tile] = ()
    status: Notice | None = None
    clock: Clock | None = None
    alert: Notice | None = None
