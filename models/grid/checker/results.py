"""Runs every check of a grid result, and checks its costs."""

from collections.abc import Iterator

import xarray as xr

from ...audit import check_expectations, cost_tolerance, unequal
from .commitment import check_commitment, commitment_costs
from .dispatch import (
    check_buses,
    check_flexible_loads,
    check_generation,
    check_lines,
    check_loadings,
)
from .plan import check_entitlements, check_schedule, check_transfers
from .quantities import by_agent, in_main_grid, sales_sign, scheduled_unit_mw


def check(result: xr.Dataset) -> list[str]:
    """Return the violations in a result. An empty list is a pass."""
    checks = (
        check_commitment,
        check_schedule,
        check_transfers,
        check_generation,
        check_buses,
        check_lines,
        check_loadings,
        check_entitlements,
        check_flexible_loads,
        check_costs,
        check_expectations,
    )
    bare = result.reset_coords(drop=True)  # clock times would only slow each operation down
    return [violation for each in checks for violation in each(bare)]


def check_costs(result: xr.Dataset) -> Iterator[str]:
    """Check both stages' costs.

    They are linear, so a mean cost is the cost of the mean dispatch. The dimension ``unit`` and the
    variables ``unit_*`` are generators' cost segments.
    """
    tolerance = cost_tolerance(result)
    hours, fuel = result["slot_hours"], result["unit_slot_cost_per_mwh"]
    is_main = in_main_grid(result, "generator_bus")
    at_minimum = result["generator_min_cost_per_h"] * ~result["generator_is_committed"]
    scheduled_mw = scheduled_unit_mw(result)
    sales = result["sale_per_mwh"] * (result["transfer_mw"] * sales_sign(result)).sum()
    first_stage = hours * ((fuel * scheduled_mw).sum() + (at_minimum * is_main).sum() - sales)
    first_stage += (result["agent_weight"] * commitment_costs(result)).sum()
    yield from unequal("the first-stage cost", result["first_stage_cost"], first_stage, tolerance)

    moved_mw = (result["raised_mw"] + result["lowered_mw"]) * is_main
    running = fuel * (result["unit_mw"] - scheduled_mw) + result["redispatch_per_mwh"] * moved_mw
    penalties = (
        result["unmet_per_mwh"] * result["unmet_mw"]
        + result["unused_per_mwh"] * result["unused_mw"]
        + result["curtailed_per_mwh"] * result["curtailed_mw"]
    )
    recourse = by_agent(result, running.sum(["unit", "slot"]), "generator_bus")
    recourse += by_agent(result, at_minimum.sum("slot") * ~is_main, "generator_bus")
    recourse += by_agent(result, penalties.sum("slot"))
    excess = result["entitlement_excess_mw"] * result["entitlement_excess_per_mwh"]
    recourse += excess.sum(["flowgate", "slot"])
    yield from unequal("the recourse", result["agent_cost"], hours * recourse, tolerance)
