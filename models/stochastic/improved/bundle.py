"""The bundle: the cuts that the improved method's master keeps.

The method is a proximal bundle method for two-stage programs. Each *agent* (second stage) gives a
cut on its expected recourse in every round. A cut is a sum of terms, each the maximum of several
affine rows. While the master holds one scenario's LP for each agent, its *guide*, it uses *guided*
cuts, from which that scenario's weighted cost has been subtracted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ...arrays import Floats
from ..decomposition.cuts import Cut, cut_groups, total
from ..settings import Cuts
from .subproblem import SubproblemResult

RETRY_LIMITS = 2
"""A cut that has been inactive in the master for more than this many rounds is dropped."""

_ACTIVE = 1e-4  # a cut is inactive if all its rows' multipliers are below this
_ACTIVE_ROW = 1e-3  # a row is inactive below this share of the largest multiplier in its term


@dataclass(frozen=True, eq=False)
class _BundleCut:
    """A cut, its guided version, and the number of rounds in a row that it has been inactive."""

    cut: Cut
    guided: Cut
    idle: int = 0


class Bundle:
    """The master's cuts: a group for each agent, or one group of their sums."""

    def __init__(self, weights: Sequence[float], cuts: Cuts) -> None:
        self._weights = weights
        self._members = cut_groups(len(weights), cuts)
        self._groups: list[list[_BundleCut]] = [[] for _ in self._members]

    @property
    def cuts(self) -> list[list[Cut]]:
        return [[entry.cut for entry in group] for group in self._groups]

    @property
    def guided_cuts(self) -> list[list[Cut]]:
        return [[entry.guided for entry in group] for group in self._groups]

    def add(self, results: Sequence[SubproblemResult]) -> None:
        """Add a cut to each group: the weighted sum of its agents' cuts in ``results``."""
        for members, group in zip(self._members, self._groups, strict=True):
            cut = total([results[n].cut.scaled(self._weights[n]) for n in members])
            guided = total([results[n].guided.scaled(self._weights[n]) for n in members])
            group.append(_BundleCut(cut, guided))

    def forget(self, agent: int) -> None:
        """Drop the cuts of an agent whose sample has changed: they no longer hold."""
        for members, group in zip(self._members, self._groups, strict=True):
            if agent in members:
                group.clear()

    def prune(self, multipliers: Sequence[Sequence[Floats]]) -> None:
        """Drop inactive rows, and cuts that have long been inactive. Convergence needs neither.

        ``multipliers[group][cut]`` holds the master's dual for each row of that cut.
        """
        for group, by_cut in zip(self._groups, multipliers, strict=True):
            aged = [_aged(entry, rows) for entry, rows in zip(group, by_cut, strict=True)]
            group[:] = [entry for entry in aged if entry.idle <= RETRY_LIMITS]


def _aged(entry: _BundleCut, multipliers: Floats) -> _BundleCut:
    """Return the cut without its inactive rows; or, if all are inactive, one round older."""
    cut = entry.cut
    largest = cut.term_maxima(multipliers)
    if largest.max() < _ACTIVE:
        return _BundleCut(cut, entry.guided, entry.idle + 1)
    largest = largest[cut.terms]
    rows = (multipliers >= _ACTIVE_ROW * largest) | (multipliers == largest)
    return _BundleCut(cut.only(rows), entry.guided.only(rows))
