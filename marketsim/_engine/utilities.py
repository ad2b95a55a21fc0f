"""The utilities: they share the day-ahead volume, and their deviations add up to m."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from marketsim._api.arrays import Floats
from marketsim._base.random_streams import participant_stream
from marketsim._data.keys import Amount, Correlation, Many, Section, Whole
from marketsim._data.series import Background

_MOST_DRAWS, _MOST_PERIODS = 2**21, 1024
"""Each utility has a stream of its own, so drawing for many periods at once saves calls."""


class Utilities(Section):
    """The other balance responsible parties, whose deviations add up to the imbalance."""

    count: Whole = Field(default=10, ge=1, le=1_000_000)
    std: Amount = 10.0
    sizes: Many[Annotated[Amount, Field(gt=0)]] | None = None
    correlations: Many[Correlation] | None = None

    @model_validator(mode="before")
    @classmethod
    def _count_the_lists(cls, data: Any) -> Any:
        if isinstance(data, dict) and "count" not in data:
            for key in ("sizes", "correlations"):
                if isinstance(data.get(key), list | tuple | np.ndarray) and len(data[key]):
                    return data | {"count": len(data[key])}
        return data

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        for key, values in (("sizes", self.sizes), ("correlations", self.correlations)):
            if values is not None and len(values) != self.count:
                raise ValueError(
                    f"{key} has {len(values)} values, but count is {self.count}. Give one value "
                    "for each utility."
                )
        if self.correlations is not None:
            if self.count == 1:
                raise ValueError("a lone utility is the whole imbalance. Remove correlations.")
            if self.leanings.sum() <= 1e-9:
                raise ValueError(
                    "with these correlations the deviations cannot add up to the imbalance. "
                    "Make them positive on the whole."
                )
        return self

    @property
    def names(self) -> list[str]:
        return [f"utility-{number}" for number in range(1, self.count + 1)]

    @property
    def weights(self) -> Floats:
        """Each utility's size, with a mean of 1."""
        sizes = np.array(self.sizes or np.ones(self.count))
        weights: Floats = sizes / sizes.mean()
        return weights

    @property
    def leanings(self) -> Floats:
        """The spread that each must take from the imbalance to have its correlation with it.

        It is measured in units of `std`, of which a utility's own noise has √(w − w²/n).
        """
        weights, wanted = self.weights, np.array(self.correlations)
        noise = np.sqrt(weights * (1 - weights / self.count))
        leanings: Floats = noise * wanted / np.sqrt(1 - wanted**2)
        return leanings


class UtilityDeviations:
    """All the utilities. Arrays have a row for each period and a column for each utility."""

    def __init__(
        self, section: Utilities, background: Background, seed: int, replication: int
    ) -> None:
        self._streams = [participant_stream(seed, replication, name) for name in section.names]
        self.imbalance, self._std = background.simulated, section.std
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
        background = self.imbalance[self._drawn : self._drawn + periods]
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
