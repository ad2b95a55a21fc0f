"""One day's accounts. Every bill in marketsim is computed here."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats

ENTRIES = ("scheduled", "metered", "da_bill", "rt_bill", "shortfall_cost")


class DayLedger:
    """A row for each period and a column for each participant: loads, utilities, operator.

    The operator takes the other side of every trade, so energy and bills sum to zero in each row.
    The shortfall cost is a loss and not a payment, and has no other side.
    """

    def __init__(self, periods: range, schedules: Floats, da_price: Floats) -> None:
        """Open the day with the day-ahead trades of everyone but the operator."""
        self.periods = periods
        self.entries = np.zeros((len(ENTRIES), len(periods), schedules.shape[1] + 1))
        self.scheduled, self.metered, self.da_bill, self.rt_bill, self.shortfall_cost = self.entries
        self.net_imbalance, self.rt_price = np.zeros((2, len(periods)))
        self.unmet = np.zeros_like(self.metered)
        """MWh that a load lacks, in the period in which its window closes."""
        _book(self.scheduled, schedules)
        _book(self.da_bill, da_price[:, None] * schedules)

    def meter(self, row: int, loads: Sequence[float], utility_deviations: Floats) -> float:
        """Record a period's consumption. Return the sum of the loads' deviations."""
        count, scheduled = len(loads), self.scheduled[row]
        _book(self.metered[row], np.concatenate([loads, scheduled[count:-1] + utility_deviations]))
        return float((self.metered[row, :count] - scheduled[:count]).sum())

    def settle(self, row: int, net_imbalance: float, rt_price: float) -> None:
        """Bill each participant's deviation in a period at the real-time price."""
        self.net_imbalance[row], self.rt_price[row] = net_imbalance, rt_price
        _book(self.rt_bill[row], rt_price * (self.metered[row, :-1] - self.scheduled[row, :-1]))


def _book(accounts: Floats, amounts: Floats) -> None:
    # Adding to the zeros that are there turns a product's −0.0 into 0.0.
    accounts[..., :-1] += amounts
    accounts[..., -1] -= amounts.sum(axis=-1)
