"""The three things a load weighs: the real-time price, unmet demand and future imbalances."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, frozen_copy


@dataclass(frozen=True, slots=True)
class PriceCurve:
    """One period's real-time price as a function of the net imbalance.

    >>> PriceCurve(intercept=80.0, slope=0.5)(-40.0)
    60.0
    """

    intercept: float
    """The price when the grid is balanced, in currency/MWh."""
    slope: float
    """The rise in price for each MWh that the grid is short. Never negative."""

    def __call__(self, net_imbalance: float) -> float:
        """Return the price, in currency/MWh, when the grid is short by `net_imbalance` MWh."""
        return self.intercept + self.slope * net_imbalance


@dataclass(frozen=True, slots=True)
class Shortfall:
    """What a load loses on the energy that it still lacks when its window closes.

    >>> Shortfall(linear=300.0, quadratic=1.0)(10.0)
    3100.0
    """

    linear: float
    """In currency/MWh."""
    quadratic: float
    """In currency/MWh²."""

    def __call__(self, unmet: float) -> float:
        """Return the cost of `unmet` MWh. A surplus costs nothing."""
        lacking = (unmet + abs(unmet)) / 2  # max(unmet, 0), for an array as well
        return (self.linear + self.quadratic * lacking) * lacking


@dataclass(frozen=True, eq=False, init=False)
class Belief:
    """A discrete distribution of the background imbalance in each later period.

    >>> Belief([-10, 30], weights=[3, 1]).mean
    0.0
    """

    values: Floats
    """The possible imbalances, in MWh."""
    weights: Floats
    """Their probabilities, which sum to one."""

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        points = frozen_copy(values)
        odds = np.ones_like(points) if weights is None else np.asarray(weights, dtype=np.float64)
        if points.ndim != 1 or odds.shape != points.shape or not points.size:
            raise ValueError("give one or more values, and one weight for each")
        if not (odds.min() >= 0 and odds.sum() > 0):
            raise ValueError("no weight may be negative, and at least one must be above 0")
        object.__setattr__(self, "values", points)
        object.__setattr__(self, "weights", frozen_copy(odds / odds.sum()))

    @property
    def mean(self) -> float:
        """The expected imbalance, in MWh."""
        return float(np.sum(self.values * self.weights))
