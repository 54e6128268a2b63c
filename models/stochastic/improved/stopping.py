"""When the improved method stops: the incumbent's cost against a lower bound on the same sample."""

import math

from ...status import Status

_MOST_PATIENCE = 100  # rounds
_SHORT_PATIENCE = 3
_TAIL = 15  # allowed gaps, within which a costly run may tail off
_NEAR = 5  # a run that stalls within so many allowed gaps has still converged
_ROUNDING = 1e-5  # a cost that the solvers cannot tell from zero


class StoppingRule:
    """Tracks the gap between the incumbent and the lower bound, and says when to stop."""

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
        """Note the incumbent's estimated cost, its standard error, and what the pools missed."""
        self._cost, self._error, self._oracle_error = cost, error, oracle_error

    def record_step(self, predicted: float, gain: float) -> None:
        self._predicted = predicted
        self._gains.append(max(gain, 0.0))

    def raise_bound(self, bound: float) -> None:
        self.bound, self._bounded_in = max(self.bound, bound), len(self._gains)

    @property
    def tolerated(self) -> float:
        """The tolerance as a cost. One that is near zero is measured against the first cost."""
        scale = max(abs(self._cost), abs(self._first_cost) / 100)
        return max(self._tolerance * scale, _ROUNDING)

    @property
    def allowed(self) -> float:
        """The gap at which to stop. One far below the sampling error is not worth closing."""
        return max(self.tolerated, self._error / 4 if math.isfinite(self._error) else 0.0)

    @property
    def accuracy(self) -> float:
        """How well a master is solved."""
        return self.tolerated / 100

    @property
    def pools_are_stable(self) -> bool:
        """Pools that predict the LPs just solved can be trusted for the scenarios that were not."""
        return self._oracle_error <= 2 * self.allowed

    @property
    def gap(self) -> float:
        return self._cost - self.bound

    @property
    def gap_is_closed(self) -> bool:
        return self.gap <= self.allowed and self.pools_are_stable

    @property
    def bound_is_due(self) -> bool:
        """Whether to solve for a new lower bound in this round.

        That is costly, so it waits until the master predicts little gain, or many rounds have
        passed. The waits lengthen as the run goes on.
        """
        rounds = len(self._gains)
        waited = rounds - self._bounded_in
        promising = self._predicted <= 0.6 * self.allowed and self.pools_are_stable
        return (promising and waited >= 2 + rounds // 10) or waited >= 10 + rounds // 4

    @property
    def is_held_back(self) -> bool:
        """The gap is open, and far wider than what the master's last step promised."""
        return self.gap > max(10 * self._predicted, self.allowed)

    @property
    def is_tailing_off(self) -> bool:
        """Whether rounds are costly, the gap is modest, and the master predicts little gain.

        With many columns in a slot the bound lags far behind the plan, so what is left of the gap
        is mostly the bound's. Closing it would take many rounds, and change the plan little.
        """
        is_near = self.gap <= _TAIL * self.allowed and self._predicted <= self.allowed
        return self._is_costly and is_near

    @property
    def has_stalled(self) -> bool:
        """The plan has gained next to nothing for a while: the longer, the wider the gap is."""
        if self.is_tailing_off and self.pools_are_stable:
            return sum(self._gains[-_SHORT_PATIENCE:]) < self.allowed
        patience = math.ceil(min(2 * (self.gap / self.allowed) ** 2, _MOST_PATIENCE))
        if not self.pools_are_stable:
            patience = _MOST_PATIENCE
        gained = sum(self._gains[-patience:])
        return len(self._gains) > patience and gained < max(self.allowed / 4, self.gap / 20)

    @property
    def status(self) -> Status:
        return Status.CONVERGED if self.gap <= _NEAR * self.allowed else Status.HEURISTIC
