"""Handles the missing values of a series: short gaps are filled, and long ones are reported."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....models.arrays import Bools, Floats
from ....models.errors import InputError
from ....models.messages import first_few, listing
from ..tables.stamps import HOUR, on_wall_clock
from .daylight import nights
from .records import LONGEST_FILLED_HOURS, Records, Request, measure_of
from .regular import Regular


def mend_gaps(regular: Regular, records: Records, zone: str, request: Request) -> Regular:
    """Set a solar series' missing nights to 0, trim empty ends, and interpolate short gaps.

    Longer gaps stay NaN, with a warning. The values of ``regular`` are changed in place.
    """
    missing = np.isnan(regular.values)
    if not missing.any():
        request.understood(gaps="none")
        return regular
    if (unfilled := missing.all(axis=0)).any():
        names = [records.series[column] for column in np.flatnonzero(unfilled)]
        raise InputError(f"{records.name} has no values in {listing(names)}")
    findings = [_zero_nights(regular, missing, records, zone, request)]
    first, last = np.flatnonzero(~missing.all(axis=1))[[0, -1]]
    values, missing = regular.values[first : last + 1], missing[first : last + 1]
    for column in np.flatnonzero(missing.any(axis=0)):
        _interpolate_gaps(values[:, column], LONGEST_FILLED_HOURS * HOUR // regular.step)
    regular = replace(regular, start=regular.start + int(first) * regular.step, values=values)

    local = on_wall_clock(zone, regular.times)
    left = np.isnan(values)
    findings += [_filled_message(local, missing & ~left), _unfilled_message(local, left)]
    for finding in filter(None, findings):
        request.warn(f"{records.name}: {finding}")
    request.understood(gaps="; ".join(filter(None, findings)) or "none")
    return regular


def _zero_nights(
    regular: Regular, missing: Bools, records: Records, zone: str, request: Request
) -> str:
    """Set missing nights to 0, clear them in ``missing``, and return a message or ""."""
    if measure_of(records.units[0]) != "power":
        return ""
    count = 0
    for column in np.flatnonzero(missing.any(axis=0)).tolist():
        dark = nights(regular, column, zone, request)
        regular.values[dark, column], missing[dark, column] = 0, False
        count += int(dark.sum())
    return f"output that is missing at night is taken as 0 ({count:,} values)" if count else ""


def _interpolate_gaps(values: Floats, longest: int) -> None:
    """Interpolate linearly, in place, across inner gaps of at most ``longest`` values."""
    known, gaps = np.flatnonzero(~np.isnan(values)), np.flatnonzero(np.isnan(values))
    gaps = gaps[(gaps > known[0]) & (gaps < known[-1])]
    after = np.searchsorted(known, gaps)
    short = gaps[known[after] - known[after - 1] - 1 <= longest]
    values[short] = np.interp(short, known, values[known])


def _filled_message(local: pd.DatetimeIndex, filled: Bools) -> str:
    if not filled.any():
        return ""
    return (
        f"{filled.sum():,} missing values, in gaps of up to {LONGEST_FILLED_HOURS} h, are filled "
        f"in from their neighbours (the first at {local[filled.any(axis=1)][0]:%Y-%m-%d %H:%M})"
    )


def _unfilled_message(local: pd.DatetimeIndex, left: Bools) -> str:
    days = local[left.any(axis=1)].normalize().unique()
    if days.empty:
        return ""
    shown = first_few(days.strftime("%Y-%m-%d"), 3)
    counted = "1 day has" if len(days) == 1 else f"{len(days):,} days have"
    return f"{counted} gaps too long to fill, and cannot be used ({shown})"
