"""The seeded random shops of Wang (2020), chapters 3 and 4.

Each has a feasible schedule: a draw is repeated until a dispatcher fits it into the horizon. Job j
is named ``J{j+1}``, machine m ``M{m+1}``, and families ``A``, ``B``, …, so that a shop can be
written out as a study's tables. Sun and prices are synthetic, with one 200 kWh battery and a 300 kW
array; to use real ones, replace ``energy``.
"""

import math
import string
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..seeds import stream
from .problem import (
    NEVER,
    NONE,
    Battery,
    Energy,
    Export,
    Jobs,
    Machines,
    MachineSwitching,
    Modes,
    Operations,
    ShopProblem,
)

FLOW_SHOPS = range(1, 11)
JOB_SHOPS = range(1, 31)
_MOST_DRAWS = 1000  # of a shop, before giving up on one that fits its horizon
_ATTEMPTS = 100  # runs of the randomised dispatching rule on each draw
FEED_IN_PER_KWH = 0.08923  # as in Wang (2020)
_BATTERY = Battery(capacity_kwh=200, charge_kw=100, discharge_kw=100, holding_per_kwh_h=0.002)
_ARRAY_KW = 300.0  # the solar array's peak output


@dataclass(frozen=True)
class ShopDesign:
    """How to draw a shop. Each pair is the least and the most of a uniform whole number."""

    jobs: int
    slots: int
    operation_slots: tuple[int, int]
    power_kw: tuple[int, int]
    setup_slots: tuple[int, int] = (1, 3)
    setup_kw: tuple[int, int] = (5, 15)
    machines: int = 3
    families: int = 3


# The designs of Wang (2020): the flow shops of chapter 3, and the job shops of Table 4.1's rows.
CHAPTER_3 = ShopDesign(3, 24, (1, 4), (50, 200), setup_kw=(1, 15))
TABLE_4_1 = (
    ShopDesign(3, 24, (2, 6), (50, 200)),
    ShopDesign(3, 96, (10, 30), (20, 100)),
    ShopDesign(6, 24, (1, 4), (50, 200)),
    ShopDesign(6, 96, (4, 16), (20, 100)),
    ShopDesign(9, 24, (1, 2), (50, 200)),  # printed as 2–6 slots, which can never fit
    ShopDesign(9, 96, (2, 6), (20, 100)),
)


def flow_shop(number: int, seed: int = 0, scenarios: int = 1000) -> ShopProblem:
    """Draw one of the ten flow shops of section 3.5 of Wang (2020).

    It has 3 jobs of 3 families, 24 hours, and time-of-use prices. The source takes its job data
    from a paper without printing it, so they are drawn here.
    """
    if number not in FLOW_SHOPS:
        raise ValueError(f"number is {number}; the flow shops are numbered 1 to 10")
    rng = stream(seed, "flow shop", number)
    energy = time_of_use_energy(stream(seed, "flow shop energy", number), 24, 1.0, scenarios)

    def draw() -> ShopProblem:
        problem = draw_shop(rng, CHAPTER_3, energy, one_route=True)
        return replace(problem, jobs=replace(problem.jobs, family=np.arange(CHAPTER_3.jobs)))

    return first_that_fits(draw)


def job_shop(number: int, seed: int = 0, scenarios: int = 4) -> ShopProblem:
    """Draw one of the thirty job shops of Table 4.1 of Wang (2020), which has five to a row.

    Prices are real-time, and renewable power may always be sold.
    """
    if number not in JOB_SHOPS:
        raise ValueError(f"number is {number}; the job shops are numbered 1 to 30")
    design = TABLE_4_1[(number - 1) // 5]
    rng, energy_rng = stream(seed, "job shop", number), stream(seed, "job shop energy", number)
    energy = real_time_energy(energy_rng, design.slots, 24 / design.slots, scenarios)
    return first_that_fits(lambda: draw_shop(rng, design, energy))


def smallest_shop() -> ShopProblem:
    """Return a shop of one operation and one slot."""
    one = np.ones((1, 1))
    design = ShopDesign(1, 1, (1, 1), (1, 1), machines=1, families=1)
    return draw_shop(stream(0, "smallest shop"), design, Energy(1.0, one[0], one, one, one))


def first_that_fits(draw: Callable[[], ShopProblem]) -> ShopProblem:
    """Return the first of repeated draws that the dispatcher fits into its horizon."""
    for problem in (draw() for _ in range(_MOST_DRAWS)):
        if fitting_starts(problem) is not None:
            return problem
    raise ValueError(f"none of {_MOST_DRAWS} draws fits the horizon; give it more slots")


def draw_shop(
    rng: np.random.Generator, design: ShopDesign, energy: Energy, one_route: bool = False
) -> ShopProblem:
    """Draw a shop as in Table 4.2 of Wang (2020). It need not fit its horizon.

    Weights are 1–10, machines idle at 1 kW, and each job visits each machine once. With
    ``one_route`` all jobs do so in the same order, which makes a flow shop.
    """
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
            switching=MachineSwitching.none(machines),
        ),
        families=tuple(string.ascii_uppercase[:families]),
        base_load_kw=np.zeros(design.slots),
        energy=energy,
    )


