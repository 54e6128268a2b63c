"""The grid that experiments vary, and what several of them read off its result."""

from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from ..data_catalog.intake import Intake
from ..data_catalog.study.experiment import ExperimentStudy
from ..data_catalog.study.load import BUNDLED
from ..tasks.sweep.base import BaseStudy, open_base
from .comparing import COST, HIGH, LOW

SALE_PER_MWH = 20.0
"""The price at which the main grid sells to microgrids, for which Wang (2020) gives no value.

At a price above the penalty on unused power, it could pay to sell power that is then dumped.
"""

_SYSTEMS = {
    "full": "WECC-240 with ten microgrids, over 24 hours",
    "quick": "the IEEE 14-bus case with two microgrids, over four slots of six hours",
}
_FULL = {"solve.method": "auto", "solve.tolerance": "nominal"}
_QUICK = {"horizon.slot_minutes": 360, "solve.method": "extensive", "scenarios.count": 4}
_SCENARIOS = {"full": 200, "quick": 8}  # on which every plan is verified


def grid_base(study: ExperimentStudy, intake: Intake) -> BaseStudy:
    """Return the base study of a grid, under the rules of chapter 2 of Wang (2020).

    Tie lines carry the flows that the plan schedules, and microgrids only buy. The objective is the
    arbiter's, (2.2) of Wang (2020): the system's cost less the main grid's sales.
    """
    if study.size == "full":
        base = open_base("wecc240", intake).changed(_FULL)
    else:
        template = open_base("grid", replace(intake, folder=BUNDLED.with_name("templates")))
        base = template.changed(_QUICK)
    return base.changed(
        {
            "seed": study.seed,
            "network.ties": "scheduled",
            "network.trade": "buy",
            "network.objective": "arbiter",
            "network.sale_per_mwh": SALE_PER_MWH,
            "verify.count": _SCENARIOS[study.size],
        }
    )


def system_note(study: ExperimentStudy) -> str:
    return (
        f"The grid is {_SYSTEMS[study.size]}. Microgrids only buy, and a cost is the arbiter's: "
        f"net of its sales at ${SALE_PER_MWH:g} a MWh. Ties carry what the plan says, as in the "
        "source; on the whole network such a plan can overload lines."
    )


def pairing_note(study: ExperimentStudy) -> str:
    return (
        f"Every plan is verified on the same {_SCENARIOS[study.size]} fresh scenarios. A paired "
        "test thus sees differences far smaller than the costs' own intervals."
    )


def cost_columns(result: xr.Dataset) -> dict[str, Any]:
    """Return a result's status, costs, lower bound and unmet demand, as one row of a table."""
    names = {
        "predicted ($)": "predicted_cost",
        COST: "verified_cost",
        LOW: "ci_low",
        HIGH: "ci_high",
        "lower bound ($)": "lower_bound",
        "unmet demand (MWh)": "unmet_mwh",
    }
    return {"status": result.attrs["status"], **{k: float(result[v]) for k, v in names.items()}}


def scenario_costs(result: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame({COST: result["scenario_cost"].to_numpy()})
