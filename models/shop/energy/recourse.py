"""The recourse function: the least cost of the energy that serves a load, in each scenario.

With one battery, or several that differ only in scale, numba kernels compute it exactly. With other
batteries, or if a kernel runs out of room for its cuts and returns NaN, HiGHS solves the LP.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Bools, Floats
from ..jit import kernel
from ..problem import Energy
from .battery import trace_flows
from .falling_rates import convex_pieces, has_falling_rates
from .flows import Flows, cheapest_of, flows_of
from .peaks import expected_cost, scenario_cost
from .site import (
    DispatchWorkspace,
    PeakMaster,
    SiteArrays,
    excess_site_of,
    new_dispatch,
    new_peak_master,
    pools_exactly,
    shares,
    site_of,
)

if TYPE_CHECKING:
    from .lp import EnergyLP

EXCESS_TOLERANCE_KWH = 1e-7  # energy above the import limit that counts as rounding error


@dataclass(frozen=True, eq=False)
class LoadCut:
    """A Benders cut, made at a load x: for any load y, f(y) ≥ value + slope · (y − x).

    Where x is ``feasible``, f is the expected cost. Where it is not, f is the expected least kWh
    above the import limit, which a feasible load must bring to 0.
    """

    value: float
    slope: Floats
    feasible: bool


class EnergyRecourse:
    """The second stage's cost as a function of the load, in one set of scenarios.

    A load is in kW by slot, and at least 0. An instance is not for use across threads. Where a
    demand charge's rate falls as the peak rises, the cost is the minimum of several convex pieces.
    Costs and flows are then still exact, but there are no cuts.
    """

    def __init__(self, energy: Energy) -> None:
        self._energy = energy
        self.uses_kernel = pools_exactly(energy.batteries)
        self._cost = _Kernel(site_of(energy))
        pieces = convex_pieces(energy) if has_falling_rates(energy) else []
        self._pieces = [(piece.paid, EnergyRecourse(piece.energy)) for piece in pieces]

    def expected_cost(self, load_kw: Floats) -> float:
        """Return the expected cost; infinity if the import limit cannot hold in some scenario."""
        if self._pieces:
            return float(self._energy.probability @ self.scenario_costs(load_kw))
        cut = self.cut(load_kw)
        return cut.value if cut.feasible else math.inf

    def scenario_costs(self, load_kw: Floats) -> Floats:
        """Return each scenario's cost; infinity where the import limit cannot hold."""
        if self._pieces:
            by_piece = [paid + piece.scenario_costs(load_kw) for paid, piece in self._pieces]
            return np.asarray(np.min(by_piece, axis=0))
        costs: Floats = self._evaluate(load_kw[None])[0][0]
        return costs

    def billed_costs(self, load_kw: Floats) -> tuple[Floats, Bools]:
        """Return each scenario's cost, always finite, and whether its import limit is exceeded.

        A schedule keeps the limit in the scenarios that it was planned on. In another, the limit is
        exceeded by as little as can be, and the excess is billed like the rest.
        """
        costs = self.scenario_costs(load_kw)
        over_limit = np.isinf(costs)
        if over_limit.any():
            costs = np.where(over_limit, self.flows(load_kw).cost, costs)
        return costs, over_limit

    def cut(self, load_kw: Floats) -> LoadCut:
        """Return the optimality cut at a load, or a feasibility cut if it breaks the limit."""
        return self.cuts(load_kw[None])[0]

    def cuts(self, loads_kw: Floats) -> list[LoadCut]:
        """Return the cut at each row of loads. Many at once cost less than one by one."""
        if self._pieces:
            raise ValueError("a demand rate falls, so the cost is not convex and has no cuts")
        costs, slopes = self._evaluate(loads_kw)
        feasible = np.isfinite(costs.max(axis=1))
        if not feasible.all():
            costs[~feasible], slopes[~feasible] = self._excess_kwh(loads_kw[~feasible])
        values = (costs * self._energy.probability).sum(axis=1)
        return list(map(LoadCut, values.tolist(), slopes, feasible.tolist()))

    def flows(self, load_kw: Floats) -> Flows:
        """Return the cheapest dispatch, which exceeds the import limit by as little as it must."""
        if self._pieces:
            return cheapest_of(self._energy, [piece.flows(load_kw) for _, piece in self._pieces])
        if self.uses_kernel:
            costs, flows_kw = self._cost.trace(load_kw)
            if not np.isnan(costs).any():
                bought, used, charge, discharge = flows_kw.swapaxes(0, 1)
                share = shares(self._energy.batteries)[:, None]
                each = charge[:, None] * share, discharge[:, None] * share
                return flows_of(self._energy, bought, used, *each)
        return self._lp.flows(load_kw)

    def _evaluate(self, loads_kw: Floats) -> tuple[Floats, Floats]:
        """Return the costs by (load, scenario), and the expected cost's slopes by (load, slot).

        A cost is infinite where the import limit cannot hold.
        """
        if self.uses_kernel:
            costs, slopes = self._cost.evaluate(loads_kw)
            if self._energy.import_limit_kw < math.inf:
                costs[self._excess_kwh(loads_kw)[0] > EXCESS_TOLERANCE_KWH] = math.inf
            if not np.isnan(costs).any():
                return costs, slopes
        return self._by_lp(self._lp.evaluate, loads_kw)

    def _excess_kwh(self, loads_kw: Floats) -> tuple[Floats, Floats]:
        """Return the least kWh above the import limit, and slopes, shaped as in ``_evaluate``."""
        if self.uses_kernel:
            return self._excess.evaluate(loads_kw)
        return self._by_lp(self._lp.excess, loads_kw)

    def _by_lp(
        self, solve: Callable[[Floats], tuple[Floats, Floats]], loads_kw: Floats
    ) -> tuple[Floats, Floats]:
        """Call ``solve`` on each load, and average its slopes over the scenarios."""
        values, slopes = np.empty((len(loads_kw), self._energy.scenarios)), np.empty(loads_kw.shape)
        for index, load_kw in enumerate(loads_kw):
            values[index], by_scenario = solve(np.maximum(load_kw, 0.0))
            slopes[index] = self._energy.probability @ by_scenario
        return values, slopes

    @cached_property
    def _excess(self) -> "_Kernel":
        return _Kernel(excess_site_of(self._energy))

    @cached_property
    def _lp(self) -> "EnergyLP":
        from .lp import EnergyLP  # Pyomo is slow to import, and most plants never need it

        return EnergyLP(self._energy)


