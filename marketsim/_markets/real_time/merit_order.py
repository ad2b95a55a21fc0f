"""Pricing by a merit order of recorded offers and of the units' own, and activating those."""

from collections import defaultdict
from datetime import datetime
from functools import cached_property, partial
from typing import cast

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._api.price_curve import PriceCurve
from marketsim._engine.ledger import DayLedger, Pricing
from marketsim._engine.participants import Participants
from marketsim._engine.setup import Setup
from marketsim._markets.order_book import OrderBook, Orders, Sale
from .keys import RealTime
from .ladder import ExactCurve, Ladder
from .pricing import BALANCING_COST, BALANCING_SUPPLY, HOOK, Pricer
from .recorded_offers import RecordedOffers

ACTIVATED, BALANCING_BILL, OFFERS = "activated", "balancing_bill", "real_time.offers"


class MeritOrderPricer(Pricer):
    """A day's offers are all made and published with its day-ahead result."""

    def __init__(
        self,
        keys: RealTime,
        setup: Setup,
        participants: Participants,
        counts: defaultdict[str, float],
    ) -> None:
        super().__init__(keys, setup, participants, counts)
        self._recorded = cast(RecordedOffers | None, setup.files.get(OFFERS))
        self._offers: dict[int, Orders] = {}
        """The units' offers for the periods to come, by the instant at which each starts."""
        self._closing: list[Ladder] = []
        """The ladders that have been used in this settlement period."""
        self._latest: tuple[object, PriceCurve] = None, PriceCurve(0.0)
        self._latest_ladder: tuple[int | None, Ladder] | None = None
        if any(HOOK in group.hooks for group in participants.groups):
            self.public.listeners.append(self._take_offers)

    def published(self, time: datetime, da_price: float, da_volume: float) -> PriceCurve:
        instant = int(time.timestamp())
        if instant < self.setup.calendar.starts[0] and self._in_force(instant) is None:
            return self.under_settlement(PriceCurve(da_price), da_price)  # nothing is known
        ladder = self._ladder(instant, self._offers.get(instant))
        if self._latest[0] != (ladder, da_price):  # neighbouring periods are often alike
            curve = self.under_settlement(ladder.curve(da_price), da_price)
            self._latest = (ladder, da_price), curve
        return self._latest[1]

    def begin(self, period: int, ledger: DayLedger) -> Pricing:
        row, instant = period - ledger.periods.start, self.setup.calendar.starts.item(period)
        offers = self._offers.get(instant)
        possible = offers and self._possible(offers, period, ledger.scheduled[row, ledger.units])
        quote, ladder = self.public.quote(period), self._ladder(instant, possible)
        pricing = _LadderPricing(self, ladder, quote.da_price, self.imbalance.item(period))
        pricing.published = quote.price_curve
        if possible is offers:
            pricing.polyline = quote.price_curve
        self._current, self._assumed = pricing, possible
        return pricing

    def cover(self, period: int, net: float, ledger: DayLedger) -> None:
        row, instant = period - ledger.periods.start, self.setup.calendar.starts.item(period)
        ladder, metered = self._current.ladder, ledger.metered[row, ledger.units]
        own_offers = 0.0
        if offers := self._offers.pop(instant, None):
            offers = self._possible(offers, period, metered)
            if not (self._assumed and np.array_equal(offers.energy, self._assumed.energy)):
                ladder = self._ladder(instant, offers)
            own = slice(len(offers.owner))
            energy, offered = ladder.activated(net)[own], ladder.offered[own]
            is_average = self.keys.pricing == "average"
            paid = offered if is_average else ladder.price(net, self._current.da_price)
            by_unit = partial(np.bincount, offers.owner, minlength=len(metered))
            ledger[ACTIVATED][row, ledger.units] = by_unit(weights=energy)
            ledger[BALANCING_BILL][row, ledger.units] = by_unit(weights=energy * paid)
            metered += ledger[ACTIVATED][row, ledger.units]
            own_offers = -float(energy @ offered)
        ledger[BALANCING_COST][row] = cost = ladder.cost(net)
        ledger.supply[BALANCING_SUPPLY][row] = cost - own_offers  # whose real costs are the units'
        self._closing.append(ladder)
        if uncovered := ladder.uncovered(net):
            self.counts["uncovered periods"] += 1
            self.counts["uncovered"] += uncovered

    def close(self, periods: range, net: float, ledger: DayLedger) -> Pricing:
        ladders, self._closing = self._closing, []
        if ladders == [self._current.ladder]:
            return self._current
        energy, price = np.hstack([(ladder.energy, ladder.offered) for ladder in ladders])
        imbalance = float(self.imbalance[periods.start : periods.stop].sum())
        return _LadderPricing(self, self._new(energy, price), self.mean_price(periods), imbalance)

    def _take_offers(self, day: range) -> None:
        """Ask the agents, cut their offers to the room that is expected, and publish them."""
        participants, calendar = self.participants, self.setup.calendar
        assets, number = participants.assets, calendar.days.index(day)
        sale = Sale(HOOK, number, day, self.keys.limits, assets.public_forecast(day))
        bids = OrderBook(sale, participants).bids()
        schedule = participants.positions.of(np.arange(len(participants.units)), day)
        rooms = assets.expected_least(day) - schedule, assets.max_energy[:, None] - schedule
        merit = -np.sign(bids.energy) * bids.price
        bids = bids.take(np.lexsort((merit, bids.energy > 0, bids.owner, bids.row)))
        edges = np.searchsorted(bids.row, np.arange(len(day) + 1)).tolist()
        for row, period in enumerate(day):
            offers = _cut(bids.take(slice(*edges[row : row + 2])), *(it[:, row] for it in rooms))
            if len(offers.owner):
                self._offers[calendar.starts.item(period)] = offers
        self.public.publish_curves()

    def _possible(self, offers: Orders, period: int, taken: Floats) -> Orders:
        """Return what the units can deliver of their offers, beyond the energy that they take."""
        least, most = self.participants.assets.limits(period)
        taken = np.minimum(np.maximum(taken, least), most)
        return _cut(offers, least - taken, most - taken)

    def _in_force(self, instant: int) -> int | None:
        return self._recorded.at(instant) if self._recorded else None

    def _ladder(self, instant: int, offers: Orders | None) -> Ladder:
        """Return the ladder of some offers of the units, followed by the recorded ones."""
        index, file = self._in_force(instant), self._recorded
        if not offers and self._latest_ladder and self._latest_ladder[0] == index:
            return self._latest_ladder[1]
        energy, price = (offers.energy, offers.price) if offers else np.zeros((2, 0))
        if file and index is not None:
            rows, hours = slice(*file.edges[index : index + 2]), self.setup.calendar.step / 3600
            energy = np.append(energy, np.where(file.is_up[rows], -hours, hours) * file.power[rows])
            price = np.append(price, file.price[rows])
        ladder = self._new(energy, price)
        if not offers:
            self._latest_ladder = index, ladder
        return ladder

    def _new(self, energy: Floats, price: Floats) -> Ladder:
        return Ladder(energy, price, self.keys.limits, average=self.keys.pricing == "average")


