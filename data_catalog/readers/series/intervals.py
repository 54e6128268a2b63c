"""Works out the interval of time that each row of a series covers, and a common step for them.

All times and lengths are in seconds. ``stamps`` says whether a row's timestamp is the start, the
middle or the end of its interval.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....models.arrays import Bools, Floats, Ints
from ....models.errors import InputError
from ...study.series import Stamps
from ..tables.stamps import DAY, HOUR
from .records import Records, Request

_STEADY_ROWS = 24  # so many consecutive rows at another spacing are a change of step, not gaps
_MAX_SPAN_RATIO = 100  # of a long series' whole span to the time that its rows cover
_JITTER_SHARE = 0.1  # of a step, and at most a minute: how far a row may start from the grid
_MINUTE = 60
_ROUND_STEPS = np.array([1, 10, 60, 300, 600, 900, 1800, 3600])  # steps for uneven rows


@dataclass(frozen=True, eq=False)
class Intervals:
    """Each row's start in seconds of UTC and its length, and the step of the series to be made."""

    starts: Ints
    lengths: Ints
    step: int

    @property
    def slots(self) -> Ints:
        """The index of the step at which each row begins, counted from the first row."""
        slots: Ints = np.rint((self.starts - self.starts[0]) / self.step).astype(np.int64)
        return slots

    @property
    def off_grid(self) -> Bools:
        """The mask of rows that do not fit the grid of steps.

        Such a row starts off the grid, overlaps the row before, or is no whole number of steps
        long.
        """
        slots, positions = self.slots, (self.starts - self.starts[0]) / self.step
        off_grid: Bools = np.abs(positions - slots) > min(_JITTER_SHARE, _MINUTE / self.step)
        off_grid[1:] |= np.diff(slots) < (self.lengths // self.step)[:-1]
        return off_grid | (self.lengths % self.step > 0)


def spell_seconds(seconds: float) -> str:
    """Return a duration as text, such as "15 min"."""
    unit, name = (HOUR, "h") if seconds % HOUR == 0 else (60, "min") if seconds >= 60 else (1, "s")
    return f"{seconds / unit:g} {name}"


def intervals_of(records: Records, instants: Floats, stamps: Stamps, request: Request) -> Intervals:
    """Return the intervals of rows that are in order of time, at ``instants`` in UTC.

    A row lasts to the end that the file states for it, or else for the file's step. If the rows
    keep no step, each lasts to the neighbouring timestamp.
    """
    exact = instants.astype(np.int64)
    times = _without_jitter(exact)
    if stamps == "start" and (lengths := _stated_lengths(records, times)) is not None:
        step = int(np.gcd.reduce(np.append(lengths, np.diff(times))))
        found = Intervals(times, lengths, step if step >= _MINUTE else _round_step(lengths))
    else:
        found = _placed(times, _by_step(times, stamps), stamps)
        if (off_grid := found.off_grid).any() and found.lengths.min() <= DAY + HOUR:
            _require_stamps(records, found, int(off_grid.argmax()), request)
            lengths = _to_neighbours(exact, stamps)
            found = _placed(exact, lengths, stamps, _round_step(lengths))
    _check_extent(records, found)
    if found.off_grid.any():
        request.warn(
            f"{records.name} has uneven stamps; each value counts for as long as it holds, in "
            f"steps of {spell_seconds(found.step)}"
        )
    elif len(steps := np.unique(found.lengths)) > 1 and steps[0] <= HOUR:
        told = " and ".join(map(spell_seconds, steps[:3])) + " and more" * (len(steps) > 3)
        request.warn(
            f"{records.name} has steps of {told}; each value is taken to hold for its own step"
        )
    return found


def _placed(times: Ints, lengths: Ints, stamps: Stamps, step: int = 0) -> Intervals:
    """Place intervals at their stamps. The default step is the lengths' greatest common divisor."""
    starts = times - lengths * {"start": 0, "middle": 1, "end": 2}[stamps] // 2
    return Intervals(starts, lengths, step or int(np.gcd.reduce(lengths)))


def _without_jitter(times: Ints) -> Ints:
    """Round times to the minute if the step is over 4.5 minutes, since loggers stamp late."""
    rounded = (times + 30) // 60 * 60
    is_coarse = np.median(np.diff(times)) > 270 and (np.diff(rounded) > 0).all()
    return rounded if is_coarse else times


def _stated_lengths(records: Records, times: Ints) -> Ints | None:
    """Return the rows' lengths by their stated ends, or None if most do not end at the next row."""
    if records.lengths is None:
        return None
    stated, gaps = records.lengths, np.diff(times)

    def reaches(spacing: Floats | Ints) -> Bools:
        return np.abs(spacing - stated[:-1] - _MINUTE / 2) <= _MINUTE / 2  # 00:14 stands for 00:15

    on_clock = np.diff(records.moments.wall)
    # A row may reach the next on the clock alone, but not across a missing repeated hour.
    lacks_an_hour = (gaps > on_clock + _MINUTE) & (stated[:-1] <= HOUR)
    joined = reaches(gaps) | (reaches(on_clock) & ~lacks_an_hour)
    if joined.mean() < 0.5:
        return None
    # Round up to minutes, and add one to an inclusive end: 14 minutes stand for 15.
    whole = np.ceil(stated / _MINUTE) * _MINUTE
    whole += _MINUTE * ((whole + _MINUTE) % (5 * _MINUTE) == 0)
    lengths = np.where(stated > 0, whole, np.median(gaps[joined]))
    lengths[:-1] = np.where(joined, gaps, np.minimum(lengths[:-1], gaps))
    return lengths.astype(np.int64)


def _by_step(times: Ints, stamps: Stamps) -> Ints:
    """Return each row's length: the step that the file keeps around that row.

    A spacing counts as a step if it is the file's usual one, or is at most an hour and lasts for
    ``_STEADY_ROWS`` rows. Any other spacing is a gap, and its row keeps the step before it.
    """
    if stamps == "end":  # these are stamps that open their intervals, with time run backwards
        return _by_step(-times[::-1], "start")[::-1]
    gaps = np.diff(times)
    sizes, counts = np.unique(gaps, return_counts=True)
    # The usual step is the smallest spacing if that is frequent and divides all the others, and
    # otherwise the most frequent spacing.
    is_finest = counts[0] >= len(gaps) / 10 and not (sizes % sizes[0]).any()
    usual = sizes[0] if is_finest else sizes[counts.argmax()]
    if len(gaps) < _STEADY_ROWS and sizes[0] >= DAY - HOUR and sizes[-1] <= DAY + HOUR:
        usual = DAY
    runs = np.append(0, np.cumsum(np.diff(gaps) != 0))
    steady = (gaps == usual) | ((np.bincount(runs)[runs] >= _STEADY_ROWS) & (gaps <= HOUR))
    kept = pd.Series(np.append(np.where(steady, gaps, np.nan), np.nan)).ffill().bfill()
    lengths: Ints = kept.fillna(usual).to_numpy(np.int64, copy=True)
    if usual >= 3 * HOUR:  # such a step is an hour off when the clocks change within it
        lengths[:-1] = np.where(np.abs(gaps - usual) == HOUR, gaps, lengths[:-1])
    return lengths


def _to_neighbours(times: Ints, stamps: Stamps) -> Ints:
    """Return the lengths of uneven rows: to the next stamp or, for "end", from the previous one.

    A spacing of twice the 90th percentile or more is a gap, and its row gets the median length.
    """
    gaps = np.diff(times)
    usual, longest = np.quantile(gaps, [0.5, 0.9], method="lower")
    lengths = np.where(gaps < 2 * longest, gaps, usual)
    return np.append(usual, lengths) if stamps == "end" else np.append(lengths, usual)


def _round_step(lengths: Ints) -> int:
    """Return the longest of ``_ROUND_STEPS`` that is at most the median length."""
    return int(_ROUND_STEPS.max(initial=1, where=np.median(lengths) >= _ROUND_STEPS))


def _require_stamps(records: Records, found: Intervals, row: int, request: Request) -> None:
    """Refuse uneven rows unless their stamps are known to be starts, or known to be ends."""
    if (request.form.stamps or records.conventions.stamps) not in ("start", "end"):
        lines, starts = records.lines, found.starts
        raise InputError(
            f"{records.name} line {lines[row]} is {spell_seconds(starts[row] - starts[row - 1])} "
            f"after line {lines[row - 1]}, but the file's step is "
            f"{spell_seconds(found.lengths[row - 1])}; mend its time or, to weight uneven rows by "
            f'their length, set {request.key}.stamps to "start" or "end"'
        )


def _check_extent(records: Records, found: Intervals) -> None:
    """Refuse a series with less than one value a day, or one that is nearly all gaps."""
    starts, lengths, lines = found.starts, found.lengths, records.lines
    if lengths.min() > DAY + HOUR:
        raise InputError(
            f"{records.name} has a value every {lengths.min() / DAY:.0f} days; "
            "at least one a day is needed"
        )
    covered = np.minimum(lengths, DAY + HOUR).sum()
    if starts[-1] + lengths[-1] - starts[0] > max(_MAX_SPAN_RATIO * covered, 100_000 * found.step):
        row = int(np.diff(starts).argmax())
        days = (starts[row + 1] - starts[row]) // DAY
        raise InputError(
            f"{records.name} jumps {days:,} days between lines {lines[row]} and {lines[row + 1]}, "
            "and is nearly all gaps; mend the date, or keep one stretch of rows"
        )
