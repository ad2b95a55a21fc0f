"""What a study is about if the user does not say."""

from collections.abc import Iterable

from marketsim._data.settings import Settings
from marketsim._scenario.assignment import listed
from marketsim._units.base import units_of
from marketsim._units.registry import DEFAULT_KIND


def named_or_usual(scenario: Settings, names: str | Iterable[str] | None) -> list[str] | None:
    """Return the names, or None for the loads, or else the only owner or table of units."""
    if names is not None:
        return listed(names)
    found = {section.owner or section.name for section, _ in units_of(scenario)}
    return (
        list(found) if len(found) == 1 and not getattr(scenario, DEFAULT_KIND.KEYS.GROUP) else None
    )
