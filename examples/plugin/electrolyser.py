"""A kind of unit in a package of its own. Once that is installed, `[[electrolysers]]` names it."""

from typing import ClassVar

from pydantic import Field

from marketsim import Commitment, Flexibility, Store, Timeline, Uncertain, UnitKind


class Electrolyser(UnitKind):
    """It sells its hydrogen, or meets a `demand` from a tank and buys whatever that lacks."""

    EXAMPLE: ClassVar = {
        "power": 10,
        "min_power": 2,
        "hydrogen_price": 8,
        "demand": 90,
        "tank": 900,
    }

    power: float = Field(gt=0, description="the most it can draw, in MW")
    min_power: float = Field(default=0, ge=0)  # MW, while it runs
    kg_per_mwh: float = Field(default=18, gt=0)
    hydrogen_price: float = Field(ge=0, description="the price of a kg")
    demand: Uncertain | None = None  # kg an hour
    tank: float = Field(default=0, ge=0)  # kg

    def describe(self, timeline: Timeline) -> Flexibility:
        most = timeline.series(self.power * timeline.hours)
        least = Commitment(min_running=self.min_power * timeline.hours) if self.min_power else None
        if self.demand is None:
            earnings = timeline.series(-self.hydrogen_price * self.kg_per_mwh)
            return Flexibility(max_energy=most, commitment=least, intake_cost=earnings)
        tank = Store(
            level=self.tank / 2,
            high=self.tank,
            charge=timeline.series(self.kg_per_mwh),
            drain=timeline.series(self.demand) * timeline.hours,
            shortage_cost=self.hydrogen_price,
            setpoint=self.tank / 2,  # which it holds under `passive`
            equivalent=1 / self.kg_per_mwh,  # so that emptying it is no gain
        )
        return Flexibility(max_energy=most, commitment=least, store=tank)
