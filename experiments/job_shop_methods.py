"""Compares three heuristics with a MILP on thirty job shops: Tables 4.3–4.5 of Wang (2020).

Each heuristic finds a Pareto front of total weighted completion time (TWCT) against expected energy
cost. ``nsga2-5`` and ``nsga2-1`` are the NSGA-II of Wang (2020), called the textbook pair here. The
first times each chromosome by all five of its timing rules, and the second by one drawn at random.
``nsga2`` is Wattloom's memetic algorithm. The MILP seeks only the cheapest schedule. Numbers of
tables, figures and sections are those of Wang (2020).
"""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..models.errors import InfeasibleError
from ..models.executor import SERIAL
from ..models.shop.exact.single import cheapest_within
from ..models.shop.front import (
    Front,
    Point,
    hypervolume,
    objectives,
    performance_ratios,
    reference_point,
    super_front,
)
from ..models.shop.generators import FEED_IN_PER_KWH, JOB_SHOPS, job_shop
from ..models.shop.problem import ShopProblem
from ..models.shop.search.settings import Heuristic
from ..models.shop.search.solve import warm_up
from ..models.shop.search.textbook import GENERATIONS, POPULATION, RUNS
from ..models.status import Status
from ..reports.findings import Figure, Findings, FindingsTable
from ..reports.wording import count, percent
from ..tasks.shop.planning import SolvedFront
from ..tasks.sweep.cases import Case, Tables, Trial, checked_result, one_row, run_case
from .shops import EXPECTED, TWCT, empty_shop_costs, job_shop_base, with_generated_shop

FIVE: Heuristic = "nsga2-5"
ONE: Heuristic = "nsga2-1"
OURS: Heuristic = "nsga2"

_INSTANCES: dict[str, Sequence[int]] = {"full": JOB_SHOPS, "quick": (1, 2)}
_MILP_LIMIT_S = {"full": 10.0, "quick": 0.5}
_SCENARIOS = 4
_DRAWN = (1, 11)  # the instances whose fronts are plotted, as in Figure 4.4
_PROVEN = 1e-6  # the gap within which the MILP's schedule counts as optimal
_CHEAPEST, _MILP, _GAP = "cheapest ($)", "MILP ($)", "gap to the MILP (%)"
_DELTA = "delta of Table 4.3 (%)"
_RATIO, _VOLUME = "performance ratio (%)", "hypervolume (%)"
_TEXTBOOK_RATIO = "performance ratio, textbook pair (%)"


def cases(study: ExperimentStudy, intake: Intake) -> list[Case]:
    """Return the shops of section 4.5: four scenarios of sun and prices, and all sun for sale."""
    base = job_shop_base(study, intake).changed(
        {
            "scenarios.count": _SCENARIOS,
            "verify.count": 2,
            "prices.sell_per_kwh": FEED_IN_PER_KWH,
            "prices.export": "gross",
        }
    )
    cases = []
    for number in _INSTANCES[study.size]:
        shop = job_shop(number, study.seed)
        keys = {"seed": study.seed + number, "horizon.slot_minutes": round(60 * shop.slot_hours)}
        labels = {"instance": number, "jobs": len(shop.jobs.names), "slots": shop.slots}
        cases.append(
            with_generated_shop(base, f"job-shop-{number}", shop).changed(keys).case(labels)
        )
    return cases


def measure(study: ExperimentStudy, case: Case) -> Tables:
    """Run the heuristics on one shop, and then the MILP from the cheapest schedule they found.

    A textbook method that finds no feasible schedule gets no row.
    """
    trials = {}
    for method in (FIVE, ONE):
        with suppress(InfeasibleError):
            trials[method] = _run_heuristic(case, method)
    trials[OURS] = _run_heuristic(case, OURS)
    fronts = {method: trial.solution.front.points for method, trial in trials.items()}
    start = super_front(fronts.values())[-1]
    milp = _milp(case, trials[OURS].problem, start, _MILP_LIMIT_S[study.size])
    points = [
        {"method": method, TWCT: point.time_h, EXPECTED: point.expected_cost}
        for method, front in fronts.items()
        for point in front
    ]
    return {
        "milp": one_row(milp),
        "runs": _runs(trials, milp[_MILP]),
        "fronts": pd.DataFrame(points),
    }


def findings(study: ExperimentStudy, measured: Tables) -> Findings:
    runs, milp, fronts = measured["runs"], measured["milp"], measured["fronts"]
    methods = _means(runs, ["method"])
    gap = methods.set_index("method")[_GAP].reindex([FIVE, ONE, OURS]) / 100
    sizes = _means(runs, ["jobs", "slots", "method"])
    sizes.insert(0, "size", sizes["jobs"].astype(str) + " × " + sizes["slots"].astype(str))
    drawn = {n: fronts[fronts["instance"] == n] for n in _DRAWN if n in _INSTANCES[study.size]}
    return Findings(
        f"On {count(len(milp), 'job shop')}, the cheapest schedule of {FIVE} averages "
        f"{percent(gap[FIVE])} above the MILP's, that of {ONE} {percent(gap[ONE])}, and that of "
        f"{OURS} {percent(gap[OURS])}.",
        _notes(study, milp),
        {
            "methods": FindingsTable(
                "Means over the shops in which the method found a schedule", methods
            ),
            "sizes": FindingsTable("Means by jobs and slots", sizes),
            "milp": FindingsTable("The MILP's cheapest schedule", milp),
            "runs": FindingsTable("Each method on each shop", runs),
            **{
                f"fronts_{n}": FindingsTable(f"The fronts of instance {n}", drawn[n]) for n in drawn
            },
        },
        [*_FIGURES, *map(_front_figure, drawn)],
    )


