"""Reads a study's flexible loads into the input dataset, and back out of it.

In the dataset each load has a range of power in each slot. The dimension ``window`` numbers the
occurrences of its daily window. ``flexible_window`` gives the occurrence that a slot belongs to,
and ``flexible_step`` the slot's position in it; both are −1 outside the window. A requirement that
a load does not have is NaN.

A *place* is the prefix of an error message that says where the study states a load.
"""

from collections import Counter

import numpy as np
import xarray as xr

from ....models.errors import InputError
from ....models.grid.flexible import (
    EnergyNeed,
    FlexibleLoad,
    Reservoir,
    WindowOccurrence,
    unattainable_requirements,
    window_occurrences,
)
from ...intake import Intake
from ...study.base import Horizon
from ...study.grid import EFFICIENCY_KEYS, FlexibleKeys, GridStudy
from .agents import bus_of, name_problems
from .entries import flexible_entries
from .slots import clock_of, per_slot


def read_flexible(study: GridStudy, network: xr.Dataset | None, intake: Intake) -> xr.Dataset:
    """Return the variables ``flexible_*``, or raise if a load cannot meet its requirements."""
    loads, placed = [], flexible_entries(study, intake)
    problems: list[str] = []
    for place, entry in placed.items():
        with intake.collecting():
            bus = bus_of(network, entry.bus, f"{place}bus")
            placed[place] = entry.model_copy(update={"bus": bus})
    for place, name in _names(placed).items():
        try:
            load = _on_slots(placed[place], name, study.horizon, place)
        except InputError as error:
            problems += error.problems
            continue
        problems += [
            f"{place}{why}" for why in unattainable_requirements(load, study.horizon.slot_hours)
        ]
        loads.append(load)
    if problems := problems + name_problems("flexible", [load.name for load in loads]):
        raise InputError(*problems)
    fixed, hours = study.load.fixed, study.horizon.slot_hours
    loads = [load.fixed(hours) if load.kind in fixed else load for load in loads]
    return _as_dataset(loads, study.horizon.slot_count)


def _names(placed: dict[str, FlexibleKeys]) -> dict[str, str]:
    """Return each load's name by its place, in an order that does not depend on the order given."""
    names = {}
    seen: Counter[str] = Counter()
    for place in sorted(placed, key=lambda at: (placed[at].bus or 0, placed[at].model_dump_json())):
        entry = placed[place]
        usual = f"{entry.kind}_{entry.bus}"
        seen[usual] += 1
        names[place] = entry.name or (usual if seen[usual] == 1 else f"{usual}_{seen[usual]}")
    return names


def _on_slots(entry: FlexibleKeys, name: str, horizon: Horizon, place: str) -> FlexibleLoad:
    """Return the load that an entry states, with its power range in each slot of the horizon."""
    slots, bus = horizon.slot_count, entry.bus or 0
    if entry.base_mw is not None and entry.band_mw is not None:
        base_mw = per_slot(entry.base_mw, horizon, f"{place}base_mw")
        band_mw = per_slot(entry.band_mw, horizon, f"{place}band_mw")
        return FlexibleLoad(name, entry.kind, bus, base_mw, base_mw + band_mw)
    windows = [WindowOccurrence(tuple(range(slots)), 1.0)]
    if entry.window_h is not None and not (
        windows := window_occurrences(clock_of(horizon), entry.window_h)
    ):
        opens, closes = entry.window_h
        raise InputError(
            f"{place}window_h is [{opens:g}, {closes:g}], in which no slot of the horizon "
            "starts; move the window, or remove the load"
        )
    is_open = np.isin(np.arange(slots), [slot for window in windows for slot in window.slots])
    max_mw = entry.max_mw or 0.0
    min_mw = -max_mw if entry.kind == "storage" else entry.min_mw
    return FlexibleLoad(
        name,
        entry.kind,
        bus,
        np.where(is_open, min_mw, 0.0),
        np.where(is_open, max_mw, 0.0),
        *_requirements(entry, windows),
        entry.charge_efficiency,
        entry.discharge_efficiency,
    )


