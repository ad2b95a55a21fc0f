"""Deciding which agent runs which load, and making sure that each can be constructed."""

from collections.abc import Collection, Iterable

from .._errors import InputError, suggest
from .._plugins import AgentLike, AgentRecipe
from .._scenario.load import LoadSection
from .._scenario.model import Scenario, bad_key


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
