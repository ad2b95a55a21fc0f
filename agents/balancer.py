"""A unit that keeps to its schedule, and offers the rest of its range for balancing."""

import numpy as np

from marketsim import Auction, Bid, Flexibility, Window
from ._solvers.bill import Floats
from ._solvers.site import flexibility_at_site
from .passive import Passive

__all__ = ["Balancer"]

_ANY_ENERGY = 1e9


class Balancer(Passive):
    """Offer all the room above and below the schedule, at the unit's marginal cost."""

    def bid_balancing(self, auction: Auction) -> list[Bid]:
        window, floor, cap = auction.window, auction.price_floor, auction.price_cap
        # A fleet without a limit for its site has none in advance. Offers are cut to the room.
        most = np.minimum(window.describe().max_energy, _ANY_ENERGY)
        own, bids = flexibility_at_site(window), []
        for sign, limit in ((-1, window.min_energy), (1, most)):
            # Toward zero it undoes its schedule, and beyond zero it works the other way.
            turn = np.where(sign * window.schedule < 0, 0.0, window.schedule)
            for room, takes in ((turn - window.schedule, sign < 0), (limit - turn, sign > 0)):
                prices = _marginal_costs(window, own, sign, takes=takes)
                prices = np.maximum(prices, floor) if sign < 0 else np.minimum(prices, cap)
                offers = zip(room[: auction.periods].tolist(), prices.tolist(), strict=False)
                bids += [
                    Bid(period=period, energy=energy, price=price)
                    for period, (energy, price) in enumerate(offers)
                    if sign * energy > 0 and floor <= price <= cap  # beyond them it could only lose
                ]
        return bids


def _marginal_costs(window: Window, own: Flexibility, sign: int, *, takes: bool) -> Floats:
    """Return what it costs to deliver one more MWh, or with a positive sign what taking one saves.

    That changes its intake if it `takes`, and otherwise its output. A store must buy the energy
    back or can sell it, at about the window's mean price. A load or a fleet goes without it, or
    has that much of its schedule to sell.
    """
    later = float(window.da_price.mean())
    now: Floats = -own.intake_cost if takes else own.output_cost
    intake, output = float(own.intake_cost.mean()), float(own.output_cost.mean())
    if own.sessions is not None:
        bought = later + intake
        return now + (max(own.sessions.shortfall.linear, bought) if sign < 0 else bought)
    if not own.store:
        return now
    if not own.min_energy.any():
        return now + (later + intake)
    efficiency = window.unit.efficiency
    loss = abs(later) * (1 - efficiency)
    return now + (later + loss / efficiency + intake if sign < 0 else later - loss - output)
