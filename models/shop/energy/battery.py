"""The energy LP of one scenario with one battery, solved exactly in one pass over the slots.

The LP serves a given load at least cost from the grid, renewables and the battery. The pass is a
dynamic program over the battery's level. The least cost V_t(E) of reaching level E after slot t is
convex and piecewise linear. So is the cost g_t(x) of raising the level by x in slot t. Then

    V_t(E) = min_x V_(t−1)(E − x) + g_t(x) + holding · E,

and that minimum is the two curves' segments merged in order of slope, then trimmed to the battery's
limits. Levels are in kW·slots.

Slopes are stored less holding · t, so that the holding cost never has to be added to each of them.
"""

import math

from ...arrays import Floats
from ..jit import helper, inlined
from .site import DispatchWorkspace, SiteArrays, SlotBattery

# The columns of ``work.curve``: a segment's slope and length, and the change in each flow along it.
SLOPE, LENGTH, CHARGE, DISCHARGE = range(4)
KINK_KW = 1e-9  # taken off the demand, so that at a kink of the cost the dual is the left slope


@helper
def dispatch(
    site: SiteArrays, scenario: int, load_kw: Floats, work: DispatchWorkspace
) -> tuple[float, float]:
    """Return a load's least cost and the battery's final level, and fill ``work.marginal``.

    Power that is bought above ``work.cap_kw`` pays the site's penalty. ``work.marginal`` gets the
    cost of one more kW of load in each slot.

    Invariant: the segments ``head:tail`` of ``work.slopes`` and ``work.lengths`` make up V_t
    between the levels ``low`` and ``high``, and V_t(low) = ``cost``.
    """
    battery, slopes, lengths, slots = site.battery, work.slopes, work.lengths, len(load_kw)
    cost, low, high, head, tail = 0.0, battery.initial, battery.initial, 0, 0
    for slot in range(slots):
        held = battery.holding * slot
        segments, least_cost, least_gain = _slot_curve(site, scenario, slot, load_kw[slot], work)
        cost, low, high = cost + least_cost, low + least_gain, high + least_gain
        for segment in range(segments):
            slope, length = work.curve[segment, SLOPE] - held, work.curve[segment, LENGTH]
            work.positions[slot, segment] = high - _merge(work, head, tail, slope, length)
            tail, high = tail + 1, high + length

        min_level = battery.final if slot == slots - 1 else battery.min_level
        work.trimmed[slot, 0], work.trimmed[slot, 1] = -math.inf, math.inf
        while low < min_level and head < tail:
            cut = min(min_level - low, lengths[head])
            work.trimmed[slot, 0] = slopes[head]
            cost += (slopes[head] + held) * cut
            lengths[head] -= cut
            low, head = (min_level, head) if lengths[head] > 0 else (low + cut, head + 1)
        while high > battery.max_level and head < tail:
            cut = min(high - battery.max_level, lengths[tail - 1])
            work.trimmed[slot, 1] = slopes[tail - 1]
            lengths[tail - 1] -= cut
            high, tail = (
                (battery.max_level, tail) if lengths[tail - 1] > 0 else (high - cut, tail - 1)
            )
        cost += battery.holding * low

    # The final level is the one that minimises the last V_t.
    while head < tail and slopes[head] + battery.holding * slots <= 0:
        cost += (slopes[head] + battery.holding * slots) * lengths[head]
        low, head = low + lengths[head], head + 1
    _fill_marginals(site, scenario, load_kw, work)
    work.passes[0] += 1
    return cost, low


@helper
def trace_flows(
    site: SiteArrays, scenario: int, load_kw: Floats, work: DispatchWorkspace, flows_kw: Floats
) -> None:
    """Fill ``flows_kw`` by (flow, slot): power bought, renewable power used, charge and discharge.

    The flows are recovered backwards from the final level. Each slot has used those of its segments
    that lie, in the merged curve, below the level at the slot's end.
    """
    level = dispatch(site, scenario, load_kw, work)[1]
    for slot in range(len(load_kw) - 1, -1, -1):
        segments, _, gain = _slot_curve(site, scenario, slot, load_kw[slot], work)
        charge, discharge = _fastest_drain(site.battery, load_kw[slot])
        for segment in range(segments):
            length = work.curve[segment, LENGTH]
            used = min(max(level - work.positions[slot, segment], 0.0), length)
            charge += work.curve[segment, CHARGE] * used / length
            discharge += work.curve[segment, DISCHARGE] * used / length
            gain += used
        if site.battery.charge_efficiency * site.battery.discharge_efficiency == 1:
            charge, discharge = max(charge - discharge, 0.0), max(discharge - charge, 0.0)
        draw = max(load_kw[slot] + charge - discharge, 0.0)
        grid_first = site.buy[scenario, slot] < site.sell[scenario, slot]
        left = max(draw - work.cap_kw[slot], 0.0) if grid_first else draw
        renewable_used = min(left, site.renewable_kw[scenario, slot])
        flows_kw[0, slot], flows_kw[1, slot] = draw - renewable_used, renewable_used
        flows_kw[2, slot], flows_kw[3, slot] = charge, discharge
        level -= gain


@inlined
def _fastest_drain(battery: SlotBattery, load_kw: float) -> tuple[float, float]:
    """Return the charge and discharge that lower the level most.

    The battery cannot export, so discharge beyond the load is fed back into the charger.
    """
    charge = min(battery.charge_kw, max(battery.discharge_kw - load_kw, 0.0))
    return charge, min(battery.discharge_kw, load_kw + charge)


