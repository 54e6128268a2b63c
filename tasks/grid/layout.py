"""The variables that a grid's ``result.nc`` has beside those of ``tasks.two_stage``.

The first ``agent`` is the main grid. ``bus`` holds bus numbers, ``generator`` names like ``g7``,
``line`` names like ``l12`` or ``dc1``, and ``tie`` names like ``4-7``. A generator's ``unit``s are
the segments of its cost curve, cheapest first. ``clock_h(slot)`` is each slot's start in hours on
the wall clock since the first midnight; where the study has a date, ``time(slot)`` is the same in
UTC. A ``flowgate`` is a line in one direction, named like ``l12+``. ``tie``, ``renewable``,
``flexible``, ``line``, ``generator`` and ``flowgate`` may be empty. Everything under "Operation"
and "By agent" is an expectation over the scenarios of verification.

Each entry gives a variable's dimensions, its unit of measure and its description.

Attributes: network_model, angle_limits (0 or 1), trade, objective, commitment, schedule and
time_zone, as in the study; and ties, which is "physical" only if some tie obeys the flow law.
"""

from ..carried_out import CARRIED
from ..layout import Layout

_PER_WINDOW = "flexible window"
_PER_SEGMENT = "generator unit slot"
_PER_ENTITLEMENT = "flowgate agent slot"

