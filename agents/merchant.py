"""A producer that seeks its own profit in both markets."""

import math

from marketsim import Agent, Auction, Bid, Observation
from ._solvers.search import best_energy

__all__ = ["Merchant"]


class Merchant(Agent):
    """Offer the expected output at marginal cost plus `markup`, and deviate whenever that pays."""

    unit_roles = ("generator", "renewable")

    def __init__(self, *, markup: float = 0.0) -> None:
        if not math.isfinite(markup):
            raise ValueError("markup must be a finite amount for each MWh")
        self._markup = markup

    def bid_day_ahead(self, auction: Auction) -> list[Bid]:
        window = auction.window
        price = window.unit.marginal_cost + self._markup
        price = min(max(price, auction.price_floor), auction.price_cap)
        return [
            Bid(period=period, energy=energy, price=price)
            for period, energy in enumerate(window.min_energy.tolist())
        ]

    def act(self, obs: Observation) -> float:
        return best_energy(obs, lambda energy: -obs.window.unit.marginal_cost * energy)
