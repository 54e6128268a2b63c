"""A lower bound on the expected energy cost: a fluid relaxation of the schedule, solved as an LP.

Each operation is reduced to the least energy that it needs. That energy may be drawn at any time at
which its department, a group of interchangeable machines, has a machine open. One more row limits
this freedom: at one set of prices by slot, the operations together pay at least what each would pay
if it ran unsplit from its own cheapest start.

The expected cost of the resulting load is bounded from below in two ways: by Benders cuts, and by
the bill of one scenario with the mean renewable output and the best prices (Jensen's inequality).

The *resting load* is what the plant draws under any schedule: the base load and the least idling.
*Relief* is load below that, which arises where an operation or setup draws less than idling would.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints
from ...deadline import Deadline
from ...lp import highs
from ...lp.program import LinearProgram
from ..arrays import arrays_of
from ..diagnosis import earliest_times
from ..energy.formulation import compile_energy, scenario_programs
from ..energy.recourse import EnergyRecourse
from ..problem import Energy, Export, ShopProblem
from ..scenarios import mean_scenario
from ..search.cost_tables import working_kw
from .pools import departments

MOST_COLUMNS = 2_100  # limits the LP's size: the number of classes of operations times the slots
MOST_LEVELS = 6  # bands of power into which one department's operations are classed
CLOSE = 1e-4  # the rounds end when the cost of the LP's load is within this share of the bound


class _Draws(NamedTuple):
    """Limits on how far any schedule's load can lie above or below the resting load."""

    most_kw: float  # above it, in any slot
    most_relief_kw: float  # below it, in any slot
    most_relief: float  # below it, summed over the horizon, in kW·slots


def cost_bound(
    problem: ShopProblem, loads_kw: Sequence[Floats], rounds: int, deadline: Deadline
) -> float:
    """Return a lower bound on the expected cost of every feasible schedule.

    The first cuts are made at ``loads_kw``, the loads of some feasible schedules. Each of up to
    ``rounds`` rounds adds a cut at the LP's own load. If the deadline passes, the best bound so far
    is returned.
    """
    recourse, draws, resting_kw = (
        EnergyRecourse(problem.energy),
        _draws(problem),
        arrays_of(problem).resting_kw,
    )
    box_kw = np.maximum(resting_kw - draws.most_relief_kw, 0.0), resting_kw + draws.most_kw
    cuts = [(recourse.cut(load_kw), load_kw) for load_kw in loads_kw]
    # A first bound needs no LP: each cut's minimum over the box of possible loads.
    bound = max(
        cut.value + np.minimum(*(cut.slope * (side - load_kw) for side in box_kw)).sum()
        for cut, load_kw in cuts
    )
    if deadline.passed:
        return float(bound)
    lp, load_columns = _relaxation(problem, draws, box_kw)
    solver, cost_column = highs.load(lp), len(lp.cost) - 1
    # With the first cut's slopes as prices, price · (load + relief) ≥ least.
    price = np.maximum(cuts[0][0].slope, 0.0)
    least = price @ resting_kw + _least_payment(problem, price)
    _add_row(
        solver,
        np.r_[load_columns, cost_column - problem.slots : cost_column],
        np.tile(price, 2),
        float(least),
    )
    with suppress(highs.OutOfTimeError):
        for number in range(rounds + 1):
            for cut, load_kw in cuts:
                columns, values = (
                    np.append(load_columns, cost_column),
                    np.append(-cut.slope, float(cut.feasible)),
                )
                _add_row(solver, columns, values, float(cut.value - cut.slope @ load_kw))
            highs.run(solver, "the bound on the cost", deadline)
            bound = max(bound, solver.getObjectiveValue())
            load_kw = np.array(solver.getSolution().col_value)[load_columns]
            cuts = [(recourse.cut(load_kw), load_kw)] if number < rounds else []
            if any(cut.feasible and cut.value - bound <= CLOSE * abs(bound) for cut, _ in cuts):
                break
    return float(bound)


