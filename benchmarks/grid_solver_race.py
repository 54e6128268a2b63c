"""MA-SD against the extensive form at equal accuracy, on WECC-240 with 50 listed scenarios.

The extensive form takes ever larger samples of the scenarios. Its time is that of HiGHS's
interior-point method alone, without crossover, on the smallest sample and at the looser of two
tolerances whose plan is as good as ours over all 50. The failed tries do not count, and its plan
is moved onto the first stage's constraints for free. A try is stopped at ``CAP`` times our time.
"""

import statistics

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
SAMPLES = (5, 10, 15, 20, 30, 50)
TOLERANCE, LOOSER = 1e-3, 1e-2
CAP = 10.0


def main() -> None:
    ratios = []
    for seed in SEEDS:
        grid = grid_problem(wecc(SAMPLES[-1], seed))
        ours = run(grid)
        seconds, how = _quickest(compile_grid(grid).program, ours, CAP * ours.seconds)
        ratios.append(seconds / ours.seconds)
        figure(f"seed {seed}", f"{ours}; {how}, {seconds:.0f} s: {ratios[-1]:.1f}×")
    figure("faster at equal accuracy, median", f"{statistics.median(ratios):.1f}×")


def _quickest(program: Program, ours: Outcome, limit_s: float) -> tuple[float, str]:
    """Return the time of the first try that is good enough; or of the one that was stopped."""
    for count in SAMPLES:
        how = f"{count} scenarios at {TOLERANCE:g}"
        try:
            cost, seconds = _try(program, count, TOLERANCE, limit_s)
        except highs.OutOfTimeError:
            return limit_s, f"none as good before {how} was stopped"
        figure(how, f"{cost / ours.true_cost - 1:+.3%} on our plan, in {seconds:.0f} s")
        if cost <= ours.true_cost:
            cost, looser_s = _try(program, count, LOOSER, None)
            is_as_good = cost <= ours.true_cost
            return (looser_s, f"{count} scenarios at {LOOSER:g}") if is_as_good else (seconds, how)
    return seconds, f"none as good, not even {how}"


def _try(
    program: Program, count: int, tolerance: float, limit_s: float | None
) -> tuple[float, float]:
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
