"""Finds and loads the previous plan: the published result from which a study's state is carried."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from ....models.errors import InputError
from ...intake import Intake
from ...store import netcdf
from ...store.migrations import upgraded
from ...store.versions import Version, find_version, readable_versions
from ...study.base import Horizon, Study
from ...study.state import State

READING = "state"  # the name under which ``Intake.understood`` keeps notes on the state

_GRID_VARIABLES = (  # the prefixes of the variables that the next plan needs
    *("generation_mw", "on", "generator_", "unit_mw", "unit_slot_"),
    *("flexible_", "draw_mw", "discharge_mw", "past_"),
)
_LONG_GAP = pd.Timedelta(days=1)  # a gap this long after the previous plan gives a warning


@dataclass(frozen=True, eq=False)
class PreviousPlan:
    """A plan, and the instant up to which it was carried out. Instants are in UTC, with no zone."""

    plan: xr.Dataset
    until: pd.Timestamp

    @property
    def version(self) -> str:
        return str(self.plan.attrs["version"])

    @property
    def start(self) -> pd.Timestamp:
        return pd.Timestamp(self.plan["time"].values[0])

    @property
    def slot(self) -> pd.Timedelta:
        return pd.Timedelta(minutes=int(self.plan.attrs["slot_minutes"]))

    @property
    def slot_hours(self) -> float:
        return int(self.plan.attrs["slot_minutes"]) / 60

    @property
    def end(self) -> pd.Timestamp:
        return self.start + self.plan.sizes["slot"] * self.slot

    def slots_until(self, instant: pd.Timestamp) -> float:
        """Return how many of the plan's slots lie before an instant, counting part of one."""
        return float(min(max((instant - self.start) / self.slot, 0), self.plan.sizes["slot"]))


def start_of(horizon: Horizon) -> pd.Timestamp:
    """Return the first instant of a horizon that has a date."""
    edges = horizon.edges()
    assert edges is not None
    return edges[0].tz_convert(None)


def previous_version(store: Path, study: Study, horizon: Horizon) -> Version | None:
    """Return the study's plan that started last before the horizon; of several, the newest."""
    start = start_of(horizon)
    starts = {
        version: own
        for version in readable_versions(store, study.name)
        if (own := _start_of_plan(version, study.kind)) is not None and own < start
    }
    return max(starts, key=starts.__getitem__, default=None)


def read_previous(
    study: Study, horizon: Horizon, state: State, intake: Intake
) -> PreviousPlan | None:
    """Return the previous plan, or None if there is none or the study does not carry state.

    The needed part of that plan is recorded as an input of this run, so a rerun can do without it.
    """
    if not state.carry:
        return None
    name = f"state:{state.previous or study.name} at {start_of(horizon):%Y-%m-%dT%H:%MZ}"
    file = intake.record(name, lambda: _extract(study, horizon, state, intake.store))
    if not file.data:
        intake.understood(READING, version="none, so the state is as the study has it")
        return None
    previous = PreviousPlan(netcdf.from_bytes(file.data), start_of(horizon))
    intake.understood(READING, version=previous.version)
    if (gap := previous.until - previous.end) >= _LONG_GAP:
        intake.warn(
            f"the plan before this one, {previous.version}, ended {gap / _LONG_GAP:.3g} days "
            "earlier; the state is carried over as that plan left it"
        )
    return previous


def at_mean_prices(schedule: xr.Dataset) -> xr.Dataset:
    """Return one schedule of a shop's result, with its scenarios dropped and the expected price."""
    mean_price = schedule["probability"].values @ schedule["buy_per_kwh"].values
    return schedule.drop_dims(["scenario", "replay"]).assign(buy_per_kwh=("slot", mean_price))


def _start_of_plan(version: Version, kind: str) -> pd.Timestamp | None:
    """Return a published plan's first instant, or None if it is of another kind or has no date."""
    if version.manifest["kind"] != kind:
        return None
    horizon = Horizon(**version.manifest["study"]["horizon"])
    return None if horizon.date is None else start_of(horizon)


def _extract(study: Study, horizon: Horizon, state: State, store: Path) -> bytes:
    """Return what is needed of the previous plan as netCDF, or no bytes if there is no such plan.

    For a shop that is the recommended schedule of its Pareto front, without the scenarios. For a
    grid it is the variables of ``_GRID_VARIABLES``.
    """
    if state.previous is None:
        version = previous_version(store, study, horizon)
        if version is None:
            return b""
    else:
        version = find_version(store, state.previous)
        start = _start_of_plan(version, study.kind)
        if start is None or start >= start_of(horizon):
            raise InputError(
                f'state.previous is "{state.previous}"; it must be a {study.kind} plan with a '
                "date, which starts before this one"
            )
    result = upgraded(version.open())
    if study.kind == "shop":
        plan = at_mean_prices(result.isel(point=int(result.attrs["recommended_point"]), drop=True))
    else:
        plan = result[[name for name in result.data_vars if str(name).startswith(_GRID_VARIABLES)]]
        plan = plan.drop_attrs(deep=False)
    slot_minutes = version.manifest["study"]["horizon"]["slot_minutes"]
    plan = plan.drop_encoding().assign_attrs(version=str(version), slot_minutes=slot_minutes)
    return netcdf.to_bytes(plan)
