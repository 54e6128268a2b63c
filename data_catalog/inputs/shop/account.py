"""A shop's energy account up to the horizon's start: its imports, their peaks and their cost.

Demand charges and tiered prices depend on the month so far. So each plan's inputs carry the past
slots, as the variables ``past_*``, and a meter reading that arrives late still corrects them. The
past slots start on the first of the month or, in a month's first week, of the month before.

A *typed* peak is a ``peak_so_far_kw`` that the user wrote in the study, as opposed to one that is
computed here from the past slots.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....models.arrays import Bools, Floats
from ...intake import Intake
from ...readers.series.resample import resample
from ...study.base import Horizon
from ...study.shop import ShopStudy
from ..state.previous import PreviousPlan, start_of
from ..state.reports import MAX_READING_DELAY, metered_kw
from ..tariff import tariff_prices
from .demand import demand_charges

_PLANNED = ("bought_kw", "sold_kw", "buy_per_kwh", "sell_per_kwh")
_FIGURES = ("planned_kwh", "planned_cost", "metered_kwh", "metered_cost")


@dataclass(frozen=True, eq=False)
class Account:
    """The energy bought and sold in each slot before the horizon, as planned and as metered.

    ``past`` has, by past slot, the planned flows and prices (``_PLANNED``), the metered net import,
    and the version of the plan in force. They are NaN, or "", where no plan or no meter covers a
    slot.

    The typed peaks apply only in ``typed_month``, such as ``2026-10``, and in no month if that is
    "".
    """

    study: ShopStudy
    past: xr.Dataset
    typed_month: str
    intake: Intake  # its messages are discarded, as the tariff is read again for the horizon

    @cached_property
    def bought_kw(self) -> Floats:
        """The import in each past slot: as metered, or else as planned, or else 0."""
        metered = self.past["past_metered_kw"].values.clip(min=0)
        return np.nan_to_num(np.where(np.isnan(metered), self.past["past_bought_kw"], metered))

    @cached_property
    def _clock(self) -> pd.DatetimeIndex:
        utc = pd.DatetimeIndex(self.past["past_time"].values, tz="UTC")
        return utc.tz_convert(self.study.horizon.time_zone)

    @cached_property
    def _months(self) -> np.ndarray:
        return np.array(self._clock.strftime("%Y-%m"), dtype=str)

    @property
    def month(self) -> str:
        return f"{self.study.horizon.date:%Y-%m}"

    @property
    def month_kwh(self) -> float:
        """The energy bought so far in the month in which the horizon starts."""
        bought_kw = self.bought_kw[self._months == self.month]
        return float(bought_kw.sum() * self.study.horizon.slot_hours)

    def with_peaks(self) -> ShopStudy:
        """Return the study with each demand charge's peak so far set from the account.

        That is the month's highest import in the charge's hours, or the typed peak if that applies
        and is higher. ``prices.month_kwh`` is also raised to the month's use so far.
        """
        study, slots = self._as_typed(self.month), self._months == self.month
        horizon, bought_kw = self._horizon_of(slots), self.bought_kw[slots]

        def peak_kw(applies: Bools, typed_kw: float) -> float:
            return float(bought_kw.max(where=applies, initial=typed_kw))

        peaks = self._typed_peaks(study, study.horizon)
        charges = list(study.demand_charge)
        if horizon is not None:
            typed = self._typed_peaks(study, horizon)
            for name, applies in self._tariff_charges(horizon):
                peaks[name] = peak_kw(applies, typed[name])
            for number, charge in enumerate(charges):
                alone = study.model_copy(update={"horizon": horizon, "demand_charge": (charge,)})
                applies = demand_charges(alone, None, self.intake)["demand_applies"].values
                so_far_kw = peak_kw(np.asarray(applies.any(axis=0)), charge.peak_so_far_kw)
                charges[number] = charge.model_copy(update={"peak_so_far_kw": so_far_kw})
        keys = {"peak_so_far_kw": peaks or None, "month_kwh": self._expected_kwh()}
        prices = study.prices.model_copy(update=keys)
        return study.model_copy(update={"prices": prices, "demand_charge": tuple(charges)})

    def _expected_kwh(self) -> float | tuple[float, ...] | None:
        """Return the study's ``month_kwh``, raised for this month to what it has already used."""
        given = self.study.prices.month_kwh
        if given is None:
            return None
        by_month = list(given) if isinstance(given, tuple) else [given] * 12
        this = int(self.month[-2:]) - 1
        by_month[this] = max(by_month[this], self.month_kwh)
        return tuple(by_month)

    def dataset(self) -> xr.Dataset:
        """Return the variables ``past_*``, and a summary ``carried_*`` of each earlier plan.

        An entry of the dimension ``carried`` is a run of slots in which one plan was in force. It
        has that plan's version, the run's start and end, and the ``_FIGURES``.
        """
        versions, times = self.past["past_version"].values, self.past["past_time"].values
        edges = np.flatnonzero(np.append(True, versions[1:] != versions[:-1]))[: len(versions)]
        spans = [slice(*pair) for pair in zip(edges, [*edges[1:], len(versions)], strict=False)]
        spans = [span for span in spans if versions[span.start]]
        charges = list(self._demand_charges())
        figures = np.reshape(
            [self._energy_and_cost(span, charges) for span in spans], (-1, len(_FIGURES))
        )
        firsts, lasts = [span.start for span in spans], [span.stop - 1 for span in spans]
        slot = np.timedelta64(self.study.horizon.slot_minutes, "m")
        return (
            self.past.assign(
                {f"carried_{name}": ("carried", figures[:, n]) for n, name in enumerate(_FIGURES)}
            )
            .assign(
                carried_version=("carried", versions[firsts]),
                carried_start=("carried", times[firsts]),
                carried_end=("carried", times[lasts] + slot),
                month_kwh_so_far=self.month_kwh,
            )
            .assign_attrs(typed_month=self.typed_month)
        )

    def _energy_and_cost(
        self, span: slice, charges: list[tuple[float, Bools, float]]
    ) -> list[float]:
        """Return the ``_FIGURES`` of a span of past slots. Gaps in the meter make its figures NaN.

        The cost is that of energy bought less energy sold, plus each demand charge on the amount by
        which the span raised its peak.
        """
        past, hours = self.past.isel(past=span), self.study.horizon.slot_hours
        bought, sold, buy, sell = (past[f"past_{name}"].values for name in _PLANNED)
        net_kw, figures = past["past_metered_kw"].values, []
        for bought_kw, sold_kw in ((bought, sold), (net_kw.clip(min=0), (-net_kw).clip(min=0))):
            cost = hours * (bought_kw @ buy - sold_kw @ sell)
            for per_kw, applies, typed_kw in charges:
                before = slice(span.start)
                paid_kw = self.bought_kw[before].max(where=applies[before], initial=typed_kw)
                cost += per_kw * (bought_kw.max(where=applies[span], initial=paid_kw) - paid_kw)
            figures += [hours * bought_kw.sum(), cost]
        return figures

    def _demand_charges(self) -> Iterator[tuple[float, Bools, float]]:
        """Yield each month's charges as (rate, mask of past slots, kW above which it is due)."""
        for month in np.unique(self._months):
            slots, study = self._months == month, self._as_typed(month)
            horizon = self._horizon_of(slots)
            assert horizon is not None
            peaks = self._typed_peaks(study, horizon)
            prices = study.prices.model_copy(update={"peak_so_far_kw": peaks})
            study = study.model_copy(update={"horizon": horizon, "prices": prices})
            charges = demand_charges(study, self._tariff(horizon), self.intake)
            names = ("demand_per_kw", "demand_applies", "demand_peak_so_far_kw")
            for per_kw, own, from_kw in zip(*(charges[n].values for n in names), strict=True):
                applies = np.zeros_like(slots)
                applies[slots] = own
                yield float(per_kw), applies, float(from_kw)

    def _as_typed(self, month: str) -> ShopStudy:
        """Return the study with its typed peaks if they apply in ``month``, and else with none.

        They apply only in ``typed_month``, and only while some past slot of it has no meter
        reading.
        """
        study, metered = self.study, self.past["past_metered_kw"].values[self._months == month]
        counts = month == self.typed_month and bool(np.isnan(metered).any())
        peaks = study.prices.peak_so_far_kw if counts else None
        return study.model_copy(
            update={
                "prices": study.prices.model_copy(update={"peak_so_far_kw": peaks}),
                "demand_charge": tuple(
                    each.model_copy(update={"peak_so_far_kw": each.peak_so_far_kw * counts})
                    for each in study.demand_charge
                ),
            }
        )

    def _typed_peaks(self, study: ShopStudy, horizon: Horizon) -> dict[str, float]:
        """Return the typed peak of each of the tariff's monthly charges, by name, or 0."""
        typed = study.prices.peak_so_far_kw
        return {
            name: typed.get(name, 0.0) if isinstance(typed, dict) else typed or 0.0
            for name, _ in self._tariff_charges(horizon)
        }

    def _tariff_charges(self, horizon: Horizon) -> Iterator[tuple[str, Bools]]:
        """Yield each monthly charge's name, without its month, and its mask over the slots."""
        if (tariff := self._tariff(horizon)) is not None:
            monthly = tariff.isel(charge=~tariff["demand_is_daily"].values)
            names = ("charge", "month", "demand_applies")
            for name, month, applies in zip(*(monthly[n].values for n in names), strict=True):
                yield str(name).removeprefix(f"{month} "), applies

    def _tariff(self, horizon: Horizon) -> xr.Dataset | None:
        """Return the tariff's prices and charges over a horizon, or None without a tariff."""
        prices = self.study.prices
        if prices.tariff is None:
            return None
        so_far_kw = prices.peak_so_far_kw or float(self.bought_kw.max(initial=0.0))
        prices = prices.model_copy(update={"peak_so_far_kw": so_far_kw})  # it sizes some tiers
        return tariff_prices(prices.tariff or "", horizon, self.intake, prices)

    def _horizon_of(self, slots: Bools) -> Horizon | None:
        """Return a mask of consecutive past slots as a horizon, or None if it is empty."""
        if not slots.any():
            return None
        first = self._clock[slots][0]
        keys = {
            "date": first.date(),
            "start": first.time(),
            "slots": int(slots.sum()),
            "days": None,
        }
        return self.study.horizon.model_copy(update=keys)


