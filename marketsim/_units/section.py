"""The keys that every kind of unit has: its agents, its information, owner and tariff."""

from collections.abc import Mapping
from itertools import islice
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, PlainSerializer, PlainValidator, Tag, model_validator

from marketsim._api.agent import Agent
from marketsim._api.belief import Belief
from marketsim._base.agent_recipe import AGENTS, AgentLike, AgentRecipe
from marketsim._base.limits import LONGEST_LAG
from marketsim._data.key_errors import missing, shown
from marketsim._data.keys import Amount, Label, Many, Number, Section, Whole, one_line
from .tariff import Tariff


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
    periods: Annotated[Whole, Field(ge=0, le=LONGEST_LAG)] | None = None
    of: Literal["background", "net"] = "background"

    @model_validator(mode="after")
    def _has_its_noise(self) -> Self:
        if self.kind == "noisy" and self.std is None:
            raise missing("std", "the standard deviation of the noise, in MWh")
        if self.of == "net" and not self.lag:
            raise ValueError(
                "the net imbalance includes what the units are about to do, so it can only be seen "
                'late. Use { kind = "lagged", periods = 1, of = "net" }.'
            )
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


def _one_agent(agent: Any) -> AgentLike:
    if not isinstance(agent, str | type | Agent):
        raise ValueError(f"should be a name, a table of shares or an Agent, not {shown(agent)}.")
    return one_line(agent) if isinstance(agent, str) else agent


def _checked_agents(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return _one_agent(value)
    example = "like { bi = 0.25, passive = 0.75 }"
    for agent, share in value.items():
        if isinstance(share, bool) or not (isinstance(share, Real) and 0 <= float(share) <= 1):
            raise ValueError(
                f"the share of '{agent}' is {share!r:.60}. Give numbers from 0 to 1, {example}, "
                "and put a name with a dot in quotes."
            )
    shares = {_one_agent(agent): float(share) for agent, share in value.items()}
    if abs((total := sum(shares.values())) - 1) > 1e-6:
        raise ValueError(f"the shares add up to {total:.7g}. Make that 1, {example}.")
    if len(_by_name(shares)) < len(shares):
        raise ValueError("two of the agents are of one class. Give each a table of its own.")
    return shares


def _by_name(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {_by_name(agent): share for agent, share in value.items()}
    return value if isinstance(value, str) else AgentRecipe(value).reference


_Agents = AgentLike | Mapping[Any, float]
AgentChoice = Annotated[_Agents, PlainValidator(_checked_agents), PlainSerializer(_by_name), AGENTS]


class UnitSection(Section):
    """One unit, or `count` identical ones, and the agent that runs each."""

    GROUP: ClassVar[str]
    """The scenario's key for its kind."""
    ROLE: ClassVar[str]

    name: Label = Field(description="the unit's name in the results")
    count: Whole = Field(default=1, ge=0, le=100_000)
    agent: AgentChoice = "passive"
    params: dict[str, Any] = Field(default_factory=dict)
    belief: BeliefSection = HistoryBelief()
    signal: ImbalanceSignal = ImbalanceSignal()
    owner: Label | None = None
    tariff: Tariff | None = None

    @model_validator(mode="after")
    def _has_params_by_agent(self) -> Self:
        if not isinstance(self.agent, Mapping):
            return self
        for key, params in self.params.items():
            if key not in self.agent or not isinstance(params, dict):
                raise ValueError(
                    f"params.{key}: with shares, params holds a table for each agent that is "
                    "given by name, like { bi = { knots = 16 } }. Give a class as an instance."
                )
        return self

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
    def window_minutes(self) -> tuple[int, int] | None:
        """Its window in wall-clock minutes from the opening day's midnight. None is all day."""
        return None


def agents_of(section: UnitSection) -> list[tuple[AgentRecipe, list[str]]]:
    """Return each of a table's agents, with the units that it runs.

    Shares are rounded by the largest remainder, and the agents take the units in turn.
    """
    if not isinstance(section.agent, Mapping):
        return [(AgentRecipe(section.agent, section.params), section.names)]
    scale = section.count / sum(section.agent.values())
    quotas = {agent: round(scale * share, 9) for agent, share in section.agent.items()}
    counts = {agent: int(quota) for agent, quota in quotas.items()}
    by_remainder = sorted(quotas, key=lambda agent: round(quotas[agent] % 1, 9), reverse=True)
    for agent in by_remainder[: section.count - sum(counts.values())]:
        counts[agent] += 1
    names = iter(section.names)
    return [
        (AgentRecipe(agent, section.params.get(agent, {})), list(islice(names, count)))
        for agent, count in counts.items()
    ]
