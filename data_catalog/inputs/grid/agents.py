"""Assigns each bus to its agent, and checks the names and buses that a study's entries give.

An *agent* is the main grid or a microgrid. An argument ``key`` says where the study states a value,
for use in error messages.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ....models.errors import InputError
from ....models.grid.problem import MAIN
from ....models.messages import first_few
from ...intake import Intake
from ...study.grid import DemandKeys, GridStudy, MicrogridKeys

MAIN_NAME = "main"
_MOST_NAMED = 25  # the most buses or areas that a message lists


def read_agents(study: GridStudy, network: xr.Dataset, intake: Intake) -> xr.Dataset:
    """Return each bus's agent, and the agents' weights.

    The main grid owns each bus that no microgrid claims. It comes first, and the rest follow by
    name.
    """
    names = [MAIN_NAME, *(each.name for each in study.microgrid)]
    problems = name_problems("microgrid", names[1:])
    if MAIN_NAME in names[1:]:
        key = f"microgrid[{names[1:].index(MAIN_NAME)}].name"
        problems.append(f'{key} is "{MAIN_NAME}", which is the main grid; choose another name')
    buses, areas = network["bus"].to_numpy(), network["bus_area"].to_numpy()
    owner = np.full(len(buses), MAIN)
    for number, microgrid in enumerate(study.microgrid, 1):
        key = f"microgrid[{number - 1}]"
        problems += unknown_claims(microgrid, f"{key}.", network)
        claimed = np.isin(buses, microgrid.buses) | np.isin(areas, microgrid.areas)
        for other in np.unique(owner[claimed & (owner != MAIN)]):
            shared = first_few(buses[claimed & (owner == other)], _MOST_NAMED)
            problems.append(
                f'{key} "{microgrid.name}" claims bus {shared}, as "{names[other]}" does; '
                "a bus has one owner"
            )
        owner[claimed] = number
    if problems:
        raise InputError(*problems)
    sizes = zip(names, np.bincount(owner, minlength=len(names)), strict=True)
    if source := study.network.case or study.network.buses or study.network.lines:
        file = source if isinstance(source, str) else source.file
        intake.understood(file, buses=", ".join(f"{name} {n}" for name, n in sizes))
    agents = xr.Dataset(
        {
            "bus_agent": ("bus", np.array(names)[owner]),
            "agent_weight": ("agent", [1.0, *(each.weight for each in study.microgrid)]),
        },
        {"agent": names},
    )
    return agents.sel(agent=[MAIN_NAME, *sorted(names[1:])])


def name_problems(table: str, names: Sequence[str]) -> list[str]:
    """Return a message for each name that is used more than once."""
    return [
        f'{table}.name is "{name}" {count} times; give each its own name'
        for name, count in Counter(names).items()
        if count > 1
    ]


def bus_of(network: xr.Dataset | None, bus: int | None, key: str) -> int:
    """Return a device's bus, which need not be given where the network has only one.

    Raises if the network has no such bus. ``network`` is None if it could not be read, and any bus
    is then accepted.
    """
    if network is None:
        return bus or 0
    buses = network.indexes["bus"]
    if bus is None and len(buses) > 1:
        raise InputError(f"{key} is missing; the network has {len(buses):,} buses, so name one")
    if bus is not None and bus not in buses:
        nearest = min(buses.tolist(), key=lambda each: abs(each - bus))
        raise InputError(
            f"{key} is {bus}, but the case has no such bus in service; the nearest is {nearest}"
        )
    return int(buses[0]) if bus is None else bus


def unknown_claims(
    microgrid: MicrogridKeys | DemandKeys, key: str, network: xr.Dataset
) -> list[str]:
    """Return messages for the areas and buses that an entry names, but the network lacks."""
    areas = np.unique(network["bus_area"]).tolist()
    problems = [
        f"{key}areas has {area}, but the case's areas are {first_few(areas, _MOST_NAMED)}"
        for area in microgrid.areas
        if area not in areas
    ]
    if unknown := [bus for bus in microgrid.buses if bus not in network.indexes["bus"]]:
        told = first_few(unknown, _MOST_NAMED)
        problems.append(f"{key}buses has {told}, but the case has no such bus in service")
    return problems
