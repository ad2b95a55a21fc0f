"""Sessions for those who have no file."""

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._base.calendar import DAY, minutes, wall_instant
from marketsim._base.random_streams import random_stream
from marketsim._data.case import Case
from .keys import GeneratedSessions
from .timetable import DAYS_BEFORE, Visits

POWER_KW = 7.4
"""A wallbox of 32 A on one phase."""
_SHAPE = 3.0
"""Of the energy's gamma distribution: its standard deviation is 58% of its mean."""
_SHORTEST = 1800.0
"""Seconds."""


def generate(
    keys: GeneratedSessions, power_kw: float, case: Case, replication: int, name: str
) -> Visits:
    """Each date has its own draws, so that they depend on neither the run's start nor its end."""
    calendar, days = case.calendar, []
    arrives, leaves = minutes(keys.arrival), minutes(keys.departure)
    usual = arrives, leaves if leaves > arrives else leaves + DAY
    for day in range(-DAYS_BEFORE - 2, len(calendar.days) + 1):
        date = calendar.date_of(day)
        rng = random_stream(case.scenario.seed, replication, "sessions", name, date.isoformat())
        cars = int(np.sum(rng.random(keys.cars) < keys.share_of_days))
        arrival, departure = (
            wall_instant(date, time, calendar.zone)
            + _minutes_off(rng, keys.spread_hours, cars) * 60
            for time in usual
        )
        energy = keys.energy_kwh * rng.gamma(_SHAPE, 1 / _SHAPE, cars)
        days.append([arrival, np.maximum(departure, arrival + _SHORTEST), energy])
    arrival, departure, energy = np.hstack(days)
    energy = np.minimum(energy, power_kw * (departure - arrival) / 3600)
    return Visits(arrival, departure, energy / 1000, np.full(len(energy), power_kw / 1000))


def _minutes_off(rng: np.random.Generator, spread_hours: float, cars: int) -> Floats:
    off: Floats = np.round(60 * spread_hours * rng.standard_normal(cars).clip(-3, 3))
    return off
