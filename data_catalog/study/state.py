"""The keys that say where a study's initial state comes from.

That state is what one day hands to the next, such as battery levels, work under way and the month's
peak demand.
"""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ..limits import MAX_METERS
from .base import Horizon, Section
from .overrides import dotted_keys
from .series import Series
from .tables import TableFile

CARRY_ADVICE = "retype it, or set state.carry = true (carry on a deployment, --carry on a backfill)"


class State(Section):
    """The keys of ``[state]``. With ``carry``, the initial state comes from the previous plan.

    The previous plan is the study's published plan that started last before this horizon, unless
    ``previous`` names another. ``status`` is a table of measured values, which override the plan's.
    """

    carry: bool = False
    previous: str | None = Field(None, min_length=1)
    status: TableFile | None = None

    @model_validator(mode="after")
    def _previous_is_carried(self) -> Self:
        if self.previous is not None and not self.carry:
            raise ValueError("previous names the plan to carry on from, so set carry = true")
        return self

    def require_date(self, horizon: Horizon) -> None:
        """Raise ``ValueError`` if any key of ``[state]`` is set and the horizon has no date."""
        if horizon.date is None and self != type(self)():
            raise ValueError("the keys of [state] need horizon.date")


class ShopState(State):
    """A shop's ``[state]``. ``meter`` is the site's net import.

    ``orders`` says what the table of operations lists when state is carried: the orders ``added``
    since the previous plan, the ``whole`` of the open orders, or jobs that are ``repeated`` daily.
    """

    meter: Series | None = None
    orders: Literal["added", "whole", "repeated"] = "added"


class GridState(State):
    """A grid's ``[state]``. ``meter`` has the output of some generators, each under its name."""

    meter: dict[str, Series] = Field(default_factory=dict, max_length=MAX_METERS)


def peaks_of_another_month(typed: Mapping[str, Any], keys: Mapping[str, Any]) -> Iterator[str]:
    """Yield a warning for each ``peak_so_far_kw`` left unchanged by a move to another month.

    ``typed`` has the study's keys before the overrides, and ``keys`` after them. A move to the
    first of a month gives no warning here, since ``inputs/shop/opening.py`` warns of any peak on
    that day.
    """
    before, after = dict(dotted_keys(typed)), dict(dotted_keys(keys))
    old, new = (str(each.get("horizon.date", "")) for each in (before, after))
    if not old or not new or old[:7] == new[:7] or new.endswith("-01") or after.get("state.carry"):
        return
    for key, value in after.items():
        if "peak_so_far_kw" in key and value and value == before.get(key):
            yield (
                f"{key} is {value}, as typed for {old[:7]}, but this plan is for {new[:7]}, so a "
                f"new peak up to there costs nothing; {CARRY_ADVICE}"
            )