def _run_heuristic(case: Case, method: Heuristic) -> Trial:
    warm_up(SERIAL, method)  # loads the numba kernels, so that this is not timed
    solve = case.study.solve.model_copy(update={"method": method})
    return run_case(replace(case, study=case.study.model_copy(update={"solve": solve})))


def _milp(case: Case, problem: ShopProblem, start: Point, limit_s: float) -> dict[str, Any]:
    """Solve for the cheapest schedule at any TWCT, which is all that Table 4.3 asks of the MILP."""
    started = time.thread_time()
    best = cheapest_within(problem, start=start, time_limit_s=limit_s)
    seconds = time.thread_time() - started
    assert best is not None
    assert best.cost_bound is not None
    is_proven = math.isclose(best.cost_bound, best.expected_cost, rel_tol=_PROVEN, abs_tol=_PROVEN)
    front = Front((best,), Status.OPTIMAL if is_proven else Status.TIME_LIMIT, seconds)
    checked_result(case, problem, SolvedFront("milp", front))
    return {
        _MILP: best.expected_cost,
        "bound ($)": best.cost_bound if math.isfinite(best.cost_bound) else math.nan,
        "proven": is_proven,
        "CPU seconds": seconds,
    }


def _runs(trials: Mapping[Heuristic, Trial], milp_cost: float) -> pd.DataFrame:
    """Return a row for each heuristic: its gap to the MILP, and the quality of its front.

    Let c be the cost of its cheapest schedule, m the MILP's, and e the bill of the shop with no
    load. Table 4.3 has Δ = (c − m) / |c|, and the gap is (c − m) / |c − e|. A performance ratio is
    the share of the fronts' joint non-dominated points that the method found.
    """
    energy = trials[OURS].problem.energy
    empty = energy.probability @ empty_shop_costs(energy)
    fronts = {method: trial.solution.front.points for method, trial in trials.items()}
    textbook = [fronts[method] for method in fronts if method != OURS]
    best = objectives(super_front(fronts.values()))
    reference = reference_point(*map(objectives, fronts.values()))
    volumes = np.array([hypervolume(objectives(front), reference) for front in fronts.values()])
    cheapest = np.array([front[-1].expected_cost for front in fronts.values()])
    return pd.DataFrame(
        {
            "method": list(fronts),
            "points": [len(front) for front in fronts.values()],
            _CHEAPEST: cheapest,
            "above the MILP ($)": cheapest - milp_cost,
            _GAP: 100 * (cheapest - milp_cost) / abs(cheapest - empty),
            _DELTA: 100 * (cheapest - milp_cost) / abs(cheapest),
            _TEXTBOOK_RATIO: 100 * np.append(textbook and performance_ratios(textbook), np.nan),
            _RATIO: 100 * np.array(performance_ratios(list(fronts.values()))),
            _VOLUME: 100 * volumes / hypervolume(best, reference),
            "CPU seconds": [trial.cpu_seconds for trial in trials.values()],
        }
    )


def _means(runs: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = runs.groupby(by, sort=False)
    means = groups[list(runs.loc[:, "above the MILP ($)":])].mean()
    means.insert(0, "shops", groups.size())
    means.insert(4, f"median {_DELTA}", groups[_DELTA].median())
    return means.reset_index()


def _notes(study: ExperimentStudy, milp: pd.DataFrame) -> list[str]:
    return [
        f"The shops are drawn as in Table 4.1, each with {_SCENARIOS} scenarios of NREL's sun and "
        "of a model fitted to ComEd prices. Instances 21–25 have operations of 1–2 slots, as the "
        "printed 2–6 cannot fit.",
        "The MILP seeks only the cheapest schedule. It starts from the cheapest that any heuristic "
        f"found, and has a cap of {_MILP_LIMIT_S[study.size]:g} s, within which it proved "
        f"{milp['proven'].sum()} of {len(milp)}. Elsewhere a gap is to the best schedule known, "
        "and may understate the true one.",
        "The gap is a share of what the orders add to the bill of an empty shop. Table 4.3's delta "
        "is a share of the whole bill, which solar sales bring near zero in some of these shops.",
        f"At the full size, {FIVE} and {ONE} merge {RUNS} runs of {POPULATION} individuals and "
        f"{GENERATIONS} generations. No heuristic has a time cap. A performance ratio is a "
        "method's share of the points that none beat, among all three or among the textbook pair.",
    ]


def _front_figure(instance: int) -> Figure:
    title, caption = f"The fronts of instance {instance}", "Lower and further left is better."
    return Figure("steps", title, caption, f"fronts_{instance}", TWCT, EXPECTED, by="method")


_FIGURES = (
    Figure(
        "bars",
        "How far the cheapest schedule is above the MILP's",
        "The mean over the shops of each size, in jobs × slots.",
        "sizes",
        "size",
        _GAP,
        by="method",
    ),
    Figure(
        "bars",
        "How much of the best known front each method covers",
        "Its hypervolume, as a share of that of all three fronts together.",
        "sizes",
        "size",
        _VOLUME,
        by="method",
    ),
)
