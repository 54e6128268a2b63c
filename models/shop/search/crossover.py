"""Crossover and mutation: new schedules from old ones.

A schedule is an order of all operations, with a mode and a target start for each. Those returned
here may break the shop's rules until the builder has repaired them.
"""

import numpy as np

from ...arrays import Floats, Ints
from ..arrays import ShopArrays
from ..builder import Schedule, new_schedule
from ..schedule import by_start


def orders_of(shop: ShopArrays, keys: Floats) -> Ints:
    """Decode random keys into orders of operations, as in section 4.4.1 of Wang (2020).

    The last axis of ``keys`` has a key for each operation. Sorting by key gives a sequence of jobs
    with repetition, in which a job's k-th occurrence stands for its k-th operation.
    """
    jobs = shop.operations["job"][np.argsort(keys, axis=-1)]
    return np.argsort(np.argsort(jobs, axis=-1, kind="stable"), axis=-1)


def random_schedule(shop: ShopArrays, rng: np.random.Generator) -> Schedule:
    """Draw a random order and random modes, to restore a population's diversity.

    A front's schedules grow alike, and setups make it hard for small moves to leave their order.
    """
    operations = shop.operations
    schedule = new_schedule(shop)._replace(order=orders_of(shop, rng.random(len(operations))))
    schedule.placed["mode"] = rng.integers(operations["modes_from"], operations["modes_to"])
    return schedule


def job_crossover(
    shop: ShopArrays, mother: Schedule, father: Schedule, rng: np.random.Generator
) -> Schedule:
    """Give each job the modes and target times that it has in one parent or the other."""
    inherits = (rng.random(len(shop.jobs)) < 0.5)[shop.operations["job"]]
    placed = np.where(inherits, father.placed, mother.placed)
    return by_start(Schedule(mother.order, placed))


def path_relink(mother: Schedule, father: Schedule, rng: np.random.Generator) -> Schedule:
    """Return a point on the path between two schedules, as in path relinking.

    Its order is by a weighted mean of their starts, so it keeps every precedence that they share.
    """
    share, child = rng.uniform(0.3, 0.7), mother.copy()
    inherits = rng.random(len(child.order)) < share
    child.placed["mode"][inherits] = father.placed["mode"][inherits]
    return _ordered(child, share * father.placed["start"] + (1 - share) * mother.placed["start"])


def move_job(shop: ShopArrays, parent: Schedule, rng: np.random.Generator) -> Schedule:
    """Move a random job in the order, by scaling its starts so that it ends when another does.

    Half of the time the other job is scaled the opposite way, so the two change places.
    """
    end, scale = np.maximum(parent.placed["end"][shop.jobs["last"]], 1), np.ones(len(shop.jobs))
    one, other = rng.integers(len(end), size=2)
    scale[other] = end[one] / end[other] if rng.random() < 0.5 else 1.0
    scale[one] = end[other] / end[one]
    return _ordered(parent.copy(), parent.placed["start"] * scale[shop.operations["job"]])


def _ordered(schedule: Schedule, key: Floats) -> Schedule:
    """Return the schedule with its order sorted by a key for each operation. Ties keep places."""
    return schedule._replace(order=schedule.order[np.argsort(key[schedule.order], kind="stable")])
