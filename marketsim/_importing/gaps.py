"""A column's gaps, and the ways to fill them."""

import numpy as np

from marketsim._api.arrays import Floats, Integers, runs


def gaps_in(values: Floats) -> Integers:
    """Return the start and stop of each gap between the first value and the last."""
    found = runs(np.isnan(values))
    return found[(found[:, 0] > 0) & (found[:, 1] < len(values))]


def filled(values: Floats, method: str) -> Floats:
    """Fill those gaps. Nothing is made up before the first value or after the last.

    >>> gapped = np.array([np.nan, 1, np.nan, np.nan, 4])
    >>> [filled(gapped, method)[1:].tolist() for method in ("previous", "linear", "zero")]
    [[1.0, 1.0, 1.0, 4.0], [1.0, 2.0, 3.0, 4.0], [1.0, 0.0, 0.0, 4.0]]
    """
    known, values = np.flatnonzero(~np.isnan(values)), values.copy()
    holes = known[0] + np.flatnonzero(np.isnan(values[known[0] : known[-1]]))
    if method == "linear":
        values[holes] = np.interp(holes, known, values[known])
    else:
        values[holes] = (
            values[known[np.searchsorted(known, holes) - 1]] if method == "previous" else 0
        )
    return values
