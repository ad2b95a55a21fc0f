"""The `[[loads]]` section: a flexible load, and what its agent is told to expect."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from .._calendar import DAY
from .._economics import Belief
from .fields import Amount, Label, Number, Section, TimeOfDay, Whole, minutes


class ShortfallSection(Section):
    linear: Amount = 0.0
    quadratic: Amount = 0.0


class HistoryBelief(Section):
    history_days: Whole = Field(default=28, ge=1, le=3660)
    points: Whole = Field(default=64, ge=1, le=4096)


class FixedBelief(Section):
    values: tuple[Number, ...] = Field(description="the possible imbalances, in MWh")
    weights: tuple[Amount, ...] | None = None

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        Belief(self.values, self.weights)
        return self


class ColumnSchedule(Section):
    column: Label = Field(description="the data file's column that shapes the schedule")


class Signal(Section):
    kind: Literal["exact"] = "exact"


def _schedule_form(value: Any) -> str | None:
    if isinstance(value, str):
        return "<flat>" if value == "flat" else None
    if isinstance(value, dict | ColumnSchedule):
        return "<column>"
    return "<list>" if hasattr(value, "__len__") else None


def _belief_form(value: Any) -> str:
    fixed = isinstance(value, dict) and value.keys() & FixedBelief.model_fields.keys()
    return "<fixed>" if fixed or isinstance(value, FixedBelief) else "<history>"


Schedule = Annotated[
    Annotated[Literal["flat"], Tag("<flat>")]
    | Annotated[tuple[Amount, ...], Tag("<list>")]
    | Annotated[ColumnSchedule, Tag("<column>")],
    Discriminator(
        _schedule_form,
        custom_error_type="schedule",
        custom_error_message='should be "flat", a list of MWh, or { column = "NAME" }',
    ),
]
BeliefSection = Annotated[
    Annotated[HistoryBelief, Tag("<history>")] | Annotated[FixedBelief, Tag("<fixed>")],
    Discriminator(_belief_form),
]


class LoadSection(Section):
    """One load, or `count` identical ones."""

    name: Label = Field(description="the load's name in the results")
    count: Whole = Field(default=1, ge=1, le=100_000)
    agent: Label = "passive"
    params: dict[str, Any] = Field(default_factory=dict)
    energy: Amount = Field(description="the MWh that the load needs in each window")
    max_power: Amount = Field(description="the most it can draw, in MW")
    window: tuple[TimeOfDay, TimeOfDay] = Field(
        description='the local times between which it can draw, like ["09:00", "19:00"]'
    )
    schedule: Schedule = "flat"
    shortfall: ShortfallSection = Field(
        description="the cost of unmet energy, like { linear = 300, quadratic = 1 }"
    )
    belief: BeliefSection = HistoryBelief()
    signal: Signal = Signal()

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
    def names(self) -> list[str]:
        """The participants that this section stands for."""
        if self.count == 1:
            return [self.name]
        return [f"{self.name}-{number}" for number in range(1, self.count + 1)]

    @property
    def window_minutes(self) -> tuple[int, int]:
        """The opening and the closing, in wall-clock minutes from the opening day's midnight."""
        opens, closes = map(minutes, self.window)
        return opens, closes if closes > opens else closes + DAY
