"""A small relaxation of an agent's extensive form, in which scenarios are aggregated by time slot.

An *agent* is one of a two-stage program's separate second stages, and its *response* is its
recourse. Its scenarios are partitioned into *classes*, which are the same in all slots. In each
slot the classes are partitioned further, into *groups*. A group has one response, to its mean
outcome, and the rows that link slots need only hold on average over each class.

The true responses, averaged within the groups, satisfy all of that at the same cost. So for every
first-stage decision the aggregate's cost is a lower bound, as by Jensen's inequality.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans, vq
from scipy.sparse import csr_array

from ...arrays import Floats, Ints
from ...lp.program import LinearProgram
from ..decomposition.minorants import splitter_of
from ..program import Agent, indicator


@dataclass(frozen=True, eq=False)
class Partition:
    """An agent's scenarios, with the class of each, and its group in each slot.

    ``outcomes`` is (scenario, component that the agent's LP uses), ``classes`` is by scenario, and
    ``groups`` is (slot, scenario). Classes, and each slot's groups, are numbered from 0 without
    gaps. A group lies within one class.
    """

    outcomes: Floats
    probabilities: Floats
    classes: Ints
    groups: Ints

    @property
    def size(self) -> int:
        """The number of groups in all slots."""
        return int((self.groups.max(axis=1) + 1).sum())


def is_linked(agent: Agent) -> bool:
    """Return whether ramps, storage or the like join the slots of an agent's response."""
    return len(splitter_of(agent).linking_rows) > 0


def first_partition(
    agent: Agent, outcomes: Floats, probabilities: Floats, count: int, rng: np.random.Generator
) -> Partition:
    """Return a partition in which each class is one group in every slot.

    An agent whose slots are linked gets up to ``count`` classes, and any other gets one. The
    classes are k-means clusters, or the distinct outcomes if there are no more than ``count`` of
    those.
    """
    outcomes = outcomes[:, agent.outcome_columns]
    classes = np.zeros(len(outcomes), np.int64)
    if count > 1 and is_linked(agent):
        distinct, classes = np.unique(outcomes, axis=0, return_inverse=True)
        if len(distinct) > count:
            centres, _ = kmeans(outcomes, count, iter=1, thresh=1e-3 * outcomes.std(), rng=rng)
            classes = np.unique(vq(outcomes, centres)[0], return_inverse=True)[1]
    groups = np.tile(classes, (len(splitter_of(agent).slots), 1))
    return Partition(outcomes, probabilities, classes, groups)


def aggregated(agent: Agent, partition: Partition) -> Agent:
    """Return the relaxation, as an agent that faces no uncertainty.

    Its LP has a copy of a slot's rows and columns for each group of that slot, with costs weighted
    by the group's probability. A copy of the linking rows for each class follows, in which a group
    counts by its probability within the class.
    """
    splitter, lp = splitter_of(agent), agent.recourse
    by_outcome = agent.outcome_matrix[:, agent.outcome_columns]
    upper_by_outcome = agent.upper_matrix[:, agent.outcome_columns]
    blocks, by_row, by_column = [], [], []
    for slot, rows, columns, groups in zip(
        splitter.slots, splitter.slot_rows, splitter.slot_columns, partition.groups, strict=True
    ):
        shares = np.bincount(groups, partition.probabilities)
        weighted = partition.probabilities[:, None] * partition.outcomes[:, slot.outcome]
        means = indicator(groups).T @ weighted / shares[:, None]
        classes = partition.classes[np.unique(groups, return_index=True)[1]]
        shifts = means @ by_outcome[rows][:, slot.outcome].T
        rises = means @ upper_by_outcome[columns][:, slot.outcome].T
        blocks += [lp.matrix[rows][:, columns]] * len(shares)
        by_row.append([np.tile(rows, len(shares)), shifts.ravel()])
        repeated = (np.repeat(each, len(columns)) for each in (shares, classes))
        by_column.append([np.tile(columns, len(shares)), rises.ravel(), *repeated])
    rows, shift = map(np.concatenate, zip(*by_row, strict=True))
    columns, rise, share, class_of = map(np.concatenate, zip(*by_column, strict=True))

    links, class_shares = (
        splitter.linking_rows,
        np.bincount(partition.classes, partition.probabilities),
    )
    linking = lp.matrix[links][:, columns]
    on_average = [linking * (share * (class_of == c) / p) for c, p in enumerate(class_shares)]
    rows = np.append(rows, np.tile(links, len(class_shares)))
    shift = np.pad(shift, (0, len(rows) - len(shift)))
    matrix = sparse.vstack([sparse.block_diag(blocks), *on_average], format="csr")
    matrix.eliminate_zeros()
    size = agent.outcome_matrix.shape[1]
    return replace(
        agent,
        recourse=LinearProgram(
            cost=share * lp.cost[columns],
            matrix=csr_array(matrix),
            row_lower=lp.row_lower[rows] - shift,
            row_upper=lp.row_upper[rows] - shift,
            lower=lp.lower[columns],
            upper=lp.upper[columns] + rise,
            constant=lp.constant,
        ),
        plan_matrix=agent.plan_matrix[rows],
        outcome_matrix=csr_array((len(rows), size)),
        upper_matrix=csr_array((len(columns), size)),
        row_slots=None,
    )
