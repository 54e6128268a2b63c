"""Whether a download covers the time that was asked for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_LONGEST_FILLED = pd.Timedelta(hours=2)  # the series reader fills gaps up to this long


@dataclass(frozen=True)
class Download:
    """A service's data. ``shortfall`` describes its long gaps, and is empty if it has none."""

    data: bytes
    shortfall: str = ""


def shortfall(starts: pd.DatetimeIndex, asked: pd.DatetimeIndex) -> str:
    """Describe the gaps that are too long to fill, or return "" if there are none.

    ``starts`` has the start of each interval that was received, and ``asked`` the start of each one
    that was requested, at a regular step.
    """
    came = asked.isin(starts)
    # Each row is one gap, as the positions [begin, end) in ``asked``.
    bounds = np.flatnonzero(np.diff([True, *came, True])).reshape(-1, 2)
    step = asked[1] - asked[0]
    gaps = [
        (begin, end) for begin, end in bounds.tolist() if (end - begin) * step > _LONGEST_FILLED
    ]
    if not gaps:
        return ""
    days = step / pd.Timedelta(days=1)
    first, last = asked[gaps[0][0]], asked[gaps[0][1] - 1] + step
    others = f", and in {len(gaps) - 1:,} more gaps" if len(gaps) > 1 else ""
    return (
        f"only {came.sum() * days:,.1f} of the {len(asked) * days:,.0f} days asked for came; there "
        f"is nothing from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}{others}"
    )
