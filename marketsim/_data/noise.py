"""Standard normal noise with a memory: a stationary first-order autoregression."""

import itertools
import math

import numpy as np

from marketsim._api.arrays import Floats


def autoregressive(
    rng: np.random.Generator, length: int, memory: float, beside: float | None = None
) -> Floats:
    """Draw a series whose adjacent values have the correlation `memory`.

    It continues from the value `beside`, if that is given.
    """
    shocks = rng.standard_normal(length)
    if not memory:
        return shocks
    fresh = math.sqrt(1 - memory**2)
    series = itertools.accumulate(
        shocks.tolist(), lambda last, shock: memory * last + fresh * shock, initial=beside
    )
    return np.array(list(series)[beside is not None :])


def with_history(
    ahead: np.random.Generator, behind: np.random.Generator, length: int, past: int, memory: float
) -> Floats:
    """Return `past` values and then `length` more, so that neither number moves a draw.

    Such a series looks the same in both directions of time, so the history is drawn backwards.
    """
    noise = autoregressive(ahead, length, memory)
    return np.append(autoregressive(behind, past, memory, beside=noise[0])[::-1], noise)
