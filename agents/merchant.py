"""A producer that seeks its own profit in both markets."""

import math

from marketsim import Agent, Auction, Bid, Observation, Window
from ._planners.plant import PlantPlanner

__all__ = ["Merchant"]


class Merchant(Agent):
    """Offer the expected output at marginal cost plus `markup`, and deviate whenever that pays.

    A plant with a ramp, a start cost or least times plans its runs, in both markets.
    """

    unit_roles = ("generator", "renewable")

    def __init__(self, *, markup: float = 0.0) -> None:
        if not math.isfinite(markup):
            raise ValueError("markup must be a finite amount for each MWh")
        self._planner = PlantPlanner(markup=markup)

    def bid_day_ahead(self, auction: Auction) -> list[Bid]:
        return self._planner.bid_day_ahead(auction)

    def plan(self, window: Window) -> None:
        self._planner.plan(window)

    def preview(self, tomorrow: Window) -> None:
        self._planner.preview(tomorrow)

    def act(self, obs: Observation) -> float:
        return self._planner.act(obs)
