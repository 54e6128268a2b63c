"""Calls a function for every agent (second stage) of a program, in one task for each worker."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ...executor import Executor
from ...lp.highs import OutOfTimeError
from ..program import Agent, Program

Result = TypeVar("Result")

_Task = tuple[Callable[..., Result], list[tuple[int, tuple[Any, ...]]]]


def for_each_agent(
    executor: Executor,
    program: Program,
    function: Callable[..., Result],
    arguments: Sequence[tuple[Any, ...]],
) -> list[Result]:
    """Return ``function(agent, *arguments[n])`` for each agent n, computed on the workers.

    How the agents are grouped into tasks changes no result.
    """
    shares = _assign_to_workers(program.agents, executor.workers)
    tasks = [(function, [(index, arguments[index]) for index in share]) for share in shares]
    results: dict[int, Result] = {}
    for share, done in zip(shares, executor.map(_work, program, tasks), strict=True):
        if done is None:
            raise OutOfTimeError
        results.update(zip(share, done, strict=True))
    return [results[index] for index in range(len(program.agents))]


def _work(program: Program, task: _Task[Result]) -> list[Result] | None:
    """Run one worker's calls.

    If time runs out it returns None, since a cluster would report the exception as a failed task.
    """
    function, calls = task
    try:
        return [function(program.agents[index], *arguments) for index, arguments in calls]
    except OutOfTimeError:
        return None


def _assign_to_workers(agents: Sequence[Agent], workers: int) -> list[list[int]]:
    """Assign the agents to workers: the largest LP first, each to the least loaded worker."""
    sizes = [agent.recourse.matrix.nnz + 1 for agent in agents]
    shares: list[list[int]] = [[] for _ in range(min(workers, len(agents)))]
    for index in sorted(range(len(agents)), key=lambda index: -sizes[index]):
        min(shares, key=lambda share: sum(sizes[member] for member in share)).append(index)
    return shares
