"""Reads a MATPOWER case into a dataset of the buses, generators and lines that are in service.

Generators, branches and DC lines are named by their rows in the case: ``g1``, ``l1`` and ``dc1``
are the first of each. A generator's alias is its entry in ``mpc.gen_name``, if the case has one.

The variables named ``case_*`` describe the generators as the case states them. A cost curve is
either ``case_polynomial``, highest power first, or piecewise linear through the breakpoints in
``case_point_mw`` and ``case_point_cost_per_h``, which are padded with NaN.
``case_out_of_service`` holds the names and the aliases of the generators that are left out.
"""

from typing import Any

import numpy as np
import xarray as xr

from ....models.arrays import Bools, Floats, Ints
from ...intake import InputFile, Intake
from .tables import CaseFile, read_tables

_ISOLATED = 4  # MATPOWER's type for a bus that is out of service

_PIECEWISE, _POLYNOMIAL = 1, 2
_LARGEST_COST = 1e12


def read_case(file: InputFile, intake: Intake, all_on: bool = False) -> xr.Dataset:
    """Return a case's network, or raise ``InputError`` with the problems found in it.

    ``all_on`` says that generators run from ``Pmin`` rather than from 0, as they do under a
    commitment of "all-on" or "planned". ``Pmin`` must then be finite and at most ``Pmax``, and
    shunt conductance is kept. Otherwise shunt conductance is left out, with a warning.
    """
    case = read_tables(file, intake)
    base_mva = case.column("baseMVA", 0, "baseMVA", least=1e-6)
    buses = _buses(case, all_on)
    case.raise_problems()
    bus_numbers = buses["bus"].to_numpy()
    lines = xr.concat([_branches(case, bus_numbers), _dc_lines(case, bus_numbers)], "line")
    network = xr.merge([buses, _generators(case, bus_numbers, all_on), lines])
    case.raise_problems()
    running = f"run from {'Pmin' if all_on else 0} to Pmax"
    intake.understood(file.name, network=_size_summary(network), generators=running)
    return network.assign(base_mva=float(base_mva[0]))


def _size_summary(network: xr.Dataset) -> str:
    buses, generators, lines = (network.sizes[name] for name in ("bus", "generator", "line"))
    return f"{buses:,} buses, {generators:,} generators and {lines:,} lines in service"


def _buses(case: CaseFile, all_on: bool) -> xr.Dataset:
    numbers, kinds = case.whole("bus", 0, "bus_i"), case.tables["bus"].values[:, 1]
    is_repeat = np.ones(len(numbers), dtype=bool)
    is_repeat[np.unique(numbers, return_index=True)[1]] = False
    case.refuse("bus", is_repeat, "bus_i", numbers, "an earlier row has that number")
    case.refuse("bus", ~np.isin(kinds, (1, 2, 3, 4)), "type", kinds, "it must be 1, 2, 3 or 4")
    demand_mw, kept = case.column("bus", 2, "Pd"), kinds != _ISOLATED
    if not kept.any():
        case.problems.append(f"{case.name}: every bus is isolated (type 4)")
    case.warn("isolated buses are left out with their demand", numbers[~kept & (demand_mw != 0)])
    shunt_mw = case.column("bus", 4, "Gs")
    left_out = numbers[kept & (shunt_mw != 0) & (not all_on)]
    case.warn('shunt conductance (Gs) is left out when network.commitment is "ignored"', left_out)
    buses = xr.Dataset(
        {
            "bus_demand_mw": ("bus", demand_mw[kept]),
            "bus_shunt_mw": ("bus", shunt_mw[kept] * all_on),
            "bus_area": ("bus", case.whole("bus", 6, "area")[kept]),
        },
        {"bus": numbers[kept]},
    )
    return buses.sortby("bus")


