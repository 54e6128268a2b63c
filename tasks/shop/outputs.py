"""A shop's summary and CSV tables, from its result alone.

The result holds a Pareto front of time against energy cost, and each ``point`` of it is a schedule.
Schedules are timed in ticks, which divide the slots by which energy is billed.
``tasks.shop.layout`` lists the result's variables.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data_catalog.inputs.shop.progress import NO_WORK
from ...models.arrays import Floats, Ints
from ...reports.clock import Clock
from ...reports.shop.reading import completion_ticks, lateness_h
from ..carried_out import carried_out

_FRONT = ("point", "twct_h", "expected_cost", "verified_cost", "ci_low", "ci_high")
# What a machine may do for one operation, in order of time. Each entry is the activity, and the
# result's variable for its start, less the ending "_tick".
_STAGES = (
    ("warm_up", "setup_warm_up"),
    ("setup", "setup_start"),
    ("shut_down", "setup_shut_down"),
    ("warm_up", "warm_up"),
    ("process", "start"),
    ("shut_down", "shut_down"),
)
_SETUP, _PROCESS = 1, 4  # positions in _STAGES


def summary(result: xr.Dataset) -> dict[str, Any]:
    """Return the manifest's summary: the method, and the figures of the recommended point."""
    attrs = result.attrs
    chosen = result.isel(point=int(attrs["recommended_point"]))
    figures = [*_time_columns(result), *_FRONT[2:], "cvar_95", "emissions_kg", "saving_vs_fastest"]
    return {
        "method": attrs["method"],
        "status": attrs["status"],
        "solve_seconds": float(attrs["solve_seconds"]),
        "objective": attrs["objective"],
        "points": result.sizes["point"],
        "recommended_point": int(attrs["recommended_point"]),
        "currency": attrs["currency"] or None,
        **{name: float(chosen[name]) for name in figures if name in chosen},
        **{
            f"saving_vs_{case}": float(chosen[f"cost_without_{asset}"] - chosen["verified_cost"])
            for case, asset in (
                ("no_battery", "battery"),
                ("no_renewables", "renewables"),
                ("neither", "either"),
            )
        },
        "hour_ahead_cost": _mean_of_replays(result, "replay_cost"),
        "foresight_cost": _mean_of_replays(result, "foresight_cost"),
        "verified_scenarios": result.sizes["scenario"],
        "replayed_scenarios": result.sizes["replay"],
        "baseline_cost": _float_or_none(result["baseline_cost"]),
        "saving_vs_baseline": _float_or_none(chosen["saving_vs_baseline"]),
        "late_jobs": int((lateness_h(result)[int(attrs["recommended_point"])] > 0).sum()),
        "time_bound_h": _float_or_none(result["time_bound_h"]),
        "cost_bound": _float_or_none(result["cost_bound"][-1]),
        **_carried_state_figures(result),
    }


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the CSV tables by name, without the placeholder job ``NO_WORK``."""
    columns = dict.fromkeys([*_FRONT, *_time_columns(result)])
    front = pd.DataFrame({name: result[name].values for name in columns})
    activities = _activities(result)
    jobs = _jobs(result)
    activities = activities[activities["job"] != NO_WORK].reset_index(drop=True)
    return {
        "front": front,
        "schedules": _schedules(result, activities),
        "jobs": jobs[jobs["job"] != NO_WORK],
        "dispatch": _dispatch(result, activities),
        **carried_out(result),
    }


def clock_times(result: xr.Dataset, slots: Ints) -> np.ndarray:
    """Return the slots' start times as ISO text in the study's zone.

    The slot after the last one gives the horizon's end.
    """
    texts = [edge.isoformat() for edge in Clock.of(result).edges]
    return np.array(texts, dtype=object)[slots - int(result["slot"][0])]


def _carried_state_figures(result: xr.Dataset) -> dict[str, Any]:
    """Return the previous plan and the month's energy so far, if the result records them."""
    if "month_kwh_so_far" not in result:
        return {}
    return {
        "previous": result.attrs["previous"] or None,
        "month_kwh_so_far": float(result["month_kwh_so_far"]),
    }


def _float_or_none(value: xr.DataArray) -> float | None:
    return None if np.isnan(value) else float(value)


def _time_columns(result: xr.Dataset) -> list[str]:
    return list(dict.fromkeys(["twct_h", f"{result.attrs['objective']}_h"]))


def _mean_of_replays(result: xr.Dataset, name: str) -> float | None:
    return float(result["replay_weight"] @ result[name]) if result.sizes["replay"] else None


