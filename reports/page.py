"""One offline HTML page for a result, drawn from its dataset and its manifest alone."""

import json
from collections.abc import Callable, Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from . import provenance
from .general import general_page
from .grid.page import grid_page
from .packing import packed_text
from .parts import Chart, DispatchLists, Json, Link, Listing, Page, Picker
from .replan import replan_page
from .shop.page import shop_page
from .smps import smps_page

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = ("packing.js", "charts.js", "schedule.js", "points.js")
_DRAWN = ("traces", "layout", "timed", "narrow")  # the fields of a Chart that the scripts read
_PAGES: dict[str, Callable[[xr.Dataset], Page]] = {
    "shop": shop_page,
    "replan": replan_page,
    "grid": grid_page,
    "smps": smps_page,
    "sweep": general_page,
    "experiment": general_page,
}


def render(result: xr.Dataset, manifest: Mapping[str, Any]) -> str:
    """Return the HTML of a result's report."""
    return render_page(
        manifest["name"],
        _PAGES[manifest["kind"]](result),
        warnings=manifest["warnings"],
        readings=provenance.readings(manifest),
        credits=provenance.data_credits(manifest),
        run=provenance.run_facts(manifest),
        records=provenance.records(manifest),
    )


def render_page(name: str, page: Page, **of_a_run: Any) -> str:
    """Return a page's HTML. ``of_a_run`` has the warnings and provenance, if it is of one run."""
    data = _script_data(page)
    return _template().render(
        dict.fromkeys(["warnings", "readings", "credits", "run"]) | of_a_run,
        name=name,
        page=page,
        data=packed_text(json.dumps(data, separators=(",", ":"), allow_nan=False).encode()),
        style=_asset("page.css"),
        plotly=_plotly() if data["charts"] else "",
        scripts=list(map(_asset, _SCRIPTS)) if data["charts"] else [],
    )


def _script_data(page: Page) -> Json:
    """Return what the page's scripts draw from: the charts, the time labels and any front."""
    blocks = [block for section in page.sections for block in section.blocks]
    charts = [block for block in blocks if isinstance(block, Chart)]
    picker = next((block for block in blocks if isinstance(block, Picker)), None)
    data: Json = {
        "charts": {chart.name: {key: getattr(chart, key) for key in _DRAWN} for chart in charts},
        "clock": page.clock.labels() if page.clock else None,
    }
    if picker is not None:
        tiles = [[(tile.value, tile.note) for tile in row] for row in picker.tiles]
        data["points"] = {"chosen": picker.chosen, "tiles": tiles, **picker.data}
    return data


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["link"] = lambda cell: isinstance(cell, Link)
    environment.tests["listing"] = lambda block: isinstance(block, Listing)
    environment.tests["dispatch_lists"] = lambda block: isinstance(block, DispatchLists)
    return environment.from_string(_asset("page.html"))


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text("utf-8")


@cache
def _plotly() -> str:
    """Return the plotly.js of the Python package, packed, without importing that package."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("plotly is missing; install Wattloom again", name="plotly")
    return packed_text((Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes())
