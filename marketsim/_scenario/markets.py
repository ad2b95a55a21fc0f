"""The sections that describe the two markets, the background imbalance and the utilities."""

import inspect
import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from marketsim._api.arrays import Floats
from marketsim._api.price_curve import check_points
from marketsim._base.calendar import DAY
from marketsim._base.plugins import Registry
from marketsim._data.keys import (
    Amount,
    Label,
    Number,
    Section,
    TimeOfDay,
    Whole,
    keyword,
    minutes,
    missing,
)

RULES = {
    "proportional": (),
    "premium": (),
    "slope": ("slope",),
    "curve": ("points",),
    "replay": ("points", "slope"),
}
"""The built-in price rules. Each needs one of its keys, and uses the first that is set."""
PRICE_RULES = Registry(
    group="marketsim.price_rules",
    noun="price rule",
    form="function",
    fits=inspect.isfunction,
    remedy="Define a function of time, da_price and da_volume there.",
    built_in=tuple(RULES),
)

_MODELS = {
    "recorded": (),
    "normal": ("std", "mean"),
    "autoregressive": ("std", "mean", "autocorrelation"),
    "resampled": (),
}
_AUCTION_LIMITS = (-500.0, 4000.0)

Correlation = Annotated[Number, Field(gt=-1, lt=1)]


class Imbalance(Section):
    model: Literal["recorded", "normal", "autoregressive", "resampled"] = "normal"
    std: Amount | None = None
    mean: Number = 0.0
    autocorrelation: Correlation | None = None

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        if self.is_drawn and self.std is None:
            raise missing("std", "the standard deviation, in MWh per period")
        if self.model == "autoregressive" and self.autocorrelation is None:
            raise missing("autocorrelation", "the correlation of adjacent periods, like 0.45")
        return self

    @property
    def is_drawn(self) -> bool:
        """Whether it needs no data file."""
        return bool(_MODELS[self.model])

    @property
    def unused(self) -> list[str]:
        """The keys that are set, but belong to another model."""
        keys = _MODELS["autoregressive"]
        return [key for key in keys if getattr(self, key) and key not in _MODELS[self.model]]


class DayAhead(Section):
    clearing: Literal["recorded", "auction"] = "recorded"
    slope: Amount | None = None
    gate_closure: TimeOfDay = "12:00"
    publication: TimeOfDay = "12:45"
    price_cap: Number | None = None
    price_floor: Number | None = None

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
    def limits(self) -> tuple[float, float]:
        """The floor and the cap. An auction needs both, since it may have to clear at them."""
        floor, cap = _AUCTION_LIMITS if self.is_auction else (-math.inf, math.inf)
        return (
            floor if self.price_floor is None else self.price_floor,
            cap if self.price_cap is None else self.price_cap,
        )


class RealTime(Section):
    rule: Label = "proportional"
    slope: Amount | None = None
    points: tuple[tuple[Number, Number], ...] | None = None
    params: dict[str, Any] | None = None
    settlement: Literal["single", "dual"] = "single"

    @field_validator("rule", mode="before")
    @classmethod
    def _in_any_case(cls, rule: Any) -> Any:
        return keyword(rule, RULES)

    @field_validator("points", mode="before")
    @classmethod
    def _are_pairs(cls, points: Any) -> Any:
        pairs = isinstance(points, list | tuple | np.ndarray) and all(
            isinstance(point, list | tuple | np.ndarray) and len(point) == 2 for point in points
        )
        if points is not None and not pairs:
            raise ValueError("give pairs of imbalance and spread, like [[-100, -40], [100, 60]].")
        return points

    @field_validator("points")
    @classmethod
    def _never_fall(cls, points: Any) -> Any:
        if points is not None:
            check_points(points)
        return points

    @model_validator(mode="after")
    def _has_its_shape(self) -> Self:
        if RULES.get(self.rule) and self.shaped_by is None:
            remedies = {
                "slope": "a slope, in currency/MWh per MWh",
                "points": "points, like [[-100, -40], [100, 60]]",
            }
            needed = ", or ".join(remedies[key] for key in RULES[self.rule])
            raise ValueError(f'rule = "{self.rule}" needs {needed}. Add that key.')
        return self

    @property
    def shaped_by(self) -> str | None:
        """The key that the rule uses, if any."""
        keys = RULES.get(self.rule, ("params",))
        return next((key for key in keys if getattr(self, key) is not None), None)

    @property
    def unused(self) -> list[str]:
        """The keys that are set, but not used by the rule."""
        keys = [key for key in ("slope", "points", "params") if key != self.shaped_by]
        return [key for key in keys if getattr(self, key) not in (None, {})]


class Utilities(Section):
    count: Whole = Field(default=10, ge=1, le=1_000_000)
    std: Amount = 10.0
    sizes: tuple[Annotated[Amount, Field(gt=0)], ...] | None = None
    correlations: tuple[Correlation, ...] | None = None

    @model_validator(mode="before")
    @classmethod
    def _count_the_lists(cls, data: Any) -> Any:
        if isinstance(data, dict) and "count" not in data:
            for key in ("sizes", "correlations"):
                if isinstance(data.get(key), list | tuple | np.ndarray) and len(data[key]):
                    return data | {"count": len(data[key])}
        return data

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        for key, values in (("sizes", self.sizes), ("correlations", self.correlations)):
            if values is not None and len(values) != self.count:
                raise ValueError(
                    f"{key} has {len(values)} values, but count is {self.count}. Give one value "
                    "for each utility."
                )
        if self.correlations is not None:
            if self.count == 1:
                raise ValueError("a lone utility is the whole imbalance. Remove correlations.")
            if self.leanings.sum() <= 1e-9:
                raise ValueError(
                    "with these correlations the deviations cannot add up to the imbalance. "
                    "Make them positive on the whole."
                )
        return self

    @property
    def names(self) -> list[str]:
        return [f"utility-{number}" for number in range(1, self.count + 1)]

    @property
    def weights(self) -> Floats:
        """Each utility's size, with a mean of 1."""
        sizes = np.array(self.sizes or np.ones(self.count))
        weights: Floats = sizes / sizes.mean()
        return weights

    @property
    def leanings(self) -> Floats:
        """The spread that each must take from the imbalance to have its correlation with it.

        It is measured in units of `std`, of which a utility's own noise has √(w − w²/n).
        """
        weights, wanted = self.weights, np.array(self.correlations)
        noise = np.sqrt(weights * (1 - weights / self.count))
        leanings: Floats = noise * wanted / np.sqrt(1 - wanted**2)
        return leanings
