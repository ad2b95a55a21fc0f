"""A load that chooses its own day-ahead schedule, and then acts by BI."""

import numpy as np

from marketsim import Auction, Bid

from ._bill import Floats
from ._problem import Problem
from .bi import BI

__all__ = ["Bidder"]

_ROUNDS = 20
_STEPS = np.array([1, 3, 5, 7]) / 8
"""The middle of each quarter of the energy. Each quarter is bid at what it saves in shortfall."""


class Bidder(BI):
    """Bid for what the load would consume on average, over the prices of the last `days` days.

    Any departure from the schedule moves the real-time price against the load, so that average
    is the cheapest schedule. It leaves `headroom`, a share of `max_power`, free in every period.
    """

    def __init__(self, *, days: int = 14, headroom: float = 0.2, knots: int = 128) -> None:
        super().__init__(knots=knots)
        if type(days) is not int or not 1 <= days <= 28:
            raise ValueError("days must be a whole number from 1 to 28")
        if not 0 <= headroom < 1:
            raise ValueError("headroom must be a share, from 0 to below 1")
        self._days, self._headroom = days, headroom

    def bid_day_ahead(self, auction: Auction) -> list[Bid] | None:
        window, prices = auction.window, auction.past_prices[-self._days :]
        if not len(prices):
            return None
        energy = min(window.energy, len(window) * window.max_energy)
        if not energy:
            return []
        most = max((1 - self._headroom) * window.max_energy, energy / len(window))
        impact = Problem.of(window).price_impact()
        # With no impact at all, ties between hours would be undecided.
        impact = np.maximum(impact, 1e-6 * (np.abs(prices).max() or 1.0) / energy)

        # By turns: the consumption that suits each day's prices given the schedule, and the
        # schedule that is nearest to all of those. Each turn lowers the mean cost.
        schedule = np.full(len(window), energy / len(window))
        for _ in range(_ROUNDS):
            linear, quadratic = prices - 2 * impact * schedule, impact + auction.price_slope
            mean = _fill(linear, quadratic, energy, window.max_energy).mean(axis=0)
            schedule = _fill(-2 * impact * mean[None], impact, energy, most)[0]

        shortfall = window.shortfall
        worth = shortfall.linear + 2 * shortfall.quadratic * window.energy * _STEPS
        return [
            Bid(period=period, energy=amount / len(_STEPS), price=price)
            for period, amount in enumerate(schedule[: auction.periods].tolist())
            for price in worth.clip(auction.price_floor, auction.price_cap).tolist()
            if amount > 0
        ]


def _fill(linear: Floats, quadratic: Floats, total: float, most: float) -> Floats:
    """In each row, minimise Σ linear·P + quadratic·P² with 0 ≤ P ≤ most and ΣP = total."""
    # As the marginal price rises, each period starts to fill and later is full.
    levels = np.hstack([linear, linear + 2 * quadratic * most])
    order = levels.argsort(axis=1, kind="stable")
    levels = np.take_along_axis(levels, order, axis=1)
    rates = np.append(0.5 / quadratic, -0.5 / quadratic)[order].cumsum(axis=1).clip(min=0)
    filled = np.hstack([np.zeros((len(linear), 1)), (rates[:, :-1] * np.diff(levels)).cumsum(1)])
    level = np.array([np.interp(total, *row) for row in zip(filled, levels, strict=True)])
    energy: Floats = ((level[:, None] - linear) / (2 * quadratic)).clip(0, most)
    return energy
