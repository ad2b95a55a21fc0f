"""The physical units: what each can take or deliver, whatever its agent wishes."""

import math
from collections.abc import Iterator

import numpy as np

from .._arrays import Floats
from .._data.weather import Weather, weather_of
from .._economics import Shortfall
from .._scenario.load import LoadSection
from .._scenario.units import BatterySection, GeneratorSection, RenewableSection
from .._views import Unit
from .setup import Setup
from .timetable import Timetable

ROUNDING = 1e-9
"""An energy below this share of a unit's size is rounding: neither clipping nor a shortfall."""


class Asset:
    """A unit that can do nothing. Each kind overrides what it can. Energy is in MWh."""

    unit: Unit
    size: float
    shortfall = Shortfall(0.0, 0.0)
    remaining = 0.0
    """The most that it can still consume."""
    stored = 0.0

    def expected_minimum(self, periods: range) -> Floats:
        """Return the most that it can sell for each period, as negative energy."""
        return np.zeros(len(periods))

    def minimum(self, period: int) -> float:
        """Return the most that it can deliver now, as negative energy."""
        return 0.0

    def standing_orders(self, periods: range, cap: float) -> tuple[Floats, float]:
        """Return the energy and the price that it bids if its agent does not."""
        return np.zeros(len(periods)), cap

    def still_to_buy(self, bought: float) -> float:
        """Return what a window needs beyond the energy that was bought for it a day ago."""
        return self.remaining

    def take(self, energy: float) -> None:
        """Consume energy that is within the limits."""

    def close_window(self) -> float:
        """Get ready for the next window. Return the energy that this one leaves unmet."""
        return 0.0


class FlexibleLoad(Asset):
    def __init__(self, section: LoadSection, timetable: Timetable) -> None:
        self.unit = Unit(role="load")
        self.size = self.remaining = section.energy
        self.shortfall = Shortfall(section.shortfall.linear, section.shortfall.quadratic)
        self._schedule = timetable.schedule

    def standing_orders(self, periods: range, cap: float) -> tuple[Floats, float]:
        return self._schedule[periods.start : periods.stop], cap

    def still_to_buy(self, bought: float) -> float:
        return max(self.size - bought, 0.0)

    def take(self, energy: float) -> None:
        left = self.remaining - energy
        self.remaining = left if left > ROUNDING * self.size else 0.0

    def close_window(self) -> float:
        unmet, self.remaining = self.remaining, self.size
        return unmet


class Producer(Asset):
    """Wind or solar, or a generator: a producer whose weather is always perfect."""

    def __init__(
        self, section: GeneratorSection | RenewableSection, hours: float, weather: Weather
    ) -> None:
        self.unit = Unit(role=section.ROLE, marginal_cost=section.marginal_cost)
        self.size = section.capacity * hours
        self._weather = weather

    def expected_minimum(self, periods: range) -> Floats:
        return 0.0 - self.size * self._weather.forecast[periods.start : periods.stop]

    def minimum(self, period: int) -> float:
        return 0.0 - self.size * self._weather.actual.item(period)

    def standing_orders(self, periods: range, cap: float) -> tuple[Floats, float]:
        return self.expected_minimum(periods), self.unit.marginal_cost


class Battery(Asset):
    def __init__(self, section: BatterySection, timetable: Timetable) -> None:
        self.size = section.capacity
        self.unit = Unit(
            role="battery",
            storage=section.capacity,
            initial=section.initial * section.capacity,
            efficiency=section.efficiency,
        )
        self._most, self._one_way = timetable.max_energy, math.sqrt(section.efficiency)
        self._hold(self.unit.initial)

    def expected_minimum(self, periods: range) -> Floats:
        return np.full(len(periods), -self._most)

    def minimum(self, period: int) -> float:
        return 0.0 - min(self._most, self.stored * self._one_way)

    def take(self, energy: float) -> None:
        self._hold(self.stored + (energy * self._one_way if energy > 0 else energy / self._one_way))

    def _hold(self, stored: float) -> None:
        self.stored = min(max(stored, 0.0), self.size)
        self.remaining = (self.size - self.stored) / self._one_way


def build_assets(setup: Setup, replication: int) -> Iterator[tuple[str, Asset]]:
    """Yield each unit's name and its asset as a replication starts, in the order of the ledger."""
    calendar, hours, seed = setup.calendar, setup.scenario.clock.step_hours, setup.scenario.seed
    perfect = Weather(*np.ones((2, len(calendar))))
    weather: dict[str, Weather] = {}
    for section in setup.scenario.renewables:
        weather |= weather_of(section, setup.data, calendar, seed, replication)
    for name, timetable in setup.timetables.items():
        match timetable.section:
            case LoadSection() as load:
                yield name, FlexibleLoad(load, timetable)
            case BatterySection() as battery:
                yield name, Battery(battery, timetable)
            case GeneratorSection() | RenewableSection() as producer:
                yield name, Producer(producer, hours, weather.get(name, perfect))
