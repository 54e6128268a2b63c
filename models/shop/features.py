"""Which features of a real plant a shop uses, and which methods can solve a shop with them.

The features are those that the shop of Wang (2020) lacks. A shop with none is called plain. The
exact methods and the dissertation's NSGA-II take only plain shops.
"""

import numpy as np

from ..errors import InputError
from .energy.falling_rates import has_falling_rates
from .problem import NEVER, NONE, ShopProblem

_GENERAL_METHODS = ("auto", "nsga2", "tabu")  # those that take every feature


def plant_features(problem: ShopProblem) -> list[str]:
    """Return the features that a shop uses, each by the column or key that states it."""
    operations, modes = problem.operations, problem.modes
    closes = np.asarray(~problem.machines.available.all(axis=1))
    uses = {
        "alternative machines (or a machine's count)": len(modes) > len(operations),
        "can_pause": (modes.can_pause & closes[modes.machine]).any(),
        "wait_minutes": operations.wait_ticks.any(),
        "after": len(operations.after) > 0,
        "deadlines": (problem.jobs.deadline_tick != NEVER).any(),
        "crews": (modes.crew != NONE).any(),
        "fixed starts (fixed_start_h, fixed_start_at)": (operations.fixed_start_tick != NONE).any(),
        "operations of 0 minutes": not modes.ticks.all(),
        "shop.tick_minutes": problem.ticks_per_slot > 1,
        "switching off (warm_up_minutes, shut_down_minutes)": (
            problem.machines.switching.can_switch.any()
        ),
        "a demand rate that falls (prices.tariff)": has_falling_rates(problem.energy),
    }
    return [name for name, is_used in uses.items() if is_used]


def refuse_unfit_method(problem: ShopProblem, method: str) -> None:
    """Raise InputError if a method does not take some feature of the shop."""
    if method not in _GENERAL_METHODS and (features := plant_features(problem)):
        raise InputError(
            f'solve.method is "{method}", which does not take {", ".join(features)}; '
            'use "nsga2" or "auto"'
        )
