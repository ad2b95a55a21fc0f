"""One day's accounts. Every bill in marketsim is computed here."""

from collections.abc import Sequence

import numpy as np

from marketsim._api.arrays import Floats, Integers
from marketsim._api.price_curve import NO_ENERGY, settled_price
from marketsim._markets.day_ahead.clearing import Cleared
from marketsim._markets.real_time.price_rules import Pricing

from .utilities import UtilityDeviations

COSTS = ("da_bill", "rt_bill", "shortfall_cost", "production_cost")
ENTRIES = ("scheduled", "metered", *COSTS)


class DayLedger:
    """A row for each period and a column for each participant: units, utilities, operator.

    The operator takes the other side of every trade, so energy and bills sum to zero in each row.
    Shortfall and production costs are losses and not payments, and have no other side.
    """

    def __init__(
        self,
        periods: range,
        cleared: Cleared,
        utilities: UtilityDeviations,
        marginal_costs: Floats,
    ) -> None:
        """Open the day with the day-ahead trades, and with all that the utilities will take."""
        self.periods, self.da_price, self.unserved = periods, cleared.price, cleared.unserved
        self._marginal_costs, self._settled = marginal_costs, 0
        self._units = units = len(marginal_costs)
        self.entries = np.zeros((len(ENTRIES), len(periods), units + len(utilities) + 1))
        self.scheduled, self.metered, self.da_bill, self.rt_bill = self.entries[:4]
        self.shortfall_cost, self.production_cost = self.entries[4:]
        self.net_imbalance, self.rt_price = np.zeros((2, len(periods)))
        self.balanced_price = np.zeros(len(periods))
        """h(0), as it was published."""
        self.pricing: list[Pricing] = []
        """How each period that has ended was priced."""
        self.unmet = np.zeros((len(periods), units))
        """MWh that a load lacks, in the period in which its window closes. It has only units."""

        self.scheduled[:, :units] = cleared.schedules
        self.scheduled[:, units:-1] = utilities.schedules(cleared.served)
        np.multiply(cleared.price[:, None], self.scheduled, out=self.da_bill)
        _balance(self.scheduled)
        _balance(self.da_bill)
        deviations = utilities.deviations(periods)
        np.add(self.scheduled[:, units:-1], deviations, out=self.metered[:, units:-1])

    def meter(self, row: int, units: Floats) -> float:
        """Record what the units take in a period. Return the sum of their deviations."""
        self.metered[row, : self._units] = units
        total = float((units - self.scheduled[row, : self._units]).sum())
        return total if abs(total) > NO_ENERGY else 0.0

    def price(self, net_imbalance: float, truth: Pricing) -> None:
        """Record the real-time price of the next period."""
        row = len(self.pricing)
        self.pricing.append(truth)
        self.net_imbalance[row], self.rt_price[row] = net_imbalance, truth.price(net_imbalance)
        self.balanced_price[row] = truth.published(0.0)

    def fall_short(self, row: int, loads: Integers, unmet: Floats, costs: Sequence[float]) -> None:
        self.unmet[row, loads], self.shortfall_cost[row, loads] = unmet, costs

    def settle(self) -> None:
        """Bill everyone's deviations and output, in the periods that are priced and not billed."""
        rows, self._settled = slice(self._settled, len(self.pricing)), len(self.pricing)
        if rows.start == rows.stop:
            return
        helping = [truth.published.helping_price for truth in self.pricing[rows]]
        metered, bills = self.metered[rows], self.rt_bill[rows]
        _balance(metered)
        np.subtract(metered, self.scheduled[rows], out=bills)
        bills *= settled_price(
            self.rt_price[rows, None],
            None if None in helping else np.array(helping)[:, None],
            self.net_imbalance[rows, None],
            bills,
        )
        _balance(bills)
        self.production_cost[rows, : self._units] -= (
            self._marginal_costs * metered[:, : self._units]
        )


def _balance(accounts: Floats) -> None:
    """Give the operator the other side of everyone else's amounts."""
    np.negative(accounts[:, :-1].sum(axis=1), out=accounts[:, -1])
    accounts += 0.0  # a product's −0.0 becomes 0.0
