"""Reads a study's generators: those of its network case, with what the study changes or adds.

The *case* is a MATPOWER file or the RTS-GMLC test system. ``stated_generators`` gathers what the
case and the study state of each generator, and decides which are subject to unit commitment
(``is_committed``). ``generators_by_slot`` then turns that into limits and cost segments by slot. In
its dataset, the dimension ``unit`` and the variables ``unit_*`` are those segments.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ....models.arrays import Floats
from ....models.errors import InputError
from ....models.grid.curves import CostCurve, chords
from ....models.messages import first_few, hint
from ...intake import Intake
from ...limits import MAX_SEGMENT_SLOTS, MAX_UNIT_SLOTS
from ...readers.tables.headers import squash
from ...study.grid import GridStudy
from ...study.series import Series
from ..scenarios.request import KW_PER_UNIT
from .agents import bus_of
from .entries import generator_entries, is_a_row
from .slots import profile

COMMITMENT_KEYS = ("min_up_h", "min_down_h", "start_cost", "initial_h", "must_run")

_MOST_NAMED = 5  # the most generators that a message lists
_LARGEST_COST = 1e12  # a marginal cost per MWh of this size or more is refused
_ROUNDING = 1e-6  # the tolerance on an initial output, as a share of the maximum
_BY_GENERATOR: dict[str, type] = {
    "bus": int,
    **dict.fromkeys(["ramp_mw_per_h", "initial_mw", *COMMITMENT_KEYS], float),
    **dict.fromkeys(["is_committed", "must_run"], bool),
}


@dataclass
class StatedGenerator:
    """What is stated of one generator. ``cost`` is the case's: a polynomial, or a curve.

    ``place`` is the prefix for error messages, which says where the generator was stated. The other
    fields are the study's keys, and the arrays among them are by slot. ``initial_h`` is the hours
    for which it has been on or, if negative, off. It and ``initial_mw`` are NaN if they are not
    stated.
    """

    name: str
    place: str
    bus: int
    min_mw: float = 0.0
    max_mw: float = 0.0
    cost: Floats | CostCurve = field(default_factory=lambda: np.zeros(1))
    available_mw: Floats | None = None
    cost_per_mwh: Floats | None = None
    sell_per_mwh: Floats | None = None
    no_load_cost_per_h: float | None = None
    ramp_mw_per_h: float = np.inf
    initial_mw: float = np.nan
    is_committed: bool = False
    min_up_h: float = 0.0
    min_down_h: float = 0.0
    start_cost: float = 0.0
    initial_h: float = np.nan
    must_run: bool = False


def stated_generators(
    study: GridStudy, network: xr.Dataset, intake: Intake
) -> list[StatedGenerator]:
    """Return the case's generators in their order, and then the study's own by name.

    An entry of the study changes the generator that it names, or else adds one. A row in the table
    of generators, or any of ``COMMITMENT_KEYS``, makes a generator a candidate for commitment.
    """
    of_case, added = _case_generators(study, network, intake), {}
    by_name = _by_name(of_case, network)
    absent = set(np.asarray(network.get("case_out_of_service", [])).tolist())
    given: dict[tuple[str, str], str] = {}  # where each (generator, key) was first stated
    left_out = []
    for place, entry in generator_entries(study, intake).items():
        keys = {key: value for key, value in entry if value is not None and key != "name"}
        with intake.collecting():
            if len(matches := by_name[entry.name]) > 1:
                rows = first_few((each.name for each in matches), _MOST_NAMED)
                raise InputError(f'{place}name is "{entry.name}", as for {rows}; use one of those')
            if not matches and entry.name in absent:
                left_out.append(entry.name)
                continue
            if not matches:
                added[entry.name] = _new_generator(entry.name, keys, place, network, by_name)
                matches.append(added[entry.name])
            for key in keys:
                if (first := given.setdefault((matches[0].name, key), place)) != place:
                    raise InputError(f"{place}{key} is given twice: also as {first}{key}")
            _apply_keys(matches[0], keys, place, study, network, intake)
            matches[0].is_committed |= is_a_row(place) or not keys.keys().isdisjoint(
                COMMITMENT_KEYS
            )
    if left_out:
        told = first_few(left_out, _MOST_NAMED)
        intake.warn(f"these generators are out of service in the case, and stay so: {told}")
    _warn_of_lookalikes(added, by_name, intake)
    generators = of_case + [added[name] for name in sorted(added)]
    choose_committed(generators, study, intake)
    intake.problems += [problem for each in generators for problem in _problems(each)]
    return generators


def _case_generators(
    study: GridStudy, network: xr.Dataset, intake: Intake
) -> list[StatedGenerator]:
    if study.network.case is None:
        return []
    columns = ("generator", "generator_bus", "case_min_mw", "case_max_mw")
    curves = ("case_polynomial", "case_point_mw", "case_point_cost_per_h")
    generators = []
    for name, bus, min_mw, max_mw, polynomial, power_mw, cost_per_h in zip(
        *(network[name].to_numpy().tolist() for name in columns),
        *(network[name].to_numpy() for name in curves),
        strict=True,
    ):
        used = ~np.isnan(power_mw)
        cost = CostCurve(power_mw[used], cost_per_h[used]) if used.any() else polynomial
        generators.append(
            StatedGenerator(name, f"{study.network.case}: ", bus, min_mw, max_mw, cost)
        )
    _take_case_keys(generators, study, network, intake)
    if study.network.commitment == "ignored":
        _ignore_commitment(generators, study, intake)
    return generators


def _take_case_keys(
    generators: list[StatedGenerator], study: GridStudy, network: xr.Dataset, intake: Intake
) -> None:
    """Take what a case states beyond MATPOWER's fields: ramps, commitment and availability."""
    if "case_keys" not in network:
        return
    for each, keys in zip(generators, network["case_keys"].to_numpy(), strict=True):
        _apply_keys(each, keys, each.place, study, network, intake)
        each.is_committed = not keys.keys().isdisjoint(COMMITMENT_KEYS)


