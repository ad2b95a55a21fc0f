"""The utilities: they share the day-ahead volume, and their deviations add up to m."""

import numpy as np

from .._arrays import Floats
from .._scenario.model import Utilities
from .._streams import participant_stream


class UtilityCrowd:
    """All the utilities. Arrays have a row for each period and a column for each utility."""

    def __init__(self, section: Utilities, seed: int, replication: int) -> None:
        self._std = section.std
        self._streams = [participant_stream(seed, replication, name) for name in section.names]

    def schedules(self, da_volume: Floats) -> Floats:
        """Return equal shares of the day-ahead volume."""
        count = len(self._streams)
        return np.broadcast_to(da_volume[:, None] / count, (len(da_volume), count))

    def deviations(self, background: Floats) -> Floats:
        """Draw uⱼ = m/n + zⱼ − mean(z). The paper rescales z, which explodes when Σz is near 0."""
        noise = np.empty((len(self._streams), len(background)))
        for stream, row in zip(self._streams, noise, strict=True):
            stream.standard_normal(out=row)
        deviations: Floats = background / len(noise) + self._std * (noise - noise.mean(axis=0))
        return deviations.T