def _schedules(result: xr.Dataset, activities: pd.DataFrame) -> pd.DataFrame:
    """Return every point's activities, timed in slots, in hours and, with a date, by the clock."""
    per_slot = int(result.attrs["slot_minutes"]) // int(result.attrs["tick_minutes"])
    start, end = activities["start_tick"].to_numpy(), activities["end_tick"].to_numpy()
    columns = ["point", "machine", "activity", "job", "step", "from_family", "to_family"]
    table = activities[columns].assign(start_slot=start // per_slot, end_slot=-(-end // per_slot))
    if "time" in result.coords:
        table = table.assign(
            start_time=_tick_times(result, start), end_time=_tick_times(result, end)
        )
    return table.assign(start_h=_hours(result, start), end_h=_hours(result, end))


def _jobs(result: xr.Dataset) -> pd.DataFrame:
    """Return each job's completion at each point.

    ``lateness_h`` is its tardiness, max(completion − due, 0), and NaN if it has no due time.
    """
    points, jobs = result.sizes["point"], result["job"].values.astype(object)
    ticks = completion_ticks(result).ravel()
    due_h = np.tile(result["job_due_h"].values, points)
    table = {
        "point": np.repeat(np.arange(points), len(jobs)),
        "job": np.tile(jobs, points),
        "completion_h": _hours(result, ticks),
        "due_h": due_h,
        "lateness_h": lateness_h(result).ravel(),
        "deadline_h": np.tile(result["job_deadline_h"].values, points),
    }
    if "time" in result.coords:
        table["completion_time"] = _tick_times(result, ticks)
        table["due_time"] = np.tile(_due_times(result), points)
    return pd.DataFrame(table)


def _dispatch(result: xr.Dataset, activities: pd.DataFrame) -> pd.DataFrame:
    """Return the dispatch list: the recommended schedule's activities, in local time."""
    rows = activities[activities["point"] == result.attrs["recommended_point"]]
    rows, tick_minutes = rows.reset_index(drop=True), int(result.attrs["tick_minutes"])
    clock = Clock.of(result, tick_minutes)
    held_minutes = (rows["end_tick"] - rows["start_tick"]) * tick_minutes
    return rows[["machine", "activity", "job", "step"]].assign(
        start=[clock.stamp(tick) for tick in rows["start_tick"]],
        end=[clock.stamp(tick) for tick in rows["end_tick"]],
        minutes=rows["minutes"].round(2),
        paused_minutes=held_minutes
        - np.ceil(rows["minutes"] / tick_minutes).astype(int) * tick_minutes,
        crew=rows["crew"],
        from_family=rows["from_family"],
        to_family=rows["to_family"],
    )


def _activities(result: xr.Dataset) -> pd.DataFrame:
    """Return a row for each activity of a machine, ordered by point, machine and time.

    An activity is a warm-up, a setup, the processing of an operation, or a shut-down. A setup or a
    warm-up has the job and step of the operation that it leads to, and so has a shut-down between a
    setup and its operation. Any other shut-down has those of the operation before it. ``minutes``
    is the working time, without pauses or rounding to ticks.
    """

    def values(name: str) -> np.ndarray:
        array = result[name].values
        return array.astype(object) if array.dtype.kind == "U" else array

    def positions(name: str, among: str) -> Ints:
        return np.asarray(result.get_index(among).get_indexer(result[name].values))

    machine = positions("mode_machine", "machine")[values("chosen_mode")]
    starts = np.stack([values(f"{start}_tick") for _, start in _STAGES], axis=-1)
    occurs = starts >= 0  # by (point, operation, stage); an absent stage starts at -1
    occurs[..., _SETUP] = values("setup_end_tick") > values("setup_start_tick")
    rows = np.nonzero(occurs)
    order = np.lexsort((rows[2], values("position")[rows[:2]], machine[rows[:2]], rows[0]))
    point, operation, stage = (axis[order] for axis in rows)
    own = point, operation
    machine, mode, start = machine[own], values("chosen_mode")[own], starts[point, operation, stage]
    job, is_setup, is_process = (
        positions("operation_job", "job")[operation],
        stage == _SETUP,
        stage == _PROCESS,
    )
    old, new = values("setup_from")[own], positions("job_family", "family")[job]
    activity = np.array([name for name, _ in _STAGES], dtype=object)[stage]
    minutes = np.select(
        [is_process, is_setup, activity == "warm_up"],
        [
            values("mode_minutes")[mode],
            values("setup_minutes")[machine, old, new],
            values("warm_up_minutes")[machine],
        ],
        values("shut_down_minutes")[machine],
    )
    end_without_pause = start + np.ceil(minutes / result.attrs["tick_minutes"]).astype(np.int64)
    ends = [values("end_tick")[own], values("setup_end_tick")[own]]
    return pd.DataFrame(
        {
            "point": point,
            "machine": values("machine")[machine],
            "activity": activity,
            "job": values("job")[job],
            "step": values("operation_step")[operation],
            "from_family": np.where(is_setup, values("family")[old], ""),
            "to_family": np.where(is_setup, values("family")[new], ""),
            "start_tick": start,
            "end_tick": np.select([is_process, is_setup], ends, end_without_pause),
            "minutes": minutes,
            "crew": np.where(is_process, values("mode_crew")[mode], ""),
        }
    )


def _hours(result: xr.Dataset, ticks: Ints) -> Floats:
    return np.asarray(ticks * int(result.attrs["tick_minutes"]) / 60)


def _tick_times(result: xr.Dataset, ticks: Ints) -> np.ndarray:
    edges = Clock.of(result, int(result.attrs["tick_minutes"])).edges
    return np.array([edge.isoformat() for edge in edges], dtype=object)[ticks]


def _due_times(result: xr.Dataset) -> np.ndarray:
    offsets = pd.to_timedelta((3600 * result["job_due_h"].values).round(), unit="s")
    moments = Clock.of(result).edges[0] + offsets
    return np.array(["" if pd.isna(each) else each.isoformat() for each in moments], dtype=object)