def read_account(
    study: ShopStudy, previous: PreviousPlan | None, meter: xr.DataArray | None, intake: Intake
) -> Account:
    """Return the account up to the horizon's start.

    It is filled from the previous plan's own account, then from that plan's slots, and then from
    the meter.
    """
    edges = _past_edges(study.horizon)
    past: dict[str, Any] = {n: np.full(len(edges) - 1, np.nan) for n in (*_PLANNED, "metered_kw")}
    past["version"] = np.full(len(edges) - 1, "", dtype=object)
    typed_month = _typed_month(study.horizon.date)
    if previous is not None:
        plan = previous.plan
        typed_month = plan.attrs.get("typed_month", _typed_month(plan.attrs["first_clock"]))
        if plan.sizes.get("past"):
            kept = {name: plan[f"past_{name}"].values for name in past}
            _copy_into_slots(past, kept, plan["past_time"].values[0], previous.slot, edges)
        own = {name: plan[name].values for name in _PLANNED}
        own["version"] = np.full(plan.sizes["slot"], previous.version)
        _copy_into_slots(past, own, previous.start, previous.slot, edges)
    read_kw = metered_kw(meter, edges)
    past["metered_kw"] = np.where(np.isnan(read_kw), past["metered_kw"], read_kw)
    past["version"] = past["version"].astype(str)
    if meter is not None and len(read_kw):
        _report_readings(meter, read_kw, edges, study.horizon, intake)
    past["time"] = edges[:-1].to_numpy("datetime64[ns]")
    dataset = xr.Dataset({f"past_{name}": ("past", values) for name, values in past.items()})
    silent = replace(intake, problems=[], warnings=[], readings={})
    return Account(study, dataset, typed_month, silent)


