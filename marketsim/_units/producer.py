"""What generators and renewables share: they offer all that they expect to produce, at cost."""

from functools import cached_property
from typing import Any

import numpy as np

from marketsim._api.arrays import Floats
from marketsim._api.views import Unit
from .base import Assets, Rating, UnitKeys


def producer_rating(role: str, energy: float, marginal_cost: float) -> Rating:
    return Rating(Unit(role=role, marginal_cost=marginal_cost), energy, min_energy=-energy)


class Producers(Assets[UnitKeys]):
    PRODUCES = True

    @staticmethod
    def offer_prices(section: Any) -> dict[str, float]:
        return {"marginal_cost": section.marginal_cost}

    @cached_property
    def _marginal_cost(self) -> Floats:
        return np.array([spec.rating.unit.marginal_cost for spec in self.specs], dtype=np.float64)

    def standing_orders(
        self, periods: range, schedule: Floats, cap: float
    ) -> tuple[Floats, Floats]:
        return self.expected_least(periods), self._marginal_cost

    def production_cost(self, metered: Floats) -> Floats:
        return 0.0 - self._marginal_cost * metered
