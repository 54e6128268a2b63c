"""Verifying a front: each point's cost out of sample, and the analyses of the recommended one.

The analyses are the saving against planning without regard to energy, the value of the batteries
and renewables, and a rolling-horizon replay with one hour's foresight. Each takes as many scenarios
as a fixed budget of computing work allows. Work is counted and never timed, so that a result
repeats; its unit is one slot of one pass of the battery kernel, about 30 ns.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..executor import Executor
from ..scenarios.sampler import Listed, Sampler
from ..seeds import stream
from ..statistics import cvar, expectation
from .energy.falling_rates import piece_count
from .energy.recourse import EXCESS_TOLERANCE_KWH, EnergyRecourse
from .energy.site import pools_exactly
from .front import Point
from .problem import Energy, ShopProblem
from .replay import replay
from .scenarios import mean_scenario, quantile_sample, subset_of
from .schedule import left_shifted, load_kw

Values = dict[str, Any]  # by the names of a result's variables

_FLOWS = ("bought_kw", "sold_kw", "used_kw", "charge_kw", "discharge_kw", "level_kwh")
_BATCH = 32  # points that share a warm LP; fixed, so that the number of workers changes nothing

_USUAL_SCENARIOS, _LEAST_SCENARIOS = 1000, 30  # the range of the default sample size
_LEAST_TRACED = _LEAST_REPLAYS = 5  # scenarios, even where they exceed their budgets below

# Estimates of work, in the unit above.
_LP_WORK = 250  # for each slot, where an LP is solved in place of the battery kernel
_PASSES_PER_CHARGE = 6  # more passes of the kernel for each demand charge
_TRACING_WORK = 4  # more for each slot, to recover the flows as well as the cost
_REPLAN_OVERHEAD = 12_000  # to set up each slot's plan in a replay

# Budgets of work.
_VERIFY_BUDGET = 6e7  # for all the points' costs
_BALANCE_BUDGET = 3e7  # for all the points' mean flows
_REPLAY_BUDGET = 1.5e7  # for the replays
_LONGEST_REPLAY = 2.5e8  # the most that is spent to reach ``_LEAST_REPLAYS``


@dataclass(frozen=True)
class ScenarioSource:
    """Where out-of-sample scenarios come from.

    ``energy_in`` turns the sampler's draws into the shop's energy supply. ``most`` limits the size
    to which a sample may grow.
    """

    sampler: Sampler
    energy_in: Callable[[Listed], Energy]
    seed: int
    most: int

    def sample(self, count: int, load: Floats, relative_half_width: float | None) -> Energy:
        """Draw at least ``count`` scenarios that no method has seen.

        With a ``relative_half_width``, their number doubles until the confidence interval of the
        load's mean cost is that narrow, or until there are ``most``.
        """
        outcomes = self.sampler.draw(stream(self.seed, "verify", 0), count)
        while True:
            energy = self.energy_in(Listed.equally_likely(outcomes))
            if relative_half_width is None or count == self.most:
                return energy
            cost = expectation(EnergyRecourse(energy).billed_costs(load)[0])
            if cost.half_width <= relative_half_width * abs(cost.mean):
                return energy
            rng = stream(self.seed, "verify", count)
            more = self.sampler.draw(rng, min(count, self.most - count))
            outcomes, count = np.concatenate([outcomes, more]), count + len(more)


def default_sample_size(planned: Energy, points: int) -> int:
    """Return on how many fresh scenarios a front of so many points can afford to be evaluated."""
    affordable = int(_VERIFY_BUDGET / (points * _scenario_work(planned)))
    return min(max(affordable, _LEAST_SCENARIOS), _USUAL_SCENARIOS)


@dataclass(frozen=True, eq=False)
class _TestSet:
    """The scenarios on which every point is evaluated.

    ``energy`` holds them all, and ``is_exact`` says that they are the whole distribution and not a
    sample. Flows are computed only in the scenarios numbered ``traced``; ``balance`` is the supply
    with just those, reweighted to stand for all.
    """

    problem: ShopProblem
    energy: Energy
    is_exact: bool
    traced: Ints
    balance: Energy


def verify_front(
    problem: ShopProblem,
    points: Sequence[Point],
    recommended: int,
    fresh: Energy | None,
    executor: Executor,
) -> tuple[Values, int]:
    """Return a front's verified figures, and over how many scenarios its mean flows are taken.

    With no ``fresh`` scenarios, the problem's own are all there are, so the figures are exact.
    """
    energy = fresh or problem.energy
    load = load_kw(problem, points[recommended].schedule)
    costs, over_limit = EnergyRecourse(energy).billed_costs(load)
    traced, weights = quantile_sample(energy.probability, costs, _traced_count(energy, len(points)))
    tests = _TestSet(problem, energy, fresh is None, traced, subset_of(energy, traced, weights))

    values = _front_values(tests, points, executor)
    values |= _scenario_values(tests) | _asset_values(energy, load)
    values |= _replay_values(tests, load, costs, over_limit)
    values |= _baseline_values(tests, points[0], values["verified_cost"])
    return values, len(traced)


def _front_values(tests: _TestSet, points: Sequence[Point], executor: Executor) -> Values:
    """Return each point's load, costs and mean flows."""
    numbered = list(enumerate(points))
    batches = [numbered[first : first + _BATCH] for first in range(0, len(points), _BATCH)]
    rows = [row for batch in executor.map(_evaluate_batch, tests, batches) for row in batch]
    values = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return values | {"saving_vs_fastest": values["verified_cost"][0] - values["verified_cost"]}


