"""The day-ahead market's checks, its events on the day before delivery, and its bill."""

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import repeat
from operator import itemgetter
from typing import ClassVar

import numpy as np

from marketsim._api.arrays import Floats, frozen_copy
from marketsim._api.construction import many_views
from marketsim._api.views import Auction
from marketsim._base.calendar import format_time, overlap
from marketsim._base.statistics import rising_slope
from marketsim._data.case import Case
from marketsim._data.series import HISTORY_DAYS, PRICES, DataColumn
from marketsim._data.settings import Settings, bad_key
from marketsim._engine.ledger import UNSERVED, DayLedger
from marketsim._engine.market import Market
from marketsim._engine.participants import Participants
from marketsim._engine.setup import Setup
from marketsim._engine.unit_group import UnitGroup
from marketsim._units.base import offer_prices
from .clearing import Cleared, Orders, clear_day
from .keys import DayAhead
from .order_book import OrderBook

_VOLUMES = DataColumn(
    "da_volume",
    faulty=lambda volume: volume < 0,
    problem="is negative. Give the MWh consumed as a positive number.",
)


class DayAheadMarket(Market[DayAhead]):
    BILLS: ClassVar = {"da_bill": "Day-ahead"}
    SERIES = ("da_price", "da_volume")

    @staticmethod
    def check(keys: DayAhead, scenario: Settings) -> None:
        floor, cap = keys.limits
        offers, synthetic = offer_prices(scenario), scenario.data.synthetic
        if keys.is_auction and not offers:
            raise ValueError(
                "day_ahead.clearing: an auction needs sellers. Add [[generators]] with name, "
                "capacity and marginal_cost, and a count above 0."
            )
        for key, price in offers.items():
            if not floor <= price <= cap:
                raise ValueError(
                    f"{key}: {price:g} cannot be offered between the price limits of {floor:g} and "
                    f"{cap:g}. Change it, or widen day_ahead.price_floor and day_ahead.price_cap."
                )
        if synthetic and synthetic.da_price is None and not keys.is_auction:
            raise ValueError(
                "data.synthetic.da_price: missing. Add it: a table with the price's mean and std."
            )

    @staticmethod
    def columns(keys: DayAhead) -> list[DataColumn]:
        return [_VOLUMES] if keys.is_auction else [PRICES, _VOLUMES]

    @staticmethod
    def check_data(keys: DayAhead, case: Case) -> None:
        limits = ("price_cap", 1, keys.price_cap), ("price_floor", -1, keys.price_floor)
        for key, sign, limit in () if keys.is_auction else limits:
            prices = case.data.columns["da_price"]
            period = int(np.argmax(sign * prices))
            if limit is not None and sign * prices[period] > sign * limit:
                raise bad_key(
                    case.scenario,
                    f"day_ahead.{key}",
                    f"is {limit:g}, but da_price is {prices[period]:g} at "
                    f"{format_time(case.calendar.time_of(period))}. Widen the limit, or remove it.",
                )

    @staticmethod
    def unused(keys: DayAhead, scenario: Settings) -> Iterator[tuple[str, str]]:
        if keys.is_auction and keys.slope:
            yield "day_ahead.slope", "the auction sets the price"
        if keys.is_auction and scenario.data.synthetic and scenario.data.synthetic.da_price:
            yield "data.synthetic.da_price", "the auction sets the price"

    @staticmethod
    def remarks(counts: Mapping[str, float], periods: int) -> Iterator[str]:
        if short := counts["short periods"]:
            yield (
                f"supply fell short in {short:,} of {periods:,} day-ahead periods. They cleared at "
                f"the price cap, with {counts['unserved']:,.6g} MWh unserved in all, for which "
                "nobody is billed."
            )

    def __init__(self, keys: DayAhead, setup: Setup, participants: Participants) -> None:
        super().__init__(keys, setup, participants)
        self._cleared: dict[range, Cleared] = {}
        self._price_slope = 0.0 if keys.is_auction else keys.slope or 0.0
        """The rise in the price for each MWh bought, as stated or as the auctions show it."""
        self._auctions: deque[Floats] = deque(maxlen=HISTORY_DAYS)
        """The latest days' demand less the public forecast, above their prices."""

    def events(self) -> Iterator[int]:
        keys, calendar, data = self.keys, self.setup.calendar, self.setup.data
        kinds = [assets for assets, _ in self.participants.assets.kinds.values()]
        self.public.publish_history(self.setup.past.prices, data.past_days)
        for number, day in enumerate(calendar.days):
            if not day:
                continue

            yield calendar.day_before(number, keys.gate_closure)
            forecasts = (each for kind in kinds for each in kind.public_forecast(day))
            forecast = sum(forecasts, np.zeros(len(day)))
            orders, periods = self._orders(number, day, forecast), slice(day.start, day.stop)
            price = None if keys.is_auction else data.columns["da_price"][periods]
            demand = data.columns["da_volume"][periods]
            cleared = clear_day(keys, orders, len(self.setup.units), price, demand)

            yield calendar.day_before(number, keys.publication)
            self._cleared[day] = cleared
            self.public.publish_prices(day, cleared.price, demand)
            self.participants.positions.publish(day, cleared.schedules)
            if keys.is_auction:
                self._auctions.append(np.array([demand - forecast, cleared.price]))
                self._price_slope = rising_slope(*np.hstack(list(self._auctions)))

    def open_day(self, ledger: DayLedger) -> None:
        cleared, day = self._cleared.pop(ledger.periods), ledger.periods
        ledger["da_price"][:], ledger[UNSERVED][:] = cleared.price, cleared.unserved
        ledger["da_volume"][:] = self.setup.data.columns["da_volume"][day.start : day.stop]
        ledger.scheduled[..., ledger.units] = cleared.schedules
        utilities = self.participants.utilities
        ledger.scheduled[..., ledger.utilities] = utilities.schedules(cleared.served)
        np.multiply(cleared.price[..., None], ledger.scheduled, out=ledger["da_bill"])
        self.counts["short periods"] += int(np.count_nonzero(cleared.unserved))
        self.counts["unserved"] += float(cleared.unserved.sum())

    def _orders(self, number: int, day: range, forecast: Floats) -> Orders:
        """Ask the agents that bid, in the order of the ledger, and add the standing orders."""
        book = OrderBook(day, self.setup.calendar, self.keys.limits, self.participants)
        groups = (each for each in self.participants.groups if "bid_day_ahead" in each.hooks)
        auctions = [it for each in groups for it in self._views(each, number, day, forecast)]
        for column, first_period, auction in sorted(auctions, key=itemgetter(0)):
            book.take(column, self.participants.units[column].runner, auction, first_period)
        return book.orders()

    def _views(
        self, group: UnitGroup, number: int, day: range, forecast: Floats
    ) -> Iterator[tuple[int, int, Auction]]:
        """Yield a column, the first period on sale and the auction, for each unit and window.

        A day may hold the end of one window and the start of the next.
        """
        public, (floor, cap), lag = self.public, self.keys.limits, group.section.signal.lag
        for opening_day in (number - 1, number):
            whole = group.windows.get(opening_day, range(0))
            if not (on_sale := overlap(whole, day)):
                continue
            # The gate closes the day before, which has not ended and so is not yet history.
            periods, today = range(on_sale.start, whole.stop), number - 1
            shared = {
                "periods": len(on_sale),
                "price_floor": floor,
                "price_cap": cap,
                "price_slope": self._price_slope,
                "past_prices": public.past_prices(periods),
                "past_imbalances": public.past_imbalances(today, periods, lag),
                "renewable_forecast": frozen_copy(forecast[np.subtract(on_sale, day.start)]),
            }
            windows = group.views_for_bidding(whole, on_sale.start, today)
            auctions = many_views(Auction, shared, {"window": windows})
            yield from zip(group.members, repeat(on_sale.start), auctions)
