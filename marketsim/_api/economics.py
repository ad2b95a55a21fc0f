"""What a load weighs against the price: unmet demand, and the imbalances still to come."""

from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, frozen_copy

_Energy = TypeVar("_Energy", float, Floats)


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

    def __call__(self, unmet: _Energy) -> _Energy:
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
    spreads: Floats = field(init=False)  # so that `replace` with other values drops them
    """The standard deviation of the imbalances that each value stands for."""

    def __init__(
        self, values: ArrayLike, weights: ArrayLike | None = None, *, spreads: ArrayLike = 0.0
    ) -> None:
        points = frozen_copy(values)
        odds = np.ones_like(points) if weights is None else np.asarray(weights, dtype=np.float64)
        if points.ndim != 1 or odds.shape != points.shape or not points.size:
            raise ValueError("give one or more values, and one weight for each")
        if not (odds.min() >= 0 and odds.sum() > 0):
            raise ValueError("no weight may be negative, and at least one must be above 0")
        object.__setattr__(self, "values", points)
        object.__setattr__(self, "weights", frozen_copy(odds / odds.sum()))
        object.__setattr__(self, "spreads", frozen_copy(np.broadcast_to(spreads, points.shape)))

    @property
    def mean(self) -> float:
        """The expected imbalance, in MWh."""
        return float((self.values * self.weights).sum())


def equal_slices(values: Floats, weights: Floats, slices: int) -> tuple[Floats, Floats]:
    """Cut a distribution into equally likely slices. Return their means and their spreads."""
    order = np.argsort(values, kind="stable")
    values, weights = values[order], weights[order]
    below = np.append(0, weights.cumsum())
    edges = np.linspace(0, below[-1], slices + 1)
    means, squares = (
        np.diff(np.interp(edges, below, np.append(0, terms.cumsum()))) * slices / below[-1]
        for terms in (weights * values, weights * values**2)
    )
    return means, np.sqrt(np.maximum(squares - means**2, 0))
