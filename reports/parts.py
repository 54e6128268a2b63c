"""What a page is made of. Text here is plain, and the template escapes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from .clock import Clock

Json = dict[str, Any]


@dataclass(frozen=True)
class Tile:
    """One figure, with what it is above it and how far to trust it below."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Key:
    """One entry of a chart's legend."""

    label: str
    colour: str
    mark: Literal["area", "hatch", "line", "dash", "dot", "ring", "diamond"] = "area"


@dataclass(frozen=True, eq=False)
class Chart:
    """A plotly figure as plain data, in which users' text has been through ``charts.inert``.

    A ``timed`` chart counts slots along x, and the page's clock labels them. ``narrow`` holds what
    changes in the parts of ``layout`` on a phone.
    """

    name: str
    title: str
    caption: str
    traces: Sequence[Json]
    layout: Json
    legend: Sequence[Key] = ()
    timed: bool = False
    narrow: Json = field(default_factory=dict)


@dataclass(frozen=True)
class Listing:
    """A table whose first ``text_columns`` hold words, and the rest numbers. It may be folded."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    text_columns: int = 1
    folded: bool = False


@dataclass(frozen=True, eq=False)
class Picker:
    """The choice of a point of a front. ``data`` is what ``points.js`` fills its charts from."""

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
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Standing:
    """How far the answer can be trusted. ``caution`` marks one that was cut short."""

    label: str
    text: str
    caution: bool = False


@dataclass(frozen=True)
class Page:
    """The answer first, and then the evidence. An ``alert`` is what must be read before either."""

    subject: str
    headline: str
    paragraphs: Sequence[str]
    sections: Sequence[Section]
    tiles: Sequence[Tile] = ()
    standing: Standing | None = None
    clock: Clock | None = None
    alert: Standing | None = None
