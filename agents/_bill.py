"""One period's real-time bill, g(P) = h(m + P − p)·(P − p), as a quadratic in the energy P."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from marketsim import Observation

Floats = NDArray[np.float64]
_Number = TypeVar("_Number", float, Floats)

TIE = 1e-9
"""Prices this close are equal, so that rounding does not decide a tie."""


class Bill(NamedTuple, Generic[_Number]):
    """g(P) = constant + linear·P + quadratic·P², for one case or an array of them."""

    constant: _Number
    linear: _Number
    quadratic: _Number


def expand_bill(price: _Number, slope: _Number, scheduled: _Number) -> Bill[_Number]:
    """Expand g, given the price h(m) on schedule, the slope of h and the schedule p."""
    return Bill(
        constant=(slope * scheduled - price) * scheduled,
        linear=price - 2 * slope * scheduled,
        quadratic=slope,
    )


def current_bill(obs: Observation) -> Bill[float]:
    """Return g for the period that is being decided."""
    return expand_bill(obs.price(), obs.price_curve.slope, obs.scheduled)


def cheapest(linear: float, quadratic: float, limit: float) -> float:
    """Return the smallest P in [0, limit] that minimises linear·P + quadratic·P², if convex."""
    if linear >= -TIE:
        return 0.0
    if 2 * quadratic * limit <= -linear:
        return limit
    return -linear / (2 * quadratic)
