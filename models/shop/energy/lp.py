"""The least energy cost of a load, with its flows and a subgradient, by solving the LP in HiGHS.

Unlike the faster kernels, this takes any set of batteries. Each solve starts from the last one's
basis. Costs do not depend on that, but where several flows or slopes are optimal, the one returned
does: to repeat a result, start from a new object.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import highspy
import numpy as np

from ...arrays import Floats
from ...deadline import Deadline
from ...errors import InfeasibleError
from ...lp import highs
from ...lp.program import LinearProgram
from ..problem import Energy
from .flows import Flows, flows_of
from .formulation import compile_energy

_EXCESS_SLACK_KWH = 1e-7  # allowed beyond the least excess, so that rounding leaves the LP feasible


class EnergyLP:
    """One plant's energy LP, compiled once and solved for one scenario at a time.

    Two warm solvers hold it. One minimises the cost, and the other the excess: the energy that is
    bought above the import limit.

    To start from other battery levels or peaks, give an ``Energy`` with those as ``initial_kwh``
    and ``peak_so_far_kw``, or ``commit`` the flows that led to them.
    """

    def __init__(self, energy: Energy) -> None:
        self._energy = energy
        compiled = compile_energy(energy)
        self._lp = compiled.lp
        self._columns = {name: own.astype(np.int32) for name, own in compiled.columns.items()}
        self._renewable_rows = compiled.rows["renewable"].astype(np.int32)
        self._cost_solver = _warm_solver(self._lp)
        least_excess = np.zeros_like(self._lp.cost)
        least_excess[self._columns["excess_kwh"]] = 1.0
        self._excess_solver = _warm_solver(replace(self._lp, cost=least_excess, constant=0.0))
        self._allow_excess(self._excess_solver, math.inf)

    def evaluate(self, load_kw: Floats) -> tuple[Floats, Floats]:
        """Return each scenario's cost, and its slope per kW of load (scenario, slot).

        Where the import limit cannot hold, the cost is infinite and the slope 0.
        """
        costs = np.full(self._energy.scenarios, math.inf)
        slopes = np.zeros(self._energy.renewable_kw.shape)
        for scenario in self._scenarios(load_kw, self._energy):
            if has_optimum(self._cost_solver, "the energy LP"):
                costs[scenario] = self._cost_solver.getObjectiveValue()
                slopes[scenario] = self._slope(self._cost_solver)
        return costs, slopes

    def excess(self, load_kw: Floats) -> tuple[Floats, Floats]:
        """Return each scenario's least kWh above the import limit, and its slope per kW of load."""
        excess_kwh = np.empty(self._energy.scenarios)
        slopes = np.empty(self._energy.renewable_kw.shape)
        for scenario, renewable_kw in enumerate(self._energy.renewable_kw):
            excess_kwh[scenario] = self._least_excess_kwh(load_kw, renewable_kw)
            slopes[scenario] = self._slope(self._excess_solver)
        return excess_kwh, slopes

    def flows(self, load_kw: Floats, scenarios: Energy | None = None) -> Flows:
        """Return the flows in the plant's own scenarios, or in others of the same horizon.

        Where the import limit cannot hold, they are the cheapest flows with the least excess.
        """
        energy = scenarios or self._energy
        values = np.empty((energy.scenarios, len(self._lp.cost)))
        for scenario in self._scenarios(load_kw, energy):
            if not has_optimum(self._cost_solver, "the energy LP"):
                excess_kwh = self._least_excess_kwh(load_kw, energy.renewable_kw[scenario])
                self._allow_excess(self._cost_solver, excess_kwh + _EXCESS_SLACK_KWH)
                highs.run(self._cost_solver, "the energy LP")
            values[scenario] = self._cost_solver.getSolution().col_value
            self._allow_excess(self._cost_solver, 0.0)
        return self._read_flows(values, energy)

    def commit(self, charge_kw: Floats, discharge_kw: Floats) -> None:
        """Fix the batteries' flows in the first k slots for later solves, and free the rest.

        Both arrays are (battery, k).
        """
        for name, held in (("charge", charge_kw), ("discharge", discharge_kw)):
            columns = self._columns[name].reshape(-1, self._energy.slots)
            lower, upper = self._lp.lower[columns], self._lp.upper[columns]
            lower[:, : held.shape[1]] = upper[:, : held.shape[1]] = held
            for solver in (self._cost_solver, self._excess_solver):
                solver.changeColsBounds(columns.size, columns.ravel(), lower.ravel(), upper.ravel())

    def _scenarios(self, load_kw: Floats, energy: Energy) -> Iterator[int]:
        """Load each scenario in turn into the solver that minimises cost."""
        traded = np.concatenate([self._columns["bought"], self._columns["sold"]])
        prices = energy.slot_hours * np.hstack([energy.import_per_kwh, -energy.export_per_kwh])
        self._set_load(self._cost_solver, load_kw)
        for scenario, renewable_kw in enumerate(energy.renewable_kw):
            self._set_renewable(self._cost_solver, renewable_kw)
            self._cost_solver.changeColsCost(len(traded), traded, prices[scenario])
            yield scenario

    def _least_excess_kwh(self, load_kw: Floats, renewable_kw: Floats) -> float:
        self._set_load(self._excess_solver, load_kw)
        self._set_renewable(self._excess_solver, renewable_kw)
        highs.run(self._excess_solver, "the batteries' plan")
        return float(self._excess_solver.getObjectiveValue())

    def _set_load(self, solver: highspy.Highs, load_kw: Floats) -> None:
        solver.changeColsBounds(len(load_kw), self._columns["load_kw"], load_kw, load_kw)

    def _set_renewable(self, solver: highspy.Highs, renewable_kw: Floats) -> None:
        unbounded = np.full(len(renewable_kw), -math.inf)
        solver.changeRowsBounds(  # type: ignore[attr-defined]
            len(renewable_kw), self._renewable_rows, unbounded, renewable_kw
        )

    def _allow_excess(self, solver: highspy.Highs, excess_kwh: float) -> None:
        solver.changeColBounds(self._columns["excess_kwh"][0], 0.0, excess_kwh)

    def _slope(self, solver: highspy.Highs) -> Floats:
        """Return the reduced costs of the fixed load."""
        first = self._columns["load_kw"][0]
        return np.array(solver.getSolution().col_dual[first : first + self._energy.slots])

    def _read_flows(self, values: Floats, energy: Energy) -> Flows:
        bought, used, charge, discharge = (
            values[:, self._columns[name]] for name in ("bought", "used", "charge", "discharge")
        )
        shape = (energy.scenarios, len(energy.batteries), energy.slots)
        return flows_of(energy, bought, used, charge.reshape(shape), discharge.reshape(shape))


def has_optimum(solver: highspy.Highs, what: str, deadline: Deadline | None = None) -> bool:
    """Solve an LP; return False if it is infeasible or is cut off by its objective bound.

    After any other failure it is solved again from scratch, and an error from that names it as
    ``what``. Raises OutOfTimeError if the deadline passes.
    """
    if deadline is not None:
        if deadline.passed:
            raise highs.OutOfTimeError
        solver.setOptionValue("time_limit", solver.getRunTime() + deadline.remaining_s)
    solver.run()
    match solver.getModelStatus():
        case highspy.HighsModelStatus.kOptimal:
            return True
        case highspy.HighsModelStatus.kInfeasible | highspy.HighsModelStatus.kObjectiveBound:
            return False
    solver.clearSolver()
    try:
        highs.run(solver, what, deadline)
    except InfeasibleError:
        return False
    return True


def _warm_solver(lp: LinearProgram) -> highspy.Highs:
    solver = highs.load(lp)
    solver.setOptionValue("presolve", "off")
    return solver
