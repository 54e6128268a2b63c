"""Upgrades studies and results that were stored in an earlier format. No file is rewritten.

The present format is 2. To a shop's result it added ticks (the time steps of the schedule, where
format 1 used the slots of the prices), modes, switching machines off, and the baseline. To a grid's
it added demand and generators' limits by slot, losses of storage, entitlements, the lines'
loadings, and unit commitment.
"""

import copy
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .versions import Version

_TIMES = [f"{name}_{unit}" for name in ("deadline", "fixed_start") for unit in ("h", "at")]
_SWITCHING = [f"{name}_{unit}" for name in ("warm_up", "shut_down") for unit in ("minutes", "kw")]
# The columns of a shop's input tables that format 2 reads and format 1 ignored.
_COLUMNS_OF_FORMAT_2 = {
    "operations": ["minutes_each", "can_pause", "wait_minutes", "after", "crew", "done", *_TIMES],
    "machines": ["count", *_SWITCHING],
}
_EFFICIENCIES = ["charge_efficiency", "discharge_efficiency"]


def stored_study(version: Version) -> dict[str, Any]:
    """Return a version's study keys, adjusted so that a rerun reads its files as it did then.

    For format 1, columns that were ignored then are listed under ``ignore``, and what was assumed
    about each time series is stated.
    """
    manifest = version.manifest
    study: dict[str, Any] = copy.deepcopy(manifest["study"])
    if manifest["format_version"] == 1 and manifest["kind"] == "shop":
        for key, columns in _COLUMNS_OF_FORMAT_2.items():
            table = study["shop"].get(key)
            if table and "ignored" in manifest["readings"].get(table["file"], {}):
                table["ignore"] = columns
    if manifest["format_version"] == 1 and manifest["kind"] == "grid":
        table = study.get("load", {}).get("flexible")
        if table and "ignored" in manifest["readings"].get(table["file"], {}):
            table["ignore"] = ["final_mwh", *_EFFICIENCIES]
    if manifest["format_version"] == 1:
        for key, series in _sections(study, ""):
            _pin_format_1_reading(series, key, manifest)
    return study


