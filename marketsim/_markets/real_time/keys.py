"""The `[real_time]` table."""

import inspect
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from marketsim._api.price_curve import check_points
from marketsim._base.plugins import Registry
from marketsim._data.keys import Amount, Label, Many, Number, Section, keyword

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


class RealTime(Section):
    """How the real-time price follows the net imbalance, and how deviations are settled."""

    rule: Annotated[Label, PRICE_RULES] = "proportional"
    slope: Amount | None = None
    points: Many[tuple[Number, Number]] | None = None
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
