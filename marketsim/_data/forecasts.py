"""The columns of the data that agents are shown, and when each of their values comes out."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from marketsim._api.arrays import Integers
from marketsim._base.calendar import Calendar
from .keys import Label, Section, TimeOfDay, Whole


class Forecast(Section):
    """A column whose values come out at `known_at` on the day before, or `lead_minutes` ahead."""

    column: Label = Field(description="the name of a column of the data file")
    known_at: TimeOfDay | None = None
    lead_minutes: Annotated[Whole, Field(ge=0, le=10**7)] | None = None

    @model_validator(mode="after")
    def _has_one_time(self) -> Self:
        if (self.known_at is None) == (self.lead_minutes is None):
            raise ValueError(
                'say when the forecast is known: known_at = "10:00" on the day before, or '
                "lead_minutes = 60 before each period. Give one of them."
            )
        return self

    def instants(self, calendar: Calendar) -> Integers:
        """Return when the value of each period becomes known."""
        if self.known_at is None:
            return calendar.starts - 60 * (self.lead_minutes or 0)
        days = [calendar.day_before(day, self.known_at) for day in range(len(calendar.days))]
        return np.repeat(days, list(map(len, calendar.days)))
