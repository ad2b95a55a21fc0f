"""A day's order book: the agents' bids, checked, and the standing orders of everyone else."""

import math
from bisect import bisect
from functools import cache
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from marketsim._api.agent import Bid
from marketsim._api.views import Auction
from marketsim._base.calendar import Calendar
from marketsim._engine.agent_runner import AgentRunner, as_number
from marketsim._engine.participants import Participants
from .clearing import Orders

_A_BID = "Bid(period=0, energy=10, price=50)"
_PLAIN = {float, np.float64}


class _Answer(NamedTuple):
    """One agent's bids for one auction."""

    column: int
    first_row: int
    rows: int
    bids: int


class OrderBook:
    def __init__(
        self,
        day: range,
        calendar: Calendar,
        limits: tuple[float, float],
        participants: Participants,
    ) -> None:
        self._day, self._calendar, self._assets = day, calendar, participants.assets
        self._floor, self._cap = limits
        units = len(participants.units)
        self._standing = participants.positions.of(np.arange(units), day)
        self._least, self._standing_prices = np.zeros_like(self._standing), np.zeros(units)
        for kind, at in self._assets.kinds.values():
            self._least[at] = kind.expected_least(day)
            self._standing[at], self._standing_prices[at] = kind.standing_orders(
                day, self._standing[at], self._cap
            )
        self._answers: list[_Answer] = []
        self._asked: list[tuple[AgentRunner, Auction]] = []
        self._periods: list[int] = []
        self._energies: list[float] = []
        self._prices: list[float] = []

    def take(self, column: int, runner: AgentRunner, auction: Auction, first_period: int) -> None:
        """Ask an agent for its bids. Their amounts are checked later, with everyone else's."""
        bids: Any = runner.bid("bid_day_ahead", auction, time := auction.window.times[0])
        if bids is None:
            return
        if not isinstance(bids, list):
            remedy = f"Return a list like [{_A_BID}], or None."
            raise runner.failure(time, f"bid_day_ahead returned {bids!r:.60}. {remedy}")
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
        first_row = first_period - self._day.start
        self._answers.append(_Answer(column, first_row, auction.periods, len(bids)))
        self._asked.append((runner, auction))

    def orders(self) -> Orders:
        """Return all the orders, by unit."""
        for column, first_row, rows, _ in self._answers:
            self._standing[column, first_row : first_row + rows] = 0.0
        owner, row = np.nonzero(self._standing)
        standing = Orders(owner, row, self._standing[owner, row], self._standing_prices[owner])
        if not self._periods:
            return standing
        both = standing.plus(self._bids())
        order = np.argsort(both.owner, kind="stable")
        return Orders._make(each[order] for each in both)

    def _bids(self) -> Orders:
        columns, first_rows, _, counts = np.array(self._answers).T
        period = np.fromiter(self._periods, np.int64, len(self._periods))
        energy = np.fromiter(self._energies, np.float64, len(period))
        price = np.fromiter(self._prices, np.float64, len(period))
        sound = np.isfinite(energy) & (self._floor <= price) & (price <= self._cap)
        for at in np.flatnonzero(~sound).tolist():
            runner, auction = self._asked[bisect(counts.cumsum().tolist(), at)]
            bid = Bid(period=self._periods[at], energy=self._energies[at], price=self._prices[at])
            _read(bid, auction, runner)
        bids = Orders(columns.repeat(counts), first_rows.repeat(counts) + period, energy, price)
        self._check_capacity(bids)
        return bids

    def _check_capacity(self, bids: Orders) -> None:
        shape, cell = self._least.shape, bids.owner * len(self._day) + bids.row
        for verb, amounts, most in (
            ("buy", bids.energy, np.broadcast_to(self._assets.max_energy[:, None], shape)),
            ("sell", -bids.energy, 0.0 - self._least),
        ):
            totals = np.bincount(cell, np.maximum(amounts, 0), most.size).reshape(shape)
            beyond = totals > most * (1 + 1e-12) + self._assets.rounding[:, None]
            for column, row in np.argwhere(beyond).tolist():
                runner, _ = self._asked[[each.column for each in self._answers].index(column)]
                raise runner.failure(
                    self._calendar.time_of(self._day[row]),
                    f"its bids {verb} {totals[column, row]:.10g} MWh in all, beyond the unit's "
                    f"capacity to {verb} {most[column, row]:.10g}. Keep purchases within "
                    "window.max_energy, and sales, which are negative, within window.min_energy.",
                )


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
