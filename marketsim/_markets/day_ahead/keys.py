"""The `[day_ahead]` table."""

import math
from typing import Literal, Self

from pydantic import model_validator

from marketsim._base.calendar import DAY, minutes
from marketsim._data.keys import Amount, Number, Section, TimeOfDay

_AUCTION_LIMITS = (-500.0, 4000.0)


class DayAhead(Section):
    """How tomorrow's energy is traded: at recorded prices, or in an auction."""

    clearing: Literal["recorded", "auction"] = "recorded"
    slope: Amount | None = None
    gate_closure: TimeOfDay = "12:00"
    publication: TimeOfDay = "12:45"
    price_cap: Number | None = None
    price_floor: Number | None = None
    value_of_lost_load: Amount | None = None

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if not minutes(self.gate_closure) < minutes(self.publication) < DAY:
            raise ValueError("set publication after gate_closure and before midnight.")
        floor, cap = self.limits
        if cap <= floor:
            raise ValueError(f"set price_cap above price_floor. They are {cap:g} and {floor:g}.")
        return self

    @property
    def is_auction(self) -> bool:
        return self.clearing == "auction"

    @property
    def may_cut_demand(self) -> bool:
        """Whether orders can move the price to a cap, and so go unserved at any price."""
        return self.is_auction or bool(self.slope and self.price_cap is not None)

    @property
    def lost_load_price(self) -> float:
        return self.limits[1] if self.value_of_lost_load is None else self.value_of_lost_load

    @property
    def limits(self) -> tuple[float, float]:
        """The floor and the cap. An auction needs both, since it may have to clear at them."""
        floor, cap = _AUCTION_LIMITS if self.is_auction else (-math.inf, math.inf)
        return (
            floor if self.price_floor is None else self.price_floor,
            cap if self.price_cap is None else self.price_cap,
        )
