"""Warnings about what is valid in a grid study, but more likely a mistake than meant."""

import xarray as xr

from ...study.grid import GridStudy
from ..scenarios.read import series_maxima
from .demand import peak_demand_mw

_FAR_ABOVE = 10  # a plant's output is suspect above this many times the grid's peak demand


def plausibility_warnings(study: GridStudy, inputs: xr.Dataset) -> list[str]:
    return [
        *study.solve.unused_keys(commits=study.network.commitment == "planned"),
        *_unused_sale_price(study),
        *_ties_without_lines(study),
        *_costless_redispatch(study),
        *_cheap_unmet_demand(study, inputs),
        *_outsized_output(inputs),
    ]


def _unused_sale_price(study: GridStudy) -> list[str]:
    if study.network.sale_per_mwh is None or study.network.objective == "arbiter":
        return []
    return ['network.sale_per_mwh has no effect unless network.objective is "arbiter"']


def _ties_without_lines(study: GridStudy) -> list[str]:
    if (study.network.ties, study.network.model) != ("physical", "none"):
        return []
    return [
        'network.ties is "physical", but network.model "none" has no flows, so ties are scheduled'
    ]


def _costless_redispatch(study: GridStudy) -> list[str]:
    if study.network.is_balanced or study.penalties.redispatch_per_mwh > 0:
        return []
    return [
        "penalties.redispatch_per_mwh is 0 and the schedule is free, so any schedule is as good as "
        "another; give it a price, however small, for one that follows the expected dispatch"
    ]


def _cheap_unmet_demand(study: GridStudy, inputs: xr.Dataset) -> list[str]:
    """Warn if unmet demand costs less than every cost segment (``unit``) that has a price."""
    costs, penalty = inputs["unit_cost_per_mwh"].to_numpy(), study.penalties.unmet_per_mwh
    fuel = costs[costs > 0]
    if not fuel.size or penalty >= fuel.min():
        return []
    return [
        f"penalties.unmet_per_mwh is {penalty:g}, below the cheapest fuel at {fuel.min():.4g} per "
        "MWh, so leaving demand unmet costs less than serving it; is it a price per kWh?"
    ]


def _outsized_output(inputs: xr.Dataset) -> list[str]:
    """Warn of each plant whose output in a file of scenarios dwarfs the grid's demand."""
    if "listed_value" not in inputs:
        return []
    demand_mw, peaks_mw = peak_demand_mw(inputs), series_maxima(inputs)[: inputs.sizes["renewable"]]
    return [
        f"scenarios.file gives {name} up to {peak_mw:,.6g} MW, but the whole grid's demand peaks "
        f"at {demand_mw:,.6g} MW; is its column in kW?"
        for name, peak_mw in zip(inputs["renewable"].to_numpy(), peaks_mw, strict=True)
        if 0 < _FAR_ABOVE * demand_mw < peak_mw
    ]