def fitting_starts(problem: ShopProblem) -> Ints | None:
    """Return a schedule within the horizon, or None if repeated dispatching finds none.

    The array is (2, operation): the operations' starts, and then their setups' starts.
    """
    rng = stream(0, "dispatcher")
    attempts = (_dispatch(problem, rng) for _ in range(_ATTEMPTS))
    return next((starts for starts in attempts if starts is not None), None)


def _dispatch(problem: ShopProblem, rng: np.random.Generator) -> Ints | None:
    """Build a schedule by a randomised dispatching rule; None if it overruns the horizon.

    The next operation is the one whose earliest start, plus exponential noise with a mean of one
    slot, is least. Each operation must have one mode, and a tick must be a slot.
    """
    operations, machines, family = problem.operations, problem.machines, problem.operation_family
    job_free, machine_free = problem.jobs.release_tick.copy(), np.zeros_like(machines.start_family)
    current = machines.start_family.copy()
    modes, starts = problem.modes, np.zeros((2, len(operations)), dtype=np.int64)
    waiting, is_last = np.flatnonzero(operations.is_first), operations.is_last
    while len(waiting):
        on = modes.machine[waiting]
        setup = machines.setup_ticks[on, current[on], family[waiting]] * (current[on] != NONE)
        ready = np.maximum(job_free[operations.job[waiting]], machine_free[on] + setup)
        chosen = np.argmin(ready + rng.exponential(1.0, len(ready)))
        operation, machine = waiting[chosen], on[chosen]
        slots = modes.ticks[operation]
        setup_start = _first_opening(problem, machine, machine_free[machine], setup[chosen])
        earliest = max(ready[chosen], setup_start + setup[chosen])
        start = _first_opening(problem, machine, earliest, slots)
        if start + slots > problem.slots:
            return None
        starts[:, operation] = start, setup_start
        job_free[operations.job[operation]] = machine_free[machine] = start + slots
        current[machine] = family[operation]
        waiting[chosen] += 1
        if is_last[operation]:
            waiting = np.delete(waiting, chosen)
    return starts


def _first_opening(problem: ShopProblem, machine: int, start: int, slots: int) -> int:
    """Return the first start from ``start`` on at which the work meets no downtime."""
    while not problem.machines.available[machine, start : start + slots].all():
        start += 1
    return start


def time_of_use_energy(
    rng: np.random.Generator, slots: int, slot_hours: float, scenarios: int
) -> Energy:
    """Draw sun under PG&E's E-20 summer weekday prices of November 2019, with net export."""
    hour = _hour_of_day(slots, slot_hours)
    peak, part_peak = (hour >= 12) & (hour < 18), (hour >= 8) & (hour < 21)
    price = np.select([peak, part_peak], [0.16151, 0.11372], 0.08433)
    return _energy(rng, slot_hours, np.tile(price, (scenarios, 1)), Export.NET)


def real_time_energy(
    rng: np.random.Generator, slots: int, slot_hours: float, scenarios: int
) -> Energy:
    """Draw sun, and hourly prices near 3 cents that peak in the evening and can be negative."""
    usual = 0.032 + 0.012 * np.cos((np.floor(_hour_of_day(slots, slot_hours)) - 18) * np.pi / 12)
    noise = _hourly_noise(rng, slots, slot_hours, scenarios, correlation=0.72)
    return _energy(rng, slot_hours, np.round(usual + 0.016 * np.sinh(noise), 5), Export.GROSS)


def _energy(rng: np.random.Generator, slot_hours: float, buy: Floats, export: Export) -> Energy:
    """Return a supply with these buying prices by (scenario, slot), and randomly drawn sun.

    Clear-sky output is a half sine wave from 6:00 to 19:00. Clouds scale it by a logistic function
    of autocorrelated noise.
    """
    scenarios, slots = buy.shape
    clear_sky = np.maximum(np.sin((_hour_of_day(slots, slot_hours) - 6) * np.pi / 13), 0.0)
    clouds = _hourly_noise(rng, slots, slot_hours, scenarios, correlation=0.85)
    return Energy(
        slot_hours=slot_hours,
        probability=np.full(scenarios, 1 / scenarios),
        renewable_kw=np.round(_ARRAY_KW * clear_sky / (1 + np.exp(1.2 * clouds - 1.2)), 2),
        buy_per_kwh=buy,
        sell_per_kwh=np.full(buy.shape, FEED_IN_PER_KWH),
        export=export,
        batteries=(_BATTERY,),
    )


def _hour_of_day(slots: int, slot_hours: float) -> Floats:
    """Return the hour of the day at the middle of each slot."""
    return (np.arange(slots) + 0.5) * slot_hours % 24


def _hourly_noise(
    rng: np.random.Generator, slots: int, slot_hours: float, scenarios: int, correlation: float
) -> Floats:
    """Draw by (scenario, slot) standard normal noise that is constant within each hour.

    From hour to hour it is first-order autoregressive, with this ``correlation``.
    """
    hour = ((np.arange(slots) + 0.5) * slot_hours).astype(np.int64)
    noise = rng.standard_normal((hour[-1] + 1, scenarios))
    for now in range(1, len(noise)):
        noise[now] = correlation * noise[now - 1] + np.sqrt(1 - correlation**2) * noise[now]
    return np.ascontiguousarray(noise[hour].T)
