"""Changing a scenario by dotted keys, as in `--set loads.fleet.energy=200`."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from typing import Any

from marketsim._api.errors import InputError, suggest
from marketsim._units.registry import KINDS

from .documents import tables_under, to_document


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read KEY=VALUE pairs. A value is TOML, or else plain text, which spares shell quoting."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment}: write KEY=VALUE, like --set clock.days=30.")
        overrides[key] = _value(text)
    return overrides


def parse_variations(variations: Iterable[str]) -> dict[str, list[Any]]:
    """Read KEY=A,B,C lists. Commas inside quotes, brackets and braces belong to a value."""
    vary: dict[str, list[Any]] = {}
    for variation in variations:
        key, equals, text = (part.strip() for part in variation.partition("="))
        items = [item.strip() for item in _split(text)]
        if not (key and equals and all(items)):
            problem = "a value is empty" if key and text else "no values to try"
            raise InputError(
                f"--vary {variation}: {problem}. Write KEY=A,B,C, like --vary seed=1,2,3."
            )
        if key in vary:
            raise InputError(f"--vary {key} is given twice. List all its values once.")
        if re.search(r"(^|,)\s*-?\d+,0\d+\s*(,|$)", text):
            raise InputError(
                f"--vary {variation}: commas separate the values. Write numbers with a decimal "
                "point and without thousands separators."
            )
        vary[key] = list(map(_value, items))
    return vary


def override(document: dict[str, Any], key: str, value: Any, origin: str) -> None:
    """Set `key` in a scenario's raw tables. Validation then judges the key and the value."""
    table, rest = document, key
    if key.startswith(tuple(f"{group}." for group in KINDS)):
        table, rest = _find_unit(document, key, origin)
    *parents, last = rest.split(".")
    for parent in parents:
        if not isinstance(table.get(parent), dict):
            table[parent] = {}
        table = table[parent]
    table[last] = to_document(value)


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _split(text: str) -> Iterator[str]:
    depth = start = 0
    # A quote inside a word, as in it's, opens no string.
    for token in re.finditer(r"""(?<!\w)(?:"(?:\\.|[^"\\])*"|'[^']*')|[][{},]""", text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0] == "," and depth == 0:
            yield text[start : token.start()]
            start = token.end()
    yield text[start:]


def _find_unit(document: dict[str, Any], key: str, origin: str) -> tuple[dict[str, Any], str]:
    group, given = key.split(".")[:2]
    units = {str(unit.get("name")): unit for unit in tables_under(document, group)}
    # A name may itself hold dots, so the longest that fits wins.
    for name in sorted(units, key=len, reverse=True):
        if key.startswith(f"{group}.{name}."):
            return units[name], key.removeprefix(f"{group}.{name}.")
    advice = suggest(given, units) if units else f"The scenario has no {group}."
    raise InputError(
        f"{origin}: {key}: write {group}.NAME.KEY with a {KINDS[group].KEYS.ROLE}'s name. {advice}"
    )
