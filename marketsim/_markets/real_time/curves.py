"""Operations on price curves. Each gives a plain polyline, so that planners need know of none."""

import math
from bisect import bisect
from itertools import pairwise

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._api.price_curve import JUMP, Points, PriceCurve


def area(curve: PriceCurve, x: float) -> float:
    """Return the integral of h from 0 to x.

    >>> area(PriceCurve(50.0, 0.5), -20.0), area(PriceCurve(0.0, points=((0, 0), (2, 4))), 3.0)
    (-900.0, 8.0)
    """
    total, points = (curve.intercept + curve.slope * x / 2) * x, curve.points
    if points:  # in plain Python, which is quicker for the few corners between 0 and x
        low, high = sorted((0.0, x))
        first, stop = bisect(points, (low, math.inf)), bisect(points, (high, math.inf))
        corners = (low, _spread(points, first, low)), *points[first:stop]
        pairs = pairwise((*corners, (high, _spread(points, stop, high))))
        total += math.copysign(0.5, x) * sum((b - a) * (f + g) for (a, f), (b, g) in pairs)
    return total


def _spread(points: Points, after: int, x: float) -> float:
    """Return f(x), given how many of the points lie at or below x."""
    (a, f), (b, g) = points[max(after - 1, 0)], points[min(after, len(points) - 1)]
    return f + (g - f) * (x - a) / (b - a) if a < b else f


def continued(points: Points) -> Points:
    """Return the points with each end that rises drawn on, beyond any real imbalance."""
    far = _far(points)
    (x0, y0), (x1, y1), (x2, y2), (x3, y3) = *points[:2], *points[-2:]
    before = [(x0 - far, y0 - far * (y1 - y0) / (x1 - x0))] if y0 < y1 else []
    after = [(x3 + far, y3 + far * (y3 - y2) / (x3 - x2))] if y2 < y3 else []
    return (*before, *points, *after)


def sustained(curve: PriceCurve, periods: int) -> PriceCurve:
    """Return h(periods·x): the price if one period's imbalance lasted for so many."""
    points = tuple((x / periods, spread) for x, spread in curve.points)
    return PriceCurve(curve.intercept, curve.slope * periods, points)


def limited(curve: PriceCurve, floor: float, cap: float) -> PriceCurve:
    """Return the curve held between two prices, either of which may be infinite."""
    far = 2 * _far(curve.points)
    reached = [curve.imbalance_at(limit) for limit in (floor, cap) if math.isfinite(limit)]
    ends = [x for x in (-far, *reached, far) if abs(x) <= far]
    xs = np.unique([0.0, *ends, *(x for x, _ in curve.points)])
    return _through(curve.intercept, 0.0, xs, curve(xs).clip(floor, cap) - curve.intercept)


def lowered_when_long(curve: PriceCurve, drop: float) -> PriceCurve:
    """Return the curve with every price of a long grid lower by `drop`."""
    xs = np.unique([-JUMP, 0.0, *(x for x, _ in curve.points)])
    spreads = PriceCurve(0.0, points=curve.points)(xs) - drop * (xs < 0)
    return _through(curve.intercept, curve.slope, xs, spreads)


def _far(points: Points) -> float:
    return max([1e6, *(1e3 * abs(x) for x, _ in points[:1] + points[-1:])])


def _through(intercept: float, slope: float, xs: Floats, spreads: Floats) -> PriceCurve:
    rising = np.maximum.accumulate(spreads)  # against rounding
    return PriceCurve(intercept, slope, tuple(zip(xs.tolist(), rising.tolist(), strict=True)))