def _ignore_commitment(generators: list[StatedGenerator], study: GridStudy, intake: Intake) -> None:
    """Let each generator run from 0 MW at no constant cost, and warn of what that leaves out."""
    minima_mw, constants_per_h = sum(abs(each.min_mw) for each in generators), 0.0
    for each in generators:
        constants_per_h += abs(_constant(each.cost))
        each.min_mw, each.max_mw = 0.0, max(each.max_mw, 0.0)
        each.cost = _with_constant(each.cost, 0.0)
    if minima_mw or constants_per_h > 1e-9:
        money = constants_per_h * study.horizon.slot_hours * study.horizon.slot_count
        intake.warn(
            f"{study.network.case}: generators run from 0 MW, which leaves out {minima_mw:,.6g} MW "
            f"of Pmin and {money:,.0f} of constant costs over the horizon; "
            'network.commitment = "all-on" counts both'
        )


def _by_name(
    generators: list[StatedGenerator], network: xr.Dataset
) -> dict[str, list[StatedGenerator]]:
    """Return the generators that each name can mean.

    A generator has a name from its row in the case, such as g7, and may have an alias that others
    share. If a name is both, the row's name wins.
    """
    by_name: dict[str, list[StatedGenerator]] = defaultdict(list)
    for each, alias in zip(generators, np.asarray(network.get("case_alias", [])), strict=True):
        by_name[str(alias)].append(each)
    by_name.update({each.name: [each] for each in generators})
    return by_name


def _new_generator(
    name: str,
    keys: dict[str, Any],
    place: str,
    network: xr.Dataset,
    known: dict[str, list[StatedGenerator]],
) -> StatedGenerator:
    if missing := [key for key in ("max_mw", "cost_per_mwh") if key not in keys]:
        advice = f"a new generator needs {' and '.join(missing)}"
        near = hint(name, (each for each in known if known[each]), otherwise="")
        raise InputError(
            f'{place}name is "{name}", which the network does not have; {advice}'
            + (f", or {near}" if near else "")
        )
    return StatedGenerator(name, place, bus_of(network, keys.get("bus"), f"{place}bus"))


