"""The regularised master problem of a decomposition, (2.19) of Wang (2020):

    minimise  c·x + Σ_groups max_cuts cut(x) + ½ Σ_j σ_j (x_j − centre_j)²   over the first stage

x is the first-stage decision, or *plan*. A cut bounds expected recourse from below. A group holds
the cuts of one *agent* (one of the separate second stages), or else the cuts summed over all
agents. The cuts already include the agents' weights. The master is solved as a quadratic program
(QP) by the solver PIQP, or else as an LP in a trust region by HiGHS.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from ...arrays import Floats
from ...deadline import Deadline
from ...lp import highs
from ...lp.program import LinearProgram
from ..forms import absorbing, joint_agent, widened
from ..program import Agent, indicator
from .cuts import Cut, total
from .quadratic import QuadraticOptimum, minimise_quadratic


@dataclass(frozen=True, eq=False)
class MasterSolution:
    """The master's optimal point, with its duals.

    ``multipliers[group][cut]`` holds a dual for each of that cut's rows.
    """

    point: Floats
    row_duals: Floats  # of the first stage
    multipliers: list[list[Floats]]


@dataclass(frozen=True, eq=False)
class CuttingPlaneModel:
    """The first-stage cost plus the cuts: a model of the cost on the samples drawn so far.

    The first stage may hold the LPs of deterministic agents. A point is then the plan, followed by
    their columns.
    """

    first_stage: LinearProgram
    groups: Sequence[Sequence[Cut]]
    by_simplex: bool = False  # use a box-shaped trust region and HiGHS, in place of the QP

    def value(self, point: Floats) -> float:
        return self.first_stage.value(point) + float(self._recourse(point).sum())

    def step(
        self, centre: Floats, sigma: Floats, accuracy: float, deadline: Deadline
    ) -> MasterSolution:
        """Minimise the model plus the proximal term, to within ``accuracy`` in cost."""
        if deadline.passed:
            raise highs.OutOfTimeError
        first = self.first_stage
        centre = _padded(centre, first)
        lp = self._around(centre)
        curvature = _padded(sigma, lp)
        found = None if self.by_simplex else minimise_quadratic(lp, curvature, accuracy)
        found = found or _box_step(lp, curvature, deadline)
        point = np.clip(centre + found.point[: len(centre)], first.lower, first.upper)
        row_duals, duals = np.split(found.row_duals, [len(first.row_lower)])
        duals = duals / lp.cost[-1]  # undo the scaling of the cuts' rows
        rows = iter(np.split(duals, np.cumsum([len(c.terms) for g in self.groups for c in g])))
        return MasterSolution(
            point, row_duals, [[next(rows) for _ in group] for group in self.groups]
        )

    def lower_bound(
        self, near: Floats, at_mean: Sequence[Agent], accuracy: float, deadline: Deadline
    ) -> float:
        """Return the minimum of the model without the proximal term, which is a lower bound.

        ``at_mean`` holds each agent at its sample's mean outcome. By Jensen's inequality the
        expected recourse is at least that LP's optimum, so the LP is added to the model. It has all
        of the agent's constraints, such as a network's line limits. The cuts reflect only those
        that were binding at some evaluated plan, and alone would give a far weaker bound.

        The LP's variables are changes from the point ``near``. An unbounded LP gives −∞.
        """
        if deadline.passed:
            raise highs.OutOfTimeError
        near = _padded(near, self.first_stage)
        lp, levels = self._around(near), self._recourse(near)
        if len(self.groups) == 1:
            at_mean = [joint_agent(at_mean)]
        bounds = [
            _jensen_bound(agent, lp, column, near, level)
            for column, (agent, level) in enumerate(
                zip(at_mean, levels, strict=True), start=len(lp.cost) - len(levels)
            )
        ]
        lp = absorbing(lp, bounds)
        found = None if self.by_simplex else minimise_quadratic(lp, 0 * lp.cost, accuracy)
        if found and math.isfinite(found.bound):
            return found.bound
        try:  # the bounds' long rows and costless columns stall the simplex
            return lp.value(highs.minimise(lp, "the bound's LP", deadline, highs.INTERIOR_POINT))
        except highs.UnboundedError:
            return -math.inf

    def _recourse(self, point: Floats) -> Floats:
        """Return each group's value at a point, which is that of its highest cut."""
        return np.array([max(cut.value(point) for cut in group) for group in self.groups])

    def _around(self, centre: Floats) -> LinearProgram:
        """Return the model as an LP in changes from ``centre``, which keeps its numbers small.

        The columns are the first stage's, then one for each term of each cut, then one for each
        group. The last two kinds count in multiples of ``_typical_slope``, which is therefore the
        cost of a group's column. The rows are the first stage's, and then

            term ≥ intercept + slope·x    for each row of each cut
            group ≥ Σ terms of the cut    for each cut
        """
        first = self.first_stage
        cuts = [cut for group in self.groups for cut in group]
        every = total(cuts)
        heights = every.heights(centre)
        maxima = every.term_maxima(heights)
        cut_of_term = np.repeat(np.arange(len(cuts)), [cut.term_count for cut in cuts])
        group_of_cut = np.repeat(np.arange(len(self.groups)), [len(g) for g in self.groups])
        values = np.bincount(cut_of_term, maxima)
        best = self._recourse(centre)
        scale = _typical_slope(every)
        matrix = sparse.block_array(
            [
                [first.matrix, None, None],
                [-widened(every.slopes, len(centre)) / scale, indicator(every.terms), None],
                [None, -indicator(cut_of_term).T, indicator(group_of_cut)],
            ],
            format="csr",
        )
        activity = first.matrix @ centre
        slack = np.concatenate([heights - maxima[every.terms], values - best[group_of_cut]]) / scale
        free = np.full(len(maxima) + len(best), np.inf)
        return LinearProgram(
            cost=np.concatenate([first.cost, np.zeros(len(maxima)), np.full(len(best), scale)]),
            matrix=matrix,
            row_lower=np.concatenate([first.row_lower - activity, slack]),
            row_upper=np.concatenate([first.row_upper - activity, np.full(len(slack), np.inf)]),
            lower=np.concatenate([first.lower - centre, -free]),
            upper=np.concatenate([first.upper - centre, free]),
            constant=first.value(centre) + float(best.sum()),
        )


