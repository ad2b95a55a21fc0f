"""Turning past imbalances into a belief about later ones."""

import numpy as np

from .._arrays import Floats
from .._economics import Belief


def summarise(history: Floats, points: int) -> Belief:
    """Return a distribution of at most `points` values that has the history's mean.

    The sorted history is cut into equally likely slices, each represented by its own mean. With
    no history, the grid is expected to be balanced.
    """
    if not history.size:
        return Belief([0.0])
    values, counts = np.unique(history, return_counts=True)
    if len(values) > points:
        totals = np.append(0, np.sort(history).cumsum())
        cuts = np.interp(np.linspace(0, len(history), points + 1), np.arange(len(totals)), totals)
        values, counts = np.unique(np.diff(cuts) * points / len(history), return_counts=True)
    return Belief(values, counts)
