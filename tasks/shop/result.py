"""The verify stage of a shop, which turns its Pareto front into the result dataset.

Each point of the front is a schedule. Its cost is estimated again on fresh scenarios, unless the
study lists all its scenarios. ``tasks.shop.layout`` lists the result's variables. Schedules are
timed in ticks, which divide the slots by which energy is billed.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...data_catalog.inputs.scenarios.read import sampler_of
from ...data_catalog.limits import MAX_SCENARIO_VALUES, MAX_SCENARIOS
from ...data_catalog.study.shop import ShopStudy
from ...models.arrays import Floats
from ...models.errors import InputError
from ...models.executor import Executor
from ...models.scenarios.sampler import Listed
from ...models.shop.builder import Schedule
from ...models.shop.front import objectives, recommend
from ...models.shop.problem import NONE, Energy, ShopProblem, TimeObjective
from ...models.shop.schedule import load_kw, switching_ticks, time_objective_h
from ...models.shop.verification import ScenarioSource, Values, default_sample_size, verify_front
from ..layout import laid_out
from .layout import STATE_VARIABLES, VARIABLES
from .planning import SolvedFront, problem_in

_COORDINATES = (
    "job",
    "machine",
    "family",
    "from_family",
    "to_family",
    "battery",
    "charge",
    "crew",
    "slot",
)


def verify(
    study: ShopStudy,
    inputs: xr.Dataset,
    problem: ShopProblem,
    solution: SolvedFront,
    executor: Executor,
) -> xr.Dataset:
    """Recommend a point, verify the front, and lay it all out as the result."""
    points = solution.front.points
    tardiness_h = [
        time_objective_h(problem, each.schedule, TimeObjective.TARDINESS) for each in points
    ]
    hour_value, (time_h, cost) = study.shop.hour_value, objectives(points).T
    recommended = recommend(time_h, cost, np.array(tardiness_h), hour_value)
    schedule = points[recommended].schedule
    fresh = _fresh_energy(study, inputs, problem.energy, len(points), load_kw(problem, schedule))
    values, balance_scenarios = verify_front(problem, points, recommended, fresh, executor)

    timetables = [_timetable(problem, point.schedule) for point in points]
    values |= {name: np.array([each[name] for each in timetables]) for name in timetables[0]}
    values |= _shop_in_slots(problem, schedule)
    values["time_bound_h"] = solution.front.time_bound_h
    result = _dataset(inputs, values).assign_attrs(
        {} if hour_value is None else {"hour_value": hour_value},
        method=solution.method,
        status=solution.front.status.value,
        solve_seconds=solution.front.solve_seconds,
        recommended_point=recommended,
        verification="exact" if fresh is None else "sampled",
        planning_scenarios=problem.energy.scenarios,
        balance_scenarios=balance_scenarios,
    )
    return result.assign_attrs(warnings="\n".join(_warnings(study, result)))


def _fresh_energy(
    study: ShopStudy, inputs: xr.Dataset, planned: Energy, points: int, load: Floats
) -> Energy | None:
    """Sample the scenarios of verification, as the study's ``verify`` keys ask.

    Return None if the study lists its scenarios, since the expectation is then exact. ``points`` is
    the size of the front. ``load`` is the recommended schedule's, whose cost is the one that
    ``verify.relative_half_width`` applies to.
    """
    sampler = sampler_of(inputs)
    if isinstance(sampler, Listed):
        return None
    most = min(MAX_SCENARIOS, MAX_SCENARIO_VALUES // (planned.slots * inputs.sizes["series"]))
    count = study.verify.count or min(default_sample_size(planned, points), most)
    if count > most:
        raise InputError(f"verify.count is {count:,}; for this horizon the limit is {most:,}")
    source = ScenarioSource(
        sampler, lambda outcomes: problem_in(inputs, outcomes).energy, study.seed, most
    )
    return source.sample(count, load, study.verify.relative_half_width)


def _timetable(problem: ShopProblem, schedule: Schedule) -> Values:
    """Return one point's time objectives, and its variables by operation."""
    placed, per_slot = schedule.placed, problem.ticks_per_slot
    machine, has_setup = (
        problem.modes.machine[placed["mode"]],
        placed["setup_end"] > placed["setup_start"],
    )
    # Sort the operations by machine. One's position is its distance from its machine's first.
    sequence = schedule.order[np.argsort(machine[schedule.order], kind="stable")]
    position = np.empty_like(sequence)
    position[sequence] = np.arange(len(sequence)) - np.searchsorted(
        machine[sequence], machine[sequence]
    )
    start_slot = placed["start"] // per_slot
    numbers = {
        "start_slot": start_slot,
        "end_slot": -(-placed["end"] // per_slot),
        "setup_start_slot": placed["setup_start"] // per_slot,
        "setup_end_slot": np.where(has_setup, -(-placed["setup_end"] // per_slot), start_slot),
        "setup_from": np.where(has_setup, placed["old_family"].astype(int), NONE),
        "chosen_mode": placed["mode"],
        "position": position,
    }
    for prefix in ("", "setup_"):
        names = (f"{prefix}{name}_tick" for name in ("start", "end", "warm_up", "shut_down"))
        ticks = (
            placed[f"{prefix}start"],
            placed[f"{prefix}end"],
            *switching_ticks(problem, schedule, prefix),
        )
        numbers |= dict(zip(names, ticks, strict=True))
    return {
        **{f"{each}_h": time_objective_h(problem, schedule, each) for each in TimeObjective},
        **{name: values.astype(np.int32) for name, values in numbers.items()},
        "chosen_machine": np.array(problem.machines.names, dtype=object)[machine],
    }


def _shop_in_slots(problem: ShopProblem, recommended: Schedule) -> Values:
    """Return the shop's data by slot and operation, rather than by tick and mode.

    Each operation has the machine, duration and power of its mode in the recommended schedule.
    """
    machines, modes, per_slot = problem.machines, problem.modes, problem.ticks_per_slot
    mode = recommended.placed["mode"]
    return {
        "job_release_slot": problem.jobs.release_tick // per_slot,
        "operation_machine": np.array(machines.names)[modes.machine[mode]],
        "operation_slots": -(-modes.ticks[mode] // per_slot),
        "operation_power_kw": modes.power_kw[mode],
        "available": machines.available.reshape(len(machines.names), -1, per_slot).all(axis=2),
        "setup_slots": -(-machines.setup_ticks // per_slot),
    }


def _dataset(inputs: xr.Dataset, values: Values) -> xr.Dataset:
    """Return ``values`` and the inputs that the layout names, as one labelled dataset."""
    known = {**VARIABLES, **STATE_VARIABLES}
    values = {name: inputs[name].values for name in known if name in inputs} | values
    layout = {name: entry for name, entry in known.items() if name in values}
    coords = {name: inputs[name].variable for name in (*_COORDINATES, "time") if name in inputs}
    result = laid_out(values, layout, inputs.attrs["currency"] or "currency").assign_coords(coords)
    numbered = {name: np.arange(result.sizes[name]) for name in ("point", "operation", "scenario")}
    return result.assign_coords(numbered).assign_attrs(inputs.attrs)


def _warnings(study: ShopStudy, result: xr.Dataset) -> Iterator[str]:
    chosen = result.isel(point=result.attrs["recommended_point"])
    shares = (result["over_limit"] * result["probability"]).sum("scenario").values
    if shares.any():
        yield (
            f"the import limit holds in every planning scenario, but not in up to "
            f"{shares.max():.1%} of the fresh ones ({shares[int(chosen['point'])]:.1%} at the "
            "recommended point), where the excess is billed like other energy; "
            "a larger scenarios.count makes that rarer"
        )
    if broken := int(result["replay_over_limit"].sum()):
        yield (
            f"with one hour's sight the import limit is passed in {broken} of "
            f"{result.sizes['replay']} replayed scenarios"
        )
    if not result.sizes["replay"]:
        yield "the hour-ahead replay is left out, since it would take too long on so many slots"
    width = study.verify.relative_half_width
    half_width = chosen["ci_high"] - chosen["verified_cost"]
    if width is not None and half_width > width * abs(chosen["verified_cost"]):
        yield (
            f"verify.relative_half_width is {width:g}, and was not reached within the limit of "
            f"{result.sizes['scenario']:,} scenarios"
        )
