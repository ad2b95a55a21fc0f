"""Asking the agents for a day's bids in any market, and checking their answers."""

import math
from bisect import bisect
from collections.abc import Iterator
from functools import cache
from itertools import repeat
from numbers import Integral
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from marketsim._api.agent import Bid
from marketsim._api.arrays import Floats, Integers, frozen_copy
from marketsim._api.construction import many_views
from marketsim._api.views import Auction
from marketsim._base.calendar import overlap
from marketsim._engine.agent_runner import AgentRunner, as_number
from marketsim._engine.participants import Participants
from marketsim._engine.unit_group import UnitGroup

_A_BID = "Bid(period=0, energy=10, price=50)"
_PLAIN = {float, np.float64}


class Orders(NamedTuple):
    """Bids to buy, and with negative energy offers to sell."""

    owner: Integers
    row: Integers
    """The period's place in the day."""
    energy: Floats
    price: Floats

    def plus(self, other: "Orders") -> "Orders":
        return Orders._make(map(np.append, self, other))

    def take(self, chosen: Any) -> "Orders":
        return Orders._make(each[chosen] for each in self)


class Sale(NamedTuple):
    """What one market has on sale for one day."""

    hook: str
    """The method by which agents bid in it."""
    number: int
    periods: range
    limits: tuple[float, float]
    forecast: Floats
    """Of the output that everyone is shown."""
    price_slope: float = 0.0


class Answer(NamedTuple):
    """One agent's bids for one auction."""

    column: int
    first_row: int
    rows: int
    bids: int


class OrderBook:
    """The agents that have the hook are asked in the order of the ledger."""

    def __init__(self, sale: Sale, participants: Participants) -> None:
        self._sale, self._public = sale, participants.public
        self.answers: list[Answer] = []
        self._asked: list[tuple[AgentRunner, Auction]] = []
        self._periods: list[int] = []
        self._energies: list[float] = []
        self._prices: list[float] = []
        groups = (each for each in participants.groups if sale.hook in each.hooks)
        auctions = [auction for each in groups for auction in self._auctions(each)]
        for column, first_period, auction in sorted(auctions, key=itemgetter(0)):
            self._ask(column, participants.units[column].runner, auction, first_period)

    def _auctions(self, group: UnitGroup) -> Iterator[tuple[int, int, Auction]]:
        """Yield a column, the first period on sale and the auction, for each unit and window.

        A day may hold the end of one window and the start of the next.
        """
        _, number, day, (floor, cap), forecast, price_slope = self._sale
        for opening_day in (number - 1, number):
            whole = group.windows.get(opening_day, range(0))
            if not (on_sale := overlap(whole, day)):
                continue
            # Bids are due the day before, which has not ended and so is not yet history.
            periods, today = range(on_sale.start, whole.stop), number - 1
            shared = {
                "periods": len(on_sale),
                "price_floor": floor,
                "price_cap": cap,
                "price_slope": price_slope,
                "past_prices": self._public.past_prices(periods),
                "past_imbalances": self._public.past_imbalances(today, periods, group.signal.lag),
                "past_rt_prices": self._public.past_rt_prices(today, periods, group.signal.lag),
                "renewable_forecast": frozen_copy(forecast[np.subtract(on_sale, day.start)]),
            }
            windows = group.views_for_bidding(opening_day, on_sale.start, today)
            auctions = many_views(Auction, shared, {"window": windows})
            yield from zip(group.members, repeat(on_sale.start), auctions)

    def _ask(self, column: int, runner: AgentRunner, auction: Auction, first_period: int) -> None:
        """Take an agent's bids. Their amounts are checked later, with everyone else's."""
        hook, time = self._sale.hook, auction.window.times[0]
        bids: Any = runner.bid(hook, auction, time)
        if bids is None:
            return
        if not isinstance(bids, list):
            remedy = f"Return a list like [{_A_BID}], or None."
            raise runner.failure(time, f"{hook} returned {bids!r:.60}. {remedy}")
        if is_plain := set(map(type, bids)) <= {Bid}:
            periods = [bid.period for bid in bids]
            energies, prices = [bid.energy for bid in bids], [bid.price for bid in bids]
            is_plain = (
                set(map(type, periods)) <= {int}
                and _on_sale(auction.periods).issuperset(periods)
                and set(map(type, energies + prices)) <= _PLAIN
            )
        if not is_plain:
            read = [_read(bid, auction, runner) for bid in bids]
            periods, energies, prices = map(list, zip(*read, strict=True))
        self._periods += periods
        self._energies += energies
        self._prices += prices
        first_row = first_period - self._sale.periods.start
        self.answers.append(Answer(column, first_row, auction.periods, len(bids)))
        self._asked.append((runner, auction))

    def bids(self) -> Orders:
        """Return all the bids, by unit."""
        floor, cap = self._sale.limits
        columns, first_rows, _, counts = np.array(self.answers, np.int64).reshape(-1, 4).T
        period = np.fromiter(self._periods, np.int64, len(self._periods))
        energy = np.fromiter(self._energies, np.float64, len(period))
        price = np.fromiter(self._prices, np.float64, len(period))
        sound = np.isfinite(energy) & (floor <= price) & (price <= cap)
        for at in np.flatnonzero(~sound).tolist():
            runner, auction = self._asked[bisect(counts.cumsum().tolist(), at)]
            bid = Bid(period=self._periods[at], energy=self._energies[at], price=self._prices[at])
            _read(bid, auction, runner)
        return Orders(columns.repeat(counts), first_rows.repeat(counts) + period, energy, price)


@cache
def _on_sale(periods: int) -> frozenset[int]:
    return frozenset(range(periods))


def _read(bid: object, auction: Auction, runner: AgentRunner) -> tuple[int, float, float]:
    """Return a bid as plain numbers, or say what is wrong with it."""
    times, floor, cap = auction.window.times, auction.price_floor, auction.price_cap
    if not isinstance(bid, Bid):
        raise runner.failure(times[0], f"{bid!r:.60} is not a bid. Write it like {_A_BID}.")
    whole = isinstance(bid.period, int | Integral) and not isinstance(bid.period, bool)
    if not (whole and 0 <= bid.period < auction.periods):
        raise runner.failure(
            times[0],
            f"{bid!r:.100} is for no period on sale. Give a whole number from 0, which is "
            f"this period, to {auction.periods - 1}: auction.periods are on sale.",
        )
    energy, price = as_number(bid.energy), as_number(bid.price)
    if energy is None or not math.isfinite(energy):
        problem = "has no usable energy. Give a finite number of MWh."
    elif price is None or math.isnan(price):
        problem = "has no usable price. Give a number, or auction.price_cap to buy at any."
    elif not floor <= price <= cap:
        problem = f"is outside the price limits. Give a price from {floor:g} to {cap:g}."
    else:
        return bid.period, energy, price
    raise runner.failure(times[bid.period], f"{bid!r:.100} {problem}")
