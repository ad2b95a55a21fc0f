"""The `[[loads]]` section: a flexible load, its window and its schedule."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator

from marketsim._base.calendar import DAY
from marketsim._data.keys import Amount, Section, TimeOfDay, keyword, minutes

from .base import Column, UnitSection


class ShortfallCost(Section):
    linear: Amount = 0.0
    quadratic: Amount = 0.0


def _schedule_form(value: Any) -> str | None:
    if isinstance(value, str):
        return "<flat>" if value == "flat" else None
    if isinstance(value, dict | Column):
        return "<column>"
    return "<list>" if hasattr(value, "__len__") else None


Schedule = Annotated[
    Annotated[Literal["flat"], Tag("<flat>")]
    | Annotated[tuple[Amount, ...], Tag("<list>")]
    | Annotated[Column, Tag("<column>")],
    Discriminator(
        _schedule_form,
        custom_error_type="schedule",
        custom_error_message='should be "flat", a list of MWh, or { column = "NAME" }',
    ),
]


class Load(UnitSection):
    GROUP = "loads"
    ROLE = "load"

    energy: Amount = Field(description="the MWh that the load needs in each window")
    max_power: Amount = Field(description="the most it can draw, in MW")
    window: tuple[TimeOfDay, TimeOfDay] = Field(
        description='the local times between which it can draw, like ["09:00", "19:00"]'
    )
    schedule: Annotated[Schedule, BeforeValidator(lambda value: keyword(value, ["flat"]))] = "flat"
    shortfall: ShortfallCost = Field(
        description="the cost of unmet energy, like { linear = 300, quadratic = 1 }"
    )

    @field_validator("max_power")
    @classmethod
    def _can_draw(cls, max_power: float) -> float:
        if max_power == 0:
            raise ValueError("a load with no power can do nothing. Give more than 0 MW.")
        return max_power

    @field_validator("window", mode="before")
    @classmethod
    def _is_a_pair(cls, window: Any) -> Any:
        if not isinstance(window, list | tuple) or len(window) != 2:
            raise ValueError('give an opening and a closing time, like ["09:00", "19:00"].')
        return window

    @field_validator("window")
    @classmethod
    def _opens_on_its_own_day(cls, window: tuple[str, str]) -> tuple[str, str]:
        if window[0] == "24:00":
            raise ValueError('a window that opens at midnight opens at "00:00".')
        return window

    @property
    def window_minutes(self) -> tuple[int, int]:
        """The opening and the closing, in wall-clock minutes from the opening day's midnight."""
        opens, closes = map(minutes, self.window)
        return opens, closes if closes > opens else closes + DAY
