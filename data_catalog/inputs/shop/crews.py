"""Reads the crews (groups of interchangeable workers), and the crew that each operation needs."""

import numpy as np

from ....models.messages import hint, listing, quoted
from ...intake import Intake
from ...limits import MAX_CREW_SIZE, MAX_CREWS
from ...readers.tables.columns import Column
from ...readers.tables.headers import squash
from ...readers.tables.read import Table
from ...study.tables import TableFile
from .names import Names, folded, in_order, repeats, respelled
from .tables import optional_table

CREW = Column("crew", aliases=("team", "crew_name", "labour_group", "labor_group"))
_SIZE_ALIASES = ("members", "people", "workers", "headcount", "count", "crew_size")
_COLUMNS = (CREW, Column("size", "integer", _SIZE_ALIASES, at_least=1, at_most=MAX_CREW_SIZE))


def read_crews(source: TableFile | None, intake: Intake) -> dict[str, int] | None:
    """Return each crew's size, or None if there is no table or it cannot be read."""
    table = optional_table(source, _COLUMNS, "shop.crews", intake)
    if table is None:
        return None
    if len(table) > MAX_CREWS:
        intake.problems.append(f"{table.name} has {len(table):,} crews; the limit is {MAX_CREWS}")
        return None
    for row, earlier in repeats(map(folded, table["crew"])):
        intake.problems.append(
            f"{table.place(row)}: crew {quoted(table['crew'][row])} is on line "
            f"{table.lines[earlier]} too; keep one"
        )
    sizes = dict(zip(table["crew"], table["size"].tolist(), strict=True))
    return {str(name): sizes[name] for name in in_order(sizes)}


def crews_needed(
    orders: Table, crews: dict[str, int] | None, is_given: bool, intake: Intake
) -> Names:
    """Return the crew of each row of the operations, spelled as in ``crews``, or "" for none.

    ``is_given`` says whether the study names a table of crews; if it does and ``crews`` is None,
    that table could not be read. An unknown crew is a problem. But if there is no table of crews
    and the column's header is only an alias, such as "team", the column is ignored with a warning.
    """
    needed = np.array(respelled(orders["crew"], crews or ()), dtype=str)
    unknown = [row for row, name in enumerate(needed) if name and name not in (crews or ())]
    if not unknown or (is_given and crews is None):  # an unreadable table is already reported
        return needed
    header, remedy = orders.headers["crew"], "name a table of crew and size as shop.crews"
    if not is_given and squash(header) != "crew":
        intake.warn(
            f'{orders.name}: the column "{header}" is not used; to plan for crews, {remedy}'
        )
        return np.full(len(orders), "")
    for row in sorted({needed[row]: row for row in reversed(unknown)}.values()):
        advice = hint(needed[row], crews, f"it has {listing(crews)}") if crews else remedy
        intake.problems.append(
            f"{orders.place(row)}: {header} is {quoted(needed[row])}, a crew that is not in "
            f"shop.crews; {advice}"
        )
    return needed
