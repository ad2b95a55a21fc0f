"""A unit that chooses its own day-ahead schedule, and then acts by BI."""

from collections.abc import Iterable

from marketsim import Auction, Bid
from .bi import BI

__all__ = ["Bidder"]


class Bidder(BI):
    """Bid for what the unit expects to take, if tomorrow is like one of the last `days` days.

    Any departure from the schedule moves the real-time price against the unit, so the cheapest
    schedule is its mean energy. `headroom`, a share of a load's `max_power`, is never scheduled.
    """

    unit_roles = BI.unit_roles

    def __init__(self, *, days: int = 28, headroom: float = 0.2, knots: int = 128) -> None:
        super().__init__(knots=knots, bounds=False)
        if type(days) is not int or days < 1:
            raise ValueError("days must be a whole number, at least 1")
        if not 0 <= headroom < 1:
            raise ValueError("headroom must be a share, from 0 to below 1")
        self._days, self._headroom = days, headroom

    def bid_day_ahead(self, auction: Auction) -> Iterable[Bid] | None:
        return self._planner_for(auction.window).bid_day_ahead(auction)
