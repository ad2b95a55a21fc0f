"""One day's accounts. Every bill in marketsim is computed here."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats
from .._price_curve import NO_ENERGY, settled_price
from .clearing import Cleared
from .price_rules import Pricing

COSTS = ("da_bill", "rt_bill", "shortfall_cost", "production_cost")
ENTRIES = ("scheduled", "metered", *COSTS)


class DayLedger:
    """A row for each period and a column for each participant: units, utilities, operator.

    The operator takes the other side of every trade, so energy and bills sum to zero in each row.
    Shortfall and production costs are losses and not payments, and have no other side.
    """

    def __init__(self, periods: range, cleared: Cleared, utility_schedules: Floats) -> None:
        """Open the day with the day-ahead trades of everyone but the operator."""
        schedules = np.column_stack([cleared.schedules, utility_schedules])
        self.periods, self.da_price, self.unserved = periods, cleared.price, cleared.unserved
        self.entries = np.zeros((len(ENTRIES), len(periods), schedules.shape[1] + 1))
        self.scheduled, self.metered, self.da_bill, self.rt_bill = self.entries[:4]
        self.shortfall_cost, self.production_cost = self.entries[4:]
        self.net_imbalance, self.rt_price = np.zeros((2, len(periods)))
        self.balanced_price = np.zeros(len(periods))
        """h(0), as it was published."""
        self.pricing: list[Pricing] = []
        """How each period that has been settled was priced."""
        self.unmet = np.zeros_like(self.metered)
        """MWh that a load lacks, in the period in which its window closes."""
        _book(self.scheduled, schedules)
        _book(self.da_bill, cleared.price[:, None] * schedules)

    def meter(self, row: int, units: Sequence[float], utility_deviations: Floats) -> float:
        """Record a period's consumption. Return the sum of the units' deviations."""
        count, scheduled = len(units), self.scheduled[row]
        _book(self.metered[row], np.concatenate([units, scheduled[count:-1] + utility_deviations]))
        total = float((self.metered[row, :count] - scheduled[:count]).sum())
        return total if abs(total) > NO_ENERGY else 0.0

    def settle(self, row: int, net_imbalance: float, truth: Pricing) -> None:
        """Bill each participant's deviation in a period."""
        rt_price, curve = truth.price(net_imbalance), truth.published
        self.pricing.append(truth)
        self.net_imbalance[row], self.rt_price[row] = net_imbalance, rt_price
        self.balanced_price[row] = curve(0.0)
        deviation = self.metered[row, :-1] - self.scheduled[row, :-1]
        prices = settled_price(rt_price, curve.helping_price, net_imbalance, deviation)
        _book(self.rt_bill[row], prices * deviation)


def _book(accounts: Floats, amounts: Floats) -> None:
    # Adding to the zeros that are there turns a product's −0.0 into 0.0.
    accounts[..., :-1] += amounts
    accounts[..., -1] -= amounts.sum(axis=-1)
