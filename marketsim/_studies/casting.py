"""Deciding which agent runs which load, and making sure that each can be constructed."""

from collections.abc import Collection, Iterable

from .._errors import InputError, suggest
from .._plugins import AgentLike, AgentRecipe
from .._scenario.load import LoadSection
from .._scenario.model import Scenario, bad_key


def cast(
    scenario: Scenario, agent: AgentLike | None = None, loads: Collection[str] = ()
) -> dict[str, AgentRecipe]:
    """Return each load's agent: `agent` for the named loads, the scenario's for the others."""
    recipes: dict[str, AgentRecipe] = {}
    for section in scenario.loads:
        own = [name for name in section.names if agent is None or name not in loads]
        if own:
            recipes |= dict.fromkeys(own, _own_agent(scenario, section))
        if agent is not None and len(own) < section.count:
            stand_in = _stand_in(scenario, section, agent)
            recipes |= {name: stand_in for name in section.names if name in loads}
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


def _stand_in(scenario: Scenario, section: LoadSection, agent: AgentLike) -> AgentRecipe:
    recipe = AgentRecipe(agent)
    # A load's params were written for its own agent, and mean nothing to another.
    if isinstance(agent, str) and recipe.reference == section.agent:
        return AgentRecipe(agent, _own_agent(scenario, section).params)
    recipe.create()
    return recipe
