"""Lays a tariff's pattern of day types, months and hours over the slots of a horizon."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.arrays import Bools, Floats, Ints
from ..study.base import Horizon

_SATURDAY = 5
_CUT_EVERY = "15min"  # every zone in use is a whole number of quarter hours from UTC


@dataclass(frozen=True)
class Pieces:
    """The horizon, cut so that each piece lies in one slot and one hour of local time.

    Every array has an entry for each piece, in order of time: its ``slot``, its length in
    ``seconds``, and its start in local time (``clock``). ``dated`` says whether the horizon has a
    real date.
    """

    slot: Ints
    seconds: Floats
    clock: pd.DatetimeIndex
    cell: tuple[Ints, Ints, Ints]  # indexes a tariff's arrays: weekend, month, hour
    dated: bool

    def months(self) -> Iterator[tuple[str, Bools]]:
        """Yield each calendar month's name, and its pieces."""
        return self._spans("M", "month")

    def days(self) -> Iterator[tuple[str, Bools]]:
        """Yield each day's name, and its pieces."""
        return self._spans("D", "day")

    def _spans(self, unit: str, word: str) -> Iterator[tuple[str, Bools]]:
        spans = self.clock.to_numpy().astype(f"datetime64[{unit}]")
        for number, span in enumerate(np.unique(spans), start=1):
            yield str(span) if self.dated else f"{word} {number}", spans == span

    def mean(self, values: Floats) -> Floats:
        """Return each slot's time-weighted mean of values given by piece.

        It averages the differences from the slot's first value, so a constant has no rounding
        error.
        """
        first = values[np.flatnonzero(np.diff(self.slot, prepend=-1))]
        excess = np.bincount(self.slot, (values - first[self.slot]) * self.seconds)
        return np.asarray(first + excess / np.bincount(self.slot, self.seconds), dtype=np.float64)

    def touched(self, chosen: Bools) -> Bools:
        """Return, for each slot, whether it holds any of the chosen pieces."""
        return np.bincount(self.slot, chosen) > 0


def cut_horizon(horizon: Horizon) -> Pieces:
    """Cut the horizon into pieces, at the edges of its slots and at every quarter hour.

    The cuts are made in UTC, so an hour that is repeated when the clocks go back is priced twice.
    """
    edges, zone = horizon.edges(), horizon.time_zone
    if edges is None:
        step = pd.Timedelta(minutes=horizon.slot_minutes)
        zone = "UTC"
        edges = pd.date_range(
            horizon.clock()[0], periods=horizon.slot_count + 1, freq=step, tz=zone
        )
    cuts = edges.union(pd.date_range(edges[0].ceil(_CUT_EVERY), edges[-1], freq=_CUT_EVERY))
    clock = cuts[:-1].tz_convert(zone).tz_localize(None)
    weekend, month, hour = np.array(
        [clock.day_of_week >= _SATURDAY, clock.month - 1, clock.hour], dtype=np.int64
    )
    return Pieces(
        slot=edges.searchsorted(cuts[:-1], side="right") - 1,
        seconds=(cuts[1:] - cuts[:-1]).total_seconds().to_numpy(),
        clock=clock,
        cell=(weekend, month, hour),
        dated=horizon.date is not None,
    )