def _typed_month(first_day: Any) -> str:
    """Return the month in which the typed peaks apply, given the first plan's first day.

    If that is the first of a month, the peaks start from 0, and the result is "".
    """
    day = pd.Timestamp(first_day)
    return "" if day.day == 1 else f"{day:%Y-%m}"


def _past_edges(horizon: Horizon) -> pd.DatetimeIndex:
    """Return the UTC edges of the past slots, which end at the horizon's start.

    They begin with the month that holds the day ``MAX_READING_DELAY`` (a week) before that start.
    """
    start, slot = start_of(horizon), pd.Timedelta(minutes=horizon.slot_minutes)
    opening = (horizon.clock()[0] - MAX_READING_DELAY).normalize().replace(day=1)
    first = opening.tz_localize(horizon.time_zone, ambiguous=True, nonexistent="shift_forward")
    return pd.date_range(end=start, periods=(start - first.tz_convert(None)) // slot + 1, freq=slot)


def _copy_into_slots(
    past: dict[str, Any],
    series: dict[str, Any],
    start: pd.Timestamp,
    step: pd.Timedelta,
    edges: pd.DatetimeIndex,
) -> None:
    """Write each of ``series`` into ``past``, in the slots that it wholly covers.

    The series begin at ``start``, with a value every ``step``, and are resampled to the ``edges``.
    """
    times = pd.date_range(start, periods=len(series["version"]), freq=step)
    covered = np.asarray((edges[:-1] >= times[0]) & (edges[1:] <= times[-1] + step))
    for name, values in series.items():
        if name == "version":
            past[name][covered] = values[(edges[:-1][covered] - times[0]) // step]
            continue
        attrs = {"step_seconds": step.total_seconds()}
        array = xr.DataArray(values[:, None], {"time": times}, ("time", "series"), attrs=attrs)
        past[name][covered] = resample(array, edges)[covered, 0]


def _report_readings(
    meter: xr.DataArray, read_kw: Floats, edges: pd.DatetimeIndex, horizon: Horizon, intake: Intake
) -> None:
    """Note how many slots the meter covers, and warn if it has none in the last week."""
    name, ends = meter.attrs["file"], edges[1:][~np.isnan(read_kw)]
    if ends.size:
        last = ends[-1].tz_localize("UTC").tz_convert(horizon.time_zone)
        intake.understood(name, used=f"{ends.size:,} slots, up to {last:%Y-%m-%d %H:%M}")
    if not ends.size or edges[-1] - ends[-1] > MAX_READING_DELAY:
        intake.warn(f"state.meter: {name} has no reading from the week before the horizon")