def _warn_of_lookalikes(
    added: dict[str, StatedGenerator], known: dict[str, list[StatedGenerator]], intake: Intake
) -> None:
    """Warn of a new generator such as ``G1.``, which adds capacity where it may have meant g1."""
    first: dict[str, str] = {}
    for name in filter(known.get, known):
        if (other := first.setdefault(squash(name) or name, name)) != name and name in added:
            intake.warn(
                f'{added[name].place}name is "{name}", which is read as a new generator beside '
                f'"{other}"; if they are one, spell it one way'
            )


def _apply_keys(
    generator: StatedGenerator,
    keys: dict[str, Any],
    place: str,
    study: GridStudy,
    network: xr.Dataset,
    intake: Intake,
) -> None:
    """Set a generator's fields from an entry's keys, with availability and prices by slot."""
    generator.place = place
    for key, value in keys.items():
        if key == "bus":
            value = bus_of(network, value, f"{place}bus")
        elif key == "available_mw":
            if isinstance(value, Series) and value.capacity_kw is None and generator.max_mw > 0:
                value = value.model_copy(
                    update={"capacity_kw": KW_PER_UNIT["MW"] * generator.max_mw}
                )
            value = profile(value, "power", study.horizon, intake, place + key)
        elif key in ("cost_per_mwh", "sell_per_mwh"):
            value = profile(value, "price", study.horizon, intake, place + key)
        setattr(generator, key, value)


def _problems(each: StatedGenerator) -> list[str]:
    """Return a message for each contradiction among one generator's limits, ramp and prices."""
    problems, cost, sell = [], each.cost_per_mwh, each.sell_per_mwh
    if each.min_mw > each.max_mw:
        problems.append(f"min_mw is {each.min_mw:g}; it must be at most max_mw, {each.max_mw:g}")
    if np.isfinite(each.initial_mw) and np.isinf(each.ramp_mw_per_h) and not each.is_committed:
        problems.append("initial_mw is where a ramp starts; give ramp_mw_per_h, or leave it out")
    if sell is not None and (cost is None or each.min_mw >= 0):
        problems.append(
            "sell_per_mwh is the price below 0 MW; it needs cost_per_mwh, and min_mw below 0"
        )
    elif sell is not None and cost is not None and (sell > cost).any():
        slot = int((sell - cost).argmax())
        problems.append(
            f"sell_per_mwh is {sell[slot]:g} in slot {slot}, above its cost_per_mwh of "
            f"{cost[slot]:g}, so it would buy and sell at once; lower it"
        )
    return [each.place + problem for problem in problems]


def generators_by_slot(
    generators: list[StatedGenerator], slots: int, demand_mw: float, intake: Intake
) -> xr.Dataset:
    """Return the generators' variables of the input dataset, with limits and segments by slot.

    All loads together draw at most ``demand_mw``, which bounds the range over which a cost
    polynomial must be approximated closely. Generators with fewer segments are padded with zero
    widths.
    """
    reach_mw = demand_mw - sum(min(each.min_mw, 0.0) for each in generators)
    curves = [_curve(each, reach_mw, reach_mw / len(generators) / 4) for each in generators]
    most = max((len(curve.slopes) for curve in curves), default=1)
    if (size := len(generators) * most * slots) > MAX_SEGMENT_SLOTS:
        raise InputError(
            f"{len(generators):,} generators with up to {most} cost segments over {slots:,} slots "
            f"make {size:,} values; the limit is {MAX_SEGMENT_SLOTS:,}"
        )
    falling = [g.name for g, c in zip(generators, curves, strict=True) if _is_concave(g, c)]
    if told := first_few(falling, _MOST_NAMED):
        intake.warn(f"costs that fall with output are used cheapest part first: {told}")
    limits = np.zeros((3, len(generators), slots))
    segments = np.zeros((2, len(generators), most, slots))
    for row, (each, curve) in enumerate(zip(generators, curves, strict=True)):
        limits[:, row], own = _on_slots(each, curve, slots)
        segments[:, row, : own.shape[1]] = own
    widths, costs = segments[:, :, : max(segments[0].any(axis=(0, 2)).sum(), 1)]
    by_generator: dict[str, Any] = {
        key: np.array([getattr(each, key) for each in generators], dtype=kind)
        for key, kind in _BY_GENERATOR.items()
    }
    by_slot = dict(zip(("min_mw", "max_mw", "min_cost_per_h"), limits, strict=True))
    return xr.Dataset(
        {
            **{f"generator_{key}": ("generator", values) for key, values in by_generator.items()},
            **{f"generator_{key}": (("generator", "slot"), x) for key, x in by_slot.items()},
            "unit_capacity_mw": (("generator", "unit"), widths.max(axis=2)),
            "unit_cost_per_mwh": (("generator", "unit"), costs.mean(axis=2)),
            "unit_slot_capacity_mw": (("generator", "unit", "slot"), widths),
            "unit_slot_cost_per_mwh": (("generator", "unit", "slot"), costs),
        },
        {"generator": np.array([each.name for each in generators], dtype=str)},
    )


