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
    Watson (2018) recommend. The interval is longer on the side of any spikes, so the mean need
    not be its middle.
    """
    days, mean = daily.shape[-1], daily.mean(axis=-1)
    if days < FEWEST_DAYS:
        return mean * np.nan, mean * np.nan
    terms = max(2, int(0.4 * days ** (2 / 3)))
    centred = daily - mean[..., None]
    slowest = dct(centred, norm="ortho")[..., 1 : terms + 1]
    # When days stay alike for long, even those components vary less than the mean. Each is
    # raised by as much as it would fall short in a first-order autoregression.
    usual, cautious = _persistence(centred)
    memory, frequency = cautious[..., None], np.pi * np.arange(1, terms + 1) / days
    scale = 1 + 2 * memory * (1 - np.cos(frequency)) / (1 - memory) ** 2
    quantile = stdtrit(terms, 0.975)
    margin = quantile * np.sqrt(np.mean(slowest**2 * scale, axis=-1) / days)
    # A run that misses its share of spikes understates the variance along with the mean. Were the
    # true mean d standard errors away, the variance would be 1 + d·skew times as large, with the
    # skew of the mean. So the far end solves d² = quantile²·(1 + d·skew). The near end stays put.
    lean = quantile * _skewness(centred, usual) / np.sqrt(_independent_days(days, cautious)) / 2
    longer = margin * (np.abs(lean) + np.sqrt(1 + lean**2))
    return mean - np.where(lean < 0, longer, margin), mean + np.where(lean > 0, longer, margin)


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


def _persistence(centred: Floats) -> tuple[Floats, Floats]:
    """Return the correlation of adjacent days, less its small-sample bias, and a cautious one.

    The first is capped, since a short run cannot tell a long memory from a chance trend. The second
    is the same unless the days are clearly correlated and worth few independent ones. An error in
    the correlation then matters most, and it moves to two standard errors above the estimate.
    """
    days = centred.shape[-1]
    spread = np.sum(centred**2, axis=-1)
    lagged = np.sum(centred[..., 1:] * centred[..., :-1], axis=-1)
    found = lagged / np.where(spread > 0, spread, 1)
    most = 1 - 2 / days
    corrected = np.clip(found + (1 + 3 * found) / days, 0, most)
    usual = np.minimum(corrected, min(1 - 5 / days, 0.97))
    upper = np.minimum(corrected + 2 * np.sqrt((1 - corrected**2) / days), most)
    clear = _ramp(corrected * np.sqrt(days), 2, 3)
    few = _ramp(_independent_days(days, corrected), 16, 8)
    return usual, usual + clear * few * (upper - usual)


def _skewness(centred: Floats, memory: Floats) -> Floats:
    """Return the days' skewness: none of it within one standard error of zero, all beyond two.

    The standard error is that of normal days in a first-order autoregression.
    """
    days = centred.shape[-1]
    spread = np.sqrt(np.mean(centred**2, axis=-1, keepdims=True))
    standard = centred / np.where(spread > 0, spread, 1)
    found: Floats = np.mean(standard**2 * standard, axis=-1)
    chance = 6 * (days - 2) / ((days + 1) * (days + 3)) * (1 + memory**3) / (1 - memory**3)
    return found * _ramp(np.abs(found) / np.sqrt(chance), 1, 2)


def _independent_days(days: int, memory: Floats) -> Floats:
    """Return how many independent days would give as precise a mean."""
    return days * (1 - memory) / (1 + memory)


def _ramp(value: Floats, start: float, end: float) -> Floats:
    """Return a weight from 0 at `start` to 1 at `end`, so that no interval jumps at a threshold."""
    return np.clip((value - start) / (end - start), 0, 1)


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
