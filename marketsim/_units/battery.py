"""A battery."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field

from marketsim._api.arrays import Floats
from marketsim._api.views import Unit
from marketsim._data.case import Case
from marketsim._data.keys import Share, Size, above_zero
from .base import Assets, Rating, UnitSpec
from .section import AgentChoice, UnitSection


class Battery(UnitSection):
    """A store of `capacity` MWh that charges and discharges at up to `power` MW."""

    GROUP = "batteries"
    ROLE = "battery"

    agent: AgentChoice = "arbitrage"
    power: Size = Field(description="the most it can charge or discharge, in MW")
    capacity: Size = Field(description="the MWh that it holds when full")
    efficiency: Annotated[Share, AfterValidator(above_zero)] = 0.9
    initial: Share = 0.5


class Batteries(Assets[Battery]):
    KEYS = Battery

    @staticmethod
    def example(high_price: float) -> dict[str, Any]:
        return {"power": 20, "capacity": 60}

    @staticmethod
    def rating(section: Battery, hours: float) -> Rating:
        size, limit = section.capacity, section.power * hours
        initial, efficiency = section.initial * size, section.efficiency
        unit = Unit(role=section.ROLE, storage=size, initial=initial, efficiency=efficiency)
        return Rating(unit, size, -limit, limit)

    def __init__(
        self, specs: Sequence[UnitSpec[Battery]], case: Case, replication: ArrayLike
    ) -> None:
        super().__init__(specs, case, replication)
        self._one_way: Floats = np.sqrt([spec.section.efficiency for spec in specs])
        self._hold(self.stored + [spec.rating.unit.initial for spec in specs])

    def least(self, period: int) -> Floats:
        return 0.0 - np.minimum(self.max_energy, self.stored * self._one_way)

    def take(self, energy: Floats) -> None:
        kept = np.where(energy > 0, energy * self._one_way, energy / self._one_way)
        self._hold(self.stored + kept)

    def _hold(self, stored: Floats) -> None:
        self.stored = np.minimum(np.maximum(stored, 0.0), self.size)
        self.remaining = (self.size - self.stored) / self._one_way
