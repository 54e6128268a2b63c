"""A grid's page: what the plan costs, how it runs the system, and who trades with whom."""

import xarray as xr

from ..clock import Clock
from ..parts import Page, PageSection, Tile
from ..two_stage import TwoStageCosts, certainty_section
from ..wording import amount, count, percent
from . import agents, commitment, diagram, dispatch, network, schedule


def grid_page(result: xr.Dataset) -> Page:
    costs = TwoStageCosts.of(result, currency="USD")  # the currency of MATPOWER's costs
    demand_mwh = float(agents.energy_mwh(result, "demand", "flexible").sum())
    alert = network.overload_alert(result)
    checked = "found that the plan keeps the rules of its model, but it overloads lines"
    return Page(
        subject="Site plan" if result.sizes["bus"] == 1 else "Grid plan",
        alert=alert,
        headline=costs.headline(),
        paragraphs=[" ".join([_scope(costs, demand_mwh), *costs.vss_and_evpi()])],
        tiles=[
            *costs.tiles(),
            *_energy_tiles(result, demand_mwh),
            *commitment.tiles(result),
            *network.tiles(result),
        ],
        status=costs.status_notice(checked) if alert else costs.status_notice(),
        sections=[
            PageSection("Which units run", commitment.blocks(result)),
            PageSection(
                "How the system runs", [*dispatch.dispatch_charts(result), *schedule.blocks(result)]
            ),
            PageSection("Who trades, and who pays", [*diagram.ties(result), *agents.blocks(costs)]),
            PageSection(
                "The network" if result.sizes["line"] else "Prices",
                network.blocks(result, costs.money),
            ),
            certainty_section(costs),
        ],
        clock=Clock.of(result),
    )


def _scope(costs: TwoStageCosts, demand_mwh: float) -> str:
    """Return the sentences that say what was planned, and how its cost is counted."""
    result = costs.result
    microgrids = result.sizes["agent"] - 1
    who = f"the main grid and {count(microgrids, 'microgrid')}" if microgrids else "one grid"
    who = "one site" if result.sizes["bus"] == 1 else who
    text = f"It schedules {who}, with {amount(demand_mwh, 'MWh')} of demand."
    if result.attrs["objective"] == "arbiter":
        text += " The cost is net of the main grid’s sales to microgrids."
    if (result["agent_weight"] != 1).any():
        text += " Each microgrid’s cost counts by its weight."
    return text


def _energy_tiles(result: xr.Dataset, demand_mwh: float) -> list[Tile]:
    """Return the headline figures of unmet demand and, if there are plants, renewable output."""
    unmet_mwh = float(result["unmet_mwh"])
    note = "all demand is met"
    if unmet_mwh > agents.NOISE_MWH and demand_mwh > 0:
        ties = ", with shortfalls on ties" if result.sizes["tie"] else ""
        note = f"on average{ties}; {percent(unmet_mwh / demand_mwh)} of demand"
    found = [Tile("Unmet demand", amount(unmet_mwh, "MWh"), note)]
    if result.sizes["renewable"]:
        output_mwh = float(result["slot_hours"] * result["renewable_mw"].sum())
        note = f"{amount(agents.energy_mwh(result, 'curtailed').sum(), 'MWh')} is curtailed"
        found.append(Tile("Renewable output", amount(output_mwh, "MWh"), note))
    return found
