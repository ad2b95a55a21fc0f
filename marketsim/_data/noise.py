"""Standard normal noise with a memory: a stationary first-order autoregression."""

import itertools
import math

import numpy as np

from .._arrays import Floats


def autoregressive(
    rng: np.random.Generator, length: int, memory: float, beside: float | None = None
) -> Floats:
    """Draw a series whose adjacent values have the correlation `memory`.

    It continues from the value `beside`, if that is given. Such a series looks the same in both
    directions of time, so a history can be drawn backwards from the first simulated value.
    """
    shocks = rng.standard_normal(length)
    if not memory:
        return shocks
    fresh = math.sqrt(1 - memory**2)
    series = itertools.accumulate(
        shocks.tolist(), lambda last, shock: memory * last + fresh * shock, initial=beside
    )
    return np.array(list(series)[beside is not None :])
