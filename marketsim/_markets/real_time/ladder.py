"""A merit order: what it costs to cover an imbalance, at what price, and whose offers do it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._api.price_curve import JUMP, PriceCurve

_CENT, _SHARE = 0.01, 1e-3
"""The curve of an average price keeps within a cent or this share of it, whichever is more."""


class _Side:
    """The offers in one direction. Down prices are negated, so that the least always goes first.

    Offers at one price form a rung, and a last rung at the price limit has no end.
    """

    def __init__(self, energy: Floats, price: Floats, limit: float) -> None:
        prices, self.rung = np.unique(price, return_inverse=True)
        self.sizes = np.bincount(self.rung, energy, len(prices))
        self.prices = np.append(prices, limit)
        self.bottoms = np.append(0.0, self.sizes.cumsum())
        self._costs = np.append(0.0, (self.sizes * prices).cumsum())

    def marginal(self, need: Any) -> Any:
        """A need within half a `JUMP` of a rung's end is rounding, and does not reach the next."""
        return self.prices[np.searchsorted(self.bottoms[1:], need - JUMP / 2)]

    def cost(self, need: Any) -> Any:
        last = np.searchsorted(self.bottoms[1:], need)
        return self._costs[last] + self.prices[last] * (need - self.bottoms[last])

    def average(self, need: Any) -> Any:
        need = np.maximum(need, JUMP / 2)
        return self.cost(need) / need

    def shares(self, need: float) -> Floats:
        """Return the share of each offer that is activated."""
        shares: Floats = ((need - self.bottoms[:-1]) / self.sizes).clip(0, 1)[self.rung]
        return shares

    def steps(self) -> Floats:
        """Return the needs at which the marginal price has a corner."""
        return np.append(self.bottoms + JUMP, self.bottoms[1:])

    @cached_property
    def samples(self) -> Floats:
        """Needs between which the average price is all but straight.

        On a rung it is a hyperbola, which is furthest from a chord at the ends' geometric mean.
        """
        needs = np.unique(np.append([JUMP, 1e6 * self.bottoms[-1]], self.bottoms).clip(min=JUMP))
        while True:
            prices, middles = self.average(needs), np.sqrt(needs[1:] * needs[:-1])
            errors = np.abs(self.average(middles) - np.interp(middles, needs, prices))
            least = np.maximum(prices[:-1], -prices[1:])  # of the price's size
            if not (coarse := errors > np.maximum(_CENT, _SHARE * least)).any():
                return needs
            needs = np.sort(np.append(needs, middles[coarse]))

    def meets(self, price: float) -> Floats:
        """Return the need at which the average price rises through another, if it does."""
        surplus = self._costs - price * self.bottoms
        last = np.flatnonzero(surplus < 0)[-1:]
        last = last[self.prices[last] > price]
        needs: Floats = self.bottoms[last] - surplus[last] / (self.prices[last] - price)
        return needs


class Ladder:
    """Offers to buy, and with negative energy to sell, for one period or settlement period."""

    def __init__(
        self, energy: Floats, price: Floats, limits: tuple[float, float], *, average: bool
    ) -> None:
        self.energy, self._average, self._limits = energy, average, limits
        self.offered = price = price.clip(*limits)
        self._chosen = {1: energy < 0, -1: energy > 0}
        self._sides = {
            sign: _Side(-sign * energy[chosen], sign * price[chosen], sign * limits[sign > 0])
            for sign, chosen in self._chosen.items()
        }

    def price(self, x: Any, da_price: float) -> Any:
        """Return h(x), which is at least λ when the grid is short, and at most λ when long."""
        da_price = self._held(da_price)
        up, down = (self._signed_price(sign, sign * x, da_price) for sign in (1, -1))
        return np.where(x > JUMP / 2, up, np.where(x < -JUMP / 2, -down, da_price))

    def cost(self, x: float) -> float:
        """Return C(x): the activated offers at their own prices, and the rest at the limit."""
        return float(self._sides[1 if x > 0 else -1].cost(abs(x)))

    def uncovered(self, x: float) -> float:
        """Return the MWh of an imbalance that the offers cannot cover."""
        lacking = abs(x) - float(self._sides[1 if x > 0 else -1].bottoms[-1])
        return lacking if lacking > JUMP / 2 else 0.0

    def activated(self, x: float) -> Floats:
        """Return the MWh that are called for from each offer, with its sign."""
        sign, activated = 1 if x > 0 else -1, np.zeros(len(self.energy))
        chosen = self._chosen[sign]
        activated[chosen] = self.energy[chosen] * self._sides[sign].shares(abs(x))
        return activated

    def curve(self, da_price: float) -> PriceCurve:
        """Return h as a polyline, with no point that lies within a flat stretch."""
        da_price = self._held(da_price)
        up, down = (
            np.union1d(side.samples, side.meets(sign * da_price))
            if self._average
            else np.unique(side.steps())
            for sign, side in self._sides.items()
        )
        xs = np.concatenate([-down[::-1], [0.0], up])
        spreads = np.maximum.accumulate(self.price(xs, da_price) - da_price)  # against rounding
        bends = np.append(True, np.append(spreads[2:] != spreads[:-2], True)) | (xs == 0)
        points = zip(xs[bends].tolist(), spreads[bends].tolist(), strict=True)
        return PriceCurve(da_price, points=tuple(points))

    def _held(self, price: float) -> float:
        return min(max(price, self._limits[0]), self._limits[1])

    def _signed_price(self, sign: int, need: Any, da_price: float) -> Any:
        side = self._sides[sign]
        own = side.average(need) if self._average else side.marginal(need)
        return np.maximum(own, sign * da_price)


@dataclass(frozen=True)
class ExactCurve(PriceCurve):
    """A curve whose points come near h, and that gives h itself when it is called."""

    exact: Callable[[Any], Any] = field(default=float, compare=False, repr=False)

    def __call__(self, net_imbalance: Any) -> Any:
        prices = self.exact(net_imbalance)
        return prices if np.ndim(prices) else float(prices)
