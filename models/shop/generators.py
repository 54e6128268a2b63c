"""Seeded random shops: those of Wang (2020), a plant's week, and small mixed ones.

Each has a feasible schedule: a draw is repeated until a dispatcher fits it into the horizon. Job j
is named ``J{j+1}``, machine m ``M{m+1}``, and families ``A``, ``B``, …, so that a shop can be
written out as a study's tables. Sun and prices are synthetic; to use real ones, replace ``energy``.
"""

import itertools
import math
import string
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..seeds import stream
from .dispatcher import fitting_starts
from .problem import (
    NEVER,
    NONE,
    Battery,
    DemandCharge,
    Energy,
    Export,
    Jobs,
    Machines,
    Modes,
    Operations,
    ShopProblem,
    Switching,
    TimeObjective,
)
from .schedule import load_kw, schedule_from
from .synthetic_energy import real_time_energy, time_of_use_energy

FLOW_SHOPS = range(1, 11)
JOB_SHOPS = range(1, 31)
_MOST_DRAWS = 1000


@dataclass(frozen=True)
class Design:
    """How to draw a shop. Each pair is the least and the most of a uniform whole number."""

    jobs: int
    slots: int
    operation_slots: tuple[int, int]
    power_kw: tuple[int, int]
    setup_slots: tuple[int, int] = (1, 3)
    setup_kw: tuple[int, int] = (5, 15)
    machines: int = 3
    families: int = 3


CHAPTER_3 = Design(3, 24, (1, 4), (50, 200), setup_kw=(1, 15))
TABLE_4_1 = (
    Design(3, 24, (2, 6), (50, 200)),
    Design(3, 96, (10, 30), (20, 100)),
    Design(6, 24, (1, 4), (50, 200)),
    Design(6, 96, (4, 16), (20, 100)),
    Design(9, 24, (1, 2), (50, 200)),  # printed as 2–6 slots, which can never fit
    Design(9, 96, (2, 6), (20, 100)),
)


def flow_shop(number: int, seed: int = 0, scenarios: int = 1000) -> ShopProblem:
    """One of section 3.5's ten: 3 jobs of 3 families, 24 hours, time-of-use prices.

    The source takes its job data from a paper without printing it, so they are drawn here.
    """
    if number not in FLOW_SHOPS:
        raise ValueError(f"number is {number}; the flow shops are numbered 1 to 10")
    rng = stream(seed, "flow shop", number)
    energy = time_of_use_energy(stream(seed, "flow shop energy", number), 24, 1.0, scenarios)

    def draw() -> ShopProblem:
        problem = _shop(rng, CHAPTER_3, energy, one_route=True)
        return replace(problem, jobs=replace(problem.jobs, family=np.arange(CHAPTER_3.jobs)))

    return _first_that_fits(draw)


