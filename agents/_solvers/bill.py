"""One period's real-time bill, g(P) = h(m + P − p)·(P − p), as a function of the energy P."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from marketsim import Observation, PriceCurve

Floats = NDArray[np.float64]
_Number = TypeVar("_Number", float, Floats)

TIE = 1e-9
"""Prices this close are equal, so that rounding does not decide a tie."""

JUMP = 1e-6
"""MWh. Where a price jumps, the points this far apart on either side count as corners."""

_FEW_POINTS, _FAR = 32, 1e7


class Bill(NamedTuple, Generic[_Number]):
    """g(P) = constant + linear·P + quadratic·P², for one case or an array of them."""

    constant: _Number
    linear: _Number
    quadratic: _Number


def expand_bill(price: _Number, slope: _Number, scheduled: _Number) -> Bill[_Number]:
    """Expand g under a linear h, given the price h(m) on schedule, its slope and the schedule p."""
    return Bill(
        constant=(slope * scheduled - price) * scheduled,
        linear=price - 2 * slope * scheduled,
        quadratic=slope,
    )


def current_bill(obs: Observation, crowd: int = 1) -> Bill[float]:
    """Return the expected g of the period that is being decided, under a linear h."""
    curve = obs.price_curve
    return expand_bill(curve(obs.expected_imbalance), felt_slope(curve, crowd), obs.scheduled)


def felt_slope(curve: PriceCurve, crowd: int) -> float:
    """Return the slope with which `bill` is quadratic under a linear h."""
    return curve.slope * (crowd + 1) / 2


def bill(curve: PriceCurve, imbalance: Floats, deviation: Floats, crowd: int = 1) -> Floats:
    """Return g under any price curve, or what stands for it in a crowd of loads that act alike.

    One of n such loads, taking the others' δ as given, pays h(x) + δ·h′(x) for one more MWh, at
    x = m + n·δ. The integral of that from 0 to δ is what each must minimise for none to gain by a
    small departure. It is (1/n)·δ·h(x) + (1 − 1/n)·∫h(m + n·t)dt.
    """
    net = imbalance + crowd * deviation
    own = curve.settle(net, deviation) * deviation
    if crowd == 1:
        return own
    start, helped = imbalance, np.zeros(1)
    if curve.helping_price is not None:
        # The helping price holds until the grid has crossed zero and the price has crossed it.
        side = np.sign(deviation)
        turn = np.maximum(side * _crossing(curve), 0)
        start, net = (side * np.maximum(side * end, turn) for end in (imbalance, net))
        helped = curve.helping_price * (crowd * deviation - (net - start))
    along = (_integral(curve, net) - _integral(curve, start) + helped) / crowd
    return (own + (crowd - 1) * along) / crowd


def shifted(curve: PriceCurve, by: float) -> PriceCurve:
    """Return the curve under which every deviation is dearer by so much, also a helping one."""
    if not by:
        return curve
    helping = None if curve.helping_price is None else curve.helping_price + by
    return PriceCurve(curve.intercept + by, curve.slope, curve.points, helping)


def corners(
    curve: PriceCurve, imbalance: Floats, reach: tuple[float, float], crowd: int = 1
) -> Floats:
    """Return the deviations at which `bill` bends or jumps, in a row for each imbalance.

    Of a long curve, those beyond the least and the greatest deviation in `reach` are left out.
    """
    bends = np.array([x for x, _ in curve.points])
    if len(bends) > _FEW_POINTS:
        first, stop = np.searchsorted(bends, imbalance + crowd * np.reshape(reach, (2, 1)))
        bends = bends.take(first[:, None] + np.arange((stop - first).max()), mode="clip")
    turns = []
    if curve.helping_price is not None:
        jumps = abs(curve(0.0) - curve.helping_price) > TIE
        turns = [-JUMP, 0.0, JUMP, _crossing(curve)] if jumps else [0.0]
    crossings = ((each - imbalance[:, None]) / crowd for each in (bends, np.array(turns)))
    return np.hstack([*crossings, np.zeros((len(imbalance), 1))])


def _crossing(curve: PriceCurve) -> float:
    """Return the net imbalance at which h meets the helping price, or one that is out of reach."""
    assert curve.helping_price is not None
    if abs(curve(0.0) - curve.helping_price) <= TIE:
        return 0.0
    return min(max(curve.imbalance_at(curve.helping_price), -_FAR), _FAR)


def _integral(curve: PriceCurve, x: Floats) -> Floats:
    """Return an antiderivative of h."""
    line = (curve.intercept + curve.slope * x / 2) * x
    if not curve.points:
        return line
    xs, spreads = np.array(curve.points).T
    areas = np.append(0, np.cumsum(np.diff(xs) * (spreads[1:] + spreads[:-1]) / 2))
    corner = (np.searchsorted(xs, x) - 1).clip(min=0)
    beyond = (x - xs[corner]) * (spreads[corner] + np.interp(x, xs, spreads)) / 2
    total: Floats = line + areas[corner] + beyond
    return total


def cheapest(linear: float, quadratic: float, limit: float) -> float:
    """Return the smallest P in [0, limit] that minimises linear·P + quadratic·P², if convex."""
    if linear >= -TIE:
        return 0.0
    if 2 * quadratic * limit <= -linear:
        return limit
    return -linear / (2 * quadratic)