def _evaluate_batch(tests: _TestSet, batch: list[tuple[int, Point]]) -> list[Values]:
    """Return the load, costs and flows of each point, which comes with its place in the front."""
    recourse, tracer = EnergyRecourse(tests.energy), EnergyRecourse(tests.balance)
    rows = []
    for number, point in batch:
        load = load_kw(tests.problem, point.schedule)
        costs = _cost_values(tests, point, *recourse.billed_costs(load))
        flows = _flow_values(tests, tracer, load, example=number % len(tests.traced))
        rows.append({"load_kw": load, **costs, **flows})
    return rows


def _cost_values(tests: _TestSet, point: Point, costs: Floats, over_limit: Bools) -> Values:
    """Return a point's scenario costs, with their mean, its confidence interval and their CVaR.

    CVaR is the conditional value at risk: the mean of the costliest 5% of outcomes.
    """
    probability = tests.energy.probability
    interval = expectation(costs, probability if tests.is_exact else None)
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


def _flow_values(tests: _TestSet, tracer: EnergyRecourse, load: Floats, example: int) -> Values:
    """Return a load's mean flows, demand cost and emissions, and its flows in one scenario.

    That scenario is the traced one at position ``example``. The checker recomputes its bill.
    """
    energy, flows = tests.balance, tracer.flows(load)
    values: Values = {"example_scenario": tests.traced[example], "demand_cost": 0.0}
    for name in _FLOWS:
        values[name] = np.tensordot(energy.probability, getattr(flows, name), axes=1)
        values[f"example_{name}"] = getattr(flows, name)[example].copy()
    for charge, peak_kw in zip(energy.demand_charges, flows.peak_kw.T, strict=True):
        new_kw = energy.probability @ (peak_kw - charge.peak_so_far_kw)
        values["demand_cost"] += charge.rate_per_kw * new_kw
    if energy.carbon_kg_per_kwh is not None:
        values["emissions_kg"] = energy.slot_hours * energy.carbon_kg_per_kwh @ values["bought_kw"]
    return values


def _scenario_values(tests: _TestSet) -> Values:
    return {
        "probability": tests.energy.probability,
        "renewable_kw": tests.energy.renewable_kw,
        "buy_per_kwh": tests.energy.buy_per_kwh,
        "balance_renewable_kw": mean_scenario(tests.balance).renewable_kw[0],
    }


def _baseline_values(tests: _TestSet, fastest: Point, verified_cost: Floats) -> Values:
    """Return the costs of a planner who ignores energy, and what each point saves against them."""
    load = load_kw(tests.problem, left_shifted(tests.problem, fastest.schedule))
    costs = EnergyRecourse(tests.energy).billed_costs(load)[0]
    mean = expectation(costs, tests.energy.probability if tests.is_exact else None).mean
    return {
        "baseline_load_kw": load,
        "baseline_scenario_cost": costs,
        "baseline_cost": mean,
        "saving_vs_baseline": mean - verified_cost,
    }


def _asset_values(energy: Energy, load: Floats) -> Values:
    return {
        "cost_without_battery": _cost_without(energy, load, batteries=True, renewables=False),
        "cost_without_renewables": _cost_without(energy, load, batteries=False, renewables=True),
        "cost_without_either": _cost_without(energy, load, batteries=True, renewables=True),
    }


def _cost_without(energy: Energy, load_kw: Floats, *, batteries: bool, renewables: bool) -> float:
    """Return a load's expected cost with those assets taken away, and with no import limit."""
    bare = replace(
        energy,
        batteries=() if batteries else energy.batteries,
        renewable_kw=energy.renewable_kw * (not renewables),
        import_limit_kw=math.inf,
    )
    return EnergyRecourse(bare).expected_cost(load_kw)


def _replay_values(tests: _TestSet, load: Floats, foresight: Floats, over_limit: Bools) -> Values:
    """Return the costs of the rolling-horizon replay, beside those with perfect ``foresight``.

    With no battery to plan, or nothing uncertain, the two are the same.
    """
    energy = tests.energy
    scenarios, weights, costs = np.arange(energy.scenarios), energy.probability, foresight
    if energy.batteries and energy.scenarios > 1:
        scenarios, weights = quantile_sample(energy.probability, foresight, _replay_count(energy))
        costs, over_limit = foresight[:0], over_limit[:0]
        if scenarios.size:
            flows = replay(
                subset_of(energy, scenarios, weights), mean_scenario(tests.problem.energy), load
            )
            costs, over_limit = flows.cost, flows.excess_kwh > EXCESS_TOLERANCE_KWH
    return {
        "replay_scenario": scenarios,
        "replay_weight": weights,
        "replay_cost": costs,
        "foresight_cost": foresight[scenarios],
        "replay_over_limit": over_limit,
    }


def _traced_count(energy: Energy, points: int) -> int:
    """Return in how many scenarios each point's flows are traced."""
    work = _scenario_work(energy) + _TRACING_WORK * energy.slots
    return max(int(_BALANCE_BUDGET / (points * work)), _LEAST_TRACED)


def _replay_count(energy: Energy) -> int:
    """Return how many scenarios are replayed; 0 on the longest horizons, where one is too slow."""
    work = energy.slots * (_REPLAN_OVERHEAD * piece_count(energy) + _scenario_work(energy))
    return max(int(_REPLAY_BUDGET / work), min(int(_LONGEST_REPLAY / work), _LEAST_REPLAYS))


def _scenario_work(energy: Energy) -> int:
    """Return the work of evaluating one load in one scenario."""
    slots = energy.slots * piece_count(energy)
    if not pools_exactly(energy.batteries):
        return _LP_WORK * slots
    passes = 1 + _PASSES_PER_CHARGE * len(energy.demand_charges)
    return (passes + math.isfinite(energy.import_limit_kw)) * slots
