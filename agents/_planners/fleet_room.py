"""The room to keep under a site's limit, in case more cars come than are expected."""

from collections.abc import Iterator

import numpy as np

from .._solvers.bill import Floats
from .fleet_arrivals import Cars

Risks = list[tuple[float, float]]

_CHANCES = 4.0 ** -np.arange(7.5, 0, -1)
"""Of ever less unusual crowds."""


def stranger(present: Cars, energy: float, chance_a_period: float) -> Cars:
    """Return a car that may come at a time when none has come before, and stay as the others do."""
    departure = float(np.average(present.departure, weights=present.energy))
    chance = chance_a_period * (departure - 1)
    if chance <= 0 or not energy:
        return Cars.joined()
    car = Cars(*np.c_[[energy, present.max_energy.mean(), 1.0, departure, chance * energy**2]])
    return car.times(chance)


def at_risk(present: Cars, coming: Cars, caps: Floats) -> Iterator[tuple[float, float]]:
    """Yield what the cars must take now for all to be met in some crowd, and that crowd's chance.

    The energy that has come by each time is taken to have a gamma distribution. Each crowd stands
    for those that are up to twice as likely, or as unlikely, to be exceeded.
    """
    from scipy.special import gammainccinv

    from .._solvers.charging.flow import cheapest_plan  # loads Numba

    coming = coming.take(np.lexsort((coming.departure, coming.arrival)))
    if not (coming := coming.take(coming.energy > 0)).energy.size:
        return
    mean, variance = coming.energy.cumsum(), coming.variance.cumsum()
    periods = len(caps)
    edges, last_resort = np.tile([0.0, 1.0], (periods, 1)), np.eye(periods, 1)
    for level, chance in zip(_CHANCES, np.diff(2 * _CHANCES, prepend=0), strict=True):
        crowd = np.maximum.accumulate(gammainccinv(mean**2 / variance, level) * variance / mean)
        cars = Cars.joined(present, coming.times(np.diff(crowd, prepend=0) / coming.energy))
        limits, worth = cars.limits(periods), np.full(len(cars.energy), 2.0)
        plan, _ = cheapest_plan(limits, cars.energy, edges, last_resort, caps, worth, 0.0)
        if not (needed := float(plan[0].sum())):
            return
        yield needed, chance
