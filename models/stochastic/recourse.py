"""An agent's recourse LP, built once in each thread and solved for many plans and outcomes."""

import threading
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import highspy
import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..deadline import Deadline
from ..errors import InfeasibleError, InputError
from ..lp import highs
from .program import Agent, used_columns

Basis = NDArray[np.int8]
"""HiGHS's status of each column and then of each row, in a form that can travel with a task."""

_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(5)], dtype=object)


class IncompleteRecourseError(InputError):
    """A plan that the first stage allows leaves an agent no feasible response."""


@dataclass(frozen=True, eq=False)
class Response:
    """An optimal recourse. A row's dual is the rise in cost for a unit rise of its bounds."""

    cost: float
    values: Floats
    row_duals: Floats


class RecourseLp:
    """An agent's recourse LP, loaded in HiGHS.

    Each solve starts where the last one ended, so a task begins with ``restart``: after that, its
    numbers do not depend on what this thread solved before.
    """

    def __init__(self, agent: Agent) -> None:
        self._what = f'the second-stage LP "{agent.name}"'
        self._lp = agent.recourse
        self._rows = np.union1d(
            used_columns(agent.plan_matrix.T), used_columns(agent.outcome_matrix.T)
        ).astype(np.int32)
        self._columns = used_columns(agent.upper_matrix.T).astype(np.int32)
        self._by_plan = agent.plan_matrix[self._rows][:, agent.plan_columns]
        self._by_outcome = agent.outcome_matrix[self._rows][:, agent.outcome_columns]
        self._upper_by_outcome = agent.upper_matrix[self._columns][:, agent.outcome_columns]
        self._highs = highs.load(self._lp)

    def restart(self, basis: Basis | None = None) -> None:
        """Forget every earlier solve; start the next from ``basis``, or from cold."""
        self._highs.clearSolver()
        if basis is not None:
            start = highspy.HighsBasis()
            start.col_status = _STATUSES[basis[: len(self._lp.cost)]].tolist()
            start.row_status = _STATUSES[basis[len(self._lp.cost) :]].tolist()
            start.valid, start.alien = True, False
            self._highs.setBasis(start)

    def solve(self, plan: Floats, outcome: Floats, deadline: Deadline | None = None) -> Response:
        """``plan`` and ``outcome`` hold only the components that the agent sees."""
        lp, rows, columns = self._lp, self._rows, self._columns
        shift = self._by_plan @ plan + self._by_outcome @ outcome
        upper = lp.upper[columns] + self._upper_by_outcome @ outcome
        self._highs.changeRowsBounds(  # type: ignore[attr-defined]  # missing from the stubs
            len(rows), rows, lp.row_lower[rows] - shift, lp.row_upper[rows] - shift
        )
        self._highs.changeColsBounds(len(columns), columns, lp.lower[columns], upper)
        try:
            highs.run(self._highs, self._what, deadline)
        except InfeasibleError as error:
            raise IncompleteRecourseError(
                f"{self._what} is infeasible for a plan that the first stage allows. Decomposition "
                "and verification need relatively complete recourse: add penalised slack "
                'variables, or solve listed scenarios with solve.method = "extensive"'
            ) from error
        found = self._highs.getSolution()
        cost = self._highs.getObjectiveValue()
        return Response(cost, np.array(found.col_value), np.array(found.row_dual))

    def basis(self) -> Basis:
        """Where the last solve ended."""
        end = self._highs.getBasis()
        return np.array([status.value for status in end.col_status + end.row_status], np.int8)


class _Built(threading.local):
    def __init__(self) -> None:
        self.lps: WeakKeyDictionary[Agent, RecourseLp] = WeakKeyDictionary()


_BUILT = _Built()


def recourse_lp(agent: Agent, basis: Basis | None = None) -> RecourseLp:
    """This thread's LP for the agent, restarted from ``basis``. It lives as long as the agent."""
    if agent not in _BUILT.lps:
        _BUILT.lps[agent] = RecourseLp(agent)
    lp = _BUILT.lps[agent]
    lp.restart(basis)
    return lp
