"""Detects cumulative energy meters (counters), and turns their readings into mean power.

A counter is a running total of energy, which may be reset each day. ``instants`` are the times of
its readings, in seconds of UTC.
"""

import re

import numpy as np

from ....models.arrays import Bools, Floats
from ....models.errors import InputError
from ....models.messages import quoted
from ...study.series import Stamps
from ..tables.headers import squash
from ..tables.stamps import DAY, HOUR
from .records import LONGEST_FILLED_HOURS, Request

# Parts of headers, in English and German, that suggest a counter.
_NAME = re.compile(
    "cumul|kumul|counter|daily|today|lifetime|meterread|register|zählerstand|tagesertrag"
    "|totalyield|gesamtertrag|totwh|etotal"
)
_FEWEST_RISES = 12  # rises that a column must show to be taken for a counter
_FEWEST_RISES_IF_NAMED = 3  # the same, if its header suggests a counter
_MIN_RISES_PER_RESET = 5
_GLITCH_SHARE = 0.01  # the most falls, other than resets, for each rise


def is_counter(series: str, energies: Floats, instants: Floats, request: Request) -> bool:
    """Return whether the energy column named ``series`` is a running total.

    The study's ``counter`` key decides if it is set. Otherwise a counter rises often, hardly falls
    except for at most one reset a day, and has a telling name or steps of several sizes. A column
    that only rises and has no such name could be either, and is refused.
    """
    if request.form.counter is not None:
        return request.form.counter
    readings = energies[~np.isnan(energies)]
    changes, resets = np.diff(readings), _resets(readings)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    days = np.ptp(instants) / DAY
    # A name such as "daily" counts only with over four rows a day; else it may mean daily totals.
    is_named = bool(_NAME.search(squash(series))) and len(instants) > 4 * days
    if (
        rises < (_FEWEST_RISES_IF_NAMED if is_named else _FEWEST_RISES)
        or falls - resets.sum() > _GLITCH_SHARE * rises
        or resets.sum() > min(days + 1, rises / _MIN_RISES_PER_RESET)
        or not (is_named or len(np.unique(changes[changes >= 0])) > 2)
    ):
        return False
    place, key = f"{request.file_name}: {quoted(series)}", f"{request.key}.counter"
    if not (is_named or falls):
        raise InputError(
            f"{place} rises like the running total of a meter; set {key} to true if it is one, or "
            "to false if each row has the energy of its own interval"
        )
    request.warn(
        f"{place} is a running total, so the differences of its readings are taken; "
        f"set {key} to true to confirm that"
    )
    return True


def _resets(readings: Floats) -> Bools:
    """Return the mask of changes that are resets: falls to a quarter of the reading or less."""
    return (readings[1:] < readings[:-1]) & (readings[1:] <= readings[:-1] / 4)


def counted_kw(energies: Floats, instants: Floats, stamps: Stamps) -> Floats:
    """Return each row's mean power, from the differences of a counter's readings in kWh.

    A row gets the power up to the next reading or, if ``stamps`` is "end", since the previous one.
    It is NaN where the counter falls without a reset, or rises across a long gap.
    """
    known = np.flatnonzero(~np.isnan(energies))
    readings, hours = energies[known], np.diff(instants[known]) / HOUR
    used, resets = np.diff(readings), _resets(readings)
    # After a reset, the new reading is the energy used. A reset to 0 hides what was used just
    # before it, so that is unknown unless the counter had stopped rising.
    was_running = np.append(False, used[:-1] > 0)
    used[resets] = np.where(was_running & (readings[1:] == 0), np.nan, readings[1:])[resets]
    longest = max(LONGEST_FILLED_HOURS, 1.5 * float(np.median(hours))) if hours.size else 0
    is_known = (used == 0) | ((used > 0) & (hours <= longest))
    power_kw = np.concatenate([[np.nan], np.where(is_known, used / hours, np.nan), [np.nan]])
    rows = np.arange(len(energies))
    return power_kw[np.searchsorted(known, rows, "left" if stamps == "end" else "right")]
