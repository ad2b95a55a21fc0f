"""A unit that keeps to its schedule, and offers the rest of its range for balancing."""

from marketsim import Auction, Bid, Window
from .passive import Passive

__all__ = ["Balancer"]


class Balancer(Passive):
    """Offer all the room above and below the schedule, at the unit's marginal cost."""

    def bid_balancing(self, auction: Auction) -> list[Bid]:
        window, floor, cap = auction.window, auction.price_floor, auction.price_cap
        rooms = window.min_energy - window.schedule, window.max_energy - window.schedule
        up, down = _marginal_costs(window)
        sides = zip((-1, 1), rooms, (max(up, floor), min(down, cap)), strict=True)
        return [
            Bid(period=period, energy=energy, price=price)
            for sign, room, price in sides
            if floor <= price <= cap  # beyond them it could only lose
            for period, energy in enumerate(room[: auction.periods].tolist())
            if sign * energy > 0
        ]


def _marginal_costs(window: Window) -> tuple[float, float]:
    """Return what it costs to deliver one more MWh, and what it saves to take one more.

    A battery must buy that energy back or can sell it, at about the window's mean price. A load
    goes without it, or has that much of its schedule to sell.
    """
    unit, later = window.unit, float(window.da_price.mean())
    if unit.storage:
        loss = abs(later) * (1 - unit.efficiency)
        return later + loss / unit.efficiency, later - loss
    if window.max_energy:
        return max(window.shortfall.linear, later), later
    return unit.marginal_cost, unit.marginal_cost
