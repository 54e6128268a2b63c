"""The stages of a grid study."""

from functools import partial

import numpy as np
import xarray as xr

from ...data_catalog.inputs.grid.problem import grid_of
from ...data_catalog.study.grid import GridStudy
from ...models.deadline import Deadline
from ...models.executor import Executor
from ...models.grid.loading import OVERLOAD
from ...models.grid.problem import Grid
from ...models.grid.solve import Solved, solve_grid, verify_grid
from ...models.grid.validation import require_feasible
from ..two_stage import verified, verify_or_solve_again
from .result import grid_result


def build(study: GridStudy, inputs: xr.Dataset) -> Grid:
    """Return the grid problem, or raise if it can be seen to be infeasible before solving."""
    grid = grid_of(inputs)
    require_feasible(grid)
    return grid


def solve(study: GridStudy, problem: Grid, executor: Executor) -> Solved:
    settings = study.solve.settings(study.seed, study.scenarios.count)
    return solve_grid(problem, settings, executor, Deadline(study.solve.time_limit_s))


def verify(
    study: GridStudy, inputs: xr.Dataset, problem: Grid, solution: Solved, executor: Executor
) -> xr.Dataset:
    """Evaluate the plan, and return the result dataset with a warning of any overload.

    If the evaluation contradicts the solver's estimate, ``verify_or_solve_again`` plans again on a
    larger sample.
    """
    solved, evaluation = verify_or_solve_again(
        study,
        solution,
        lambda settings, deadline: solve_grid(problem, settings, executor, deadline),
        partial(verify_grid, executor=executor, **study.verify.model_dump()),
    )
    costs = verified(solved.program, solved.solution, evaluation, study.verify, executor)
    own = grid_result(inputs, solved, evaluation)
    result = costs.merge(own, join="exact", compat="equals", combine_attrs="no_conflicts")
    warnings = [*_overloads(result), *result.attrs["warnings"].splitlines()]
    return result.assign_attrs(warnings="\n".join(warnings))


def _overloads(result: xr.Dataset) -> list[str]:
    """Return a warning that names the worst overloaded line and a remedy, if there is one."""
    loading = result["line_max_loading"].to_numpy()
    if not (loading > OVERLOAD).any():
        return []
    line, slot = np.unravel_index(loading.argmax(), loading.shape)
    worst = result.isel(line=line)
    remedy = 'network.ties = "physical" plans for the flows that ties really carry'
    if result.attrs["network_model"] != "capacitated":
        remedy = f'network.model is "{result.attrs["network_model"]}", which leaves ratings out'
    elif result.attrs["ties"] == "physical":
        remedy = "an agent could not keep to its entitlement, or the time limit came too soon"
    return [
        f"overload: on the whole network this plan overloads {int(result['overloaded_lines']):,} "
        f"of {len(loading):,} lines; the worst is {worst['line'].item()} "
        f"({worst['line_from'].item()}-{worst['line_to'].item()}), at {loading.max():.1%} of its "
        f"rating in slot {slot}; {remedy}"
    ]
