"""The improved method's stopping rule, on the gap between the incumbent and a lower bound.

The method is a proximal bundle method on sampled scenarios. A round's *gain* is the fall in the
incumbent's cost, and the master problem predicts it beforehand. A round solves only some scenarios,
and bounds the others' costs from *pools* of earlier duals. The *oracle error* estimates by how much
that understates the cost.
"""

import math

from ...status import Status

_MOST_PATIENCE = 100  # the most rounds over which gains are summed to detect a stall
_SHORT_PATIENCE = 3  # the rounds over which they are summed when the run is tailing off
_TAIL_GAPS = 15  # a costly run may tail off once its gap is within this many target gaps
_NEAR_GAPS = 5  # a run that stalls within so many target gaps has still converged
_ROUNDING = 1e-5  # a cost that the solvers cannot tell from zero


class StoppingRule:
    """Tracks the gap between the incumbent and the lower bound, and says when to stop.

    ``tolerance`` is relative to the cost. ``first_cost`` is the mean-value problem's optimum.
    ``is_costly`` says that rounds are slow, which allows an earlier stop; see ``is_tailing_off``.
    """

    def __init__(self, tolerance: float, first_cost: float, is_costly: bool) -> None:
        self._tolerance, self._is_costly = tolerance, is_costly
        self._cost = self._first_cost = first_cost
        self._predicted = math.inf
        self._error = self._oracle_error = 0.0
        self.restart()

    def restart(self) -> None:
        """Forget the bound and the gains, which were those of another sample."""
        self.bound = -math.inf
        self._gains: list[float] = []
        self._bounded_in = 0

    def record_incumbent(self, cost: float, error: float, oracle_error: float) -> None:
        """Note the incumbent's estimated cost, its standard error, and the oracle error."""
        self._cost, self._error, self._oracle_error = cost, error, oracle_error

    def record_step(self, predicted: float, gain: float) -> None:
        """Note a round's predicted and actual gain. A null step counts as a gain of 0."""
        self._predicted = predicted
        self._gains.append(max(gain, 0.0))

    def raise_bound(self, bound: float) -> None:
        """Note a new lower bound, and the round in which it was computed. The best one is kept."""
        self.bound, self._bounded_in = max(self.bound, bound), len(self._gains)

    @property
    def absolute_tolerance(self) -> float:
        """The tolerance as a cost.

        Where the cost is near zero, it is relative to the first cost.
        """
        scale = max(abs(self._cost), abs(self._first_cost) / 100)
        return max(self._tolerance * scale, _ROUNDING)

    @property
    def target_gap(self) -> float:
        """The gap at which to stop. One far below the sampling error is not worth closing."""
        return max(self.absolute_tolerance, self._error / 4 if math.isfinite(self._error) else 0.0)

    @property
    def accuracy(self) -> float:
        """The absolute accuracy to which a master is solved."""
        return self.absolute_tolerance / 100

    @property
    def pools_are_stable(self) -> bool:
        """Whether the oracle error is small enough for the estimated cost to be trusted."""
        return self._oracle_error <= 2 * self.target_gap

    @property
    def gap(self) -> float:
        return self._cost - self.bound

    @property
    def gap_is_closed(self) -> bool:
        return self.gap <= self.target_gap and self.pools_are_stable

    @property
    def bound_is_due(self) -> bool:
        """Whether to solve for a new lower bound in this round.

        That is costly, so it waits until the master predicts little gain, or many rounds have
        passed. The waits lengthen as the run goes on.
        """
        rounds = len(self._gains)
        waited = rounds - self._bounded_in
        is_near_optimum = self._predicted <= 0.6 * self.target_gap and self.pools_are_stable
        return (is_near_optimum and waited >= 2 + rounds // 10) or waited >= 10 + rounds // 4

    @property
    def is_over_regularised(self) -> bool:
        """Whether the gap is open, and far wider than the gain that the master last predicted."""
        return self.gap > max(10 * self._predicted, self.target_gap)

    @property
    def is_tailing_off(self) -> bool:
        """Whether rounds are costly, the gap is modest, and the master predicts little gain.

        With many first-stage columns in a time slot, the bound converges far more slowly than the
        incumbent, so most of the remaining gap is the bound's error. Closing it would take many
        rounds, and change the incumbent little.
        """
        is_near = self.gap <= _TAIL_GAPS * self.target_gap and self._predicted <= self.target_gap
        return self._is_costly and is_near

    @property
    def has_stalled(self) -> bool:
        """Whether the incumbent has hardly improved in the latest rounds.

        The wider the gap, the more rounds are looked at. A run that is tailing off looks at few.
        """
        if self.is_tailing_off and self.pools_are_stable:
            return sum(self._gains[-_SHORT_PATIENCE:]) < self.target_gap
        patience = math.ceil(min(2 * (self.gap / self.target_gap) ** 2, _MOST_PATIENCE))
        if not self.pools_are_stable:
            patience = _MOST_PATIENCE
        gained = sum(self._gains[-patience:])
        return len(self._gains) > patience and gained < max(self.target_gap / 4, self.gap / 20)

    @property
    def status(self) -> Status:
        return Status.CONVERGED if self.gap <= _NEAR_GAPS * self.target_gap else Status.HEURISTIC
