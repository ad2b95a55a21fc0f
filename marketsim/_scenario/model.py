"""The scenario: everything that defines a simulation, checked before anything runs."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from .._calendar import DAY
from .._errors import InputError
from .fields import Amount, Label, LocalDate, Number, Section, TimeOfDay, TimeZone, Whole, minutes
from .load import ColumnSchedule, LoadSection

OPERATOR = "operator"
STEPS = (60, 30, 15)
"""The minutes that a period may last."""


class Clock(Section):
    start: LocalDate = Field(description="the first local date, like 2024-07-01")
    days: Whole = Field(ge=1, le=36_600, description="the number of days to simulate")
    timezone: TimeZone = "UTC"
    step_minutes: Whole = 60

    @field_validator("step_minutes")
    @classmethod
    def _is_a_market_step(cls, step: int) -> int:
        if step not in STEPS:
            raise ValueError(f"should be 60, 30 or 15, not {step}.")
        return step

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60


def _for_each_hour(value: Any) -> Any:
    means = list(value) if isinstance(value, list | tuple) else [value] * 24
    if len(means) != 24:
        raise ValueError(f"give one number, or one for each of the 24 hours, not {len(means)}.")
    return means


class SyntheticSeries(Section):
    mean: Annotated[tuple[Number, ...], BeforeValidator(_for_each_hour)] = Field(
        description="one number, or one for each local hour of the day"
    )
    std: Amount = 0.0
    autocorrelation: Annotated[Number, Field(ge=0, lt=1)] = 0.0


class Synthetic(Section):
    da_price: SyntheticSeries = Field(description="a table with the price's mean and std")
    da_volume: SyntheticSeries = Field(description="a table with the volume's mean and std")

    @model_validator(mode="after")
    def _has_volume(self) -> Self:
        if min(self.da_volume.mean) <= 0:
            raise ValueError("da_volume.mean must be above 0 in every hour.")
        return self


class Data(Section):
    file: Label | None = None
    timezone: TimeZone | None = None
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    synthetic: Synthetic | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.synthetic is None):
            raise ValueError('give either file = "prices.csv" or a synthetic table, not both.')
        return self


class Imbalance(Section):
    model: Literal["normal"] = "normal"
    std: Amount = Field(description="the standard deviation, in MWh per period")
    mean: Number = 0.0


class DayAhead(Section):
    clearing: Literal["recorded"] = "recorded"
    gate_closure: TimeOfDay = "12:00"
    publication: TimeOfDay = "12:45"
    price_cap: Number | None = None
    price_floor: Number | None = None

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if not minutes(self.gate_closure) < minutes(self.publication) < DAY:
            raise ValueError("set publication after gate_closure and before midnight.")
        floor, cap = self.price_floor, self.price_cap
        if floor is not None and cap is not None and cap <= floor:
            raise ValueError("set price_cap above price_floor.")
        return self


class RealTime(Section):
    rule: Literal["proportional", "premium", "slope"] = "proportional"
    slope: Amount | None = None

    @model_validator(mode="after")
    def _has_its_slope(self) -> Self:
        if self.rule == "slope" and self.slope is None:
            raise ValueError('rule = "slope" needs a slope. Add it, in currency/MWh per MWh.')
        return self


class Utilities(Section):
    count: Whole = Field(default=10, ge=1, le=1_000_000)
    std: Amount = 10.0

    @property
    def names(self) -> list[str]:
        return [f"utility-{number}" for number in range(1, self.count + 1)]


@dataclass(frozen=True)
class Origin:
    """Where a scenario came from, which has no bearing on whether it equals another."""

    name: str = field(compare=False)
    """The file or bundled name that errors cite."""
    notes: tuple[str, ...] = field(default=(), compare=False)


class Scenario(Section):
    """A market and its participants. The attributes mirror the keys of the TOML file."""

    description: str = ""
    currency: Label = "EUR"
    seed: Whole = Field(default=0, ge=0)
    replications: Whole = Field(default=1, ge=1, le=100_000)
    clock: Clock = Field(description="a [clock] table with start and days")
    data: Data = Field(description='a [data] table with file = "prices.csv"')
    imbalance: Imbalance | None = None
    day_ahead: DayAhead = DayAhead()
    real_time: RealTime = RealTime()
    utilities: Utilities = Utilities()
    loads: tuple[LoadSection, ...] = ()

    _origin: Origin = PrivateAttr(default=Origin("scenario"))

    @model_validator(mode="after")
    def _has_distinct_names(self) -> Self:
        taken = {OPERATOR, *self.utilities.names}
        for load in self.loads:
            names = {load.name, *load.names}
            if clash := names & taken:
                raise ValueError(
                    f"loads.{load.name}.name: '{min(clash)}' is taken by another participant. "
                    "Rename the load."
                )
            taken |= names
        return self

    @model_validator(mode="after")
    def _has_whole_periods(self) -> Self:
        step = self.clock.step_minutes
        for load in self.loads:
            opens, closes = load.window_minutes
            if opens % step or closes % step:
                raise ValueError(
                    f"loads.{load.name}.window: {' to '.join(load.window)} splits a period. Use "
                    f"times on a multiple of {step} minutes, or a shorter clock.step_minutes."
                )
            periods = (closes - opens) // step
            if isinstance(load.schedule, tuple) and len(load.schedule) != periods:
                raise ValueError(
                    f"loads.{load.name}.schedule: has {len(load.schedule)} values, but the window "
                    f"has {periods} periods of {step} minutes. Give one value for each."
                )
        return self

    @model_validator(mode="after")
    def _needs_no_absent_file(self) -> Self:
        if self.data.file is not None:
            return self
        if self.imbalance is None:
            raise ValueError(
                "imbalance: synthetic data has no imbalance. Add an [imbalance] table with std."
            )
        for load in self.loads:
            if isinstance(load.schedule, ColumnSchedule):
                raise ValueError(
                    f"loads.{load.name}.schedule: synthetic data has no columns. "
                    'Use "flat" or a list of MWh, or give a data file.'
                )
        return self


def origin(scenario: Scenario) -> Origin:
    """Return where a scenario came from."""
    return scenario._origin


def bad_key(scenario: Scenario, key: str, problem: str) -> InputError:
    """Return the error for a key that is valid on its own but does not fit the data."""
    return InputError(f"{origin(scenario).name}: {key}: {problem}")
