"""A figure from many periods, with a 95% interval that allows for nearby days being alike."""

from typing import NamedTuple

import numpy as np

from marketsim._api.arrays import Floats, Integers
from marketsim._base.statistics import interval, ratio_series


class Estimate(NamedTuple):
    estimate: float
    low: float
    high: float


def ratio(above: Floats, below: Floats, days: Integers) -> Estimate:
    """Return the ratio of two sums over the periods, which lie on the given days."""
    if not below.any():
        return Estimate(np.nan, np.nan, np.nan)
    day = np.unique(days, return_inverse=True)[1]
    daily = ratio_series(*(np.bincount(day, each).astype(np.float64) for each in (above, below)))
    low, high = interval(daily)
    return Estimate(float(daily.mean()), float(low), float(high))


def mean(values: Floats, days: Integers) -> Estimate:
    return ratio(values, np.ones(len(values)), days)


def correlation(one: Floats, other: Floats, days: Integers) -> Estimate:
    """Return Pearson's correlation. Its interval also allows for the error in the two spreads."""
    if len(one) < 2 or np.ptp(one) == 0 or np.ptp(other) == 0:
        return Estimate(np.nan, np.nan, np.nan)
    one, other = ((each - each.mean()) / each.std() for each in (one, other))
    value = np.mean(one * other)
    found = mean(value + one * other - value * (one**2 + other**2) / 2, days)
    return Estimate(*np.clip(found, -1, 1).tolist())
