"""Reads precedence between jobs, as in an assembly, from the operations' column ``after``.

That column names the jobs that must be complete before the row's operation starts.
"""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from ....models.arrays import Ints
from ....models.errors import InputError
from ....models.messages import first_few, hint, quoted
from ...intake import Intake
from ...limits import MAX_LINKS
from ...readers.tables.read import Table
from .names import folded, names_in

_MOST_HINTS = 20  # unknown names that get a suggestion; each is compared with all the jobs


def read_links(
    table: Table, operation: Ints, finished: Iterable[str], intake: Intake
) -> list[tuple[int, str]]:
    """Return the precedence links as sorted pairs of (operation, job that it waits for).

    ``operation`` has the number of each row's operation. Links to ``finished`` jobs are dropped.
    Unknown jobs and cycles are added to the problems of ``intake``.
    """
    jobs = set(table["job"])
    spelling = {folded(name): name for name in [*finished, *sorted(jobs)]}
    links: dict[tuple[int, str], int] = {}
    unknown = 0
    for row, cell in enumerate(table["after"]):
        for name in names_in(cell, spelling) if cell not in ("", "-") else ():
            job = name if name in jobs else spelling.get(folded(name))
            if job is not None and job in jobs:
                links.setdefault((int(operation[row]), job), row)
            elif job is None:
                unknown += 1
                advice = 'part several jobs by "|", and mark a finished one as done'
                advice = hint(name, jobs, advice) if unknown <= _MOST_HINTS else advice
                intake.problems.append(
                    f"{table.place(row)}: {table.headers['after']} names {quoted(name)}, "
                    f"which is no job of this table; {advice}"
                )
        if len(links) + unknown > MAX_LINKS:
            raise InputError(
                f"{table.place(row)}: after has named over {MAX_LINKS:,} jobs, the limit"
            )
    _refuse_cycle(table, {(table["job"][row], job): row for (_, job), row in links.items()}, intake)
    return sorted(links)


def _refuse_cycle(table: Table, rows: dict[tuple[str, str], int], intake: Intake) -> None:
    """Report a cycle among the jobs. ``rows`` gives the row of each (job, awaited job)."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for job, awaited in sorted(rows):
        sorter.add(job, awaited)
    try:
        sorter.prepare()
    except CycleError as error:
        cycle = list(pairwise(reversed(error.args[1])))
        steps = (
            f"{quoted(job)} waits for {quoted(awaited)} (line {table.lines[rows[job, awaited]]})"
            for job, awaited in cycle
        )
        intake.problems.append(
            f"{table.place(rows[cycle[0]])}: {table.headers['after']} makes a cycle, so none of "
            f"its jobs can be completed: {first_few(steps, 12)}"
        )
