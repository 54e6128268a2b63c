"""The entry from Python to the searches on the disjunctive graph."""

import math

import numpy as np

from ....arrays import Ints
from ...arrays import ALWAYS_OPEN, ShopArrays
from ...builder import Schedule, new_schedule
from ...jit import kernel
from ...problem import NEVER, NONE
from ...schedule import by_start
from ..random_state import RandomState
from .annealing import Cooling, anneal_graph
from .graph import VISITED, Graph, commit, load, new_graph, retime
from .tabu import Tabu, new_tabu, tabu_search


class CriticalPathSearch:
    """Simulated annealing and tabu search on the critical paths of one shop.

    Each takes a schedule that the builder has repaired, with its order by start. It returns the
    best order and modes with target starts of 0, from which the builder makes a semi-active
    schedule. ``visits`` limits the effort, in nodes of the graph visited. The tabu search may be
    used only if ``can_estimate``, since its estimates ignore calendars and crews.
    """

    def __init__(self, shop: ShopArrays, random: RandomState) -> None:
        self._shop, self._graph, self._random = shop, new_graph(shop), random
        self._path = np.zeros(len(shop.operations), dtype=np.int64)
        has_calendars = (shop.modes["calendar"] != ALWAYS_OPEN).any()
        self.has_setups = self._graph.has_setups
        self.can_estimate = not (has_calendars or self._graph.has_crews)

    @property
    def visited(self) -> int:
        """The nodes that the last search visited."""
        return int(self._graph.counters[VISITED])

    def anneal(self, start: Schedule, cooling: Cooling, target_h: float, visits: int) -> Schedule:
        """Minimise the time objective by annealing.

        A makespan is replaced by the jobs' total tardiness beyond ``target_h``, which is unused for
        the other objectives.
        """
        if self._shop.is_makespan:
            self._graph.due[:] = target_h / self._graph.weight
        # A ``Tabu`` of tenure 0 is a placeholder, which makes the kernel anneal.
        return self._run(start, cooling, new_tabu(self._graph, self._path, 0, 0), visits)

    def tabu_search(self, start: Schedule, due: Ints | None, tenure: int, visits: int) -> Schedule:
        """Minimise the maximum lateness by tabu search.

        If ``due`` is None, that is the makespan. Otherwise lateness is measured against each job's
        ``due`` tick, the deadlines, the fixed starts and the horizon, and the search stops once all
        are met.
        """
        shop, operations = self._shop, self._shop.operations
        operation = np.repeat(
            operations, operations["modes_to"] - operations["modes_from"]
        )  # by mode
        if due is None:
            latest, enough = np.where(operation["is_last"], 0, NEVER), -NEVER
        else:
            latest = np.where(operation["is_last"], due[operation["job"]], NEVER)
            fixed_end = operation["fixed_start"] + shop.modes["ticks"]
            latest = np.minimum(
                latest, np.where(operation["fixed_start"] == NONE, NEVER, fixed_end)
            )
            latest, enough = np.minimum(latest, shop.modes["latest_end"]), 0
        tabu = new_tabu(self._graph, latest, enough, tenure)
        return self._run(start, Cooling(0.0, 0.0, 0.0), tabu, visits)

    def _run(self, start: Schedule, cooling: Cooling, tabu: Tabu, visits: int) -> Schedule:
        best = new_schedule(self._shop)
        _search(
            self._shop, self._graph, start, best, cooling, tabu, visits, self._path, self._random
        )
        best = by_start(best)
        best.placed["start"] = 0
        return best


@kernel
def _search(
    shop: ShopArrays,
    graph: Graph,
    start: Schedule,
    best: Schedule,
    cooling: Cooling,
    tabu: Tabu,
    visits: int,
    path: Ints,
    random: RandomState,
) -> None:
    """Run the tabu search if it has a tenure, and else anneal. One kernel compiles quickest."""
    graph.counters[VISITED] = 0
    load(shop, graph, start)
    current = retime(shop, graph, 0.0, math.inf)
    commit(graph)
    if tabu.tenure:
        tabu_search(shop, graph, best, tabu, visits, path, random)
    else:
        anneal_graph(shop, graph, best, cooling, visits, path, random, current)
