"""The searches against what could be had without them: pricing by HiGHS, and pymoo's NSGA-II.

Both sides run on one thread and are timed by the processor, so other work does not tilt them.
"""

import time
from collections.abc import Callable
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from wattloom.models.arrays import Floats
from wattloom.models.deadline import Deadline
from wattloom.models.shop.energy.lp import EnergyLP
from wattloom.models.shop.energy.pricing import Cut, Pricer
from wattloom.models.shop.front import corner, hypervolume, objectives
from wattloom.models.shop.generators import JOB_SHOPS, job_shop
from wattloom.models.shop.problem import ShopProblem
from wattloom.models.shop.search.decoding import START_METHODS
from wattloom.models.shop.search.settings import SearchSettings, SearchTask
from wattloom.models.shop.search.solve import search, warm_up
from wattloom.models.shop.search.textbook import Evaluator, evolve

from .harness import Result, figure
from .shop_search import FRESH_SEED


def main() -> None:
    warm_up(method="nsga2-5")
    warm_up(method="nsga2")
    against_highs(job_shop(26, FRESH_SEED))
    ratios = [against_pymoo(job_shop(number, FRESH_SEED)) for number in JOB_SHOPS]
    wins, ties = sum(each < 1 - 1e-9 for each in ratios), np.isclose(ratios, 1, 0, 1e-9).sum()
    measured = f"wins {wins}, ties {ties}; pymoo's median share of ours {np.median(ratios):.1%}"
    figure("nsga2 against pymoo in equal time, hypervolume", measured, "28 of 30", wins >= 28)


def against_highs(problem: ShopProblem) -> None:
    """One run of nsga2-5, with the same seed on both sides."""
    task = SearchTask(problem, SearchSettings("nsga2-5"), Deadline())
    lp, probability = EnergyLP(problem.energy), problem.energy.probability

    def by_highs(loads_kw: Floats) -> list[Cut]:
        priced = map(lp.price, loads_kw)
        return [Cut(float(probability @ cost), probability @ slope, True) for cost, slope in priced]

    _, ours_s = processor_timed(lambda: evolve(task, 0, Pricer(problem.energy).cuts))
    _, highs_s = processor_timed(lambda: evolve(task, 0, by_highs))
    measured = f"{ours_s:.2f} s against {highs_s:.1f} s: {highs_s / ours_s:.0f}×"
    figure("nsga2-5 at 96 slots, against warm HiGHS", measured, "50×", highs_s >= 50 * ours_s)


def against_pymoo(problem: ShopProblem) -> float:
    """pymoo's hypervolume over ours. It is credited with every schedule that it met."""
    front, seconds = processor_timed(lambda: search(problem, SearchSettings()))
    keys, algorithm = RandomKeys(problem), NSGA2(eliminate_duplicates=False)
    algorithm.setup(keys, termination=NoTermination(), seed=0)
    end = time.process_time() + seconds
    while time.process_time() < end:
        algorithm.next()
    ours, met = objectives(front.points), np.vstack(keys.met)
    theirs = met[moocore.is_nondominated(met)] if len(met) else met
    beyond = corner(ours, theirs)
    return hypervolume(theirs, beyond) / hypervolume(ours, beyond) if len(theirs) else 0.0


class RandomKeys(Problem):  # type: ignore[misc]
    """Our decoder and pricing: a key for each operation, and a gene for the start method."""

    def __init__(self, problem: ShopProblem) -> None:
        super().__init__(len(problem.operations) + 1, n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0)
        task = SearchTask(problem, SearchSettings("nsga2-1"), Deadline())
        self._evaluator = Evaluator(task, Pricer(problem.energy).cuts, np.random.default_rng(0))
        self.met: list[Floats] = []

    def _evaluate(self, genes: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        methods = (genes[:, -1] * len(START_METHODS)).astype(int).clip(max=START_METHODS[-1])
        values = self._evaluator.timed_by(genes[:, :-1], methods).values
        out["F"], out["G"] = np.nan_to_num(values[:, :2], posinf=1e12), values[:, 2:].sum(axis=1)
        self.met.append(values[np.isfinite(values[:, 1]), :2])


def processor_timed(call: Callable[[], Result]) -> tuple[Result, float]:
    start = time.process_time()
    return call(), time.process_time() - start


if __name__ == "__main__":
    main()