def _generators(case: CaseFile, bus_numbers: Ints, all_on: bool) -> xr.Dataset:
    bus, max_mw = case.buses("gen", 0, "bus"), case.column("gen", 8, "Pmax")
    kept = (case.column("gen", 7, "status") > 0) & np.isin(bus, bus_numbers)
    min_mw = case.limit("gen", 9, "Pmin")
    has_bad_min = all_on & kept & ((min_mw > max_mw) | np.isinf(min_mw))
    case.refuse("gen", has_bad_min, "Pmin", min_mw, "it must be finite, and at most Pmax")
    polynomials, power_mw, cost_per_h = _costs(case, kept & (all_on | (max_mw > 0)))
    aliases = np.array(case.generator_names or [""] * len(bus), dtype=str)
    return xr.Dataset(
        {
            "generator_bus": ("generator", bus[kept]),
            "case_alias": ("generator", aliases[kept]),
            "case_min_mw": ("generator", min_mw[kept]),
            "case_max_mw": ("generator", max_mw[kept]),
            "case_polynomial": (("generator", "power"), polynomials[kept]),
            "case_point_mw": (("generator", "point"), power_mw[kept]),
            "case_point_cost_per_h": (("generator", "point"), cost_per_h[kept]),
            "case_out_of_service": ("absent", np.append(_names("g", ~kept), aliases[~kept])),
        },
        {"generator": _names("g", kept)},
    )


