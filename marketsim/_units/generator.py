"""A dispatchable generator."""

from typing import Any

from pydantic import Field

from marketsim._data.keys import Number, Size
from .base import Rating
from .producer import Producers, producer_rating
from .section import UnitSection


class Generator(UnitSection):
    """A plant that can produce up to `capacity` MW in any period, at a fixed marginal cost."""

    GROUP = "generators"
    ROLE = "generator"

    capacity: Size = Field(description="the most it can produce, in MW")
    marginal_cost: Number = Field(description="the cost of producing one MWh")


class Generators(Producers[Generator]):
    KEYS = Generator

    @staticmethod
    def example(high_price: float) -> dict[str, Any]:
        return {"capacity": 100, "marginal_cost": 85}

    @staticmethod
    def rating(section: Generator, hours: float) -> Rating:
        return producer_rating(section.ROLE, section.capacity * hours, section.marginal_cost)
