"""How far a published schedule has got by a given time, assuming that it was followed.

That covers the state of each *step* (an operation of a job), and the family of jobs for which each
machine is set up. A schedule counts time in *ticks* from its own start.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....models.shop.problem import NONE
from ..state.previous import PreviousPlan
from .durations import NOISE_MINUTES

NO_WORK = "(no work)"  # the dummy job of a day with no work left
NO_MACHINE = "(none)"  # the dummy job's machine

Step = tuple[str, int]  # a job, and the number of one of its steps


@dataclass(frozen=True)
class Done:
    """A finished step, and when it ended. ``at`` is NaT if the orders only mark it as done."""

    at: pd.Timestamp


@dataclass(frozen=True)
class UnderWay:
    """A step that has begun. It is ``displaced`` if another took its machine, and resumes later."""

    machine: str
    remaining_minutes: float
    power_kw: float = np.nan  # tells two modes on one machine apart
    displaced: bool = False


Progress = dict[Step, Done | UnderWay]  # a step that has not begun is absent


def planned_progress(previous: PreviousPlan, instant: pd.Timestamp) -> Progress:
    """Return the state of each step that this plan, or an earlier one, has begun by ``instant``.

    A step that starts at that very instant counts as begun if it takes no time, or if its machine
    can be switched off and so was warmed up for it. Work advances only while the machine is open.
    """
    plan, progress = previous.plan, Progress()
    if "finished_job" in plan:
        finished = (plan[f"finished_{name}"].values for name in ("job", "step", "time"))
        for job, step, at in zip(*finished, strict=True):
            progress[str(job), int(step)] = Done(pd.Timestamp(at))
    tick_minutes, now = int(plan.attrs["tick_minutes"]), _ticks_until(previous, instant)
    modes = plan.isel(mode=plan["chosen_mode"].values)
    machine = plan.get_index("machine").get_indexer(modes["mode_machine"].values)
    minutes, power_kw = modes["mode_minutes"].values, modes["mode_power_kw"].values
    starts, ends = plan["start_tick"].values, plan["end_tick"].values
    is_open, can_switch = plan["is_open"].values, plan["can_switch_off"].values
    for index, step in enumerate(_steps(previous)):
        start, end, own = int(starts[index]), int(ends[index]), machine[index]
        has_begun = start < now or (start == now and (can_switch[own] or end == start))
        if step[0] == NO_WORK or not has_begun:
            continue
        passed = np.clip(now - np.arange(start, end), 0, 1)
        remaining = minutes[index] - tick_minutes * float(passed @ is_open[own, start:end])
        if remaining <= NOISE_MINUTES:
            progress[step] = Done(previous.start + pd.Timedelta(minutes=end * tick_minutes))
        else:
            progress[step] = UnderWay(str(plan["machine"].values[own]), remaining, power_kw[index])
    return progress


def planned_families(previous: PreviousPlan) -> dict[str, str]:
    """Return the family for which each machine is set up at ``previous.until``, or "" for none.

    A setup counts once it is complete.
    """
    plan, now = previous.plan, _ticks_until(previous, previous.until)
    families: dict[str, str] = {}
    if "known_machine" in plan:
        families |= _by_name(plan["known_machine"].values, plan["known_machine_family"].values)
    families |= _by_name(plan["machine"].values, plan["start_family"].values)
    family_of = _by_name(plan["job"].values, plan["job_family"].values)
    setup_end, start = plan["setup_end_tick"].values, plan["start_tick"].values
    is_set_up = (setup_end > plan["setup_start_tick"].values) & (setup_end <= now)
    has_changed = is_set_up | (start < now) | (plan["end_tick"].values <= now)
    jobs, machines = plan["operation_job"].values, plan["chosen_machine"].values
    for index in np.argsort(plan["position"].values, kind="stable"):
        if has_changed[index]:
            families[str(machines[index])] = family_of[jobs[index]]
    families.pop(NO_MACHINE, None)
    return families


def planned_rows(previous: PreviousPlan) -> pd.DataFrame:
    """Return the plan's jobs as a table of operations, with a row for each mode.

    Times are in hours from ``previous.until``, which is the new horizon's start, so they may be
    negative.
    """
    plan = previous.plan
    tick_h = int(plan.attrs["tick_minutes"]) / 60
    elapsed_h = (previous.until - previous.start) / pd.Timedelta(hours=1)
    operation = plan["mode_operation"].values
    job = plan.get_index("job").get_indexer(plan["operation_job"].values)[operation]
    after = [list[str]() for _ in range(plan.sizes["operation"])]
    for index, name in zip(plan["link_operation"].values, plan["link_job"].values, strict=True):
        after[index].append(str(name))
    fixed = plan["operation_fixed_start_tick"].values[operation]
    rows = pd.DataFrame(
        {
            "job": plan["job"].values[job],
            "step": plan["operation_step"].values[operation].astype(np.int64),
            **{n: plan[f"mode_{n}"].values for n in ("machine", "minutes", "power_kw", "crew")},
            "can_pause": np.where(plan["mode_can_pause"].values, "yes", "no"),
            "family": plan["job_family"].values[job],
            "weight": plan["job_weight"].values[job],
            "wait_minutes": 60 * tick_h * plan["operation_wait_ticks"].values[operation],
            "after": ["|".join(after[index]) for index in operation],
            "release_h": tick_h * plan["job_release_tick"].values[job] - elapsed_h,
            "due_h": plan["job_due_h"].values[job] - elapsed_h,
            "deadline_h": plan["job_deadline_h"].values[job] - elapsed_h,
            "fixed_start_h": np.where(fixed == NONE, np.nan, tick_h * fixed - elapsed_h),
        }
    )
    return rows[rows["job"] != NO_WORK].drop_duplicates()


def _steps(previous: PreviousPlan) -> list[Step]:
    jobs, steps = (previous.plan[f"operation_{name}"].values.tolist() for name in ("job", "step"))
    return list(zip(jobs, steps, strict=True))


def _ticks_until(previous: PreviousPlan, instant: pd.Timestamp) -> float:
    tick = pd.Timedelta(minutes=int(previous.plan.attrs["tick_minutes"]))
    return float((instant - previous.start) / tick)


def _by_name(names: Any, values: Any) -> dict[str, str]:
    return dict(zip(map(str, names), map(str, values), strict=True))
