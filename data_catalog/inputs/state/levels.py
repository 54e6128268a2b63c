"""The levels of batteries and storage at a horizon's start, from the previous plan and readings."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ....models.arrays import Floats
from ...intake import Intake
from ...readers.tables.read import Table
from .previous import PreviousPlan
from .reports import latest_rows

_ROUNDING = 1e-6  # the share of its capacity by which a reading may exceed it


def levels_kwh(
    capacities_kwh: Mapping[str, float],
    planned_kwh: Mapping[str, Floats],
    previous: PreviousPlan | None,
    status: Table | None,
    intake: Intake,
) -> dict[str, float]:
    """Return the initial level of each storage device that has a plan or a reading, by name.

    ``planned_kwh`` has the levels at the edges of the previous plan's slots, and ``status`` has the
    user's readings. A level is the latest reading plus the planned change since its time. Without a
    reading, or with one from before that plan began, it is the planned level. Without a plan it is
    the reading. The result is clipped to [0, capacity].
    """

    def planned(name: str, instant: pd.Timestamp | None = None) -> float:
        assert previous is not None
        slots = previous.slots_until(instant or previous.until)
        return float(np.interp(slots, np.arange(len(planned_kwh[name])), planned_kwh[name]))

    names = list(capacities_kwh)
    levels = {name: planned(name) for name in names if name in planned_kwh}
    for number, row in latest_rows(status, "battery", "level_kwh", names, intake).items():
        assert status is not None
        name, at = names[number], pd.Timestamp(status["at"][row])
        read_kwh = float(status["level_kwh"][row])
        if read_kwh > capacities_kwh[name] * (1 + _ROUNDING):
            intake.problems.append(
                f"{status.place(row)}: the level is {read_kwh:,g} kWh; it must be at most the "
                f'capacity of "{name}", {capacities_kwh[name]:,g} kWh'
            )
        elif previous is None or name not in planned_kwh:
            levels[name] = read_kwh
        elif at >= previous.start:
            levels[name] += read_kwh - planned(name, at)
    return {name: min(max(level, 0.0), capacities_kwh[name]) for name, level in levels.items()}
