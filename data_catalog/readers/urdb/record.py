"""The fields of a Utility Rate Database (URDB) tariff that are used, checked for type and shape."""

import datetime as dt
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from ....models.errors import InputError
from ....models.messages import shown

_MOST_PROBLEMS = 20
_LARGEST_AMOUNT = 1e9


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    return value


Amount = Annotated[
    float,
    Field(ge=-_LARGEST_AMOUNT, le=_LARGEST_AMOUNT, allow_inf_nan=False),
    BeforeValidator(_not_a_flag),
]
Period = Annotated[int, Field(ge=0, le=1_000_000), BeforeValidator(_not_a_flag)]
_MONTHS = Field(min_length=12, max_length=12)
# The period in force, by month and hour of the day.
Schedule = Annotated[list[Annotated[list[Period], Field(min_length=24, max_length=24)]], _MONTHS]


class Tier(BaseModel):
    """One tier of a rate: the price ``rate + adj`` holds up to ``max`` of energy or peak demand.

    ``adj`` is an adjustment to the rate, and ``sell`` is paid for exports. For energy, ``unit`` is
    the unit of ``max``.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    rate: Amount | None = None
    adj: Amount | None = None
    sell: Amount = 0
    max: float | None = None
    unit: str | None = None

    @property
    def price(self) -> float:
        return (self.rate or 0) + (self.adj or 0)


class RateRecord(BaseModel):
    """One rate as the URDB stores it.

    A structure lists the tiers of each period, and a schedule gives the period of each hour.
    """

    model_config = ConfigDict(extra="allow", frozen=True, coerce_numbers_to_str=True)

    name: str = ""
    utility: str = ""
    country: str = "USA"
    startdate: dt.datetime | None = None
    enddate: dt.datetime | None = None
    energyratestructure: list[list[Tier]]
    energyweekdayschedule: Schedule | None = None
    energyweekendschedule: Schedule | None = None
    fueladjustmentsmonthly: Annotated[list[Amount], _MONTHS] = Field([0.0] * 12)
    demandratestructure: list[list[Tier]] = Field([])
    demandweekdayschedule: Schedule | None = None
    demandweekendschedule: Schedule | None = None
    demandrateunit: str | None = None
    flatdemandstructure: list[list[Tier]] = Field([])
    flatdemandmonths: Annotated[list[Period], _MONTHS] | None = None
    flatdemandunit: str | None = None
    demandwindow: Amount = 0


def checked_record(name: str, fields: dict[str, Any]) -> RateRecord:
    """Validate a tariff's fields, taking an empty list as absent. ``name`` is the file's."""
    try:
        return RateRecord.model_validate(
            {key: value for key, value in fields.items() if value != []}
        )
    except ValidationError as error:
        problems = [_problem(name, details) for details in error.errors()]
        if (more := len(problems) - _MOST_PROBLEMS) > 0:
            problems[_MOST_PROBLEMS:] = [f"{name}: and {more:,} more problems"]
        raise InputError(*problems) from error


def _problem(name: str, details: ErrorDetails) -> str:
    """Reword one of pydantic's errors as a message with the field, its value and a remedy."""
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in details["loc"])
    place = f"{name}: {''.join(steps).removeprefix('.')}"
    match details["type"]:
        case "missing":
            return f"{place} is missing; a tariff needs energy prices (URDB's detail=full has them)"
        case "too_short" | "too_long":
            wanted = "12, one a month" if len(details["loc"]) == 1 else "24, one an hour"
            return f"{place} has {len(details['input'])} entries; it must have {wanted}"
        case "extra_forbidden":
            remedy = f"a tier has only {', '.join(Tier.model_fields)}"
        case "model_type":
            remedy = 'it must be a tier, such as {"rate": 0.12}'
        case kind if kind.startswith("datetime"):
            remedy = 'it must be a date such as "2024-11-30", or seconds since 1970'
        case "float_parsing":
            remedy = "it must be a plain number, such as 0.12"
        case _:
            remedy = details["msg"].replace("Input should", "it must").removeprefix("Value error, ")
    return f"{place} is {shown(details['input'])}; {remedy}"
