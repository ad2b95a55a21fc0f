"""Array types shared by the whole package."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def frozen_copy(values: ArrayLike) -> Floats:
    """Return a read-only copy. A slice would keep its parent, and so the future, within reach."""
    copy = np.array(values, dtype=np.float64)
    copy.flags.writeable = False
    return copy


def runs(flags: Flags) -> Integers:
    """Return the start and the stop of each unbroken run of true values, in a row each."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
