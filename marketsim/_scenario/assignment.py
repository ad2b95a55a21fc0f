"""Deciding which agent runs which unit, and making sure that each can be constructed."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from marketsim._api.errors import InputError, suggest
from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._units.base import UnitSection

from .model import Scenario, bad_key, units_of

Agents = AgentLike | Iterable[AgentLike] | Mapping[str, AgentLike]


class Contenders(NamedTuple):
    """Who is compared with whom, and on which units."""

    agents: Mapping[str, AgentLike]
    """By label."""
    units: Sequence[str] | None = None
    """Names of units or of their sections. None is all the loads."""
    baseline: AgentLike = "passive"
    yardsticks: bool = True
    """Whether to measure a lone load against BI and perfect foresight."""


def cast(scenario: Scenario) -> dict[str, AgentRecipe]:
    """Return the agent that the scenario gives each unit."""
    recipes: dict[str, AgentRecipe] = {}
    for section in units_of(scenario):
        recipes |= dict.fromkeys(section.names, _own_agent(scenario, section))
    return recipes


def recast(
    scenario: Scenario,
    agent: AgentLike,
    units: Collection[str],
    hint: str = " In a comparison, --unit NAME chooses the unit.",
) -> dict[str, AgentRecipe]:
    """Return each unit's agent: `agent` for the named units, the scenario's for the others.

    `hint` ends the error for an agent that cannot run such a unit.
    """
    stand_in, units = AgentRecipe(agent), frozenset(units)
    recipes: dict[str, AgentRecipe] = {}
    for section in units_of(scenario):
        names = section.names
        if kept := [name for name in names if name not in units]:
            recipes |= dict.fromkeys(kept, _own_agent(scenario, section))
        if replaced := [name for name in names if name in units]:
            recipes |= dict.fromkeys(replaced, _fitted(stand_in, scenario, section, hint))
    return recipes


def choose_units(scenario: Scenario, names: str | Iterable[str] | None) -> list[str]:
    """Return the units that `names` means, or all loads. A section's name means all its copies."""
    groups = {section.name: section.names for section in units_of(scenario)}
    everyone = [name for group in groups.values() for name in group]
    if not (scenario.loads or (everyone and names is not None)):
        other = (
            f", or name another unit: --unit {next(iter(groups))} in a comparison, and its own "
            "agent key in a run"
            if groups
            else ""
        )
        raise bad_key(
            scenario, "loads", f"there is no load for an agent to run. Add [[loads]]{other}."
        )
    groups |= {name: [name] for name in everyone}
    chosen = set()
    for name in [load.name for load in scenario.loads] if names is None else _listed(names):
        if name not in groups:
            problem = f"no load is called '{name}', nor any other unit. {suggest(name, groups)}"
            raise bad_key(scenario, "loads", problem)
        chosen.update(groups[name])
    if not chosen:
        raise InputError("no load to study. Name at least one, or leave the option out for all.")
    return [name for name in everyone if name in chosen]


def line_up(
    agents: Agents, units: str | Iterable[str] | None, baseline: AgentLike, yardsticks: bool
) -> Contenders:
    """Read the arguments of a study."""
    labelled, label = _labelled(agents), AgentRecipe(baseline).label
    if labelled.get(label, baseline) != baseline:
        raise InputError(
            f"'{label}' is the label of the baseline. Choose another, by passing the agents as a "
            "dict."
        )
    return Contenders(labelled, None if units is None else _listed(units), baseline, yardsticks)


def _listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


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


def _own_agent(scenario: Scenario, section: UnitSection) -> AgentRecipe:
    try:
        return _tried(AgentRecipe(section.agent, section.params), section, "")
    except InputError as error:
        unnamed = section.params and "agent" not in section.model_fields_set
        hint = "\n  If the params are for another agent, name it in this key." if unnamed else ""
        raise bad_key(scenario, f"{section.key}.agent", f"{error}{hint}") from error.__cause__


def _fitted(
    stand_in: AgentRecipe, scenario: Scenario, section: UnitSection, hint: str
) -> AgentRecipe:
    # A unit's params were written for its own agent, and mean nothing to another.
    if isinstance(stand_in.source, str) and stand_in.reference == section.agent:
        return AgentRecipe(stand_in.source, _own_agent(scenario, section).params)
    return _tried(stand_in, section, hint)


def _tried(recipe: AgentRecipe, section: UnitSection, hint: str) -> AgentRecipe:
    roles = recipe.create().unit_roles
    if section.ROLE not in roles:
        default = type(section).model_fields["agent"].default
        raise InputError(
            f"agent '{recipe.label}' runs a {' or a '.join(roles)}, and '{section.name}' is a "
            f"{section.ROLE}. Choose another, such as {default}.{hint}"
        )
    return recipe
