"""The utilities: they share the day-ahead volume, and their deviations add up to m."""

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._base.random_streams import participant_stream
from marketsim._data.series import Background
from marketsim._scenario.markets import Utilities

_MOST_DRAWS, _MOST_PERIODS = 2**21, 1024
"""Each utility has a stream of its own, so drawing for many periods at once saves calls."""


class UtilityDeviations:
    """All the utilities. Arrays have a row for each period and a column for each utility."""

    def __init__(
        self, section: Utilities, background: Background, seed: int, replication: int
    ) -> None:
        self._streams = [participant_stream(seed, replication, name) for name in section.names]
        self._background, self._std = background.simulated, section.std
        # Utilities of one size share a single weight, and so most of the arithmetic.
        self._weights = self._exposures = section.weights if section.sizes else np.ones(1)
        if section.correlations is not None:
            # The correlations fix each one's ratio of noise to m, and the shares of m sum to one.
            leanings = section.leanings
            self._exposures = leanings / leanings.mean()
            self._std = background.std / leanings.sum()
        self._drawn, self._ahead = 0, np.zeros((len(self), 0))

    def __len__(self) -> int:
        return len(self._streams)

    def schedules(self, da_volume: Floats) -> Floats:
        """Return the shares of the day-ahead volume, by size. Equal ones are a single column."""
        return da_volume[:, None] * self._weights / len(self)

    def deviations(self, periods: range) -> Floats:
        """Return the deviations in the next periods."""
        drawn, self._ahead = self._ahead[:, : len(periods)], self._ahead[:, len(periods) :]
        if (lacking := periods.stop - self._drawn) > 0:
            block = self._draw(max(lacking, min(_MOST_DRAWS // len(self), _MOST_PERIODS)))
            drawn, self._ahead = np.hstack([drawn, block[:, :lacking]]), block[:, lacking:]
        return drawn.T

    def _draw(self, periods: int) -> Floats:
        """Draw uⱼ = m/n + zⱼ − mean(z), with each term weighted if the utilities differ.

        The paper rescales z instead, which explodes when Σz is near 0.
        """
        background = self._background[self._drawn : self._drawn + periods]
        self._drawn += len(background)
        noise = np.empty((len(self), len(background)))
        for stream, row in zip(self._streams, noise, strict=True):
            stream.standard_normal(out=row)
        weights = self._weights[:, None]
        if len(weights) > 1:
            noise *= np.sqrt(weights)
        noise -= weights * noise.mean(axis=0)
        noise *= self._std
        noise += self._exposures[:, None] * background / len(self)
        return noise
