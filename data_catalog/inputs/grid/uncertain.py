"""Reads a study's uncertain series: the renewables' output, and then the uncertain demands.

Each of the two groups is sorted by name.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from ....models.errors import InputError
from ...intake import Intake
from ...limits import MAX_HISTORIES
from ...study.grid import DemandKeys, GridStudy
from ..scenarios.read import read_scenarios, sampler_of
from ..scenarios.request import UncertainSeries
from .agents import bus_of, name_problems
from .entries import renewable_entries


def read_uncertain(
    study: GridStudy, demands: Mapping[str, DemandKeys], network: xr.Dataset | None, intake: Intake
) -> xr.Dataset:
    """Return the series' listed scenarios or histories, and the renewable plants' buses.

    ``network`` must already hold the demand, since a plant with an ``energy_share`` is sized to
    that share of the mean demand of its agent (the main grid or a microgrid).
    """
    plants = dict(sorted(renewable_entries(study, intake).items(), key=lambda item: item[1].name))
    loads = [
        UncertainSeries(each.name, _key(place), "MW", each, None, each.mean_mw, is_demand=True)
        for place, each in sorted(demands.items(), key=lambda item: item[1].name)
        if each.demand_mw is None
    ]
    names = [each.name for each in plants.values()]
    problems = name_problems("renewable", names) + [
        f'{load.key} is named "{load.name}", as a renewable is; give each its own name'
        for load in loads
        if load.name in names
    ]
    if study.scenarios.file is not None and not (plants or loads or intake.problems):
        problems.append(
            f'scenarios.file is "{study.scenarios.file}", but there is no [[renewable]] or '
            "uncertain [[demand]] that it could list; add one, or remove [scenarios]"
        )
    histories = {repr(x.history) for x in (*plants.values(), *demands.values()) if x.history}
    if len(histories) > MAX_HISTORIES:
        problems.append(
            f"the renewables and demands name {len(histories):,} different histories; the limit is "
            f"{MAX_HISTORIES:,}, so let neighbours share one"
        )
    buses = dict.fromkeys(plants, 0)
    for place, each in plants.items():
        with intake.collecting():
            buses[place] = bus_of(network, each.bus, f"{place}bus")
    if problems:
        raise InputError(*problems)

    series = [
        UncertainSeries(each.name, _key(place), "MW", each, each.capacity_mw)
        for place, each in plants.items()
    ]
    if any(each.energy_share for each in plants.values()) and study.scenarios.file is None:
        demand_mw = _mean_demand_mw(study, loads, network, intake)
        for number, (place, each) in enumerate(plants.items()):
            if each.energy_share is not None:
                mean_mw = each.energy_share * demand_mw.get(buses[place], 1.0)
                series[number] = replace(series[number], mean_output=mean_mw)
    if unsized := [each.key for each in series if each.mean_output == 0]:
        advice = "has an energy_share, but its agent has no demand; give capacity_mw instead"
        raise InputError(*(f"{key} {advice}" for key in unsized))
    outcomes = read_scenarios(series + loads, study.horizon, study.scenarios, intake)
    outcomes = outcomes.assign_coords(renewable=np.array(names, dtype=str))
    return outcomes.assign(renewable_bus=("renewable", np.array(list(buses.values()), dtype=int)))


def _key(place: str) -> str:
    """Return a message prefix, such as ``renewable[2].``, without its closing punctuation."""
    return place.rstrip(".: ")


def _mean_demand_mw(
    study: GridStudy, loads: list[UncertainSeries], network: xr.Dataset | None, intake: Intake
) -> dict[int, float]:
    """Return, for each bus, the mean fixed demand of the whole agent that owns it.

    The result is empty if an earlier input error left the demand or the owners unknown.
    """
    if network is None or "known_demand_mw" not in network or "bus_agent" not in network:
        return {}
    demand_mw = network["known_demand_mw"].mean("slot").to_series()
    if loads and len(loads) == network.sizes["demand"]:
        mean_mw = sampler_of(read_scenarios(loads, study.horizon, study.scenarios, intake)).mean
        demand_mw += network["demand_share"].to_numpy() @ mean_mw.mean(axis=1)
    return dict(demand_mw.groupby(network["bus_agent"].to_numpy()).transform("sum"))
