"""The kinds of unit that packages add. One is imported only when it is asked for."""

from collections.abc import Collection
from typing import Any, TypeGuard

from pydantic import ConfigDict

from marketsim._api.errors import InputError
from marketsim._base.files import plain_key
from marketsim._base.plugins import Registry
from .declared import UnitKind


def _is_a_kind(found: object) -> TypeGuard[type[UnitKind]]:
    return isinstance(found, type) and issubclass(found, UnitKind) and found is not UnitKind


UNITS = Registry(
    group="marketsim.units",
    noun="kind of unit",
    form="Class",
    fits=_is_a_kind,
    remedy="Define a subclass of marketsim.UnitKind there.",
)


def added_keys() -> dict[str, str]:
    """Return the entry points' names by their keys in a scenario."""
    return {plain_key(name): name for name in UNITS.registered()}


def added_kind(key: str, taken: Collection[str]) -> type[UnitKind]:
    """Import the kind that is registered for a key. It may not have a role that is `taken`."""
    name = added_keys()[key]
    if len(targets := sorted(UNITS.registered()[name])) > 1:
        raise InputError(
            f"several packages register it: {', '.join(targets)}. Uninstall all but one."
        )
    if not _is_a_kind(found := UNITS.find(name)):
        raise InputError(f"{targets[0]} is registered for it, but is no marketsim.UnitKind.")
    if found.ROLE in taken:
        raise InputError(f"{targets[0]} has the role '{found.ROLE}', which is taken. Set its ROLE.")
    if not found.EXAMPLE:
        raise InputError(f"{targets[0]} has no EXAMPLE. Give it the keys of a plausible unit.")
    found.GROUP = key
    return found


class Absent(UnitKind):
    """A table in a stored result, whose plug-in is gone or has changed. It cannot be simulated."""

    model_config = ConfigDict(extra="allow")

    @classmethod
    def _other_key(cls, key: str, value: Any, context: object) -> Any:
        return value
