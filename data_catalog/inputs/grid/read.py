"""Everything that a grid study names, read and checked into one dataset."""

import numpy as np
import xarray as xr

from ...intake import Intake
from ...study.grid import GridStudy
from .agents import read_agents
from .demand import load_shape, peak_demand_mw, read_demand
from .entries import demand_entries
from .flexible import read_flexible
from .generators import generators_by_slot, stated_generators
from .network import read_network
from .opening import with_opening_state
from .plausibility import plausibility_warnings
from .slots import slot_coordinates
from .uncertain import read_uncertain


def read_grid(study: GridStudy, intake: Intake) -> xr.Dataset:
    """Read and check every input of a grid study, and raise all the problems at once.

    Where the network cannot be read, the checks that do not need it still run.
    """
    network: xr.Dataset | None = None
    parts = [slot_coordinates(study.horizon), _rules(study)]
    shape, demands = np.ones(study.horizon.slot_count), demand_entries(study, intake)
    with intake.collecting():
        network = read_network(study, intake)
        network = network.merge(read_agents(study, network, intake))
    with intake.collecting():
        shape = load_shape(study, intake)
    if network is not None:
        generators = stated_generators(study, network, intake)
        aliases = np.asarray(network.get("case_alias", [])).tolist()
        network = network.drop_dims(["generator", "absent"], errors="ignore")
        network = network.merge(read_demand(study, demands, network, shape, intake))
    with intake.collecting():
        parts.append(read_flexible(study, network, intake))
    with intake.collecting():
        parts.append(read_uncertain(study, demands, network, intake))
    intake.raise_problems()
    assert network is not None
    inputs = xr.merge(
        [network, *parts], combine_attrs="no_conflicts", compat="equals", join="exact"
    )
    flexible_mw = inputs["flexible_max_mw"].to_numpy().clip(min=0).sum(axis=0).max()
    most_mw = peak_demand_mw(inputs) + flexible_mw
    inputs = inputs.assign(generators_by_slot(generators, len(shape), most_mw, intake))
    inputs = with_opening_state(study, inputs, aliases, intake)
    for warning in plausibility_warnings(study, inputs):
        intake.warn(warning)
    return inputs


def _rules(study: GridStudy) -> xr.Dataset:
    """Return the study's penalties and sale price as variables, and its options as attributes."""
    network = study.network
    sale_per_mwh = network.sale_per_mwh if network.objective == "arbiter" else 0.0
    return xr.Dataset(
        {**study.penalties.model_dump(), "sale_per_mwh": sale_per_mwh},
        attrs={
            "network_model": network.model,
            "angle_limits": int(network.angle_limits),
            "trade": network.trade,
            "objective": network.objective,
            "ties": network.ties,
            "commitment": network.commitment,
            "schedule": "balanced" if network.is_balanced else "free",
        },
    )
