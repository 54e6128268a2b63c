"""How near ``nsga2`` comes to answers that are known: exact fronts, and published optima."""

import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wattloom.models.arrays import Floats
from wattloom.models.shop.exact.sweep import exact_front
from wattloom.models.shop.front import Front, hypervolume, objectives, reference_point
from wattloom.models.shop.generators import flow_shop, job_shop
from wattloom.models.shop.problem import ShopProblem
from wattloom.models.shop.search.settings import SearchSettings
from wattloom.models.shop.search.solve import search
from wattloom.tasks import pipeline

from .harness import EXAMPLES, Result, figure, public_data
from .random_shops import mixed_shop

SMALL_SHOPS = ("flow3", "job3", "lossy3", "job6")
SEEDS = range(3)
FRESH_SEED = 8113  # no instance of this seed was used to set the search's constants
CLASSICS = {  # file, instance, horizon, least total completion time, share allowed above it
    "ft06": ("ft06.txt", None, 100, 265, 0.0),
    "ta001": ("tai20_5.txt", 1, 2000, 14_033, 0.02),
    "ta002": ("tai20_5.txt", 2, 2000, 15_151, 0.02),
}


def main() -> None:
    for name in SMALL_SHOPS[:-1]:
        exact, fronts = example(EXAMPLES / name, "exact_front.csv")
        report_hypervolume(f"{name}, {len(SEEDS)} seeds", [(each, exact) for each in fronts])
    exact_points(*example(EXAMPLES / "job6", "exact_points.csv"))
    fresh_instances()
    if folder := public_data("shop"):
        for name in CLASSICS:
            classic(name, folder)


def example(folder: Path, answer: str) -> tuple[Floats, list[Front]]:
    problem = problem_of(folder / "study.toml")
    exact = np.loadtxt(folder / answer, delimiter=",", skiprows=1, ndmin=2)
    return exact, [search(problem, SearchSettings(seed=seed)) for seed in SEEDS]


def exact_points(exact: Floats, fronts: list[Front]) -> None:
    """Each exact point against our cheapest that is at least as fast."""
    gaps = [
        found[found[:, 0] <= time_h, 1].min(initial=np.inf) / cost - 1
        for found in (objectives(front.points) for front in fronts)
        for time_h, cost in exact
    ]
    seconds = max(front.solve_seconds for front in fronts)
    measured = f"{np.mean(gaps):.2%} above, at most {max(gaps):.2%}; {seconds:.1f} s"
    met = bool(np.mean(gaps) <= 0.005) and seconds <= 10
    figure(f"job6's exact points, {len(SEEDS)} seeds", measured, "0.5% in 10 s", met)


def fresh_instances() -> None:
    job_shops = [job_shop(n, FRESH_SEED + draw) for draw in range(4) for n in range(1, 6)]
    families = {
        "flow shops, 1,000 scenarios": [flow_shop(n, FRESH_SEED) for n in range(1, 5)],
        "job shops of 3 jobs": job_shops[:12],
        "shops with mixed features": [mixed_shop(FRESH_SEED + n, 3, 3, 16) for n in range(8)],
    }
    supplies = [problem_of(EXAMPLES / name / "study.toml").energy for name in SMALL_SHOPS] * 2
    families["job shops on the examples' energy"] = [
        replace(shop, energy=energy) for shop, energy in zip(job_shops[12:], supplies, strict=True)
    ]
    for name, problems in families.items():
        pairs = []
        for problem in problems:
            front = search(problem, SearchSettings())
            pairs.append((front, objectives(exact_front(problem, front.points).points)))
        report_hypervolume(f"{len(problems)} fresh {name}", pairs)


def report_hypervolume(name: str, pairs: list[tuple[Front, Floats]]) -> None:
    shares = [
        hypervolume(objectives(front.points), reference_point(exact))
        / hypervolume(exact, reference_point(exact))
        for front, exact in pairs
    ]
    seconds = max(front.solve_seconds for front, _ in pairs)
    measured = f"least {min(shares):.2%}, mean {np.mean(shares):.2%}; {seconds:.1f} s"
    figure(f"hypervolume, {name}", measured, "99% in 10 s", min(shares) >= 0.99 and seconds <= 10)


def classic(name: str, folder: Path) -> None:
    file, instance, slots, published, allowed = CLASSICS[name]
    benchmark = {"file": str(folder / file)} | ({"instance": instance} if instance else {})
    study = {
        "kind": "shop",
        "name": name,
        "horizon": {"slots": slots, "slot_minutes": 60},
        "shop": {"benchmark": benchmark},
        "prices": {
            "buy_per_kwh": [0.16 if 12 <= hour % 24 < 18 else 0.08 for hour in range(slots)]
        },
    }
    front = search(problem_of(study), SearchSettings())
    fastest, seconds = front.points[0].time_h, front.solve_seconds
    measured = f"{fastest:,.0f} ({fastest / published - 1:+.2%}); {seconds:.1f} s"
    met = fastest <= published * (1 + allowed) and seconds <= 60
    figure(f"{name}, fastest end", measured, f"{published:,} + {allowed:.0%} in 60 s", met)


def problem_of(study: Path | dict[str, Any]) -> ShopProblem:
    with tempfile.TemporaryDirectory() as store:
        problem: ShopProblem = pipeline.scenarios(pipeline.ingest(study, None, Path(store)))
    return problem


def processor_timed(call: Callable[[], Result]) -> tuple[Result, float]:
    start = time.process_time()
    return call(), time.process_time() - start


if __name__ == "__main__":
    main()