def _curve(each: StatedGenerator, reach_mw: float, usual_mw: float) -> CostCurve:
    """Return a generator's piecewise-linear cost curve.

    A polynomial becomes chords, which are accurate up to the output ``reach_mw``. At low output
    their error is measured against the cost at ``usual_mw``. Where the study states prices, the
    curve holds only the constant cost and a breakpoint at 0 MW, and ``_on_slots`` puts in the
    slopes.
    """
    cost = each.cost
    if each.no_load_cost_per_h is not None:
        cost = _with_constant(cost, each.no_load_cost_per_h)
    if each.cost_per_mwh is not None:
        return CostCurve(np.array([-1.0, 0.0, 1.0]), np.full(3, _constant(cost)))
    with np.errstate(all="ignore"):
        curve = (
            cost
            if isinstance(cost, CostCurve)
            else chords(cost, each.min_mw, each.max_mw, reach_mw, usual_mw)
        )
        if not np.all(np.abs(curve.slopes) < _LARGEST_COST):
            raise InputError(f"{each.place}{each.name} must cost less than {_LARGEST_COST:g} a MWh")
    return curve


def _on_slots(each: StatedGenerator, curve: CostCurve, slots: int) -> tuple[Floats, Floats]:
    """Return a generator's limits as (3, slot), and its cost segments as (2, segment, slot).

    The limits are the minimum, the maximum and the hourly cost at the minimum. The segments have a
    width and a cost per MWh, and go cheapest first. Availability caps the size of the output,
    whether that is positive or negative. Where it is 0, the generator is out and costs nothing.
    """
    available_mw = np.full(slots, np.inf) if each.available_mw is None else each.available_mw
    min_mw, max_mw = (np.clip(mw, -available_mw, available_mw) for mw in (each.min_mw, each.max_mw))
    widths, min_cost_per_h = curve.widths_mw(min_mw, max_mw), curve.cost_at(min_mw)
    costs = np.tile(curve.slopes[:, None], slots)
    if each.cost_per_mwh is not None:
        costs[:] = each.cost_per_mwh
        costs[0] = each.cost_per_mwh if each.sell_per_mwh is None else each.sell_per_mwh
        min_cost_per_h = min_cost_per_h + min_mw * np.where(min_mw < 0, costs[0], costs[1])
    order = [s for s in np.argsort(costs.mean(axis=1), kind="stable") if widths[s].any()]
    limits = np.array([min_mw, max_mw, min_cost_per_h * (available_mw > 0)]) + 0.0
    return limits, np.array([widths[order], costs[order]])


def _is_concave(each: StatedGenerator, curve: CostCurve) -> bool:
    """Return whether the marginal cost falls anywhere within the generator's range of output."""
    used = curve.widths_mw(np.array([each.min_mw]), np.array([each.max_mw]))[:, 0] > 0
    return bool(np.any(np.diff(curve.slopes[used]) < -1e-3))


