"""What is played for in each scenario of a tournament, and which agents can take part."""

from collections.abc import Mapping
from typing import NamedTuple

from marketsim._api.agent import Agent
from marketsim._api.errors import in_cell
from marketsim._base.agent_recipe import AgentRecipe
from marketsim._scenario.assignment import OWNER, choose_units
from marketsim._scenario.model import Scenario
from marketsim._scenario.toml_text import place_name
from marketsim._studies.common.usual_units import named_or_usual
from marketsim._studies.compare.comparison import Contenders
from marketsim._units.base import units_of
from marketsim._units.registry import roles_meant


class Entry(NamedTuple):
    contenders: Contenders
    """With the units under study, and only the agents that can run them all."""
    role: str
    shares: int
    """Among how many the gain is divided. An owner is one, whatever its units."""


def entries(scenarios: Mapping[str, Scenario], contenders: Contenders) -> dict[str, Entry]:
    """Return those of the scenarios that any agent can play.

    An agent that can play none is entered in all, where it is refused with the reason.
    """
    runs = {name: AgentRecipe(it).create().unit_roles for name, it in contenders.agents.items()}
    found: dict[str, Entry] = {}
    able: dict[str, set[str]] = {label: set() for label in runs}
    for name, scenario in scenarios.items():
        with in_cell(place_name({"scenario": name})):
            found[name], roles = _stakes(scenario, contenders)
        for label, own in runs.items():
            if own is Agent.unit_roles or roles <= set(roles_meant(own)):
                able[label].add(name)
    for name, entry in found.items():
        agents = {a: it for a, it in contenders.agents.items() if name in (able[a] or found)}
        found[name] = entry._replace(contenders=entry.contenders._replace(agents=agents))
    return {name: entry for name, entry in found.items() if entry.contenders.agents}


def _stakes(scenario: Scenario, contenders: Contenders) -> tuple[Entry, set[str]]:
    """Return a scenario's entry for all the agents, and the kinds of unit that it takes."""
    names = named_or_usual(scenario, contenders.units)
    studied, role = choose_units(scenario, names)
    chosen = set(studied)
    tables = [section for section, _ in units_of(scenario) if chosen.intersection(section.names)]
    shares = 1 if role == OWNER else len(studied)
    return Entry(contenders._replace(units=names), role, shares), {it.ROLE for it in tables}
