"""MA-SD against the extensive form at equal accuracy, on WECC-240 with 50 listed scenarios.

The extensive form may use any sample of the scenarios, and HiGHS's interior-point method any
tolerance. Its time is that of HiGHS alone, without crossover, on the smallest sample and at the
loosest tolerance whose plan is as good as ours over all 50. The failed tries do not count. Its plan
is moved onto the first stage's constraints for free. A try is stopped at ``CAP`` times our time.
"""

import statistics
import sys

from wattloom.models.deadline import Deadline
from wattloom.models.grid.program import compile_grid
from wattloom.models.lp import highs
from wattloom.models.scenarios.sampler import Listed
from wattloom.models.stochastic.evaluation import verify
from wattloom.models.stochastic.feasibility import nearest_plan
from wattloom.models.stochastic.forms import extensive_form
from wattloom.models.stochastic.program import Program

from .grid_instances import grid_problem, wecc
from .grid_solver_runs import Outcome, run
from .harness import figure

SEEDS = (1, 2, 3)
SAMPLES = (5, 10, 20, 35, 50)
TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-6)
CAP = 40.0


def main() -> None:
    cap, ratios = float(sys.argv[1]) if sys.argv[1:] else CAP, []
    for seed in SEEDS:
        grid = grid_problem(wecc(SAMPLES[-1], seed))
        ours = run(grid)
        seconds, how = _quickest(compile_grid(grid).program, ours, cap * ours.seconds)
        ratios.append(seconds / ours.seconds)
        figure(f"seed {seed}", f"{ours}; {how}, {seconds:.0f} s: {ratios[-1]:.1f}×")
    figure("faster at equal accuracy, median", f"{statistics.median(ratios):.1f}×")


def _quickest(program: Program, ours: Outcome, limit_s: float) -> tuple[float, str]:
    """Return the time of the first try that is good enough; or of the one that was stopped."""
    for count in SAMPLES:
        # What a part of the scenarios lacks is far more than a tighter tolerance could make up.
        for tolerance in TOLERANCES if count == SAMPLES[-1] else TOLERANCES[1:2]:
            how = f"{count} scenarios at {tolerance:g}"
            try:
                cost, seconds = _try(program, count, tolerance, limit_s)
            except highs.OutOfTimeError:
                return limit_s, f"none as good before {how} was stopped"
            figure(how, f"{cost / ours.true_cost - 1:+.2%} on our plan, in {seconds:.0f} s")
            if cost <= ours.true_cost:
                return seconds, how
    return seconds, f"none as good, not even {how}"


def _try(program: Program, count: int, tolerance: float, limit_s: float) -> tuple[float, float]:
    assert isinstance(program.sampler, Listed)
    sample = Listed.equally_likely(program.sampler.values[:count])
    form = extensive_form(program, sample.values, sample.probabilities)
    loose = ("ipm_optimality_tolerance", "optimality_tolerance")
    deadline = Deadline(limit_s)
    options = {**highs.INTERIOR_ONLY, **dict.fromkeys(loose, tolerance)}
    point = highs.minimise(form.lp, "the baseline", deadline, options)
    seconds = deadline.elapsed_s
    plan = nearest_plan(program.first_stage, form.plan(point), Deadline())
    return verify(program, plan, 0).total.mean, seconds


if __name__ == "__main__":
    main()
