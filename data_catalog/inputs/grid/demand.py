"""Reads a study's fixed (not flexible) demand, which has a known and an uncertain part.

``Pd`` is MATPOWER's name for the demand that the network's data states at a bus.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ....models.arrays import Floats
from ....models.errors import InputError
from ...intake import Intake
from ...limits import MAX_DEMAND_BUSES
from ...study.grid import DemandKeys, GridStudy
from ...study.series import Series
from ..scenarios.known import known_series
from ..scenarios.read import series_maxima
from ..scenarios.request import KW_PER_UNIT
from .agents import name_problems, unknown_claims
from .slots import per_slot, profile

# The largest plausible factor on demand. A time series is read in kW, and one that never exceeds
# this is taken to hold factors, since no grid's load is that small.
_LARGEST_SHARE = 5


def load_shape(study: GridStudy, intake: Intake) -> Floats:
    """Return the factor on each bus's ``Pd``, by slot."""
    shape, reference_mw = study.load.shape, study.load.reference_mw
    if not isinstance(shape, Series):
        values = per_slot(shape, study.horizon, "load.shape")
        if values.max() > _LARGEST_SHARE:
            intake.warn(
                f"load.shape reaches {values.max():g}, which multiplies each bus's Pd; "
                "it is a factor such as 0.9, not MW or percent"
            )
        return values
    values = known_series(shape, study.horizon, intake, key="load.shape", quantity="power")
    if values.min() < 0:
        raise InputError(
            f"load.shape is {values.min():g} kW in slot {values.argmin()}; it must not be negative"
        )
    if reference_mw is None and values.max() <= _LARGEST_SHARE:
        intake.understood(shape.file or shape.source or "", shape="shares of the case's demand")
        return values
    reference_kw = reference_mw * KW_PER_UNIT["MW"] if reference_mw else values.max()
    intake.understood(shape.file or shape.source or "", shape=f"1 at {reference_kw:,.0f} kW")
    return values / reference_kw


def read_demand(
    study: GridStudy,
    entries: Mapping[str, DemandKeys],
    network: xr.Dataset,
    shape: Floats,
    intake: Intake,
) -> xr.Dataset:
    """Return the demand of each bus. The entries that name a bus add up, and replace its ``Pd``.

    ``known_demand_mw`` is (bus, slot). ``demand_share`` is (bus, demand): each bus's share of each
    uncertain demand. A negative ``Pd`` or shunt becomes a constant infeed, ``bus_infeed_mw``.
    """
    if (size := len(entries) * network.sizes["bus"]) > MAX_DEMAND_BUSES:
        raise InputError(
            f"{len(entries):,} demands on {network.sizes['bus']:,} buses make {size:,} pairs; "
            f"the limit is {MAX_DEMAND_BUSES:,}, so state demand by area"
        )
    intake.problems += name_problems("demand", [each.name for each in entries.values()])
    stated_mw, shunt_mw = network["bus_demand_mw"].to_numpy(), network["bus_shunt_mw"].to_numpy()
    known_mw, is_replaced = np.zeros((len(stated_mw), len(shape))), np.zeros(len(stated_mw), bool)
    uncertain = sorted({each.name for each in entries.values() if each.demand_mw is None})
    uncertain_shares = np.zeros((len(stated_mw), len(uncertain)))
    for place, entry in sorted(entries.items(), key=lambda item: item[1].name):
        with intake.collecting():
            shares = _shares(entry, place, network)
            is_replaced |= shares > 0
            if entry.demand_mw is None:
                uncertain_shares[:, uncertain.index(entry.name)] = shares
            else:
                total_mw = profile(
                    entry.demand_mw, "power", study.horizon, intake, f"{place}demand_mw"
                )
                known_mw[shares > 0] += np.outer(shares[shares > 0], total_mw)
    shaped_mw = np.where(is_replaced, 0.0, stated_mw.clip(min=0))
    if study.load.shape != 1 and not shaped_mw.any():
        intake.warn("load.shape has no effect, as no bus is left with a demand for it to multiply")
    known_mw += np.outer(shaped_mw, shape) + shunt_mw.clip(min=0)[:, None]
    return xr.Dataset(
        {
            "load_shape": ("slot", shape),
            "known_demand_mw": (("bus", "slot"), known_mw),
            "demand_share": (("bus", "demand"), uncertain_shares),
            "bus_infeed_mw": ("bus", (-stated_mw).clip(min=0) + (-shunt_mw).clip(min=0)),
        },
        {"demand": np.array(uncertain, dtype=str)},
    )


def peak_demand_mw(inputs: xr.Dataset) -> float:
    """Return the peak of all known demand, plus the largest value of each uncertain one."""
    uncertain_mw = series_maxima(inputs)[inputs.sizes["renewable"] :].sum()
    return float(inputs["known_demand_mw"].to_numpy().sum(axis=0).max() + uncertain_mw)


def _shares(entry: DemandKeys, place: str, network: xr.Dataset) -> Floats:
    """Return each bus's share of a demand: by its ``Pd``, or an equal one if none has any."""
    if problems := unknown_claims(entry, place, network):
        raise InputError(*problems)
    named = np.isin(network["bus"], entry.buses) | np.isin(network["bus_area"], entry.areas)
    named |= not (entry.buses or entry.areas)
    weights = network["bus_demand_mw"].to_numpy().clip(min=0) * named
    return np.asarray(weights / weights.sum() if weights.any() else named / named.sum())
