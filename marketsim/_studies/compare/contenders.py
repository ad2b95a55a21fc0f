"""Who is compared with whom, and on which units."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from marketsim._api.errors import InputError
from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._scenario.assignment import listed

Agents = AgentLike | Iterable[AgentLike] | Mapping[str, AgentLike]


class Contenders(NamedTuple):
    agents: Mapping[str, AgentLike]
    """By label."""
    units: Sequence[str] | None = None
    """Names of units or of their sections. None is all of the default kind."""
    baseline: AgentLike = "passive"
    yardsticks: bool = True
    """Whether to measure a lone unit against BI and perfect foresight."""
    may_be_none: bool = False
    """Whether the units under study may all have a count of 0."""


def contenders_of(
    agents: Agents, units: str | Iterable[str] | None, baseline: AgentLike, yardsticks: bool
) -> Contenders:
    """Read the arguments of a study."""
    labelled, label = _labelled(agents), AgentRecipe(baseline).label
    if labelled.get(label, baseline) != baseline:
        raise InputError(
            f"'{label}' is the label of the baseline. Choose another, by passing the agents as a "
            "dict."
        )
    return Contenders(labelled, None if units is None else listed(units), baseline, yardsticks)


def _labelled(agents: Agents) -> dict[str, AgentLike]:
    """Return the agents to compare, under the names that results give them."""
    labelled: dict[str, AgentLike] = {}
    if isinstance(agents, Mapping):
        labelled = {str(label): agent for label, agent in agents.items()}
    else:
        if isinstance(agents, str):
            agents = [name.strip() for name in agents.split(",") if name.strip()]
        for agent in agents if isinstance(agents, Iterable) else [agents]:
            label = AgentRecipe(agent).label
            if label in labelled:
                raise InputError(
                    f"agent '{label}' is listed twice. List it once or, from Python, pass a dict "
                    "that labels each variant."
                )
            labelled[label] = agent
    if not labelled:
        raise InputError("no agent to compare. Name at least one, such as bi.")
    return labelled
