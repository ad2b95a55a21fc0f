"""The cars that a fleet's agent has seen arrive, and those that it expects from them."""

from collections import deque
from datetime import date
from typing import NamedTuple

import numpy as np

from marketsim import Sessions
from .._solvers.bill import Floats

_SAMPLE = 48
"""So many cars stand for a day's arrivals, however large the fleet."""


class Cars(NamedTuple):
    """As in `Sessions`."""

    energy: Floats
    max_energy: Floats
    arrival: Floats
    departure: Floats

    @classmethod
    def of(cls, sessions: Sessions) -> "Cars":
        return cls(sessions.energy, sessions.max_energy, sessions.arrival, sessions.departure)

    @classmethod
    def joined(cls, *groups: "Cars") -> "Cars":
        return cls(*np.hstack([np.zeros((4, 0)), *groups]))

    def take(self, chosen: np.ndarray[tuple[int, ...], np.dtype[np.generic]]) -> "Cars":
        return Cars._make(each[chosen] for each in self)

    def later(self, periods: float) -> "Cars":
        return self._replace(arrival=self.arrival + periods, departure=self.departure + periods)

    def limits(self, periods: int) -> Floats:
        """Return the most that each can take in each of the first periods, which are rows."""
        start = np.arange(periods)[:, None]
        there = np.minimum(self.departure, start + 1) - np.maximum(self.arrival, start)
        return self.max_energy * np.maximum(there, 0.0)


class Expected(NamedTuple):
    """A day's arrivals, with times in periods from its midnight."""

    cars: Cars
    variances: Floats
    """What each adds to the variance of the energy that really arrives."""


class Arrivals:
    """Remembers the last `days` whole days."""

    def __init__(self, days: int) -> None:
        self._days: deque[tuple[date, Cars]] = deque(maxlen=days)
        self._date: date | None = None
        self._today: list[Cars] = []

    def __len__(self) -> int:
        return len(self._days)

    def begin(self, day: date) -> None:
        if self._date not in (None, day):
            assert self._date
            self._days.append((self._date, Cars.joined(*self._today)))
            self._today = []
        self._date = day

    def see(self, cars: Cars) -> None:
        self._today.append(cars)

    def expected(self, day: date, schedule: Floats) -> Expected:
        """Return a sample from the earlier working days or weekends, once there are two of them.

        Before any day has been seen, cars are expected to come for just what the `schedule` holds.
        """
        if not self._days:
            at = np.flatnonzero(schedule > 0)
            return Expected(Cars(schedule[at], schedule[at], at + 0.0, at + 1.0), schedule[at] ** 2)
        alike = [cars for on, cars in self._days if (on.weekday() > 4) == (day.weekday() > 4)]
        days = alike if alike[1:] else [cars for _, cars in self._days]
        seen = Cars.joined(*days)
        seen = seen.take(seen.arrival.argsort(kind="stable"))
        weights = np.full(len(seen.energy), 1 / len(days))
        if len(weights) > _SAMPLE:  # evenly through the day's energy
            each = (passed := seen.energy.cumsum())[-1] / _SAMPLE
            seen = seen.take(passed.searchsorted(each * (np.arange(_SAMPLE) + 0.5)))
            weights = each / len(days) / seen.energy
        cars = seen._replace(energy=weights * seen.energy, max_energy=weights * seen.max_energy)
        # Independent arrivals give the least variance. The days may differ by more than that.
        variances = weights * seen.energy**2
        between = np.var([each.energy.sum() for each in days])
        return Expected(cars, variances * max(between / (variances.sum() or 1.0), 1.0))
