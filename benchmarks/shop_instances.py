"""The shops on which the search's time objective is measured: published ones, and drawn plants."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wattloom.models.shop.arrays import arrays_of
from wattloom.models.shop.problem import ShopProblem, TimeObjective

from .shop_search import problem_of

BEST_MAKESPAN = {  # as ScheduleOpt/benchmarks lists them
    "ft10": 930,
    "la21": 1046,
    "ta01": 1231,
    "ta41": 2005,
    "ta51": 2760,
    "flexible/mk01": 40,
    "flexible/mk04": 60,
    "flexible/mk06": 57,
    "flexible/mk10": 193,
}
OPEN_MINUTES = 5 * 15.5 * 60  # of a week of SHIFTS
SHIFTS = "days,start,end\nMon-Fri,06:00,12:00\nMon-Fri,12:30,22:00\n"


def published(folder: Path, name: str, slots: int | None = None) -> ShopProblem:
    """Return an instance for the makespan, with dear afternoons and by default twice its length."""
    slots = slots or 2 * BEST_MAKESPAN[name]
    prices = [0.16 if 12 <= hour % 24 < 18 else 0.08 for hour in range(slots)]
    shop = {"benchmark": str(folder / f"{name}.txt"), "objective": "makespan"}
    keys = {"horizon": {"slots": slots}, "shop": shop, "prices": {"buy_per_kwh": prices}}
    return problem_of({"kind": "shop", "name": "published", **keys})


def with_objective(problem: ShopProblem, objective: TimeObjective) -> ShopProblem:
    """Weigh a fifth of the jobs 4, a fifth 1 and the rest 2. Each is due at 1.3 times its work."""
    rank = np.arange(len(problem.jobs.names)) / len(problem.jobs.names)
    weight = np.select([rank < 0.2, rank < 0.8], [4.0, 2.0], 1.0)
    work = np.bincount(problem.operations.job, arrays_of(problem).operations["least_ticks"])
    jobs = replace(problem.jobs, weight=weight, due_h=np.floor(1.3 * work) * problem.tick_hours)
    return replace(problem, jobs=jobs, objective=objective)


def drawn_plant(jobs: int, machines: int, objective: str, seed: int) -> ShopProblem:
    with tempfile.TemporaryDirectory() as folder:
        return problem_of(plant_study(Path(folder), jobs, machines, objective, seed))


def plant_study(
    folder: Path,
    jobs: int,
    machines: int,
    objective: str,
    seed: int,
    steps: int = 5,
    tick_minutes: int = 15,
) -> dict[str, Any]:
    """Write a week of a plant on two shifts, whose work fills 55% of its machines' open time.

    Machines stand in threes, and a step may take one, two or all of a three, each at its own speed.
    Every six machines share a crew of three, which 70% of the steps need. Any step that is longer
    than three hours may pause, and half of the others.
    """
    rng, rows = np.random.default_rng(seed), []
    mean_ticks = 0.55 * OPEN_MINUTES * machines / (jobs * steps * tick_minutes)
    speed, power_kw = rng.uniform(0.8, 1.25, machines), rng.integers(10, 90, machines)
    booked = np.zeros(machines // 3)  # a step goes to the less busy of two threes
    for job in range(jobs):
        lengths = rng.uniform(0.2, 1.8, steps) * mean_ticks
        due_h = round(rng.uniform(0, 60) + 1.8 * lengths.sum() * tick_minutes / 60)
        own = {"job": f"J{job}", "weight": rng.integers(1, 5), "due_h": due_h}
        for step, ticks in enumerate(lengths):
            three = min(rng.integers(len(booked), size=2).tolist(), key=lambda each: booked[each])
            booked[three] += ticks
            crew = f"C{three // 2}" if rng.random() < 0.7 else ""
            can_pause = ticks * tick_minutes > 180 or rng.random() < 0.5
            for machine in 3 * three + rng.permutation(3)[: rng.integers(1, 4)]:
                minutes = max(round(ticks / speed[machine]), 1) * tick_minutes
                mode = {"machine": f"M{machine}", "minutes": minutes, "power_kw": power_kw[machine]}
                pause = "yes" if can_pause else "no"
                rows.append({**own, "step": step + 1, **mode, "crew": crew, "can_pause": pause})
    pd.DataFrame(rows).to_csv(folder / "operations.csv", index=False)
    crews = pd.DataFrame({"crew": [f"C{crew}" for crew in range((machines + 3) // 6)], "size": 3})
    crews.to_csv(folder / "crews.csv", index=False)
    (folder / "calendar.csv").write_text(SHIFTS)
    shop = {name: str(folder / f"{name}.csv") for name in ("operations", "crews", "calendar")}
    prices = [0.09] * 8 + [0.14] * 4 + [0.22] * 6 + [0.14] * 3 + [0.09] * 3
    return {
        "kind": "shop",
        "name": "drawn",
        "horizon": {"date": "2020-06-08", "days": 7, "slot_minutes": 15},
        "shop": {**shop, "objective": objective, "tick_minutes": tick_minutes},
        "prices": {"buy_per_kwh": prices},
    }
