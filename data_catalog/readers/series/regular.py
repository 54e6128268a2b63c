"""Lays a series' timestamped rows out on a regular step.

Rows are sorted, duplicates are dropped, energy is converted to power, and uneven rows are averaged
by the time that they cover. ``instants`` are the rows' timestamps in seconds of UTC.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....models.arrays import Floats, Ints
from ....models.errors import InputError
from ....models.messages import listing, quoted
from ...study.series import Stamps
from ..tables.sheet import check_size
from ..tables.stamps import HOUR
from .counters import counted_kw, is_counter
from .intervals import Intervals, intervals_of, spell_seconds
from .records import Records, Request

_FEWEST_PADDED = 12  # values needed to take their even spacing for the column's own step


@dataclass(frozen=True, eq=False)
class Regular:
    """A series on a regular step: ``values`` by (interval, series), in kW or per kWh.

    Missing values are NaN. ``start`` is the first interval's start in seconds of UTC, and ``step``
    is in seconds. ``row_seconds`` is the time that the file's shortest row covers.
    """

    start: int
    step: int
    values: Floats
    row_seconds: int

    @property
    def times(self) -> pd.DatetimeIndex:
        seconds = self.start + self.step * np.arange(len(self.values))
        return pd.DatetimeIndex(seconds.astype("datetime64[s]").astype("datetime64[ns]"))


def make_regular(records: Records, instants: Floats, stamps: Stamps, request: Request) -> Regular:
    """Lay the rows out on the finest step that the file keeps, with NaN where it has no row.

    ``records.values`` may be converted in place and shared with the result.
    """
    rows = _without_padding(records, _ordered_rows(records, instants, request), instants, request)
    if len(rows) < 2:
        raise InputError(f"{records.name} has fewer than two stamps, so it has no time step")
    if not _is_every_row(rows, len(instants)):
        records, instants = records.take(rows), instants[rows]
    intervals = intervals_of(records, instants, stamps, request)
    _convert(records, instants, intervals.lengths, stamps, request)
    start, step, values = int(intervals.starts[0]), intervals.step, records.values
    if intervals.off_grid.any():
        start, values = _weighted(records.name, values, intervals)
    else:
        values = _laid_out(records.name, values, intervals.slots, intervals.lengths // step)
    if records.conventions.sampled and not request.form.stamps:
        # Align instantaneous samples to the clock's steps, and interpolate to each step's middle.
        late = int(records.moments.wall[0] + start - instants[0]) % step
        start, values = start - late, _shifted(values, 0.5 - late / step)
    return Regular(start, step, values, int(intervals.lengths.min()))


def _laid_out(name: str, values: Floats, slots: Ints, spans: Ints) -> Floats:
    """Repeat each row over the ``spans`` intervals from its slot on, and leave NaN in the gaps."""
    count = int(slots[-1] + spans[-1])
    check_size(name, count, values.shape[1])
    if count == len(slots):
        return values
    rows = np.repeat(np.arange(len(slots)), spans)
    within = np.arange(len(rows)) - (np.cumsum(spans) - spans)[rows]
    regular = np.full((count, values.shape[1]), np.nan)
    regular[slots[rows] + within] = values[rows]
    return regular


def _weighted(name: str, values: Floats, intervals: Intervals) -> tuple[int, Floats]:
    """Return the first step's start, and the time-weighted mean of the rows in each step.

    A step is NaN if rows with values cover less than half of it.
    """
    starts, lengths, step = intervals.starts, intervals.lengths, intervals.step
    first = int(starts[0] // step * step)
    count = -int((first - starts[-1] - lengths[-1]) // step)
    check_size(name, count, values.shape[1])
    edges = first + step * np.arange(count + 1)
    bounds = np.column_stack([starts, starts + lengths]).ravel()

    def integrals(rates: Floats) -> Floats:
        totals = np.repeat(np.append(0, np.cumsum(rates * lengths)), 2)[1:-1]
        return np.asarray(np.diff(np.interp(edges, bounds, totals)))

    means = np.full((count, values.shape[1]), np.nan)
    for column, own in enumerate(values.T):
        seconds = integrals(1.0 * ~np.isnan(own))
        np.divide(
            integrals(np.nan_to_num(own)), seconds, means[:, column], where=2 * seconds >= step
        )
    return first, means


def _shifted(samples: Floats, share: float) -> Floats:
    """Interpolate linearly to ``share`` of a step after each sample, or before it if negative."""
    padded = np.pad(samples, ((1, 1), (0, 0)), constant_values=np.nan)
    neighbours = padded[2:] if share > 0 else padded[:-2]
    return samples + abs(share) * np.nan_to_num(neighbours - samples)


def _without_padding(records: Records, rows: Ints, instants: Floats, request: Request) -> Ints:
    """Drop the empty rows of a column that has a coarser step than the table that it stands in."""
    if not np.isnan(records.values[:, 0]).any():
        return rows
    filled = np.flatnonzero(~np.isnan(records.values[rows]).all(axis=1))
    skips = np.diff(filled)
    if len(filled) < _FEWEST_PADDED or skips.min() == 1 or np.mean(skips == skips.min()) < 0.9:
        return rows
    step = spell_seconds(np.median(np.diff(instants[rows[filled]])))
    request.warn(f"{records.name} has a value only every {step}, so each is taken to cover that")
    return rows[filled]


def _is_every_row(rows: Ints, count: int) -> bool:
    return len(rows) == count and bool((np.diff(rows) == 1).all())


def _ordered_rows(records: Records, instants: Floats, request: Request) -> Ints:
    """Return the indices of the rows in order of time, with each time once.

    Rows whose instant is NaN are dropped. Of rows with one time, the most complete is kept, and the
    file is refused if their values disagree.
    """
    rows: Ints = np.argsort(instants, kind="stable")[: np.count_nonzero(~np.isnan(instants))]
    if (np.diff(instants[rows]) > 0).all():
        return rows
    rows = rows[np.lexsort((np.isnan(records.values[rows]).sum(axis=1), instants[rows]))]
    is_first = np.append(True, np.diff(instants[rows]) > 0)
    repeated, first = rows[~is_first], rows[is_first][np.cumsum(is_first) - 1][~is_first]
    again = records.values[repeated]
    clashes = np.flatnonzero(((again != records.values[first]) & ~np.isnan(again)).any(axis=1))
    if clashes.size:
        pair = first[clashes[0]], repeated[clashes[0]]
        raise InputError(_conflict(records, *pair, len(clashes), request.key))
    request.warn(
        f"{records.name}: {len(repeated):,} rows repeat an earlier one, first on line "
        f"{records.lines[repeated].min()}; each is counted once"
    )
    return np.compress(is_first, rows)


def _conflict(records: Records, first: int, second: int, count: int, key: str) -> str:
    """Return the message for two rows with one time and different values."""
    when = pd.Timestamp(records.moments.wall[first], unit="s")
    if records.labels and count > len(records.lines) // 10:
        column, texts = next(iter(records.labels.items()))
        remedy = (
            f"choose one series by its rows, as in {key}.where = {{ {quoted(column)} = "
            f"{quoted(texts[0])} }} (the rows differ in {listing(records.labels)})"
        )
    else:
        remedy = f"remove one or, if the clocks went back then, name their zone in {key}.time_zone"
    return (
        f"{records.name} lines {records.lines[first]} and {records.lines[second]} have different "
        f"values for {when:%Y-%m-%d %H:%M} ({count:,} such rows in all); {remedy}"
    )


def _convert(
    records: Records, instants: Floats, lengths: Ints, stamps: Stamps, request: Request
) -> None:
    """Convert the values to kW or to amounts per kWh, in place to save copying a long series."""
    for series, unit, values in zip(records.series, records.units, records.values.T, strict=True):
        values *= unit.factor
        if unit.kind != "energy":
            if request.form.counter:
                raise InputError(
                    f"{request.key}.counter is true, but {quoted(series)} of {records.name} is no "
                    f'energy; set {request.key}.unit, such as to "kWh"'
                )
        elif is_counter(series, values, instants, request):
            values[:] = counted_kw(values, instants, stamps)
        else:
            values *= HOUR / lengths
