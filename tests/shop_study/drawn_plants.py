"""Plants with a random mix of every feature, as the keys and tables of a study."""

import itertools

import numpy as np
import pandas as pd

from wattloom.tasks.shop import planning

FAMILIES = "AB"


def unrefused_problem(shop):
    """The problem of a workshop, even if a bound shows that it has no schedule."""
    inputs = shop.inputs()
    return planning.problem_in(inputs, planning.sampler_of(inputs))


def drawn_plant(seed, routes, ticks):
    """Keys and tables. ``routes`` has each job's number of steps. It may have no schedule."""
    rng = np.random.default_rng([seed, ticks])
    per_slot = int(rng.choice([1, 2]))
    has = {name: rng.random() < 0.5 for name in FEATURES}
    tables = {
        "operations": _operations(rng, has, routes, ticks),
        "machines": _machines(rng, has),
        "crews": [{"crew": "hands", "size": 1 + (sum(routes) > 6)}],
    }
    if has["setups"]:
        tables["setups"] = [
            {"from": old, "to": new, "minutes": rng.choice([0, 20, 30, 50]), "kw": rng.integers(40)}
            for old, new in itertools.permutations(FAMILIES, 2)
        ]
    if has["calendar"]:
        closures = [(name, t) for name in ("m1", "m2") for t in range(ticks) if rng.random() < 0.2]
        tables["calendar"] = [
            {"machine": name, "kind": "down", "start": _clock(tick), "end": _clock(tick + 1)}
            for name, tick in closures or [("m1", 1)]
        ]
    slots = ticks // per_slot
    tables["scenarios"] = [
        {
            "scenario": scenario,
            "slot": slot,
            "renewable_kw": max(rng.integers(-60, 90), 0) * has["sun"],
            "buy_per_kwh": round(rng.uniform(-0.03, 0.3), 3),
        }
        for scenario, slot in itertools.product(range(2), range(slots))
    ]
    battery = {"capacity_kwh": 30, "charge_kw": 25, "discharge_kw": 30, "charge_efficiency": 0.9}
    keys = {
        "horizon": {"slots": slots, "slot_minutes": 30 * per_slot},
        "shop.tick_minutes": 30,
        "shop.objective": str(rng.choice(["twct", "tardiness", "makespan"])),
        "prices": {"sell_per_kwh": 0.03},
        "battery": [battery] * has["battery"],
        "demand_charge": [{"per_kw": 0.1, "peak_so_far_kw": 20}] * has["demand charge"],
    }
    return keys, {name: pd.DataFrame(rows).to_csv(index=False) for name, rows in tables.items()}


FEATURES = (
    *("alternatives", "count", "pausing", "deadlines", "waits", "after", "crews", "fixed"),
    *("pieces", "zero", "switching", "setups", "calendar", "sun", "battery", "demand charge"),
)


def _clock(tick):
    return f"{tick // 2}:{tick % 2 * 30:02}"


def _operations(rng, has, routes, ticks):
    def now_and_then(feature, value, chance=0.4):
        return value if has[feature] and rng.random() < chance else None

    rows, rarely = [], 1.2 / sum(routes)
    ranks = rng.permutation(len(routes))
    for job, steps in enumerate(routes):
        own = {
            "job": f"J{job}",
            "family": FAMILIES[job % 2],
            "weight": rng.integers(1, 4),
            "release_h": 0.5 * (rng.random() < 0.2),
            "due_h": rng.integers(1, ticks) / 2,
            "deadline_h": now_and_then("deadlines", rng.integers(ticks, 2 * ticks) / 4),
        }
        for step in range(steps):
            earlier = [f"J{other}" for other in np.flatnonzero(ranks < ranks[job])]
            start_h = (
                rng.choice([0, rng.integers(ticks // 2) / 2]) if step == 0 else (ticks - 3) / 2
            )
            shared = own | {
                "step": step,
                "wait_minutes": now_and_then("waits", rng.choice([-60, -30, 20]), 0.7 * step),
                "after": now_and_then("after", earlier and rng.choice(earlier), rarely) or None,
                "fixed_start_h": now_and_then("fixed", start_h, rarely),
            }
            machines = rng.permutation(["m1", "m2"])[: 1 + bool(now_and_then("alternatives", True))]
            for machine in machines:
                is_zero = bool(now_and_then("zero", True, 0.25))
                mode = {
                    "machine": machine,
                    "minutes": 0 if is_zero else rng.choice([10, 30, 45, 60]),
                    "quantity": 5,
                    "minutes_each": None if is_zero else now_and_then("pieces", 3),
                    "power_kw": rng.integers(10, 120),
                    "can_pause": now_and_then("pausing", "yes", 0.8),
                    "crew": now_and_then("crews", "hands", 0.8),
                }
                rows.append(shared | mode)
    return rows


def _machines(rng, has):
    rows = []
    for machine in ("m1", "m2"):
        row = {
            "machine": machine,
            "idle_kw": rng.integers(30),
            "start_family": rng.choice(["", *FAMILIES]),
            "count": 2 if has["count"] and machine == "m2" else None,
        }
        if has["switching"] and (machine == "m1" or rng.random() < 0.2):
            for step in ("warm_up", "shut_down"):
                row |= {f"{step}_minutes": rng.choice([0, 20, 30]), f"{step}_kw": rng.integers(40)}
        rows += [row, {"machine": machine, "family": "B", "idle_kw": rng.integers(30)}]
    return rows
