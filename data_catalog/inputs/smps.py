"""Builds a two-stage stochastic program from the dataset that ``readers/smps`` makes of SMPS files.

The program has one "agent", that is, one recourse LP. Only right-hand sides are random. They come
in independent blocks, each with a finite list of joint realizations.
"""

import math
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from ...models.arrays import Bools, Floats, Ints
from ...models.errors import InfeasibleError
from ...models.lp.highs import UnboundedError, minimise
from ...models.lp.program import LinearProgram
from ...models.scenarios.blocks import IndependentBlocks
from ...models.scenarios.sampler import Listed
from ...models.stochastic.program import Agent, Program

MOST_LISTED = 4_096
"""The most outcomes that are enumerated, which makes expectations exact; more are sampled.

A problem with a single block is always enumerated.
"""


def program_of(inputs: xr.Dataset) -> Program:
    """Return the program, whose outcome ω holds the random right-hand sides themselves."""
    entries = (inputs["entry_row"].to_numpy(), inputs["entry_column"].to_numpy())
    shape = (inputs.sizes["row"], inputs.sizes["column"])
    matrix = csr_array((inputs["entry_value"].to_numpy(), entries), shape=shape)
    second_rows, second_columns = (inputs[f"{d}_stage"].to_numpy() == 2 for d in ("row", "column"))
    random = inputs["random_row"].to_numpy()
    outcomes = np.arange(len(random))
    outcome_matrix = csr_array((-np.ones(len(random)), (random, outcomes)), (shape[0], len(random)))
    # A random row's right-hand side in the core file is subtracted from its bounds, and −ω is added
    # to its left side, so that ω takes that value's place.
    replaced = np.zeros(shape[0])
    replaced[random] = inputs["row_rhs"].to_numpy()[random]

    def stage(rows: Bools, columns: Bools, constant: float) -> LinearProgram:
        return LinearProgram(
            cost=inputs["column_cost"].to_numpy()[columns],
            matrix=matrix[rows][:, columns],
            row_lower=(inputs["row_lower"].to_numpy() - replaced)[rows],
            row_upper=(inputs["row_upper"].to_numpy() - replaced)[rows],
            lower=inputs["column_lower"].to_numpy()[columns],
            upper=inputs["column_upper"].to_numpy()[columns],
            constant=constant,
        )

    recourse = stage(second_rows, second_columns, 0.0)
    blocks = _blocks(inputs)
    lower_bound = _lower_bound(recourse.cost, recourse.lower, recourse.upper)
    if lower_bound == -math.inf:
        both_stages = stage(np.ones_like(second_rows), np.ones_like(second_columns), 0.0)
        lower_bound = _relaxed_lower_bound(
            replace(both_stages, cost=both_stages.cost * second_columns), random, blocks
        )
    agent = Agent(
        name="recourse",
        recourse=recourse,
        plan_matrix=matrix[second_rows][:, ~second_columns],
        outcome_matrix=outcome_matrix[second_rows],
        upper_matrix=csr_array((len(recourse.cost), len(random))),
        lower_bound=lower_bound,
    )
    first_stage = stage(~second_rows, ~second_columns, float(inputs["constant_cost"]))
    is_listed = blocks.count <= MOST_LISTED or len(blocks.blocks) == 1
    return Program(first_stage, (agent,), blocks.listed() if is_listed else blocks)


def _lower_bound(cost: Floats, lower: Floats, upper: Floats) -> float:
    """Return the minimum of cost·y over lower ≤ y ≤ upper, which may be −∞."""
    return float(cost[cost > 0] @ lower[cost > 0] + cost[cost < 0] @ upper[cost < 0])


def _relaxed_lower_bound(
    both_stages: LinearProgram, random: Ints, blocks: IndependentBlocks
) -> float:
    """Return a lower bound on the recourse cost for every plan and outcome, or −∞.

    ``both_stages`` is the LP over the columns of both stages, with second-stage costs only. It is
    solved with each ``random`` row's right-hand side free between its lowest and highest value.
    """
    row_lower, row_upper = both_stages.row_lower.copy(), both_stages.row_upper.copy()
    row_lower[random] += [low for block in blocks.blocks for low in block.values.min(axis=0)]
    row_upper[random] += [high for block in blocks.blocks for high in block.values.max(axis=0)]
    relaxed = replace(both_stages, row_lower=row_lower, row_upper=row_upper)
    try:
        return relaxed.value(minimise(relaxed, "the least recourse cost"))
    except (UnboundedError, InfeasibleError):
        return -math.inf


def _blocks(inputs: xr.Dataset) -> IndependentBlocks:
    """Return the independent blocks, each with its values by (realization, random row)."""
    heights = np.bincount(inputs["realization_block"])
    widths = np.bincount(inputs["random_block"])
    probabilities = np.split(inputs["realization_probability"].to_numpy(), np.cumsum(heights))
    values = np.split(inputs["realization_value"].to_numpy(), np.cumsum(heights * widths))
    return IndependentBlocks(
        tuple(
            Listed(values[n].reshape(-1, width), probabilities[n]) for n, width in enumerate(widths)
        )
    )
