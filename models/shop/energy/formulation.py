"""The linear program of one scenario's energy, in Pyomo.

It is (3.11)–(3.15) of Wang (2020), with an import limit and demand charges. In each slot of l
hours, the load is served by power that is ``bought``, renewable power that is ``used``, and the
batteries. Spare renewable power may be ``sold``.

The load is a variable, so that a caller can fix it or tie it to a schedule. Scenarios differ only
in the prices of ``bought`` and ``sold`` and in the bounds of the rows ``renewable``.
"""

import math
from dataclasses import replace
from typing import Any

import pyomo.core as pyo

from ...lp.compile import CompiledModel, compile_model
from ...lp.program import LinearProgram
from ..problem import Energy


def compile_energy(energy: Energy) -> CompiledModel:
    """Compile the program with no renewable output or prices, which ``scenario_programs`` adds."""
    model = pyo.ConcreteModel()
    model.slots = pyo.RangeSet(0, energy.slots - 1)
    _add_batteries(model, energy)
    _add_balance(model, energy)
    _add_import_limit(model, energy)
    _add_demand_charges(model, energy)
    model.cost = pyo.Objective(expr=model.holding_cost + model.demand_cost)
    return compile_model(model)


def scenario_programs(compiled: CompiledModel, energy: Energy) -> list[LinearProgram]:
    """Return the program of each scenario."""
    programs = []
    prices = zip(energy.import_per_kwh, energy.export_per_kwh, strict=True)
    for renewable_kw, (buy, sell) in zip(energy.renewable_kw, prices, strict=True):
        cost, row_upper = compiled.lp.cost.copy(), compiled.lp.row_upper.copy()
        cost[compiled.columns["bought"]] = energy.slot_hours * buy
        cost[compiled.columns["sold"]] = -energy.slot_hours * sell
        row_upper[compiled.rows["renewable"]] = renewable_kw
        programs.append(replace(compiled.lp, cost=cost, row_upper=row_upper))
    return programs


def _add_batteries(model: Any, energy: Energy) -> None:
    """Add the levels, E_t = E_(t−1) + l · (η_charge · charge − discharge / η_discharge)."""
    batteries, hours = energy.batteries, energy.slot_hours
    keys = [(battery, slot) for battery in range(len(batteries)) for slot in model.slots]

    def level_bounds(_: Any, battery: int, slot: int) -> tuple[float, float]:
        own = batteries[battery]
        final_kwh = own.final_kwh if slot == energy.slots - 1 else 0.0
        return max(own.min_kwh, final_kwh), own.capacity_kwh

    def storage(_: Any, battery: int, slot: int) -> Any:
        own = batteries[battery]
        before = model.level[battery, slot - 1] if slot else own.initial_kwh
        stored = own.charge_efficiency * model.charge[battery, slot]
        drawn = model.discharge[battery, slot] / own.discharge_efficiency
        return model.level[battery, slot] == before + hours * (stored - drawn)

    model.charge = pyo.Var(keys, bounds={key: (0, batteries[key[0]].charge_kw) for key in keys})
    model.discharge = pyo.Var(
        keys, bounds={key: (0, batteries[key[0]].discharge_kw) for key in keys}
    )
    model.level = pyo.Var(keys, bounds=level_bounds)
    model.storage = pyo.Constraint(keys, rule=storage)
    model.holding_cost = pyo.Expression(
        expr=sum(hours * batteries[key[0]].holding_per_kwh_h * model.level[key] for key in keys)
    )


def _add_balance(model: Any, energy: Energy) -> None:
    """Require bought + used = load + Σ (charge − discharge), and used + sold ≤ renewable."""

    def balance(_: Any, slot: int) -> Any:
        batteries = range(len(energy.batteries))
        stored = sum(
            model.charge[battery, slot] - model.discharge[battery, slot] for battery in batteries
        )
        return model.bought[slot] + model.used[slot] == model.load_kw[slot] + stored

    model.load_kw = pyo.Var(model.slots)
    model.bought = pyo.Var(model.slots, within=pyo.NonNegativeReals)
    model.used = pyo.Var(model.slots, within=pyo.NonNegativeReals)
    model.sold = pyo.Var(model.slots, within=pyo.NonNegativeReals)
    model.balance = pyo.Constraint(model.slots, rule=balance)
    model.renewable = pyo.Constraint(
        model.slots, rule=lambda _, slot: model.used[slot] + model.sold[slot] <= 0
    )


def _add_import_limit(model: Any, energy: Energy) -> None:
    """Require bought ≤ limit + excess in each slot, and total excess energy ≤ ``excess_kwh``.

    ``excess_kwh`` is fixed at 0. A caller can free and minimise it, to measure by how much a load
    must exceed the limit.
    """
    slots = list(model.slots) if math.isfinite(energy.import_limit_kw) else []
    model.excess_kwh = pyo.Var(bounds=(0, 0))
    model.excess = pyo.Var(slots, within=pyo.NonNegativeReals)
    model.import_limit = pyo.Constraint(
        slots,
        rule=lambda _, slot: model.bought[slot] - model.excess[slot] <= energy.import_limit_kw,
    )
    model.total_excess = pyo.Constraint(
        expr=energy.slot_hours * sum(model.excess.values()) <= model.excess_kwh
    )


def _add_demand_charges(model: Any, energy: Energy) -> None:
    """Charge rate · (peak − peak so far), where a peak covers all that is bought in its slots."""
    charges = dict(enumerate(energy.demand_charges))
    model.peak = pyo.Var(
        list(charges), bounds=lambda _, charge: (charges[charge].peak_so_far_kw, None)
    )
    model.under_peak = pyo.Constraint(
        [
            (charge, slot)
            for charge in charges
            for slot in model.slots
            if charges[charge].mask[slot]
        ],
        rule=lambda _, charge, slot: model.bought[slot] <= model.peak[charge],
    )
    model.demand_cost = pyo.Expression(
        expr=sum(
            own.rate_per_kw * (model.peak[charge] - own.peak_so_far_kw)
            for charge, own in charges.items()
        )
    )
