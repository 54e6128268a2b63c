"""The load of a schedule that keeps the rules, worked out machine by machine and tick by tick."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from .timetable import Timetable, spans


def load_kw(table: Timetable) -> Floats:
    """Return the plant's mean load by slot."""
    plant, result = table.plant, table.plant.result
    idle_kw = _idle_kw(table)
    draw = idle_kw * np.where(result["can_switch_off"][:, None], _is_on(table), plant.is_open)

    def paint(own: Bools, start: Ints, end: Ints, minutes: Floats, kw: Floats, works: bool) -> None:
        """Put in a draw. In its last tick, what it leaves unused stays as it was."""
        entry, tick = spans(start[own], end[own])
        machine, unused = (
            table.machine[own][entry],
            plant.ticks(minutes) - minutes / result["tick_minutes"],
        )
        share = 1 - unused[own][entry] * (tick == end[own][entry] - 1)
        share *= plant.is_open[machine, tick] if works else 1
        draw[machine, tick] += share * (kw[own][entry] - draw[machine, tick])

    power_kw, setup_kw = result["mode_power_kw"][table.mode], result["setup_kw"][table.change]
    paint(table.minutes > 0, table.start, table.end, table.minutes, power_kw, True)
    paint(table.has_setup, table.setup_start, table.setup_end, table.setup_minutes, setup_kw, True)
    for name in ("warm_up", "shut_down"):
        minutes, kw = (result[f"{name}_{unit}"][table.machine] for unit in ("minutes", "kw"))
        for start in (table[f"{name}_tick"], table[f"setup_{name}_tick"]):
            paint(start >= 0, start, start + plant.ticks(minutes), minutes, kw, False)
    by_slot = draw.sum(axis=0).reshape(len(result["slot"]), -1).mean(axis=1)
    return np.asarray(result["base_load_kw"] + by_slot)


def _idle_kw(table: Timetable) -> Floats:
    """Return by (machine, tick) the idle power of the family that the machine is in."""
    plant, idle_kw = table.plant, table.plant.result["idle_kw"]
    machines, sequence = np.arange(len(idle_kw)), table.sequence
    stated = plant.start_family
    opening_kw = np.where(stated >= 0, idle_kw[machines, stated], idle_kw.min(axis=1))
    first = table.before < 0
    opening_kw[table.machine[first]] = idle_kw[table.machine[first], table.old_family[first]]
    # Each tick takes the power of the latest change, and changes are numbered in their order.
    powers = np.append(opening_kw, idle_kw[table.machine, plant.family][sequence])
    latest = np.repeat(machines[:, None], plant.horizon + 1, axis=1)
    changes = np.where(table.has_setup, table.setup_start, table.start)[sequence]
    np.maximum.at(
        latest, (table.machine[sequence], changes), len(machines) + np.arange(len(sequence))
    )
    return np.asarray(powers[np.maximum.accumulate(latest, axis=1)[:, :-1]])


def _is_on(table: Timetable) -> Bools:
    """Return by (machine, tick) whether it lies from a warm-up's start up to a shut-down's."""
    plant = table.plant
    steps = np.zeros((len(plant.is_open), plant.horizon + 1), dtype=np.int32)
    steps[table.machine[plant.is_under_way & (table.before < 0)], 0] = 1
    for name, step in (("warm_up", 1), ("shut_down", -1)):
        for tick in (table[f"{name}_tick"], table[f"setup_{name}_tick"]):
            np.add.at(steps, (table.machine[tick >= 0], tick[tick >= 0]), step)
    return np.asarray(steps.cumsum(axis=1)[:, :-1] > 0)
