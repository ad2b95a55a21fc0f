"""A 95% interval for the mean of a daily series whose days are correlated."""

import math

import numpy as np
from scipy.fft import dct
from scipy.special import stdtrit

from .._arrays import Floats

FEWEST_DAYS = 10


def interval(daily: Floats) -> tuple[float, float]:
    """Return the interval's ends, or NaNs if there are too few days.

    The mean is the series' cosine component of frequency zero. The next slowest components vary
    almost as much as it does, whatever the correlation between nearby days, and are nearly
    independent, so their mean square estimates its variance and Student's t applies. This is the
    equal-weighted cosine estimator, with the number of terms that Lazarus, Lewis, Stock and
    Watson (2018) recommend.
    """
    days = len(daily)
    if days < FEWEST_DAYS:
        return math.nan, math.nan
    terms = max(2, int(0.4 * days ** (2 / 3)))
    slowest = dct(daily, norm="ortho")[1 : terms + 1]
    margin = float(stdtrit(terms, 0.975)) * math.sqrt(np.mean(slowest**2) / days)
    mean = float(daily.mean())
    return mean - margin, mean + margin
