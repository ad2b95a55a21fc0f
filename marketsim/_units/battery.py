"""A battery."""

import math
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from marketsim._api.flexibility import Flexibility, Store
from marketsim._api.views import Unit
from marketsim._data.key_errors import missing
from marketsim._data.keys import Amount, Number, Share, Size, above_zero
from marketsim._data.timeline import Timeline
from .base import Rating
from .declared import Declared, UnitKind
from .section import AgentChoice


class Battery(UnitKind):
    """A store of `capacity` MWh that charges and discharges at up to `power` MW."""

    GROUP = "batteries"
    ROLE = "battery"
    EXAMPLE: ClassVar = {"power": 20, "capacity": 60}

    agent: AgentChoice = "arbitrage"
    power: Size | None = None
    capacity: Size = Field(description="the MWh that it holds when full")
    efficiency: Annotated[Share, AfterValidator(above_zero)] = 0.9
    initial: Share = 0.5
    charge_power: Size | None = None
    discharge_power: Size | None = None
    min_charge: Share = 0.0
    max_charge: Share = 1.0
    self_discharge: Annotated[Share, Field(lt=1)] = 0.0
    wear_cost: Amount = 0.0
    end_value: Number | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if not all(self.powers):
            raise missing("power", "the most it can charge or discharge, in MW")
        low, high = self.min_charge, self.max_charge
        if low >= high:
            raise ValueError(
                f"min_charge is {low:g} and max_charge {high:g}, which leaves no charge to use. "
                "Give shares of the capacity, with min_charge below max_charge."
            )
        # A stored scenario spells out the default, so that alone gives way to the limits.
        if self.initial != Battery.model_fields["initial"].default and self.first != self.initial:
            raise ValueError(
                f"initial is {self.initial:g}, outside min_charge and max_charge. Give a share "
                f"from {low:g} to {high:g}."
            )
        return self

    @property
    def powers(self) -> tuple[float, float]:
        """The MW at which it can charge, and discharge."""
        return self.charge_power or self.power or 0.0, self.discharge_power or self.power or 0.0

    @property
    def first(self) -> float:
        """The share of its capacity that it starts with."""
        return min(max(self.initial, self.min_charge), self.max_charge)

    def describe(self, timeline: Timeline) -> Flexibility:
        size, one_way, hours = self.capacity, math.sqrt(self.efficiency), timeline.hours
        charge, discharge = self.powers
        return Flexibility(
            max_energy=timeline.series(charge * hours),
            min_energy=timeline.series(-discharge * hours),
            output_cost=timeline.series(self.wear_cost),
            store=Store(
                level=self.first * size,
                low=self.min_charge * size,
                high=self.max_charge * size,
                charge=timeline.series(one_way),
                discharge=one_way,
                keep=(1 - self.self_discharge) ** (hours / 24),
                end_value=self.end_value,
            ),
        )


class Batteries(Declared[Battery]):
    KEYS = Battery
    SITUATIONS: ClassVar = {
        "wear and limits on the charge": {"wear_cost": 10, "min_charge": 0.2, "max_charge": 0.9},
        "self-discharge and two powers": {"self_discharge": 0.05, "charge_power": 8},
    }

    @staticmethod
    def rating(section: Battery, hours: float) -> Rating:
        size, efficiency = section.capacity, section.efficiency
        initial = section.first * size
        unit = Unit(role=section.ROLE, storage=size, initial=initial, efficiency=efficiency)
        return Rating(unit, size)

    @staticmethod
    def level_heading(section: Battery) -> tuple[str, str]:
        return "Charge", "MWh"
