"""The text at the top of a shop's page: which schedule to run, and how far that can be trusted.

A ``point`` is the number of a schedule on the Pareto front of time against energy cost, and 0 is
the fastest. The baseline, against which savings are stated, is the fastest sequence with every
operation as early as possible. The page calls jobs orders.
"""

import numpy as np

from ...models.statistics import expectation
from ..parts import Listing, Notice, Tile
from ..verified import CVAR_NOTE
from ..wording import amount, count, number, percent
from .reading import ShopResult, completion_ticks

_MOST_UNFOLDED = 30  # a table with more late orders than this starts folded


def headline(shop: ShopResult) -> str:
    """Say which schedule to run, what it should cost, and what it saves."""
    point, money = shop.recommended, shop.money
    cost, saving = shop["verified_cost"][point], shop["saving_vs_baseline"][point]
    verb = "should" if shop.is_uncertain else "will"
    bill = f"earn {money(-cost)}" if cost < 0 else f"cost {money(cost)}"
    text = f"Run schedule {point}. Its energy {verb} {bill}"
    if saving > 0 and money.shows(saving):
        return f"{text}, saving {money(saving)} against planning without regard to energy."
    return f"{text}."


def paragraphs(shop: ShopResult) -> list[str]:
    """Say why that schedule is recommended, and what the front's other end offers."""
    point, cheapest = shop.recommended, shop.cheapest
    hours = amount(shop.hours[point], "h")
    timing = f"It finishes at {shop.finish(point)}, and its {shop.objective} is {hours}"
    if len(shop.points) == 1:
        return [f"{timing}. No slower schedule was found that costs less.{_punctuality(shop)}"]
    if point:
        timing += f", against {amount(shop.hours[0], 'h')} for the {shop.fastest}"
    text = f"{_why_recommended(shop)} {timing}.{_punctuality(shop)}"
    further = shop["verified_cost"][point] - shop["verified_cost"][cheapest]
    if further > 0 and shop.money.shows(further):
        late = f", with {count(shop.late_jobs(cheapest), 'order')} late" * shop.has_due_times
        text += (
            f" If time is no concern, schedule {cheapest} saves another {shop.money(further)} "
            f"and finishes at {shop.finish(cheapest)}{late}."
        )
    return [text]


def _why_recommended(shop: ShopResult) -> str:
    point, tardiness_h = shop.recommended, shop["tardiness_h"]
    choices = f"{count(len(shop.points), 'schedule')} that trade time against cost"
    if "hour_value" in shop.result.attrs:
        value = shop.money(shop.result.attrs["hour_value"])
        return f"Of {choices}, it is the best where an hour is worth {value}."
    if point and tardiness_h.max() > tardiness_h[point]:
        return f"Of {choices}, it is the best compromise among the least late."
    role = {0: shop.fastest, shop.cheapest: "cheapest"}.get(point, "best compromise")
    return f"It is the {shop.fastest if point == 0 else role} of {choices}."


def _punctuality(shop: ShopResult) -> str:
    if not shop.has_due_times:
        return ""
    late = shop.late_jobs(shop.recommended)
    if not late:
        return " Every order is on time."
    return f" {count(late, 'order')} of {shop.result.sizes['job']:,} will be late."


def late_orders(shop: ShopResult) -> list[Listing]:
    """Return the table of the recommended schedule's tardy jobs, the most tardy first, if any."""
    tardiness_h = np.nan_to_num(shop.lateness_h[shop.recommended])
    done = completion_ticks(shop.result)[shop.recommended]
    rows = [
        (
            str(shop["job"][job]),
            shop.clock.after(shop["job_due_h"][job]),
            shop.tick_clock.stamp(done[job]),
            amount(tardiness_h[job], "h"),
            number(shop["job_weight"][job]),
        )
        for job in np.argsort(-tardiness_h, kind="stable")[: shop.late_jobs(shop.recommended)]
    ]
    header = ("Order", "Due", "Complete", "Late by", "Weight")
    title = f"{count(len(rows), 'order')} in schedule {shop.recommended}"
    caption = "jobs.csv has every order of every schedule."
    is_long = len(rows) > _MOST_UNFOLDED
    return [Listing(title, header, rows, caption, text_columns=3, folded=is_long)] if rows else []


def tiles(shop: ShopResult) -> list[Tile]:
    """Return the recommended schedule's main figures."""
    point, money = shop.recommended, shop.money
    found = [Tile("Energy cost", money(shop["verified_cost"][point]), shop.certainty(point))]
    if money.shows(shop["saving_vs_baseline"][point]):
        found.append(_saving(shop))
    if shop.has_due_times:
        worst = f"by up to {amount(np.nanmax(shop.lateness_h[point]), 'h')}"
        late = shop.late_jobs(point)
        found.append(Tile("Late orders", f"{late:,}", worst if late else "all are on time"))
    if shop.is_uncertain:
        found.append(Tile("If things go badly", money(shop["cvar_95"][point]), CVAR_NOTE))
    if shop.is_uncertain and shop.has_battery and shop.result.sizes["replay"]:
        found.append(_hour_ahead(shop))
    if shop.result.sizes["charge"]:
        charges = shop["demand_cost"][point]
        note = "for new peaks; part of the energy cost" if money.shows(charges) else "no new peak"
        found.append(Tile("Demand charges", money(charges), note))
    if "emissions_kg" in shop.result:
        emissions = amount(shop["emissions_kg"][point], "kg")
        found.append(Tile("Emissions", emissions, "from the power that is bought"))
    return found


