"""What a unit expects of the imbalance, how well it sees the current one, and what it infers."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, frozen_copy

_READINGS = 64
_MOST_VALUES = 128
_NOISE = np.array([NormalDist().inv_cdf((slot + 0.5) / 32) for slot in range(32)])
_NOISE /= _NOISE.std()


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
    persistence: float = 0.0
    """The correlation of one period's imbalance with the next's. A stated belief has none."""

    def __init__(
        self,
        values: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        spreads: ArrayLike = 0.0,
        persistence: float = 0.0,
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
        object.__setattr__(self, "persistence", persistence)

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


@dataclass(frozen=True, kw_only=True, slots=True)
class Signal:
    """A view of the imbalance: exact, noisy if it has a `std`, or late by a `lag`.

    >>> Signal(lag=1, correlation=0.5).infer(Belief([-10, 10]), reading=40).mean
    20.0
    """

    std: float = 0.0
    """Of the normal noise in each reading, in MWh."""
    lag: int = 0
    """The age of a reading, in periods."""
    correlation: float = 0.0
    """Of imbalances `lag` periods apart, in the days that the belief is built from."""
    of: str = "background"
    """What a reading shows: the "background" imbalance, or the "net" one with every unit in it."""

    @property
    def is_exact(self) -> bool:
        """Whether a reading is the current imbalance."""
        return not (self.std or self.lag)

    def readings(self, belief: Belief) -> Belief:
        """Return the distribution of later readings, given that of later imbalances."""
        if self.is_exact:
            return belief
        belief = _coarse(belief)
        if self.lag:
            return belief
        values = belief.values[:, None] + np.hypot(belief.spreads, self.std)[:, None] * _NOISE
        weights = belief.weights.repeat(len(_NOISE))
        return Belief(equal_slices(values.ravel(), weights, _READINGS)[0])

    def infer(self, belief: Belief, reading: float) -> Belief:
        """Return the distribution of the current imbalance after a reading."""
        if self.is_exact:
            return Belief([reading])
        belief = _coarse(belief)
        if self.lag:
            # The regression on the reading, plus the share of the belief that it leaves open.
            mean, kept = belief.mean, self.correlation
            fresh = math.sqrt(1 - kept**2) * (belief.values - mean)
            return Belief(mean + kept * (reading - mean) + fresh, belief.weights)
        # Bayes' rule, with each value standing for a normal distribution of its own spread.
        # Without the spreads, a sharp signal would be rounded to the belief's nearest value.
        possible = belief.weights > 0
        values, spreads = belief.values[possible], belief.spreads[possible]
        scale = np.hypot(spreads, max(self.std, 1e-9))
        logs = np.log(belief.weights[possible] / scale) - ((reading - values) / scale) ** 2 / 2
        trust = (spreads / scale) ** 2
        return Belief(values + trust * (reading - values), np.exp(logs - logs.max()))


def _coarse(belief: Belief) -> Belief:
    """A planner weighs every value after every reading, so a large belief is cut into slices."""
    if len(belief.values) <= _MOST_VALUES:
        return belief
    values, spreads = equal_slices(belief.values, belief.weights, _MOST_VALUES)
    return Belief(values, spreads=spreads)
