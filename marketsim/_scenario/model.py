"""The scenario: everything that defines a simulation, checked before anything runs."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from marketsim._api.errors import InputError
from marketsim._base.calendar import DAY
from marketsim._base.limits import MOST_BILLS, MOST_DAYS, MOST_PERIODS, MOST_UNITS
from marketsim._data.keys import Amount, Label, LocalDate, Number, Section, TimeZone, Whole
from marketsim._units.base import Battery, Generator, Renewable, UnitSection
from marketsim._units.load import Load

from .markets import DayAhead, Imbalance, RealTime, Utilities

OPERATOR = "operator"
UNITS = {section.GROUP: section for section in (Load, Generator, Renewable, Battery)}
"""The kinds of unit by their key, in the order of the ledger."""
STEPS = (60, 30, 15)
"""The minutes that a period may last."""


class Clock(Section):
    start: LocalDate = Field(description="the first local date, like 2024-07-01")
    days: Whole = Field(ge=1, le=MOST_DAYS, description="the number of days to simulate")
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
    da_price: SyntheticSeries | None = None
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
    skip_incomplete_days: bool | None = None
    synthetic: Synthetic | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.synthetic is None):
            raise ValueError('give either file = "prices.csv" or a synthetic table, not both.')
        return self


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
    loads: tuple[Load, ...] = ()
    generators: tuple[Generator, ...] = ()
    renewables: tuple[Renewable, ...] = ()
    batteries: tuple[Battery, ...] = ()

    _origin: Origin = PrivateAttr(default=Origin("scenario"))

    @model_validator(mode="after")
    def _is_within_the_limits(self) -> Self:
        periods = self.clock.days * DAY // self.clock.step_minutes
        units = sum(unit.count for unit in units_of(self))
        for size, most, what, keys in (
            (units, MOST_UNITS, "units", "their count"),
            (periods * self.replications, MOST_PERIODS, "periods", "clock.days or replications"),
            (
                periods * (units + self.utilities.count),
                MOST_BILLS,
                "bills in a replication (periods times participants)",
                "clock.days or a count",
            ),
        ):
            if size > most:
                raise ValueError(
                    f"asks for {size:,} {what}, and the limit is {most:,}. Lower {keys}."
                )
        return self

    @model_validator(mode="after")
    def _has_distinct_names(self) -> Self:
        taken = {OPERATOR, *self.utilities.names}
        for unit in units_of(self):
            names = {unit.name, *unit.names}
            if clash := names & taken:
                raise ValueError(
                    f"{unit.key}.name: '{min(clash)}' is taken by another participant. "
                    f"Rename the {unit.ROLE}."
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
                    f"{load.key}.window: {' to '.join(load.window)} splits a period. Use "
                    f"times on a multiple of {step} minutes, or a shorter clock.step_minutes."
                )
            periods = (closes - opens) // step
            if isinstance(load.schedule, tuple) and len(load.schedule) != periods:
                raise ValueError(
                    f"{load.key}.schedule: has {len(load.schedule)} values, but the window "
                    f"has {periods} periods of {step} minutes. Give one value for each."
                )
        return self

    @model_validator(mode="after")
    def _can_trade(self) -> Self:
        producers = self.generators + self.renewables
        if self.day_ahead.is_auction and not producers:
            raise ValueError(
                "day_ahead.clearing: an auction needs sellers. Add [[generators]] with name, "
                "capacity and marginal_cost."
            )
        floor, cap = self.day_ahead.limits
        for unit in producers:
            if not floor <= unit.marginal_cost <= cap:
                raise ValueError(
                    f"{unit.key}.marginal_cost: {unit.marginal_cost:g} cannot be offered between "
                    f"the price limits of {floor:g} and {cap:g}. Change it, or widen "
                    "day_ahead.price_floor and day_ahead.price_cap."
                )
        return self

    @model_validator(mode="after")
    def _needs_no_absent_file(self) -> Self:
        if self.data.synthetic is None:
            return self
        if self.data.synthetic.da_price is None and not self.day_ahead.is_auction:
            raise ValueError(
                "data.synthetic.da_price: missing. Add it: a table with the price's mean and std."
            )
        if not imbalance_of(self).is_drawn:
            raise ValueError(
                "imbalance: synthetic data has no imbalance. Draw it with an [imbalance] table "
                'that has std and the model "normal" or "autoregressive", or give a data file.'
            )
        if self.real_time.rule == "replay":
            raise ValueError(
                "real_time.rule: synthetic data has no real-time prices to replay. Give a data "
                'file with the column rt_price, or use "slope" or "curve".'
            )
        for unit in units_of(self):
            for key in unit.columns:
                other = 'Use "flat" or a list of MWh' if key == "schedule" else "Remove the key"
                raise ValueError(
                    f"{unit.key}.{key}: synthetic data has no columns. {other}, or give a data "
                    "file."
                )
        return self


def units_of(scenario: Scenario) -> list[UnitSection]:
    """Return the sections of all the units, in the order of the ledger."""
    return [section for group in UNITS for section in getattr(scenario, group)]


def imbalance_of(scenario: Scenario) -> Imbalance:
    """Return the model of the background imbalance, which is recorded unless one is given."""
    return scenario.imbalance or Imbalance(model="recorded")


def origin(scenario: Scenario) -> Origin:
    """Return where a scenario came from."""
    return scenario._origin


def bad_key(scenario: Scenario, key: str, problem: str) -> InputError:
    """Return the error for a key that is valid on its own but does not fit the data."""
    return InputError(f"{origin(scenario).name}: {key}: {problem}")
