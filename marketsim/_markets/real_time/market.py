"""The real-time market's checks, its price in each period, and its bill."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from marketsim._api.price_curve import NO_ENERGY, settled_price
from marketsim._data.case import Case
from marketsim._data.series import DataColumn
from marketsim._data.settings import Settings, section_of
from marketsim._engine.ledger import DayLedger, Pricing
from marketsim._engine.market import Market
from marketsim._engine.participants import Participants
from marketsim._engine.setup import Setup
from marketsim._markets.day_ahead.keys import DayAhead
from marketsim._units.base import offer_prices
from .keys import RULES, RealTime
from .price_rules import ReplayedPricing, price_rule

IMBALANCE_BILL = "rt_bill"
_REPLAYED = DataColumn(
    "rt_price",
    remedy='Add it, or use another real_time.rule than "replay".',
    if_synthetic="real_time.rule: synthetic data has no real-time prices to replay. Give a data "
    'file with the column rt_price, or use "slope" or "curve".',
)


class RealTimeMarket(Market[RealTime]):
    BILLS: ClassVar = {IMBALANCE_BILL: "Real-time"}
    SERIES = ("background_imbalance", "net_imbalance", "rt_price")

    @staticmethod
    def columns(keys: RealTime) -> Iterator[DataColumn]:
        if keys.rule in ("proportional", "premium"):
            yield DataColumn(
                "da_volume",
                faulty=lambda volume: volume < 1e-9,
                problem=f"is 0, and the price rule '{keys.rule}' divides by it. Correct the row, "
                'or use real_time.rule = "slope".',
            )
        if keys.rule == "replay":
            yield _REPLAYED

    @staticmethod
    def check_data(keys: RealTime, case: Case) -> None:
        """Have a user's rule price every period. For an auction, it tries likely prices."""
        if keys.rule in RULES:
            return
        rule, columns = price_rule(case.scenario), case.data.columns
        _, cap = section_of(case.scenario, DayAhead).limits
        likely = np.resize([*offer_prices(case.scenario).values(), cap], len(case.calendar))
        prices = columns["da_price"] if case.data.has_prices else likely
        for at, quote in enumerate(np.column_stack([prices, columns["da_volume"]]).tolist()):
            rule(case.calendar.time_of(at), *quote)

    @staticmethod
    def unused(keys: RealTime, scenario: Settings) -> Iterator[tuple[str, str]]:
        for key in keys.unused:
            shadowed = keys.rule == "replay" and key == "slope"
            reason = "real_time.points is set" if shadowed else f"real_time.rule is '{keys.rule}'"
            yield f"real_time.{key}", reason

    @staticmethod
    def notes(keys: RealTime, case: Case) -> Iterator[str]:
        if keys.rule == "replay" and not (case.data.has_prices and case.data.background):
            yield (
                "The replayed real-time prices belong to the recorded day-ahead prices and "
                "imbalances, and this run makes its own. Gains may come from that mismatch."
            )
        if keys.rule == "curve" and keys.points and keys.points[0][1] > 0:
            yield (
                "Every spread in real_time.points is positive, so even a long grid pays more than "
                "the day-ahead price. They are added to that price, and are not prices themselves."
            )

    def __init__(self, keys: RealTime, setup: Setup, participants: Participants) -> None:
        super().__init__(keys, setup, participants)
        self.public.price_rule = price_rule(setup.scenario)
        self._imbalance = participants.utilities.imbalance
        self._replayed = setup.data.columns["rt_price"] if keys.rule == "replay" else None

    def open_day(self, ledger: DayLedger) -> None:
        day = ledger.periods
        ledger["background_imbalance"][:] = self._imbalance[day.start : day.stop]

    def begin_period(self, period: int, ledger: DayLedger) -> None:
        curve, imbalance = self.public.quote(period).price_curve, self._imbalance.item(period)
        if self._replayed is None:
            ledger.pricing.append(Pricing(curve, imbalance))
        else:
            ledger.pricing.append(ReplayedPricing(curve, imbalance, self._replayed.item(period)))

    def end_period(self, period: int, ledger: DayLedger) -> None:
        row, truth = period - ledger.periods.start, ledger.pricing[-1]
        units = row, ledger.units
        deviation = float((ledger.metered[units] - ledger.scheduled[units]).sum())
        net = truth.imbalance + (deviation if abs(deviation) > NO_ENERGY else 0.0)
        ledger["net_imbalance"][row], ledger["rt_price"][row] = net, truth.price(net)

    def settle(self, rows: slice, ledger: DayLedger) -> None:
        bills = ledger[IMBALANCE_BILL][..., rows, :]
        price, net, helping = (
            ledger[name][..., rows, None] for name in ("rt_price", "net_imbalance", "da_price")
        )
        np.subtract(ledger.metered[..., rows, :], ledger.scheduled[..., rows, :], out=bills)
        is_dual = self.keys.settlement == "dual"
        bills *= settled_price(price, helping if is_dual else None, net, bills)
