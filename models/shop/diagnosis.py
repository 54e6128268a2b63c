"""Simple bounds that prove a shop infeasible, and name the job, machine or limit at fault.

Each check is a necessary condition on time or on energy, and yields a message for every breach.
Times are in ticks, of which a whole number make one slot of the energy bill.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InfeasibleError
from ..messages import listing
from .arrays import Records, arrays_of, interpreted, records
from .energy.recourse import EnergyRecourse
from .problem import NEVER, NONE, Energy, ShopProblem
from .timing import finish, first_operation_start, ready_tick

MOST_CAUSES = 10  # that one error lists
TOLERANCE = 1e-6  # in kW or kWh


@dataclass(frozen=True)
class _Need:
    """The least time that a job, a set of machines or a crew needs, set against the horizon.

    ``overrun`` is the ticks by which it exceeds the horizon, and is negative where there is time to
    spare. ``text`` names the job, machines or crew for a message.
    """

    overrun: int
    text: str


def refuse_if_impossible(problem: ShopProblem) -> None:
    """Raise if a bound rules every schedule out. A shop that passes may still have none."""
    of_time = list(_closed_machines(problem)) or list(_long_operations(problem))
    if not of_time:
        earliest = earliest_times(problem)
        overruns = [need for need in _needs(problem, earliest) if need.overrun > 0]
        of_time = [
            *_missed_deadlines(problem, earliest),
            *(_describe_overrun(problem, n) for n in overruns),
        ]
    causes = [*of_time, *_final_levels(problem.energy)] or list(_import_limit(problem))
    if causes:
        more = [f"and {len(causes) - MOST_CAUSES} more"] if len(causes) > MOST_CAUSES else []
        lines = "\n  ".join([*causes[:MOST_CAUSES], *more])
        raise InfeasibleError(f"no feasible schedule exists, and that is proven:\n  {lines}")


def bottleneck(problem: ShopProblem) -> str:
    """Name what has the least time to spare in the horizon, in a shop that passed the bounds."""
    need = _needs(problem, earliest_times(problem))[0]
    return f"the tightest is {need.text}, with {problem.describe_ticks(-need.overrun)} to spare"


@lru_cache(maxsize=4)
def earliest_times(problem: ShopProblem) -> Records:
    """Return each operation's earliest ``start`` and ``end`` (its head), ignoring all capacities.

    Releases, precedences, calendars and warm-ups count; setups, crews and the competition for
    machines do not. The start and the end are each the least over the operation's modes.
    """
    shop = interpreted(arrays_of(problem))
    zero = np.zeros(len(shop.operations), dtype=np.int64)
    times = records(start=zero, end=zero).view(np.recarray)
    warm = shop.machines.warm_up.copy()
    is_under_way = problem.operations.fixed_start_tick[problem.modes.operation] == 0
    warm[problem.modes.machine[is_under_way]] = 0
    for job in shop.jobs[np.argsort(shop.jobs.depth, kind="stable")]:
        for index in range(job.first, job.last + 1):
            operation, spans = shop.operations[index], []
            for mode in shop.modes[operation.modes_from : operation.modes_to]:
                ready = max(ready_tick(shop, times, index, mode), warm[mode.machine])
                start = first_operation_start(shop, operation, mode, ready)
                spans.append((start, finish(shop.calendars, mode, start, mode.ticks)))
            times[index] = tuple(map(min, zip(*spans, strict=True)))
    return times


def _needs(problem: ShopProblem, earliest: Records) -> list[_Need]:
    """Return the need of every job, set of machines and crew, the largest overrun first."""
    needs = [
        *_job_needs(problem, earliest),
        *_machine_needs(problem, earliest),
        *_crew_needs(problem),
    ]
    return sorted(needs, key=lambda need: -need.overrun)


def _describe_overrun(problem: ShopProblem, need: _Need) -> str:
    horizon, overrun = problem.describe_ticks(problem.ticks), problem.describe_ticks(need.overrun)
    return f"{need.text}, overruns the horizon of {horizon} by at least {overrun}"


def _label(problem: ShopProblem, mode: int) -> str:
    """Name a mode's operation and machine for a message."""
    machine = problem.machines.names[problem.modes.machine[mode]]
    return f'{problem.describe(problem.modes.operation[mode])} on machine "{machine}"'