def status_notice(shop: ShopResult) -> Notice:
    """Say whether the front is proven, and if not, how far it could be from the best."""
    attrs = shop.result.attrs
    planned = count(int(attrs["planning_scenarios"]), "scenario")
    checked = "An independent check found every schedule feasible."
    if shop.is_sampled:
        checked += f" Costs come from {count(shop.result.sizes['scenario'], 'fresh scenario')}."
    if attrs["status"] == "optimal":
        basis = f", on the {planned} used in planning" if shop.is_uncertain else ""
        return Notice("Proven best", f"No schedule as quick is cheaper{basis}. {checked}")
    text = f"{_optimality_gaps(shop)} {checked}"
    if attrs["status"] == "time_limit":
        return Notice("Stopped at the time limit", f"This is the best so far. {text}", True)
    return Notice("Best found, not proven", f"These schedules come from a search. {text}")


def equipment(shop: ShopResult) -> list[Listing]:
    """Return what the recommended schedule would cost without the battery or the renewables."""
    cases = {
        "Without the battery": ("battery", shop.has_battery),
        "Without the renewables": ("renewables", shop.has_renewables),
        "Without either": ("either", shop.has_battery and shop.has_renewables),
    }
    costs = {
        label: float(shop[f"cost_without_{asset}"])
        for label, (asset, applies) in cases.items()
        if applies
    }
    if not costs:
        return []
    planned, money = shop["verified_cost"][shop.recommended], shop.money
    rows = [(label, money(cost), money(cost - planned)) for label, cost in costs.items()]
    return [
        Listing(
            "What the equipment saves",
            header=("", "Energy cost", "Extra cost"),
            rows=[("As planned", money(planned), ""), *rows],
            caption=f"Schedule {shop.recommended} in each case, with no job moved.",
        )
    ]


def _saving(shop: ShopResult) -> Tile:
    """Return the saving's tile. Its interval is that of paired differences between scenarios."""
    point, money = shop.recommended, shop.money
    saving, baseline = shop["saving_vs_baseline"][point], float(shop["baseline_cost"])
    share = f"{percent(saving / baseline)} of" if 0 < saving <= baseline else "against"
    note = f"{share} {money(baseline)}, for the {shop.fastest} sequence with no waiting"
    if shop["can_switch_off"].any():
        note += " and machines left on between jobs"
    if shop.is_sampled:
        paired = expectation(shop["baseline_scenario_cost"] - shop["scenario_cost"][point])
        note += f"; {money.interval(paired.low, paired.high)}"
    return Tile("Saving", money(saving), note)


def _hour_ahead(shop: ShopResult) -> Tile:
    """Return the tile that compares batteries that see an hour ahead with ones that see all."""
    weights, money = shop["replay_weight"], shop.money
    note = (
        f"if the battery sees just an hour ahead; {money(weights @ shop['foresight_cost'])} with "
        f"full foresight, on the same {count(len(weights), 'scenario')}"
    )
    return Tile("Hour-ahead cost", money(weights @ shop["replay_cost"]), note)


def _optimality_gaps(shop: ShopResult) -> str:
    """Say how far the fastest and the cheapest schedule can be from optimal, by their bounds.

    The recommended schedule's gap is added where its cost bound exceeds the cheapest schedule's.
    """
    gap = np.maximum(shop["expected_cost"] - shop["cost_bound"], 0.0)
    fastest_h, bound_h, point = shop.hours[0], float(shop["time_bound_h"]), shop.recommended
    if fastest_h - bound_h <= 1e-9 * fastest_h:
        text = f"No schedule has a lower {shop.objective} than the {shop.fastest}."
    else:
        text = (
            f"The {shop.fastest} is at most {percent(1 - bound_h / fastest_h)} from the best "
            f"possible: no {shop.objective} is below {amount(bound_h, 'h')}."
        )
    if not np.isfinite(gap[-1]):
        return f"{text} Cheaper ones may exist."
    if shop.money.shows(gap[-1]):
        text += f" None can be more than {shop.money(gap[-1])} cheaper than the cheapest."
    else:
        text += " None costs less than the cheapest."
    if shop["cost_bound"][point] > shop["cost_bound"][-1]:
        text += f" One as quick as this one could save at most {shop.money(gap[point])} more."
    return text
