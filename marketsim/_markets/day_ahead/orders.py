"""A day's orders: the agents' bids, within their units' capacity, and the standing orders."""

import numpy as np

from marketsim._base.calendar import Calendar
from marketsim._engine.participants import Participants
from marketsim._markets.order_book import OrderBook, Orders, Sale


def day_orders(sale: Sale, participants: Participants, calendar: Calendar) -> Orders:
    """Return all the orders, by unit."""
    day, units, book = sale.periods, len(participants.units), OrderBook(sale, participants)
    energy, prices = participants.positions.of(np.arange(units), day), np.zeros(units)
    for kind, at in participants.assets.kinds.values():
        energy[at], prices[at] = kind.standing_orders(day, energy[at], sale.limits[1])
    for column, first_row, rows, _ in book.answers:
        energy[column, first_row : first_row + rows] = 0.0
    owner, row = np.nonzero(energy)
    standing = Orders(owner, row, energy[owner, row], prices[owner])
    if not book.answers:
        return standing
    _check_capacity(bids := book.bids(), day, participants, calendar)
    both = standing.plus(bids)
    return both.take(np.argsort(both.owner, kind="stable"))


def _check_capacity(
    bids: Orders, day: range, participants: Participants, calendar: Calendar
) -> None:
    assets, cell = participants.assets, bids.owner * len(day) + bids.row
    least = assets.expected_least(day)
    for verb, amounts, most in (
        ("buy", bids.energy, np.broadcast_to(assets.max_energy[:, None], least.shape)),
        ("sell", -bids.energy, 0.0 - least),
    ):
        totals = np.bincount(cell, np.maximum(amounts, 0), most.size).reshape(least.shape)
        beyond = totals > most * (1 + 1e-12) + assets.rounding[:, None]
        for column, row in np.argwhere(beyond).tolist():
            raise participants.units[column].runner.failure(
                calendar.time_of(day[row]),
                f"its bids {verb} {totals[column, row]:.10g} MWh in all, beyond the unit's "
                f"capacity to {verb} {most[column, row]:.10g}. Keep purchases within "
                "window.max_energy, and sales, which are negative, within window.min_energy.",
            )
