"""Random streams keyed by name, so that nobody's draws depend on who else takes part."""

import hashlib
import itertools
import json
import math

import numpy as np

from marketsim._api.arrays import Floats


def random_stream(seed: int, *key: int | str) -> np.random.Generator:
    """Return the stream that belongs to `key`, such as a replication and a participant."""
    digest = hashlib.sha256(json.dumps([seed, *key]).encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest)))


def participant_stream(seed: int, replication: int, name: str) -> np.random.Generator:
    """Return a participant's own stream, whatever kind of participant it is."""
    return random_stream(seed, replication, "participant", name)


def autoregressive(
    rng: np.random.Generator, length: int, memory: float, beside: float | None = None
) -> Floats:
    """Draw standard normal noise whose adjacent values have the correlation `memory`.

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
