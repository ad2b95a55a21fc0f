"""One period's real-time price, and the price at which it settles a deviation."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Flags, Floats, frozen_copy

Points = tuple[tuple[float, float], ...]

NO_ENERGY = 1e-9
"""MWh. A smaller deviation or imbalance is rounding, and must not pick a side of a dual price."""
JUMP = 1e-6
"""MWh. Where a price jumps, its curve has two points this far apart."""
_SAME_PRICE = 1e-9


@dataclass(frozen=True)  # no slots: a subclass with its own __init__ needs the class's defaults
class PriceCurve:
    """The real-time price h(x) = intercept + slope·x + f(x) of the net imbalance x.

    >>> PriceCurve(intercept=80.0, slope=0.5)(-40.0)
    60.0
    >>> PriceCurve(80.0, points=((-50, -30), (0, 0), (50, 100)))(25.0)
    130.0
    """

    intercept: float
    """In currency/MWh."""
    slope: float = 0.0
    """The rise in price for each MWh that the grid is short. Never negative."""
    points: Points = ()
    """The corners (x, f(x)) of f, which is straight between them and flat beyond them."""
    helping_price: float | None = None
    """Under dual pricing, the price of a deviation that opposes the net imbalance. No other
    deviation gets a better one."""

    def __post_init__(self) -> None:
        points = tuple((float(x), float(spread)) for x, spread in self.points)
        object.__setattr__(self, "points", points)
        if points:
            _corners(points)

    @property
    def is_linear(self) -> bool:
        """Whether `intercept` and `slope` alone give the price of every deviation."""
        return not self.points and self.helping_price is None

    @overload
    def __call__(self, net_imbalance: float) -> float: ...
    @overload
    def __call__(self, net_imbalance: Floats) -> Floats: ...
    def __call__(self, net_imbalance: float | Floats) -> float | Floats:
        """Return the price, in currency/MWh, when the grid is short by `net_imbalance` MWh."""
        line = self.intercept + self.slope * net_imbalance
        if not self.points:
            return line
        spread = np.interp(net_imbalance, *self._arrays)
        return line + (spread if np.ndim(spread) else float(spread))

    def settle(self, net_imbalance: ArrayLike, deviation: ArrayLike) -> Floats:
        """Return the prices at which deviations are settled. The net imbalance includes them.

        >>> PriceCurve(80.0, 0.5, helping_price=80.0).settle(40, [-10, 10]).tolist()
        [80.0, 100.0]
        """
        net, own = np.broadcast_arrays(np.asarray(net_imbalance, dtype=np.float64), deviation)
        return settled_price(self(net), self.helping_price, net, own)

    def imbalance_at(self, price: float) -> float:
        """Return the least net imbalance at which h reaches a price. It may be infinite.

        >>> PriceCurve(80.0, 0.5).imbalance_at(100), PriceCurve(80.0).imbalance_at(100)
        (40.0, inf)
        """
        xs, spreads = self._arrays if self.points else np.zeros((2, 1))
        prices = self.intercept + self.slope * xs + spreads
        if 0 < (at := int(np.searchsorted(prices, price))) < len(xs):
            return float(np.interp(price, prices[at - 1 : at + 1], xs[at - 1 : at + 1]))
        if not self.slope:
            return math.inf if at else -math.inf
        end = -1 if at else 0
        return float(xs[end] + (price - prices[end]) / self.slope)

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        return _corners(self.points)


def settled_price(
    price: float | Floats,
    helping_price: float | Floats | None,
    net: float | Floats,
    deviation: Floats,
) -> Floats:
    """Return the real-time price, or under dual pricing the helping price where that applies."""
    if helping_price is None:
        return np.asarray(price)
    return np.where(gets_helping_price(price - helping_price, net, deviation), helping_price, price)


def gets_helping_price(spread: float | Floats, net: float | Floats, deviation: Floats) -> Flags:
    """Whether a deviation opposes `net`, or would gain by the real-time price's `spread`."""
    side = np.sign(deviation)
    applies: Flags = (side * net < -NO_ENERGY) | (side * spread < -_SAME_PRICE)
    return applies


def check_points(points: Points) -> None:
    """Raise a ValueError unless the corners describe a price that never falls."""
    if len(points) < 2:
        raise ValueError("give at least two points, like [[-100, -40], [100, 60]].")
    if not all(map(math.isfinite, itertools.chain(*points))):
        raise ValueError("a point is NaN or infinite. Give finite numbers.")
    for (x, spread), (next_x, next_spread) in itertools.pairwise(points):
        if next_x <= x:
            raise ValueError(
                f"the imbalance {next_x:g} follows {x:g}. List the points by rising imbalance, "
                "and draw a step with two that are close together."
            )
        if next_spread < spread:
            raise ValueError(
                f"the curve is decreasing: it falls from {spread:g} to {next_spread:g} between "
                f"the imbalances {x:g} and {next_x:g}. A positive imbalance is a short grid, so "
                "give spreads that never fall."
            )


@lru_cache(maxsize=256)
def _corners(points: Points) -> tuple[Floats, Floats]:
    check_points(points)
    imbalances, spreads = zip(*points, strict=True)
    return frozen_copy(imbalances), frozen_copy(spreads)
