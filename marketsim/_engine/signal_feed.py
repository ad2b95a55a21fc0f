"""A unit's signal: what it is shown of the period that is beginning."""

import numpy as np

from marketsim._api.price_curve import PriceCurve
from marketsim._base.random_streams import random_stream
from marketsim._data.series import Background
from marketsim._units.information import ImbalanceSignal

from .pricing import Pricing


class SignalFeed:
    def __init__(
        self,
        section: ImbalanceSignal,
        background: Background,
        seed: int,
        replication: int,
        name: str,
    ) -> None:
        self.lag, self._noise = section.lag, section.noise
        self.is_exact = not (self.lag or self._noise)
        self._simulated = background.simulated
        if self.lag:
            # Where the history does not reach, the signal shows a balanced grid.
            self._earlier = np.concatenate([np.zeros(self.lag), *background.history])[-self.lag :]
        if self._noise:
            self._rng = random_stream(seed, replication, "signal", name)

    def read(self, period: int, truth: Pricing) -> tuple[float, PriceCurve]:
        """Return the imbalance and the price curve to show.

        A replayed price would give the imbalance away, so only an exact signal shows it.
        """
        if self.lag:
            source = self._simulated if period >= self.lag else self._earlier
            return source.item(period - self.lag), truth.published
        if self._noise:
            return truth.imbalance + self._noise * self._rng.standard_normal(), truth.published
        return truth.imbalance, truth.curve
