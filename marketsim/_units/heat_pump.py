"""A heat pump, whose store is the temperature T of a building or a tank.

    heat_capacity · dT/dt = cop · P - heat_loss · (T - outdoor) - heat_demand

The power P and the three series are constant within a period, so each step is exact.
"""

import math
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from marketsim._api.flexibility import Flexibility, Store
from marketsim._data.case import Case
from marketsim._data.key_errors import missing
from marketsim._data.keys import Amount, Column, Number, Size
from marketsim._data.series import DataColumn
from marketsim._data.settings import Settings
from marketsim._data.timeline import Timeline, Uncertain, Varying, columns_for
from .declared import Declared, UnitKind

_COP_REMEDY = "Give the heat for each MWh of electricity, like 3."


class HeatPump(UnitKind):
    """Up to `power` MW of electricity that keep a building or a tank within `comfort`."""

    GROUP = "heat_pumps"
    ROLE = "heat pump"
    EXAMPLE: ClassVar = {
        "power": 20,
        "heat_capacity": 40,
        "heat_loss": 1.5,
        "outdoor": 5,
        "comfort": [19, 23],
        "discomfort_cost": 3000,
    }

    power: Size = Field(description="the most electricity it can draw, in MW")
    cop: Varying = 3.0
    heat_capacity: Annotated[Number, Field(gt=0)] = Field(
        description="the MWh of heat that warm the building or the tank by one kelvin"
    )
    heat_loss: Amount = 0.0
    outdoor: Uncertain | None = None
    heat_demand: Uncertain = 0.0
    comfort: tuple[Number, Number] = Field(
        description="the lowest and the highest temperature in °C, like [19, 23]"
    )
    discomfort_cost: Amount = Field(description="the cost of an hour one kelvin outside comfort")
    setpoint: Number | None = None
    initial: Number | None = None

    @field_validator("cop")
    @classmethod
    def _gives_heat(cls, cop: Varying) -> Varying:
        if not isinstance(cop, Column) and np.min(cop) <= 0:
            raise ValueError(f"with {np.min(cop):g} it gives no heat. {_COP_REMEDY}")
        return cop

    @field_validator("comfort", mode="before")
    @classmethod
    def _is_a_pair(cls, comfort: Any) -> Any:
        if not isinstance(comfort, list | tuple) or len(comfort) != 2:
            raise ValueError("give the lowest and the highest temperature, like [19, 23].")
        return comfort

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.heat_loss and self.outdoor is None:
            raise missing("outdoor", "the temperature in °C to which heat_loss flows")
        low, high = self.comfort
        if low > high:
            raise ValueError(f"comfort is [{low:g}, {high:g}]. Give the lower temperature first.")
        if not low <= self.target <= high:
            raise ValueError(
                f"setpoint is {self.target:g}, outside comfort. Give a temperature from {low:g} "
                f"to {high:g}."
            )
        return self

    @property
    def target(self) -> float:
        """The temperature that its thermostat holds."""
        return sum(self.comfort) / 2 if self.setpoint is None else self.setpoint

    def describe(self, timeline: Timeline) -> Flexibility:
        most = timeline.series(self.power * timeline.hours)
        return Flexibility(max_energy=most, store=self._temperature(timeline))

    def _temperature(self, timeline: Timeline) -> Store:
        decay = self.heat_loss * timeline.hours / self.heat_capacity
        # Heat that is added during a period starts to leak at once.
        kelvin_per_mwh = (-math.expm1(-decay) / decay if decay else 1.0) / self.heat_capacity
        inflow = self.heat_loss * timeline.series(self.outdoor or 0.0)
        charge = kelvin_per_mwh * timeline.series(self.cop)
        return Store(
            level=self.target if self.initial is None else self.initial,
            low=self.comfort[0],
            high=self.comfort[1],
            charge=charge,
            keep=math.exp(-decay),
            drain=kelvin_per_mwh * timeline.hours * (timeline.series(self.heat_demand) - inflow),
            band_cost=self.discomfort_cost * timeline.hours,
            setpoint=self.target,
            equivalent=float(np.mean(1 / charge)),
        )


class HeatPumps(Declared[HeatPump]):
    KEYS = HeatPump
    OWN_COST = "shortfall_cost"
    SITUATIONS: ClassVar = {
        "a tank": {"heat_capacity": 3, "heat_loss": 0.01, "heat_demand": 25, "comfort": [45, 80]},
        "too little power": {"power": 5},
        "summer heat": {"outdoor": 30},
    }

    @staticmethod
    def level_heading(section: HeatPump) -> tuple[str, str]:
        return "Warmth", "°C"

    @staticmethod
    def columns(section: HeatPump) -> Iterator[DataColumn]:
        problem = f"is not above 0, but it is {section.key}.cop. {_COP_REMEDY}"
        yield from columns_for(f"{section.key}.cop", section.cop, lambda cop: cop <= 0, problem)
        yield from columns_for(f"{section.key}.outdoor", section.outdoor)
        yield from columns_for(f"{section.key}.heat_demand", section.heat_demand)

    @staticmethod
    def unused(section: HeatPump, scenario: Settings) -> Iterator[tuple[str, str]]:
        if section.outdoor is not None and not section.heat_loss:
            yield f"{section.key}.outdoor", "heat_loss is 0"

    @staticmethod
    def notes(section: HeatPump, case: Case) -> Iterator[str]:
        timeline, key = Timeline(case), section.key
        cold, hot = _beyond_reach(section._temperature(timeline), section.power * timeline.hours)
        for periods, cause in (
            (cold, f"{key}.power cannot hold {section.comfort[0]:g} °C, even by heating ahead,"),
            (hot, f"{key}.comfort ends at {section.comfort[1]:g} °C, and it gets warmer unheated"),
        ):
            if periods:
                yield (
                    f"{cause} in {len(periods):,} of {len(timeline):,} periods, first at "
                    f"{case.calendar.time_of(periods[0]):%Y-%m-%d %H:%M}. Some discomfort is "
                    "unavoidable."
                )


def _beyond_reach(store: Store, most: float) -> tuple[list[int], list[int]]:
    """Return the periods that end too cold though it is kept as warm as comfort allows, and those
    that end too warm though it is kept as cool."""
    warmest = coolest = min(max(store.level, store.low), store.high)
    cold, hot, rises = [], [], (store.charge * most).tolist()
    for period, (drain, rise) in enumerate(zip(store.drain.tolist(), rises, strict=True)):
        warmest, coolest = warmest * store.keep - drain, coolest * store.keep - drain
        warmest = min(max(warmest, store.high), warmest + rise)
        coolest = min(max(coolest, store.low), coolest + rise)
        if warmest < store.low - 1e-6:
            cold.append(period)
        if coolest > store.high + 1e-6:
            hot.append(period)
    return cold, hot
