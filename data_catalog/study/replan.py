"""The keys of a re-plan, which optimises a shop's batteries anew partway through a schedule."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import AwareDatetime, Field

from .base import Amount, Study
from .overrides import with_overrides
from .series import Series
from .tables import TableFile
from .validation import validated


class ReplanStudy(Study):
    """A re-plan of the batteries from the time ``at`` to the end of a published shop result.

    ``schedule`` is that result's version, such as ``"week/v0003"``. ``point`` is the schedule on
    its Pareto front that is being followed, by default the recommended one.

    ``battery_kwh`` has each battery's measured level; without it, the level comes from the status
    table or else is the planned mean. ``folder`` is where the shop's study has its files, which are
    then read anew. ``meter`` and ``status`` override those of that study.
    """

    kind: Literal["replan"]
    schedule: str = Field(min_length=1)
    at: AwareDatetime
    point: int | None = Field(None, ge=0)
    battery_kwh: tuple[Amount, ...] | None = None
    folder: str | None = Field(None, min_length=1)
    meter: Series | None = None
    status: TableFile | None = None


def check_replan_keys(overrides: Mapping[str, Any], place: str) -> None:
    """Raise ``InputError`` for overrides that no re-plan could take, before there is a schedule."""
    keys = {"kind": "replan", "name": "any", "schedule": "any", "at": "2000-01-01T00:00Z"}
    validated(ReplanStudy, with_overrides(keys, overrides), place)
