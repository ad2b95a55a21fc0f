"""Array types shared by the whole package."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def frozen_copy(values: ArrayLike) -> Floats:
    """Return a read-only copy. A slice would keep its parent, and so the future, within reach."""
    copy = np.array(values, dtype=np.float64)
    copy.setflags(write=False)
    return copy


def frozen_rows(table: Floats) -> list[Floats]:
    """Return a read-only copy of each row. If all are the same, they share one."""
    if len(table) == 1 or (table == table[0]).all():
        return [frozen_copy(table[0])] * len(table)
    return list(map(frozen_copy, table))


def runs(flags: Flags) -> Integers:
    """Return the start and the stop of each unbroken run of true values, in a row each."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
