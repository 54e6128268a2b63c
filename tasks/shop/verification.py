"""From a front to the whole result: each point priced on fresh scenarios, and the analyses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...data_catalog.inputs.scenarios.read import sampler_of
from ...data_catalog.study.shop import ShopStudy
from ...models.arrays import Bools, Floats, Ints
from ...models.executor import Executor
from ...models.scenarios.sampler import Listed
from ...models.shop.decisions import billed, cost_without, recommend
from ...models.shop.energy.pricing import EXCESS_TOLERANCE_KWH, Pricer
from ...models.shop.front import Point, objectives
from ...models.shop.outcomes import mean_of, some_of, spread
from ...models.shop.problem import Energy, ShopProblem, TimeObjective
from ...models.shop.replay import replay
from ...models.shop.schedule import left_shifted, load_kw, time_objective_h
from ...models.statistics import cvar, expectation
from ..layout import laid_out
from .layout import FLOWS, VARIABLES
from .planning import Solved
from .sampling import balance_count, fresh_energy, replay_count
from .timetables import shop_in_slots, timetable

Values = dict[str, Any]

_BATCH = 32  # points that share a warm LP; fixed, so that the number of workers changes nothing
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


@dataclass(frozen=True, eq=False)
class _Trial:
    """What every point is tried on. ``balance`` holds the ``traced`` scenarios of ``energy``."""

    problem: ShopProblem
    energy: Energy
    is_exact: bool
    traced: Ints
    balance: Energy


def verify(
    study: ShopStudy, inputs: xr.Dataset, problem: ShopProblem, solution: Solved, executor: Executor
) -> xr.Dataset:
    points = solution.front.points
    late_h = [time_objective_h(problem, each.schedule, TimeObjective.TARDINESS) for each in points]
    hour_value, (time_h, cost) = study.shop.hour_value, objectives(points).T
    recommended = recommend(time_h, cost, np.array(late_h), hour_value)
    load = load_kw(problem, points[recommended].schedule)
    is_exact = isinstance(sampler_of(inputs), Listed)
    energy = problem.energy
    if not is_exact:
        energy = fresh_energy(study, inputs, energy, len(points), load)
    costs, over_limit = billed(Pricer(energy), load)
    traced, weights = spread(energy.probability, costs, balance_count(energy, len(points)))
    trial = _Trial(problem, energy, is_exact, traced, some_of(energy, traced, weights))

    values = _front_values(trial, points, executor)
    values |= _scenario_values(trial) | _asset_values(energy, load)
    values |= _replay_values(trial, load, costs, over_limit)
    values |= _baseline_values(trial, points[0], values["verified_cost"])
    values |= shop_in_slots(problem, points[recommended].schedule)
    values["time_bound_h"] = solution.front.time_bound_h
    result = _dataset(inputs, values).assign_attrs(
        {} if hour_value is None else {"hour_value": hour_value}
    )
    result = result.assign_attrs(
        method=solution.method,
        status=solution.front.status.value,
        solve_seconds=solution.front.solve_seconds,
        recommended_point=recommended,
        verification="exact" if is_exact else "sampled",
        planning_scenarios=problem.energy.scenarios,
        balance_scenarios=len(traced),
    )
    return result.assign_attrs(warnings="\n".join(_warnings(study, result)))


def _front_values(trial: _Trial, points: Sequence[Point], executor: Executor) -> Values:
    numbered = list(enumerate(points))
    batches = [numbered[first : first + _BATCH] for first in range(0, len(points), _BATCH)]
    rows = [row for batch in executor.map(_try_batch, trial, batches) for row in batch]
    values = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return values | {"saving_vs_fastest": values["verified_cost"][0] - values["verified_cost"]}


def _try_batch(trial: _Trial, batch: list[tuple[int, Point]]) -> list[Values]:
    pricer, tracer = Pricer(trial.energy), Pricer(trial.balance)
    rows = []
    for number, point in batch:
        load = load_kw(trial.problem, point.schedule)
        costs = _cost_values(trial, point, *billed(pricer, load))
        flows = _flow_values(trial, tracer, load, example=number % len(trial.traced))
        rows.append({"load_kw": load, **timetable(trial.problem, point.schedule), **costs, **flows})
    return rows


def _cost_values(trial: _Trial, point: Point, costs: Floats, over_limit: Bools) -> Values:
    probability = trial.energy.probability
    interval = expectation(costs, probability if trial.is_exact else None)
    return {
        "expected_cost": point.expected_cost,
        "cost_bound": np.nan if point.cost_bound is None else point.cost_bound,
        "scenario_cost": costs,
        "over_limit": over_limit,
        "verified_cost": interval.mean,
        "ci_low": interval.low,
        "ci_high": interval.high,
        "cvar_95": cvar(costs, probability),
    }


def _flow_values(trial: _Trial, tracer: Pricer, load: Floats, example: int) -> Values:
    energy, flows = trial.balance, tracer.flows(load)
    values: Values = {"example_scenario": trial.traced[example], "demand_cost": 0.0}
    for name in FLOWS:
        values[name] = np.tensordot(energy.probability, getattr(flows, name), axes=1)
        values[f"example_{name}"] = getattr(flows, name)[example].copy()
    for charge, peak_kw in zip(energy.demand_charges, flows.peak_kw.T, strict=True):
        new_kw = energy.probability @ (peak_kw - charge.peak_so_far_kw)
        values["demand_cost"] += charge.rate_per_kw * new_kw
    if energy.carbon_kg_per_kwh is not None:
        values["emissions_kg"] = energy.slot_hours * energy.carbon_kg_per_kwh @ values["bought_kw"]
    return values


def _scenario_values(trial: _Trial) -> Values:
    return {
        "probability": trial.energy.probability,
        "renewable_kw": trial.energy.renewable_kw,
        "buy_per_kwh": trial.energy.buy_per_kwh,
        "balance_renewable_kw": mean_of(trial.balance).renewable_kw[0],
    }


def _baseline_values(trial: _Trial, fastest: Point, verified_cost: Floats) -> Values:
    """Return the costs of a planner who ignores energy, and what each point saves against them."""
    load = load_kw(trial.problem, left_shifted(trial.problem, fastest.schedule))
    costs = billed(Pricer(trial.energy), load)[0]
    mean = expectation(costs, trial.energy.probability if trial.is_exact else None).mean
    return {
        "baseline_load_kw": load,
        "baseline_scenario_cost": costs,
        "baseline_cost": mean,
        "saving_vs_baseline": mean - verified_cost,
    }


def _asset_values(energy: Energy, load: Floats) -> Values:
    return {
        "cost_without_battery": cost_without(energy, load, batteries=True, renewables=False),
        "cost_without_renewables": cost_without(energy, load, batteries=False, renewables=True),
        "cost_without_either": cost_without(energy, load, batteries=True, renewables=True),
    }


def _replay_values(trial: _Trial, load: Floats, foresight: Floats, over_limit: Bools) -> Values:
    """With no battery to plan, or nothing uncertain, foresight is worth nothing."""
    energy = trial.energy
    scenarios, weights, costs = np.arange(energy.scenarios), energy.probability, foresight
    if energy.batteries and energy.scenarios > 1:
        scenarios, weights = spread(energy.probability, foresight, replay_count(energy))
        costs, over_limit = foresight[:0], over_limit[:0]
        if scenarios.size:
            flows = replay(some_of(energy, scenarios, weights), mean_of(trial.problem.energy), load)
            costs, over_limit = flows.cost, flows.excess_kwh > EXCESS_TOLERANCE_KWH
    return {
        "replay_scenario": scenarios,
        "replay_weight": weights,
        "replay_cost": costs,
        "foresight_cost": foresight[scenarios],
        "replay_over_limit": over_limit,
    }


def _dataset(inputs: xr.Dataset, values: Values) -> xr.Dataset:
    values = {name: inputs[name].values for name in VARIABLES if name in inputs} | values
    layout = {name: entry for name, entry in VARIABLES.items() if name in values}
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