def _padded(values: Floats, lp: LinearProgram) -> Floats:
    return np.pad(values, (0, len(lp.cost) - len(values)))


def _jensen_bound(
    agent: Agent, master: LinearProgram, column: int, centre: Floats, level: float
) -> Agent:
    """Return the agent's rows around ``centre``, with the row of Jensen's inequality.

    That row says that the master's ``column``, the recourse of the agent's group, is at least the
    cost of the agent's response. ``level`` is the group's value at the centre.
    """
    lp, scale, width = agent.recourse, master.cost[column], len(master.cost)
    activity = widened(agent.plan_matrix, len(centre)) @ centre
    rows = replace(
        lp,
        matrix=sparse.vstack([lp.matrix, -agent.weight / scale * lp.cost[None]], format="csr"),
        row_lower=np.append(lp.row_lower - activity, (agent.weight * lp.constant - level) / scale),
        row_upper=np.append(lp.row_upper - activity, np.inf),
    )
    coupling = [widened(agent.plan_matrix, width), indicator(np.array([column]), width)]
    return Agent(
        name=agent.name,
        recourse=rows,
        plan_matrix=sparse.vstack(coupling, format="csr"),
        outcome_matrix=csr_array((len(rows.row_lower), 0)),
        upper_matrix=csr_array((len(rows.cost), 0)),
        weight=0.0,
    )


def _typical_slope(cut: Cut) -> float:
    """Return the mean size of the nonzero slopes. PIQP often stalls unless cuts are so scaled."""
    slopes = np.abs(cut.slopes.data)
    return float(slopes[slopes > 0].mean()) if slopes.any() else 1.0


def _box_step(lp: LinearProgram, curvature: Floats, deadline: Deadline) -> QuadraticOptimum:
    """Solve the master as an LP in a trust region, where the QP is too slow or has failed.

    Column j may move by s / σ_j either way, where s is an eighth of the typical slope. That is how
    far the proximal step would move it under the slope s.
    """
    slope = lp.cost[-1] / 8
    radius = np.divide(slope, curvature, out=np.full(len(curvature), np.inf), where=curvature > 0)
    solver = highs.load(
        replace(lp, lower=np.maximum(lp.lower, -radius), upper=np.minimum(lp.upper, radius))
    )
    highs.run(solver, "the master problem", deadline)
    found = solver.getSolution()
    return QuadraticOptimum(
        np.array(found.col_value), np.array(found.row_dual), solver.getObjectiveValue()
    )