def _add_row(solver: highspy.Highs, columns: Ints, values: Floats, least: float) -> None:
    """Add the row  values · x[columns] ≥ least."""
    solver.addRow(least, highspy.kHighsInf, len(columns), columns.astype(np.int32), values)


def _least_payment(problem: ShopProblem, price: Floats) -> float:
    """Return what the operations pay at these prices by slot, each at its best mode and start.

    Each is placed as if it were alone, from its earliest start on. Modes with the same calendar,
    pausing and duration pay the same per kW at each start, so that is computed once for each such
    kind.
    """
    shop, modes = arrays_of(problem), problem.modes
    by_tick = np.repeat(price, problem.ticks_per_slot) * shop.slots_per_tick
    head, per_kw = earliest_times(problem)["start"][modes.operation], np.zeros(len(modes))
    kinds = np.column_stack([shop.modes["calendar"], shop.modes["can_pause"], modes.duration])
    _, examples, kind = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    for example, same_kind in zip(
        examples, np.split(np.argsort(kind), np.bincount(kind).cumsum()), strict=False
    ):
        mode, ticks = shop.modes[example], int(modes.ticks[example])
        open_ticks = np.flatnonzero(problem.machines.available[mode["machine"]])
        if 0 < ticks <= len(open_ticks):
            first, last = open_ticks[: len(open_ticks) + 1 - ticks], open_ticks[ticks - 1 :]
            cumulative = np.append(0.0, by_tick[open_ticks].cumsum())
            paid = cumulative[ticks:] - cumulative[:-ticks] - mode["rounding"] * by_tick[last]
            # A start that would need a forbidden pause pays for every open tick, so it never wins.
            paid[(last - first >= ticks) & ~mode["can_pause"]] = cumulative[-1]
            from_here = np.append(np.minimum.accumulate(paid[::-1])[::-1], cumulative[-1])
            per_kw[same_kind] = from_here[np.searchsorted(first, head[same_kind])]
    payment = np.maximum(working_kw(shop), 0.0) * per_kw
    return float(np.minimum.reduceat(payment, shop.operations["modes_from"]).sum())


def _draws(problem: ShopProblem) -> _Draws:
    """Return the limits on the load, from each machine's highest and lowest powers."""
    shop, modes, machines = arrays_of(problem), problem.modes, problem.machines
    power_kw = working_kw(shop)
    setup_kw = (shop.setups["extra_kw"] + shop.idle_kw[:, None]) * (machines.setup_ticks > 0)
    switching_kw = np.maximum(shop.machines["warm_up_kw"], shop.machines["shut_down_kw"])
    most_kw = np.max([setup_kw.max(axis=(1, 2)), shop.idle_kw.max(axis=1), switching_kw], axis=0)
    least_kw = setup_kw.min(axis=(1, 2), initial=0.0)
    np.maximum.at(most_kw, modes.machine, power_kw)
    np.minimum.at(least_kw, modes.machine, power_kw)
    by_setup = (setup_kw * machines.setup_duration).min(axis=1, initial=0.0)
    by_mode = np.minimum(power_kw, 0.0) * modes.duration
    by_mode += by_setup[modes.machine, problem.operation_family[modes.operation]]
    relief = -np.minimum.reduceat(by_mode, shop.operations["modes_from"]).sum()
    return _Draws(most_kw.sum(), -least_kw.sum(), relief * shop.slots_per_tick)


