"""A 95% interval for the mean of correlated days, its verdict, and how series move together."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.fft import dct
from scipy.special import stdtrit

from marketsim._api.arrays import Floats, Integers

FEWEST_DAYS = 10
WIN, LOSS, UNCLEAR = "win", "loss", "not distinguishable"


def interval(daily: Floats) -> tuple[Floats, Floats]:
    """Return the interval's ends for each series along the last axis; NaN with too few days.

    The mean is the series' cosine component of frequency zero. The next slowest components vary
    almost as much as it does, whatever the correlation between nearby days, and are nearly
    independent, so their mean square estimates its variance and Student's t applies. This is the
    equal-weighted cosine estimator, with the number of terms that Lazarus, Lewis, Stock and
    Watson (2018) recommend.
    """
    days, mean = daily.shape[-1], daily.mean(axis=-1)
    if days < FEWEST_DAYS:
        return mean * np.nan, mean * np.nan
    terms = max(2, int(0.4 * days ** (2 / 3)))
    centred = daily - mean[..., None]
    slowest = dct(centred, norm="ortho")[..., 1 : terms + 1]
    # When days stay alike for long, even those components vary less than the mean. Each is
    # raised by as much as it would fall short in a first-order autoregression.
    memory, frequency = _persistence(centred)[..., None], np.pi * np.arange(1, terms + 1) / days
    scale = 1 + 2 * memory * (1 - np.cos(frequency)) / (1 - memory) ** 2
    margin = stdtrit(terms, 0.975) * np.sqrt(np.mean(slowest**2 * scale, axis=-1) / days)
    return mean - margin, mean + margin


def ratio_series(daily: Floats, base: Floats) -> Floats:
    """Return a series with the ratio of two means as its mean, by the delta method."""
    ratio = daily.mean() / base.mean()
    linearised: Floats = ratio + (daily - ratio * base) / base.mean()
    return linearised


class Estimate(NamedTuple):
    """A figure from many periods, with its 95% interval."""

    estimate: float
    low: float
    high: float


def ratio_of(above: Floats, below: Floats, days: Integers) -> Estimate:
    """Return the ratio of two sums over the periods, which lie on the given days."""
    if not below.any():
        return Estimate(np.nan, np.nan, np.nan)
    day = np.unique(days, return_inverse=True)[1]
    daily = ratio_series(*(np.bincount(day, each).astype(np.float64) for each in (above, below)))
    low, high = interval(daily)
    return Estimate(float(daily.mean()), float(low), float(high))


def mean_of(values: Floats, days: Integers) -> Estimate:
    return ratio_of(values, np.ones(len(values)), days)


def correlation(one: Floats, other: Floats, days: Integers) -> Estimate:
    """Return Pearson's correlation. Its interval also allows for the error in the two spreads."""
    if len(one) < 2 or np.ptp(one) == 0 or np.ptp(other) == 0:
        return Estimate(np.nan, np.nan, np.nan)
    one, other = ((each - each.mean()) / each.std() for each in (one, other))
    value = np.mean(one * other)
    found = mean_of(value + one * other - value * (one**2 + other**2) / 2, days)
    return Estimate(*np.clip(found, -1, 1).tolist())


def with_verdicts(improvements: pd.DataFrame) -> pd.DataFrame:
    """Add the column `verdict`: a win or a loss only where the whole interval says so."""
    sure = [improvements["low"] > 0, improvements["high"] < 0]
    return improvements.assign(verdict=np.select(sure, [WIN, LOSS], UNCLEAR).tolist())


def _persistence(centred: Floats) -> Floats:
    """Return the correlation of adjacent days, less its small-sample bias.

    It is capped, since a short run cannot tell a long memory from a chance trend.
    """
    days = centred.shape[-1]
    spread = np.sum(centred**2, axis=-1)
    lagged = np.sum(centred[..., 1:] * centred[..., :-1], axis=-1)
    found = lagged / np.where(spread > 0, spread, 1)
    corrected: Floats = np.clip(found + (1 + 3 * found) / days, 0, min(1 - 5 / days, 0.97))
    return corrected


def lagged_correlation(later: Floats, earlier: Floats, lag: int) -> float:
    """Return the correlation with values `lag` periods before, or NaN if they cannot show it."""
    if lag < 0:
        return lagged_correlation(earlier, later, -lag)
    if len(later) <= lag or np.ptp(later) == 0 or np.ptp(earlier) == 0:
        return np.nan
    later, earlier = later - later.mean(), earlier - earlier.mean()
    products = later[lag:] @ earlier[: len(earlier) - lag]
    return float(products / np.sqrt((later @ later) * (earlier @ earlier)))


def rising_slope(demand: Floats, price: Floats) -> float:
    """Return the least-squares slope of the price on the demand, or 0 if it does not rise."""
    if not demand.size or np.ptp(demand) <= 1e-9 * np.abs(demand).max():
        return 0.0
    centred = demand - demand.mean()
    return max(float(centred @ (price - price.mean()) / (centred @ centred)), 0.0)
