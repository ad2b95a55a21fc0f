"""Random streams keyed by name, so that nobody's draws depend on who else takes part."""

import hashlib
import json

import numpy as np


def random_stream(seed: int, *key: int | str) -> np.random.Generator:
    """Return the stream that belongs to `key`, such as a replication and a participant."""
    digest = hashlib.sha256(json.dumps([seed, *key]).encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest)))


def participant_stream(seed: int, replication: int, name: str) -> np.random.Generator:
    """Return a participant's own stream, whatever kind of participant it is."""
    return random_stream(seed, replication, "participant", name)
