"""The variables of a shop's ``result.nc``: their dimensions, units and meanings.

A ``point`` is one schedule of the Pareto front of time against cost; they count from 0, the
fastest first. ``operation`` runs by job and then by step, and a ``mode`` is one way to carry out
an operation. Energy is billed by ``slot``, and schedules are timed in ticks, which divide a slot.
A start or an end in slots is the one in ticks, rounded outwards. Where the study has a date,
``time(slot)`` is each slot's start in UTC.

``scenario`` holds the scenarios on which the front was verified, and ``replay`` those in which the
batteries were also run with only an hour's foresight. A ``charge`` is a demand charge, and a
``link`` makes an operation wait for another job. ``battery``, ``charge``, ``replay``, ``crew`` and
``link`` may be empty. ``$`` stands for the currency.

Attributes:
    method, status, solve_seconds: how the front was found.
    objective: ``twct`` (total weighted completion time), ``tardiness`` or ``makespan``. Its
        variable is that word followed by ``_h``.
    recommended_point: the point to carry out.
    hour_value: what an hour of the objective is worth in choosing that point (only if given).
    tick_minutes: the length of a tick.
    slot_minutes, time_zone, first_clock: the horizon; the last is slot 0's start on the wall clock.
    export, currency (may be empty), carbon_price_per_kg, import_limit_kw (only if there is one).
    verification: ``exact`` over listed or certain outcomes, or ``sampled``.
    planning_scenarios: how many scenarios ``expected_cost`` is taken over.
    balance_scenarios: how many scenarios the mean flows and the emissions are taken over.
    previous: the version of the plan that this one continues from.
    typed_month: the month to which the demand peaks that are written in the study apply.
"""

from ..carried_out import CARRIED
from ..layout import Layout

_FLOWS = {
    "bought_kw": ("slot", "kW", "power bought"),
    "sold_kw": ("slot", "kW", "renewable power sold"),
    "used_kw": ("slot", "kW", "renewable power used"),
    "charge_kw": ("battery slot", "kW", "charging power"),
    "discharge_kw": ("battery slot", "kW", "discharging power"),
    "level_kwh": ("battery slot", "kWh", "stored energy at the slot's end"),
}
FLOWS = tuple(_FLOWS)

