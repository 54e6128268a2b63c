"""Lists the shop's machines, and expands work centres into their machines.

A *work centre* is a group of identical machines. The machine ``lathe`` with a ``count`` of 2 in the
table of machines becomes ``lathe#1`` and ``lathe#2``. A table may name the centre or one machine.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from ....models.errors import InputError
from ....models.messages import listing, quoted
from ...intake import Intake
from ...limits import MAX_MODES
from ...readers.tables.read import Table
from .names import Names, folded, in_order, misspelt, respelled
from .operations import Orders


@dataclass(frozen=True, eq=False)
class MachineNames:
    """The machines, each with its work centre, which is its own name if it stands alone."""

    names: Names
    centres: Names
    finished: tuple[str, ...]  # machines of finished work, which tables may still name

    @cached_property
    def members(self) -> dict[str, list[int]]:
        """The indices of the machines that each name stands for. The empty name means all."""
        members: dict[str, list[int]] = {"": list(range(len(self.names)))}
        for number, names in enumerate(zip(self.centres, self.names, strict=True)):
            for name in dict.fromkeys(names):
                members.setdefault(str(name), []).append(number)
        return members

    @cached_property
    def known(self) -> Names:
        """Every name that a table may use: the machines and the work centres."""
        return in_order([*self.centres, *self.names])

    def general_first(self, named: list[str]) -> list[int]:
        """Return the rows in an order in which more specific ones come later, and so override.

        ``named`` has each row's name. Rows for all machines come first, then those for work
        centres, then those for one machine. Rows with an unknown name are left out.
        """
        rows = [row for row, name in enumerate(named) if name in self.members]
        return sorted(rows, key=lambda row: (bool(named[row]), -len(self.members[named[row]])))


def machine_names(orders: Orders, declared: Table | None, intake: Intake) -> MachineNames:
    """Return the machines of the orders, and those that the table of machines adds."""
    used = in_order(orders.dataset["mode_machine"].values)
    centre_of = {} if declared is None else _centre_by_machine(declared, used, intake)
    spelt = in_order(respelled(used, centre_of))
    if declared is not None:
        known = in_order([*spelt, *(n for n, centre in centre_of.items() if centre in spelt)])
        known = in_order([*known, *(centre_of[name] for name in known if name in centre_of)])
        spelt = with_listed(
            known, declared, ["machine"], "machine", orders.finished_machines, intake
        )
    centres = set(map(folded, centre_of.values()))
    names = in_order(
        [*(n for n in respelled(spelt, centre_of) if folded(n) not in centres), *centre_of]
    )
    own = np.array([centre_of.get(name, name) for name in names], dtype=str)
    return MachineNames(names, own, orders.finished_machines)


def _centre_by_machine(table: Table, used: Names, intake: Intake) -> dict[str, str]:
    """Map each machine of a work centre to the centre, as ``lathe#1`` to ``lathe``.

    ``used`` has the machine names that the operations use.
    """
    counts: dict[str, int] = {}
    named = respelled(respelled(table["machine"], sorted(table["machine"])), used)
    for row in np.flatnonzero(table["count"] > 0).tolist():
        if (count := counts.setdefault(named[row], table["count"][row])) != table["count"][row]:
            intake.problems.append(
                f"{table.place(row)}: count of {quoted(named[row])} is {table['count'][row]}, "
                f"but on an earlier line it is {count}; keep one"
            )
    if (total := sum(counts.values())) > MAX_MODES:
        raise InputError(f"{table.name} counts {total:,} machines; the limit is {MAX_MODES:,}")
    centres = {name: count for name, count in counts.items() if count > 1}
    numbered = {f"{name}#{n}": name for name, count in centres.items() for n in range(1, count + 1)}
    for name in used:
        centre, _, number = name.rpartition("#")
        centre = respelled([centre], centres)[0] if number.isdigit() else ""
        if centre in centres and f"{centre}#{number}" not in numbered:
            intake.problems.append(
                f"{table.name}: {quoted(centre)} has {centres[centre]} machines, "
                f"but an operation is on {quoted(name)}"
            )
    return numbered


def with_listed(
    known: Names,
    table: Table,
    columns: list[str],
    what: str,
    finished: tuple[str, ...],
    intake: Intake,
) -> Names:
    """Return the known names together with the new ones in these columns of the table.

    New names give a warning. One that resembles a known name which the table never mentions is also
    a problem, as a likely typo, unless it is among the names of ``finished`` work. ``what`` is
    "machine" or "family", for messages.
    """
    cells = {column: respelled(table[column], known) for column in columns}
    mentioned = {name for names in cells.values() for name in names}
    added, was_used = mentioned - set(known) - {""}, set(map(folded, finished))
    for column, names in cells.items():
        for row, name in enumerate(names):
            is_new = name in added and folded(name) not in was_used
            if is_new and (meant := misspelt(name, set(known) - mentioned)):
                intake.problems.append(
                    f"{table.place(row)}: {table.headers[column]} is {quoted(name)}, a {what} "
                    f'that is in no operation; did you mean "{meant}"?'
                )
    if added:
        idles = ", so it only idles" if what == "machine" else ""
        intake.warn(f"{table.name}: no operation has the {what} {listing(in_order(added))}{idles}")
    return in_order([*known, *respelled(added, sorted(added))])


def with_a_mode_for_each_machine(orders: xr.Dataset, machines: MachineNames) -> xr.Dataset:
    """Return the orders with each mode on a work centre repeated for each of its machines.

    A mode is one way to carry out an operation.
    """
    named = respelled(orders["mode_machine"].values, machines.known)
    members = [machines.members[name] for name in named]
    counts = list(map(len, members))
    if sum(counts) > MAX_MODES:
        raise InputError(
            f"with a mode for each machine of a work centre, the operations have {sum(counts):,}; "
            f"the limit is {MAX_MODES:,}"
        )
    repeated = orders.isel(mode=np.repeat(np.arange(len(counts)), counts))
    return repeated.assign(mode_machine=("mode", machines.names[np.concatenate(members)]))
