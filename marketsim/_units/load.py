"""A flexible load: it needs some energy within a window, and pays for what it then lacks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator

from marketsim._api.arrays import Floats, Integers
from marketsim._api.flexibility import Flexibility, Sessions, Shortfall
from marketsim._api.views import Unit
from marketsim._base.calendar import DAY, minutes
from marketsim._data.case import Case
from marketsim._data.keys import Amount, Column, Many, Section, TimeOfDay, keyword
from marketsim._data.series import DataColumn
from marketsim._data.settings import Settings, bad_key
from .base import ROUNDING, Assets, Rating, UnitSpec
from .section import UnitSection


class ShortfallCost(Section):
    """The cost of s MWh left unmet: `linear`·s + `quadratic`·s²."""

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
    | Annotated[Many[Amount], Tag("<list>")]
    | Annotated[Column, Tag("<column>")],
    Discriminator(
        _schedule_form,
        custom_error_type="schedule",
        custom_error_message='should be "flat", a list of MWh, or { column = "NAME" }',
    ),
]


class Load(UnitSection):
    """A consumer of `energy` MWh in each day's `window`, at up to `max_power` MW."""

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


class Loads(Assets[Load]):
    KEYS = Load
    OWN_COST = "shortfall_cost"
    REMAINING = "Needed"
    SITUATIONS: ClassVar = {
        "no demand": {"energy": 0},
        "too much demand": {"energy": 900},
        "a 23-hour day": {"window": ["00:00", "24:00"]},
        "a 25-hour day": {"window": ["00:00", "24:00"]},
        "an overnight window": {"window": ["11:00", "03:00"]},
    }

    @staticmethod
    def example(high_price: float) -> dict[str, Any]:
        cost = {"linear": high_price, "quadratic": float(f"{high_price / 300:.1g}")}
        return {"energy": 150, "max_power": 50, "window": ["09:00", "19:00"], "shortfall": cost}

    @staticmethod
    def rating(section: Load, hours: float) -> Rating:
        shortfall = Shortfall(section.shortfall.linear, section.shortfall.quadratic)
        limit = section.max_power * hours
        return Rating(Unit(role=section.ROLE), section.energy, 0.0, limit, shortfall)

    @staticmethod
    def check(section: Load, scenario: Settings) -> None:
        (opens, closes), step = section.window_minutes, scenario.clock.step_minutes
        if opens % step or closes % step:
            raise ValueError(
                f"{section.key}.window: {' to '.join(section.window)} splits a period. Use "
                f"times on a multiple of {step} minutes, or a shorter clock.step_minutes."
            )
        periods = (closes - opens) // step
        if isinstance(section.schedule, tuple) and len(section.schedule) != periods:
            raise ValueError(
                f"{section.key}.schedule: has {len(section.schedule)} values, but the window "
                f"has {periods} periods of {step} minutes. Give one value for each."
            )

    @staticmethod
    def columns(section: Load) -> Iterator[DataColumn]:
        if isinstance(section.schedule, Column):
            yield DataColumn(
                section.schedule.column,
                faulty=lambda energy: energy < 0,
                problem="is negative, but it shapes a load's schedule. Use 0 or more.",
                if_synthetic=f'{section.key}.schedule: synthetic data has no columns. Use "flat" '
                "or a list of MWh, or give a data file.",
            )

    @classmethod
    def schedule(cls, section: Load, case: Case) -> Floats:
        calendar, given, (opens, _) = case.calendar, section.schedule, section.window_minutes
        schedule, windows = np.zeros(len(calendar)), case.windows(section.window_minutes)
        for day, window in windows.items():
            periods = slice(window.start, window.stop)
            if isinstance(given, Column):
                schedule[periods] = case.data.columns[given.column][periods]
            elif isinstance(given, tuple):
                slots = (calendar.wall[periods] - day * DAY - opens) // (calendar.step // 60)
                schedule[periods] = _by_wall_clock(np.array(given), slots.clip(0))
            else:
                schedule[periods] = section.energy / len(window)
        if isinstance(given, Column) and windows:
            if not schedule.any():
                raise bad_key(
                    case.scenario,
                    f"{section.key}.schedule",
                    f"column '{given.column}' is 0 in every window, so it cannot be scaled. Choose "
                    'another column, or "flat".',
                )
            schedule *= section.energy * len(windows) / schedule.sum()
        return schedule

    @staticmethod
    def notes(section: Load, case: Case) -> Iterator[str]:
        name, days, needed = section.name, len(case.days), section.energy
        windows = case.windows(section.window_minutes).values()
        limit = section.max_power * case.scenario.clock.step_hours
        if skipped := days - len(windows):
            yield f"The clocks skip the whole window of '{name}' on {skipped} of {days} days."
        capacities = [len(window) * limit for window in windows]
        if short := sum(capacity < needed * (1 - ROUNDING) for capacity in capacities):
            yield (
                f"'{name}' needs more energy than max_power can deliver in {short} of "
                f"{len(capacities)} windows, so some shortfall is unavoidable."
            )
        taken = np.minimum(Loads.schedule(section, case), limit)
        lacking = np.minimum(needed, capacities) - [taken[window].sum() for window in windows]
        if short := int(np.sum(lacking > 1e-6 * needed)):
            yield (
                f"The schedule of '{name}' gives less than its energy in {short} of "
                f"{len(capacities)} windows. A passive load leaves that unmet, so an agent gains "
                "just by buying it."
            )

    def __init__(self, specs: Sequence[UnitSpec[Load]], case: Case, replication: ArrayLike) -> None:
        super().__init__(specs, case, replication)
        self.remaining[...] = self.size
        costs = [spec.rating.shortfall for spec in specs]
        self._linear, self._quadratic = np.array([(it.linear, it.quadratic) for it in costs]).T

    def energy_to_buy(self, units: Integers, day: int, bought: Floats) -> Floats:
        return np.maximum(self.size[units] - bought, 0.0)

    def open_window(self, units: Integers, day: int) -> None:
        self.remaining[..., units] = self.size[units]

    def take(self, period: int, energy: Floats) -> Mapping[str, Floats]:
        self.remaining -= energy
        self.remaining[self.remaining <= self.rounding] = 0.0
        return {}

    def hindsight(self, unit: int) -> Flexibility:
        spec = self.specs[unit]
        opens, closes = np.array([(it.start, it.stop) for it in spec.windows.values()], float).T
        sessions = Sessions(
            energy=np.full(len(opens), spec.section.energy),
            max_energy=np.full(len(opens), spec.rating.max_energy),
            arrival=opens,
            departure=closes,
            shortfall=spec.rating.shortfall,
        )
        most = np.full(len(spec.schedule), spec.rating.max_energy)
        return Flexibility(max_energy=most, sessions=sessions)

    def close_window(self, units: Integers) -> tuple[Floats, Floats]:
        unmet = self.remaining[..., units]
        return unmet, (self._linear[units] + self._quadratic[units] * unmet) * unmet


def _by_wall_clock(listed: Floats, slots: Integers) -> Floats:
    """Give each period its wall-clock slot's value, keeping the total when the clocks change."""
    values = listed[slots]
    if len(values) == len(listed):
        return values
    shape = values if values.any() else np.ones_like(values)
    return shape * float(listed.sum() / shape.sum())
