"""What generators and renewables share: they offer all that they expect to produce, at cost."""

from typing import Any

from marketsim._api.arrays import Floats
from marketsim._api.views import Unit
from marketsim._data.keys import Column
from .base import Rating, UnitKeys
from .described import Described


def producer_rating(role: str, energy: float, marginal_cost: float) -> Rating:
    return Rating(Unit(role=role, marginal_cost=marginal_cost), energy, min_energy=-energy)


class Producers(Described[UnitKeys]):
    PRODUCES = True

    @staticmethod
    def offer_prices(section: Any) -> dict[str, float]:
        cost = section.marginal_cost
        if isinstance(cost, tuple):
            return {f"marginal_cost (item {hour + 1})": price for hour, price in enumerate(cost)}
        return {} if isinstance(cost, Column) else {"marginal_cost": cost}

    def standing_orders(
        self, periods: range, schedule: Floats, cap: float
    ) -> tuple[Floats, Floats]:
        return self.expected_least(periods), self._expected.output_cost.over(periods)
