"""The utilities: they share the day-ahead volume, and their deviations add up to m."""

import numpy as np

from .._arrays import Floats
from .._scenario.markets import Utilities
from .._streams import participant_stream


class UtilityCrowd:
    """All the utilities. Arrays have a row for each period and a column for each utility."""

    def __init__(
        self, section: Utilities, imbalance_std: float, seed: int, replication: int
    ) -> None:
        self._streams = [participant_stream(seed, replication, name) for name in section.names]
        self._weights = self._exposures = section.weights
        self._std = section.std
        if section.correlations is not None:
            # The correlations fix each one's ratio of noise to m, and the shares of m sum to one.
            leanings = section.leanings
            self._exposures = leanings / leanings.mean()
            self._std = imbalance_std / leanings.sum()

    def schedules(self, da_volume: Floats) -> Floats:
        """Return the shares of the day-ahead volume, by size."""
        return da_volume[:, None] * self._weights / len(self._weights)

    def deviations(self, background: Floats) -> Floats:
        """Draw uⱼ = m/n + zⱼ − mean(z), with each term weighted if the utilities differ.

        The paper rescales z instead, which explodes when Σz is near 0.
        """
        noise = np.empty((len(self._streams), len(background)))
        for stream, row in zip(self._streams, noise, strict=True):
            stream.standard_normal(out=row)
        weights = self._weights[:, None]
        noise *= np.sqrt(weights)
        own = self._std * (noise - weights * noise.mean(axis=0))
        deviations: Floats = self._exposures[:, None] * background / len(noise) + own
        return deviations.T