def job_shop(number: int, seed: int = 0, scenarios: int = 4) -> ShopProblem:
    """One of Table 4.1's thirty, five to a row: a day of real-time prices and gross export."""
    if number not in JOB_SHOPS:
        raise ValueError(f"number is {number}; the job shops are numbered 1 to 30")
    design = TABLE_4_1[(number - 1) // 5]
    rng, weather = stream(seed, "job shop", number), stream(seed, "job shop energy", number)
    energy = real_time_energy(weather, design.slots, 24 / design.slots, scenarios)
    return _first_that_fits(lambda: _shop(rng, design, energy))


def week_shop(
    jobs: int = 100, machines: int = 10, slots: int = 672, scenarios: int = 50, seed: int = 0
) -> ShopProblem:
    """A job shop in 15-minute slots, whose operations fill about 45% of each machine's time."""
    rng = stream(seed, "week shop", jobs, machines, slots)
    longest = max(round(0.9 * slots / jobs) - 1, 1)
    design = Design(jobs, slots, (1, longest), (20, 100), (1, 2), machines=machines, families=4)
    energy = real_time_energy(stream(seed, "week shop energy"), slots, 0.25, scenarios)
    return _first_that_fits(lambda: _shop(rng, design, replace(energy, export=Export.NET)))


def mixed_shop(
    seed: int, jobs: int = 3, machines: int = 2, slots: int = 10, scenarios: int = 3
) -> ShopProblem:
    """A small shop with a random mix of what every method takes, and a random time objective."""
    rng = stream(seed, "mixed shop", jobs, machines, slots)
    longest = max(round(0.7 * slots / jobs), 1)
    design = Design(jobs, slots, (1, longest), (20, 200), (0, 2), (1, 40), machines)
    energy = _mixed_energy(rng, slots, scenarios)
    problem = _first_that_fits(lambda: _with_features(rng, _shop(rng, design, energy)))
    return _with_import_limit(problem) if rng.random() < 0.4 else problem


def smallest_shop() -> ShopProblem:
    """Return a shop of one operation and one slot."""
    one = np.ones((1, 1))
    design = Design(1, 1, (1, 1), (1, 1), machines=1, families=1)
    return _shop(stream(0, "smallest shop"), design, Energy(1.0, one[0], one, one, one))


def _first_that_fits(draw: Callable[[], ShopProblem]) -> ShopProblem:
    for problem in (draw() for _ in range(_MOST_DRAWS)):
        if fitting_starts(problem) is not None:
            return problem
    raise ValueError(f"none of {_MOST_DRAWS} draws fits the horizon; give it more slots")


def _shop(
    rng: np.random.Generator, design: Design, energy: Energy, one_route: bool = False
) -> ShopProblem:
    """Table 4.2: weights of 1–10, and machines that idle at 1 kW. Jobs visit each machine once."""
    jobs, machines, families = design.jobs, design.machines, design.families
    routes = np.tile(np.arange(machines), (jobs, 1))
    changes = np.tile(1 - np.eye(families), (machines, 1, 1))
    return ShopProblem(
        Jobs(
            names=tuple(f"J{job + 1}" for job in range(jobs)),
            family=rng.integers(families, size=jobs),
            weight=rng.integers(1, 10, jobs, endpoint=True).astype(float),
            release_tick=np.zeros(jobs, dtype=np.int64),
            due_h=np.full(jobs, math.inf),
            deadline_tick=np.full(jobs, NEVER),
        ),
        Operations(
            job=np.repeat(np.arange(jobs), machines),
            step=routes.ravel() + 1,
            wait_ticks=np.zeros(routes.size, dtype=np.int64),
            fixed_start_tick=np.full(routes.size, NONE),
            after=np.empty((0, 2), dtype=np.int64),
        ),
        Modes(
            operation=np.arange(routes.size),
            machine=(routes if one_route else rng.permuted(routes, axis=1)).ravel(),
            duration=rng.integers(*design.operation_slots, routes.size, endpoint=True).astype(
                float
            ),
            power_kw=rng.integers(*design.power_kw, routes.size, endpoint=True).astype(float),
            crew=np.full(routes.size, NONE),
            can_pause=np.zeros(routes.size, dtype=bool),
        ),
        Machines(
            names=tuple(f"M{machine + 1}" for machine in range(machines)),
            available=np.ones((machines, design.slots), dtype=bool),
            start_family=np.full(machines, NONE),
            idle_kw=np.ones((machines, families)),
            setup_duration=changes
            * rng.integers(*design.setup_slots, changes.shape, endpoint=True),
            setup_kw=changes * rng.integers(*design.setup_kw, changes.shape, endpoint=True),
            switching=Switching.none(machines),
        ),
        families=tuple(string.ascii_uppercase[:families]),
        base_load_kw=np.zeros(design.slots),
        energy=energy,
    )


def _with_features(rng: np.random.Generator, plain: ShopProblem) -> ShopProblem:
    """Each feature is present in about half of the draws."""
    present = (rng.random() < 0.5 for _ in itertools.count())
    jobs, modes, machines = plain.jobs, plain.modes, plain.machines
    count, horizon_h = len(jobs.names), plain.slots * plain.slot_hours
    due_h = np.round(rng.uniform(0.2, 0.9, count) * horizon_h, 1)
    jobs = replace(
        jobs,
        weight=np.round(rng.uniform(0.1, 3, count), 2) if next(present) else jobs.weight,
        release_tick=rng.integers(0, plain.slots // 4 + 1, count) * next(present),
        due_h=np.where(rng.random(count) < 0.8, due_h, math.inf),
    )
    if next(present):  # routes that skip a machine or come back to one
        modes = replace(modes, machine=rng.choice(modes.machine, len(modes)))
    any_family = rng.integers(NONE, len(plain.families), len(machines.names))
    machines = replace(
        machines,
        available=rng.random(machines.available.shape) >= 0.15 * next(present),
        start_family=any_family if next(present) else machines.start_family,
        idle_kw=machines.idle_kw + rng.integers(0, 30, machines.idle_kw.shape) * next(present),
    )
    return replace(
        plain,
        jobs=jobs,
        modes=modes,
        machines=machines,
        base_load_kw=np.round(rng.uniform(0, 60, plain.slots)) * next(present),
        objective=list(TimeObjective)[rng.integers(len(TimeObjective))],
    )


def _mixed_energy(rng: np.random.Generator, slots: int, scenarios: int) -> Energy:
    shape = (scenarios, slots)
    charges = [
        DemandCharge(rng.uniform(0.02, 0.3), rng.random(slots) < 0.6, rng.choice([0.0, 80.0]))
        for _ in range(rng.choice([0, 0, 1, 2]))
    ]
    return Energy(
        slot_hours=float(rng.choice([0.25, 0.5, 1.0])),
        probability=rng.dirichlet(np.full(scenarios, 4.0)),
        renewable_kw=np.maximum(rng.uniform(-100, 200, shape), 0.0),
        buy_per_kwh=rng.uniform(-0.05, 0.2, slots) + rng.normal(0, 0.03, shape),
        sell_per_kwh=np.tile(rng.uniform(-0.02, 0.12, slots), (scenarios, 1)),
        export=list(Export)[rng.integers(len(Export))],
        batteries=tuple(_mixed_battery(rng, slots) for _ in range(rng.choice([0, 1, 1, 2]))),
        demand_charges=tuple(charges),
        carbon_kg_per_kwh=rng.uniform(0.1, 0.6, slots),
        carbon_price_per_kg=float(rng.choice([0.0, 0.08])),
    )


def _mixed_battery(rng: np.random.Generator, slots: int) -> Battery:
    capacity_kwh, charge_kw, discharge_kw = rng.uniform(30, 120, 3)
    min_kwh, initial_kwh = np.sort(rng.uniform(0, 0.5, 2)) * capacity_kwh
    within_reach_kwh = min(initial_kwh + 0.05 * slots * charge_kw, capacity_kwh)
    return Battery(
        capacity_kwh,
        charge_kw,
        discharge_kw,
        min_kwh,
        initial_kwh,
        final_kwh=float(rng.choice([0.0, within_reach_kwh])),
        charge_efficiency=float(rng.choice([1.0, 0.9])),
        discharge_efficiency=float(rng.choice([1.0, 0.85])),
        holding_per_kwh_h=float(rng.choice([0.0, 0.002])),
    )


def _with_import_limit(problem: ShopProblem) -> ShopProblem:
    """A limit that the dispatcher's schedule can just keep, with the batteries charging evenly."""
    starts, energy = fitting_starts(problem), problem.energy
    assert starts is not None
    schedule = schedule_from(problem, *starts)
    needed_kwh = sum(
        max(battery.final_kwh - battery.initial_kwh, 0.0) / battery.charge_efficiency
        for battery in energy.batteries
    )
    peak_kw = max(float((load_kw(problem, schedule) - energy.renewable_kw).max()), 0.0)
    limit_kw = math.ceil(peak_kw + needed_kwh / (problem.slots * problem.slot_hours)) + 1.0
    return replace(problem, energy=replace(energy, import_limit_kw=limit_kw))