def _sections(value: Any, key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each table of a study that names a file or a source, with its key."""
    if isinstance(value, list):
        for number, item in enumerate(value):
            yield from _sections(item, f"{key}[{number}]")
    elif isinstance(value, dict) and ("file" in value or "source" in value):
        yield key, value
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _sections(item, f"{key}.{name}".removeprefix("."))


def _pin_format_1_reading(series: dict[str, Any], key: str, manifest: Mapping[str, Any]) -> None:
    """Add to a series' keys what format 1 assumed and the present readers must be told.

    The manifest's ``readings`` say how each file was read then. ``key`` is the series' place in the
    study.
    """
    facts: dict[str, str] = next(
        (
            facts
            for name, facts in manifest["readings"].items()
            if name == series.get("file") or name.startswith(f"{series.get('source')}/")
        ),
        {},
    )
    # A table has no step, and a bundled series has a clock. Neither needs any keys added.
    if "step" not in facts or "clock" in facts:
        return
    series.update(hour_25="last", spread=True)
    # The column is irradiance, of which format 1 took 1,000 of its unit to be full sun.
    if re.match(r'"(GHI|D[NH]I|G\w?\([hn]\))', facts["column"]):
        series.setdefault("capacity_kw", 1 if facts["unit"].startswith("W") else 1000)
    # If a warning said that the stamps were read in standard time, state that zone.
    overruled = rf'standard time all year; set {re.escape(key)}\.time_zone to "(.*?)"'
    if zone := re.search(overruled, "\n".join(manifest["warnings"])):
        series["time_zone"] = zone[1]


def upgraded(result: xr.Dataset) -> xr.Dataset:
    """Return a stored result with every variable that the checker and the tables read today."""
    if result.attrs.get("kind") == "shop" and "tick_minutes" not in result.attrs:
        return _shop_of_format_1(result)
    if result.attrs.get("kind") == "grid" and "ties" not in result.attrs:
        result = _grid_of_format_1(result)
    if result.attrs.get("kind") == "grid" and "on" not in result:
        return _grid_without_commitment(result)
    return result


def _grid_without_commitment(result: xr.Dataset) -> xr.Dataset:
    """Add the commitment's variables: every generator was on, and the rest is unknown."""
    zero = xr.zeros_like(result["generator_bus"], dtype=float)
    variables = {
        "on": xr.ones_like(result["generation_mw"], dtype=np.int8),
        **{f"generator_{name}": zero.astype(bool) for name in ("is_committed", "must_run")},
        **{f"generator_{name}": zero for name in ("min_up_h", "min_down_h", "start_cost")},
        "generator_initial_h": zero + np.nan,
        "generator_starts": zero.astype(int),
        "agent_commitment_cost": xr.zeros_like(result["agent_cost"]),
        "agent_headroom_mw": xr.full_like(result["agent_generation_mw"], np.nan),
        "unmet_probability": xr.full_like(result["load_shape"], np.nan, dtype=float),
        "any_unmet_probability": np.nan,
    }
    return result.assign(variables)


def _grid_of_format_1(result: xr.Dataset) -> xr.Dataset:
    """Add what format 1 implied: scheduled ties, generators from 0 MW, and unknown loadings.

    The stored dimension ``unit`` and the variables ``unit_*`` are a generator's cost segments.
    """
    demand_mw = result["bus_demand_mw"].clip(min=0) * result["load_shape"]
    zeros, ones = xr.zeros_like(result["generation_mw"]), xr.ones_like(result["unit_mw"])
    unknown = xr.full_like(result["flow_mw"], np.nan)
    no_flowgate = xr.DataArray(np.empty(0), dims="flowgate") * result["agent_import_mw"]
    lossless = xr.ones_like(result["flexible_bus"], dtype=float)
    variables = {
        "bus_infeed_mw": (-result["bus_demand_mw"]).clip(min=0),
        "planned_demand_mw": demand_mw,
        "demand_mw": demand_mw,
        "generator_min_mw": zeros,
        "generator_max_mw": zeros + result["unit_capacity_mw"].sum("unit"),
        "generator_min_cost_per_h": zeros,
        "generator_ramp_mw_per_h": xr.full_like(result["generator_bus"], np.inf, dtype=float),
        "generator_initial_mw": xr.full_like(result["generator_bus"], np.nan, dtype=float),
        "unit_slot_capacity_mw": ones * result["unit_capacity_mw"],
        "unit_slot_cost_per_mwh": ones * result["unit_cost_per_mwh"],
        "dumped_mw": zeros,
        "flexible_final_mwh": 0 * result["flexible_capacity_mwh"],
        **{f"flexible_{name}": lossless for name in _EFFICIENCIES},
        "discharge_mw": (-result["draw_mw"]).clip(min=0),
        "interchange_mw": -result["agent_import_mw"],
        **{f"entitlement_{name}": no_flowgate for name in ("mw", "excess_mw", "excess_per_mwh")},
        "line_max_loading": unknown,
        "line_overload_probability": unknown,
        "max_line_loading": np.nan,
        "overloaded_lines": np.nan,
    }
    rules = {"ties": "scheduled", "commitment": "ignored", "schedule": "balanced"}
    return result.assign(variables).assign_attrs(rules)


def _shop_of_format_1(result: xr.Dataset) -> xr.Dataset:
    """Add what format 1 implied: a tick is a slot, and each operation has one mode.

    There were no crews, links between jobs, deadlines or switching. A tick of -1 means that there
    is no such event or fixed start, and NaN that a value is absent or unknown.
    """
    minutes, start = int(result.attrs["slot_minutes"]), result["start_slot"]
    machine = result.get_index("machine").get_indexer(result["operation_machine"].values)
    # For each schedule, sort the operations by machine and then by start. An operation's position
    # on its machine is its rank in that order, less the operations of earlier machines.
    sequence = np.lexsort((start.values, np.broadcast_to(machine, start.shape)))
    position = np.argsort(sequence) - np.searchsorted(np.sort(machine), machine)
    operations, machines = len(machine), result.sizes["machine"]
    indices, no_tick = np.arange(operations), xr.full_like(start, -1)
    variables: dict[str, Any] = {
        "job_release_tick": result["job_release_slot"],
        "job_deadline_h": xr.full_like(result["job_due_h"], np.nan),
        "operation_wait_ticks": ("operation", np.zeros_like(indices)),
        "operation_fixed_start_tick": ("operation", np.full_like(indices, -1)),
        "link_operation": ("link", indices[:0]),
        "link_job": ("link", np.array([], dtype=str)),
        "mode_operation": ("mode", indices),
        "mode_machine": ("mode", result["operation_machine"].values),
        "mode_minutes": ("mode", result["operation_slots"].values * float(minutes)),
        "mode_power_kw": ("mode", result["operation_power_kw"].values),
        "mode_crew": ("mode", np.full(operations, "")),
        "mode_can_pause": ("mode", np.zeros(operations, dtype=bool)),
        "crew": ("crew", np.array([], dtype=str)),
        "crew_size": ("crew", indices[:0]),
        "is_open": (("machine", "tick"), result["available"].values),
        "setup_minutes": result["setup_slots"] * float(minutes),
        "can_switch_off": ("machine", np.zeros(machines, dtype=bool)),
        **{name: ("machine", np.zeros(machines)) for name in _SWITCHING},
        "chosen_machine": result["operation_machine"].broadcast_like(start),
        "chosen_mode": (start.dims, np.broadcast_to(indices, start.shape)),
        "position": (start.dims, position),
        **{
            f"{name}_tick": result[f"{name}_slot"]
            for name in ("start", "end", "setup_start", "setup_end")
        },
        **{
            f"{of}{name}_tick": no_tick
            for of in ("", "setup_")
            for name in ("warm_up", "shut_down")
        },
        "baseline_cost": np.nan,
        "time_bound_h": np.nan,
        "saving_vs_baseline": result["verified_cost"] * np.nan,
    }
    return result.assign(variables).assign_attrs(tick_minutes=minutes)
