"""The physical units: what each can take or deliver, whatever its agent wishes."""

import numpy as np

from marketsim._api.arrays import Floats, Integers
from marketsim._api.economics import Shortfall
from marketsim._api.views import Unit
from marketsim._data.weather import weather_of
from marketsim._units.base import Battery, Generator, Renewable, UnitSection
from marketsim._units.load import Load

from .setup import Setup

ROUNDING = 1e-9
"""An energy below this share of a unit's size is rounding: neither clipping nor a shortfall."""


class Assets:
    """All the units of one replication, in the order of the ledger. Energy is in MWh."""

    def __init__(self, setup: Setup, replication: int) -> None:
        scenario, tables = setup.scenario, setup.timetables.values()
        hours = scenario.clock.step_hours
        described = {table: _describe(table.section, hours) for table in dict.fromkeys(tables)}
        self.units = [described[table][0] for table in tables]
        self.size = np.array([described[table][1] for table in tables], dtype=np.float64)
        self.shortfalls = [described[table][2] for table in tables]
        self.rounding = ROUNDING * self.size
        self.max_energy = np.array([table.max_energy for table in tables], dtype=np.float64)
        self.marginal_cost = self._each("marginal_cost")
        roles = np.array([unit.role for unit in self.units], dtype=str)
        self.produces = (roles == "generator") | (roles == "renewable")
        self.renewables = np.flatnonzero(roles == "renewable")

        self.remaining: Floats = np.where(roles == "load", self.size, 0.0)
        """The most that each can still consume."""
        self.stored = np.zeros(len(roles))
        self._loads = slice(np.count_nonzero(roles == "load"))
        self._batteries = slice(np.count_nonzero(roles != "battery"), None)
        self._one_way = np.sqrt(self._each("efficiency")[self._batteries])
        self._hold(self._each("initial")[self._batteries])

        self._least: Floats = (
            0.0 - self.size * self.produces - self.max_energy * (roles == "battery")
        )
        weather = (
            weather_of(section, setup.data, setup.calendar, scenario.seed, replication).values()
            for section in scenario.renewables
        )
        each = (own for section in weather for own in section)
        self._weather = dict(zip(self.renewables.tolist(), each, strict=True))

    def expected_minimum(self, columns: Integers, periods: range) -> Floats:
        """Return the most that some units can sell, as negative energy, with a row for each."""
        least = self._least[columns, None].repeat(len(periods), axis=1)
        for row, column in enumerate(columns.tolist() if self._weather else ()):
            if weather := self._weather.get(column):
                least[row] = (
                    0.0 - self.size[column] * weather.forecast[periods.start : periods.stop]
                )
        return least

    def minimum(self, period: int) -> Floats:
        """Return the most that each can deliver now, as negative energy."""
        least, batteries = self._least.copy(), self._batteries
        if self._weather:
            shares = [weather.actual.item(period) for weather in self._weather.values()]
            least[self.renewables] = 0.0 - self.size[self.renewables] * shares
        if self._one_way.size:
            held = self.stored[batteries] * self._one_way
            least[batteries] = 0.0 - np.minimum(self.max_energy[batteries], held)
        return least

    def take(self, energy: Floats) -> None:
        """Have each consume energy that is within its limits."""
        if (loads := self._loads).stop:
            left = self.remaining[loads]
            left -= energy[loads]
            left[left <= self.rounding[loads]] = 0.0
        if self._one_way.size:
            flow = energy[self._batteries]
            kept = np.where(flow > 0, flow * self._one_way, flow / self._one_way)
            self._hold(self.stored[self._batteries] + kept)

    def close_windows(self, loads: Integers) -> tuple[Floats, list[float]]:
        """Get some loads ready for their next window. Return what they lack, and its cost."""
        unmet, self.remaining[loads] = self.remaining[loads], self.size[loads]
        lacking = zip(loads.tolist(), unmet.tolist(), strict=True)
        return unmet, [self.shortfalls[column](energy) for column, energy in lacking]

    def _hold(self, stored: Floats) -> None:
        size = self.size[self._batteries]
        self.stored[self._batteries] = stored = np.minimum(np.maximum(stored, 0.0), size)
        self.remaining[self._batteries] = (size - stored) / self._one_way

    def _each(self, field: str) -> Floats:
        return np.array([getattr(unit, field) for unit in self.units], dtype=np.float64)


def _describe(section: UnitSection, hours: float) -> tuple[Unit, float, Shortfall]:
    """Return what a unit's agent is told of it, its size, and its cost of unmet energy."""
    if isinstance(section, Load):
        shortfall = Shortfall(section.shortfall.linear, section.shortfall.quadratic)
        return Unit(role="load"), section.energy, shortfall
    if isinstance(section, Battery):
        size, efficiency = section.capacity, section.efficiency
        unit = Unit(
            role="battery", storage=size, initial=section.initial * size, efficiency=efficiency
        )
    else:
        assert isinstance(section, Generator | Renewable)
        size = section.capacity * hours
        unit = Unit(role=section.ROLE, marginal_cost=section.marginal_cost)
    return unit, size, Shortfall(0.0, 0.0)