def _requirements(
    entry: FlexibleKeys, windows: list[WindowOccurrence]
) -> tuple[tuple[EnergyNeed, ...], tuple[Reservoir, ...]]:
    """Return an energy need for each window or, for a load with a capacity, a storage level.

    A window that the horizon cuts short has only its ``share`` of the energy, or of the way from
    the initial level to the target.
    """
    if entry.capacity_mwh is None:
        return tuple(
            EnergyNeed(each.slots, each.share * (entry.energy_mwh or 0)) for each in windows
        ), ()

    def target_mwh(share: float) -> float | None:
        if entry.target_mwh is None:
            return None
        return share * entry.target_mwh + (1 - share) * entry.initial_mwh

    levels = entry.capacity_mwh, entry.initial_mwh
    return (), tuple(
        Reservoir(each.slots, *levels, target_mwh(each.share), entry.final_mwh) for each in windows
    )


def _as_dataset(loads: list[FlexibleLoad], slots: int) -> xr.Dataset:
    windows = max((len(load.needs + load.reservoirs) for load in loads), default=1) or 1
    window, step = np.full((2, len(loads), slots), -1)
    required = {
        key: np.full((len(loads), windows), np.nan)
        for key in ("energy_mwh", "capacity_mwh", "initial_mwh", "target_mwh", "final_mwh")
    }
    for row, load in enumerate(loads):
        for number, requirement in enumerate(load.needs + load.reservoirs):
            window[row, list(requirement.slots)] = number
            step[row, list(requirement.slots)] = np.arange(len(requirement.slots))
            for key, values in required.items():
                values[row, number] = getattr(requirement, key, None)
    by_slot = ("flexible", "slot")
    return xr.Dataset(
        {
            "flexible_kind": ("flexible", np.array([load.kind for load in loads], dtype=str)),
            "flexible_bus": ("flexible", np.array([load.bus for load in loads], dtype=int)),
            "flexible_min_mw": (by_slot, np.reshape([x.min_mw for x in loads], (-1, slots))),
            "flexible_max_mw": (by_slot, np.reshape([x.max_mw for x in loads], (-1, slots))),
            **{
                f"flexible_{key}": ("flexible", [getattr(x, key) for x in loads])
                for key in EFFICIENCY_KEYS
            },
            "flexible_window": (by_slot, window),
            "flexible_step": (by_slot, step),
            **{
                f"flexible_{key}": (("flexible", "window"), value)
                for key, value in required.items()
            },
        },
        {"flexible": np.array([load.name for load in loads], dtype=str)},
    )


def flexible_loads(inputs: xr.Dataset) -> tuple[FlexibleLoad, ...]:
    """Return the loads that ``read_flexible`` stored."""
    names = [name for name in map(str, inputs.variables) if name.startswith("flexible_")]
    stored = {name.removeprefix("flexible_"): inputs[name].to_numpy() for name in names}
    loads = []
    for row, name in enumerate(inputs["flexible"].to_numpy().tolist()):
        own = {key: values[row] for key, values in stored.items()}
        needs, reservoirs = [], []
        for number in range(own["window"].max() + 1):
            inside = np.flatnonzero(own["window"] == number)
            slots = tuple(inside[np.argsort(own["step"][inside])].tolist())
            energy, capacity, initial, target, final = (
                float(own[f"{key}_mwh"][number])
                for key in ("energy", "capacity", "initial", "target", "final")
            )
            if np.isnan(capacity):
                needs.append(EnergyNeed(slots, energy))
            else:
                exact = None if np.isnan(target) else target
                reservoirs.append(Reservoir(slots, capacity, initial, exact, final))
        identity = (name, own["kind"], int(own["bus"]))
        requirements, losses = (
            (tuple(needs), tuple(reservoirs)),
            (float(own[key]) for key in EFFICIENCY_KEYS),
        )
        loads.append(FlexibleLoad(*identity, own["min_mw"], own["max_mw"], *requirements, *losses))
    return tuple(loads)
