"""Deciding which agent runs which unit, and making sure that each can be constructed."""

from collections.abc import Collection, Iterable, Mapping

from marketsim._api.agent import Agent
from marketsim._api.errors import InputError, suggest
from marketsim._base.agent_recipe import AgentLike, AgentRecipe
from marketsim._data.key_errors import with_article
from marketsim._data.settings import Settings, bad_key
from marketsim._units.base import units_of
from marketsim._units.registry import ANY_PLUG_IN, DEFAULT_KIND, ROLES
from marketsim._units.section import UnitSection, agents_of

OWNER = "owner"
"""What a study calls an owner's units together."""
_HINT = " In a comparison, --unit NAME chooses the unit."


def assign_agents(
    scenario: Settings,
    agent: AgentLike = "passive",
    units: Collection[str] = (),
    hint: str = _HINT,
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

    A table's name means all its copies, and an owner's all its units.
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
    known, chosen, owners = tables | everyone, set(), owned_tables(scenario)
    if held := [name for name in wanted if name in owners and name not in known]:
        parts = [it.name for name in held for it in owners[name]]
        parts += [name for name in wanted if name not in held]
        units, role = choose_units(scenario, parts, may_be_none=may_be_none)
        return units, OWNER if len(wanted) == 1 else role
    for name in wanted:
        if name not in known:
            problem = (
                f"no {role} is called '{name}', nor any other unit{' or owner' * bool(owners)}."
            )
            raise bad_key(scenario, group, f"{problem} {suggest(name, [*known, *owners])}")
        chosen.update([name] if name in everyone else tables[name].names)
    if not (chosen or may_be_none):
        problem = "is 0, so there is no unit for an agent to run. Raise it, or name another unit."
        raise bad_key(scenario, f"{tables[wanted[0]].key}.count", problem)
    first, *others = {known[name].ROLE for name in chosen or wanted}
    return [name for name in everyone if name in chosen], "portfolio" if others else first


def owned_tables(scenario: Settings) -> dict[str, list[UnitSection]]:
    """Return each owner's tables of units."""
    owners: dict[str, list[UnitSection]] = {}
    for section, _ in units_of(scenario, empty=True):
        if section.owner is not None:
            owners.setdefault(section.owner, []).append(section)
    return owners


class Lineup:
    """Which of the units under study some rival agents run.

    An agent must be able to run a unit that is named. Of an owner that is named, it runs the units
    that it can, and leaves the rest passive. Those that no rival can run keep their own agents.
    """

    def __init__(
        self,
        scenario: Settings,
        names: str | Iterable[str] | None,
        rivals: Iterable[AgentLike],
        *,
        may_be_none: bool = False,
    ) -> None:
        self._scenario, names = scenario, None if names is None else listed(names)
        self.studied, self.role = choose_units(scenario, names, may_be_none=may_be_none)
        owners, wanted = owned_tables(scenario), names or []
        self._owned = [
            it for name in wanted for it in owners.get(name, ()) if it.name not in wanted
        ]
        self.contested = frozenset(self.studied)
        """Those that some rival runs."""
        if self._owned:
            taken = [self._run_by(each) or self.contested for each in rivals]
            self.contested = frozenset().union(*taken)

    def assign(self, agent: AgentLike, hint: str = _HINT) -> dict[str, AgentRecipe]:
        """Return each unit's agent in the run of a rival, or of a baseline."""
        units = self._run_by(agent) or self.contested  # for the error, if it can run none
        recipes = assign_agents(self._scenario, agent, units, hint)
        return recipes | dict.fromkeys(self.contested - units, AgentRecipe("passive"))

    def left_passive(self, agent: AgentLike) -> list[str]:
        """Return the units that only its rivals can run."""
        beyond = self.contested - self._run_by(agent)
        return [name for name in self.studied if name in beyond]

    def within_reach(self, agent: AgentLike) -> frozenset[str]:
        """Return the contested units that an agent can run."""
        tables = (it for it, _ in units_of(self._scenario) if self.contested.intersection(it.names))
        able = (it for it in tables if _can_run(AgentRecipe(agent), it))
        return self.contested.intersection(name for it in able for name in it.names)

    def _run_by(self, agent: AgentLike) -> frozenset[str]:
        beyond = (it for it in self._owned if not _can_run(AgentRecipe(agent), it))
        return self.contested.difference(name for it in beyond for name in it.names)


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


def _can_run(recipe: AgentRecipe, section: UnitSection) -> bool:
    roles = recipe.create().unit_roles
    is_added = section.ROLE not in ROLES
    return roles is Agent.unit_roles or section.ROLE in roles or (is_added and ANY_PLUG_IN in roles)


def _tried(recipe: AgentRecipe, section: UnitSection, hint: str) -> AgentRecipe:
    if not _can_run(recipe, section):
        roles = " or ".join(map(with_article, recipe.create().unit_roles))
        default = type(section).model_fields["agent"].default
        raise InputError(
            f"agent '{recipe.label}' runs {roles}, and '{section.name}' is "
            f"{with_article(section.ROLE)}. Choose another, such as {default}.{hint}"
        )
    return recipe