def _constant(cost: Floats | CostCurve) -> float:
    """Return the cost per hour at 0 MW, to which a curve's first segment is extended."""
    return float(cost.cost_at(np.zeros(1))[0] if isinstance(cost, CostCurve) else cost[-1])


def _with_constant(cost: Floats | CostCurve, per_h: float) -> Floats | CostCurve:
    """Return the cost shifted so that it is ``per_h`` at 0 MW."""
    if isinstance(cost, CostCurve):
        return CostCurve(cost.power_mw, cost.cost_per_h - _constant(cost) + per_h)
    return np.append(cost[:-1], per_h)


def choose_committed(generators: list[StatedGenerator], study: GridStudy, intake: Intake) -> None:
    """Leave ``is_committed`` only on the units that the plan switches, and set initial states.

    A unit without ``initial_h`` has been in its state for ever, so no minimum up or down time binds
    at first. That state is off if its ``initial_mw`` is 0 and its minimum is positive, and
    otherwise on.
    """
    units = [each for each in generators if each.is_committed]
    if study.network.commitment != "planned":
        why = f'network.commitment is "{study.network.commitment}", not "planned"'
        _leave_on(units, why, intake)
        return
    pumps = [each for each in units if each.min_mw < 0 and math.isfinite(each.ramp_mw_per_h)]
    _leave_on(pumps, "a ramp through 0 MW has no start or stop", intake, warns_of_all=True)
    units = [each for each in units if each.is_committed]
    if not units:
        intake.warn(
            'network.commitment is "planned", but no generator is switched on or off; '
            "give those that can be a row in network.generators"
        )
    if (size := len(units) * study.horizon.slot_count) > MAX_UNIT_SLOTS:
        intake.problems.append(
            f"{len(units):,} committed generators over {study.horizon.slot_count:,} slots make "
            f"{size:,} decisions; the limit is {MAX_UNIT_SLOTS:,}"
        )
    for each in units:
        if math.isnan(each.initial_h):
            each.initial_h = -math.inf if each.initial_mw == 0 < each.min_mw else math.inf
        intake.problems += [each.place + problem for problem in _contradictions(each)]


def _leave_on(
    units: list[StatedGenerator], why: str, intake: Intake, warns_of_all: bool = False
) -> None:
    """Take units out of the commitment, and warn of the rules that are then unused."""
    ruled = [
        each.name
        for each in units
        if warns_of_all or each.min_up_h or each.min_down_h or each.start_cost or each.initial_h < 0
    ]
    if ruled:
        intake.warn(
            f"{first_few(ruled, _MOST_NAMED)}: no generator of these is switched on or off, so "
            f"minimum up and down times, start costs and initial_h are not used; {why}"
        )
    for each in units:
        each.is_committed = False


def _contradictions(unit: StatedGenerator) -> list[str]:
    """Return the conflicts between a unit's initial state, its initial output and must-run."""
    hours, output_mw = unit.initial_h, unit.initial_mw
    if hours >= 0:
        slack_mw = _ROUNDING * max(abs(unit.max_mw), 1.0)
        if not (output_mw < unit.min_mw - slack_mw or output_mw > unit.max_mw + slack_mw):
            return []
        return [
            f"initial_mw is {output_mw:g}, but {unit.name} is on, and then gives "
            f"{unit.min_mw:g} to {unit.max_mw:g} MW; for a unit that is off, initial_h is below 0"
        ]
    problems = []
    if abs(output_mw) > 0:
        problems.append(
            f"initial_mw is {output_mw:g}, but initial_h is {hours:g}, so {unit.name} is off; "
            "make initial_mw 0, or initial_h the hours for which it has been on"
        )
    if unit.must_run and -hours < unit.min_down_h:
        problems.append(
            f"must_run is set, but {unit.name} has been off for only {-hours:g} h of its "
            f"min_down_h of {unit.min_down_h:g}, so it cannot run in the first slot"
        )
    return problems
