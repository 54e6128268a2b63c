"""Finds, before solving, the causes for which a grid has no feasible plan, and names them."""

import numpy as np

from ..arrays import Floats
from ..errors import InfeasibleError
from ..lp.blocks import minimise
from ..lp.program import LinearProgram
from ..messages import first_few
from .area import Area, area_of
from .formulation import agent_model, first_stage_model
from .network import Generator
from .problem import MAIN, Grid

_SLACK = 1e-9  # relative, for rounding in the user's figures
_MOST_NAMED = 8  # the most items that a message lists
_FREE = 'with network.schedule = "free" the plan need not balance before the outcome is known'


def require_feasible(grid: Grid) -> None:
    """Raise unless some plan exists, and every agent can respond to every plan and outcome."""
    causes = [cause for each in grid.network.generators for cause in _ramp_conflicts(each)]
    causes = causes or [*_balance_conflicts(grid), *_infeasible_agents(grid)]
    if causes:
        raise InfeasibleError("\n".join(f"no plan exists (proven): {cause}" for cause in causes))


def _ramp_conflicts(generator: Generator) -> list[str]:
    """Return a message if a generator cannot ramp from its initial output into its limits."""
    if not np.isfinite(generator.step_mw[0]):
        return []
    low = high = generator.initial_mw
    for slot, step_mw in enumerate(generator.step_mw):
        least_mw, most_mw = generator.min_mw[slot], generator.max_mw[slot]
        low, high = max(low - step_mw, least_mw), min(high + step_mw, most_mw)
        if low > high + _SLACK * abs(high):
            return [
                f"{generator.name} cannot ramp from its initial_mw of {generator.initial_mw:g} to "
                f"its limits in slot {slot}, which are {least_mw:g} to {most_mw:g} MW"
            ]
    return []


def _balance_conflicts(grid: Grid) -> list[str]:
    """Return the reasons for which the main grid's schedule cannot balance its mean net demand.

    That balance is (2.1) of Wang (2020). Capacities are compared slot by slot first, and then an LP
    tests the ramps and the minimum up and down times.
    """
    if not grid.balanced:
        return []
    least_sales_mw, most_sales_mw = _sales_range_mw(grid)
    demand_mw = grid.main_net_demand_mw
    least_mw, most_mw = sum(map(_range_mw, grid.scheduled), np.zeros((2, len(demand_mw))))
    peak, trough = int((demand_mw - most_mw).argmax()), int((demand_mw - least_mw).argmin())
    slack_mw, causes = _SLACK * np.abs(demand_mw).max(), []
    if demand_mw[peak] > most_mw[peak] - least_sales_mw + slack_mw:
        causes.append(
            f"in slot {peak} the main grid's demand, less its mean renewable output, is "
            f"{demand_mw[peak]:,.6g} MW, but its generators give at most {most_mw[peak]:,.6g} MW "
            f'and trade "{grid.trade}" lets it buy {abs(least_sales_mw):,.6g} MW; {_FREE}'
        )
    if (surplus_mw := least_mw[trough] - demand_mw[trough]) > most_sales_mw + slack_mw:
        forced = f", with the {least_mw[trough]:,.6g} MW of its generators' minima,"
        forced = forced if least_mw.any() else ""
        causes.append(
            f"in slot {trough} the main grid's mean renewable output{forced} "
            f"exceeds its demand by {surplus_mw:,.6g} MW, but its ties carry at most "
            f"{most_sales_mw:,.6g} MW away; {_FREE}"
        )
    ramped = [each.name for each in grid.scheduled if each.is_ramp_limited or each.switching]
    if ramped and not causes and not _is_feasible(first_stage_model(grid).lp):
        causes.append(
            "the main grid's schedule cannot follow its demand within the ramps "
            f"{'and minimum times ' * any(each.switching for each in grid.scheduled)}of "
            f"{first_few(ramped, _MOST_NAMED)}; {_FREE}"
        )
    return causes


def _range_mw(generator: Generator) -> Floats:
    """Return the lowest and highest output that a plan can set for a generator, as (2, slot)."""
    limits_mw = np.array([generator.min_mw, generator.max_mw])
    if (rules := generator.switching) is None:
        return limits_mw
    with_off = np.array([limits_mw[0].clip(max=0), limits_mw[1].clip(min=0)]) * rules.may_be_on
    return np.where(rules.must_be_on, limits_mw, with_off)


def _sales_range_mw(grid: Grid) -> tuple[float, float]:
    """Return the lowest and highest net export of the main grid that its ties and trade allow."""
    ties = [sorted((t.sales * t.min_mw, t.sales * t.max_mw)) for t in grid.scheduled_ties]
    zones = [[-zone.limit_mw, zone.limit_mw] for zone in grid.zones if zone.agent == MAIN]
    least_mw, most_mw = np.reshape(ties + zones, (-1, 2)).sum(axis=0)
    return 0.0 if grid.trade == "buy" else float(least_mw), float(most_mw)


def _infeasible_agents(grid: Grid) -> list[str]:
    """Return a message for each agent whose second stage is infeasible.

    Slacks absorb any plan, and curtailment any renewable output. So an agent's LP is feasible for
    every plan and outcome if it is feasible where both are zero.
    """
    causes = []
    for index, agent in enumerate(grid.agents):
        area = area_of(grid, index)
        forced = _forced_flows(area)
        if forced and not _is_feasible(agent_model(grid, area, is_main=False).lp):
            causes.append(
                f'"{agent.name}" cannot run within its limits under any plan, because of '
                f"{first_few(forced, _MOST_NAMED)}"
            )
    return causes


def _forced_flows(area: Area) -> list[str]:
    """Return a description of each line or load that forces power to flow in an agent's area.

    An area that has none is always feasible.
    """
    causes = []
    for corridor in area.corridors:
        line = f"line {next(iter(corridor.shares))} ({corridor.start}-{corridor.end})"
        if corridor.shift_rad:
            causes.append(f"the phase shift of {np.degrees(corridor.shift_rad):g}° on {line}")
        elif not corridor.min_mw <= 0 <= corridor.max_mw:
            causes.append(f"the angle limits of {line}")
    for load in area.loads:
        targets = [(r.target_mwh, r.initial_mwh) for r in load.reservoirs]
        must_empty = any(target is not None and target < initial for target, initial in targets)
        if must_empty or load.max_mw.min() < 0:
            causes.append(f"the energy that {load.name} must feed back")
    return causes


def _is_feasible(lp: LinearProgram) -> bool:
    try:
        minimise(lp, "a test of feasibility")
    except InfeasibleError:
        return False
    return True
