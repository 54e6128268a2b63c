"""The DC power flow of the whole network: from the buses' injections to the lines' flows."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..arrays import Floats, Ints
from ..errors import InputError
from .network import Network

_SHORT_CIRCUIT = 1e-7  # the reactance of a line that has none, as a share of the median


class PowerFlow:
    """Solves the DC power flow. The first bus of each island is its slack bus.

    Buses and lines are in the network's order. A DC line carries nothing here: what it carries is
    part of the injections at its ends. ``row_of`` maps a bus's number to its index, and ``islands``
    labels each bus with its connected component of the AC network.
    """

    def __init__(self, network: Network) -> None:
        lines = network.lines
        self.row_of = {bus.number: row for row, bus in enumerate(network.buses)}
        ac = np.flatnonzero([line.is_ac for line in lines])
        ends = [self.row_of[bus] for n in ac for bus in (lines[n].start, lines[n].end)]
        incidence = sparse.csr_array(
            (np.tile([1.0, -1.0], len(ac)), (np.repeat(ac, 2), np.array(ends, dtype=int))),
            shape=(len(lines), len(self.row_of)),
        )
        self.islands: Ints = connected_components(abs(incidence).T @ abs(incidence))[1]
        self._free = np.ones(len(self.row_of), dtype=bool)
        self._free[np.unique(self.islands, return_index=True)[1]] = False
        rad_per_mw = np.array([line.rad_per_mw or 0.0 for line in lines])
        usual = np.median(np.abs(rad_per_mw[rad_per_mw != 0])) if rad_per_mw.any() else 1.0
        mw_per_rad = 1 / np.where(rad_per_mw == 0, _SHORT_CIRCUIT * usual, rad_per_mw)
        self._incidence = incidence[:, self._free]
        self._by_angle = sparse.diags_array(mw_per_rad) @ self._incidence
        self._shift_mw = mw_per_rad * [line.shift_rad for line in lines]

    def __getstate__(self) -> dict[str, Any]:
        """Pickle without the LU factors, which are computed again when they are needed."""
        return {name: value for name, value in vars(self).items() if name != "_factors"}

    @cached_property
    def circulating_mw(self) -> Floats:
        """The flows that the phase shifters drive when nothing is injected."""
        angles = self._solve(self._incidence.T @ self._shift_mw)
        return np.asarray(self._by_angle @ angles - self._shift_mw)

    def flows(self, injection_mw: Floats) -> Floats:
        """Return what injections by (bus, slot) add to the circulating flows, as (line, slot)."""
        return np.asarray(self._by_angle @ self._solve(injection_mw[self._free]))

    def shift_factors(self, lines: Ints) -> Floats:
        """Return these lines' power transfer distribution factors (PTDF), as (line, bus).

        Each is the flow caused by one MW that is injected at the bus and withdrawn at its slack
        bus.
        """
        factors = np.zeros((len(lines), len(self.row_of)))
        factors[:, self._free] = self._solve(self._by_angle[lines].T.toarray()).T
        return factors

    def _solve(self, injections: Floats) -> Floats:
        """Return the bus angles for these injections. Both leave out the slack buses."""
        return np.asarray(self._factors.solve(injections)) if injections.size else injections

    @cached_property
    def _factors(self) -> Any:
        """The LU factors of the susceptance matrix, without the slack buses."""
        try:
            return splu(sparse.csc_array(self._incidence.T @ self._by_angle))
        except RuntimeError:
            raise InputError(
                "the network's flows are undetermined, as the reactances round some loop sum to "
                "zero; check the lines whose reactance is negative"
            ) from None
