"""Estimates the size of a shop's time-indexed MILP, to decide whether it is worth building."""

import numpy as np

from ...deadline import Deadline
from ..energy.site import pools_exactly
from ..problem import ShopProblem

MOST_VARIABLES = 200_000
_BUILT_PER_S = 10_000  # variables built in a second: about half of what one core manages
# So many of the scenarios' variables count as one, since they are copied as matrices and not
# modelled in Pyomo.
_SCENARIO_COPIES_PER_VARIABLE = 10
# The limits of ``is_tiny``. That on scenarios applies only where each one needs an LP solved.
_TINY_OPERATIONS = 9
_TINY_SLOTS = 24
_TINY_SCENARIOS_BY_LP = 50


def variables(problem: ShopProblem, extensive: bool = False) -> int:
    """Estimate the model's size, as a variable for each slot of each operation and setup.

    With ``extensive``, every scenario's energy flows count too.
    """
    family, machine = problem.operation_family, problem.modes.machine
    families = [len(np.unique(family[machine == own])) for own in np.unique(machine)]
    per_slot = len(problem.operations) + sum(count**2 for count in families)
    if extensive:
        flows = 3 + 3 * len(problem.energy.batteries)
        per_slot += problem.energy.scenarios * flows // _SCENARIO_COPIES_PER_VARIABLE
    return problem.slots * per_slot


def can_build(problem: ShopProblem, extensive: bool, deadline: Deadline) -> bool:
    """Whether the model fits in memory, and can be built in the time that is left."""
    return variables(problem, extensive) <= min(MOST_VARIABLES, _BUILT_PER_S * deadline.remaining_s)


def is_tiny(problem: ShopProblem) -> bool:
    """Whether the L-shaped method can be expected to prove the whole front within seconds."""
    energy = problem.energy
    return (
        len(problem.operations) <= _TINY_OPERATIONS
        and problem.slots <= _TINY_SLOTS
        and not _can_set_a_peak(problem)  # the relaxation flattens peaks, and bounds them poorly
        and (pools_exactly(energy.batteries) or energy.scenarios <= _TINY_SCENARIOS_BY_LP)
    )


def _can_set_a_peak(problem: ShopProblem) -> bool:
    """Whether everything running at once would incur a demand charge."""
    modes, energy = problem.modes, problem.energy
    machine_kw = np.zeros(len(problem.machines.names))
    np.maximum.at(machine_kw, modes.machine, modes.power_kw)
    charging_kw = sum(battery.charge_kw for battery in energy.batteries)
    most_kw = problem.base_load_kw.max() + machine_kw.sum() + charging_kw
    return any(charge.peak_so_far_kw < most_kw for charge in energy.demand_charges)
