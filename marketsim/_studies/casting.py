"""Deciding which agent runs which load, and making sure that each can be constructed."""

from collections.abc import Collection, Iterable, Mapping

from .._errors import InputError, suggest
from .._plugins import AgentLike, AgentRecipe
from .._scenario.load import LoadSection
from .._scenario.model import Scenario, bad_key

Agents = AgentLike | Iterable[AgentLike] | Mapping[str, AgentLike]
BASELINE = "passive"


def cast(scenario: Scenario) -> dict[str, AgentRecipe]:
    """Return the agent that the scenario gives each load."""
    recipes: dict[str, AgentRecipe] = {}
    for section in scenario.loads:
        recipes |= dict.fromkeys(section.names, _own_agent(scenario, section))
    return recipes


def recast(scenario: Scenario, agent: AgentLike, loads: Collection[str]) -> dict[str, AgentRecipe]:
    """Return each load's agent: `agent` for the named loads, the scenario's for the others."""
    stand_in = AgentRecipe(agent)
    recipes: dict[str, AgentRecipe] = {}
    for section in scenario.loads:
        names = section.names
        if kept := [name for name in names if name not in loads]:
            recipes |= dict.fromkeys(kept, _own_agent(scenario, section))
        if replaced := [name for name in names if name in loads]:
            recipes |= dict.fromkeys(replaced, _fitted(stand_in, scenario, section))
    return recipes


def choose_loads(scenario: Scenario, names: Iterable[str] | None) -> list[str]:
    """Return the loads that `names` means, or all. A section's name means all of its copies."""
    groups = {section.name: section.names for section in scenario.loads}
    everyone = [name for group in groups.values() for name in group]
    if not everyone:
        raise bad_key(scenario, "loads", "there is no load for an agent to run. Add [[loads]].")
    groups |= {name: [name] for name in everyone}
    chosen = set(everyone if names is None else ())
    for name in names or ():
        if name not in groups:
            raise bad_key(scenario, "loads", f"no load is called '{name}'. {suggest(name, groups)}")
        chosen.update(groups[name])
    if not chosen:
        raise InputError("no load to study. Name at least one, or leave the option out for all.")
    return [name for name in everyone if name in chosen]


def label_agents(agents: Agents) -> dict[str, AgentLike]:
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
    if labelled.get(BASELINE, BASELINE) != BASELINE:
        raise InputError(f"'{BASELINE}' is the label of the baseline. Choose another.")
    return labelled


def load_names(loads: str | Iterable[str] | None) -> list[str] | None:
    """Return one name or several as a list."""
    if loads is None:
        return None
    return [loads] if isinstance(loads, str) else list(loads)


def _own_agent(scenario: Scenario, section: LoadSection) -> AgentRecipe:
    recipe = AgentRecipe(section.agent, section.params)
    try:
        recipe.create()
    except InputError as error:
        raise bad_key(scenario, f"loads.{section.name}.agent", str(error)) from error.__cause__
    return recipe


def _fitted(stand_in: AgentRecipe, scenario: Scenario, section: LoadSection) -> AgentRecipe:
    # A load's params were written for its own agent, and mean nothing to another.
    if isinstance(stand_in.source, str) and stand_in.reference == section.agent:
        return AgentRecipe(stand_in.source, _own_agent(scenario, section).params)
    stand_in.create()
    return stand_in
