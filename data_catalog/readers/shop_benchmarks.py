"""Reads the text files of job shop, flow shop and flexible job shop benchmarks.

An instance opens with a line that gives its numbers of jobs and machines. The rows that follow have
one of four layouts, which is recognised from their widths and values:

- OR-Library: a row for each job, with a pair of machine and processing time for each step.
- Taillard job shop: a row of times for each job, then "Machines" and a row of machines for each.
- Taillard flow shop: a row for each machine, with the processing time of each job.
- Flexible job shop: a row for each job, which lists the alternative machines of each step.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...models.arrays import Ints
from ...models.errors import InputError
from ..intake import InputFile
from ..limits import MAX_MODES, MAX_OPERATIONS
from .text import decode_text

_NUMBER = re.compile(r"[0-9]{1,15}")
# A flexible shop's first line may end with the mean number of machines for an operation.
_MEAN_CHOICES = re.compile(r"[0-9]+\.[0-9]+")
_NAME = re.compile(r"#?\s*instance\s+(\S+)", re.IGNORECASE)
_CAPTION = re.compile(r"(processing )?times\s*:?|machines\s*:?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Instance:
    """One benchmark instance, as parallel arrays with an entry for each mode.

    A mode is a machine on which an operation (a job's step) can run, with its processing ``time``.
    Only a flexible shop has several for one operation. Jobs, steps and machines count from 0.
    """

    name: str
    layout: str
    job: Ints
    step: Ints
    machine: Ints
    time: Ints


@dataclass(frozen=True)
class _Row:
    """A line of numbers, with its file and line as ``place``.

    ``name`` is the instance name that the file gave since the previous row, or empty.
    """

    place: str
    numbers: tuple[int, ...]
    name: str
    after_machines_caption: bool


def read_instances(file: InputFile, warn: Callable[[str], None]) -> list[Instance]:
    """Return every instance in the file. One without a name is named by its position, from 1."""
    rows = list(_rows(file.name, decode_text(file, warn)))[::-1]
    instances: list[Instance] = []
    while rows:
        instances.append(_take_instance(rows, str(len(instances) + 1)))
    if not instances:
        raise InputError(
            f"{file.name} holds no instance; a benchmark file has a line with the "
            "numbers of jobs and machines, and then rows of whole numbers"
        )
    return instances


def _rows(file_name: str, text: str) -> Iterator[_Row]:
    """Yield the lines of numbers. Lines that are mostly words are skipped as titles or comments."""
    name, caption = "", ""
    for number, line in enumerate(text.split("\n"), 1):
        line, place = line.strip(), f"{file_name} line {number}"
        words = line.partition("#")[0].split()
        if named := _NAME.match(line):
            name = named[1]
        elif _CAPTION.fullmatch(line):
            caption = line.lower()
        elif 2 * sum(word.lstrip("-+")[:1].isdigit() for word in words) > len(words):
            if len(words) == 3 and _MEAN_CHOICES.fullmatch(words[2]):
                words.pop()
            if wrong := [word for word in words if not _NUMBER.fullmatch(word)]:
                raise InputError(f'{place}: "{wrong[0][:40]}" must be a whole number, at least 0')
            yield _Row(place, tuple(map(int, words)), name, caption.startswith("machines"))
            name, caption = "", ""


def _take_instance(rows: list[_Row], position: str) -> Instance:
    """Take one instance from the end of ``rows``, which are in reverse order."""
    head = rows.pop()
    if not 2 <= len(head.numbers) <= 6 or 0 in head.numbers[:2]:
        raise InputError(f"{head.place} must open an instance with its counts of jobs and machines")
    jobs, machines = head.numbers[:2]
    name = head.name or position
    if _is_flexible(rows, jobs, machines):
        return _take_flexible(rows, head, name)
    if jobs * machines > MAX_OPERATIONS:
        raise InputError(
            f"{head.place}: {jobs} jobs on {machines} machines are {jobs * machines:,} "
            f"operations; the limit is {MAX_OPERATIONS:,}"
        )
    if len(rows) > jobs and rows[-jobs - 1].after_machines_caption:
        time = _take_block(rows, head, jobs, machines)
        machine = _take_block(rows, head, jobs, machines) - 1
        return _whole_routes(name, "Taillard job shop", _routes(machine, head), time)
    width = len(rows[-1].numbers) if rows else 0
    if width == jobs and (len(head.numbers) > 2 or not _holds_pairs(rows, jobs, machines)):
        time = _take_block(rows, head, machines, jobs).T
        return _whole_routes(name, "Taillard flow shop", np.indices(time.shape)[1], time)
    pairs = _take_block(rows, head, jobs, 2 * machines)
    return _whole_routes(name, "OR-Library", _routes(pairs[:, ::2], head), pairs[:, 1::2])


def _whole_routes(name: str, layout: str, machine: Ints, time: Ints) -> Instance:
    """Return an instance with one machine for each operation, from arrays by (job, step)."""
    return Instance(
        name, layout, *(each.ravel() for each in (*np.indices(time.shape), machine, time))
    )


def _is_flexible(rows: list[_Row], jobs: int, machines: int) -> bool:
    """Return whether the next instance in the reversed ``rows`` is a flexible job shop.

    If its first row has a width that no other layout has, one row that parses as a flexible job is
    enough. Otherwise all must, and they must not also read as OR-Library's jobs, which visit every
    machine once.
    """
    block = rows[: -jobs - 1 : -1]
    is_route = [_route(row.numbers) is not None for row in block]
    if not block or len(block[0].numbers) not in (jobs, machines, 2 * machines):
        return any(is_route)
    return all(is_route) and not all(
        len(set(row.numbers[::2])) == machines == len(row.numbers) / 2 for row in block
    )


def _route(numbers: tuple[int, ...]) -> list[tuple[int, int, int]] | None:
    """Return a flexible job's modes as (step, machine, time), or None if its counts do not add up.

    Its row has a count of steps, and for each a count of pairs of machine and time.
    """
    modes, place = [], 1
    for step in range(min(numbers[0], len(numbers))):
        end = place + 1 + 2 * numbers[place] if place < len(numbers) else place
        if not place + 1 < end <= len(numbers):
            return None
        modes += [(step, numbers[pair], numbers[pair + 1]) for pair in range(place + 1, end, 2)]
        place = end
    return modes if modes and place == len(numbers) else None


def _take_flexible(rows: list[_Row], head: _Row, name: str) -> Instance:
    """Take the rows of a flexible job shop from the end of ``rows``.

    The file's machines count from 1, as Brandimarte wrote them, unless it names a machine 0.
    """
    jobs, machines = head.numbers[:2]
    if len(rows) < jobs:
        raise InputError(f"{head.place}: {jobs} jobs need {jobs} rows, but {len(rows)} follow")
    block, modes, operations = [rows.pop() for _ in range(jobs)], [], 0
    for job, row in enumerate(block):
        if (route := _route(row.numbers)) is None:
            raise InputError(
                f"{row.place} is no job of a flexible shop: it needs a count of steps, and for "
                "each a count of machines and then as many pairs of machine and time"
            )
        modes += [(job, *mode) for mode in route]
        operations += row.numbers[0]
        if operations > MAX_OPERATIONS or len(modes) > MAX_MODES:
            raise InputError(
                f"{row.place}: the limit is {MAX_OPERATIONS:,} operations, with {MAX_MODES:,} "
                "alternatives in all"
            )
    owner, step, machine, time = np.array(modes, dtype=np.int64).T
    first = int(machine.min() > 0)
    for mode in np.flatnonzero(machine - first >= machines)[:1]:
        raise InputError(
            f"{block[owner[mode]].place}: step {step[mode] + 1} names machine {machine[mode]}, "
            f"but the instance has {machines}, from {first}"
        )
    return Instance(name, "flexible job shop", owner, step, machine - first, time)


def _holds_pairs(rows: list[_Row], jobs: int, machines: int) -> bool:
    """Return whether a row as wide as a flow shop's holds OR-Library's (machine, time) pairs.

    The two layouts have the same width if ``jobs == 2 * machines``. The row is then taken as pairs
    if every other number in it could be a different machine.
    """
    return jobs == 2 * machines and len(set(rows[-1].numbers[::2]) & set(range(jobs))) == machines


def _take_block(rows: list[_Row], head: _Row, height: int, width: int) -> Ints:
    """Take ``height`` rows of ``width`` numbers from the end of ``rows``, as a matrix."""
    block = [rows.pop() for _ in range(min(height, len(rows)))]
    size = f"{head.numbers[0]} jobs on {head.numbers[1]} machines"
    for row in block:
        if len(row.numbers) != width:
            raise InputError(f"{row.place} has {len(row.numbers)} numbers; {size} need {width}")
    if len(block) < height:
        raise InputError(f"{head.place}: {size} need {height} rows, but {len(block)} follow")
    return np.array([row.numbers for row in block], dtype=np.int64)


def _routes(machine: Ints, head: _Row) -> Ints:
    """Check the machines by (job, step), and number them from 0 if the file did so from 1."""
    count = machine.shape[1]
    if machine.min() == 1 and machine.max() == count:
        return machine - 1
    if (outside := np.argwhere((machine < 0) | (machine >= count))).size:
        job, step = outside[0] + 1
        raise InputError(
            f"{head.place}: step {step} of job {job} names a machine that is not among the "
            f"instance's {count}"
        )
    return machine
