"""Reads a shop's initial state from the previous plan, the site's meter and the status table.

The state is the month's peaks, the batteries' levels, and the family of jobs for which each machine
is set up. The status table is the user's report of how things really stand, and overrides the plan.
The progress of the jobs is left to ``order_book.py``.
"""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from ....models.arrays import Floats
from ....models.messages import hint, quoted
from ...intake import Intake
from ...readers.tables.read import Table
from ...study.overrides import dotted_keys
from ...study.shop import BatteryKeys, ShopStudy
from ...study.state import CARRY_ADVICE
from ..state.levels import levels_kwh
from ..state.previous import READING, PreviousPlan, read_previous, start_of
from ..state.reports import read_meter, read_status
from .account import read_account
from .names import in_order, respelled
from .progress import planned_families
from .supply import battery_names


@dataclass(frozen=True, eq=False)
class ShopOpening:
    """The state from which a horizon starts.

    ``study`` is the user's study with its peaks so far and its batteries' initial levels updated.
    ``families`` has the family in which the previous plan left each machine, or "". ``account`` has
    the record of past energy use, which is stored in the result.
    """

    study: ShopStudy
    previous: PreviousPlan | None = None
    status: Table | None = None
    families: dict[str, str] = field(default_factory=dict)
    account: xr.Dataset = field(default_factory=xr.Dataset)

    @property
    def known_families(self) -> tuple[str, ...]:
        """The families of all earlier plans, which tables may name even with no such job today."""
        plan = xr.Dataset() if self.previous is None else self.previous.plan
        return tuple(
            str(f) for n in ("family", "known_family") if n in plan for f in plan[n].values
        )

    def reported_families(self, machines: list[str], intake: Intake) -> dict[str, str]:
        """Return each machine's family: from the status where that still holds, else as planned."""
        families, status, known = dict(self.families), self.status, [*machines, *self.families]
        if status is None:
            return families
        is_fresh = status["at"] >= start_of(self.study.horizon)
        for row in np.flatnonzero((status["family"] != "") & (status["job"] == "")).tolist():
            (machine,) = respelled([status["machine"][row]], known)
            if machine not in known:
                advice = hint(machine, known, "it has no work, so its family is not used")
                intake.warn(f"{status.place(row)}: machine is {quoted(machine)}; {advice}")
            elif is_fresh[row] or self._stays_until_the_start(machine, status["at"][row]):
                families[machine] = status["family"][row]
        return families

    def _stays_until_the_start(self, machine: str, at: np.datetime64) -> bool:
        """Whether a family that was reported at ``at`` still holds at the horizon's start.

        It does unless the report predates the previous plan, or that plan has since started work on
        the machine.
        """
        if self.previous is None:
            return True
        plan, start = self.previous.plan, self.previous.start
        tick = np.timedelta64(int(plan.attrs["tick_minutes"]), "m")
        begins = start.to_datetime64() + tick * plan["start_tick"].values
        since = (begins >= at) & (begins < self.previous.until)
        return at >= start and not (since & (plan["chosen_machine"].values == machine)).any()


def read_opening(study: ShopStudy, intake: Intake) -> ShopOpening:
    """Read the initial state. If that fails, add the problems to ``intake`` and use no state."""
    state, date = study.state, study.horizon.date
    if date and date.day == 1 and not (state.carry or state.meter) and (peak := _typed_peak(study)):
        intake.warn(
            f"{peak}, so a new peak up to there costs nothing, but a new month starts from 0; "
            f"{CARRY_ADVICE}"
        )
    with intake.collecting():
        if state.carry or state.meter or state.status:
            return _opening(study, intake)
    return ShopOpening(study)


def _opening(study: ShopStudy, intake: Intake) -> ShopOpening:
    state, horizon, kept = study.state, study.horizon, xr.Dataset()
    previous = read_previous(study, horizon, state, intake)
    status = read_status(state.status, "state.status", start_of(horizon), horizon.time_zone, intake)
    meter = read_meter(state.meter, "state.meter", horizon, intake)
    if state.carry or state.meter:
        account = read_account(study, previous, meter, intake)
        kept = account.dataset().assign_attrs(previous=previous.version if previous else "")
        if previous is not None or meter is not None or not account.typed_month:
            study = account.with_peaks()
        elif state.carry and (peak := _typed_peak(study)):
            intake.warn(f"there is no earlier plan, so {peak} for {account.month}, as typed")
    study = study.model_copy(update={"battery": _batteries(study, previous, status, intake)})
    return ShopOpening(
        study, previous, status, planned_families(previous) if previous else {}, kept
    )


def _typed_peak(study: ShopStudy) -> str | None:
    """Return the first peak so far that is above 0, as ``KEY is VALUE``."""
    keys = study.model_dump(
        include={"prices": {"peak_so_far_kw"}, "demand_charge": True}, mode="json"
    )
    peaks = (f"{k} is {kw:g}" for k, kw in dotted_keys(keys) if "peak_so_far_kw" in k and kw)
    return next(peaks, None)


def planned_levels_kwh(previous: PreviousPlan | None) -> dict[str, Floats]:
    """Return each battery's mean level at the edges of a plan's slots."""
    if previous is None:
        return {}
    plan = previous.plan
    levels = np.column_stack([plan["battery_initial_kwh"].values, plan["level_kwh"].values])
    return dict(zip(plan["battery"].values.tolist(), levels, strict=True))


def known_names(opening: ShopOpening, families: dict[str, str]) -> xr.Dataset:
    """Return the machines and families so far, as variables to store for the next plan.

    They are stored because a day's orders need not name them all. ``families`` is by machine.
    """
    machines = in_order(families)
    return xr.Dataset(
        {
            "known_machine_family": (
                "known_machine",
                np.array([families[m] for m in machines], str),
            ),
        },
        {"known_machine": machines, "known_family": in_order(opening.known_families)},
    )


def _batteries(
    study: ShopStudy, previous: PreviousPlan | None, status: Table | None, intake: Intake
) -> tuple[BatteryKeys, ...]:
    """Return the study's batteries, starting from their planned or reported levels."""
    batteries = dict(zip(battery_names(study.battery), study.battery, strict=True))
    capacities = {name: battery.capacity_kwh for name, battery in batteries.items()}
    levels = levels_kwh(capacities, planned_levels_kwh(previous), previous, status, intake)
    hours = study.horizon.slot_count * study.horizon.slot_hours
    for name, level_kwh in levels.items():
        batteries[name] = _from_level(batteries[name], name, level_kwh, hours, intake)
    if levels:
        told = ", ".join(f"{name}: {level:,.6g} kWh" for name, level in levels.items())
        intake.understood(READING if status is None else status.name, levels=told)
    return tuple(batteries.values())


def _from_level(
    battery: BatteryKeys, name: str, level: float, hours: float, intake: Intake
) -> BatteryKeys:
    """Return the battery with this initial level, and with its limits lowered to stay feasible.

    ``min_kwh`` is capped at the level, and ``final_kwh`` at what charging for ``hours`` can reach.
    """
    gain_kwh = hours * battery.charge_kw * battery.charge_efficiency
    keys = {"initial_kwh": level, "final_kwh": max(battery.final_kwh or 0.0, battery.min_kwh)}
    for key, reach in (("min_kwh", level), ("final_kwh", level + gain_kwh)):
        limit = keys.get(key, battery.min_kwh)
        keys[key] = min(limit, reach)
        if limit > reach + 1e-6 * battery.capacity_kwh:
            intake.warn(f'"{name}" is too low for its {key} of {limit:g}, so {reach:g} stands in')
    return battery.model_copy(update=keys)
