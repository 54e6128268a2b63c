"""What a second core gives, and how far the solver gets with a hundred microgrids."""

import sys

import numpy as np

from wattloom.data_catalog.study.grid import GridStudy
from wattloom.data_catalog.study.load import load_study
from wattloom.models.grid.solve import solve_grid
from wattloom.tasks.cluster import cluster

from .grid_instances import grid_problem, split_case
from .grid_solver_runs import OnCluster, run
from .harness import figure

LIMIT_S = 150


def main() -> None:
    for name in sys.argv[1:] or ("workers", "microgrids"):
        {"workers": two_workers, "microgrids": hundred_microgrids}[name]()


def two_workers() -> None:
    study, _ = load_study("wecc240")
    assert isinstance(study, GridStudy)
    grid, settings = (
        grid_problem("wecc240"),
        study.solve.settings(study.seed, study.scenarios.count),
    )
    alone = solve_grid(grid, settings)
    with cluster(2, None) as connected:
        spread = solve_grid(grid, settings, OnCluster(connected))
    one, two = alone.solution.solve_seconds, spread.solution.solve_seconds
    measured = f"{two:.1f} s against {one:.1f} s: {one / two:.2f}×"
    figure("two workers against one process, on wecc240", measured, "1.4×", one / two >= 1.4)
    same = np.array_equal(alone.point, spread.point)
    figure("their plans", "identical" if same else "different", "identical", same)


def hundred_microgrids() -> None:
    with cluster(2, None) as connected:
        ours = run(grid_problem(split_case(100)), executor=OnCluster(connected), limit_s=LIMIT_S)
    gap, name = ours.above(ours.solution.bound.value), "1,354 buses, 100 microgrids, two workers"
    figure(name, f"{ours}; {ours.solution.status}", f"1% in {LIMIT_S} s", gap < 0.01)


if __name__ == "__main__":
    main()
