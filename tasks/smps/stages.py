"""The stages of a study that solves a two-stage stochastic LP from SMPS files.

The plan is the first-stage solution, and a response is the second-stage solution in one scenario.
``tasks.stages.Stages`` says what each stage does.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ...data_catalog.inputs.smps import program_of
from ...data_catalog.intake import Intake
from ...data_catalog.readers.smps.read import read_smps
from ...data_catalog.study.smps import SmpsStudy
from ...models.arrays import Floats
from ...models.deadline import Deadline
from ...models.errors import SolverError
from ...models.executor import Executor
from ...models.stochastic.evaluation import Evaluation
from ...models.stochastic.evaluation import verify as verify_plan
from ...models.stochastic.feasibility import GIVEN_UP, MOST_CUTS, InfeasibleRecourseError, with_cut
from ...models.stochastic.program import Program
from ...models.stochastic.recourse import Response
from ...models.stochastic.settings import Settings
from ...models.stochastic.solution import Solution
from ...models.stochastic.solve import solve as solve_program
from ..layout import laid_out
from ..two_stage import verified, verify_or_solve_again
from .layout import VARIABLES


def ingest(study: SmpsStudy, intake: Intake) -> xr.Dataset:
    for warning in study.solve.unused_keys():
        intake.warn(warning)
    return read_smps(intake=intake, **study.smps.model_dump())


def build(study: SmpsStudy, inputs: xr.Dataset) -> Program:
    return program_of(inputs)


@dataclass(frozen=True, eq=False)
class SolvedProgram:
    """A solution, as the ``HasSolution`` that ``verify_or_solve_again`` takes."""

    solution: Solution

    def with_solution(self, solution: Solution) -> "SolvedProgram":
        return SolvedProgram(solution)


def solve(study: SmpsStudy, problem: Program, executor: Executor) -> SolvedProgram:
    settings = study.solve.settings(study.seed, study.scenarios.count)
    return SolvedProgram(
        solve_program(problem, settings, executor, Deadline(study.solve.time_limit_s))
    )


def verify(
    study: SmpsStudy,
    inputs: xr.Dataset,
    problem: Program,
    solution: SolvedProgram,
    executor: Executor,
) -> xr.Dataset:
    """Evaluate the plan, solve again if it is infeasible or misjudged, and return the result."""
    program, settings = problem, study.solve.settings(study.seed, study.scenarios.count)

    def solve_again(settings: Settings, deadline: Deadline) -> SolvedProgram:
        return SolvedProgram(solve_program(program, settings, executor, deadline))

    def evaluated(found: SolvedProgram, seed: int) -> tuple[SolvedProgram, Evaluation]:
        """Evaluate a plan. While a scenario's recourse is infeasible, add a cut and re-solve."""
        nonlocal program
        for _ in range(MOST_CUTS):
            plan = found.solution.plan.clip(problem.first_stage.lower, problem.first_stage.upper)
            try:
                how = study.verify.model_dump()
                return found, verify_plan(
                    problem, plan + 0.0, seed, executor, observe=_values, **how
                )
            except InfeasibleRecourseError as error:
                program = with_cut(program, error.cut)
            spent_s = found.solution.solve_seconds
            found = solve_again(settings, Deadline(study.solve.time_limit_s, spent_s))
        raise SolverError(GIVEN_UP)

    solved, evaluation = verify_or_solve_again(study, solution, solve_again, evaluated)
    costs = verified(problem, solved.solution, evaluation, study.verify, executor)
    mean_rhs = inputs["row_rhs"].to_numpy().copy()
    mean_rhs[inputs["random_row"]] = costs["probability"].to_numpy() @ evaluation.outcomes
    values = {
        **{str(name): values for name, values in inputs.items()},
        "value": np.concatenate([evaluation.plan, evaluation.observed[0]["values"]]),
        "mean_rhs": mean_rhs,
    }
    return costs.assign(laid_out(values, VARIABLES)).assign_coords(inputs.coords)


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    plan = result["value"][result["column_stage"] == 1]
    return {"plan": pd.DataFrame({"name": plan["column"].to_numpy(), "value": plan.to_numpy()})}


def _values(agent: int, plan: Floats, outcome: Floats, response: Response) -> dict[str, Floats]:
    """Return the second-stage solution, of which the evaluation then takes the mean."""
    return {"values": response.values}
