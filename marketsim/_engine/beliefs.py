"""What past imbalances say about later ones."""

import numpy as np

from .._arrays import Floats
from .._economics import Belief, equal_slices


def summarise(history: Floats, points: int) -> Belief:
    """Return a distribution of at most `points` values that has the history's mean.

    The sorted history is cut into equally likely slices, each represented by its own mean. With
    no history, the grid is expected to be balanced.
    """
    if not history.size:
        return Belief([0.0])
    values, counts = np.unique(history, return_counts=True)
    if len(values) <= points:
        return Belief(values, counts)
    means, spreads = equal_slices(history, np.ones(len(history)), points)
    values, first, counts = np.unique(means, return_index=True, return_counts=True)
    return Belief(values, counts, spreads=spreads[first])


def autocorrelation(history: Floats, lag: int) -> float:
    """Return the correlation of values `lag` periods apart, or 0 if the history cannot show it."""
    if len(history) <= lag or history.min() == history.max():
        return 0.0
    centred = history - history.mean()
    return float(centred[lag:] @ centred[:-lag] / (centred @ centred))