def _cut(offers: Orders, least: Floats, most: Floats) -> Orders:
    """Cut each unit's offers to its room. They come by unit and direction, the best first."""
    size, is_down = np.abs(offers.energy), offers.energy > 0
    room = np.where(is_down, most[offers.owner], -least[offers.owner]).clip(min=0)
    size, run = np.minimum(size, room), 2 * offers.owner + is_down
    before = size.cumsum() - size
    before -= before[np.searchsorted(run, run)]
    energy = np.sign(offers.energy) * np.where(before > 0, (room - before).clip(0, size), size)
    return offers if np.array_equal(energy, offers.energy) else offers._replace(energy=energy)


class _LadderPricing(Pricing):
    def __init__(self, pricer: Pricer, ladder: Ladder, da_price: float, imbalance: float) -> None:
        super().__init__(PriceCurve(da_price), imbalance)
        self._pricer, self.ladder, self.da_price = pricer, ladder, da_price

    def price(self, net_imbalance: float) -> float:
        return float(self.ladder.price(net_imbalance, self.da_price))

    @cached_property
    def polyline(self) -> PriceCurve:
        return self._pricer.under_settlement(self.ladder.curve(self.da_price), self.da_price)

    @cached_property
    def curve(self) -> PriceCurve:
        if self._pricer.keys.pricing == "marginal":
            return self.polyline
        near, exact = self.polyline, partial(self.ladder.price, da_price=self.da_price)
        return ExactCurve(near.intercept, near.slope, near.points, near.helping_price, exact)
