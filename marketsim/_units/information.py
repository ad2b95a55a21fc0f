"""What a unit's agent is shown of the imbalance: its signal now, and its belief about later."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from marketsim._api.economics import Belief
from marketsim._data.keys import Amount, Many, Number, Section, Whole, missing


class HistoryBelief(Section):
    """Later imbalances are expected to be like those of the last `history_days`."""

    history_days: Whole = Field(default=28, ge=1, le=3660)
    points: Whole = Field(default=64, ge=1, le=4096)


class FixedBelief(Section):
    """Later imbalances are expected to be one of `values`, in MWh."""

    values: Many[Number] = Field(description="the possible imbalances, in MWh")
    weights: Many[Amount] | None = None

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        Belief(self.values, self.weights)
        return self


def _belief_form(value: Any) -> str:
    fixed = isinstance(value, dict) and value.keys() & FixedBelief.model_fields.keys()
    return "<fixed>" if fixed or isinstance(value, FixedBelief) else "<history>"


BeliefSection = Annotated[
    Annotated[HistoryBelief, Tag("<history>")] | Annotated[FixedBelief, Tag("<fixed>")],
    Discriminator(_belief_form),
]


class ImbalanceSignal(Section):
    """How a unit sees the current imbalance: exactly, with noise, or some periods late."""

    kind: Literal["exact", "noisy", "lagged"] = "exact"
    std: Amount | None = None
    periods: Annotated[Whole, Field(ge=0, le=1000)] | None = None

    @model_validator(mode="after")
    def _has_its_noise(self) -> Self:
        if self.kind == "noisy" and self.std is None:
            raise missing("std", "the standard deviation of the noise, in MWh")
        return self

    @property
    def noise(self) -> float:
        return (self.std or 0.0) if self.kind == "noisy" else 0.0

    @property
    def lag(self) -> int:
        if self.kind != "lagged":
            return 0
        return 1 if self.periods is None else self.periods

    @property
    def unused(self) -> list[str]:
        """The keys that are set, but belong to another kind."""
        kinds = {"std": "noisy", "periods": "lagged"}
        return [key for key in kinds if getattr(self, key) is not None and kinds[key] != self.kind]
