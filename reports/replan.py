"""The page of a re-plan: what a shop's batteries should do from now on, with its schedule fixed."""

import numpy as np
import xarray as xr

from .clock import Clock
from .parts import Chart, Notice, Page, PageSection, Tile
from .supply import LEFT_PX, balance_chart, balance_series, price_traces, stacked_layout, value_axis
from .wording import Money, amount

_IDLE_KW = 5e-4  # a smaller net power would print as 0 kW, so the batteries count as idle


def replan_page(result: xr.Dataset) -> Page:
    """Return the page of a re-plan's result."""
    clock, cost = Clock.of(result), float(result["expected_cost"])
    money = Money.about(cost, result.attrs["currency"])
    series = balance_series(result)
    caption = "The layers above zero meet the load; what is stored or sold is below zero."
    balance = balance_chart(series, caption, LEFT_PX, result.attrs.get("import_limit_kw"))
    origin = f"Schedule {int(result.attrs['point'])} of {result.attrs['schedule']}"
    return Page(
        subject="Battery re-plan",
        headline=_headline(result, clock),
        paragraphs=[f"{origin} stays as it is. Only the use of stored energy is planned anew."],
        tiles=[
            Tile("Cost from now on", money(cost), f"until {clock.at(clock.slots)}"),
            Tile("Stored now", amount(series["level"][0], "kWh")),
            Tile("Stored at the end", amount(series["level"][-1], "kWh")),
        ],
        status=Notice(
            "Best for the mean outlook",
            "It takes prices and renewable output at their means, so the real cost will differ.",
        ),
        sections=[PageSection("From now on", [balance, _prices(result, money)])],
        clock=clock,
    )


def _headline(result: xr.Dataset, clock: Clock) -> str:
    now_kw = float((result["charge_kw"] - result["discharge_kw"]).isel(slot=0).sum())
    what = "the battery" if result.sizes["battery"] == 1 else "the batteries"
    when = f"from {clock.times[0]} to {clock.times[1]}"
    if abs(now_kw) < _IDLE_KW:
        return f"Leave {what} idle {when}."
    return (
        f"{'Charge' if now_kw > 0 else 'Discharge'} {what} at {amount(abs(now_kw), 'kW')} {when}."
    )


def _prices(result: xr.Dataset, money: Money) -> Chart:
    traces, _ = price_traces(result["buy_per_kwh"].values[None], np.ones(1), money)
    axis = value_axis(money.titled("Price", per="kWh"), float(result["buy_per_kwh"].max()))
    caption = "A battery earns by charging where the line is low and discharging where it is high."
    layout = stacked_layout(140, LEFT_PX, axis, strip=None)
    return Chart("prices", "The expected price", caption, traces, layout, timed=True)
