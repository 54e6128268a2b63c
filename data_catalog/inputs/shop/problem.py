"""Builds the shop problem from a shop's dataset, which is its inputs or its result."""

import math
from dataclasses import fields

import numpy as np
import xarray as xr

from ....models.arrays import Floats, Ints
from ....models.scenarios.sampler import Listed
from ....models.shop.problem import (
    NEVER,
    NONE,
    Battery,
    Crew,
    DemandCharge,
    Energy,
    Export,
    Jobs,
    Machines,
    MachineSwitching,
    Modes,
    Operations,
    ShopProblem,
    TimeObjective,
)
from .durations import ticks_up
from .names import positions
from .supply import BUY


def problem_of(shop: xr.Dataset, energy: Energy) -> ShopProblem:
    """Return the dataset as a ``ShopProblem`` with the given supply of energy.

    Names become indices, with ``NONE`` for an empty name. Minutes become ticks, the schedule's time
    steps, and deadlines are rounded down to whole ticks.
    """
    tick_minutes = int(shop.attrs["tick_minutes"])

    def numbered(variable: str, among: str) -> Ints:
        position = positions(shop[among].values)
        return np.array(
            [position.get(name, NONE) for name in shop[variable].values], dtype=np.int64
        )

    deadline_minutes = 60 * shop["job_deadline_h"].fillna(NEVER * tick_minutes / 60).values
    crews = zip(shop["crew"].values.tolist(), shop["crew_size"].values.tolist(), strict=True)
    return ShopProblem(
        jobs=Jobs(
            names=tuple(shop["job"].values.tolist()),
            family=numbered("job_family", "family"),
            weight=shop["job_weight"].values,
            release_tick=shop["job_release_tick"].values,
            due_h=shop["job_due_h"].fillna(math.inf).values,
            deadline_tick=-ticks_up(-deadline_minutes, tick_minutes),
        ),
        operations=Operations(
            job=numbered("operation_job", "job"),
            step=shop["operation_step"].values,
            wait_ticks=shop["operation_wait_ticks"].values,
            fixed_start_tick=shop["operation_fixed_start_tick"].values,
            after=np.column_stack([shop["link_operation"].values, numbered("link_job", "job")]),
        ),
        modes=Modes(
            operation=shop["mode_operation"].values,
            machine=numbered("mode_machine", "machine"),
            duration=shop["mode_minutes"].values / tick_minutes,
            power_kw=shop["mode_power_kw"].values,
            crew=numbered("mode_crew", "crew"),
            can_pause=shop["mode_can_pause"].values,
        ),
        machines=Machines(
            names=tuple(shop["machine"].values.tolist()),
            available=shop["is_open"].values,
            start_family=numbered("start_family", "family"),
            idle_kw=shop["idle_kw"].values,
            setup_duration=shop["setup_minutes"].values / tick_minutes,
            setup_kw=shop["setup_kw"].values,
            switching=MachineSwitching(
                can_switch=shop["can_switch_off"].values,
                warm_up_duration=shop["warm_up_minutes"].values / tick_minutes,
                warm_up_kw=shop["warm_up_kw"].values,
                shut_down_duration=shop["shut_down_minutes"].values / tick_minutes,
                shut_down_kw=shop["shut_down_kw"].values,
            ),
        ),
        families=tuple(shop["family"].values.tolist()),
        base_load_kw=shop["base_load_kw"].values,
        energy=energy,
        objective=TimeObjective(shop.attrs["objective"]),
        crews=tuple(Crew(*crew) for crew in crews),
        ticks_per_slot=int(shop.attrs["slot_minutes"]) // tick_minutes,
    )


def energy_in(inputs: xr.Dataset, outcomes: Listed) -> Energy:
    """Return the second stage's data for some scenarios of a study's uncertain series.

    ``outcomes.values`` is by (scenario, series, slot). One series may be the buying price. The
    others are renewable plants, and are added to the output that is known in advance.
    """
    is_price = inputs["series"].values == BUY
    renewable_kw = inputs["known_renewable_kw"].values + outcomes.values[:, ~is_price].sum(axis=1)
    if f"known_{BUY}" in inputs:
        buy_per_kwh = np.tile(inputs[f"known_{BUY}"].values, (len(renewable_kw), 1))
    else:
        buy_per_kwh = outcomes.values[:, is_price].sum(axis=1)
    return _energy(inputs, outcomes.probabilities, renewable_kw, buy_per_kwh)


def energy_of(result: xr.Dataset) -> Energy:
    """Return the second stage's data for the scenarios that are stored in a result."""
    return _energy(result, *(result[name].values for name in ("probability", "renewable_kw", BUY)))


def _energy(shop: xr.Dataset, probability: Floats, renewable_kw: Floats, buy: Floats) -> Energy:
    """Combine scenarios, by (scenario, slot), with the dataset's batteries and charges."""
    batteries = zip(
        *(shop[f"battery_{key.name}"].values.tolist() for key in fields(Battery)), strict=True
    )
    charges = zip(
        shop["demand_per_kw"].values.tolist(),
        shop["demand_applies"].values,
        shop["demand_peak_so_far_kw"].values.tolist(),
        strict=True,
    )
    return Energy(
        slot_hours=int(shop.attrs["slot_minutes"]) / 60,
        probability=probability,
        renewable_kw=renewable_kw,
        buy_per_kwh=buy,
        sell_per_kwh=np.tile(shop["sell_per_kwh"].values, (len(probability), 1)),
        export=Export(shop.attrs["export"]),
        batteries=tuple(Battery(*values) for values in batteries),
        import_limit_kw=float(shop.attrs.get("import_limit_kw", math.inf)),
        demand_charges=tuple(DemandCharge(*values) for values in charges),
        carbon_kg_per_kwh=shop["carbon_kg_per_kwh"].values if "carbon_kg_per_kwh" in shop else None,
        carbon_price_per_kg=float(shop.attrs["carbon_price_per_kg"]),
    )
