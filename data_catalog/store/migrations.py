"""What earlier formats stored, brought up to the present one in memory. No file is rewritten.

Format 2 gave a shop's result its ticks, modes, switching and baseline. Other kinds are unchanged.
"""

import copy
from typing import Any

import numpy as np
import xarray as xr

from .versions import Version

_TIMES = [f"{name}_{unit}" for name in ("deadline", "fixed_start") for unit in ("h", "at")]
_SWITCHING = [f"{name}_{unit}" for name in ("warm_up", "shut_down") for unit in ("minutes", "kw")]
_COLUMNS_OF_FORMAT_2 = {
    "operations": ["minutes_each", "can_pause", "wait_minutes", "after", "crew", "done", *_TIMES],
    "machines": ["count", *_SWITCHING],
}


def stored_study(version: Version) -> dict[str, Any]:
    """Return keys that mean what a version's study meant: columns that it ignored stay ignored."""
    manifest = version.manifest
    study: dict[str, Any] = copy.deepcopy(manifest["study"])
    if manifest["format_version"] == 1 and manifest["kind"] == "shop":
        for key, columns in _COLUMNS_OF_FORMAT_2.items():
            table = study["shop"].get(key)
            if table and "ignored" in manifest["readings"].get(table["file"], {}):
                table["ignore"] = columns
    return study


def upgraded(result: xr.Dataset) -> xr.Dataset:
    """Return a stored result with every variable that the checker and the tables read today."""
    if result.attrs.get("kind") != "shop" or "tick_minutes" in result.attrs:
        return result
    minutes, start = int(result.attrs["slot_minutes"]), result["start_slot"]
    machine = result.get_index("machine").get_indexer(result["operation_machine"].values)
    sequence = np.lexsort((start.values, np.broadcast_to(machine, start.shape)))
    position = np.argsort(sequence) - np.searchsorted(np.sort(machine), machine)
    operations, machines = len(machine), result.sizes["machine"]
    each, none = np.arange(operations), xr.full_like(start, -1)
    return result.assign(
        job_release_tick=result["job_release_slot"],
        job_deadline_h=xr.full_like(result["job_due_h"], np.nan),
        operation_wait_ticks=("operation", np.zeros_like(each)),
        operation_fixed_start_tick=("operation", np.full_like(each, -1)),
        link_operation=("link", each[:0]),
        link_job=("link", np.array([], dtype=str)),
        mode_operation=("mode", each),
        mode_machine=("mode", result["operation_machine"].values),
        mode_minutes=("mode", result["operation_slots"].values * float(minutes)),
        mode_power_kw=("mode", result["operation_power_kw"].values),
        mode_crew=("mode", np.full(operations, "")),
        mode_can_pause=("mode", np.zeros(operations, dtype=bool)),
        crew=("crew", np.array([], dtype=str)),
        crew_size=("crew", each[:0]),
        is_open=(("machine", "tick"), result["available"].values),
        setup_minutes=result["setup_slots"] * float(minutes),
        can_switch_off=("machine", np.zeros(machines, dtype=bool)),
        **{name: ("machine", np.zeros(machines)) for name in _SWITCHING},
        chosen_machine=result["operation_machine"].broadcast_like(start),
        chosen_mode=(start.dims, np.broadcast_to(each, start.shape)),
        position=(start.dims, position),
        **{
            f"{name}_tick": result[f"{name}_slot"]
            for name in ("start", "end", "setup_start", "setup_end")
        },
        **{f"{of}{name}_tick": none for of in ("", "setup_") for name in ("warm_up", "shut_down")},
        baseline_cost=np.nan,
        time_bound_h=np.nan,
        saving_vs_baseline=result["verified_cost"] * np.nan,
    ).assign_attrs(tick_minutes=minutes)
