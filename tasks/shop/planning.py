"""The build and solve stages of a shop: from its inputs to its problem, and on to its front.

The front is the Pareto front of a time objective against the expected cost of energy.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import xarray as xr

from ...data_catalog.inputs.scenarios.read import sampler_of
from ...data_catalog.inputs.shop.problem import energy_in, problem_of
from ...data_catalog.study.shop import ShopStudy
from ...models.arrays import Floats
from ...models.errors import InfeasibleError, InputError
from ...models.executor import Executor
from ...models.scenarios.sampler import Listed
from ...models.seeds import stream
from ...models.shop.builder import Schedule
from ...models.shop.diagnosis import bottleneck, refuse_if_impossible
from ...models.shop.energy.recourse import EnergyRecourse
from ...models.shop.features import refuse_unfit_method
from ...models.shop.fixed_starts import clashes
from ...models.shop.front import Front
from ...models.shop.problem import NONE, ShopProblem
from ...models.shop.schedule import load_kw

_MOST_CLASHES = 20  # how many conflicts of fixed start times one error lists


@dataclass(frozen=True, eq=False)
class SolvedFront:
    """A front, and the method that ``auto`` or the study chose for it."""

    method: str
    front: Front


def build(study: ShopStudy, inputs: xr.Dataset) -> ShopProblem:
    """Draw the planning scenarios, and refuse a shop that plainly has no schedule."""
    outcomes = sampler_of(inputs)
    if not isinstance(outcomes, Listed):
        drawn = outcomes.draw(stream(study.seed, "plan"), study.scenarios.count)
        outcomes = Listed.equally_likely(drawn)
    problem = problem_in(inputs, outcomes)
    refuse_unfit_method(problem, study.solve.method)
    _refuse_clashes(problem, inputs["operation_place"].values.tolist())
    refuse_if_impossible(problem)
    return problem


def _refuse_clashes(problem: ShopProblem, places: Sequence[str]) -> None:
    """Raise ``InputError`` for fixed starts that cannot hold, naming their lines in the file."""
    problems = []
    for operation, cause, other in islice(clashes(problem), _MOST_CLASHES):
        start_h = problem.operations.fixed_start_tick[operation] * problem.tick_hours
        rival = "" if other == NONE else f" {problem.describe(other)} ({places[other]})"
        problems.append(
            f"{places[operation]}: the fixed start of {problem.describe(operation)}, at "
            f"{start_h:.6g} h, clashes: {cause}{rival}"
        )
    if problems:
        raise InputError(*problems)


def solve(study: ShopStudy, problem: ShopProblem, executor: Executor) -> SolvedFront:
    """Run the study's method. If it finds no schedule, the error also names the bottleneck."""
    from ...models.shop import solve as methods  # slow to load, and only this stage needs it

    settings = methods.ShopSettings(seed=study.seed, **study.solve.model_dump())
    try:
        front = methods.solve(problem, settings, executor)
    except InfeasibleError as error:
        raise InfeasibleError(f"{error}\n  {bottleneck(problem)}") from None
    return SolvedFront(methods.choose_method(problem, settings.method), front)


def problem_in(inputs: xr.Dataset, outcomes: Listed) -> ShopProblem:
    """Return the shop under these outcomes of its uncertain series, each by (series, slot)."""
    return _without_unreachable_charges(problem_of(inputs, energy_in(inputs, outcomes)))


def schedule_costs(inputs: xr.Dataset, schedule: Schedule, outcomes: Floats) -> Floats:
    """Return a schedule's energy cost in each of ``outcomes``, shaped (outcome, series, slot)."""
    problem = problem_in(inputs, Listed.equally_likely(outcomes))
    return EnergyRecourse(problem.energy).billed_costs(load_kw(problem, schedule))[0]


def _without_unreachable_charges(problem: ShopProblem) -> ShopProblem:
    """Drop each demand charge whose peak so far is at least the most that the shop can draw.

    No schedule can raise such a peak, so the charge would add solving time and no cost.
    """
    machines, energy = problem.machines, problem.energy
    most_kw = np.maximum(machines.idle_kw.max(axis=1), machines.setup_kw.max(axis=(1, 2)))
    most_kw = np.max([most_kw, machines.switching.warm_up_kw, machines.switching.shut_down_kw], 0)
    np.maximum.at(most_kw, problem.modes.machine, problem.modes.power_kw)
    charging_kw = sum(battery.charge_kw for battery in energy.batteries)
    reach_kw = problem.base_load_kw.max() + most_kw.sum() + charging_kw
    charges = tuple(each for each in energy.demand_charges if each.peak_so_far_kw < reach_kw)
    return replace(problem, energy=replace(energy, demand_charges=charges))
