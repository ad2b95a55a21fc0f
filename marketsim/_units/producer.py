"""What generators and renewables share: they offer all that they expect to produce, at cost."""

from typing import Any

from marketsim._api.arrays import Floats
from marketsim._api.views import Unit
from .base import Rating, UnitKeys
from .described import Described


def producer_rating(role: str, energy: float, marginal_cost: float) -> Rating:
    return Rating(Unit(role=role, marginal_cost=marginal_cost), energy, min_energy=-energy)


class Producers(Described[UnitKeys]):
    PRODUCES = True

    @staticmethod
    def offer_prices(section: Any) -> dict[str, float]:
        return {"marginal_cost": section.marginal_cost}

    def standing_orders(
        self, periods: range, schedule: Floats, cap: float
    ) -> tuple[Floats, Floats]:
        return self.expected_least(periods), self._expected.output_cost.over(periods)
