"""The checker's view of a stored result: its shop, and one point's schedule, as arrays.

Times are in ticks, and arrays are by operation unless their names say otherwise.
"""

from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from .values import Values


class StoredShop:
    """The shop that all points share, with numbers in place of names. −1 stands for none.

    ``previous_step`` is the operation before each in its job. ``is_open`` is by (machine, tick),
    and ``open_before`` counts a machine's open ticks before each tick.
    """

    def __init__(self, result: Values) -> None:
        self.result = result
        self.job = self._numbers("operation_job", "job")
        self.family = self._numbers("job_family", "family")[self.job]
        self.start_family = self._numbers("start_family", "family")
        self.mode_machine = self._numbers("mode_machine", "machine")
        self.mode_crew = self._numbers("mode_crew", "crew")
        self.link_job = self._numbers("link_job", "job")
        self.previous_step = previous(np.lexsort((result["operation_step"], self.job)), self.job)
        self.is_open, self.horizon = result["is_open"], result["is_open"].shape[1]
        self.open_before = np.pad(np.cumsum(self.is_open, axis=1), ((0, 0), (1, 0)))
        self.is_under_way = result["operation_fixed_start_tick"] == 0

    def ticks(self, minutes: Floats) -> Ints:
        """Round minutes up to whole ticks."""
        return np.asarray(np.ceil(minutes / self.result["tick_minutes"]), dtype=np.int64)

    def _numbers(self, variable: str, among: str) -> Ints:
        """Return the position of each of a variable's names in the coordinate ``among``, or −1."""
        number = {name: position for position, name in enumerate(self.result[among])}
        return np.array([number.get(name, -1) for name in self.result[variable]], dtype=np.int64)


class Timetable:
    """One point's schedule. Each chosen mode must already be known to belong to its operation.

    ``sequence`` lists the operations by machine and then by position, and ``before`` is each one's
    predecessor on its machine, or −1. ``old_family`` is the family that an operation is set up
    from, and ``change`` indexes its setup in arrays by (machine, from family, to family).
    ``table[name]`` gives this point's part of any variable of the result.
    """

    def __init__(self, shop: StoredShop, point: int) -> None:
        self.shop, self._point, result = shop, point, shop.result
        self.mode, self.start, self.end = self["chosen_mode"], self["start_tick"], self["end_tick"]
        self.setup_start, self.setup_end = self["setup_start_tick"], self["setup_end_tick"]
        self.machine = shop.mode_machine[self.mode]
        self.sequence = np.lexsort((self["position"], self.machine))
        self.before = previous(self.sequence, self.machine)
        stated = shop.start_family[self.machine]
        old = np.where(self.before >= 0, shop.family[self.before], stated)
        self.old_family = np.where((old < 0) | shop.is_under_way, shop.family, old)
        self.change = self.machine, self.old_family, shop.family
        self.minutes = result["mode_minutes"][self.mode]
        self.setup_minutes = result["setup_minutes"][self.change] * (self.old_family != shop.family)
        self.has_setup = self.setup_minutes > 0

    def __getitem__(self, name: str) -> Ints:
        return np.asarray(self.shop.result[name][self._point])

    @cached_property
    def completion(self) -> Ints:
        """Each job's completion time, in ticks."""
        done = np.zeros(len(self.shop.result["job"]), dtype=np.int64)
        np.maximum.at(done, self.shop.job, self.end)
        return done


def previous(order: Ints, group: Ints) -> Ints:
    """Return for each operation the one before it in ``order`` if that is of its group; else −1."""
    before = np.full(len(order), -1)
    before[order[1:]] = np.where(group[order[1:]] == group[order[:-1]], order[:-1], -1)
    return before


def spans(start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Expand the intervals [start, end) into two parallel arrays: interval number, and tick."""
    lengths = end - start
    entry = np.repeat(np.arange(len(start)), lengths)
    return entry, np.arange(len(entry)) + (end - np.cumsum(lengths))[entry]
