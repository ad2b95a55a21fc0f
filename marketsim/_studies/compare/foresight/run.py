"""All that perfect foresight takes as given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from marketsim._api.arrays import Floats, Integers
from marketsim._api.flexibility import Flexibility
from marketsim._api.site import Rates
from .curves import Curves


class Run(NamedTuple):
    """Arrays are by period."""

    units: Sequence[Flexibility]
    tariffs: Sequence[Rates | None]
    months: Integers
    least: Floats
    most: Floats
    """With `least`, what the connection leaves for their sum."""
    mean_price: float
    settlement: Integers
    """The number of each period's bill."""
    bills: Curves

    @property
    def splits_by_month(self) -> bool:
        """Whether nothing but the stores' levels links one month to the next."""
        return not any(
            it.sessions is not None or (it.commitment and it.commitment.links_periods)
            for it in self.units
        )

    def month(self, number: int) -> "Run":
        """Return one month as a run of its own, in which a store may start at any level."""
        at = np.flatnonzero(self.months == number)
        first, last = self.settlement[at[[0, -1]]]
        bills = self.bills.only((first <= self.bills.bill) & (self.bills.bill <= last))
        return self._replace(
            units=[_during(unit, at) for unit in self.units],
            tariffs=[
                it
                and replace(it, import_price=it.import_price[at], export_price=it.export_price[at])
                for it in self.tariffs
            ],
            months=self.months[at],
            least=self.least[at],
            most=self.most[at],
            settlement=self.settlement[at] - first,
            bills=bills._replace(bill=bills.bill - first),
        )


def _during(unit: Flexibility, at: Integers) -> Flexibility:
    part = unit.during(at)
    return replace(part, store=replace(part.store, level=np.nan)) if part.store and at[0] else part
