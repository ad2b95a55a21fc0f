"""How well a participant sees the current imbalance, and what it can infer from that."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .economics import Belief, equal_slices

_READINGS = 64
_MOST_VALUES = 128
_NOISE = np.array([NormalDist().inv_cdf((slot + 0.5) / 32) for slot in range(32)])
_NOISE /= _NOISE.std()


@dataclass(frozen=True, kw_only=True, slots=True)
class Signal:
    """A view of the background imbalance: exact, noisy if it has a `std`, or late by a `lag`.

    >>> Signal(lag=1, correlation=0.5).infer(Belief([-10, 10]), reading=40).mean
    20.0
    """

    std: float = 0.0
    """Of the normal noise in each reading, in MWh."""
    lag: int = 0
    """The age of a reading, in periods."""
    correlation: float = 0.0
    """Of imbalances `lag` periods apart, in the days that the belief is built from."""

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
