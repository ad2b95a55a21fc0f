"""The cars that a fleet's agent has seen arrive, and those that it expects from them."""

from collections import deque
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from marketsim import Sessions, Window
from .._solvers.bill import Floats

_SAMPLE = 48
"""So many cars stand for a day's arrivals, however large the fleet."""


class Cars(NamedTuple):
    """As in `Sessions`. An expected car is scaled by the chance that it comes."""

    energy: Floats
    max_energy: Floats
    arrival: Floats
    departure: Floats
    variance: Floats
    """Of the energy that really comes."""

    @classmethod
    def of(cls, known: Sessions) -> "Cars":
        certain = np.zeros(len(known))
        return cls(known.energy, known.max_energy, known.arrival, known.departure, certain)

    @classmethod
    def joined(cls, *groups: "Cars") -> "Cars":
        return cls(*np.hstack([np.zeros((len(cls._fields), 0)), *groups]))

    def take(self, chosen: NDArray[np.bool_ | np.intp]) -> "Cars":
        return Cars._make(each[chosen] for each in self)

    def later(self, periods: float) -> "Cars":
        return self._replace(arrival=self.arrival + periods, departure=self.departure + periods)

    def times(self, count: float | Floats) -> "Cars":
        return self._replace(energy=count * self.energy, max_energy=count * self.max_energy)

    def until(self, end: float) -> "Cars":
        """Return them as a run that ends then cuts them."""
        cars = self.take(self.arrival < end)
        departure = np.minimum(cars.departure, end)
        energy = np.minimum(cars.energy, cars.max_energy * (departure - cars.arrival))
        return cars._replace(energy=energy, departure=departure)

    def limits(self, periods: int) -> Floats:
        """Return the most that each can take in each of the first periods, which are rows."""
        start = np.arange(periods)[:, None]
        there = np.minimum(self.departure, start + 1) - np.maximum(self.arrival, start)
        limits: Floats = self.max_energy * np.maximum(there, 0.0)
        return limits


class Arrivals:
    """Remembers the last `days` whole days. Times are in periods from a day's midnight."""

    def __init__(self, days: int) -> None:
        self._days: deque[tuple[date, Cars]] = deque(maxlen=days)
        self._date: date | None = None
        self._today: list[Cars] = []
        self._count, self._energy = 0, 0.0

    def __len__(self) -> int:
        return len(self._days)

    @property
    def usual_energy(self) -> float:
        """The mean of all the cars so far."""
        return self._energy / max(self._count, 1)

    def begin(self, day: date) -> None:
        if self._date is not None and self._date != day:
            self._days.append((self._date, Cars.joined(*self._today)))
            self._today = []
        self._date = day

    def see(self, cars: Cars) -> None:
        self._today.append(cars)
        self._count += len(cars.energy)
        self._energy += float(cars.energy.sum())

    def expected(self, days: Sequence[tuple[date, Window]]) -> Cars:
        """Return the arrivals on consecutive days, each with a window that is or resembles it."""
        cars, end = Cars.joined(), 0
        for day, window in days:
            cars, end = Cars.joined(cars, self._on(day, window).later(end)), end + len(window)
            if window.is_last:
                return cars.until(end)
        return cars

    def _on(self, day: date, window: Window) -> Cars:
        """Return a sample from the earlier working days or weekends, once there are two of them.

        Before any day has been seen, cars are expected to come for just what is scheduled.
        """
        if not self._days:
            energy, at = window.schedule, np.arange(len(window), dtype=np.float64)
            return Cars(energy, energy, at, at + 1, energy**2).take(energy > 0)
        alike = [cars for on, cars in self._days if (on.weekday() > 4) == (day.weekday() > 4)]
        days = alike if alike[1:] else [cars for _, cars in self._days]
        seen = Cars.joined(*days)
        seen = seen.take(seen.arrival.argsort(kind="stable"))
        chances = np.full(len(seen.energy), 1 / len(days))
        if len(chances) > _SAMPLE:  # evenly through the day's energy
            each = (passed := seen.energy.cumsum())[-1] / _SAMPLE
            seen = seen.take(passed.searchsorted(each * (np.arange(_SAMPLE) + 0.5)))
            chances = each / len(days) / seen.energy
        # Independent arrivals vary the least. Days may differ by more, and their mean is uncertain.
        variance = chances * seen.energy**2
        between = float(np.var([cars.energy.sum() for cars in days]))
        variance *= max(between / (variance.sum() or 1.0), 1.0) * (1 + 1 / len(days))
        return seen.times(chances)._replace(variance=variance)
