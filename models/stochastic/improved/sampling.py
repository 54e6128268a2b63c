"""Draws the improved method's samples, and enlarges those whose mean is too uncertain.

The method is improved stochastic decomposition (SD), in which each *agent* (second stage) has its
own sample of scenarios. Sample sizes are multiples of a *window*, ``Settings.window`` scenarios.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...scenarios.blocks import IndependentBlocks
from ...scenarios.sampler import Listed
from ...seeds import stream
from ...statistics import standard_error
from ..extensive import fixed_sample
from ..program import Program
from ..settings import Settings
from .subproblem import Subproblem, SubproblemResult

LONGEST_LIST = 2048
"""SD uses all of a list of up to this many scenarios, and samples from a longer one."""

MOST_WINDOWS = 8
"""An agent's sample stops growing at this many windows."""

# A sample grows to this multiple of the size that seems needed. Growing discards its cuts, so it
# should not have to grow twice.
_MARGIN = 1.25


class Sampling:
    """The source of the agents' samples.

    A short list, or the L-shaped method's draws, is one fixed sample that all agents share.
    Otherwise each agent has a random stream of its own, and its sample may grow. ``last_drawn``
    holds the round in which each agent last drew.
    """

    def __init__(self, program: Program, settings: Settings) -> None:
        self._program, self._settings = program, settings
        sampler = program.sampler
        short = isinstance(sampler, Listed) and len(sampler.values) <= LONGEST_LIST
        shared = short or settings.method == "lshaped"
        self._shared = fixed_sample(sampler, settings) if shared else None
        self.last_drawn = [1] * len(program.agents)

    def first_subproblems(self) -> list[Subproblem]:
        """Return each agent's subproblem, with its first sample and nothing solved."""
        agents, shared = self._program.agents, self._shared
        if shared is None:
            count = self._first_count()
            probabilities = np.full(count, 1 / count)
            return [
                Subproblem.of(a, self._draw(n, 0, count), probabilities)
                for n, a in enumerate(agents)
            ]
        possible = shared.probabilities > 0
        outcomes = shared.values.reshape(len(possible), -1)[possible]
        probabilities = shared.probabilities[possible]
        return [Subproblem.of(a, outcomes[:, a.outcome_columns], probabilities) for a in agents]

    def grow(
        self, subproblems: Sequence[Subproblem], results: Sequence[SubproblemResult], allowed: float
    ) -> dict[int, Subproblem]:
        """Draw more for each agent whose weighted mean has a standard error above ``allowed``.

        Return the enlarged subproblems, by agent's index.
        """
        grown: dict[int, Subproblem] = {}
        if self._shared is not None:
            return grown
        for index, (subproblem, error) in enumerate(
            zip(subproblems, self._errors(results), strict=True)
        ):
            count, window = len(subproblem.sample.probabilities), self._settings.window
            if error > allowed and count < MOST_WINDOWS * window:
                needed = _MARGIN * count * (error / allowed) ** 2
                more = min(math.ceil(needed / window), MOST_WINDOWS) * window - count
                sample = subproblem.sample.enlarged(self._draw(index, count, more))
                grown[index] = replace(subproblem, sample=sample)
                self.last_drawn[index] = subproblem.rounds + 1
        return grown

    def error(self, results: Sequence[SubproblemResult]) -> float | None:
        """Return the standard error of the total cost, or None if every listed scenario counts."""
        if self._shared is self._program.sampler:
            return None
        if self._shared is not None:
            return standard_error(self._program.weights @ np.array([x.costs for x in results]))
        return math.hypot(*self._errors(results))

    def _errors(self, results: Sequence[SubproblemResult]) -> Floats:
        return self._program.weights * [standard_error(result.costs) for result in results]

    def _first_count(self) -> int:
        """Return the first sample's size, which is at least one window for each unit of effort.

        With independent discrete blocks, it is large enough for a stratified sample to hold each
        block's rarest value, as far as ``MOST_WINDOWS`` allows.
        """
        window, sampler = self._settings.window, self._program.sampler
        needed = 1 / sampler.least_probability if isinstance(sampler, IndependentBlocks) else 1.0
        windows = min(math.ceil(needed / window), MOST_WINDOWS)
        return window * max(windows, self._settings.effort)

    def _draw(self, index: int, drawn: int, count: int) -> Floats:
        """Return ``count`` new outcomes for agent ``index``, which already has ``drawn``."""
        agent = self._program.agents[index]
        rng = stream(self._settings.seed, "agent", agent.name, drawn)
        sampler = self._program.sampler
        draw = sampler.draw_stratified if isinstance(sampler, IndependentBlocks) else sampler.draw
        return draw(rng, count).reshape(count, -1)[:, agent.outcome_columns]