def _costs(case: CaseFile, runs: Bools) -> tuple[Floats, Floats, Floats]:
    """Return by generator the cost polynomial, the breakpoints' MW, and their cost per hour.

    Only the rows marked in ``runs`` are read. A second block of rows in ``gencost`` is ignored: it
    is for reactive power, which the DC model does not have.
    """
    costs, count = case.tables["gencost"], len(runs)
    width = max(costs.values.shape[1] - 4, 1)
    polynomials, points = np.zeros((count, width)), np.full((2, count, width // 2), np.nan)
    if len(costs.values) not in (count, 2 * count):
        case.problems.append(
            f"{case.name}: gencost has {len(costs.values)} rows; "
            f"it needs one for each of the {count} generators"
        )
        return polynomials, points[0], points[1]
    for row in np.flatnonzero(runs).tolist():
        try:
            figures = _cost_figures(costs.values[row])
        except ValueError as error:
            case.problems.append(f"{costs.place(row)}: {error}")
            continue
        if figures.ndim == 1:
            polynomials[row, width - len(figures) :] = figures
        else:
            points[:, row, : figures.shape[1]] = figures
    return polynomials, points[0], points[1]


def _branches(case: CaseFile, bus_numbers: Ints) -> xr.Dataset:
    """Return the AC branches in service, as lines.

    As in MATPOWER, a rating of 0 means no limit and a tap ratio of 0 means 1. The angle difference
    is unlimited if both its limits are 0. A limit of -360 or 360 degrees, or beyond, is no limit.
    """
    rating_mw, tap = case.limit("branch", 5, "rateA"), case.column("branch", 8, "ratio", least=0)
    case.refuse("branch", rating_mw < 0, "rateA", rating_mw, "it must be above 0, or 0 for none")
    rating_mw = np.where(rating_mw == 0, np.inf, rating_mw)
    low, high = np.zeros((2, len(tap)))
    if case.tables["branch"].values.shape[1] >= 13:
        low, high = case.limit("branch", 11, "angmin"), case.limit("branch", 12, "angmax")
    has_no_angle_limit = (low == 0) & (high == 0)
    columns = {
        "reactance_pu": case.column("branch", 3, "x"),
        "tap": np.where(tap == 0, 1.0, tap),
        "shift_deg": case.column("branch", 9, "angle"),
        "min_mw": -rating_mw,
        "max_mw": rating_mw,
        "min_angle_deg": np.where(has_no_angle_limit | (low <= -360), -np.inf, low),
        "max_angle_deg": np.where(has_no_angle_limit | (high >= 360), np.inf, high),
    }
    return _lines(case, "branch", case.column("branch", 10, "status") > 0, bus_numbers, columns)


def _dc_lines(case: CaseFile, bus_numbers: Ints) -> xr.Dataset:
    """Return the DC lines in service, as lossless lines whose reactance is NaN.

    Their limits are widened to include 0, so that a line may always carry nothing.
    """
    is_on = case.column("dcline", 2, "status") > 0
    low, high = case.limit("dcline", 9, "Pmin"), case.limit("dcline", 10, "Pmax")
    case.refuse("dcline", low > high, "Pmin", low, "it must not be above Pmax")
    is_lossy = (case.column("dcline", 15, "loss0") != 0) | (case.column("dcline", 16, "loss1") != 0)
    case.warn("the losses of DC lines are left out", _names("dc", is_on & is_lossy))
    is_forced = is_on & ((low > 0) | (high < 0))
    case.warn("the least flow of DC lines is left out", _names("dc", is_forced))
    columns = {
        "reactance_pu": np.full(len(low), np.nan),
        "tap": np.ones(len(low)),
        "shift_deg": np.zeros(len(low)),
        "min_mw": np.minimum(low, 0.0),
        "max_mw": np.maximum(high, 0.0),
        "min_angle_deg": np.full(len(low), -np.inf),
        "max_angle_deg": np.full(len(low), np.inf),
    }
    return _lines(case, "dcline", is_on, bus_numbers, columns)


def _lines(
    case: CaseFile, table: str, is_on: Bools, bus_numbers: Ints, columns: dict[str, Floats]
) -> xr.Dataset:
    """Return as lines the rows of ``table`` that are on, and have both buses in service."""
    start, end = case.buses(table, 0, "fbus"), case.buses(table, 1, "tbus")
    case.refuse(table, is_on & (start == end), "tbus", end, "it must differ from fbus")
    kept = is_on & np.isin(start, bus_numbers) & np.isin(end, bus_numbers)
    variables: dict[str, Any] = {"from": start, "to": end, **columns}
    return xr.Dataset(
        {f"line_{name}": ("line", values[kept]) for name, values in variables.items()},
        {"line": _names("l" if table == "branch" else "dc", kept)},
    )


def _names(prefix: str, rows: Bools) -> Any:
    """Return the names of the marked rows: the prefix, and the row's number from 1."""
    return np.array([f"{prefix}{row + 1}" for row in np.flatnonzero(rows)], dtype=str)


def _cost_figures(row: Floats) -> Floats:
    """Return one generator's cost curve, from its row of ``gencost``.

    The row holds the cost model, the startup cost, the shutdown cost and a count n. Then come n
    coefficients, or n breakpoints. The curve is a polynomial, highest power first, or the points as
    two rows: MW, and cost per hour.

    Raises ``ValueError`` with what is wrong with the row.
    """
    model, count = row[0], row[3]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise ValueError(f"the cost model is {model:g}; it must be 1 (piecewise) or 2 (polynomial)")
    needed = count * (2 if model == _PIECEWISE else 1)
    if not (count.is_integer() and 0 <= needed <= len(row) - 4):
        raise ValueError(f"n is {count:g}, but {len(row) - 4} cost figures follow it")
    figures = row[4 : 4 + int(needed)]
    if not np.all(np.abs(figures) < _LARGEST_COST):
        raise ValueError(f"each cost figure must be a number below {_LARGEST_COST:g}")
    return _points(figures) if model == _PIECEWISE else figures


def _points(figures: Floats) -> Floats:
    """Return the breakpoints as rows of MW and cost, without any that repeats the one before."""
    power_mw, cost = figures[0::2], figures[1::2]
    is_new = np.append(True, (np.diff(power_mw) != 0) | (np.diff(cost) != 0))[: len(cost)]
    if is_new.sum() < 2 or not np.all(np.diff(power_mw[is_new]) > 0):
        listed = ", ".join(f"{each:g}" for each in power_mw)
        raise ValueError(f"the cost's points are at [{listed}] MW; it needs two or more that rise")
    return np.array([power_mw[is_new], cost[is_new]])
