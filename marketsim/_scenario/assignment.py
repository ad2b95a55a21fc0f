"""Deciding which agent runs which unit, and making sure that each can be constructed."""

from collections.abc import Collection, Iterable, Mapping

from marketsim._api.agent import Agent
from marketsim._api.errors import InputError, suggest
from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._data.settings import Settings, bad_key
from marketsim._units.base import units_of
from marketsim._units.registry import DEFAULT_KIND
from marketsim._units.section import UnitSection, agents_of


def assign_agents(
    scenario: Settings,
    agent: AgentLike = "passive",
    units: Collection[str] = (),
    hint: str = " In a comparison, --unit NAME chooses the unit.",
) -> dict[str, AgentRecipe]:
    """Return each unit's agent: `agent` for the named units, the scenario's for the others.

    `hint` ends the error for an agent that cannot run such a unit.
    """
    if isinstance(agent, Mapping | float):
        raise InputError("shares are not one agent. Put them in a key like loads.NAME.agent.")
    stand_in, units = AgentRecipe(agent), frozenset(units)
    reference = stand_in.reference if isinstance(agent, str) else None
    recipes: dict[str, AgentRecipe] = {}
    for section, _ in units_of(scenario):
        own = agents_of(section)
        for recipe, names in own:
            if (kept := [name for name in names if name not in units]) or not names:
                recipes |= dict.fromkeys(kept, _own_agent(recipe, scenario, section))
        if replaced := [name for name in section.names if name in units]:
            # A unit's params were written for its own agent, and mean nothing to another.
            if same := [it for it, _ in own if it.source is agent or it.source == reference]:
                fitted = AgentRecipe(agent, _own_agent(same[0], scenario, section).params)
            else:
                fitted = _tried(stand_in, section, hint)
            recipes |= dict.fromkeys(replaced, fitted)
    return recipes


def choose_units(
    scenario: Settings, names: str | Iterable[str] | None, *, may_be_none: bool = False
) -> tuple[list[str], str]:
    """Return the units that `names` means, or all of the default kind, and what to call them.

    A table's name means all its copies.
    """
    group, role = DEFAULT_KIND.KEYS.GROUP, DEFAULT_KIND.KEYS.ROLE
    tables = {section.name: section for section, _ in units_of(scenario, empty=True)}
    usual = [name for name, section in tables.items() if role == section.ROLE]
    if not (usual or (tables and names is not None)):
        problem = f"there is no {role} for an agent to run. Add [[{group}]]"
        if other := next(iter(tables), None):
            problem += f", or name another unit: --unit {other} in a comparison, and its own agent"
            problem += " key in a run"
        raise bad_key(scenario, group, f"{problem}.")
    if not (wanted := usual if names is None else listed(names)):
        raise InputError(f"no {role} to study. Name at least one, or leave the option out for all.")
    everyone = {name: section for section in tables.values() for name in section.names}
    known, chosen = tables | everyone, set()
    for name in wanted:
        if name not in known:
            problem = f"no {role} is called '{name}', nor any other unit. {suggest(name, known)}"
            raise bad_key(scenario, group, problem)
        chosen.update([name] if name in everyone else tables[name].names)
    if not (chosen or may_be_none):
        problem = "is 0, so there is no unit for an agent to run. Raise it, or name another unit."
        raise bad_key(scenario, f"{tables[wanted[0]].key}.count", problem)
    first, *others = {known[name].ROLE for name in chosen or wanted}
    return [name for name in everyone if name in chosen], "portfolio" if others else first


def listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _own_agent(recipe: AgentRecipe, scenario: Settings, section: UnitSection) -> AgentRecipe:
    try:
        return _tried(recipe, section, "")
    except InputError as error:
        unnamed = section.params and "agent" not in section.model_fields_set
        hint = "\n  If the params are for another agent, name it in this key." if unnamed else ""
        if recipe.params and all(isinstance(each, dict) for each in recipe.params.values()):
            hint += "\n  Only with shares does params hold a table for each agent. Set params too."
        raise bad_key(scenario, f"{section.key}.agent", f"{error}{hint}") from error.__cause__


def _tried(recipe: AgentRecipe, section: UnitSection, hint: str) -> AgentRecipe:
    roles = recipe.create().unit_roles
    if roles is not Agent.unit_roles and section.ROLE not in roles:
        default = type(section).model_fields["agent"].default
        raise InputError(
            f"agent '{recipe.label}' runs a {' or a '.join(roles)}, and '{section.name}' is a "
            f"{section.ROLE}. Choose another, such as {default}.{hint}"
        )
    return recipe
