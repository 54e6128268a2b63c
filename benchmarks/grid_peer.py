"""A day with storage, ramps and hourly prices on one agent, against PyPSA on the same data."""

import logging
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from wattloom.api import run

from .harness import figure

HOURS = 24
LINES = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 1), (2, 5)]
DEAR = 10_000.0  # a MWh that is unmet or dumped, which the day has no need of


def main() -> None:
    for seed in range(3):
        ours, theirs = costs_of_a_day(seed)
        apart = abs(ours / theirs - 1)
        measured = f"{ours:,.2f} against {theirs:,.2f}: {apart:.1e}"
        figure(f"a day on five buses, seed {seed}", measured, "0.01%", apart <= 1e-4)


def costs_of_a_day(seed: int) -> tuple[float, float]:
    """Return our cost and PyPSA's, for a system drawn at random."""
    rng = np.random.default_rng(seed)
    daily = 0.75 - 0.25 * np.cos(np.arange(HOURS) * 2 * np.pi / HOURS)
    price = 70 * daily**2 + rng.uniform(0, 15, HOURS)
    lines = pd.DataFrame(LINES, columns=["from", "to"]).assign(
        reactance=rng.uniform(0.05, 0.2, len(LINES)), rating_mw=rng.uniform(70, 110, len(LINES))
    )
    generators = [
        {
            "name": "coal",
            "bus": 1,
            "min_mw": 30,
            "max_mw": 160,
            "cost_per_mwh": 22,
            "ramp_mw_per_h": 8,
        },
        {"name": "gas", "bus": 3, "max_mw": 200, "cost_per_mwh": 55, "ramp_mw_per_h": 25},
        {
            "name": "hydro",
            "bus": 4,
            "max_mw": 50,
            "cost_per_mwh": 1,
            "available_mw": rng.uniform(0, 50, HOURS).tolist(),
        },
        {
            "name": "market",
            "bus": 5,
            "min_mw": -40,
            "max_mw": 60,
            "cost_per_mwh": price.tolist(),
            "sell_per_mwh": (price - 6).tolist(),
        },
    ]
    battery = {
        "kind": "storage", "bus": 2, "max_mw": 30, "capacity_mwh": 100, "initial_mwh": 20,
        "final_mwh": 50, "charge_efficiency": 0.93, "discharge_efficiency": 0.9,
    }  # fmt: skip
    demands = [
        {"name": f"load {bus}", "buses": [bus], "demand_mw": (rng.uniform(50, 90) * daily).tolist()}
        for bus in (2, 3, 4)
    ]
    return _ours(lines, generators, battery, demands), _pypsa(lines, generators, battery, demands)


_Entries = list[dict[str, Any]]


def _ours(
    lines: pd.DataFrame, generators: _Entries, battery: dict[str, Any], demands: _Entries
) -> float:
    prices = {"unmet": DEAR, "unused": DEAR, "curtailed": 0, "redispatch": 1}
    with tempfile.TemporaryDirectory() as folder:
        lines.to_csv(Path(folder) / "lines.csv", index=False)
        study = {
            "kind": "grid",
            "name": "day",
            "horizon": {"slots": HOURS},
            "network": {"lines": str(Path(folder) / "lines.csv")},
            "generator": generators,
            "flexible": [battery],
            "demand": demands,
            "penalties": {f"{name}_per_mwh": price for name, price in prices.items()},
        }
        return float(run(study, store=Path(folder) / "store").summary["verified_cost"])


def _pypsa(
    lines: pd.DataFrame, generators: _Entries, battery: dict[str, Any], demands: _Entries
) -> float:
    """The battery is a store behind two links, and selling is a generator that runs below 0."""
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    pypsa.options.general.allow_network_requests = False
    n = pypsa.Network(snapshots=range(HOURS))
    n.add("Bus", [*map(str, range(1, 6)), "cell"])
    for row, (start, end, x, rating) in enumerate(lines.itertuples(index=False)):
        n.add("Line", f"l{row}", bus0=str(start), bus1=str(end), x=x, s_nom=rating)
    for each in demands:
        n.add("Load", each["name"], bus=str(each["buses"][0]), p_set=each["demand_mw"])
    for each in generators:
        size, bus, least = each["max_mw"], str(each["bus"]), each.get("min_mw", 0)
        ramp = each.get("ramp_mw_per_h", np.nan) / size
        n.add(
            "Generator", each["name"], bus=bus, p_nom=size, p_min_pu=max(least, 0) / size,
            p_max_pu=np.broadcast_to(each.get("available_mw", size), HOURS) / size,
            marginal_cost=each["cost_per_mwh"], ramp_limit_up=ramp, ramp_limit_down=ramp,
        )  # fmt: skip
        if least < 0:
            selling = {"p_min_pu": -1, "p_max_pu": 0, "marginal_cost": each["sell_per_mwh"]}
            n.add("Generator", "sales", bus=bus, p_nom=-least, **selling)
    size, bus, power = battery["capacity_mwh"], str(battery["bus"]), battery["max_mw"]
    lowest = np.append(np.zeros(HOURS - 1), battery["final_mwh"] / size)
    n.add(
        "Store", "cell", bus="cell", e_nom=size, e_initial=battery["initial_mwh"], e_min_pu=lowest
    )
    inward, outward = battery["charge_efficiency"], battery["discharge_efficiency"]
    n.add("Link", "in", bus0=bus, bus1="cell", p_nom=power, efficiency=inward)
    n.add("Link", "out", bus0="cell", bus1=bus, p_nom=power / outward, efficiency=outward)
    n.optimize(
        solver_name="highs", log_to_console=False, include_objective_constant=False, threads=1
    )
    return float(n.objective)


if __name__ == "__main__":
    main()