def _relaxation(
    problem: ShopProblem, draws: _Draws, box_kw: tuple[Floats, Floats]
) -> tuple[LinearProgram, Ints]:
    """Return the LP, and its columns of the load.

    Its columns are the energy LP's, each class's kW by slot, the relief by slot, and the cost.
    """
    best, slots = _best_case(problem.energy), problem.slots
    compiled = compile_energy(best)
    (bill,), load = scenario_programs(compiled, best), compiled.columns["load_kw"]
    energy, first_slot, machines_per_kw, capacity = _classes(problem)
    each, total, classes = sparse.eye_array(slots), np.ones((1, slots)), len(energy)
    of_load = sparse.csr_array((np.ones(slots), (np.arange(slots), load)), (slots, len(bill.cost)))
    # Each entry is a group of rows: its blocks of columns, its lower side and its upper side. In
    # order, they are: the energy LP; cost ≥ that LP's bill; load ≥ resting load + the classes' kW −
    # relief; each class draws its energy; the classes need no more machines than are open in their
    # department; and the limit on total relief.
    rows = [
        ([bill.matrix, None, None, None], bill.row_lower, bill.row_upper),
        ([-bill.cost[None], None, None, np.ones((1, 1))], [bill.constant], [math.inf]),
        (
            [of_load, -sparse.kron(np.ones((1, classes)), each), each, None],
            arrays_of(problem).resting_kw,
            np.full(slots, math.inf),
        ),
        ([None, sparse.kron(sparse.eye_array(classes), total), None, None], energy, energy),
        (
            [None, sparse.kron(machines_per_kw, each), None, None],
            0 * capacity.ravel(),
            capacity.ravel(),
        ),
        ([None, None, total, None], [0.0], [draws.most_relief]),
    ]
    lower, upper = bill.lower.copy(), bill.upper.copy()
    lower[load], upper[load] = box_kw
    most_kw = np.where(np.arange(slots) >= first_slot[:, None], math.inf, 0.0).ravel()
    lp = LinearProgram(
        cost=np.append(np.zeros(len(lower) + (classes + 1) * slots), 1.0),
        matrix=sparse.block_array([row[0] for row in rows], format="csr"),
        row_lower=np.concatenate([row[1] for row in rows]),
        row_upper=np.concatenate([row[2] for row in rows]),
        lower=np.r_[lower, np.zeros((classes + 1) * slots), -math.inf],
        upper=np.r_[upper, most_kw, np.full(slots, draws.most_relief_kw), math.inf],
    )
    return lp, load


def _best_case(energy: Energy) -> Energy:
    """Return one scenario in which no load costs more than its expected cost."""
    return replace(
        mean_scenario(energy),
        buy_per_kwh=energy.import_per_kwh.min(axis=0, keepdims=True),
        sell_per_kwh=energy.export_per_kwh.max(axis=0, keepdims=True),
        export=Export.GROSS,
        carbon_kg_per_kwh=None,
    )


def _classes(problem: ShopProblem) -> tuple[Floats, Floats, Floats, Floats]:
    """Group the operations into classes by department and band of power.

    Departments are merged where the LP would otherwise be too large. Four arrays are returned: each
    class's energy in kW·slots; its first possible slot; by (department, class), the least number of
    machines that one kW of the class occupies; and by (department, slot), the number of open
    machines.
    """
    shop, modes, slots = arrays_of(problem), problem.modes, problem.slots
    first_mode, most = shop.operations["modes_from"], max(MOST_COLUMNS // slots, 1)
    energy = np.minimum.reduceat(np.maximum(working_kw(shop), 0.0) * modes.duration, first_mode)
    power_kw = energy / np.maximum(np.minimum.reduceat(modes.duration, first_mode), 1e-9)
    department = departments(problem) % max(most // 2, 1)
    count, operation_department = int(department.max()) + 1, department[modes.machine[first_mode]]
    level = np.ceil(min(most // count, MOST_LEVELS) * power_kw / max(power_kw.max(), 1e-9)).clip(1)
    keys, member = np.unique(
        np.column_stack([operation_department, level]).astype(int), axis=0, return_inverse=True
    )
    most_kw, first_tick = np.full(len(keys), 1e-6), np.full(len(keys), problem.ticks)
    np.maximum.at(most_kw, member, power_kw)
    np.minimum.at(first_tick, member, earliest_times(problem)["start"])
    capacity = np.zeros((count, slots))
    np.add.at(
        capacity,
        department,
        problem.machines.available.reshape(len(department), slots, -1).mean(axis=2),
    )
    machines_per_kw = (keys[:, 0] == np.arange(count)[:, None]) / most_kw
    total = np.asarray(np.bincount(member, energy) * shop.slots_per_tick, dtype=float)
    return total, first_tick // problem.ticks_per_slot, machines_per_kw, capacity
