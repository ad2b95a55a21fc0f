"""The sections for physical units: what all share, and generators, renewables and batteries."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from marketsim._api.views import Role
from marketsim._data.keys import Label, Number, Section, Whole

from .information import BeliefSection, HistoryBelief, ImbalanceSignal

CLEAR_SKY = 1 / math.pi
"""The capacity factor of a solar unit that never sees a cloud."""


def _above_zero(size: float) -> float:
    if size <= 0:
        raise ValueError(f"with {size:g} the unit can do nothing. Give more than 0, or remove it.")
    return size


def _a_share(share: float) -> float:
    if not 0 <= share <= 1:
        raise ValueError(f"{share:g} is not a share. Give a number from 0 to 1, like 0.9 for 90%.")
    return share


Size = Annotated[Number, AfterValidator(_above_zero)]
Share = Annotated[Number, AfterValidator(_a_share)]


class Column(Section):
    column: Label = Field(description="the name of a column of the data file")


class UnitSection(Section):
    """One unit, or `count` identical ones, and the agent that runs each."""

    GROUP: ClassVar[str]
    """The scenario's key for its kind."""
    ROLE: ClassVar[Role]

    name: Label = Field(description="the unit's name in the results")
    count: Whole = Field(default=1, ge=1, le=100_000)
    agent: Label = "passive"
    params: dict[str, Any] = Field(default_factory=dict)
    belief: BeliefSection = HistoryBelief()
    signal: ImbalanceSignal = ImbalanceSignal()

    @property
    def names(self) -> list[str]:
        """The participants that this section stands for."""
        if self.count == 1:
            return [self.name]
        return [f"{self.name}-{number}" for number in range(1, self.count + 1)]

    @property
    def key(self) -> str:
        """Its place, as `--set` spells it."""
        return f"{self.GROUP}.{self.name}"

    @property
    def columns(self) -> dict[str, str]:
        """The columns of the data file that it needs, by the key that names each."""
        values = {key: getattr(self, key) for key in type(self).model_fields}
        return {key: value.column for key, value in values.items() if isinstance(value, Column)}


class Generator(UnitSection):
    GROUP = "generators"
    ROLE = "generator"

    capacity: Size = Field(description="the most it can produce, in MW")
    marginal_cost: Number = Field(description="the cost of producing one MWh")


class Renewable(UnitSection):
    GROUP = "renewables"
    ROLE = "renewable"

    agent: Label = "full-output"
    kind: Literal["wind", "solar"] = Field(description='"wind" or "solar"')
    capacity: Size = Field(description="the most it can produce, in MW")
    marginal_cost: Number = 0.0
    capacity_factor: Annotated[Share, AfterValidator(_above_zero)] | None = None
    forecast_error: Share = 0.1
    forecast: Column | None = None
    output: Column | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.kind == "solar" and (self.capacity_factor or 0) > CLEAR_SKY:
            raise ValueError(
                f"a capacity_factor of {self.capacity_factor:g} takes more sun than a day has. "
                f"Give at most {CLEAR_SKY:.3f}, or a forecast column."
            )
        if self.output and not self.forecast:
            raise ValueError(
                'a recorded output needs its forecast. Add forecast = { column = "NAME" }.'
            )
        return self


class Battery(UnitSection):
    GROUP = "batteries"
    ROLE = "battery"

    agent: Label = "arbitrage"
    power: Size = Field(description="the most it can charge or discharge, in MW")
    capacity: Size = Field(description="the MWh that it holds when full")
    efficiency: Annotated[Share, AfterValidator(_above_zero)] = 0.9
    initial: Share = 0.5
