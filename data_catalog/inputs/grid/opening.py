"""A grid's state at the horizon's start, from the plan before it, its meters and its status.

The *status* is a table in which the user reports storage levels and generators' states.
"""

from collections import Counter

import numpy as np
import xarray as xr

from ....models.arrays import Floats
from ....models.messages import hint
from ...intake import Intake
from ...readers.tables.read import Table
from ...study.grid import GridStudy
from ..scenarios.request import KW_PER_UNIT
from ..state.levels import levels_kwh
from ..state.previous import READING, PreviousPlan, read_previous, start_of
from ..state.reports import read_meter, read_status
from .account import read_account
from .initial_states import initial_states

_KWH_PER_MWH = KW_PER_UNIT["MW"]
_ROUNDING = 1e-6  # the tolerance on a storage level, as a share of the capacity


def with_opening_state(
    study: GridStudy, inputs: xr.Dataset, aliases: list[str], intake: Intake
) -> xr.Dataset:
    """Return the inputs with the initial storage levels and generator states set.

    With ``state.carry`` they also gain the *account*: the planned and metered energy and cost of
    earlier plans. ``aliases`` are the network case's own names for its generators, which come first
    in ``inputs``.
    """
    state, horizon = study.state, study.horizon
    if not (state.carry or state.meter or state.status):
        return inputs
    names = inputs["generator"].values.tolist()
    times_used = Counter(aliases)
    rows = {alias: row for row, alias in enumerate(aliases) if alias and times_used[alias] == 1}
    rows |= {name: row for row, name in enumerate(names)}
    previous = read_previous(study, horizon, state, intake)
    status = read_status(state.status, "state.status", start_of(horizon), horizon.time_zone, intake)
    if status is not None and (unused := sorted(status.headers.keys() & {"job", "machine"})):
        intake.warn(f"{status.name}: a grid has no {' or '.join(unused)}, so that is not used")
    meters = {}
    for name, keys in state.meter.items():
        if name in rows:
            meters[names[rows[name]]] = read_meter(keys, f"state.meter.{name}", horizon, intake)
        else:
            advice = hint(name, rows, otherwise="name the generator whose output it reads")
            intake.problems.append(f'state.meter has "{name}", which is no generator; {advice}')
    inputs = inputs.assign(_storage_levels(inputs, previous, status, intake))
    inputs = inputs.assign(initial_states(inputs, rows, horizon, previous, meters, status, intake))
    intake.raise_problems()
    if not state.carry:
        return inputs
    account = read_account(previous, meters)
    return inputs.merge(account).assign_attrs(previous=previous.version if previous else "")


def _storage_levels(
    inputs: xr.Dataset, previous: PreviousPlan | None, status: Table | None, intake: Intake
) -> dict[str, xr.DataArray]:
    """Return the initial and final levels. A final level that is now out of reach is lowered."""
    initial_mwh, final_mwh = (inputs[f"flexible_{end}_mwh"].copy() for end in ("initial", "final"))
    storage = _storage(inputs)
    capacities_kwh = (_KWH_PER_MWH * storage["flexible_capacity_mwh"]).to_series().to_dict()
    levels = levels_kwh(capacities_kwh, _planned_levels_kwh(previous), previous, status, intake)
    charge_mw = storage["flexible_max_mw"].sum("slot") * storage["flexible_charge_efficiency"]
    for name, level_kwh in levels.items():
        level_mwh, limit_mwh = level_kwh / _KWH_PER_MWH, float(final_mwh.loc[name][0])
        reach_mwh = level_mwh + float(inputs["slot_hours"] * charge_mw.loc[name])
        if limit_mwh > reach_mwh + _ROUNDING * capacities_kwh[name] / _KWH_PER_MWH:
            limit = f"final_mwh of {limit_mwh:g}"
            intake.warn(f'"{name}" is too low for its {limit}, so {reach_mwh:g} stands in')
        row = inputs.get_index("flexible").get_loc(name)
        initial_mwh[row, 0], final_mwh[row, 0] = level_mwh, min(limit_mwh, reach_mwh)
    if levels:
        told = ", ".join(f"{name}: {kwh / _KWH_PER_MWH:,.6g} MWh" for name, kwh in levels.items())
        intake.understood(READING if status is None else status.name, levels=told)
    return {"flexible_initial_mwh": initial_mwh, "flexible_final_mwh": final_mwh}


def _planned_levels_kwh(previous: PreviousPlan | None) -> dict[str, Floats]:
    """Return each store's mean level at the edges of a plan's slots."""
    if previous is None:
        return {}
    storage = _storage(previous.plan)
    charge_mw = storage["draw_mw"] + storage["discharge_mw"]
    gain_mw = charge_mw * storage["flexible_charge_efficiency"]
    gain_mw -= storage["discharge_mw"] / storage["flexible_discharge_efficiency"]
    steps_mwh = [storage["flexible_initial_mwh"].values, gain_mw.values * previous.slot_hours]
    levels = _KWH_PER_MWH * np.column_stack(steps_mwh).cumsum(axis=1)
    return dict(zip(storage["flexible"].values.tolist(), levels, strict=True))


def _storage(grid: xr.Dataset) -> xr.Dataset:
    """Return the storage loads that have a level. Those that ``load.fixed`` fixes have none."""
    grid = grid.isel(window=0)
    has_level = grid["flexible_capacity_mwh"].notnull().values
    return grid.isel(flexible=has_level & (grid["flexible_kind"].values == "storage"))
