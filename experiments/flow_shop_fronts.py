"""The Pareto fronts of ten flow shops: Table 3.2 and Figures 3.5–3.6 of Wang (2020).

A front trades total weighted completion time (TWCT) against expected energy cost. Each shop is
solved twice, with setups that draw power (paid) and that draw none (free), and the difference is
the cost of setups. For one shop, a table gives the optimum under each constraint TWCT ≤ ε.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..models.status import Status
from ..reports.findings import Figure, Findings, FindingsTable
from ..reports.wording import count, percent
from ..tasks.sweep.cases import Case, Tables, run_case
from .comparing import dollars
from .shops import (
    EXAMPLE,
    EXPECTED,
    TWCT,
    drawn_flow_shops,
    flow_shop_base,
    flow_shop_scenarios,
    front_rows,
    points_within,
    with_generated_shop,
)

PAID, FREE = "paid", "free"

_LIMIT_S = 60.0
_EXACT = {"solve.method": "lshaped", "solve.time_limit_s": _LIMIT_S}
_HASTE, _SETUPS = "fastest less cheapest ($)", "cost of setups ($)"


def cases(study: ExperimentStudy, intake: Intake) -> list[Case]:
    """Return each shop with paid and with free setups. A free setup takes time, but no power."""
    base, cases = flow_shop_base(study, intake), []
    exact = _EXACT if study.size == "full" else {}
    for number, shop in drawn_flow_shops(study).items():
        free = replace(shop, machines=replace(shop.machines, setup_kw=0 * shop.machines.setup_kw))
        for setups, variant, keys in ((PAID, shop, exact), (FREE, free, {})):
            changed = with_generated_shop(
                base.changed(keys), f"flow-shop-{number}-{setups}", variant
            )
            cases.append(changed.case({"instance": number, "setups": setups}))
    return cases


def measure(study: ExperimentStudy, case: Case) -> Tables:
    return {"fronts": front_rows(run_case(case).result)}


def findings(study: ExperimentStudy, measured: Tables) -> Findings:
    fronts = pd.concat(_with_setup_cost(rows) for _, rows in measured["fronts"].groupby("instance"))
    instances = _instances(fronts)
    example = fronts[fronts["instance"] == EXAMPLE]
    haste, setups, cost = instances[[_HASTE, _SETUPS, "mean cost ($)"]].mean()
    return Findings(
        f"Over {count(len(instances), 'flow shop')}, the fastest schedule costs {dollars(haste)} "
        f"more than the cheapest on average, and setups cost {dollars(setups)}: "
        f"{percent(haste / abs(cost))} and {percent(setups / abs(cost))} of the mean bill.",
        [
            "Each shop has three jobs on three machines, drawn at random, and the solar array, "
            "battery and prices of the bundled flow shop. All its points are priced on the same "
            f"{flow_shop_scenarios(study):,} spring scenarios. The bill is net of solar sales.",
            "The cost of setups is what a point would save, at its own TWCT, if they took as long "
            "but drew no power.",
            f"{(instances['status'] == Status.OPTIMAL).sum()} of the fronts are proven exact. "
            f"At the full size the L-shaped method has a cap of {_LIMIT_S:g} s for each, and gives "
            "the best front found by then. Fronts with free setups come from nsga2.",
        ],
        {
            "instances": FindingsTable("The shops", instances),
            "epsilon": FindingsTable(
                f"Instance {EXAMPLE}, with ε stepping down by 1", _epsilons(example)
            ),
            "fronts": FindingsTable("Every point", fronts),
        },
        _FIGURES,
    )


def _with_setup_cost(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one shop's front with paid setups, and what free ones would save at each TWCT."""
    paid, free = (rows[rows["setups"] == setups].drop(columns="setups") for setups in (PAID, FREE))
    without = points_within(free, paid[TWCT].to_numpy())[EXPECTED].to_numpy()
    return paid.assign(**{_SETUPS: paid[EXPECTED] - without})


def _instances(fronts: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "status": ("status", "first"),
        "points": (TWCT, "size"),
        "least TWCT (h)": (TWCT, "min"),
        "most TWCT (h)": (TWCT, "max"),
        "mean cost ($)": (EXPECTED, "mean"),
        _HASTE: (EXPECTED, np.ptp),
        _SETUPS: (_SETUPS, "mean"),
    }
    return fronts.groupby("instance", as_index=False).agg(**columns)


def _epsilons(front: pd.DataFrame) -> pd.DataFrame:
    """Return the cheapest point with TWCT ≤ ε, as ε falls from the front's largest TWCT by 1 h."""
    limits_h = np.arange(front[TWCT].max(), front[TWCT].min() - 1, -1)
    points = points_within(front, limits_h)[[TWCT, EXPECTED]]
    is_new = {"new point": ~points[TWCT].duplicated()}
    return pd.DataFrame({"epsilon (h)": limits_h}).join(points).assign(**is_new)


_FIGURES = (
    Figure(
        "steps",
        "The fronts",
        "Each step is the cheapest schedule whose total weighted completion time is no more.",
        "fronts",
        TWCT,
        EXPECTED,
        by="instance",
    ),
    Figure(
        "lines",
        "What setups cost along each front",
        "Against the same shop with setups that draw no power.",
        "fronts",
        TWCT,
        _SETUPS,
        by="instance",
    ),
)
