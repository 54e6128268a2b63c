"""Resource pools for the lower bounds: sets of machines, or crews, each seen as one resource."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ...arrays import Bools, Ints
from ..arrays import arrays_of
from ..problem import ShopProblem

MOST_CHOICES = 200  # how many sets of alternative machines, the commonest first, become pools


class ResourcePool(NamedTuple):
    """Some machines, or a crew, seen as one resource with a capacity."""

    operations: Ints  # those that need it in every mode
    capacity: Ints  # by tick: how many of them can work at once


def pools(problem: ShopProblem) -> Iterator[ResourcePool]:
    """Yield the pools: single machines, common sets of alternatives, departments and crews."""
    available, modes, uses = problem.machines.available, problem.modes, _uses(problem)
    department, first_mode = departments(problem), arrays_of(problem).operations["modes_from"]
    choices: dict[tuple[int, ...], int] = {}
    for machines in np.split(uses.indices, uses.indptr[1:-1]):
        choices[tuple(machines)] = choices.get(tuple(machines), 0) + 1
    groups: set[tuple[int, ...]] = {
        *(choice for choice in choices if len(choice) == 1),
        *sorted(choices, key=lambda choice: -choices[choice])[:MOST_CHOICES],
        *(tuple(np.flatnonzero(department == each).tolist()) for each in np.unique(department)),
    }
    for group in sorted(groups):
        needs: Bools = np.logical_and.reduceat(np.isin(modes.machine, group), first_mode)
        yield ResourcePool(np.flatnonzero(needs), available[list(group)].sum(axis=0))
    for number, crew in enumerate(problem.crews):
        needs = np.logical_and.reduceat(modes.crew == number, first_mode)
        is_open = available[np.unique(modes.machine[modes.crew == number])]
        yield ResourcePool(np.flatnonzero(needs), np.minimum(is_open.sum(axis=0), crew.size))


def departments(problem: ShopProblem) -> Ints:
    """Return each machine's department, as a number.

    A department is a connected component of the graph that joins two machines if some operation can
    run on either.
    """
    uses = _uses(problem)
    return np.asarray(connected_components(uses.T @ uses, directed=False)[1], dtype=np.int64)


def _uses(problem: ShopProblem) -> csr_array:
    """Return by (operation, machine) whether a mode joins the two."""
    modes, shape = problem.modes, (len(problem.operations), len(problem.machines.names))
    return csr_array((np.ones(len(modes)), (modes.operation, modes.machine)), shape)
