"""The search at a plant's size: 100 jobs on 10 machines, a week of 15-minute slots, 50 scenarios.

``shop_pipeline`` times such a week from its tables to the checked result.
"""

import resource
from dataclasses import replace

import numpy as np

from wattloom.models.shop.fixed_starts import fixed_modes
from wattloom.models.shop.front import hypervolume, objectives, recommend, reference_point
from wattloom.models.shop.problem import DemandCharge, ShopProblem
from wattloom.models.shop.search.dispatching import dispatch
from wattloom.models.shop.search.improver import Improver
from wattloom.models.shop.search.parameters import Parameters
from wattloom.models.shop.search.settings import SearchSettings
from wattloom.models.shop.search.solve import search

from .harness import figure, timed
from .random_shops import week_shop

EVALUATIONS = 200
SEEDS = range(5)


def main() -> None:
    week = week_shop()
    for name, problem in {"week": week, "week with demand charges": charged(week)}.items():
        front = search(problem, SearchSettings())
        points, seconds = front.points, front.solve_seconds
        costs = f"costs {points[0].expected_cost:,.0f} to {points[-1].expected_cost:,.0f}"
        met = len(points) >= 20 and seconds <= 60
        figure(name, f"{len(points)} points in {seconds:.1f} s; {costs}", "20 in 60 s", met)
    against_more_effort(week)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    figure("peak memory", f"{peak_gb:.2f} GB", "2 GB", peak_gb <= 2)
    large_ms = evaluation_ms(week)
    for name, slots in {"the same week": 672, "a tenth of the week": 68}.items():
        small_ms = evaluation_ms(week_shop(jobs=10, slots=slots))
        measured = f"{large_ms:.2f} ms against {small_ms:.2f} ms: {large_ms / small_ms:.1f}×"
        met = large_ms <= 15 * small_ms
        figure(f"one evaluation of 1,000 operations against 100 in {name}", measured, "15×", met)


def against_more_effort(problem: ShopProblem) -> None:
    fronts = [objectives(search(problem, SearchSettings(seed=seed)).points) for seed in SEEDS]
    times_h = np.array([front[recommend(*front.T, 0 * front[:, 0], None), 0] for front in fronts])
    spread = times_h.max() / times_h.min() - 1
    measured = f"{times_h.min():,.0f} to {times_h.max():,.0f} h: {spread:.1%}"
    figure(f"the recommended point's time, {len(SEEDS)} seeds", measured, "5%", spread < 0.05)
    longer = objectives(search(problem, SearchSettings(effort=10)).points)
    shares = [
        hypervolume(front, reference_point(front, longer))
        / hypervolume(longer, reference_point(front, longer))
        for front in fronts
    ]
    measured = f"mean {np.mean(shares):.1%}, least {min(shares):.1%}"
    figure("hypervolume against ten times the effort", measured, "99%", np.mean(shares) >= 0.99)


def charged(problem: ShopProblem) -> ShopProblem:
    """PG&E E-20's three summer charges, in a month that has no peak yet."""
    hour = np.arange(problem.slots) * problem.slot_hours % 24
    peak, day = (hour >= 12) & (hour < 18), (hour >= 8) & (hour < 21)
    charges = (
        DemandCharge(17.43, hour >= 0),
        DemandCharge(22.42, peak),
        DemandCharge(5.95, day & ~peak),
    )
    return replace(problem, energy=replace(problem.energy, demand_charges=charges))


def evaluation_ms(problem: ShopProblem) -> float:
    """Repairing a schedule, building its load, and pricing that exactly in every scenario."""
    rng = np.random.default_rng(0)
    improver = Improver(problem, [], Parameters(), rng)
    rules = rng.random((EVALUATIONS, len(problem.operations)))
    free = improver.latest_start, fixed_modes(problem)
    schedules = [dispatch(improver.shop, rule, *free, rng) for rule in rules]
    evaluated, seconds = timed(lambda: [improver.evaluate(each) for each in schedules])
    return 1000 * seconds / len({each.expected_cost for each in evaluated if each.feasible})


if __name__ == "__main__":
    main()