class _Kernel:
    """Calls the compiled kernels for one site, and owns the arrays that they work in."""

    def __init__(self, site: SiteArrays) -> None:
        self.site, self.work, self.master = site, new_dispatch(site), new_peak_master(site)

    def evaluate(self, loads_kw: Floats) -> tuple[Floats, Floats]:
        """Return the costs by (load, scenario), and the expected cost's slopes by (load, slot)."""
        costs, slopes = np.empty((len(loads_kw), len(self.site.buy))), np.empty(loads_kw.shape)
        evaluate_loads(self.site, self._checked(loads_kw), self.work, self.master, costs, slopes)
        return costs, slopes

    def trace(self, load_kw: Floats) -> tuple[Floats, Floats]:
        """Return the costs by scenario, and the flows by (scenario, flow, slot)."""
        costs = np.empty(len(self.site.buy))
        flows_kw = np.empty((len(costs), 4, len(load_kw)))
        _trace_load(self.site, self._checked(load_kw), self.work, self.master, costs, flows_kw)
        return costs, flows_kw

    def _checked(self, load_kw: Floats) -> Floats:
        """Return the load as the kernels need it: they check no index, and take one array type."""
        slots = len(self.work.cap_kw)
        if load_kw.shape[-1] != slots:
            raise ValueError(f"the load has {load_kw.shape[-1]} slots, not {slots}")
        return np.maximum(load_kw, 0.0, dtype=float, order="C")


@kernel
def evaluate_loads(
    site: SiteArrays,
    loads_kw: Floats,
    work: DispatchWorkspace,
    master: PeakMaster,
    costs: Floats,
    slopes: Floats,
) -> None:
    """Fill, for each load, the cost of each scenario and a subgradient of their mean."""
    for index in range(len(loads_kw)):
        expected_cost(site, loads_kw[index], work, master, costs[index], slopes[index])


@kernel
def _trace_load(
    site: SiteArrays,
    load_kw: Floats,
    work: DispatchWorkspace,
    master: PeakMaster,
    costs: Floats,
    flows_kw: Floats,
) -> None:
    """Fill each scenario's cost, and its (bought, used, charge, discharge) by slot."""
    for scenario in range(len(costs)):
        costs[scenario] = scenario_cost(site, scenario, load_kw, work, master)
        trace_flows(site, scenario, load_kw, work, flows_kw[scenario])
