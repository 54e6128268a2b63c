"""Reads a shop's result for its report page.

The result holds a Pareto front of time against energy cost. Each ``point`` is a schedule, and 0 is
the fastest. Schedules are timed in ticks, which divide the slots by which energy is billed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..clock import Clock
from ..verified import Verified
from ..wording import Money

_OBJECTIVES = {
    "twct": "total weighted completion time",
    "tardiness": "total weighted lateness",
    "makespan": "time until the last job is done",
}


def completion_ticks(result: xr.Dataset) -> NDArray[Any]:
    """Return by (point, job) the tick at which each job is complete."""
    job = result["operation_job"].values  # operations are ordered by job, and then by step
    return np.asarray(result["end_tick"].values[:, np.append(job[1:] != job[:-1], True)])


def lateness_h(result: xr.Dataset) -> NDArray[Any]:
    """Return by (point, job) the tardiness, max(completion − due, 0); NaN with no due time."""
    completion_h = completion_ticks(result) * int(result.attrs["tick_minutes"]) / 60
    return np.asarray(np.maximum(completion_h - result["job_due_h"].values, 0.0).round(9))


@dataclass(frozen=True, eq=False)
class ShopResult(Verified):
    """A shop's result, whose variables are read by name as plain arrays."""

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.result.variables[name].values

    @cached_property
    def clock(self) -> Clock:
        return Clock.of(self.result)

    @cached_property
    def tick_clock(self) -> Clock:
        return Clock.of(self.result, int(self.result.attrs["tick_minutes"]))

    @cached_property
    def lateness_h(self) -> NDArray[Any]:
        return lateness_h(self.result)

    @cached_property
    def has_due_times(self) -> bool:
        return bool(np.isfinite(self["job_due_h"]).any())

    def late_jobs(self, point: int) -> int:
        """Return how many jobs end after their due time at a point."""
        return int((self.lateness_h[point] > 0).sum())

    def numbers(self, name: str, among: str) -> NDArray[Any]:
        """Return the names in the variable ``name`` as indices along the dimension ``among``."""
        return np.asarray(self.result.get_index(among).get_indexer(self[name]))

    @cached_property
    def money(self) -> Money:
        return Money.about(self["verified_cost"][self.recommended], self.result.attrs["currency"])

    @property
    def points(self) -> range:
        return range(self.result.sizes["point"])

    @property
    def recommended(self) -> int:
        return int(self.result.attrs["recommended_point"])

    @cached_property
    def cheapest(self) -> int:
        """The point of least verified cost, which need not be the slowest."""
        return int(np.argmin(self["verified_cost"]))

    @property
    def objective(self) -> str:
        """What the front trades against cost, in words."""
        return _OBJECTIVES[self.result.attrs["objective"]]

    @property
    def hours(self) -> NDArray[Any]:
        """Each point's value of the time objective."""
        return self[f"{self.result.attrs['objective']}_h"]

    @property
    def fastest(self) -> str:
        """The page's word for point 0, which has the lowest time objective."""
        return "most punctual" if self.result.attrs["objective"] == "tardiness" else "fastest"

    @property
    def has_battery(self) -> bool:
        return self.result.sizes["battery"] > 0

    @cached_property
    def has_renewables(self) -> bool:
        return bool(np.any(self["renewable_kw"]))

    def finish(self, point: int) -> str:
        """Return when a point's last operation ends, on the study's clock."""
        return self.tick_clock.at(int(self["end_tick"][point].max()))

    def certainty(self, point: int) -> str:
        """Return the confidence interval of a point's cost in words, or why the cost is exact."""
        if self.is_sampled:
            return self.money.interval(self["ci_low"][point], self["ci_high"][point])
        return self.why_exact
