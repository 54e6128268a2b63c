"""Which count to branch on: the machines' orders first, then what has raised the bound most."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from .master import Master

_WHOLE = 1e-6
_LEAST_KW = 0.1  # so that work which draws nothing is still settled in the end
_LEAST_DISTANCE = 0.05  # a gain from a shorter move says little about a longer one


@dataclass(frozen=True)
class Branch:
    """The column is held at ``bound`` or beyond, which moves it by ``distance``."""

    column: int
    bound: float
    upward: bool
    distance: float


class Branching:
    """Pseudo-cost branching. All the counts of one operation or setup share their history.

    Until there is one, an event is expected to matter in proportion to the power that it draws.
    """

    def __init__(self, master: Master) -> None:
        problem, tallies = master.problem, [*master.starts, *master.setups.values()]
        setup_kw = [problem.machines.setup_kw[key] for key in master.setups]
        power_kw = _LEAST_KW + np.array([*problem.modes.power_kw, *setup_kw, 0.0])
        self._prior = power_kw / power_kw[: len(master.starts)].mean()
        self._gains = np.zeros((2, len(power_kw)))  # per unit of distance, down and up
        self._trials = np.zeros_like(self._gains)
        self._integer = master.integer
        self._event = np.full(len(master.integer), len(tallies))
        self._is_total = np.zeros(len(master.integer), dtype=bool)
        for event, tally in enumerate(tallies):
            self._event[tally.columns] = event
            self._is_total[tally.columns[-1]] = True

    def is_whole(self, values: Floats) -> bool:
        return not self._fractions(values).any()

    def branches(self, values: Floats, lower: Floats, upper: Floats) -> list[Branch]:
        """Two that divide the bounds, the one nearer to the values last; none if all is fixed.

        Whole values are divided too, as rounding errors can make the relaxation accept a schedule
        that exact pricing does not.
        """
        free = self._integer & (lower < upper)
        if not free.any():
            return []
        column = int(np.argmax(np.where(free, self._scores(values), -1.0)))
        value = float(values[column])
        below = float(np.clip(np.floor(value), lower[column], upper[column] - 1))
        down = Branch(column, below, upward=False, distance=value - below)
        up = Branch(column, below + 1, upward=True, distance=below + 1 - value)
        return [down, up] if up.distance < down.distance else [up, down]

    def learn(self, branch: Branch, gain: float) -> None:
        """Note by how much a branch raised the bound on cost."""
        if np.isfinite(gain) and not self._is_total[branch.column]:
            place = int(branch.upward), self._event[branch.column]
            self._gains[place] += max(gain, 0.0) / max(branch.distance, _LEAST_DISTANCE)
            self._trials[place] += 1

    def _scores(self, values: Floats) -> Floats:
        fractions = self._fractions(values)
        if not fractions.any():
            return np.abs(values - np.rint(values))
        if fractions[self._is_total].any():  # how often each setup occurs decides the orders
            return fractions * self._is_total
        usual = self._gains.sum() / max(self._trials.sum(), 1) or 1.0
        down, up = (self._gains + usual * self._prior) / (self._trials + 1)
        spread = np.sqrt(np.bincount(self._event, fractions, minlength=len(down)))
        scores: Floats = (down * up * spread)[self._event] * fractions * (1 - fractions)
        return scores

    def _fractions(self, values: Floats) -> Floats:
        distance = np.abs(values - np.rint(values))
        return np.where(self._integer & (distance > _WHOLE), distance, 0.0)
