"""Whether a flexible load can meet its own requirements."""

from .flexible import FlexibleLoad, Reservoir

_SLACK = 1e-9  # relative, for rounding in the user's figures


def out_of_reach(load: FlexibleLoad, slot_hours: float) -> list[str]:
    """Why the load cannot meet a need or a target, however much power it is offered."""
    for need in load.needs:
        most_mwh = slot_hours * load.max_mw[list(need.slots)].sum()
        if need.energy_mwh > most_mwh * (1 + _SLACK):
            return [
                f"energy_mwh is {need.energy_mwh:g}, but {load.name} can draw at most {most_mwh:g} "
                f"in the {len(need.slots) * slot_hours:g} h of its window; "
                "lower it, raise max_mw or widen window_h"
            ]
    reasons = (_missed_target(load, each, slot_hours) for each in load.reservoirs)
    return [reason for reason in reasons if reason][:1]


def _missed_target(load: FlexibleLoad, reservoir: Reservoir, slot_hours: float) -> str | None:
    slack_mwh = _SLACK * reservoir.capacity_mwh
    low = high = reservoir.initial_mwh
    for slot in reservoir.slots:
        low = max(low + slot_hours * load.stored(load.min_mw[slot]), 0.0)
        high = min(high + slot_hours * load.stored(load.max_mw[slot]), reservoir.capacity_mwh)
        if low > high + slack_mwh:
            return (
                f"min_mw is {load.min_mw[slot]:g}, which fills {load.name} past its capacity_mwh "
                f"of {reservoir.capacity_mwh:g}; lower it"
            )
    if reservoir.final_mwh > high + slack_mwh:
        return (
            f"final_mwh is {reservoir.final_mwh:g}, but {load.name} can reach at most {high:g}; "
            "lower it, or raise max_mw or initial_mwh"
        )
    target_mwh = reservoir.target_mwh
    if target_mwh is None or low - slack_mwh <= target_mwh <= high + slack_mwh:
        return None
    return (
        f"target_mwh is {target_mwh:g}, but {load.name} can only end its window between "
        f"{low:g} and {high:g}; change the target, the power limits or window_h"
    )
