"""Changing a scenario by dotted keys, as in `--set loads.fleet.energy=200`."""

import copy
import tomllib
from collections.abc import Iterable
from typing import Any

from .._errors import InputError, suggest


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read KEY=VALUE pairs. A value is TOML, or else plain text, which spares shell quoting."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment}: write KEY=VALUE, like --set clock.days=30.")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = text
    return overrides


def override(document: dict[str, Any], key: str, value: Any, origin: str) -> None:
    """Set `key` in a scenario's raw tables. Validation then judges the key and the value."""
    table, rest = document, key
    if key.startswith("loads."):
        table, rest = _find_load(document, key, origin)
    *parents, last = rest.split(".")
    for parent in parents:
        if not isinstance(table.get(parent), dict):
            table[parent] = {}
        table = table[parent]
    table[last] = copy.deepcopy(value)


def _find_load(document: dict[str, Any], key: str, origin: str) -> tuple[dict[str, Any], str]:
    listed = document.get("loads")
    loads = {
        str(load.get("name")): load
        for load in (listed if isinstance(listed, list | tuple) else ())
        if isinstance(load, dict)
    }
    # A name may itself hold dots, so the longest that fits wins.
    for name in sorted(loads, key=len, reverse=True):
        if key.startswith(f"loads.{name}."):
            return loads[name], key.removeprefix(f"loads.{name}.")
    advice = suggest(key.split(".")[1], loads) if loads else "The scenario has no loads."
    raise InputError(f"{origin}: {key}: write loads.NAME.KEY with a load's name. {advice}")