VARIABLES: Layout = {
    # The study
    "slot_hours": ("", "h", "length of a slot"),
    "load_shape": ("slot", "1", "the factor on each bus's demand"),
    "unmet_per_mwh": ("", "$/MWh", "cost of unmet demand, and of falling short on a tie"),
    "unused_per_mwh": ("", "$/MWh", "cost of leaving a transfer unused"),
    "curtailed_per_mwh": ("", "$/MWh", "cost of curtailment"),
    "redispatch_per_mwh": ("", "$/MWh", "cost of leaving the schedule"),
    "sale_per_mwh": ("", "$/MWh", "price of the main grid's sales; 0 for the system objective"),
    "base_mva": ("", "MVA", "the case's base power"),
    "bus_agent": ("bus", "", "the bus's owner"),
    "bus_area": ("bus", "1", "its area in the case"),
    "bus_demand_mw": ("bus", "MW", "its Pd; below 0, a constant infeed"),
    "generator_bus": ("generator", "1", "the generator's bus"),
    "unit_capacity_mw": ("generator unit", "MW", "greatest width of the segment, or 0"),
    "unit_cost_per_mwh": ("generator unit", "$/MWh", "mean marginal cost of the segment"),
    "line_from": ("line", "1", "the bus that a positive flow leaves"),
    "line_to": ("line", "1", "the bus that it reaches"),
    "line_reactance_pu": ("line", "1", "reactance, NaN for a DC line"),
    "line_tap": ("line", "1", "tap ratio"),
    "line_shift_deg": ("line", "degree", "phase shift"),
    "line_min_mw": ("line", "MW", "least flow that the rating allows"),
    "line_max_mw": ("line", "MW", "greatest flow that the rating allows"),
    "line_min_angle_deg": ("line", "degree", "least angle difference, if angles are limited"),
    "line_max_angle_deg": ("line", "degree", "greatest angle difference, if angles are limited"),
    "renewable_bus": ("renewable", "1", "the plant's bus"),
    "flexible_kind": ("flexible", "", "industrial, appliance, hvac, storage or ev"),
    "flexible_bus": ("flexible", "1", "the load's bus"),
    "flexible_min_mw": ("flexible slot", "MW", "least draw"),
    "flexible_max_mw": ("flexible slot", "MW", "greatest draw"),
    "flexible_window": ("flexible slot", "1", "the window that the slot is in, -1 for none"),
    "flexible_step": ("flexible slot", "1", "the slot's place in its window"),
    "flexible_energy_mwh": (_PER_WINDOW, "MWh", "least energy drawn in the window, or NaN"),
    "flexible_capacity_mwh": (_PER_WINDOW, "MWh", "highest level, or NaN"),
    "flexible_initial_mwh": (_PER_WINDOW, "MWh", "level when the window opens, or NaN"),
    "flexible_target_mwh": (_PER_WINDOW, "MWh", "level when it closes, or NaN"),
    # Ties
    "tie_from": ("tie", "1", "the lower bus, which a positive transfer leaves"),
    "tie_to": ("tie", "1", "the higher bus"),
    "tie_from_agent": ("tie", "", "the owner of the lower bus"),
    "tie_to_agent": ("tie", "", "the owner of the higher bus"),
    "tie_min_mw": ("tie", "MW", "least transfer that ratings and trade allow"),
    "tie_max_mw": ("tie", "MW", "greatest transfer that ratings and trade allow"),
    # The plan
    "schedule_mw": ("generator slot", "MW", "scheduled generation, NaN in a microgrid"),
    "transfer_mw": ("tie slot", "MW", "scheduled transfer, or a physical tie's mean flow"),
    "planned_renewable_mw": ("renewable slot", "MW", "mean output that the plan counts on"),
    # Operation
    "renewable_mw": ("renewable slot", "MW", "output before curtailment"),
    "generation_mw": ("generator slot", "MW", "generation"),
    "unit_mw": ("generator unit slot", "MW", "generation of the segment, above the minimum"),
    "raised_mw": ("generator unit slot", "MW", "generation above the schedule"),
    "lowered_mw": ("generator unit slot", "MW", "generation below the schedule"),
    "draw_mw": ("flexible slot", "MW", "the flexible load's draw"),
    "unmet_mw": ("bus slot", "MW", "unmet demand and, at a tie's end, shortfall on the tie"),
    "unused_mw": ("bus slot", "MW", "transfer left unused, power pushed out, or output dumped"),
    "curtailed_mw": ("bus slot", "MW", "curtailed renewable output and infeed"),
    "price_per_mwh": ("bus slot", "$/MWh", "what one more MWh at the bus costs its owner"),
    "flow_mw": ("line slot", "MW", "flow, NaN for a scheduled tie or without a network"),
    "line_loading": ("line slot", "1", "size of the flow as a share of the rating"),
    "line_congestion": ("line slot", "1", "probability that the line is at or past its limit"),
    "unmet_mwh": ("", "MWh", "all unmet demand and shortfall"),
    "scenario_renewable_mwh": ("scenario", "MWh", "all renewable output in the scenario"),
    # By agent: generation + renewable + import + unmet = demand + flexible + curtailed + unused
    "agent_generation_mw": ("agent slot", "MW", "conventional generation"),
    "agent_renewable_mw": ("agent slot", "MW", "renewable output and infeed, before curtailment"),
    "agent_import_mw": ("agent slot", "MW", "net scheduled import"),
    "agent_unmet_mw": ("agent slot", "MW", "unmet demand and shortfall"),
    "agent_demand_mw": ("agent slot", "MW", "fixed demand"),
    "agent_flexible_mw": ("agent slot", "MW", "draw of the flexible loads"),
    "agent_curtailed_mw": ("agent slot", "MW", "curtailment"),
    "agent_unused_mw": ("agent slot", "MW", "unused transfers, and dumped output"),
    # Demand, and what changes by slot
    "bus_infeed_mw": ("bus", "MW", "constant infeed, from a negative Pd or shunt"),
    "planned_demand_mw": ("bus slot", "MW", "mean fixed demand that the plan counts on"),
    "demand_mw": ("bus slot", "MW", "mean fixed demand over the scenarios of verification"),
    "generator_min_mw": ("generator slot", "MW", "least output"),
    "generator_max_mw": ("generator slot", "MW", "greatest output"),
    "generator_min_cost_per_h": ("generator slot", "$/h", "cost of running at the least output"),
    "generator_ramp_mw_per_h": ("generator", "MW/h", "greatest change of output"),
    "generator_initial_mw": ("generator", "MW", "output before the first slot, or NaN"),
    "unit_slot_capacity_mw": (_PER_SEGMENT, "MW", "width of the segment in the slot"),
    "unit_slot_cost_per_mwh": (_PER_SEGMENT, "$/MWh", "marginal cost of the segment in the slot"),
    "dumped_mw": ("generator slot", "MW", "mean output that is dumped; part of unused_mw"),
    "flexible_final_mwh": (_PER_WINDOW, "MWh", "least level when the window closes, or NaN"),
    "flexible_charge_efficiency": ("flexible", "1", "share of a charge that is stored"),
    "flexible_discharge_efficiency": ("flexible", "1", "share of a fall in level that is given"),
    "discharge_mw": ("flexible slot", "MW", "mean discharge; the draw is the charge less this"),
    # The whole network
    "interchange_mw": ("agent slot", "MW", "planned net export"),
    "flowgate_line": ("flowgate", "", "the line"),
    "flowgate_direction": ("flowgate", "1", "1 from line_from to line_to, and -1 back"),
    "entitlement_mw": (_PER_ENTITLEMENT, "MW", "flow that the agent may cause, NaN if unwatched"),
    "entitlement_excess_mw": (_PER_ENTITLEMENT, "MW", "mean flow that it causes beyond that"),
    "entitlement_excess_per_mwh": (_PER_ENTITLEMENT, "$/MWh", "what such flow costs it"),
    "line_max_loading": ("line slot", "1", "highest loading of an AC line in any scenario"),
    "line_overload_probability": ("line slot", "1", "probability that it is over its rating"),
    "max_line_loading": ("", "1", "highest loading of any AC line, slot and scenario"),
    "overloaded_lines": ("", "1", "lines that are over their rating in some slot and scenario"),
    # Commitment and adequacy
    "on": ("generator slot", "1", "1 if the generator is on; one that is not committed always is"),
    "generator_is_committed": ("generator", "1", "whether the plan switches it on and off"),
    "generator_min_up_h": ("generator", "h", "minimum up time"),
    "generator_min_down_h": ("generator", "h", "minimum down time"),
    "generator_start_cost": ("generator", "$", "cost of a start"),
    "generator_initial_h": ("generator", "h", "time on before the first slot; below 0, time off"),
    "generator_must_run": ("generator", "1", "whether it may stop only for an outage"),
    "generator_starts": ("generator", "1", "starts in the horizon"),
    "agent_commitment_cost": ("agent", "$", "starts and least outputs of its committed units"),
    "agent_headroom_mw": ("agent slot", "MW", "what its running generators can add to their mean"),
    "unmet_probability": ("slot", "1", "probability of unmet demand or shortfall in the slot"),
    "any_unmet_probability": ("", "1", "probability of that in some slot"),
}

STATE_VARIABLES: Layout = {
    # Only with state.carry: the last week's slots, which the next plan's account takes up
    "past_time": ("past", "", "the slot's start, UTC"),
    "past_end": ("past", "", "its end, UTC"),
    "past_version": ("past", "", "the plan that was in force"),
    "past_generation_mw": ("past", "MW", "its mean generation"),
    "past_cost_per_h": ("past", "$/h", "the running cost of that"),
    "past_unmetered_mw": ("past", "MW", "the part of that generation which has no meter"),
    "past_unmetered_cost_per_h": ("past", "$/h", "the running cost of that part"),
    "past_metered_mw": ("metered past", "MW", "a generator's reading, or NaN"),
    "past_curve_mw": ("metered past breakpoint", "MW", "output at a point of its cost curve"),
    "past_curve_cost_per_h": ("metered past breakpoint", "$/h", "cost at that point"),
    **CARRIED,
}