@inlined
def _slot_curve(
    site: SiteArrays, scenario: int, slot: int, load_kw: float, work: DispatchWorkspace
) -> tuple[int, float, float]:
    """Write g_t into ``work.curve``; return its segment count, and its first point's cost and gain.

    The gain is the change in the battery's level. The curve starts from the flows that drain the
    battery fastest, and draws more power from each source in order of price: renewables at the
    price that they would sell for, the grid up to its cap, and the grid with the penalty. At a
    negative price it pays to waste energy in the battery's losses, so charging rises before
    discharging falls. At any other price it is the reverse.
    """
    battery, curve = site.battery, work.curve
    into, out_of = battery.charge_efficiency, battery.discharge_efficiency
    renewable = (site.sell[scenario, slot], site.renewable_kw[scenario, slot])
    grid = (site.buy[scenario, slot], work.cap_kw[slot])
    cheaper, dearer = (renewable, grid) if renewable[0] <= grid[0] else (grid, renewable)
    charge, discharge = _fastest_drain(battery, load_kw)
    gain, draw = into * charge - discharge / out_of, max(load_kw + charge - discharge, 0.0)
    cost, count = -renewable[0] * renewable[1], 0
    for price, supply in (cheaper, dearer, (grid[0] + site.penalty, math.inf)):
        drawn = min(draw, supply)
        cost, draw, spare = cost + price * drawn, draw - drawn, supply - drawn
        if price < 0:
            step = min(spare, battery.charge_kw - charge)
            count = _add_segment(curve, count, price / into, step * into, step, 0.0)
            charge, spare = charge + step, spare - step
        else:
            step = min(charge, discharge)
            count = _add_segment(curve, count, 0.0, step * (1 / out_of - into), -step, -step)
            charge, discharge = charge - step, discharge - step
        step = min(spare, discharge)
        count = _add_segment(curve, count, price * out_of, step / out_of, 0.0, -step)
        discharge, spare = discharge - step, spare - step
        step = min(spare, battery.charge_kw - charge)
        count = _add_segment(curve, count, price / into, step * into, step, 0.0)
        charge += step
        if discharge <= 0 and spare > step:
            break
    return count, cost, gain


@inlined
def _add_segment(
    curve: Floats, count: int, slope: float, length: float, charge: float, discharge: float
) -> int:
    """Append a segment to the curve, unless its length is negligible, and return the new count."""
    if length <= 1e-12:
        return count
    curve[count, SLOPE], curve[count, LENGTH] = slope, length
    curve[count, CHARGE], curve[count, DISCHARGE] = charge, discharge
    return count + 1


@inlined
def _merge(work: DispatchWorkspace, head: int, tail: int, slope: float, length: float) -> float:
    """Insert a segment into V_t in order of slope, and return the total length of steeper ones."""
    place, steeper = tail, 0.0
    while place > head and work.slopes[place - 1] > slope:
        work.slopes[place], work.lengths[place] = work.slopes[place - 1], work.lengths[place - 1]
        steeper += work.lengths[place]
        place -= 1
    work.slopes[place], work.lengths[place] = slope, length
    return steeper


@inlined
def _fill_marginals(
    site: SiteArrays, scenario: int, load_kw: Floats, work: DispatchWorkspace
) -> None:
    """Fill ``work.marginal`` with the duals of the power balance: the cost of one more kW of load.

    A backward pass finds the marginal value of stored energy. Apart from the holding cost, it
    changes only in slots where the level meets a limit. Given that value, discharging and forgoing
    charge are two more sources of power beside renewables and the grid. The dual is the lowest
    price at which these sources cover the load plus charging at full power.
    """
    battery, marginal, cap_kw = site.battery, work.marginal, work.cap_kw
    stored_value = -battery.holding * len(load_kw)
    for slot in range(len(load_kw) - 1, -1, -1):
        stored_value = min(max(stored_value, work.trimmed[slot, 0]), work.trimmed[slot, 1])
        marginal[slot] = stored_value + battery.holding * slot
    buy, sell, renewable_kw = site.buy[scenario], site.sell[scenario], site.renewable_kw[scenario]
    for slot in range(len(load_kw)):  # free of branches, so that it runs on several slots at once
        prices = (
            sell[slot],
            buy[slot],
            marginal[slot] / battery.discharge_efficiency,
            marginal[slot] * battery.charge_efficiency,
        )
        supplies = (renewable_kw[slot], cap_kw[slot], battery.discharge_kw, battery.charge_kw)
        demand = max(load_kw[slot] + battery.charge_kw - KINK_KW, KINK_KW)
        marginal[slot] = min(
            _if_covering(prices[0], prices, supplies, demand),
            _if_covering(prices[1], prices, supplies, demand),
            _if_covering(prices[2], prices, supplies, demand),
            _if_covering(prices[3], prices, supplies, demand),
            buy[slot] + site.penalty,
        )


@inlined
def _if_covering(
    price: float, prices: tuple[float, ...], supplies: tuple[float, ...], demand: float
) -> float:
    """Return the price, if the sources that are no dearer cover the demand; else infinity."""
    supply = supplies[0] if prices[0] <= price else 0.0
    supply += supplies[1] if prices[1] <= price else 0.0
    supply += supplies[2] if prices[2] <= price else 0.0
    supply += supplies[3] if prices[3] <= price else 0.0
    return price if supply >= demand else math.inf
