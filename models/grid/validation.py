"""What no plan can mend, found before solving and told by name."""

import numpy as np

from ..errors import InfeasibleError
from ..lp.blocks import minimise
from ..lp.program import LinearProgram
from ..messages import first_few
from .area import Area, area_of
from .formulation import agent_model, arbiter_model
from .network import Generator
from .problem import MAIN, Grid

_SLACK = 1e-9  # relative, for rounding in the user's figures
_MOST_TOLD = 8
_FREE = 'with network.schedule = "free" the plan need not balance before the outcome is known'


def require_feasible(grid: Grid) -> None:
    """Raise unless some plan exists, and every agent can respond to every plan and outcome."""
    causes = [cause for each in grid.network.generators for cause in _out_of_reach(each)]
    causes = causes or [*_unbalanced(grid), *_unable_to_respond(grid)]
    if causes:
        raise InfeasibleError("\n".join(f"no plan exists (proven): {cause}" for cause in causes))


def _out_of_reach(generator: Generator) -> list[str]:
    """A generator must be able to ramp from its initial output into its limits in every slot."""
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


def _unbalanced(grid: Grid) -> list[str]:
    """(2.1) needs the main grid's net demand within reach of its generators and ties."""
    if not grid.balanced:
        return []
    least_sales_mw, most_sales_mw = _sales_range_mw(grid)
    demand_mw = grid.main_net_demand_mw
    least_mw = sum((each.min_mw for each in grid.scheduled), 0 * demand_mw)
    most_mw = sum((each.max_mw for each in grid.scheduled), 0 * demand_mw)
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
    ramped = [each.name for each in grid.scheduled if each.is_ramp_limited]
    if ramped and not causes and not _is_feasible(arbiter_model(grid).lp):
        causes.append(
            "the main grid's schedule cannot follow its demand within the ramps of "
            f"{first_few(ramped, _MOST_TOLD)}; {_FREE}"
        )
    return causes


def _sales_range_mw(grid: Grid) -> tuple[float, float]:
    ties = [sorted((t.sales * t.min_mw, t.sales * t.max_mw)) for t in grid.scheduled_ties]
    zones = [[-zone.limit_mw, zone.limit_mw] for zone in grid.zones if zone.agent == MAIN]
    least_mw, most_mw = np.reshape(ties + zones, (-1, 2)).sum(axis=0)
    return 0.0 if grid.trade == "buy" else float(least_mw), float(most_mw)


def _unable_to_respond(grid: Grid) -> list[str]:
    """Imbalances absorb any plan and curtailment any output, so the LP at zero decides for all."""
    causes = []
    for index, agent in enumerate(grid.agents):
        own = area_of(grid, index)
        forced = _forced_flows(own)
        if forced and not _is_feasible(agent_model(grid, own, is_main=False).lp):
            causes.append(
                f'"{agent.name}" cannot run within its limits under any plan, because of '
                f"{first_few(forced, _MOST_TOLD)}"
            )
    return causes


def _forced_flows(own: Area) -> list[str]:
    """Return what keeps an agent from standing still, which is otherwise always feasible."""
    causes = []
    for corridor in own.corridors:
        line = f"line {next(iter(corridor.shares))} ({corridor.start}-{corridor.end})"
        if corridor.shift_rad:
            causes.append(f"the phase shift of {np.degrees(corridor.shift_rad):g}° on {line}")
        elif not corridor.min_mw <= 0 <= corridor.max_mw:
            causes.append(f"the angle limits of {line}")
    for load in own.loads:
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