def _least_mode(problem: ShopProblem, by_mode: Floats | Ints | Bools) -> Ints:
    """Return for each operation the mode with the least value."""
    ranked = np.lexsort((by_mode, problem.modes.operation))
    return np.asarray(ranked[arrays_of(problem).operations["modes_from"]])


def _closed_machines(problem: ShopProblem) -> Iterator[str]:
    """Name the machines that never open, where an operation has no machine that does."""
    is_closed = np.asarray(~problem.machines.available.any(axis=1))[problem.modes.machine]
    best = _least_mode(problem, is_closed)
    for machine in np.unique(problem.modes.machine[best[is_closed[best]]]):
        yield (
            f'machine "{problem.machines.names[machine]}" has work, but shop.calendar keeps it '
            f"closed for the whole horizon of {problem.describe_ticks(problem.ticks)}"
        )


def _long_operations(problem: ShopProblem) -> Iterator[str]:
    """Name the operations that cannot pause, and fit in no open stretch of any of their machines.

    A machine that never closes is left to the checks against the horizon.
    """
    modes = problem.modes
    edges = (np.diff(row, prepend=False, append=False) for row in problem.machines.available)
    longest = np.array([np.diff(np.flatnonzero(row))[::2].max(initial=0) for row in edges])
    room = longest[modes.machine]
    excess = np.where(modes.can_pause | (room == problem.ticks), 0, modes.ticks - room)
    for mode in (each for each in _least_mode(problem, excess) if excess[each] > 0):
        yield (
            f"{_label(problem, mode)} takes {problem.describe_ticks(modes.ticks[mode])} without a "
            f"break, and overruns the machine's longest open stretch by "
            f"{problem.describe_ticks(excess[mode])}; if it may stop while the machine is closed, "
            "set shop.can_pause = true, or its can_pause column"
        )


def _missed_deadlines(problem: ShopProblem, earliest: Records) -> Iterator[str]:
    """Name the jobs whose earliest completion is after their deadline, the latest first."""
    late = earliest.end[problem.operations.is_last] - problem.jobs.deadline_tick
    late[problem.jobs.deadline_tick == NEVER] = 0
    for job in np.argsort(-late, kind="stable")[: (late > 0).sum()]:
        yield (
            f'job "{problem.jobs.names[job]}" misses its deadline by at least '
            f"{problem.describe_ticks(late[job])}, even with the shop to itself"
        )


def _job_needs(problem: ShopProblem, earliest: Records) -> Iterator[_Need]:
    """Yield each job's earliest completion, with its last machine's shut-down, as a need."""
    operations, shop = problem.operations, arrays_of(problem)
    shut_down = shop.machines["shut_down"][problem.modes.machine]
    ends = (earliest.end + shut_down[_least_mode(problem, shut_down)])[operations.is_last].tolist()
    work = np.bincount(operations.job, shop.operations["least_ticks"]).astype(int).tolist()
    for name, end, ticks in zip(problem.jobs.names, ends, work, strict=True):
        text = f'job "{name}", whose route takes {problem.describe_ticks(ticks)}'
        if end > ticks:
            waits = problem.describe_ticks(end - ticks)
            text += f" and waits {waits} for its release, other steps or an open machine"
        yield _Need(end - problem.ticks, text)


