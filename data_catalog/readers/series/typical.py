"""Dates a typical meteorological year, whose months come from different years, in one year."""

from dataclasses import replace

import numpy as np

from ....models.arrays import Floats
from ...study.series import Stamps
from ..tables.stamps import DAY, Moments, as_datetimes
from .records import TYPICAL_YEAR, Records


def as_typical_year(records: Records, stamps: Stamps) -> Records:
    """Move a spliced year, or one without a number, into ``TYPICAL_YEAR`` on standard time.

    A year is spliced if it spans over 400 days but has rows on only about 365. Its 29 February is
    dropped. Other series stay as they are, as does one whose rows would then coincide.
    """
    wall = records.moments.wall
    # A stamp that ends its interval is moved back a second, so that 24:00 stays in its own month.
    inside = wall - (stamps == "end")
    is_spliced = np.ptp(wall) > 400 * DAY and 360 <= _count_days(records.times) <= 380
    if not (is_spliced or records.conventions.typical):
        return records
    months = as_datetimes(inside).astype("datetime64[M]")
    month = months.astype(np.int64) % 12
    month_start = months.astype("datetime64[s]").astype(np.int64)
    firsts = np.datetime64(f"{TYPICAL_YEAR}-01") + month.astype("timedelta64[M]")
    moved = firsts.astype("datetime64[s]").astype(np.int64) + wall - month_start
    kept = (month != 1) | (inside - month_start < 28 * DAY)
    if len(np.unique(moved[kept])) < len(np.unique(wall[kept])):
        return records
    conventions = replace(records.conventions, typical=True, standard_time=True)
    moments = Moments(moved, records.moments.offset)
    return replace(records, moments=moments, conventions=conventions).take(kept)


def _count_days(times: Floats) -> int:
    return int(np.count_nonzero(np.diff(times // DAY))) + 1
