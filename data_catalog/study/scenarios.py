"""The keys that say what is uncertain, and where its scenarios come from."""

import datetime as dt
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from ..limits import MAX_SCENARIOS
from .base import Section
from .series import Series
from .tables import TableFormat

Season = Literal["winter", "spring", "summer", "autumn"]
Days = tuple[dt.date, dt.date]


class Uncertain(Section):
    """A plant's output or a price: its past values, and the day-ahead forecasts made of them.

    ``forecast`` covers past days as well as the horizon. A bundled source brings its own. Both
    keys are absent where ``scenarios.file`` lists the outcomes.
    """

    history: Series | None = None
    forecast: Series | None = None


class ScenarioKeys(TableFormat):
    """The keys of ``[scenarios]``, which are listed in a ``file`` or drawn from a fitted model.

    The model is fitted to the history's days in a ``season``, or else to those within
    ``window_days`` of the horizon's date, in any year. The horizon's own days are always left out,
    and so are those from the first to the last date of ``hold_out``. With ``past_only``, all days
    after the horizon are left out too.
    """

    file: str | None = Field(None, min_length=1)
    count: int = Field(100, ge=1, le=MAX_SCENARIOS)
    season: Season | None = None
    window_days: int = Field(45, ge=1, le=366)
    hold_out: Days | None = None
    use_forecast: bool = True
    past_only: bool = False

    @field_validator("season", mode="before")
    @classmethod
    def _any_spelling(cls, season: object) -> object:
        if not isinstance(season, str):
            return season
        return season.strip().lower().replace("fall", "autumn")

    @field_validator("hold_out")
    @classmethod
    def _in_order(cls, days: Days | None) -> Days | None:
        if days is not None and days[0] > days[1]:
            raise ValueError("it must be [first day, last day], in that order")
        return days

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        fitting = ("count", "season", "window_days", "hold_out", "use_forecast")
        if self.file is not None and (clashing := [key for key in fitting if self._changes(key)]):
            raise ValueError(f"file lists the scenarios, so leave out {' and '.join(clashing)}")
        if self.season is not None and self._changes("window_days"):
            raise ValueError("give either season or window_days")
        return self

    def _changes(self, key: str) -> bool:
        """Return whether a key differs from its default.

        Whether the key is present would not do, since a stored study lists every default.
        """
        return bool(getattr(self, key) != ScenarioKeys.model_fields[key].default)


class Verify(Section):
    """The keys of ``[verify]``: the plan is evaluated out of sample, on ``count`` scenarios.

    With ``relative_half_width``, more are drawn until the half-width of the 95% confidence interval
    is at most that share of the cost.
    """

    count: int = Field(1000, ge=2, le=MAX_SCENARIOS)
    relative_half_width: float | None = Field(None, gt=0, lt=1)