def _machine_needs(problem: ShopProblem, earliest: Records) -> Iterator[_Need]:
    """Yield a need for each set of machines that is some operation's set of alternatives.

    The work and setups of those operations must fit in the machines' open ticks. The window closes
    at the horizon less the shortest tail, which is the work that follows an operation in its job.
    It opens either at the earliest head, or at tick 0 with the setup from the machine's starting
    family counted too, whichever is tighter.
    """
    operations, ticks = problem.operations, arrays_of(problem).operations["least_ticks"]
    cumulative = np.cumsum(np.maximum(ticks + np.minimum(operations.wait_ticks, 0), 0))
    tail = cumulative[operations.is_last][operations.job] - cumulative
    choices = np.split(problem.modes.machine, arrays_of(problem).operations["modes_from"][1:])
    groups: dict[tuple[int, ...], list[int]] = {}
    for index, machines in enumerate(choices):
        groups.setdefault(tuple(sorted(set(machines.tolist()))), []).append(index)
    for group, members in sorted(groups.items()):
        available = problem.machines.available[list(group)]
        work, closes = int(ticks[members].sum()), max(problem.ticks - tail[members].min(), 0)
        options = [
            (
                _least_setups(problem, group, members, from_start),
                int(available[:, opens:closes].sum()),
            )
            for opens, from_start in ((earliest.start[members].min(), False), (0, True))
        ]
        setups, room = max(options, key=lambda option: option[0] - option[1])
        changes = f" and at least {problem.describe_ticks(setups)} of setups" if setups else ""
        names = listing((problem.machines.names[machine] for machine in group), most=4)
        who = f"machine {names}" if len(group) == 1 else f"the group of machines {names}"
        yield _Need(
            -((room - work - setups) // len(group)),
            f"{who}, which has {problem.describe_ticks(work)} of work{changes} for the "
            f"{problem.describe_ticks(room)} that it can use",
        )


def _least_setups(
    problem: ShopProblem, group: tuple[int, ...], members: list[int], from_start: bool
) -> int:
    """Return a lower bound on the setup ticks that the ``members`` need; 0 on several machines.

    Each of their families is entered at least once, by its shortest setup. With ``from_start``, the
    machine's starting family is the one that needs no setup. Where that is not known, the longest
    of those setups is left out, and one more for each operation that is under way.
    """
    if len(group) > 1:
        return 0
    visitors = problem.modes.operation[problem.modes.machine == group[0]]
    families, sources = (np.unique(problem.operation_family[each]) for each in (members, visitors))
    is_under_way = (problem.operations.fixed_start_tick[visitors] == 0).sum()
    first = problem.machines.start_family[group[0]] if from_start and not is_under_way else NONE
    sources = sources if first == NONE else np.union1d(sources, [first])
    lengths = problem.machines.setup_ticks[group[0]]
    entries = sorted(
        int(min(lengths[sources[sources != family], family], default=0))
        for family in families[families != first]
    )
    return sum(entries if first != NONE else entries[: -1 - is_under_way])


def _crew_needs(problem: ShopProblem) -> Iterator[_Need]:
    """Yield a need for each crew: its unavoidable work, against the time that its members have."""
    modes = problem.modes
    for number, crew in enumerate(problem.crews):
        ticks = modes.ticks * (modes.crew == number)
        if work := int(ticks[_least_mode(problem, ticks)].sum()):
            open_machines = problem.machines.available[np.unique(modes.machine[ticks > 0])]
            room = int(np.minimum(open_machines.sum(axis=0), crew.size).sum())
            yield _Need(
                -((room - work) // crew.size),
                f'crew "{crew.name}", which has {problem.describe_ticks(work)} of work for the '
                f"{problem.describe_ticks(room)} that its {crew.size} can use",
            )


def _final_levels(energy: Energy) -> Iterator[str]:
    """Name the batteries that cannot reach their final level even by charging in every slot."""
    for number, battery in enumerate(energy.batteries):
        gain_kwh = battery.charge_efficiency * battery.charge_kw * energy.slots * energy.slot_hours
        if (short_kwh := battery.final_kwh - battery.initial_kwh - gain_kwh) > TOLERANCE:
            yield (
                f"battery[{number}].final_kwh is {battery.final_kwh:g}, but charging all the time "
                f"leaves it {short_kwh:g} kWh short"
            )


def _import_limit(problem: ShopProblem) -> Iterator[str]:
    """Yield the ways in which the limit on bought power is sure to be broken.

    There are three tests: the least load that the plant can have; the power of each operation on
    top of that load, in the slot with most to spare; and the total energy over the horizon.
    """
    energy, modes = problem.energy, problem.modes
    if math.isinf(energy.import_limit_kw):
        return
    limit = f"shop.import_limit_kw is {energy.import_limit_kw:g}"
    least_kw = _least_draw_kw(problem)
    by_tick_kw = least_kw @ problem.machines.available
    least_load_kw = problem.base_load_kw + by_tick_kw.reshape(problem.slots, -1).mean(axis=1)
    if (excess_kwh := EnergyRecourse(energy).flows(least_load_kw).excess_kwh.max()) > TOLERANCE:
        yield (
            f"{limit}, but base load, idling and the batteries' final levels alone overrun it by "
            f"{excess_kwh:g} kWh in the worst scenario"
        )
        return
    discharge_kw = sum(battery.discharge_kw for battery in energy.batteries)
    spare_kw = (
        energy.import_limit_kw + energy.renewable_kw.min(axis=0) + discharge_kw - least_load_kw
    )
    is_open = problem.machines.available.reshape(len(least_kw), problem.slots, -1).any(axis=2)
    room_kw = np.where(is_open, spare_kw, 0.0).max(axis=1)
    extra_kw = modes.power_kw - least_kw[modes.machine]
    over_kw = extra_kw * _least_share_of_a_slot(problem) - room_kw[modes.machine]
    for mode in (each for each in _least_mode(problem, over_kw) if over_kw[each] > TOLERANCE):
        yield (
            f"{limit}, but {_label(problem, mode)} draws {modes.power_kw[mode]:g} kW, and overruns "
            f"it by at least {over_kw[mode]:g} kW in every slot, even with batteries and renewables"
        )
    extra_kwh = extra_kw * modes.duration * problem.tick_hours
    needed_kwh = (
        energy.slot_hours * least_load_kw.sum() + extra_kwh[_least_mode(problem, extra_kwh)].sum()
    )
    if (short_kwh := needed_kwh - _most_supply_kwh(energy)) > TOLERANCE:
        yield f"{limit}, but the jobs' energy overruns it by at least {short_kwh:g} kWh"


def _least_draw_kw(problem: ShopProblem) -> Floats:
    """Return by machine the least that it draws while it is open, whatever it does."""
    machines = problem.machines
    setup_kw = machines.setup_kw.min(axis=(1, 2), where=machines.setup_ticks > 0, initial=math.inf)
    least_kw = np.minimum(machines.idle_kw.min(axis=1), setup_kw)
    np.minimum.at(least_kw, problem.modes.machine, problem.modes.power_kw)
    return np.where(machines.switching.can_switch, 0.0, least_kw)


def _least_share_of_a_slot(problem: ShopProblem) -> Floats:
    """Return by mode a share of a slot that it fills in at least one slot, wherever it starts."""
    modes, per_slot = problem.modes, problem.ticks_per_slot
    if per_slot == 1:
        return np.minimum(modes.duration, 1.0)
    unbroken = np.where(modes.can_pause, np.minimum(modes.duration, 1.0), modes.duration)
    return np.minimum(unbroken / (2 * per_slot), 1.0)


def _most_supply_kwh(energy: Energy) -> float:
    """Return what the connection, the renewables and the batteries give in the worst scenario."""
    supplied_kw = (energy.import_limit_kw + energy.renewable_kw).sum(axis=1).min()
    stored_kwh = sum(
        battery.initial_kwh - max(battery.final_kwh, battery.min_kwh)
        for battery in energy.batteries
    )
    return float(energy.slot_hours * supplied_kw + stored_kwh)