VARIABLES: Layout = {
    # The shop
    "job_family": ("job", "", "the job's family"),
    "job_weight": ("job", "1", "the job's weight"),
    "job_release_slot": ("job", "1", "the first slot in which the job may run"),
    "job_due_h": ("job", "h", "due time from the start, NaN if there is none"),
    "operation_job": ("operation", "", "the operation's job"),
    "operation_step": ("operation", "1", "its step, as in the input"),
    "operation_machine": ("operation", "", "its machine at the recommended point"),
    "operation_slots": ("operation", "1", "its working time there, in whole slots"),
    "operation_power_kw": ("operation", "kW", "its power there"),
    "available": ("machine slot", "", "whether the machine may work all through the slot"),
    "start_family": ("machine", "", "the family that it starts in, empty if none is stated"),
    "idle_kw": ("machine family", "kW", "idle power"),
    "setup_slots": ("machine from_family to_family", "1", "a setup's length in whole slots"),
    "setup_kw": ("machine from_family to_family", "kW", "a setup's power"),
    # Its supply
    "base_load_kw": ("slot", "kW", "load besides the machines"),
    "sell_per_kwh": ("slot", "$/kWh", "selling price"),
    "carbon_kg_per_kwh": ("slot", "kg/kWh", "carbon intensity (only if given)"),
    "battery_capacity_kwh": ("battery", "kWh", "highest level"),
    "battery_min_kwh": ("battery", "kWh", "lowest level"),
    "battery_initial_kwh": ("battery", "kWh", "level at the start"),
    "battery_final_kwh": ("battery", "kWh", "least level at the end"),
    "battery_charge_kw": ("battery", "kW", "highest charging power"),
    "battery_discharge_kw": ("battery", "kW", "highest discharging power"),
    "battery_charge_efficiency": ("battery", "1", "share of the charge that is stored"),
    "battery_discharge_efficiency": ("battery", "1", "share of the release that is delivered"),
    "battery_holding_per_kwh_h": ("battery", "$/kWh/h", "cost of holding energy"),
    "demand_per_kw": ("charge", "$/kW", "demand charge"),
    "demand_applies": ("charge slot", "", "whether the slot counts toward the charge"),
    "demand_peak_so_far_kw": ("charge", "kW", "the peak that is already paid for"),
    "probability": ("scenario", "1", "the scenario's probability"),
    "renewable_kw": ("scenario slot", "kW", "renewable output of all plants"),
    "buy_per_kwh": ("scenario slot", "$/kWh", "buying price"),
    # The front
    "twct_h": ("point", "h", "total weighted completion time"),
    "makespan_h": ("point", "h", "completion of the last job"),
    "tardiness_h": ("point", "h", "total weighted tardiness"),
    "expected_cost": ("point", "$", "mean cost over the planning scenarios"),
    "cost_bound": ("point", "$", "no schedule as fast has a lower expected cost; NaN if unknown"),
    "scenario_cost": ("point scenario", "$", "cost in each scenario"),
    "over_limit": ("point scenario", "", "the import limit cannot hold, and is lifted"),
    "verified_cost": ("point", "$", "mean of scenario_cost"),
    "ci_low": ("point", "$", "lower end of its 95% interval"),
    "ci_high": ("point", "$", "upper end of its 95% interval"),
    "cvar_95": ("point", "$", "mean cost in the dearest 5% of outcomes"),
    "saving_vs_fastest": ("point", "$", "verified cost of point 0, less this point's"),
    "emissions_kg": ("point", "kg", "mean emissions (only with a carbon intensity)"),
    # Its schedules
    "start_slot": ("point operation", "1", "the operation's first slot"),
    "end_slot": ("point operation", "1", "the slot after its last"),
    "setup_start_slot": ("point operation", "1", "first slot of the setup before it"),
    "setup_end_slot": ("point operation", "1", "the slot after that setup; its start if none"),
    "setup_from": ("point operation", "1", "position of the family that it leaves; -1 if none"),
    "load_kw": ("point slot", "kW", "the plant's load, base load included"),
    # Their energy: the mean, and one whole scenario for the checker
    **{
        name: (f"point {dims}", unit, f"mean {what}") for name, (dims, unit, what) in _FLOWS.items()
    },
    "balance_renewable_kw": ("slot", "kW", "mean renewable output behind the mean flows"),
    "demand_cost": ("point", "$", "mean demand charges behind the mean flows"),
    "example_scenario": ("point", "1", "the scenario of the example flows"),
    **{
        f"example_{name}": (f"point {dims}", unit, f"{what} in the example scenario")
        for name, (dims, unit, what) in _FLOWS.items()
    },
    # The recommended schedule
    "cost_without_battery": ("", "$", "its verified cost with no battery"),
    "cost_without_renewables": ("", "$", "its verified cost with no renewables"),
    "cost_without_either": ("", "$", "its verified cost with neither"),
    "replay_scenario": ("replay", "1", "the scenario that is replayed"),
    "replay_weight": ("replay", "1", "its weight in a mean over the replays"),
    "replay_cost": ("replay", "$", "cost with batteries that see one hour ahead"),
    "foresight_cost": ("replay", "$", "cost with batteries that see the whole horizon"),
    "replay_over_limit": ("replay", "", "whether the replay broke the import limit"),
    # The shop's rules, with times in ticks
    "job_release_tick": ("job", "1", "the first tick in which the job may run"),
    "job_deadline_h": ("job", "h", "deadline from the start, NaN if there is none"),
    "operation_wait_ticks": ("operation", "1", "least time from the previous step's end"),
    "operation_fixed_start_tick": ("operation", "1", "its fixed start; -1 if it has none"),
    "link_operation": ("link", "1", "an operation that waits for a job"),
    "link_job": ("link", "", "that job"),
    "mode_operation": ("mode", "1", "the operation that the mode carries out"),
    "mode_machine": ("mode", "", "its machine"),
    "mode_minutes": ("mode", "min", "its true duration"),
    "mode_power_kw": ("mode", "kW", "its power"),
    "mode_crew": ("mode", "", "its crew, empty if it needs none"),
    "mode_can_pause": ("mode", "", "whether it may stop while its machine is closed"),
    "crew_size": ("crew", "1", "how many of the crew can work at once"),
    "work_centre": ("machine", "", "the machine's work centre; its own name if it stands alone"),
    "is_open": ("machine tick", "", "whether the machine may work"),
    "setup_minutes": ("machine from_family to_family", "min", "a setup's true duration"),
    "can_switch_off": ("machine", "", "whether the machine can be switched off"),
    "warm_up_minutes": ("machine", "min", "a warm-up's true duration"),
    "warm_up_kw": ("machine", "kW", "its power"),
    "shut_down_minutes": ("machine", "min", "a shut-down's true duration"),
    "shut_down_kw": ("machine", "kW", "its power"),
    # The schedules, in ticks
    "chosen_machine": ("point operation", "", "the machine that carries out the operation"),
    "chosen_mode": ("point operation", "1", "its mode"),
    "position": ("point operation", "1", "its place in that machine's sequence, from 0"),
    "start_tick": ("point operation", "1", "its first tick"),
    "end_tick": ("point operation", "1", "the tick after its last, pauses included"),
    "setup_start_tick": ("point operation", "1", "first tick of the setup before it"),
    "setup_end_tick": ("point operation", "1", "the tick after that setup; its start if none"),
    "warm_up_tick": ("point operation", "1", "start of the warm-up just before it; -1 if none"),
    "shut_down_tick": ("point operation", "1", "start of the shut-down after it; -1 if none"),
    "setup_warm_up_tick": ("point operation", "1", "likewise, the warm-up before its setup"),
    "setup_shut_down_tick": ("point operation", "1", "likewise, the shut-down after its setup"),
    # The baseline: the fastest sequence, with everything as early as it can be
    "baseline_load_kw": ("slot", "kW", "the baseline's load"),
    "baseline_scenario_cost": ("scenario", "$", "its cost in each scenario"),
    "baseline_cost": ("", "$", "its verified cost"),
    "saving_vs_baseline": ("point", "$", "that cost, less this point's"),
    # A lower bound for the front's fastest point; cost_bound holds the bounds on cost
    "time_bound_h": ("", "h", "no schedule has a lower time objective"),
}

STATE_VARIABLES: Layout = {
    # Only with state.carry or state.meter: the slots before the horizon, NaN where unknown
    "past_time": ("past", "", "the slot's start, UTC"),
    "past_version": ("past", "", "the plan that was in force, empty if none was"),
    "past_bought_kw": ("past", "kW", "its mean power bought"),
    "past_sold_kw": ("past", "kW", "its mean power sold"),
    "past_buy_per_kwh": ("past", "$/kWh", "its mean buying price"),
    "past_sell_per_kwh": ("past", "$/kWh", "its selling price"),
    "past_metered_kw": ("past", "kW", "net import by the meter"),
    "month_kwh_so_far": ("", "kWh", "bought this month, by the meter and else by the plans"),
    **CARRIED,
    # Only with state.carry or state.status: what the next plan must remember of the orders
    "finished_job": ("finished", "", "the job of a step that was finished before the horizon"),
    "finished_step": ("finished", "1", "that step"),
    "finished_time": ("finished", "", "when it ended, UTC; NaT if unknown"),
    "known_machine": ("known_machine", "", "a machine of an earlier plan"),
    "known_machine_family": ("known_machine", "", "its family at the start, or empty"),
    "known_family": ("known_family", "", "a family of an earlier plan"),
}
