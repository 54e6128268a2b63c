"""What the shop's experiments share: the studies that they vary, and tables from their results.

An ``ExperimentStudy`` names an experiment, its seed and its size, full or quick. The experiment
starts from a ``BaseStudy``, the keys of a bundled shop, and changes some keys for each case. The
``Intake`` records every input file, so that the experiment can be rerun.

A shop's result is a Pareto front of total weighted completion time (TWCT) against energy cost, with
its fastest point first.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..models.arrays import Floats
from ..models.shop.energy.recourse import EnergyRecourse
from ..models.shop.generators import FLOW_SHOPS, flow_shop
from ..models.shop.problem import Energy, ShopProblem
from ..tasks.sweep.base import BaseStudy, open_base
from .comparing import COST, HIGH, LOW

TWCT, EXPECTED = "TWCT (h)", "expected cost ($)"
EXAMPLE = 3
"""The flow shop that is shown in detail. Wang (2020) also takes the third."""

HEURISTIC_NOTE = "The fronts come from nsga2, so they are not proven. No time cap applies."

_QUICK = {"solve.effort": 0.02, "verify.count": 4}


def flow_shop_base(study: ExperimentStudy, intake: Intake) -> BaseStudy:
    """Return the bundled flow shop, on a day like that of chapter 3 of Wang (2020).

    That day has 24 hours from midnight, with spring sun and time-of-use prices.
    """
    return _bundled("flowshop", study, intake).changed(
        {"scenarios.count": flow_shop_scenarios(study)}
    )


def job_shop_base(study: ExperimentStudy, intake: Intake) -> BaseStudy:
    base = _bundled("jobshop", study, intake)
    return base.changed({"scenarios.count": 4}) if study.size == "quick" else base


def flow_shop_scenarios(study: ExperimentStudy) -> int:
    return 1000 if study.size == "full" else 8


def drawn_flow_shops(study: ExperimentStudy) -> dict[int, ShopProblem]:
    """Return the randomly generated flow shops by instance number; at the quick size, only one.

    Only their jobs and setups are used, so one scenario is enough.
    """
    numbers: Sequence[int] = FLOW_SHOPS if study.size == "full" else [EXAMPLE]
    return {number: flow_shop(number, study.seed, scenarios=1) for number in numbers}


def with_generated_shop(base: BaseStudy, name: str, shop: ShopProblem) -> BaseStudy:
    """Return ``base`` with the jobs and setups of a generated shop, written as its tables."""
    return with_tables(base, name, operations=_operations(shop), setups=_setups(shop))


def with_tables(base: BaseStudy, name: str, **tables: pd.DataFrame) -> BaseStudy:
    """Return ``base`` with these tables under ``[shop]``, stored like any other input."""
    files = {key: f"{name}/{key}.csv" for key in tables}
    for key, table in tables.items():
        base.intake.record(files[key], table.to_csv(index=False, lineterminator="\n").encode)
    return base.changed({f"shop.{key}": file for key, file in files.items()})


def front_rows(result: xr.Dataset) -> pd.DataFrame:
    """Return a row for each point of a result's front, with its TWCT and its costs.

    ``EXPECTED`` is the in-sample cost. ``COST`` is out of sample, between ``LOW`` and ``HIGH``.
    """
    names = {
        TWCT: "twct_h",
        EXPECTED: "expected_cost",
        COST: "verified_cost",
        LOW: "ci_low",
        HIGH: "ci_high",
    }
    front = pd.DataFrame({column: result[name].to_numpy() for column, name in names.items()})
    return front.assign(status=result.attrs["status"])


def points_within(front: pd.DataFrame, limits_h: Floats) -> pd.DataFrame:
    """Return for each limit the cheapest point with TWCT ≤ limit, or else a row of NaN.

    ``front`` is in order of rising TWCT, so that point is the last one within the limit.
    """
    place = np.searchsorted(front[TWCT], limits_h + 1e-9, side="right") - 1
    return front.reset_index(drop=True).reindex(place).reset_index(drop=True)


def empty_shop_costs(energy: Energy) -> Floats:
    """Return each scenario's bill with no load. Sales of solar power can make it negative."""
    return EnergyRecourse(energy).scenario_costs(np.zeros(energy.slots))


def hour_of_slot(result: xr.Dataset) -> Floats:
    return np.arange(result.sizes["slot"]) * float(result.attrs["slot_minutes"]) / 60


def _bundled(name: str, study: ExperimentStudy, intake: Intake) -> BaseStudy:
    """Return a bundled shop, solved by ``nsga2``, whose horizon starts at midnight."""
    keys = {"seed": study.seed, "horizon.start": None, "solve.method": "nsga2"}
    base = open_base(name, intake).changed(keys)
    return base.changed(_QUICK) if study.size == "quick" else base


def _operations(shop: ShopProblem) -> pd.DataFrame:
    """Return a generated shop's table of operations. Each has one machine, and whole slots."""
    operations, modes = shop.operations, shop.modes
    return pd.DataFrame(
        {
            "job": np.take(shop.jobs.names, operations.job),
            "family": np.take(shop.families, shop.operation_family),
            "weight": shop.jobs.weight[operations.job],
            "step": operations.step,
            "machine": np.take(shop.machines.names, modes.machine),
            "minutes": modes.ticks * round(60 * shop.slot_hours),
            "power_kw": modes.power_kw,
        }
    )


def _setups(shop: ShopProblem) -> pd.DataFrame:
    """Return the setups between families that have a job, since the reader warns of others."""
    has_job = np.isin(np.arange(len(shop.families)), shop.jobs.family)
    machine, old, new = where = np.nonzero(shop.machines.setup_ticks * np.outer(has_job, has_job))
    return pd.DataFrame(
        {
            "machine": np.take(shop.machines.names, machine),
            "from_family": np.take(shop.families, old),
            "to_family": np.take(shop.families, new),
            "minutes": shop.machines.setup_ticks[where] * round(60 * shop.slot_hours),
            "power_kw": shop.machines.setup_kw[where],
        }
    )
