"""The schedules of a shop as a time-indexed MILP, in place of (4.3)–(4.12) of Wang (2020).

The schedule's variables are cumulative: each counts events *up to* a slot, such as "the operation
has started by t". Precedence then holds slot by slot, and branching on one variable splits a start
window in two. Each operation has one mode, with the same number as itself, and a tick is a slot.

Sequence-dependent setups are modelled by sending each machine as one unit of flow through (family,
slot), where a setup moves it from one family to another. A stay in a family is a *visit*. The flow
is *fresh* from its arrival until the visit's first operation starts, which *opens* the visit, and
only then may it leave. So no setup follows another, and none follows the last operation.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, permutations
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...arrays import Ints
from ..problem import NONE, ShopProblem, TimeObjective
from .windows import job_time_h, openings


@dataclass(frozen=True, eq=False)
class Count:
    """The cumulative variables of one event, such as an operation's start.

    ``slots`` lists the slots in which the event can happen, and ``variables[i]`` is the number of
    times that it has happened up to and in ``slots[i]``.
    """

    slots: Ints
    variables: list[Any]

    def by(self, slot: int) -> Any:
        """Return the expression for how often it has happened up to and in this slot."""
        position = int(np.searchsorted(self.slots, slot, side="right"))
        return self.variables[position - 1] if position else 0

    def at(self, slot: int) -> Any:
        """Return the expression for how often it happens in this slot."""
        return self.by(slot) - self.by(slot - 1)


class Formulation:
    """The Pyomo model, with the variables ``load_kw[slot]`` and ``time_h``, but no objective yet.

    ``windows`` holds each operation's possible starts. ``started`` counts each operation's start,
    and ``setups`` the starts of each kind of setup.
    """

    def __init__(self, problem: ShopProblem, windows: list[Ints]) -> None:
        self._problem = problem
        self.model = model = pyo.ConcreteModel()
        model.counts = pyo.VarList()
        model.rules = pyo.ConstraintList()
        self.started = [self._count(window, most=1) for window in windows]
        self.setups: dict[tuple[int, int, int], Count] = {}  # by machine, old and new family
        for count in self.started:
            count.variables[-1].setlb(1)
        self._add_routes()
        self._add_time_objective()
        draws = [self._add_machine(machine) for machine in range(len(problem.machines.names))]
        model.load_kw = pyo.Var(range(problem.slots))
        for slot, base_kw in enumerate(problem.base_load_kw.tolist()):
            model.rules.add(model.load_kw[slot] == base_kw + sum(draw[slot] for draw in draws))
        model.nothing = pyo.Objective(expr=0)

    def _count(self, slots: Ints, most: int, integral: bool = True) -> Count:
        """Add a count over these slots: variables from 0 to ``most`` that never decrease."""
        variables = [self.model.counts.add() for _ in slots]
        for variable in variables:
            variable.domain = pyo.Integers if integral else pyo.Reals
            variable.bounds = (0, most)
        for earlier, later in pairwise(variables):
            self.model.rules.add(earlier <= later)
        return Count(slots, variables)

    def _require(self, relation: Any) -> None:
        """Add a row, unless it holds no variable and is simply true."""
        if relation is not True:
            self.model.rules.add(relation)

    def _finished(self, operation: int, slot: int) -> Any:
        """Return the expression that is 1 if the operation has ended before this slot begins."""
        return self.started[operation].by(slot - self._problem.modes.ticks[operation])

    def _add_routes(self) -> None:
        """Let an operation have started by t only if the one before it in its job has finished."""
        for operation in np.flatnonzero(~self._problem.operations.is_first).tolist():
            count = self.started[operation]
            for slot in count.slots[:-1]:
                self._require(count.by(slot) <= self._finished(operation - 1, slot))

    def _add_time_objective(self) -> None:
        """Require ``time_h`` ≥ the sum of the jobs' parts or, for the makespan, each job's part."""
        problem, model = self._problem, self.model
        parts = []
        for job, last in enumerate(np.flatnonzero(problem.operations.is_last)):
            count = self.started[last]
            values = job_time_h(problem, job, count.slots + problem.modes.ticks[last])
            pairs = zip(values.tolist(), count.slots, strict=True)
            parts.append(sum(value * count.at(slot) for value, slot in pairs))
        model.time_h = pyo.Var(within=pyo.NonNegativeReals)
        for part in parts if problem.objective == TimeObjective.MAKESPAN else [sum(parts)]:
            model.rules.add(part <= model.time_h)

    def _add_machine(self, machine: int) -> list[Any]:
        """Add a machine's flow through the families, and return what it draws in each slot."""
        problem, machines = self._problem, self._problem.machines
        operations = np.flatnonzero(problem.modes.machine == machine)
        start_family = int(machines.start_family[machine])
        families = sorted({*problem.operation_family[operations].tolist(), start_family} - {NONE})
        if not families:
            return list((machines.idle_kw[machine].min() * machines.available[machine]).tolist())
        members = {
            family: operations[problem.operation_family[operations] == family]
            for family in families
        }
        self._add_setups(machine, members)
        # On a machine with no starting family, a binary for each family chooses the first one.
        first: dict[int, Any] = dict.fromkeys(families, 0)
        if start_family == NONE:
            first = {family: self._count(np.array([0]), most=1).by(0) for family in families}
            self._require(sum(first.values()) == 1)
        draws = [self._add_family(machine, f, members[f], first[f]) for f in families]
        return [
            sum(draw[slot] for draw in draws) if available else 0.0
            for slot, available in enumerate(machines.available[machine])
        ]

    def _add_setups(self, machine: int, members: dict[int, Ints]) -> None:
        """Count the starts of each setup that fits between operations of its two families."""
        machines, lengths = self._problem.machines, self._problem.modes.ticks
        for old, new in permutations(members, 2):
            at_start = [0] if old == machines.start_family[machine] else []
            ends = at_start + [
                self.started[operation].slots[0] + lengths[operation] for operation in members[old]
            ]
            starts = [self.started[operation].slots[-1] for operation in members[new]]
            if not starts:
                continue
            slots = machines.setup_ticks[machine, old, new]
            window = openings(machines.available[machine], slots, min(ends), max(starts) - slots)
            if len(window):
                self.setups[machine, old, new] = self._count(window, min(len(ends), len(starts)))

    def _add_family(self, machine: int, family: int, members: Ints, first: Any) -> list[Any]:
        """Balance a machine's flow in one family, and return what it draws there in each slot.

        ``members`` are the machine's operations of that family. ``first`` is 1 if the model chooses
        to begin in it, and ``started_here`` is 1 if it is the machine's given starting family. With
        every count taken up to the slot,

            fresh = first + arrived − opened ≥ 0,
            free = started_here + opened − left − running ≥ 0,

        where ``free`` is the flow that may start an operation or leave. Both draw idle power. Each
        inequality is stated only in the slots in which its flow can fall.
        """
        problem, machines = self._problem, self._problem.machines
        lengths, power_kw = machines.setup_ticks[machine], problem.modes.power_kw
        setups = [(key[1:], count) for key, count in self.setups.items() if key[0] == machine]
        inward = [(count, lengths[pair]) for pair, count in setups if pair[1] == family]
        outward = [(count, pair) for pair, count in setups if pair[0] == family]
        started_here = int(machines.start_family[machine] == family)
        opened = self._opened(members, started_here)
        takers_of_free = [count for count, _ in outward] + [
            self.started[operation] for operation in members
        ]
        free_can_fall = {
            slot for count in takers_of_free if count is not opened for slot in count.slots
        }
        draws = []
        for slot in range(problem.slots):
            running = {
                operation: self.started[operation].by(slot) - self._finished(operation, slot)
                for operation in members
            }
            arrived = sum(count.by(slot - length) for count, length in inward)
            left = sum(count.by(slot) for count, _ in outward)
            fresh = first + arrived - opened.by(slot)
            free = started_here + opened.by(slot) - left - sum(running.values())
            if slot == problem.slots - 1:
                self._require(fresh == 0)
            elif slot in opened.slots:
                self._require(fresh >= 0)
            if slot in free_can_fall:
                self._require(free >= 0)
            # A setup of no length takes place as the next operation starts.
            if instant := [count.at(slot) for count, length in inward if length == 0]:
                self._require(sum(instant) <= opened.at(slot))
            draws.append(
                float(machines.idle_kw[machine, family]) * (fresh + free)
                + sum(float(power_kw[operation]) * share for operation, share in running.items())
                + sum(
                    float(machines.setup_kw[machine][pair])
                    * (count.by(slot) - count.by(slot - lengths[pair]))
                    for count, pair in outward
                )
                + sum(self._partial_slot_kw(machine, family, members, outward, slot))
            )
        return draws

    def _partial_slot_kw(
        self,
        machine: int,
        family: int,
        members: Ints,
        outward: list[tuple[Count, tuple[int, int]]],
        slot: int,
    ) -> Iterator[Any]:
        """Yield corrections to a slot's load for work that ends inside it, after which it idles."""
        modes, machines = self._problem.modes, self._problem.machines
        for operation in members:
            if rounding := float(modes.ticks[operation] - modes.duration[operation]):
                less_kw = float(machines.idle_kw[machine, family] - modes.power_kw[operation])
                yield (
                    rounding
                    * less_kw
                    * self.started[operation].at(slot + 1 - modes.ticks[operation])
                )
        for count, pair in outward:
            ticks = machines.setup_ticks[machine][pair]
            if rounding := float(ticks - machines.setup_duration[machine][pair]):
                less_kw = machines.idle_kw[machine, pair[1]] - machines.setup_kw[machine][pair]
                yield rounding * float(less_kw) * count.at(slot + 1 - ticks)

    def _opened(self, members: Ints, started_here: int) -> Count:
        """Return the count of a family's visits that have been opened.

        A visit opens only in a slot in which one of the ``members`` starts. Unless the machine
        starts in this family, no member starts before a visit has opened.
        """
        counts: list[Count] = [self.started[operation] for operation in members]
        if len(counts) == 1 and not started_here:
            return counts[0]
        slots = np.array(sorted({slot for count in counts for slot in count.slots}), dtype=np.int64)
        opened = self._count(slots, most=len(counts), integral=False)
        for slot in slots:
            self._require(opened.at(slot) <= sum(count.at(slot) for count in counts))
            for count in counts:
                if not started_here and slot in count.slots:
                    self._require(count.by(slot) <= opened.by(slot))
        return opened
