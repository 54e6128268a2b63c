"""What can be said of each point's cost when the time runs out before the proof."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from ...deadline import Deadline
from ...lp.highs import OutOfTimeError
from ...lp.program import LinearProgram
from ..energy.pricing import Pricer
from ..front import Point, checked_bound
from .cuts import Cuts
from .master import Master
from .relaxation import Relaxation
from .second_stage import extensive_form
from .staircase import as_fast_as
from .tree import Span

_CUT_ROUNDS = 30
_FEW_SCENARIOS = 20
_MOST_POINTS = 16  # more would tighten little, and take time from the proof


@dataclass(frozen=True)
class Bound:
    """A least cost for schedules whose time objective is in the span."""

    span: Span
    cost: float


def relaxed_bounds(
    master: Master,
    lp: LinearProgram,
    cuts: Cuts | None,
    points: Sequence[Point],
    deadline: Deadline,
) -> list[Bound]:
    """The relaxation's bound at the times of points along the front, until the deadline.

    With few scenarios, one solve of the extensive form is quicker than rounds of cuts.
    """
    energy = master.problem.energy
    if cuts is not None and energy.scenarios <= _FEW_SCENARIOS:
        lp, cuts = extensive_form(master), None
    pricer, bounds = Pricer(energy), []
    with suppress(OutOfTimeError):
        for point in _coarse_to_fine(points)[:_MOST_POINTS]:
            span = Span(-math.inf, as_fast_as(point.time_h))
            relaxation = Relaxation(master, lp, cuts)
            for _ in range(_CUT_ROUNDS):
                relaxed = relaxation.solve(*master.within(span.limit_h), deadline)
                if relaxed is None:
                    break
                bounds.append(Bound(span, relaxed.cost))
                if cuts is None or not relaxation.tighten(relaxed, pricer.cut(relaxed.load_kw)):
                    break
    return bounds


def _coarse_to_fine(points: Sequence[Point]) -> list[Point]:
    """The slowest, then ever finer divisions of the front: a bound also serves faster points."""
    places = sorted(range(len(points)), key=lambda place: -math.gcd(place, 2**30))
    return [points[-1 - place] for place in places]


def bounded(point: Point, of_all: Sequence[Bound], of_unseen: Sequence[Bound]) -> Point:
    """The point with the least cost of any schedule that is at least as fast.

    ``of_all`` bound every schedule up to their limits. ``of_unseen`` bound those that the search
    has not ruled out; any other costs no less than the point.
    """
    relaxed = max(bound.cost for bound in of_all if point.time_h <= bound.span.limit_h)
    unseen = [bound.cost for bound in of_unseen if bound.span.above_h < point.time_h]
    cost = min([*unseen, point.expected_cost])
    return replace(point, cost_bound=max(checked_bound(relaxed, point.expected_cost, "cost"), cost))
