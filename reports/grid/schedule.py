"""The table of the plan by slot, for a system that is small enough to read that way."""

import xarray as xr

from ..clock import Clock
from ..parts import Block, Listing
from ..wording import number

_MOST_COLUMNS = 8
_MOST_SLOTS = 200
_SMALL_MW = 10  # below this, powers are shown in kW


def blocks(result: xr.Dataset) -> list[Block]:
    """Return a table of the plan by slot, or nothing if it would be too large.

    It has the generators' schedules, and then each agent's net export. Where there is only one
    agent, it has the flexible loads' mean draw instead of exports.
    """
    schedule_mw, is_alone = result["schedule_mw"].dropna("generator"), result.sizes["agent"] == 1
    parts = [("{}", schedule_mw), ("{}: mean draw", result["draw_mw"])]
    if not is_alone:
        parts[1] = ("{}: net export", result["interchange_mw"])
    columns = {
        title.format(name): row
        for title, power_mw in parts
        for name, row in zip(power_mw[power_mw.dims[0]].values, power_mw.values, strict=True)
    }
    if not 0 < len(columns) <= _MOST_COLUMNS or result.sizes["slot"] > _MOST_SLOTS:
        return []
    is_small = max(abs(row).max() for row in columns.values()) < _SMALL_MW
    unit, factor, decimals = ("kW", 1000, 0) if is_small else ("MW", 1, 1)
    clock = Clock.of(result)
    rows = [
        [
            clock.stamp(slot),
            *(number(round(factor * row[slot], decimals) + 0.0) for row in columns.values()),
        ]
        for slot in range(result.sizes["slot"])
    ]
    caption = "A generator’s column is its schedule; below zero, it sells."
    if is_alone and result.sizes["flexible"]:
        caption += " Flexible loads follow the outcome; below zero, they give power back."
    return [Listing(f"The plan, in {unit}", ["From", *columns], rows, caption, folded=not is_alone)]
