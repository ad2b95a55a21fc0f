"""The limit that a unit with a tariff on its peak sets on its own intake."""

import math
from collections.abc import Callable
from functools import cache

from marketsim import Window
from .site import best_peak, daily_peak_price


def peak_limit(window: Window, most: float, cost: Callable[[float], float], *tried: float) -> float:
    """Return `best_peak`, unless one of those `tried` does better, as a kink of the cost may."""
    cost = cache(cost)
    if (best := best_peak(window, most, cost)) == math.inf or window.tariff is None:
        return best
    peaks = [max(peak, window.tariff.peak) for peak in (best, *tried)]
    return float(min(peaks, key=lambda peak: cost(peak) + daily_peak_price(window) * peak))
