"""The recourse LP of one agent (second stage), solved for many plans and outcomes.

A plan is a first-stage decision. The LP is loaded in HiGHS once in each thread, and only its bounds
change between solves.
"""

import threading
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Floats
from ..deadline import Deadline
from ..errors import InfeasibleError
from ..lp.blocks import Basis, BlockSolver, Optimum
from .feasibility import InfeasibleRecourseError, feasibility_cut
from .program import Agent, used_columns

Response = Optimum
"""An agent's optimal recourse."""


class RecourseLp:
    """An agent's recourse LP, loaded in HiGHS.

    Each solve starts where the last one ended, so a task begins with ``restart``: after that, its
    numbers do not depend on what this thread solved before.
    """

    def __init__(self, agent: Agent) -> None:
        self._what = f'the second-stage LP "{agent.name}"'
        self._lp = agent.recourse
        # A copy, since the cache of these LPs must not keep its keys alive.
        self._agent = replace(agent)
        # The rows and columns whose bounds depend on the plan or the outcome.
        self._rows = np.union1d(
            used_columns(agent.plan_matrix.T), used_columns(agent.outcome_matrix.T)
        )
        self._columns = used_columns(agent.upper_matrix.T)
        self._by_plan = agent.plan_matrix[self._rows][:, agent.plan_columns]
        self._by_outcome = agent.outcome_matrix[self._rows][:, agent.outcome_columns]
        self._upper_by_outcome = agent.upper_matrix[self._columns][:, agent.outcome_columns]
        self._solver = BlockSolver(self._lp, self._what)

    def restart(self, basis: Basis | None = None) -> None:
        """Forget every earlier solve; start the next from ``basis``, or from cold."""
        self._solver.restart(basis)

    def solve(self, plan: Floats, outcome: Floats, deadline: Deadline | None = None) -> Response:
        """Return the optimal recourse for a plan and an outcome.

        They hold only the components in the agent's ``plan_columns`` and ``outcome_columns``.
        Raises ``InfeasibleRecourseError``, with a feasibility cut, if the LP is infeasible.
        """
        lp, rows, columns = self._lp, self._rows, self._columns
        shift = self._by_plan @ plan + self._by_outcome @ outcome
        upper = lp.upper[columns] + self._upper_by_outcome @ outcome
        self._solver.bound_rows(rows, lp.row_lower[rows] - shift, lp.row_upper[rows] - shift)
        self._solver.bound_columns(columns, lp.lower[columns], upper)
        try:
            return self._solver.solve(deadline)
        except InfeasibleError as error:
            cut = feasibility_cut(self._agent, plan, outcome)
            raise InfeasibleRecourseError(
                f"{self._what} is infeasible under the plan", cut
            ) from error

    def basis(self) -> Basis:
        """Return the basis of the last solve."""
        return self._solver.basis()


class _ThreadCache(threading.local):
    def __init__(self) -> None:
        self.lps: WeakKeyDictionary[Agent, RecourseLp] = WeakKeyDictionary()


_CACHE = _ThreadCache()


def recourse_lp(agent: Agent, basis: Basis | None = None) -> RecourseLp:
    """Return this thread's LP for the agent, restarted from ``basis``.

    The LP is cached for as long as the agent exists.
    """
    if agent not in _CACHE.lps:
        _CACHE.lps[agent] = RecourseLp(agent)
    lp = _CACHE.lps[agent]
    lp.restart(basis)
    return lp
