"""The page of a two-stage stochastic program that was read from SMPS files."""

import numpy as np
import xarray as xr

from .parts import Listing, Page, PageSection
from .two_stage import TwoStageCosts, certainty_section
from .wording import count, number

_MOST_OPEN_ROWS = 20  # a longer table starts folded
_MOST_ROWS = 500  # a longer table is cut off
_NOISE = 1e-9  # a value no larger than this counts as zero


def smps_page(result: xr.Dataset) -> Page:
    costs = TwoStageCosts.of(result, currency="")
    return Page(
        subject="Two-stage problem",
        headline=costs.headline(),
        paragraphs=costs.vss_and_evpi(),
        tiles=costs.tiles(),
        status=costs.status_notice(),
        sections=[
            PageSection("The plan", [_plan(result)]),
            certainty_section(costs),
        ],
    )


def _plan(result: xr.Dataset) -> Listing:
    """Return the table of the first-stage variables that are not zero."""
    names, values = result["column"].values, result["value"].values
    first_stage = result["column_stage"].values == 1
    used = np.flatnonzero(first_stage & (np.abs(values) > _NOISE))
    shown = used[:_MOST_ROWS]
    caption = f"{len(used):,} of {count(first_stage.sum(), 'decision')} differ from zero"
    if len(shown) < len(used):
        caption += f", and the first {len(shown)} are here"
    return Listing(
        "Decisions of the first stage",
        header=("Column", "Value"),
        rows=[(str(names[column]), number(values[column], digits=6)) for column in shown],
        caption=f"{caption}. All are in plan.csv.",
        folded=len(shown) > _MOST_OPEN_ROWS,
    )
