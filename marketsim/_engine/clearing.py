"""Clearing a day's orders at one price for each period."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Integers
from .._scenario.markets import DayAhead

_ROUNDING = 1e-12
"""The share of a book's volume that counts as none, so that 0.1 + 0.2 meets 0.3."""


class Orders(NamedTuple):
    """Bids to buy, and with negative energy offers to sell."""

    period: Integers
    energy: Floats
    price: Floats

    @classmethod
    def joined(cls, parts: Sequence["Orders"]) -> "Orders":
        if len(parts) == 1:
            return parts[0]
        none = cls(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))


class Cleared(NamedTuple):
    """The day-ahead result, with a row for each period."""

    price: Floats
    schedules: Floats
    """With a column for each unit."""
    served: Floats
    """The MWh of the utilities' demand that they get."""
    unserved: Floats
    """The MWh that were wanted at any price, by anyone, and not to be had."""


def clear_day(
    rules: DayAhead, day: range, by_unit: Sequence[Orders], recorded_price: Floats, demand: Floats
) -> Cleared:
    """Clear the units' orders against the recorded price, or with the demand in an auction."""
    _, cap = rules.limits
    rows = np.arange(len(day))
    # At a recorded price, the utilities have traded already.
    wanted = demand * rules.is_auction
    utilities = Orders(rows + day.start, wanted, np.full(len(day), cap))
    book = Orders.joined([*by_unit, utilities])
    row = book.period - day.start
    owner = np.arange(len(by_unit) + 1).repeat([*(len(each.energy) for each in by_unit), len(day)])

    if rules.is_auction or rules.slope:
        price, accepted = np.zeros(len(day)), np.zeros(len(row))
        for each in rows.tolist():
            here = np.flatnonzero(row == each)
            outside = None if rules.is_auction else Supply(recorded_price[each], rules.slope or 0)
            price[each], accepted[here] = clear(book.energy[here], book.price[here], outside)
    else:
        price = recorded_price
        willing = np.where(book.energy > 0, book.price >= price[row], book.price <= price[row])
        accepted = book.energy * willing

    schedules = np.zeros((len(day), len(by_unit) + 1))
    np.add.at(schedules, (row, owner), accepted)
    refused = (book.energy - accepted) * ((book.energy > 0) & (book.price == cap))
    unserved = np.bincount(row, refused, len(day)).astype(np.float64)
    return Cleared(price, schedules[:, :-1], demand - (wanted - schedules[:, -1]), unserved)


class Supply(NamedTuple):
    """The rest of a recorded market, whose price rises by `slope` for each MWh bought from it."""

    price: float
    slope: float


def clear(energy: Floats, price: Floats, outside: Supply | None = None) -> tuple[float, Floats]:
    """Return the lowest price that clears one period's orders, and the MWh accepted of each.

    Orders at just that price trade as much as they can, and each side shares it pro rata.

    >>> paid, accepted = clear(np.array([30.0, -20, -40]), np.array([100.0, 10, 50]))
    >>> paid, accepted.tolist()
    (50.0, [30.0, -20.0, -10.0])
    """
    # Sorted first, the sums do not depend on the order in which the orders came.
    order = np.lexsort([energy, price])
    order = order[energy[order] != 0]
    if not order.size:
        return (outside.price if outside else float(price.clip(max=0).max())), energy * 0
    levels, place = np.unique(price[order], return_inverse=True)
    buys, sells = (np.bincount(place, (sign * energy[order]).clip(min=0)) for sign in (1, -1))
    rounding = _ROUNDING * min(buys.sum(), sells.sum())

    # At each level: the net demand of the orders that are sure to trade, less what others supply.
    dearer = np.append(buys[:0:-1].cumsum()[::-1], 0)
    cheaper = np.append(0, sells[:-1].cumsum())
    supplied = (levels - outside.price) / outside.slope if outside else 0.0
    excess = dearer - cheaper - supplied
    level = int(np.argmax(np.append(excess - sells <= rounding, True)))

    if outside and (level == len(levels) or excess[level] + buys[level] < 0):
        # The price lies between two levels, where the outside supply meets the net demand.
        cut = levels[level] if level < len(levels) else math.inf
        net = buys[level:].sum() - sells[:level].sum()
        accepted = energy * np.where(energy > 0, price >= cut, price < cut)
        return float(outside.price + outside.slope * net), accepted

    bought = min(buys[level], sells[level] - excess[level])
    shares = [
        0.0 if part <= rounding else 1.0 if part >= whole - rounding else part / whole
        for part, whole in ((bought, buys[level]), (bought + excess[level], sells[level]))
    ]
    paid = float(levels[level])
    sure = np.where(energy > 0, price > paid, price < paid)
    return paid, energy * np.where(price == paid, np.where(energy > 0, *shares), sure)
